"""Power laws as parts of a kernel, and as sums of exponentials to a stated error.

The sums are the trapezoid rule, with an even step in x, for

    (1 + t)^-p = integral of exp(p x - e^x (1 + t)) dx / Gamma(p).

Its relative error is the same at every t, and falls exponentially as the step shrinks (Beylkin and Monzón 2010,
"Approximation by exponential sums revisited").
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
import scipy
import sympy as sp

from hawkes_sym.kernels.exponential_sums import Conversion, ExponentialSum
from hawkes_sym.kernels.part import DELAY, NOT_FADING, Part
from hawkes_sym.kernels.sampled import JUMP_AT_ZERO, Curve, Lomax, Profile
from hawkes_sym.scalars.conditions import Condition
from hawkes_sym.scalars.messages import show
from hawkes_sym.scalars.powers import power

#: What a power law counts for when a route is chosen, before its error and so its true number of terms is known.
_TYPICAL_TERMS = 100
#: The steps of the rule that are tried, longest first.
_STEPS = 0.9 * 0.95 ** np.arange(120)
#: Terms with exp(p x) below e to this power are near the smallest double, so the rule stops there.
_LOWEST_LOGARITHM = -600
#: A mass below this is too near underflow to divide by.
_LEAST_MASS = 1e-290


@dataclass(frozen=True)
class Power(Part):
    """A multiple of (t + cutoff)^-exponent whose integral is `coefficient`. The exponent is above 1."""

    cutoff: sp.Expr
    exponent: sp.Expr

    def _positive_cutoff(self) -> Condition:
        return Condition(self.cutoff, True, f"cutoff = {show(self.cutoff)} is not positive; give one above 0")

    def conditions(self) -> list[Condition]:
        message = (
            f"exponent = {show(self.exponent)} makes the power law not integrable; give one above 1, or for a process "
            'with a start write the kernel as "K*(t + c)^-p"'
        )
        return [self._positive_cutoff(), Condition(self.exponent - 1, True, message)]

    @property
    def has_known_conditions(self) -> bool:
        return True

    @property
    def sign(self) -> sp.Expr:
        return self.coefficient

    def expr(self) -> sp.Expr:
        c, p = self.cutoff, self.exponent
        if c.is_number and p.is_number and not p.is_Integer:  # spares the reader a root of a number
            return self.coefficient * (p - 1) / c * power(1 + DELAY / c, -p)
        return self.coefficient * (p - 1) * power(c, p - 1) * power(DELAY + c, -p)

    @property
    def branching(self) -> sp.Expr:
        return self.coefficient

    @property
    def height(self) -> sp.Expr:
        """The value at 0."""
        return self.coefficient * (self.exponent - 1) / self.cutoff

    def integral(self) -> sp.Expr:
        return self.branching

    def transform(self, s: sp.Expr) -> sp.Expr:
        z = s * self.cutoff
        # Unevaluated, since SymPy rewrites half-integer orders in a form that is 0 * oo at z = 0.
        return self.branching * (self.exponent - 1) * sp.exp(z) * expint(self.exponent, z)

    def scales(self) -> list[sp.Expr]:
        return [self.exponent]

    @property
    def tail_exponent(self) -> sp.Expr:
        return self.exponent

    def inverse_times(self) -> list[sp.Expr]:
        return [1 / self.cutoff]

    def numeric(self) -> tuple[float, float, Profile]:
        return float(self.branching), 1 / float(self.cutoff), Lomax(float(self.exponent))

    def exponentials(self, conversion: Conversion) -> ExponentialSum:
        cutoff = conversion.number(self.cutoff)
        excess = conversion.number(self.exponent - 1)
        exponent = excess.real + 1
        nodes, step = _trapezoid_nodes(exponent, conversion.error, conversion.horizon / cutoff.real)
        if exponent <= 1:
            return _with_height(conversion.number(self.height), cutoff, excess + 1, nodes)
        return _with_integral(conversion.number(self.branching), cutoff, excess, nodes, step)

    def filter_counts(self) -> dict[Hashable, float]:
        return {(self.cutoff, self.exponent): _TYPICAL_TERMS}

    def file_text(self, write: Callable[[sp.Expr], object]) -> str:
        return f"({write(self.height)})*(1 + t/{write(self.cutoff)})**(-{write(self.exponent)})"


class Omori(Power):
    """coefficient * (t + cutoff)^-exponent, for any positive exponent."""

    def conditions(self) -> list[Condition]:
        message = f"exponent = {show(self.exponent)} is not positive, so the power law does not fall; give one above 0"
        return [self._positive_cutoff(), Condition(self.exponent, True, message)]

    def fading(self) -> list[Condition]:
        return [Condition(self.exponent - 1, True, NOT_FADING)]

    def expr(self) -> sp.Expr:
        return self.coefficient * power(DELAY + self.cutoff, -self.exponent)

    @property
    def branching(self) -> sp.Expr:
        if not self.may_be_integrable:
            return sp.oo
        return self.height * self.cutoff / (self.exponent - 1)

    @property
    def height(self) -> sp.Expr:
        return self.coefficient * power(self.cutoff, -self.exponent)

    def numeric(self) -> tuple[float, float, Profile]:
        if self.may_be_integrable:
            return super().numeric()
        exponent = float(self.exponent)
        profile = Curve(lambda t: (1 + t) ** -exponent, math.nan, JUMP_AT_ZERO, (1.0,))
        return float(self.height * self.cutoff), 1 / float(self.cutoff), profile


class expint(sp.expint):  # SymPy's printers and lambdify go by this name.
    """The exponential integral E_p(z), left as it is except at z = 0."""

    @classmethod
    def eval(cls, order: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        if z != 0:
            return None
        return sp.zoo if (order - 1).is_nonpositive else 1 / (order - 1)


def _step_and_top(p: float, depth: float) -> tuple[float, float]:
    """The step of the rule and its highest node, for a relative error of exp(-depth)."""
    # By Poisson's summation formula, the error of the endless rule is about |Gamma(p + 2 pi i / step)| / Gamma(p).
    log_errors = scipy.special.loggamma(p + 2j * np.pi / _STEPS).real - math.lgamma(p)
    step = _STEPS[np.argmax(log_errors < -depth - 1)]
    # Beyond the top, the integrand has fallen from its peak by more than the error.
    top = math.log(p + depth + math.sqrt(2 * p * depth))
    return step, top


def log_rates_and_weights(p: float, error: float, horizon: float) -> tuple[np.ndarray, np.ndarray]:
    """The nodes x and the weights of a rule that serves all exponents near p, and so gives derivatives by p too.

    It is even in u, where x = u - exp(-u) - log(1 + horizon). Then the slow rates thin out, and no term has to stand
    for them (McLean 2018, "Exponential sum approximations for t^-beta").
    """
    depth = -math.log(error)
    step, top = _step_and_top(max(p, 1), depth)  # the thinning needs the step of p = 1 for any lower p
    shift = math.log1p(horizon)
    # At the bottom, exp(p x) has fallen by more than the error.
    u = np.arange(-math.log1p(2 * depth / p), top + shift + 1, step)
    return u - np.exp(-u) - shift, step * (1 + np.exp(-u))


def _trapezoid_nodes(p: float, error: float, horizon: float) -> tuple[np.ndarray, float]:
    """The nodes x, falling, and their step, for (1 + t)^-p to a relative error for t up to the horizon."""
    depth = -math.log(error)
    step, top = _step_and_top(p, depth)
    # The bottom lies below the rate 1 / horizon by a margin, within which the last term can stand for all slower ones.
    at_horizon = -math.log(1 + horizon)
    if p <= 1:
        bottom = at_horizon - depth / 2
    else:
        # The error of that last term falls as a power of its rate, with an exponent between 1.2 and p + 1.
        bottom = max(at_horizon - depth / min(p + 1, 2.2 * p - 1), _LOWEST_LOGARITHM / p)
    count = int((top - min(bottom, -depth)) / step) + 2
    return top - step * np.arange(count), step


def _with_integral(branching: complex, cutoff: complex, excess: complex, x: np.ndarray, step: float) -> ExponentialSum:
    """The rule for the exponent 1 + excess, scaled to have the right integral.

    The terms beyond the last node form geometric series. The last term takes on their mass and their height at 0.
    """
    p = excess.real + 1
    rates = np.exp(x)
    masses = np.exp(excess * (x - math.log(p)) - rates + p)
    last_height = masses[-1] * rates[-1] / -np.expm1(-(excess + 1) * step)
    masses[-1] /= -np.expm1(-excess * step)
    last_rate = last_height / masses[-1] if abs(masses[-1]) > _LEAST_MASS else rates[-1]
    decays = np.append(rates[:-1], last_rate) / cutoff
    return ExponentialSum.plain(branching * masses / masses.sum() * decays, decays)


def _with_height(height: complex, cutoff: complex, exponent: complex, x: np.ndarray) -> ExponentialSum:
    """The rule for a power law without an integral, scaled to have the right height at 0.

    The last term takes on the height and the slope at 0 of all the terms beyond it.
    """
    step = x[0] - x[1]
    rates = np.exp(x).astype(np.result_type(x, exponent))
    heights = np.exp(exponent * x - np.exp(x))
    heights[-1] /= -np.expm1(-exponent * step)
    rates[-1] *= np.expm1(-exponent * step) / np.expm1(-(exponent + 1) * step)
    return ExponentialSum.plain(height * heights / heights.sum(), rates / cutoff)
