"""The events of any number of recordings in a few long arrays, so that no work loops over the recordings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Instants:
    """Times in order of their recording, and within one recording in order of time."""

    times: np.ndarray
    #: The recording of each. It is None where there is only one recording, which saves much work.
    recordings: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, chosen: np.ndarray) -> Instants:
        return Instants(self.times[chosen], None if self.recordings is None else self.recordings[chosen])

    def own(self, by_recording: np.ndarray) -> np.ndarray:
        """For each point, the entry of its recording. Of one recording it is a single number."""
        return by_recording[0] if self.recordings is None else by_recording[self.recordings]

    @cached_property
    def sort_keys(self) -> np.ndarray:
        # NumPy orders complex numbers by their real part, and then by their imaginary part.
        return self.times if self.recordings is None else self.recordings + 1j * self.times

    @cached_property
    def openings(self) -> np.ndarray:
        """The positions of the points that are the first of their recording."""
        if self.recordings is None:
            return np.arange(min(len(self), 1))
        return np.flatnonzero(np.diff(self.recordings, prepend=-1))

    @cached_property
    def gaps(self) -> np.ndarray:
        """The time since the point before, and 0 for the first of a recording."""
        gaps = np.empty(len(self))
        np.subtract(self.times[1:], self.times[:-1], out=gaps[1:])
        gaps[self.openings] = 0
        return gaps

    @cached_property
    def count_ties(self) -> int:
        """How many have the same time as the one before."""
        return int(np.count_nonzero(self.gaps == 0)) - len(self.openings)

    def count_before(self, targets: Instants) -> np.ndarray:
        """For each target, how many of these points are strictly earlier, or in an earlier recording."""
        return np.searchsorted(self.sort_keys, targets.sort_keys)

    def last_before(self, targets: Instants) -> tuple[np.ndarray, np.ndarray]:
        """For each target, the position of the last point strictly before it, and whether its recording has one."""
        last = self.count_before(targets) - 1
        exists = last >= 0
        if self.recordings is not None:
            exists &= self.recordings[last] == targets.recordings
        return last, exists


@dataclass(frozen=True, eq=False)
class MarkedInstants:
    """Events, with the type and the marks of each."""

    instants: Instants
    types: np.ndarray
    marks: Mapping[str, np.ndarray]

    def __getitem__(self, chosen: np.ndarray) -> MarkedInstants:
        marks = {name: values[chosen] for name, values in self.marks.items()}
        return MarkedInstants(self.instants[chosen], self.types[chosen], marks)


@dataclass(frozen=True, eq=False)
class EventSet:
    """Recordings of the same types, each on its own clock. Each array has an entry for each recording."""

    by_type: Sequence[MarkedInstants]
    begins: np.ndarray
    ends: np.ndarray
    #: Events up to this time excite, but are not scored. It is minus infinity where all are scored.
    since: np.ndarray

    @property
    def span(self) -> tuple[float, float]:
        """The earliest and the latest time on any clock."""
        return float(self.begins.min()), float(self.ends.max())

    @cached_property
    def longest(self) -> float:
        """The length of the longest recording, which no delay exceeds."""
        return float(np.max(self.ends - self.begins))

    @cached_property
    def scored_from(self) -> np.ndarray:
        return np.maximum(self.begins, self.since)

    @cached_property
    def scored(self) -> list[MarkedInstants]:
        """For each type, the events that are scored."""
        if np.isneginf(self.since).all():
            return list(self.by_type)
        return [events[events.instants.times > events.instants.own(self.since)] for events in self.by_type]

    @property
    def scored_count(self) -> int:
        return sum(len(events.instants) for events in self.scored)

    @cached_property
    def merged(self) -> MarkedInstants:
        """The events of all types together."""
        parts = self.by_type
        if len(parts) == 1:
            return parts[0]
        recordings = [events.instants.recordings for events in parts if events.instants.recordings is not None]
        times = np.concatenate([events.instants.times for events in parts])
        points = Instants(times, np.concatenate(recordings) if recordings else None)
        marks = {name: np.concatenate([events.marks[name] for events in parts]) for name in parts[0].marks}
        unsorted = MarkedInstants(points, np.concatenate([events.types for events in parts]), marks)
        return unsorted[np.argsort(points.sort_keys, kind="stable")]

    def one_in_each(self, times: np.ndarray) -> Instants:
        """Instants from one time for each recording."""
        return Instants(times, np.arange(len(times)) if len(times) > 1 else None)


def of_one_type(type_: int, times: Sequence[np.ndarray], marks: Mapping[str, Sequence[np.ndarray]]) -> MarkedInstants:
    """The events of a type, from an array of sorted times for each recording, and the marks in arrays like those."""
    if len(times) == 1:
        points = Instants(np.asarray(times[0], float))
    else:
        recordings = np.repeat(np.arange(len(times)), [len(row) for row in times])
        points = Instants(np.concatenate(times, dtype=float), recordings)
    values = {name: np.concatenate(rows, dtype=float) for name, rows in marks.items()}
    return MarkedInstants(points, np.broadcast_to(type_, len(points)), values)
