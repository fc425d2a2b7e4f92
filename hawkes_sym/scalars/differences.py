"""Derivatives by differences, extrapolated to a step of zero."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hawkes_sym.errors import HawkesError


class Slope(NamedTuple):
    value: np.ndarray
    error: np.ndarray
    #: The size of the slope nearby, against which a slope that passes through zero is judged.
    size: np.ndarray


def derivative_at_zero(function: Callable[[float], np.ndarray], step: float, tolerance: float, side: int = 0) -> Slope:
    """The derivative of `function`, which raises HawkesError or gives NaN outside its range.

    The differences are central, or on one `side` (1 or -1). They move to one side by themselves at the end of
    the range. Steps shrink until the extrapolations agree, so those that cross a kink are left behind.
    """

    def at(shift: float) -> np.ndarray | None:
        try:
            values = function(shift)
        except HawkesError:
            if not shift:
                raise
            return None
        return values if np.isfinite(values).all() or not shift else None

    here = at(0.0)
    assert here is not None
    best, error, size = np.full_like(here, np.nan), np.full(here.shape, np.inf), np.zeros(here.shape)
    if not np.isfinite(here).any():
        return Slope(best, error, size)
    row: list[np.ndarray] = []
    refusals, stalled, bend = 0, 0, np.full(here.shape, np.inf)
    for _ in range(24):
        above, below = (here if side == -sign else at(sign * step) for sign in (1, -1))
        if above is None or below is None:
            refusals, row = refusals + 1, []
            if refusals > 2 and not side and (above is not None or below is not None):
                side, step = 1 if below is None else -1, step * 4
            else:
                step /= 4
            continue
        following = [(above - below) / (step * (1 if side else 2))]
        noise = 4e-16 * np.abs(here) / step
        # On a smooth stretch the slopes on the two sides draw together. Across a bump or a kink they do not.
        nearby = np.maximum(np.abs(above - here), np.abs(below - here)) / step
        bend, wider = np.abs(above + below - 2 * here) / step * (not side), bend
        unsmooth = np.where(bend <= 0.7 * wider + 1e3 * noise, 0, bend)
        before = error
        for k, earlier in enumerate(row[:7], 1):
            following.append(following[-1] + (following[-1] - earlier) / (_SHRINK ** (k * (1 if side else 2)) - 1))
            change = np.maximum(np.abs(following[-1] - following[-2]), np.abs(following[-1] - earlier))
            change = change + noise + unsmooth
            size = np.where(change < error, nearby, size)
            best, error = np.where(change < error, following[-1], best), np.minimum(change, error)
        is_close = error <= 1e-3 * (np.abs(best) + size)
        stalled = stalled + 1 if (is_close & (error == before)).all() else 0
        is_done = (error <= tolerance * (np.abs(best) + 1e-3 * size)) | (error < 4 * noise)
        if (len(row) > 1 and is_done.all()) or stalled > 2:
            break
        row, step = following, step / _SHRINK
    return Slope(best, error, 1e-3 * size)


_SHRINK = 2.5
