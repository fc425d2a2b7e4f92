"""Polyspectra and integrated cumulants as sums in R and Psi, which are defined after them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import sympy as sp

from hawkes_sym.display.written import Display, Namer, Note
from hawkes_sym.simplify.frequency import Rows, Spectrum, Vectors, dot
from hawkes_sym.tree_engine.fold import Leaves


def nested_display(spectrum: Spectrum, frequencies: Sequence[sp.Expr], namer: Namer, as_square: bool) -> Display:
    """The sum over trees with R, Psi and the rates named, which stays short at any order.

    With `as_square`, a spectrum of order 2 with equal leaves is written as a sum of squared moduli.
    """
    display, statics, dim = Display(), spectrum.statics, spectrum.process.dim
    omega = namer.symbol("omega")
    defined: set[sp.Expr] = set()

    def named(stem: str, index: str, value: sp.Expr, frequency: sp.Expr = sp.S.Zero) -> sp.Expr:
        if value.is_Atom:
            return value
        label = namer(stem, index if dim > 1 else "")
        generic = name = sp.Symbol(label)
        if frequency != 0:
            generic, name = sp.Function(label)(omega), sp.Function(label)(frequency)
        if generic not in defined:
            defined.add(generic)
            display.notes.append(Note((generic,), "=", value))
        display.meanings[name] = value.xreplace({omega: frequency})
        return name

    @cache
    def general(stem: str) -> Rows:
        return spectrum.at_frequency(omega)[stem == "Psi"]

    def edges(stem: str, at_zero: Rows) -> Callable[[Leaves], Rows]:
        @cache
        def matrix(frequency: sp.Expr) -> Rows:
            rows = general(stem) if frequency != 0 else [list(map(statics.expr, row)) for row in at_zero]
            label, joint = stem + "hat" * (frequency != 0), "_" * (dim > 10)
            return [
                [named(label, f"{i}{joint}{j}", x, frequency) for j, x in enumerate(row)] for i, row in enumerate(rows)
            ]

        return lambda some: matrix(sp.Add(*(frequencies[k] for k in some)))

    rates = [named("lambda", str(i), statics.expr(rate)) for i, rate in enumerate(statics.rates)]
    weights = [leaf.exact(dim) for leaf in spectrum.leaves]
    algebra = Vectors(weights, edges("R", statics.resolvent), edges("Psi", statics.psi))
    if as_square:
        value = dot(rates, [sp.Abs(x, evaluate=False) ** 2 for x in algebra.leaf(0)])
    else:
        value = spectrum.fold.run(algebra, lambda top: dot(top, rates), lambda scalar: scalar)
    display.terms = list(sp.Add.make_args(sp.S(value)))
    return display
