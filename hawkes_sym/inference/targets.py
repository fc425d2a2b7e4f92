"""From the sizes that expressions should have to values of their symbols. Both methods of fitting start from these."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import sympy as sp

#: A power law with this exponent is all but an exponential, and a search would run on without end.
STEEPEST = 30
#: The most Gauss-Newton steps, and the step of their differences. A product of powers needs only one.
_NEWTON_STEPS, _DIFFERENCE = 6, 1e-4


def meet_targets(
    function: Callable[..., object], targets: np.ndarray, logs: np.ndarray, is_free: np.ndarray
) -> np.ndarray:
    """The logarithms of nearby arguments at which the sizes of a function's values come closest to their targets."""

    def misfit(logs: np.ndarray) -> np.ndarray:
        # With complex arguments, a root or a logarithm of a negative number still has a size.
        values = np.array(function(*np.exp(logs).astype(complex)), complex)
        return np.log(np.abs(values) / targets)

    logs = logs.copy()
    for _ in range(_NEWTON_STEPS):
        now = misfit(logs)
        differences = [misfit(logs + _DIFFERENCE * direction) - now for direction in np.eye(len(logs))[is_free]]
        slopes = np.reshape(differences, (-1, len(now))) / _DIFFERENCE
        if not (np.isfinite(now).all() and np.isfinite(slopes).all()):
            break
        step = np.linalg.lstsq(slopes.T, now, rcond=1e-6)[0]
        logs[is_free] -= step
        if np.abs(step).max(initial=0) < 1e-13:
            break
    return logs


def range_of_symbol(speed: sp.Expr, slowest: float, fastest: float) -> dict[sp.Expr, tuple[float, float]]:
    """The range of the symbol in a speed such as 2*beta or 1/tau. A speed of another form sets no limits."""
    if len(speed.free_symbols) != 1:
        return {}
    (symbol,) = speed.free_symbols
    factor, power = speed.as_coeff_exponent(symbol)
    if not (factor.is_number and factor.is_positive and power):
        return {}
    low, high = sorted((limit / float(factor)) ** (1 / float(power)) for limit in (slowest, fastest))
    return {symbol: (low, high)}
