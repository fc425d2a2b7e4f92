"""Reading trees back out of a SymPy expression in R, Psi and lambda."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.tree_engine.terms import DIMENSION, frequency_symbols, leaf_frequencies
from hawkes_sym.tree_engine.tree import Nested, canonical, leaves_of


class Term(NamedTuple):
    """A multiple of one tree. The leaf labelled k has the type of argument ``types[k - 1]``."""

    coefficient: sp.Expr
    root: Nested
    types: tuple[int, ...]


class _Product(NamedTuple):
    factors: tuple[sp.Expr, ...]
    summed: tuple[sp.Symbol, ...] = ()
    integrated: tuple[sp.Symbol, ...] = ()


def _refuse(part: object, cause: str) -> HawkesError:
    return HawkesError(f"cannot collapse {brief(part)}: {cause}; give a linear combination of results of tree_term")


def read_terms(expr: sp.Expr) -> tuple[str, list[Term]]:
    """The kind of an expression and its terms, which all have one order."""
    read = [_read(product) for product in _products(expr, {})]
    kinds = {kind for kind, _ in read}
    orders = {len(term.types) for _, term in read}
    if len(kinds) > 1 or len(orders) > 1:
        raise _refuse(expr, f"it mixes the kinds {sorted(kinds)} and orders {sorted(orders)}")
    return kinds.pop(), [term for _, term in read]


def _products(expr: sp.Expr, bound: dict[sp.Symbol, sp.Symbol]) -> Iterator[_Product]:
    """Multiply out, and move sums and integrals to the front under fresh names."""
    if isinstance(expr, AppliedUndef) or not expr.has(AppliedUndef):
        yield _Product((expr.xreplace(bound),))
    elif expr.is_Add:
        for term in expr.args:
            yield from _products(term, bound)
    elif expr.is_Mul:
        for parts in itertools.product(*(list(_products(factor, bound)) for factor in expr.args)):
            yield _Product(*(sum(field, ()) for field in zip(*parts)))
    elif isinstance(expr, sp.Sum | sp.Integral):
        is_sum = isinstance(expr, sp.Sum)
        full = (1, DIMENSION) if is_sum else (-sp.oo, sp.oo)
        if any(tuple(limit[1:]) != full for limit in expr.limits):
            raise _refuse(expr, f"its limits are not {full}")
        fresh = {limit[0]: sp.Dummy(limit[0].name) for limit in expr.limits}
        names = tuple(fresh.values())
        for inner in _products(expr.function, bound | fresh):
            if is_sum:
                yield inner._replace(summed=inner.summed + names)
            else:
                yield inner._replace(integrated=inner.integrated + names)
    else:
        raise _refuse(expr, "it is not linear in the terms")


def _position(symbol: sp.Expr, letter: str, edge: sp.Expr) -> int:
    if not (symbol.is_Symbol and re.fullmatch(letter + "[1-9][0-9]*", symbol.name)):
        raise _refuse(edge, f"a leaf has {symbol} where one of {letter}1, {letter}2, ... belongs")
    return int(symbol.name[1:])


def _read(product: _Product) -> tuple[str, Term]:
    whole = sp.Mul(*product.factors)
    functions = [factor for factor in product.factors if isinstance(factor, AppliedUndef)]
    coefficient = sp.Mul(*(factor for factor in product.factors if not isinstance(factor, AppliedUndef)))
    for symbol in coefficient.free_symbols:
        if isinstance(symbol, sp.Dummy) or symbol == DIMENSION or re.fullmatch(r"(t|i|omega)\d+", symbol.name):
            raise _refuse(whole, f"its coefficient depends on {symbol.name}")
    rates = [f for f in functions if f.name == "lambda" and len(f.args) == 1]
    edges = [f for f in functions if f not in rates]
    if len(rates) != 1:
        raise _refuse(whole, "a term needs exactly one lambda, at its root")
    if not edges and not product.summed and not product.integrated:
        if _position(rates[0].args[0], "i", whole) != 1:
            raise _refuse(whole, "a term of order 1 has the type i1")
        return "density", Term(coefficient, 1, (0,))
    kinds = {_kind(edge) for edge in edges}
    if len(kinds) != 1:
        raise _refuse(whole, "its edges are not of one kind")
    kind = kinds.pop()
    root, types = _Assembly(whole, kind, edges, product).tree(rates[0].args[0])
    return kind, Term(coefficient, root, types)


def _kind(edge: sp.Expr) -> str:
    if edge.name in ("R", "Psi") and len(edge.args) in (2, 3):
        return "density" if len(edge.args) == 3 else "integrated"
    if edge.name in ("Rhat", "Psihat") and len(edge.args) == 3:
        return "spectrum"
    raise _refuse(edge, "it is not R, Psi or lambda")


class _Assembly:
    """Joins edges into a tree by their type indices, and checks that times and frequencies agree."""

    def __init__(self, whole: sp.Expr, kind: str, edges: list[sp.Expr], product: _Product) -> None:
        self.whole, self.kind = whole, kind
        self.summed, self.integrated = set(product.summed), set(product.integrated)
        self.below = defaultdict(list)
        for edge in edges:
            self.below[edge.args[1]].append(edge)
        self.order = sum(edge.name.startswith("R") for edge in edges)
        self.types: dict[int, int] = {}

    def tree(self, top: sp.Symbol) -> tuple[Nested, tuple[int, ...]]:
        root, _ = self._node(top)
        if self.below or self.summed or self.integrated:
            raise _refuse(self.whole, "its edges, sums and integrals do not form one tree")
        labels = list(range(1, self.order + 1))
        if sorted(leaves_of(root)) != labels or sorted(self.types.values()) != labels:
            raise _refuse(self.whole, f"its leaves are not numbered 1 to {self.order}")
        return canonical(root), tuple(self.types[k] - 1 for k in labels)

    def _node(self, index: sp.Symbol) -> tuple[Nested, sp.Expr]:
        edges = self.below.pop(index, [])
        if index not in self.summed or len(edges) < 2:
            raise _refuse(self.whole, "each internal node needs a sum over its type, and two or more children")
        self.summed.remove(index)
        children, times = [], set()
        for edge in edges:
            child, time = self._leaf(edge) if edge.name.startswith("R") else self._node(edge.args[0])
            children.append(child)
            if self.kind == "density":
                times.add(time - edge.args[2])
            elif self.kind == "spectrum":
                self._check_frequency(edge, child)
        if self.kind != "density":
            return tuple(children), sp.S.Zero
        if len(times) != 1 or not times <= self.integrated:
            raise _refuse(self.whole, "the edges below a node must start at one time, integrated over")
        self.integrated -= times
        return tuple(children), times.pop()

    def _leaf(self, edge: sp.Expr) -> tuple[int, sp.Expr]:
        label = argument = _position(edge.args[0], "i", edge)
        time = sp.S.Zero
        if self.kind == "density":
            time = edge.args[2].xreplace(dict.fromkeys(edge.args[2].atoms(sp.Dummy), sp.S.Zero))
            label = _position(time, "t", edge)
        self.types[label] = argument
        return label, time

    def _check_frequency(self, edge: sp.Expr, child: Nested) -> None:
        frequencies = dict(enumerate(leaf_frequencies(frequency_symbols(self.order)), 1))
        expected = sum(frequencies.get(k, sp.nan) for k in leaves_of(child))
        if sp.expand(edge.args[2] - expected) != 0:
            raise _refuse(edge, "its frequency is not the sum of those of the leaves below it")
