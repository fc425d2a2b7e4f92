"""Quantities in the frequency domain: polyspectra and integrated cumulants."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from hawkes_sym.codegen.routine import Case, Pattern, Plan
from hawkes_sym.cumulants.quantity import Quantity
from hawkes_sym.cumulants.sizes import require_small, resolvent_size, too_large
from hawkes_sym.display.spectra import nested_display
from hawkes_sym.display.written import Display, Namer
from hawkes_sym.errors import NoClosedFormError, TooLargeError
from hawkes_sym.numeric.network import spectrum
from hawkes_sym.render.statement import Heading
from hawkes_sym.simplify.fractions import OverBudget, Ring
from hawkes_sym.simplify.frequency import LONGEST_INTEGRATED, Spectrum
from hawkes_sym.simplify.jets import derivative
from hawkes_sym.simplify.resolvent import count_modes, decay_symbols
from hawkes_sym.tape.nodes import Node
from hawkes_sym.tree_engine.fold import Fold, Leaves, count_products, number_alike
from hawkes_sym.tree_engine.terms import leaf_frequencies

#: The most products that one floating-point sum over trees takes on: order 13 with leaves all different.
MAX_PRODUCTS = 1_000_000


class _Length:
    """The algebra whose value is the number of factors in the sum over trees, written out."""

    def __init__(self, dim: int) -> None:
        self.dim = dim

    def leaf(self, k: int) -> int:
        return 1

    source = leaf

    def add(self, a: int, b: int) -> int:
        return a + b

    def products(self, terms: Sequence[tuple[int, int, int]]) -> int:
        return sum(a + b for _, a, b in terms)

    def climb(self, value: int, leaves: Leaves) -> int:
        return self.dim * (value + 1)


@dataclass(frozen=True, eq=False)
class Spectral(Quantity):
    @property
    def is_complex(self) -> bool:
        order = len(self.base_leaves)
        return self.kind == "spectrum" and order > 1 and (order > 2 or len(set(self.base_leaves)) > 1)

    def heading(self) -> Heading:
        arguments = tuple(self.point[symbol] for symbol in self.base_variables)
        return Heading(self.kind, self.labels(), arguments, (), self.derivatives, is_partial=self.is_partial)

    def chains(self) -> tuple[tuple[sp.Expr, ...], ...]:
        return ()

    def inside(self) -> list[Node]:
        return []

    def unordered(self) -> tuple[Sequence[Node], Sequence[int]]:
        return [], []

    def full_expr(self, expr: Callable[[], sp.Expr]) -> sp.Expr:
        return expr()

    def _frequencies(self, free: Sequence[Any]) -> list[Any]:
        return leaf_frequencies(free) if self.base_variables else [0] * len(self.leaves)

    def _fold(self, frequencies: Sequence[Any]) -> Fold:
        return Fold(number_alike(list(zip(self.leaves, frequencies))), self.terms)

    def _exact(self, as_square: bool) -> Display:
        """The plain quantity: one factored fraction if that is readable, and else with its parts named."""
        process, limit = self.process, self.options.max_terms
        frequencies = list(map(sp.S, self._frequencies([self.point[symbol] for symbol in self.base_variables])))
        fold = self._fold(frequencies)
        require_small(resolvent_size(process, 20 * count_modes(process) * any(frequencies)), limit)
        require_small(count_products(fold.leaves) * (fold.terms is None), limit)
        try:
            exact = Spectrum(process, self.leaves, fold, limit)
            if (factored := exact.factored(frequencies)) is not None:
                return Display([factored])
            require_small(process.dim * fold.run(_Length(process.dim), int, lambda _: 1), 4 * limit)
            is_square = as_square and any(frequencies) and not self.is_complex and fold.terms is None
            return nested_display(exact, frequencies, Namer([*self.variables, *self.parameters]), is_square)
        except OverBudget:
            raise too_large(None, limit) from None

    @cached_property
    def _derivative(self) -> sp.Expr:
        whole = self.at({symbol: symbol for symbol in self.point})._exact(False).expr(fold=False)
        parts = (w * derivative(whole, self.point, orders).xreplace(self.point) for orders, w in self.jet.items())
        value = sp.Add(*parts)
        if value.has(sp.nan, sp.zoo):
            raise NoClosedFormError(
                "this derivative's closed form is 0/0 here; call it before substituting, to get the limit"
            )
        if not value.has(sp.I):
            try:
                ring = Ring([value], decay_symbols(self.base, self.point), LONGEST_INTEGRATED)
                return ring.expr(ring.lift(value))
            except OverBudget:
                pass
        return value

    def display(self) -> Display:
        if not self.process.is_exact and not self.variables and not self.parameters:
            return Display([sp.sympify(self.approximate(np.zeros((1, 0)))[0].item())])
        return self._exact(True) if self.is_plain else Display(list(sp.Add.make_args(self._derivative)))

    def plan(self, pattern: Pattern | None) -> Plan:
        value = self.tape.convert(self._exact(False).expr(fold=False) if self.is_plain else self._derivative)
        value = value if self.is_complex else value.apply("real")
        return self._plan([Case((), value)], value, [])

    def _numeric(self, values: np.ndarray, tolerance: float | None) -> np.ndarray:
        result = np.zeros(len(values), complex)
        for k, row in enumerate(values.tolist()):
            frequencies = self._frequencies(row)
            fold = self._fold(frequencies)
            if count_products(fold.leaves) > MAX_PRODUCTS:
                raise TooLargeError(
                    f"order {len(self.leaves)} with leaves that differ is past the limit of 13; lower it"
                )
            result[k] = spectrum(self.process, self.leaves, frequencies, fold)
        return result if self.is_complex else result.real
