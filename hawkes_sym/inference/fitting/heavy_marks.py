"""Warnings about bursts that are too large and too rare for the errors of a fit by cumulants to hold.

The variance of a cumulant of order n holds the moment of order 2n of the function of the marks that scales a kernel.
If that moment is infinite, most records lack the rare bursts that carry the cumulant. The fit is then biased towards
light marks, with errors that are too small. So the fitted values can convict, but not acquit: the record's own bursts
are compared with those of the fitted model too.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.hawkes import Hawkes, process_of
from hawkes_sym.inference.fitting.advice import USE_LIKELIHOOD
from hawkes_sym.inference.fitting.noise import Noise
from hawkes_sym.inference.fitting.samples import Stream, total_events
from hawkes_sym.inference.fitting.statistics import Statistics
from hawkes_sym.model.marks import Marks

#: A finite moment is as bad as an infinite one if fewer events than this carry it, which leaves it unknown to a tenth.
_FEWEST_CARRIERS = 100
#: Marks are light if one event in this many carries it, however short the record. An exponential amplitude has 6.
_LIGHT_RARITY = 25
#: The record is burstier than the model if its close pairs scatter this many times as much; and if the logarithm of
#: that ratio is this many of its own standard errors, which are large for a model that has rare bursts itself.
_SCATTER_RATIO, _PLAIN_SCORE = 1.4, 2


def about_marks(fitted: Hawkes, statistics: Statistics, streams: Sequence[Stream]) -> Iterator[str]:
    """A warning if the marks are too heavy at the fitted values."""
    marks = process_of(fitted).marks
    order = max((2, *statistics.higher_orders))
    rarity = max((_rarity(marks, function, order) for function, _ in marks.components), default=1)
    if rarity <= max(_LIGHT_RARITY, total_events(streams) / _FEWEST_CARRIERS):
        return
    fault = "is infinite" if math.isinf(rarity) else "rests on marks that are too rare for this record"
    yield (
        f"the marks are too heavy for a fit by cumulants: its errors need the moment of order {2 * order} of their "
        f"effect, which at the fitted values {fault}, so neither the values, the errors nor the p-value can be "
        f"trusted; {USE_LIKELIHOOD} with the marks observed"
    )


def about_bursts(statistics: Statistics, length: float, own: Noise, simulated: Noise) -> Iterator[str]:
    """A warning if the close pairs in a record of this length scatter far more than those of the fitted model."""
    middle = statistics.windows[(len(statistics.windows) - 1) // 2]
    is_close = [label.counts_pairs(statistics.dim) and label.window <= middle for label in statistics.labels]
    in_record, in_model = (noise.rows[: noise.blocks, is_close].sum(axis=1) ** 2 for noise in (own, simulated))
    if not in_model.any():
        return
    ratio = math.sqrt(in_record.sum() / in_model.sum())
    # The relative variance of a sum of squares, as the simulation shows it, but for the length of the record.
    records_simulated = simulated.blocks * statistics.block / length
    relative_variance = records_simulated * np.sum(in_model**2) / in_model.sum() ** 2 + 2 / own.blocks
    error = math.sqrt(math.log1p(relative_variance)) / 2
    if ratio > max(_SCATTER_RATIO, math.exp(_PLAIN_SCORE * error)):
        yield (
            f"the record has far larger bursts than the fitted model (its close pairs scatter {ratio:.1f} times as "
            "much), as heavy marks give, so a fit by cumulants is biased and its errors are too small; give the model "
            f"the marks that drive the bursts and, {USE_LIKELIHOOD}"
        )


def _rarity(marks: Marks, function: sp.Expr, order: int) -> float:
    """About one event in how many carries the moment of order n: that of order 2n, over its square."""
    try:
        for condition in marks.existence(function ** (2 * order), 2 * order):
            condition.check()
        high, low = (float(marks.mean(function**power).value) for power in (2 * order, order))
    except HawkesError:
        return math.inf
    return high / low**2 if low else 1.0
