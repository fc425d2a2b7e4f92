"""Quantities in the frequency domain: polyspectra and integrated cumulants."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import sympy as sp

from hawkes_sym.codegen.routine import Case, Pattern, Plan
from hawkes_sym.cumulants.quantity import Quantity
from hawkes_sym.cumulants.request import Request
from hawkes_sym.cumulants.sizes import require_small, resolvent_size, too_large
from hawkes_sym.display.spectra import in_resolvents, nested_display
from hawkes_sym.display.written import Display, Namer
from hawkes_sym.errors import HawkesError, NoClosedFormError, TooLargeError
from hawkes_sym.numeric.estimates import Approximation, Axis, by_differences, weighted_sum
from hawkes_sym.numeric.network import spectrum
from hawkes_sym.polynomials.fractions import OverBudget, Ring
from hawkes_sym.progress import progress
from hawkes_sym.render.statement import Heading
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.simplify.frequency import LONGEST_INTEGRATED, Spectrum
from hawkes_sym.simplify.jets import derivative
from hawkes_sym.simplify.resolvent import count_modes, decay_symbols
from hawkes_sym.tree_engine.fold import Leaves, count_products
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


class Spectral(Quantity):
    """Each leaf is one `Wave`."""

    _kind = "spectrum"
    name = "polyspectrum"
    meaning = "a polyspectrum, the integral of k(tau_1, ..., 0) exp(-i sum omega_k tau_k) with no 2 pi"

    @property
    def is_complex(self) -> bool:
        readings = self.asked.readings
        return bool(self.original_variables) and (len(readings) > 2 or readings[0].weights != readings[1].weights)

    def validate(self) -> None:
        self.now.process.require_constant_baseline("an integrated cumulant or a spectrum")
        super().validate()

    def _heading(self) -> Heading:
        now, arguments = self.now, tuple(self.position.point[symbol] for symbol in self.original_variables)
        labels, derivatives = tuple(map(now.label, now.readings)), self.position.derivatives
        return Heading(self._kind, labels, arguments, derivatives=derivatives, is_partial=now.is_partial)

    def _exact(self, request: Request, as_square: bool) -> Display:
        """One factored fraction if that is readable, and else a sum with its parts named."""
        process, limit, frequencies = request.process, request.options.max_terms, request.times
        fold = request.fold(request.leaves)
        require_small(resolvent_size(process, 20 * count_modes(process) * any(frequencies)), limit)
        require_small(count_products(fold.leaves) * (fold.terms is None), limit)
        try:
            exact = Spectrum(process, request.leaves, fold, limit)
            if (factored := exact.factored(frequencies)) is not None:
                return Display([factored])
            require_small(process.dim * fold.run(_Length(process.dim), lambda size, _: size, lambda _: 1), 4 * limit)
            is_square = as_square and any(frequencies) and not self.is_complex and fold.terms is None
            namer = Namer([*self.variables, *self.parameters])
            return nested_display(exact, frequencies, namer, is_square and not process.marks)
        except OverBudget:
            raise too_large(None, limit) from None

    @cached_property
    def _derivative(self) -> sp.Expr:
        self.require_assumptions()
        whole, point = self._exact(self.asked, False).expr(fold=False), self.position.point
        value = sp.Add(
            *(w * substitute(derivative(whole, point, orders), point) for orders, w in self.position.jet.items())
        )
        if value.has(sp.nan, sp.zoo):
            raise NoClosedFormError(
                "this derivative's closed form is 0/0 here; call it before substituting, to get the limit"
            )
        if not value.has(sp.I):
            try:
                ring = Ring([value], decay_symbols(self.asked.process, point), LONGEST_INTEGRATED)
                return ring.expr(ring.lift(value))
            except OverBudget:
                pass
        return value

    def display(self) -> Display:
        if not self.now.process.is_exact and not self.variables and not self.parameters:
            found = self.approximate(np.zeros((1, 0)))
            found.warn_if_rough()
            return Display([sp.sympify(found.values[0].item())])
        if self.position.derivatives:
            return Display(list(sp.Add.make_args(self._derivative)))
        return self._exact(self.now, True)

    def other_displays(self) -> list[Display]:
        """A network's cumulant as a sum in R and the rates, where a fraction was derived."""
        now = self.now
        fold = now.fold(now.leaves)
        if not 1 < now.process.dim <= 6 or self.position.derivatives or not now.process.symbols or len(now.leaves) > 5:
            return []
        with suppress(OverBudget, HawkesError):
            exact, namer = (
                Spectrum(now.process, now.leaves, fold, now.options.max_terms),
                Namer([*self.variables, *self.parameters]),
            )
            is_square = any(now.times) and not self.is_complex and fold.terms is None and not now.process.marks
            return [in_resolvents(nested_display(exact, now.times, namer, is_square), now.process.exact_baseline)]
        return []

    def has_closed_form(self) -> bool:
        return self.now.process.is_exact if not self.original_variables else super().has_closed_form()

    def plan(self, pattern: Pattern | None) -> Plan:
        expr = self._derivative if self.position.derivatives else self._exact(self.now, False).expr(fold=False)
        value = self.tape.convert(expr) if self.is_complex else self.tape.convert(expr).apply("real")
        return self._plan([Case((), value)], value)

    def _values(self, request: Request, rows: np.ndarray) -> Approximation:
        result = np.zeros(len(rows), complex)
        for k, row in enumerate(progress(rows.tolist(), "evaluating")):
            frequencies = leaf_frequencies(row) if row else [0] * len(request.leaves)
            fold = request.fold([(r.weights, omega) for r, omega in zip(request.readings, frequencies)])
            if count_products(fold.leaves) > MAX_PRODUCTS:
                raise TooLargeError(
                    f"order {len(fold.leaves)} with leaves that differ is past the limit of 13; lower it"
                )
            result[k] = spectrum(request.process, request.leaves, frequencies, fold)
        # Solves and transforms warn by themselves.
        return Approximation(result if self.is_complex else result.real, np.zeros(len(rows)), np.zeros(len(rows)))

    def approximate(self, points: np.ndarray) -> Approximation:
        point, count = self.position.point, len(self.original_variables)
        rows = np.column_stack([points[:, :0], *(self.on_points(point[s], points) for s in self.original_variables)])
        if not self.position.derivatives:
            return self._values(self.now, rows)
        axes = [Axis(0.1 / self.timescale())] * count + self.parameter_axes()

        def function(shifts: Sequence[float]) -> Approximation:
            return self._values(self.request_at(shifts[count:]), rows + shifts[:count])

        tolerance = 1e-9 if self.now.process.coupling.is_exponential else 1e-6
        jet = self.position.jet.items()
        terms = [(self.on_points(w, points), by_differences(function, orders, axes, tolerance)) for orders, w in jet]
        return weighted_sum(terms, len(points))


class Integrated(Spectral):
    _kind = "integrated"
    name = "integrated_cumulant"
    meaning = "an integrated cumulant, the limit of cumulant(N(T), ..., N(T))/T"
