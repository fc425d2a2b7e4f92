"""The spectrum of counts in bins, for any kernel, from the spectrum S of the events.

To count in bins of width D is to filter and then to sample, which folds the frequencies (omega + 2 pi m) / D onto
omega. Far out S tends to a constant, the rate a of events that both leaves count, and that part sums to a D. So

    S_D(omega) = a D + D * (the sum over m of (S - a)((omega + 2 pi m) / D) * sinc^2(omega / 2 + pi m)).

The sum is taken an octave of m at a time. Its weights fall as 1 / m^2, so once S - a no longer grows, what remains is
at most the size of the last octave. That is taken as the error.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp

from hawkes_sym.kernels.piecewise import fit
from hawkes_sym.model.process import Process
from hawkes_sym.model.readings import Leaf, Wave
from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.numeric.network import spectrum
from hawkes_sym.numeric.routes import TOLERANCE_WITHOUT_CLOSED_FORM
from hawkes_sym.progress import progress
from hawkes_sym.tree_engine.fold import Fold

#: With so many octaves the weights alone bring the remainder below the tolerance.
_MOST_OCTAVES = 22
#: An octave with more frequencies than this is interpolated, since each value of S costs a solve.
_MOST_EVALUATED = 256
#: The error of that interpolation, relative to S - a.
_INTERPOLATION_TOLERANCE = 1e-9


class _Excess:
    """S - a as a function of an array of frequencies."""

    def __init__(self, process: Process, leaves: Sequence[Leaf]) -> None:
        self._process = process
        self._leaves = leaves
        (first,), (second,) = leaves
        both = Wave(times=(sp.S.Zero,), weights=first.weights.times(second.weights))
        #: The constant a.
        self.floor = spectrum(process, [(both,)], [0], Fold((0,))) if both.weights.weights != () else 0.0

    def __call__(self, frequencies: np.ndarray) -> np.ndarray:
        values = [spectrum(self._process, self._leaves, [x, -x], Fold((0, 1))) for x in frequencies.tolist()]
        return np.array(values, complex) - self.floor

    def interpolated(self, low: float, high: float, share: float) -> Callable[[np.ndarray], np.ndarray]:
        """The same between two positive frequencies, with an error of about this share of its mean size."""

        def in_parts(frequencies: np.ndarray) -> np.ndarray:
            values = self(frequencies)
            # Each part is judged by its own size, so a part that is 0 but for rounding must not stand alone.
            return np.column_stack([values.real + values.imag, values.real - values.imag])

        panels = fit(in_parts, [low, high], _INTERPOLATION_TOLERANCE, share)
        return lambda frequencies: panels(frequencies) @ np.array([1 + 1j, 1 - 1j]) / 2


def binned_spectrum(
    process: Process, leaves: Sequence[Leaf], width: float, omegas: np.ndarray, aim: float
) -> Approximation:
    """The spectrum of two leaves' counts in bins of this width, at frequencies in radians per bin.

    The sum goes on until its relative error is below `aim`.
    """
    excess = _Excess(process, leaves)
    omegas = np.where(np.abs(omegas) <= np.pi, omegas, np.angle(np.exp(1j * omegas)))
    first = excess(omegas / width) * np.sinc(omegas / (2 * np.pi)) ** 2
    values = excess.floor + first
    sizes = abs(excess.floor) + np.abs(first)
    errors = np.zeros(len(omegas))

    is_open = omegas != 0  # at 0 every other weight vanishes
    share = _INTERPOLATION_TOLERANCE
    for octave in progress(range(_MOST_OCTAVES), "summing aliases"):
        if not is_open.any():
            break
        aliases = 2 * np.pi * np.arange(2**octave, 2 ** (octave + 1))
        function: Callable[[np.ndarray], np.ndarray] = excess
        if 2 * len(aliases) * is_open.sum() > _MOST_EVALUATED:
            function = excess.interpolated((aliases[0] - np.pi) / width, (aliases[-1] + np.pi) / width, share)
        for k in np.flatnonzero(is_open):
            terms = _paired_terms(function, aliases, omegas[k], width)
            values[k] += terms.sum()
            errors[k] = np.abs(terms).sum()
            sizes[k] += errors[k]
        # The next octave is smaller than this one, so it may be off by the share of this one that the aim allows.
        allowed_errors = aim * sizes[is_open]
        allowed_shares = allowed_errors / np.maximum(errors[is_open], allowed_errors)
        share = max(share, float(allowed_shares.min()))
        if aliases[-1] / width > _highest_feature(process):
            is_open &= errors > aim * sizes
    return Approximation(width * values, width * errors, width * TOLERANCE_WITHOUT_CLOSED_FORM * sizes)


def _paired_terms(
    excess: Callable[[np.ndarray], np.ndarray], aliases: np.ndarray, omega: float, width: float
) -> np.ndarray:
    """The terms for m and -m together, given 2 pi m. At a negative frequency S is the conjugate."""
    above = excess((aliases + omega) / width) / (aliases + omega) ** 2
    below = excess((aliases - omega) / width).conj() / (aliases - omega) ** 2
    return 4 * np.sin(omega / 2) ** 2 * (above + below)


def _highest_feature(process: Process) -> float:
    """A frequency past which no kernel's transform is expected to rise again: a turn in the shortest time scale."""
    edges = process.coupling.edges
    distinct, _ = edges.distinct
    rates = (edges.rate[edge] / min(edges.profiles[edges.kind[edge]].landmarks, default=1.0) for edge in distinct)
    return 2 * np.pi * max(rates, default=0.0)
