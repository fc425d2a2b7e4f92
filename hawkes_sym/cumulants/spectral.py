"""Quantities in the frequency domain: polyspectra, and integrated cumulants, which are those at frequency 0."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy as sp

from hawkes_sym.codegen.routine import Case, Pattern, Plan
from hawkes_sym.cumulants.quantity import FIRST_STEP, Quantity
from hawkes_sym.cumulants.request import Request
from hawkes_sym.cumulants.sizes import require_small_nested_sum, require_small_spectrum, too_large
from hawkes_sym.display.modal import in_named_modes
from hawkes_sym.display.spectra import in_resolvents, nested_display
from hawkes_sym.display.written import Display, Namer
from hawkes_sym.errors import HawkesError, NoClosedFormError, TooLargeError
from hawkes_sym.model.readings import Leaf
from hawkes_sym.numeric.estimates import Approximation, Axis, by_differences, weighted_sum
from hawkes_sym.numeric.network import spectrum
from hawkes_sym.numeric.routes import TOLERANCE_WITHOUT_CLOSED_FORM
from hawkes_sym.polynomials.fractions import OverBudget, Ring
from hawkes_sym.progress import progress
from hawkes_sym.render.statement import Heading
from hawkes_sym.simplify.frequency import LONGEST_INTEGRATED, Spectrum
from hawkes_sym.simplify.named_modes import has_modes_to_name
from hawkes_sym.simplify.resolvent import decay_symbols
from hawkes_sym.tree_engine.fold import count_products
from hawkes_sym.tree_engine.terms import leaf_frequencies

#: The most products that one floating-point sum over trees takes on: order 13 with leaves all different.
MAX_PRODUCTS = 1_000_000

#: Up to these sizes a cumulant is also written as a sum in R, in case that is shorter. They bound that extra work.
_MOST_TYPES_IN_RESOLVENTS = 6
_HIGHEST_ORDER_IN_RESOLVENTS = 5

#: The relative error that a numerical derivative aims for, if the kernels' transforms are rational and so exact to
#: rounding.
_TOLERANCE_OF_RATIONAL_DERIVATIVE = 1e-9


class Spectral(Quantity):
    """A polyspectrum. Each leaf is one `Wave`, whose time is its frequency."""

    _kind = "spectrum"
    name = "polyspectrum"
    meaning = "a polyspectrum, the integral of k(tau_1, ..., 0) exp(-i sum omega_k tau_k) with no 2 pi"

    @property
    def is_complex(self) -> bool:
        """It is real without frequencies, and as the power spectrum of one signal."""
        if not self.original_variables:
            return False
        readings = self.asked.readings
        return len(readings) > 2 or readings[0].weights != readings[1].weights

    def validate(self) -> None:
        self.now.process.require_constant_baseline("an integrated cumulant or a spectrum")
        super().validate()

    def _plain_heading(self) -> Heading:
        now = self.now
        labels = tuple(now.label(reading) for reading in now.readings)
        frequencies = tuple(self.position.point[symbol] for symbol in self.original_variables)
        derivatives = self.position.derivatives
        return Heading(self._kind, labels, frequencies, derivatives=derivatives, is_partial=now.is_partial)

    # The closed form

    def has_closed_form(self) -> bool:
        if not self.original_variables:  # then only the integrals of the kernels are needed
            return self.now.process.is_exact
        return super().has_closed_form()

    def display(self) -> Display:
        if not self.now.process.is_exact and not self.symbols:
            return self._as_decimal()
        if self.position.derivatives:
            return Display(list(sp.Add.make_args(self._derivative)))
        return self._derived(self.now)

    def _as_decimal(self) -> Display:
        """The one value of a network that is too large for exact arithmetic."""
        found = self.approximate(np.zeros((1, 0)))
        found.warn_if_rough()
        return Display([sp.sympify(found.values[0].item())])

    @property
    def _is_power_spectrum(self) -> bool:
        """Whether it is a sum over types of the rate times a squared modulus, and can be printed so."""
        now = self.now
        return any(now.times) and not self.is_complex and now.terms is None and not now.process.marks

    def _derived(self, request: Request) -> Display:
        """The closed form: one factored fraction if that is readable, and else a nested sum with its parts named."""
        as_square = self._is_power_spectrum and not self.position.derivatives
        process = request.process
        limit = request.options.max_terms
        fold = request.fold(request.leaves)
        require_small_spectrum(process, fold, request.times, limit)
        try:
            exact = Spectrum(process, request.leaves, fold, limit)
            fraction = exact.factored(request.times)
            if fraction is not None:
                return Display([fraction])
            require_small_nested_sum(process, fold, limit)
            return nested_display(exact, request.times, Namer(self.symbols), as_square)
        except OverBudget:
            raise too_large(None, limit) from None

    @cached_property
    def _derivative(self) -> sp.Expr:
        """The closed form of a derivative. It is taken in the original symbols, which then get their values."""
        self.require_assumptions()
        value = self.position.applied_to(self._derived(self.asked).expr(fold=False))
        if value.has(sp.nan, sp.zoo):
            raise NoClosedFormError(
                "this derivative's closed form is 0/0 here; call it before substituting, to get the limit"
            )
        if not value.has(sp.I):
            with suppress(OverBudget):  # as one factored fraction, unless that is too long
                ring = Ring([value], decay_symbols(self.asked.process, self.position.point), LONGEST_INTEGRATED)
                return ring.expr(ring.lift(value))
        return value

    def other_displays(self) -> list[Display]:
        """For a small symbolic model, the sum in R as the paper writes it, and a spectrum in its modes."""
        now = self.now
        process = now.process
        is_small = process.dim <= _MOST_TYPES_IN_RESOLVENTS and len(now.leaves) <= _HIGHEST_ORDER_IN_RESOLVENTS
        if not is_small or not process.is_exact or not process.coupling.symbols or self.position.derivatives:
            return []
        displays = []
        with suppress(OverBudget, HawkesError):
            exact = Spectrum(process, now.leaves, now.fold(now.leaves), now.options.max_terms)
            namer = Namer(self.symbols)
            if process.dim > 1:
                nested = nested_display(exact, now.times, namer, self._is_power_spectrum)
                displays.append(in_resolvents(nested, process.exact_baseline))
            if len(now.leaves) == 2 and any(now.times) and has_modes_to_name(process):
                value, names = exact.in_modes(now.times, namer.symbol)
                displays += in_named_modes([value], names, self.display(), namer)
        return displays

    def plan(self, pattern: Pattern | None) -> Plan:
        expr = self._derivative if self.position.derivatives else self._derived(self.now).expr(fold=False)
        value = self.tape.convert(expr)
        if not self.is_complex:
            value = value.apply("real")
        return self._plan_with([Case((), value)], value)

    # Values in floating point

    def approximate(self, points: np.ndarray) -> Approximation:
        no_columns = points[:, :0]  # keeps the shape right if there are no frequencies
        columns = [self.on_points(self.position.point[symbol], points) for symbol in self.original_variables]
        frequencies = np.column_stack([no_columns, *columns])
        if self.position.derivatives:
            return self._by_differences(points, frequencies)
        return self._values(self.now, frequencies)

    def _values(self, request: Request, frequencies: np.ndarray) -> Approximation:
        """The values for rows of frequencies. No error is reported, since solves and transforms warn by themselves."""
        count = len(frequencies)
        values = np.zeros(count, complex)
        for k, row in enumerate(progress(frequencies.tolist(), "evaluating")):
            values[k] = _value_at(request, row)
        return Approximation(values if self.is_complex else values.real, np.zeros(count), np.zeros(count))

    def _frequency_axis(self) -> Axis:
        """How to step in a frequency for a numerical derivative."""
        return Axis(FIRST_STEP / self.timescale())

    def _by_differences(self, points: np.ndarray, frequencies: np.ndarray) -> Approximation:
        """The values of a derivative. Its coordinates are the original frequencies, and then the parameters."""
        count = len(self.original_variables)
        axes = [self._frequency_axis()] * count + self.parameter_axes()
        tolerance = TOLERANCE_WITHOUT_CLOSED_FORM
        if self.now.process.coupling.is_exponential:
            tolerance = _TOLERANCE_OF_RATIONAL_DERIVATIVE

        def shifted(shifts: Sequence[float]) -> Approximation:
            return self._values(self.request_at(shifts[count:]), frequencies + shifts[:count])

        terms = [
            (self.on_points(weight, points), by_differences(shifted, orders, axes, tolerance))
            for orders, weight in self.position.jet.items()
        ]
        return weighted_sum(terms, len(points))


def _value_at(request: Request, free_frequencies: Sequence[float]) -> complex:
    """The sum over trees in floating point, at the frequencies of all leaves but the last; or with none, at 0."""
    frequencies = leaf_frequencies(free_frequencies) if free_frequencies else [0] * len(request.leaves)
    fold = request.fold([(reading.weights, omega) for reading, omega in zip(request.readings, frequencies)])
    if count_products(fold.leaves) > MAX_PRODUCTS:
        raise TooLargeError(f"order {len(fold.leaves)} with leaves that differ is past the limit of 13; lower it")
    return spectrum(request.process, request.leaves, frequencies, fold)


class Integrated(Spectral):
    """An integrated cumulant: a polyspectrum with every frequency at 0, and so without variables."""

    _kind = "integrated"
    name = "integrated_cumulant"
    meaning = "an integrated cumulant, the limit of cumulant(N(T), ..., N(T))/T"


def integrated_expr(request: Request, leaves: Sequence[Leaf]) -> sp.Expr:
    """The closed form of the integrated cumulant of other leaves, for a request's model. They are waves at 0."""
    return Integrated.create(replace(request, leaves=tuple(leaves))).display().expr(fold=False)
