"""Events in the form in which a fit counts them: all types merged in order of time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hawkes_sym.errors import HawkesError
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
        times, length = np.concatenate(recording.times), recording.end - recording.begin
        types = np.repeat(np.arange(len(recording.times)), list(map(len, recording.times)))
        values = np.reshape([np.concatenate(recording.marks[name]) for name in marks], (len(marks), len(times))).T
        order = np.argsort(times, kind="stable")
        times = times[order]
        if resolution and len(times):
            first = times[0] / resolution
            times = resolution * (np.round(times / resolution - first) + np.floor(first + 1e-6) + 0.5)
        return Stream(times, types[order], values[order], length)

    def binned(self, width: float) -> Stream:
        return Stream(width * (np.floor(self.times / width) + 0.5), self.types, self.marks, self.length)

    def pooled(self) -> Stream:
        return Stream(self.times, np.zeros_like(self.types), self.marks[:, :0], self.length)


def resolution_of(recordings: Sequence[Recording]) -> float | None:
    """The width of the bins, or the step to which the times were rounded. Rounded times are counts in bins too."""
    widths = {recording.bin for recording in recordings}
    if len(widths) > 1:
        raise HawkesError("the recordings have bins of different widths; give them all the same")
    if None not in widths:
        return widths.pop()
    gaps = np.concatenate([np.diff(np.sort(np.concatenate(recording.times))) for recording in recordings])
    distinct = np.sort(gaps[gaps > 1e-7 * gaps.mean()]) if len(gaps) else gaps
    if len(distinct) < 10 or len(distinct) == len(gaps):
        return None
    step = float(distinct[distinct < 1.01 * distinct[0]].mean())
    ratios = distinct[distinct < 100 * step] / step
    if len(ratios) < 5 or np.abs(ratios - np.round(ratios)).max() > 0.05:
        return None
    return step * float(ratios.sum() / np.round(ratios).sum())
