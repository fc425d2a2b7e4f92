"""Events in the form in which a fit counts them: all types merged in order of time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hawkes_sym.inference.recordings import Recording


@dataclass(frozen=True)
class Stream:
    """One recording on (0, length]."""

    times: np.ndarray
    types: np.ndarray
    #: A row for each event, and a column for each observed mark.
    marks: np.ndarray
    length: float

    @staticmethod
    def of(recording: Recording, marks: Sequence[str], resolution: float | None) -> Stream:
        """The recording with these marks. Given a resolution, each event is put in the middle of its bin."""
        times = np.concatenate(recording.times)
        types = np.repeat(np.arange(len(recording.times)), list(map(len, recording.times)))
        values = np.reshape([np.concatenate(recording.marks[name]) for name in marks], (len(marks), len(times))).T
        order = np.argsort(times, kind="stable")
        times = times[order]
        if resolution and len(times):
            # The times lie on a grid of any phase, so bins are counted from that of the first event.
            first = times[0] / resolution
            bins = np.round(times / resolution - first) + np.floor(first + 1e-6)
            times = resolution * (bins + 0.5)
        return Stream(times, types[order], values[order], recording.end - recording.begin)

    def channel_sums(self, dim: int) -> np.ndarray:
        """The number of events of each type, and then the sum of each mark."""
        return np.append(np.bincount(self.types, minlength=dim), self.marks.sum(axis=0))

    def binned(self, width: float) -> Stream:
        """With each event moved to the middle of its bin."""
        return Stream(width * (np.floor(self.times / width) + 0.5), self.types, self.marks, self.length)

    def pooled(self) -> Stream:
        """With one type and no marks."""
        return Stream(self.times, np.zeros_like(self.types), self.marks[:, :0], self.length)


def total_length(streams: Sequence[Stream]) -> float:
    return sum(stream.length for stream in streams)


def total_events(streams: Sequence[Stream]) -> int:
    return sum(len(stream.times) for stream in streams)
