"""The spectrum of counts in bins: the sum over k of Cov(X_k, Y_0) exp(-i omega k), with omega in radians per bin.

The closed form sums the covariance density. Let D be the width of a bin. A term C exp(-kappa tau) of the density,
integrated over two bins and summed over their distance, gives a geometric series in q = exp(-kappa D). With C_+ for the
lags at which X is the later, and C_- for the others, the spectrum is the integrated cumulant times D, less

    ((C_+ + C_-) (1 - cos omega) (1 - q^2) + i (C_+ - C_-) sin omega (1 - q)^2) / (kappa^2 (1 - 2 q cos omega + q^2))

for each mode. A power of tau in the density is a derivative of this by -kappa.

The numbers for any kernel come from the spectrum S of the events, by aliasing (`numeric/aliasing.py`).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from hawkes_sym.codegen.routine import Case, Pattern, Plan
from hawkes_sym.cumulants.quantity import FIRST_STEP
from hawkes_sym.cumulants.request import Request
from hawkes_sym.cumulants.spectral import Integrated, Spectral
from hawkes_sym.cumulants.unordered import CumulantDensity
from hawkes_sym.display.definitions import MergedDefinitions
from hawkes_sym.display.exponential_terms import by_exponential
from hawkes_sym.display.lengths import kept_product
from hawkes_sym.display.written import Display
from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.formula.source import Source
from hawkes_sym.model.readings import BinnedWave, Instant, Wave
from hawkes_sym.numeric.aliasing import binned_spectrum
from hawkes_sym.numeric.estimates import Approximation, Axis
from hawkes_sym.polynomials.factoring import factored
from hawkes_sym.render.statement import Heading
from hawkes_sym.tape.nodes import Tape
from hawkes_sym.tape.rewriting import replayed

#: The times of the density, and its lag. No text parses to these names.
_FIRST, _SECOND, _LAG = sp.symbols("t' t'' tau'", positive=True)
#: The relative errors that the sum over aliases aims for: as a rule; and in differences, or in place of a closed form.
_USUAL_AIM, _FINE_AIM = 3e-7, 1e-10


def _width(request: Request) -> sp.Expr:
    reading = request.readings[0]
    assert isinstance(reading, BinnedWave)
    return reading.width


def _parts(request: Request) -> list[Source]:
    """The integrated cumulant; the density where the first leaf is the later; and, if it differs, the other way."""
    first, second = (reading.weights for reading in request.readings)
    waves = tuple((Wave(times=(sp.S.Zero,), weights=weights),) for weights in (first, second))
    parts: list[Source] = [Integrated.create(replace(request, leaves=waves))]
    for earlier, later in dict.fromkeys([(second, first), (first, second)]):
        leaves = ((Instant(times=(_FIRST,), weights=earlier),), (Instant(times=(_SECOND,), weights=later),))
        density = CumulantDensity.create(replace(request, leaves=leaves), (_FIRST, _SECOND))
        parts.append(density.subs({_FIRST: sp.S.Zero, _SECOND: _LAG}))
    return parts


class Binned(Spectral):
    """The spectrum of counts in bins, of order 2. Each leaf is one `BinnedWave`."""

    name = "binned_spectrum"
    meaning = "the spectrum of counts in bins, the sum over k of Cov(X_k, Y_0) exp(-i omega1 k) with no 2 pi"

    def _plain_heading(self) -> Heading:
        width = _width(self.now)
        caption = ("with counts in bins of width", (width,))
        return replace(super()._plain_heading(), caption=caption, operand_settings=((sp.Symbol("bin"), width),))

    def _derived(self, request: Request) -> Display:
        if not request.process.coupling.is_exponential:
            raise NoClosedFormError(
                "there is no closed form, as a kernel is not an exponential polynomial; call the formula (--at on the "
                "command line) to evaluate it numerically"
            )
        return self._summed(request, [part.display() for part in _parts(request)])

    def other_displays(self) -> list[Display]:
        """The same from the best form of each part."""
        if self.position.derivatives:
            return []
        return [self._summed(self.now, [part.arranged(part.display) for part in _parts(self.now)])]

    def _summed(self, request: Request, displays: Sequence[Display]) -> Display:
        """The formula at the top of this module, from the displays of `_parts`."""
        definitions = MergedDefinitions([*self.symbols, *self.position.point])
        integrated, *densities = map(definitions.add, displays)
        later, earlier = (by_exponential(density, _LAG) for density in (densities[0], densities[-1]))
        width = _width(request)
        omega = request.times[0]
        large = self.vocabulary().decays

        kappa, q = sp.Dummy(), sp.Dummy()
        denominator = kappa**2 * (1 - 2 * q * sp.cos(omega) + q**2)
        even = (1 - sp.cos(omega)) * (1 - q**2) / denominator
        odd = sp.I * sp.sin(omega) * (1 - q) ** 2 / denominator

        terms = [integrated * width]
        modes = sorted({mode for mode, _ in later | earlier}, key=str)
        names = [f"q_{k + 1}" if len(modes) > 1 else "q" for k in range(len(modes))]
        decays = {mode: definitions.define(name, sp.exp(-mode * width)) for mode, name in zip(modes, names)}
        for mode, power in later | earlier:
            plus, minus = (side.get((mode, power), sp.S.Zero) for side in (later, earlier))
            for coefficient, function in ((plus + minus, even), (plus - minus, odd)):
                derivative = function
                for _ in range(power):
                    derivative = width * q * derivative.diff(q) - derivative.diff(kappa)  # by -kappa, which moves q too
                at_mode = derivative.xreplace({kappa: mode, q: decays[mode]})
                terms.append(kept_product([sp.S.NegativeOne, factored(coefficient, large), at_mode]))
        terms = [term for term in terms if term != 0]
        has_complex_terms = any(display.take_real_part for display in displays) or sp.Tuple(*terms, *modes).has(sp.I)
        return replace(
            definitions.display(terms), keeps_terms=True, take_real_part=has_complex_terms and not self.is_complex
        )

    def plan(self, pattern: Pattern | None) -> Plan:
        """As for any spectrum, but the modes may be complex."""
        display = Display([self._derivative]) if self.position.derivatives else self._derived(self.now)
        expr = replace(display, take_real_part=False).expr(fold=False)
        (value,) = replayed([Tape(self.variables, may_be_complex=True).convert(expr)], self.tape, {})
        if not self.is_complex:
            value = value.apply("real")
        return self._plan_with([Case((), value)], value)

    def _frequency_axis(self) -> Axis:
        return Axis(FIRST_STEP * min(1.0, float(_width(self.now)) / self.timescale()))

    def _values(self, request: Request, frequencies: np.ndarray) -> Approximation:
        is_fine = self.position.derivatives or request.process.coupling.is_exponential
        aim = _FINE_AIM if is_fine else _USUAL_AIM
        found = binned_spectrum(request.process, request.leaves, float(_width(request)), frequencies[:, 0], aim)
        return found if self.is_complex else found._replace(values=found.values.real)
