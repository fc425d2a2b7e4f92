"""The step to which the times of events were rounded, as far as the times themselves show it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hawkes_sym.errors import HawkesError
from hawkes_sym.inference.recordings import Recording

#: A gap below this share of the mean gap is a tie.
_TIED = 1e-7
#: Rounding is looked for only with this many gaps that are no ties, and shown only by this many short ones.
_FEWEST_GAPS, _FEWEST_SHORT_GAPS = 10, 5
#: Gaps of up to this many steps are short. Each must lie within this share of a step from a whole number of them.
_SHORT_STEPS, _OFF_STEP = 100, 0.05


def resolution_of(recordings: Sequence[Recording]) -> float | None:
    """The width of the bins, or the step to which the times were rounded. Rounded times are counts in bins too."""
    widths = {recording.bin for recording in recordings}
    if len(widths) > 1:
        raise HawkesError("the recordings have bins of different widths; give them all the same")
    if None not in widths:
        return widths.pop()
    gaps = np.concatenate([np.diff(np.sort(np.concatenate(recording.times))) for recording in recordings])
    return _rounding_step(gaps)


def _rounding_step(gaps: np.ndarray) -> float | None:
    """The step of the times, if some are tied and all the short gaps are whole multiples of the shortest."""
    if len(gaps) < _FEWEST_GAPS:
        return None
    apart = np.sort(gaps[gaps > _TIED * gaps.mean()])
    if len(apart) < _FEWEST_GAPS or len(apart) == len(gaps):
        return None
    step = float(apart[apart < 1.01 * apart[0]].mean())
    multiples = apart[apart < _SHORT_STEPS * step] / step
    if len(multiples) < _FEWEST_SHORT_GAPS or np.abs(multiples - np.round(multiples)).max() > _OFF_STEP:
        return None
    # All the short gaps together give more digits than the shortest alone.
    return step * float(multiples.sum() / np.round(multiples).sum())
