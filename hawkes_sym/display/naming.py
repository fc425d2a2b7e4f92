"""Nodes of a tape as SymPy expressions, with the modes, the amplitudes and shared parts named."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence

import sympy as sp

from hawkes_sym.display.algebraic import Constant, Numbers, Root
from hawkes_sym.display.written import Display, Namer, Note
from hawkes_sym.polynomials import build
from hawkes_sym.polynomials.fractions import rational
from hawkes_sym.simplify.fields import Labels
from hawkes_sym.tape.nodes import CONSTANT, Node, schedule

#: A part that is used twice gets a name if it has more symbols than this.
_WORTH_NAMING = 8


def write_nodes(outputs: Sequence[Node], labels: Labels, display: Display, namer: Namer) -> list[sp.Expr]:
    writer = _Writer(labels, display, namer)
    origins = outputs[0].tape.origins if outputs else {}

    def is_leaf(node: Node) -> bool:
        return node in writer.written or node in origins or node.level == CONSTANT

    inner = schedule(outputs, is_leaf)
    uses = Counter([*outputs, *(arg for node in inner for arg in node.args)])
    for node in uses:
        if is_leaf(node) and node not in writer.written:
            writer.leaf(node)
    for node in inner:
        writer.operation(node, uses[node] > 1)
    return [writer.written[node] for node in outputs]


class _Writer:
    def __init__(self, labels: Labels, display: Display, namer: Namer) -> None:
        self.labels, self.display, self.namer = labels, display, namer
        self.written: dict[Node, sp.Expr] = {}
        self.sizes: dict[Node, int] = {}
        self.numbers = Numbers([])
        self.counter = itertools.count(1)
        modes = itertools.count(1)
        for nodes, exprs, coefficients in labels.modes:
            roots = exprs or [Root(k, *coefficients) for k in range(len(nodes))]
            self._modes(nodes, roots, coefficients, [next(modes) for _ in nodes])

    def _modes(self, nodes: list[Node], exprs: list[sp.Expr], lower: tuple[sp.Expr, ...], ks: list[int]) -> None:
        names = tuple(self.namer.symbol("kappa", k) for k in ks)
        is_numeric = nodes[0].level == CONSTANT
        if is_numeric or len(nodes) > 2:
            x = self.namer.symbol("kappa")
            polynomial = sp.Add(*(c * x**k for k, c in enumerate((*lower, 1))))
            self.display.notes.append(Note((*names, x), "roots", polynomial))
        for node, expr, name, k in zip(nodes, exprs, names, ks):
            if is_numeric:
                self.written[node] = self._constant(node, name.name)
                self.labels.names.setdefault(node.apply("real"), ("gamma", str(k)))
                self.labels.names.setdefault(node.apply("imag"), ("nu", str(k)))
            else:
                self.written[node], self.display.meanings[name] = name, expr
                if len(nodes) == 2:
                    self.display.notes.append(Note((name,), "=", expr))

    def _constant(self, node: Node, name: str) -> sp.Expr:
        self.numbers.nodes.append(node)
        constant = Constant(name, self.numbers, len(self.numbers.nodes) - 1)
        value = constant.evalf(12)
        if value == 0 or value.is_zero:
            return sp.S.Zero
        self.display.notes.append(Note((constant,), "~", value))
        return constant

    def _name(self, node: Node) -> str:
        return self.namer(*(self.labels.names.get(node) or ("c", next(self.counter))))

    def _define(self, node: Node, expr: sp.Expr) -> None:
        name = sp.Symbol(self._name(node))
        self.display.notes.append(Note((name,), "=", expr))
        self.written[node], self.display.meanings[name], self.sizes[node] = name, expr, 1

    def leaf(self, node: Node) -> None:
        expr = rational(node.data) if node.op == "rational" else node.tape.origins.get(node)
        if expr is None:
            self.written[node] = self._constant(node, self._name(node))
        elif node in self.labels.names and expr.count_ops() > 2:
            self._define(node, expr)
        else:
            self.written[node] = expr

    def operation(self, node: Node, is_shared: bool) -> None:
        a, b = self.written[node.args[0]], self.written[node.args[-1]]
        if node.op in ("add", "sub"):
            expr = a + b if node.op == "add" else a - b
        elif node.op in ("mul", "div"):
            expr = build.product([a, b if node.op == "mul" else b**-1])
        else:
            assert node.op == "neg", node.op
            expr = -a
        self.written[node], self.sizes[node] = expr, sum(self.sizes.get(arg, 1) for arg in node.args)
        if node in self.labels.names:
            self._define(node, sp.factor_terms(expr))
        elif is_shared and self.sizes[node] > _WORTH_NAMING:
            self._define(node, expr)
