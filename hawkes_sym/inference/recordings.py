"""Recordings as estimators see them: sorted times on a known span, which can be counted in moving windows."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hawkes_sym.errors import HawkesError
from hawkes_sym.model.events import EventRecord, observed_span, read_times
from hawkes_sym.model.weights import Weights
from hawkes_sym.scalars.exact import as_floats, is_sequence
from hawkes_sym.scalars.labels import match_labels
from hawkes_sym.scalars.opaque import vectorised


@dataclass(eq=False)
class Recording:
    #: For each type, sorted, and counted from `begin`.
    times: list[np.ndarray]
    marks: dict[str, list[np.ndarray]]
    names: tuple[Hashable, ...] | None
    begin: float
    end: float
    #: The width of the bins, if only their counts are known.
    bin: float | None

    def weights(self, weights: Weights) -> list[np.ndarray | float]:
        """For each type, the weight of each of its events, or of all of them."""
        if unknown := sorted(symbol.name for symbol in weights.symbols if symbol.name not in self.marks):
            raise HawkesError(
                f"types holds the symbolic weight {unknown[0]}, and the events have no such mark; "
                "give numbers, or read the events with marks="
            )
        found: list[np.ndarray | float] = []
        for k, weight in enumerate(weights.exact(len(self.times))):
            symbols = tuple(weight.free_symbols)
            found.append(
                vectorised(weight, symbols)(*(self.marks[s.name][k] for s in symbols)) if symbols else float(weight)
            )
        return found

    def counts(self, weights: Weights, low: float, high: float, step: float, size: int) -> np.ndarray:
        """The weighted counts in (low, high], moved on by `step` each time. The very beginning counts as inside."""
        if self.bin and not np.allclose(ratios := np.array([low, high, step]) / self.bin, np.round(ratios), 0, 1e-6):
            raise HawkesError(f"the events are counts in bins of {self.bin:g}; give windows that are multiples of that")
        total, moved = np.zeros(size), step * np.arange(size + 1)
        for row, weight in zip(self.times, self.weights(weights)):
            if np.any(weight):
                running = np.append(0, np.cumsum(weight + np.zeros(len(row))))
                # An event on an edge but for rounding, as with times in tenths, belongs to the window that ends there.
                edges = (moved + low, moved + high) if high - low != step else (moved + low,)
                ranks = [
                    np.where(x > 0, np.searchsorted(row, x * (1 + 1e-15) + 1e-9 * step, "right"), 0) for x in edges
                ]
                total += np.diff(running[ranks[0]]) if len(ranks) == 1 else (running[ranks[1]] - running[ranks[0]])[:-1]
        return total


def read_recordings(events: Any, begin: Any = None, end: Any = None, window: float = 0.0) -> list[Recording]:
    """One recording or several, with their types in one order."""

    def is_recording(item: Any) -> bool:
        is_nested = isinstance(item, list | tuple) and len(item) > 0 and all(map(is_sequence, item))
        return isinstance(item, EventRecord) or is_nested

    is_list = isinstance(events, list | tuple) and len(events) > 0 and all(map(is_recording, events))
    found = [_recording(item, begin, end, window) for item in (events if is_list else [events])]
    for other in found[1:]:
        if len(other.times) != len(found[0].times):
            raise HawkesError(
                f"the recordings have {len(found[0].times)} and {len(other.times)} types; give them the same"
            )
        if found[0].names and other.names:
            reorder(other, found[0].names, "a recording")
    return found


def reorder(recording: Recording, names: tuple[Hashable, ...], what: str) -> None:
    order = match_labels(recording.names or names, names, what)
    recording.times, recording.names = [recording.times[k] for k in order], names
    recording.marks = {name: [rows[k] for k in order] for name, rows in recording.marks.items()}


def _recording(events: Any, begin: Any, end: Any, window: float) -> Recording:
    (times, names), record = read_times(events), events if isinstance(events, EventRecord) else None
    origin: Any = 0
    if any(row.dtype.kind == "i" and np.abs(row).max(initial=0) > 2**53 for row in times):
        origin = min(int(row.min()) for row in times if len(row))  # subtracted first, since a double lacks the digits
        times, begin = [row - origin for row in times], origin if begin is None else begin
    given = [None if x is None else float(as_floats(x, "begin or end") - origin) for x in (begin, end)]
    if record is not None:
        given = [own if x is None else x for x, own in zip(given, (record.begin, record.end))]
    first, last = observed_span(times, given[0], given[1], window)
    orders = [np.flatnonzero((first <= row) & (row <= last)) for row in times]
    orders = [kept[np.argsort(row[kept], kind="stable")] for row, kept in zip(times, orders)]
    marks = {
        name: [row[kept] for row, kept in zip(rows, orders)] for name, rows in (record.marks if record else {}).items()
    }
    return Recording(
        [row[kept] - first for row, kept in zip(times, orders)],
        marks,
        names,
        first,
        last,
        record.bin if record else None,
    )
