"""Recordings as estimators see them: sorted times on a known span, which can be counted in moving windows."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeGuard, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hawkes_sym.errors import AccuracyWarning, HawkesError, warn
from hawkes_sym.model.event_summary import EventSummary, Provenance, count_ties
from hawkes_sym.model.events import (
    EventRecord,
    observed_span,
    provenance_of,
    read_times,
    require_as_many_types,
    with_absent_types,
    with_shared_types,
)
from hawkes_sym.model.process import Process
from hawkes_sym.model.weights import Weights
from hawkes_sym.scalars.arrays import LARGEST_EXACT_INTEGER, as_floats, is_sequence
from hawkes_sym.scalars.in_numpy import vectorised
from hawkes_sym.scalars.labels import match_labels

#: Events as users give them: an `Events`, or arrays of times by type, or one array for a single type.
_OneRecording: TypeAlias = EventRecord | Sequence[ArrayLike] | Mapping[str, ArrayLike] | ArrayLike
OneOrMoreRecordings: TypeAlias = _OneRecording | Sequence[_OneRecording]
_Given = TypeVar("_Given")

#: An event is on an edge of a window if it is within these shares of the edge's time and of the step. Times in tenths,
#: for example, miss multiples of 0.1 by rounding.
_TIME_ROUNDING = 1e-15
_STEP_ROUNDING = 1e-9
#: A window is a whole number of bins if it is within this share of a bin of that.
_BIN_ROUNDING = 1e-6


@dataclass(eq=False)
class Recording:
    """The events of one recording from `begin` to `end`."""

    #: For each type, sorted, and counted from `begin`.
    times: list[np.ndarray]
    #: For each mark's name, a list like `times`.
    marks: dict[str, list[np.ndarray]]
    names: tuple[Hashable, ...] | None
    begin: float
    end: float
    #: The width of the bins, if only their counts are known.
    bin: float | None
    unit: str | None = None
    provenance: Provenance | None = None
    #: What was taken from whole-number times that doubles cannot hold, and from `begin` and `end`.
    shift: int = 0

    def weights(self, weights: Weights) -> list[np.ndarray | float]:
        """For each type, the weight of each of its events, or one weight for all of them."""
        if unknown := sorted(symbol.name for symbol in weights.symbols if symbol.name not in self.marks):
            raise HawkesError(
                f"types holds the symbolic weight {unknown[0]}, and the events have no such mark; "
                "give numbers, or read the events with marks="
            )
        found: list[np.ndarray | float] = []
        for type_, weight in enumerate(weights.exact(len(self.times))):
            if marks := tuple(weight.free_symbols):
                found.append(vectorised(weight, marks)(*(self.marks[mark.name][type_] for mark in marks)))
            else:
                found.append(float(weight))
        return found

    def counts(self, weights: Weights, low: float, high: float, step: float, size: int) -> np.ndarray:
        """The weighted counts in `size` windows: (low, high], and that moved on by `step` each time."""
        self._require_whole_bins(low, high, step)
        shifts = step * np.arange(size + 1)
        total = np.zeros(size)
        for times, weight in zip(self.times, self.weights(weights)):
            if not np.any(weight):
                continue
            # Entry k is the weight of the first k events.
            running = np.append(0, np.cumsum(weight + np.zeros(len(times))))
            up_to_low = running[_events_up_to(times, shifts + low, step)]
            if high - low == step:  # each window ends where the next begins, which saves a search
                total += np.diff(up_to_low)
            else:
                up_to_high = running[_events_up_to(times, shifts + high, step)]
                total += (up_to_high - up_to_low)[:-1]
        return total

    def _require_whole_bins(self, *lengths: float) -> None:
        if not self.bin:
            return
        in_bins = np.array(lengths) / self.bin
        if not np.allclose(in_bins, np.round(in_bins), rtol=0, atol=_BIN_ROUNDING):
            raise HawkesError(f"the events are counts in bins of {self.bin:g}; give windows that are multiples of that")


def _events_up_to(times: np.ndarray, edges: np.ndarray, step: float) -> np.ndarray:
    """How many of the sorted times are at or before each edge. An event at time 0 belongs to the first window."""
    generous = edges * (1 + _TIME_ROUNDING) + _STEP_ROUNDING * step
    return np.where(edges > 0, np.searchsorted(times, generous, "right"), 0)


def read_recordings(
    events: OneOrMoreRecordings, begin: float | None = None, end: float | None = None, window: float = 0.0
) -> list[Recording]:
    """One recording or several, with their types in one order.

    Without `begin`, a recording whose first event is within `window` of 0 is taken to begin at 0.
    """
    listed = events if _are_several(events) else [events]
    if records := [item for item in listed if isinstance(item, EventRecord)]:
        listed = with_shared_types(records) if len(records) == len(listed) else listed
        if len(units := {record.unit for record in records if record.unit}) > 1:
            raise HawkesError(f"the recordings count in {'s and '.join(sorted(units))}s; read all with one unit=")
        if units and any(provenance_of(record) and not record.unit for record in records):
            warn(
                f"some recordings count in {min(units)}s, and others in plain numbers; give all of them one unit=",
                AccuracyWarning,
            )
    first, *others = recordings = [_recording(item, begin, end, window) for item in listed]
    for other in others:
        if len(other.times) != len(first.times):
            raise HawkesError(
                f"the recordings have {len(first.times)} and {len(other.times)} types; give them the same"
            )
        if first.names and other.names:
            reorder(other, first.names, "a recording")
    return recordings


def recordings_for(process: Process, events: OneOrMoreRecordings) -> list[Recording]:
    """The recordings with their types in a model's order. They must count in its unit."""

    def completed(item: _Given) -> _Given:
        return with_absent_types(item, process.dim, process.names) if isinstance(item, EventRecord) else item

    recordings = read_recordings(list(map(completed, events)) if _are_several(events) else completed(events))
    require_as_many_types(len(recordings[0].times), process.dim)
    for recording in recordings:
        process.require_unit(recording.unit, "the events")
        if process.names and process.dim > 1:
            reorder(recording, process.names, "events")
    return recordings


