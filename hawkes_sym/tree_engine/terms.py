"""The paper's sums and integrals for one tree, for any kernel and any number of types.

As in the paper, the formal sums run over types 1..d. ``R(i, m, t)`` is the density of type-i
descendants of a type-m event, itself included, and ``Psi`` is the same without the event itself.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import sympy as sp

from hawkes_sym.errors import require_choice
from hawkes_sym.tree_engine.fold import Leaves, tree_folder
from hawkes_sym.tree_engine.tree import Nested, Tree, leaves_of, unwrap

KINDS = ("density", "integrated", "spectrum")
DIMENSION = sp.Symbol("d", integer=True, positive=True)
RATE = sp.Function("lambda")
#: For each kind, the functions on leaf edges and on internal edges.
EDGES = {
    "density": (sp.Function("R"), sp.Function("Psi")),
    "integrated": (sp.Function("R"), sp.Function("Psi")),
    "spectrum": (sp.Function("Rhat"), sp.Function("Psihat")),
}


def time_symbols(n: int) -> tuple[sp.Symbol, ...]:
    return tuple(sp.Symbol(f"t{k}", real=True) for k in range(1, n + 1))


def type_symbols(n: int) -> tuple[sp.Symbol, ...]:
    return tuple(sp.Symbol(f"i{k}", integer=True) for k in range(1, n + 1))


def frequency_symbols(n: int) -> tuple[sp.Symbol, ...]:
    """The n - 1 free frequencies of a polyspectrum of order n."""
    return tuple(sp.Symbol(f"omega{k}", real=True) for k in range(1, n))


def leaf_frequencies(free: Sequence[Any]) -> list[Any]:
    """The frequency of every leaf: the last one makes the sum zero."""
    return [*free, -sum(free)]


def tree_term(tree: Tree | str, kind: str = "density") -> sp.Expr:
    """One tree's term of a cumulant, as SymPy sums and integrals of R, Psi and lambda.

    Parameters
    ----------
    tree : Tree or str
    kind : {"density", "integrated", "spectrum"}

    Examples
    --------
    >>> tree_term("(1,2)", kind="integrated")
    Sum(R(i1, m1)*R(i2, m1)*lambda(m1), (m1, 1, d))
    """
    require_choice("kind", kind, KINDS)
    root = unwrap(tree)
    if isinstance(root, int):
        return RATE(type_symbols(1)[0])
    algebra = _Formal(root, kind)
    return algebra.close(RATE(algebra.types[0]) * tree_folder(algebra)(root), 0)


class _Formal:
    """Values are expressions in the type and time of the node that they hang from."""

    def __init__(self, root: Nested, kind: str) -> None:
        n = len(list(leaves_of(root)))
        self.kind = kind
        self.leaf_types, self.leaf_times = type_symbols(n), time_symbols(n)
        self.frequencies = leaf_frequencies(frequency_symbols(n))
        self.types = [sp.Symbol(f"m{k}", integer=True) for k in range(1, n)]
        self.times = [sp.Symbol(f"u{k}", real=True) for k in range(1, n)]
        # Internal nodes are numbered from the root down, and known by the leaves under them.
        self.number: dict[Leaves, int] = {}
        self.parent: dict[Leaves, int] = {}
        numbers = itertools.count()

        def visit(node: Nested, parent: int) -> None:
            key = tuple(sorted(k - 1 for k in leaves_of(node)))
            self.parent[key] = parent
            if isinstance(node, tuple):
                self.number[key] = next(numbers)
                for child in node:
                    visit(child, self.number[key])

        visit(root, -1)

    def _edge(self, internal: bool, index: sp.Symbol, time: sp.Symbol, leaves: Leaves) -> sp.Expr:
        parent = self.parent[leaves]
        arguments = [index, self.types[parent]]
        if self.kind == "density":
            arguments.append(time - self.times[parent])
        elif self.kind == "spectrum":
            arguments.append(sp.Add(*(self.frequencies[k] for k in leaves)))
        return EDGES[self.kind][internal](*arguments)

    def source(self, k: int) -> sp.Expr:
        return sp.KroneckerDelta(type_symbols(k + 1)[k], self.types[0])

    def leaf(self, k: int) -> sp.Expr:
        return self._edge(False, self.leaf_types[k], self.leaf_times[k], (k,))

    def add(self, a: sp.Expr, b: sp.Expr) -> sp.Expr:
        return a + b

    def products(self, terms: Sequence[tuple[int, sp.Expr, sp.Expr]]) -> sp.Expr:
        return sp.Add(*(sp.Mul(*term) for term in terms))

    def climb(self, value: sp.Expr, leaves: Leaves) -> sp.Expr:
        node = self.number[leaves]
        return self.close(self._edge(True, self.types[node], self.times[node], leaves) * value, node)

    def close(self, body: sp.Expr, node: int) -> sp.Expr:
        if self.kind == "density":
            body = _bind(sp.Integral, body, sp.Tuple(self.times[node], -sp.oo, sp.oo))
        return _bind(sp.Sum, body, sp.Tuple(self.types[node], 1, DIMENSION))


def _bind(operator: type, body: sp.Expr, limits: sp.Tuple) -> sp.Expr:
    # The public constructors search the whole body for Piecewise at every level of nesting.
    bound = sp.Expr.__new__(operator, body, limits)
    bound.is_commutative = True
    return bound
