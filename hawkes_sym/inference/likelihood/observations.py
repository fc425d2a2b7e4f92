"""Users' events in the form that a likelihood needs, and the refusal of those that have none."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.files.events.spans import TimeOrDate, is_date, read_plain_time, time_since_origin
from hawkes_sym.inference.recordings import Recording, observed_marks
from hawkes_sym.inference.rounding import resolution_of
from hawkes_sym.intensity.instants import EventSet, of_one_type
from hawkes_sym.intensity.terms import marks_in_kernels, require_marks
from hawkes_sym.model.baseline_checks import require_nonnegative_since
from hawkes_sym.model.process import Process
from hawkes_sym.scalars.arrays import is_sequence
from hawkes_sym.scalars.exact import exact

#: One time for all the recordings, or one for each.
Since: TypeAlias = TimeOrDate | ArrayLike | None

_BY_CUMULANTS = 'fit by cumulants, with method="cumulants"'
#: Rounding matters once it ties more events than this share, or than the root of their number, which is their noise.
_TIED_SHARE = 0.02


def event_set(process: Process, recordings: Sequence[Recording], since: Since) -> EventSet:
    """The recordings on their own clocks, with those of the model's marks that all of them have."""
    needed = marks_in_kernels(process)
    for recording in recordings:
        if recording.bin:
            raise HawkesError(
                f"the events are counts in bins of {recording.bin:g}, and a likelihood needs their times; "
                + _BY_CUMULANTS
            )
        require_marks(needed, recording.marks, f", or if it is not observed, {_BY_CUMULANTS}")
    marks = observed_marks(process, recordings)
    by_type = []
    for type_ in range(process.dim):
        times = [own.times[type_] + own.begin if own.begin else own.times[type_] for own in recordings]
        by_type.append(
            of_one_type(type_, times, {name: [own.marks[name][type_] for own in recordings] for name in marks})
        )
    begins, ends = np.array([(own.begin, own.end) for own in recordings], float).T
    for rate in process.varying_baselines:
        require_nonnegative_since(rate, exact(begins.min(), "begin"))
    return EventSet(by_type, begins, ends, _read_since(since, recordings))


def _read_since(since: Since, recordings: Sequence[Recording]) -> np.ndarray:
    if since is None:
        return np.full(len(recordings), -np.inf)
    given: list[Any] = list(np.asarray(since, object)) if is_sequence(since) else [since] * len(recordings)
    if len(given) != len(recordings):
        raise HawkesError(f"since has {len(given)} times for {len(recordings)} recordings; give one, or one for each")
    times = {}
    found = []
    for time, recording in zip(given, recordings):
        key = (str(time), recording.provenance and recording.provenance.origin, recording.shift)
        if key not in times:
            times[key] = _read_time(time, recording)
        # The events' times have been rounded in this way too, so one that is at `since` stays there.
        found.append((times[key] - recording.begin) + recording.begin)
    ends = np.array([recording.end for recording in recordings])
    if (np.array(found) >= ends).all():
        raise HawkesError(f"since={brief(since)} leaves nothing to score; give a time before the end, {ends.max():g}")
    return np.minimum(found, ends)


def _read_time(time: TimeOrDate, recording: Recording) -> float:
    origin = recording.provenance and recording.provenance.origin
    if origin and isinstance(time, str) and re.fullmatch(r"\s*(19|20)\d\d\s*", time):
        raise HawkesError(f"since={time!r} may be a year or a number of {recording.unit}s; write a date, or add .0")
    if origin and (isinstance(time, str) or is_date(time)):
        return time_since_origin(time, "since", origin, recording.unit)
    if isinstance(time, numbers.Integral):
        return float(int(time) - recording.shift)
    return read_plain_time(time, "since") - recording.shift


def about_rounding(events: EventSet, recordings: Sequence[Recording]) -> Iterator[str]:
    """A warning if the times were rounded so coarsely that many events have lost their order."""
    merged = events.merged.instants
    ties = merged.count_ties
    if ties > min(_TIED_SHARE * len(merged), math.sqrt(len(merged))) and (step := resolution_of(recordings)):
        yield (
            f"the times are rounded to steps of {step:g}, which ties {ties} of {len(merged)} events. Tied events do "
            f"not excite each other, so the likelihood is biased; give finer times, or {_BY_CUMULANTS}"
        )