def observed_marks(process: Process, recordings: Sequence[Recording]) -> tuple[str, ...]:
    """The names of those of a model's marks that all the recordings have."""
    return tuple(mark.name for mark, _ in process.marks.laws if all(mark.name in own.marks for own in recordings))


def summary_of(recordings: Sequence[Recording], names: tuple[Hashable, ...]) -> EventSummary:
    """What the recordings hold. Their types have these `names`, unless they have their own."""
    counts = np.sum([list(map(len, recording.times)) for recording in recordings], axis=0)
    return EventSummary(
        names=recordings[0].names or names,
        counts=tuple(counts.tolist()),
        spans=tuple((recording.begin, recording.end) for recording in recordings),
        unit=next((recording.unit for recording in recordings if recording.unit), None),
        bin=recordings[0].bin,
        ties=sum(count_ties(recording.times) for recording in recordings),
        provenances=tuple(recording.provenance for recording in recordings if recording.provenance),
    )


def reorder(recording: Recording, names: tuple[Hashable, ...], what: str) -> None:
    """Put a recording's types in the order of these names, in place. A message calls it `what`."""
    order = match_labels(recording.names or names, names, what)
    recording.names = names
    recording.times = [recording.times[k] for k in order]
    recording.marks = {name: [rows[k] for k in order] for name, rows in recording.marks.items()}


def _are_several(events: object) -> TypeGuard[Sequence[_OneRecording]]:
    """Whether these are a list of recordings, each an `Events` or a list of arrays."""

    def is_recording(item: object) -> bool:
        is_list_of_arrays = isinstance(item, list | tuple) and len(item) > 0 and all(map(is_sequence, item))
        return is_list_of_arrays or isinstance(item, EventRecord)

    return isinstance(events, list | tuple) and len(events) > 0 and all(map(is_recording, events))


def _bound_since(origin: int, bound: float, name: str) -> float:
    """The beginning or the end of a record, counted from the origin of its times."""
    number = as_floats(bound, name)
    if number.size != 1:
        raise HawkesError(f"{name} has {number.size} entries; give one number")
    return float(number.item() - origin)


def _recording(events: OneOrMoreRecordings, begin: float | None, end: float | None, window: float) -> Recording:
    """One recording, cut to its span and sorted."""
    times, names = read_times(events)
    origin = 0
    if any(row.dtype.kind == "i" and np.abs(row).max(initial=0) > LARGEST_EXACT_INTEGER for row in times):
        # Stamps in nanoseconds count from the first event before they become doubles, which lack their digits.
        origin = min(int(row.min()) for row in times if len(row))
        times = [row - origin for row in times]
        if begin is None:
            begin = origin
    if begin is not None:
        begin = _bound_since(origin, begin, "begin")
    if end is not None:
        end = _bound_since(origin, end, "end")

    marks, bin_width, unit, provenance = {}, None, None, None
    if isinstance(events, EventRecord):
        marks, bin_width = events.marks, events.bin
        unit, provenance = events.unit, provenance_of(events)
        begin = events.begin if begin is None else begin
        end = events.end if end is None else end
    begin, end = observed_span(times, begin, end, window)

    orders = [_order_within(row, begin, end) for row in times]
    times = [row[order].astype(float, copy=False) for row, order in zip(times, orders)]
    if begin:
        times = [row - begin for row in times]
    marks = {name: [row[order] for row, order in zip(rows, orders)] for name, rows in marks.items()}
    return Recording(times, marks, names, begin, end, bin_width, unit, provenance, origin)


def _order_within(times: np.ndarray, begin: float, end: float) -> np.ndarray | slice:
    """The positions of the times from `begin` to `end`, in order of time."""
    if (times[:-1] <= times[1:]).all():
        return slice(np.searchsorted(times, begin), np.searchsorted(times, end, "right"))
    kept = np.flatnonzero((begin <= times) & (times <= end))
    return kept[np.argsort(times[kept], kind="stable")]
