"""The fit by matching cumulants, which is the generalised method of moments.

The method is Hansen's (1982, "Large sample properties of generalized method of moments estimators"). Its steps:

1. Merge each recording into one stream (`samples.py`), and choose windows from its time scales (`scales.py`).
2. Measure rates, covariances and perhaps higher cumulants of the counts in those windows (`statistics.py`).
3. From a few starting points (`starting.py`), find by least squares (`search.py`) the values at which the model's own
   cumulants (`predictions.py`) come nearest, with plain weights and visible time scales (`visibility.py`).
4. Simulate that first fit to learn how the statistics scatter (`noise.py`), and fit again with the best weights.
   Many statistics are first summed into fewer (`sums.py`).
5. Give the errors and the test of the model (`uncertainty.py`), the picture (`match.py`), and any warnings about the
   parameters (`diagnostics.py`) or the record (`steadiness.py`, `cycles.py`, `heavy_marks.py`).

This module checks the arguments and does step 1. `fitter.py` runs the rest.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from hawkes_sym.errors import (
    HawkesError,
    TooLargeError,
)
from hawkes_sym.hawkes import Hawkes, process_of
from hawkes_sym.inference.fitting.advice import USE_LIKELIHOOD
from hawkes_sym.inference.fitting.fitter import Fitter
from hawkes_sym.inference.fitting.result import Fit
from hawkes_sym.inference.fitting.samples import Stream, total_events, total_length
from hawkes_sym.inference.fitting.scales import chosen_windows, given_windows, windows_for_higher_orders
from hawkes_sym.inference.fitting.statistics import Statistics
from hawkes_sym.inference.recordings import Recording, observed_marks
from hawkes_sym.inference.rounding import resolution_of
from hawkes_sym.laws.listed import Unspecified
from hawkes_sym.scalars.arrays import is_sequence

#: These bound the work: the statistics grow as the square of the types, and a Jacobian predicts all for each parameter.
MAX_TYPES, MAX_PARAMETERS = 20, 120
#: With fewer events than this, a fit is refused outright.
MIN_EVENTS = 30


def require_small_enough(types: int, parameters: int) -> None:
    if types > MAX_TYPES or parameters > MAX_PARAMETERS:
        raise TooLargeError(
            f"a fit by cumulants takes at most {MAX_TYPES} types and {MAX_PARAMETERS} parameters; pool types, "
            f"tie parameters, or, {USE_LIKELIHOOD}"
        )


def fit_by_cumulants(
    model: Hawkes, recordings: list[Recording], given: Mapping[str, float], orders: object, windows: ArrayLike | None
) -> Fit:
    """The fit to recordings whose types are in the model's order, with the user's starting values in `given`."""
    _require_fittable(model)
    _require_enough_events(model, recordings)
    statistics, streams = _design(model, recordings, orders, windows)
    return Fitter(model, statistics, streams).fitted(given)


def _require_fittable(model: Hawkes) -> None:
    process = process_of(model)
    if process.varies:
        raise HawkesError(
            f"a fit by cumulants needs a constant baseline, and this model's varies in time; {USE_LIKELIHOOD}, "
            "or else fit a stretch in which the rate is steady"
        )
    for mark, law in process.marks.laws:
        if isinstance(law, Unspecified):
            raise HawkesError(f'the mark {mark.name} has no law; give it one with symbols, such as "gamma(k, s)"')
    require_small_enough(model.dim, len(model.parameters))


def _require_enough_events(model: Hawkes, recordings: list[Recording]) -> None:
    counts = np.sum([list(map(len, recording.times)) for recording in recordings], axis=0)
    if counts.sum() < MIN_EVENTS:
        raise HawkesError(f"{counts.sum()} events are too few for a fit; give at least {MIN_EVENTS}")
    if not counts.all():
        raise HawkesError(f"the type {model.names[counts.argmin()]!r} has no events; leave it out of the model")


def _design(
    model: Hawkes, recordings: list[Recording], orders: object, windows: ArrayLike | None
) -> tuple[Statistics, list[Stream]]:
    """Which statistics to match, and the streams in which to measure them."""
    marks = process_of(model).marks
    observed = observed_marks(process_of(model), recordings)
    if orders is None:  # the spread of a mark that is not observed shows in the higher orders
        orders = [3] if marks.components and len(observed) < len(marks.laws) else []
    higher_orders = _higher_orders(orders)
    resolution = resolution_of(recordings)
    streams = [Stream.of(recording, observed, resolution) for recording in recordings]
    if windows is None:
        lengths = chosen_windows(streams, model.dim, resolution, _time_scale_count(model))
    else:
        lengths = given_windows(windows, streams, resolution)
    mean_gap = total_length(streams) / total_events(streams)
    higher_windows = windows_for_higher_orders(lengths, mean_gap) if higher_orders else ()
    return Statistics(model.dim, observed, lengths, higher_orders, higher_windows, resolution), streams


def _time_scale_count(model: Hawkes) -> int:
    """The number of distinct rates at which the kernels fade."""
    return len({speed for part in process_of(model).pairs.parts() for speed in part.inverse_times()[:1]})


def _higher_orders(orders: object) -> tuple[int, ...]:
    """The orders above 2, from a list of orders or from the highest."""
    if is_sequence(orders):
        listed = list(cast(Sequence[int], orders))
        if all(order in (1, 2, 3, 4) for order in listed):
            return tuple(order for order in (3, 4) if order in listed)
    elif orders in (2, 3, 4):
        return tuple(order for order in (3, 4) if order <= orders)
    raise HawkesError("orders is not understood; give a list of orders from 1 to 4, such as [1, 2, 3]")
