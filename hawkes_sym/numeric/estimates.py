"""Numbers with estimates of their errors: refining until they are good enough, and differentiating them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hawkes_sym.errors import AccuracyWarning, warn
from hawkes_sym.scalars.differences import derivative_at_zero


class Approximation(NamedTuple):
    values: np.ndarray
    errors: np.ndarray
    #: The error that each value may have.
    allowed: np.ndarray

    @property
    def converged(self) -> np.ndarray:
        return self.errors <= self.allowed

    def warn_if_rough(self) -> None:
        if (rough := ~self.converged).any():
            with np.errstate(all="ignore"):
                worst = np.max(np.nan_to_num(self.errors / np.abs(self.values), nan=np.inf, posinf=np.inf)[rough])
            warn(
                f"the numerical route did not reach its tolerance at {rough.sum()} of {rough.size} points; "
                f"the estimated relative error is up to {worst:.1e}",
                AccuracyWarning,
            )


class Trial(NamedTuple):
    """One evaluation at one resolution."""

    value: float | np.ndarray
    #: The sum of the sizes of the terms that were added up, which scales the rounding error.
    magnitude: float | np.ndarray
    #: An error that a finer resolution would share, and so could not show.
    doubt: float | np.ndarray = 0.0


def refine(attempt: Callable[[int, np.ndarray], Trial], count: int, levels: int, tolerance: float) -> Approximation:
    """Evaluate at finer levels until two agree. `attempt` takes a level, and the numbers of the points still open."""
    values, errors, allowed = np.full(count, np.nan), np.full(count, np.inf), np.zeros(count)
    pending = np.arange(count)
    for level in range(levels):
        if not len(pending):
            break
        found, magnitude, doubt = attempt(level, pending)
        with np.errstate(invalid="ignore"):
            change = np.where(np.isfinite(found) & (level > 0), np.abs(found - values[pending]), np.inf)
        values[pending], errors[pending] = found, np.nan_to_num(change + doubt, nan=np.inf, posinf=np.inf)
        # A sum that cancels to rounding level, as by a symmetry, is as good as it can get.
        noise = np.nan_to_num(1e-12 * magnitude, posinf=0)
        allowed[pending] = np.nan_to_num(np.where(np.abs(found) <= noise, noise, tolerance * np.abs(found)), posinf=0)
        allowed[pending] += 1e-300
        is_hopeless = (level > 0) & ~(doubt <= np.maximum(allowed[pending], np.nan_to_num(change, posinf=0)))
        pending = pending[(errors[pending] > allowed[pending]) & ~is_hopeless]
    return Approximation(values, errors, allowed)


class Axis(NamedTuple):
    """How to move along one coordinate when taking differences."""

    step: float
    #: 1 if only larger values may be taken, and else 0.
    side: int = 0


def by_differences(
    function: Callable[[Sequence[float]], Approximation], orders: Sequence[int], axes: Sequence[Axis], tolerance: float
) -> Approximation:
    """A partial derivative at 0 of a function of shifts. At a kink it is the derivative from the right."""
    if not any(orders):
        return function([0.0] * len(axes))
    k = next(k for k, order in enumerate(orders) if order)
    lower = [order - (j == k) for j, order in enumerate(orders)]
    centre: list[Approximation] = []

    def along(shift: float) -> np.ndarray:
        def moved(shifts: Sequence[float]) -> Approximation:
            return function([x + shift * (j == k) for j, x in enumerate(shifts)])

        found = by_differences(moved, lower, axes, tolerance / 30)
        centre.extend([found] * (not shift))
        return found.values

    value, error, size = derivative_at_zero(along, axes[k].step, tolerance / 4, axes[k].side)
    if not axes[k].side and (kinked := ~(error <= tolerance * (np.abs(value) + size))).any():
        other = derivative_at_zero(along, axes[k].step, tolerance / 4, 1)
        value, error = (np.where(kinked & (other.error < error), b, a) for a, b in zip((value, error), other))
    # Values that are not even within the derivative's tolerance cannot be trusted to differ rightly.
    is_rough = centre[0].errors > np.maximum(centre[0].allowed, tolerance * np.abs(centre[0].values))
    error = error + np.where(is_rough, centre[0].errors / axes[k].step, 0)
    floor = np.where(np.abs(value) <= error, 1e-11 * np.abs(centre[0].values) / axes[k].step, 0)
    return Approximation(value, error, tolerance * (np.abs(value) + size) + floor + 1e-300)


def weighted_sum(terms: Sequence[tuple[np.ndarray, Approximation]], count: int) -> Approximation:
    zero = np.zeros(count)
    return Approximation(
        sum((weight * term.values for weight, term in terms), zero),
        sum(
            (np.where(weight, np.abs(weight) * np.nan_to_num(term.errors, posinf=1e300), 0) for weight, term in terms),
            zero,
        ),
        sum((np.abs(weight) * term.allowed for weight, term in terms), zero),
    )
