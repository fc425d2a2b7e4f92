"""Sums over earlier events of any kernel, in about n log n steps for n events.

Time is halved again and again into *boxes*. Between a box of sources and a later box of targets, the kernel is often a
polynomial in both times, to a tolerance. The sources then act through their weights at a few Chebyshev nodes, and the
targets read the result from nodes of their own (Fong and Darve 2009, "The black-box fast multipole method"). Where the
kernel has a step, a pole or a peak, both boxes are halved, until they hold few enough events to sum pair by pair.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from hawkes_sym.intensity.curves import MeshedCurve
from hawkes_sym.intensity.derivatives import Derivatives, add_to, factors_of, product
from hawkes_sym.intensity.instants import Instants

#: The nodes in a box, from -1 to 1, and the matrix that takes values there to a Chebyshev series.
_SIZE = 16
_NODES = chebyshev.chebpts1(_SIZE)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _SIZE - 1))
#: The error that a polynomial may have, as a share of the kernel's greatest value between the two boxes.
_TOLERANCE = 1e-10
#: The polynomial is tested at these places between the least and the greatest delay, and at the kernel's landmarks.
_PROBES = np.linspace(-1, 1, 41)
#: Two boxes with up to this many pairs of events are summed pair by pair.
_FEW_PAIRS = 64
#: The number of halvings. The recording's number takes the other bits of a box's number.
_DEPTH = 40
#: Times on a grid of tenths, say, miss it by less than this share. Their delays must still fall on a histogram's edges.
_ROUNDING = 2.0**-51
#: The most pairs, of boxes or of events, that are held at once.
_CHUNK = 2**16


class _BoxPairs(NamedTuple):
    """Boxes of targets, and how many boxes before each its box of sources lies, after `level` halvings."""

    level: int
    boxes: np.ndarray
    offsets: np.ndarray

    def where(self, chosen: np.ndarray | slice) -> _BoxPairs:
        return _BoxPairs(self.level, self.boxes[chosen], self.offsets[chosen])

    def halved(self) -> _BoxPairs:
        """Each half of the targets with each half of the sources that is not later."""
        boxes = (2 * self.boxes[:, None] + [0, 0, 1, 1]).ravel()
        offsets = (2 * self.offsets[:, None] + [0, -1, 1, 0]).ravel()
        return _BoxPairs(self.level + 1, boxes, offsets).where(offsets >= 0)


def _ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The whole numbers of many ranges, one after another."""
    return np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)


def _basis(places: np.ndarray) -> np.ndarray:
    """For each place in a box, the share that each node has in the value there."""
    return chebyshev.chebvander(places, _SIZE - 1) @ _TO_SERIES


def _first_times(*groups: Instants) -> np.ndarray:
    """For each recording, the earliest of all these points."""
    numbers = [
        np.zeros(1, int) if points.recordings is None else points.recordings[points.openings] for points in groups
    ]
    firsts = np.full(1 + max(own[-1] for own in numbers), np.inf)
    for own, points in zip(numbers, groups):
        firsts[own] = np.minimum(firsts[own], points.times[points.openings])
    return firsts


class _Boxed:
    """Times, each with the number of its smallest box."""

    def __init__(self, points: Instants, origins: np.ndarray, width: float) -> None:
        self.times = points.times
        self.shares = (points.times - points.own(origins)) / width
        self.numbers = (self.shares * 2.0**_DEPTH).astype(np.int64)
        if points.recordings is not None:
            self.numbers += points.recordings.astype(np.int64) << _DEPTH

    def within(self, boxes: np.ndarray, level: int) -> tuple[np.ndarray, np.ndarray]:
        """The position of the first point in each box, and the number of its points."""
        starts = np.searchsorted(self.numbers, boxes << (_DEPTH - level))
        return starts, np.searchsorted(self.numbers, (boxes + 1) << (_DEPTH - level)) - starts

    def basis(self, positions: np.ndarray, level: int) -> np.ndarray:
        return _basis(2 * (self.shares[positions] * 2.0**level % 1) - 1)


class _Summation:
    """One sum. `run` fills `total`."""

    def __init__(
        self, effect: CurveEffect, kernel: Callable[[np.ndarray], Derivatives], sources: Instants, targets: Instants
    ) -> None:
        self.kernel, self.snapped = kernel, effect.curve.snapped
        origins = _first_times(sources, targets)
        extent = max(np.max(points.times - points.own(origins)) for points in (sources, targets))
        self.width = 2.0 ** math.frexp(extent)[1]
        self.sources = _Boxed(sources, origins, self.width)
        self.targets = _Boxed(targets, origins, self.width)
        #: For each target, how many sources stand before it.
        self.earlier = sources.count_before(targets)
        self.landmarks = effect.curve.landmarks()
        # A peak is measured by its mass, since the height of a pole says nothing.
        delays = self.landmarks[(self.landmarks > 0) & (self.landmarks <= extent)]
        masses = np.abs(kernel(delays)[()]) * delays
        self.floor = effect.negligible * masses.max(initial=0) / self.width
        self.total: Derivatives = {(): np.zeros(len(targets))}

    def run(self, weights: Derivatives) -> Derivatives:
        recordings = np.unique(self.targets.numbers >> _DEPTH)
        waiting = [_BoxPairs(0, recordings, np.zeros_like(recordings))]
        while waiting:
            rest = self._sum_what_can_be(waiting.pop(), weights).halved()
            waiting += [rest.where(slice(k, k + _CHUNK)) for k in range(0, len(rest.boxes), _CHUNK)]
        return self.total

    def _sum_what_can_be(self, pairs: _BoxPairs, weights: Derivatives) -> _BoxPairs:
        """Add the pairs of boxes that are small or smooth, and return the others."""
        _, target_counts = self.targets.within(pairs.boxes, pairs.level)
        _, source_counts = self.sources.within(pairs.boxes - pairs.offsets, pairs.level)
        sizes = target_counts * source_counts
        is_large = (sizes > _FEW_PAIRS) & (pairs.level < _DEPTH)
        self._add_pair_by_pair(pairs.where((sizes > 0) & ~is_large), weights)
        large = pairs.where(is_large)
        is_smooth, vanishes = self._judged(large)
        self._add_through_nodes(large.where(is_smooth & ~vanishes), weights)
        return large.where(~is_smooth)

    def _add(self, key: tuple[str, ...], targets: np.ndarray, values: np.ndarray) -> None:
        if key not in self.total:
            self.total[key] = np.zeros(len(self.targets.times))
        np.add.at(self.total[key], targets, values)

    def _add_pair_by_pair(self, pairs: _BoxPairs, weights: Derivatives) -> None:
        for targets, sources in self._event_pairs(pairs):
            later, earlier = self.targets.times[targets], self.sources.times[sources]
            values = self.kernel(self.snapped(later - earlier, _ROUNDING * (np.abs(later) + np.abs(earlier))))
            for key, terms in product(values, {key: weight[sources] for key, weight in weights.items()}).items():
                self._add(key, targets, terms)

    def _event_pairs(self, pairs: _BoxPairs) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """In chunks, the position of each target with that of each strictly earlier source."""
        target_starts, target_counts = self.targets.within(pairs.boxes, pairs.level)
        source_starts, source_counts = self.sources.within(pairs.boxes - pairs.offsets, pairs.level)
        targets = _ranges(target_starts, target_counts)
        starts = np.repeat(source_starts, target_counts)
        counts = np.clip(self.earlier[targets] - starts, 0, np.repeat(source_counts, target_counts))
        cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _CHUNK)) + 1
        for rows in np.split(np.arange(len(targets)), cuts):
            if counts[rows].any():
                yield np.repeat(targets[rows], counts[rows]), _ranges(starts[rows], counts[rows])

    def _between_nodes(self, offsets: np.ndarray, level: int) -> Derivatives:
        """The kernel by offset, node of the targets and node of the sources."""
        in_boxes = offsets[:, None, None] + (_NODES[:, None] - _NODES) / 2
        return self.kernel(in_boxes * self.width / 2**level)

    def _judged(self, pairs: _BoxPairs) -> tuple[np.ndarray, np.ndarray]:
        """For each pair of boxes, whether the kernel is a polynomial between them, and whether it is negligible."""
        is_smooth, vanishes = np.zeros((2, len(pairs.boxes)), bool)
        is_apart = pairs.offsets > 0
        if is_apart.any():
            offsets, rows = np.unique(pairs.offsets[is_apart], return_inverse=True)
            errors, peaks = self._errors_and_peaks(offsets, pairs.level)
            is_smooth[is_apart] = (errors <= _TOLERANCE * peaks + self.floor)[rows]
            vanishes[is_apart] = (peaks <= self.floor)[rows]
        return is_smooth, vanishes

    def _errors_and_peaks(self, offsets: np.ndarray, level: int) -> tuple[np.ndarray, np.ndarray]:
        """For each offset, the greatest error of the polynomial and the greatest size of the kernel."""
        box_width = self.width / 2**level
        starts = np.searchsorted(self.landmarks, (offsets - 1) * box_width)
        counts = np.searchsorted(self.landmarks, (offsets + 1) * box_width) - starts
        every = np.arange(len(offsets))
        rows = np.append(np.repeat(every, counts), np.repeat(every, len(_PROBES)))
        probes = (offsets[:, None] + _PROBES) * box_width
        delays = np.append(self.landmarks[_ranges(starts, counts)], probes)
        # A target at the place x in its box, and a source at -x in its own, are offset + x boxes apart.
        places = delays / box_width - offsets[rows]
        matrices = self._between_nodes(offsets, level)[()]
        polynomial = np.einsum("ni,nij,nj->n", _basis(places), matrices[rows], _basis(-places))
        exact = self.kernel(delays)[()]
        errors, peaks = np.zeros((2, len(offsets)))
        np.maximum.at(errors, rows, np.abs(polynomial - exact))
        np.maximum.at(peaks, rows, np.abs(exact))
        return errors, peaks

    def _add_through_nodes(self, pairs: _BoxPairs, weights: Derivatives) -> None:
        if not len(pairs.boxes):
            return
        source_boxes, source_rows = np.unique(pairs.boxes - pairs.offsets, return_inverse=True)
        starts, counts = self.sources.within(source_boxes, pairs.level)
        sources = _ranges(starts, counts)
        basis = self.sources.basis(sources, pairs.level)
        firsts = np.cumsum(counts) - counts
        at_sources = {key: np.add.reduceat(basis * weight[sources, None], firsts) for key, weight in weights.items()}

        target_boxes, target_rows = np.unique(pairs.boxes, return_inverse=True)
        offsets, offset_rows = np.unique(pairs.offsets, return_inverse=True)
        matrices = self._between_nodes(offsets, pairs.level)
        at_targets: Derivatives = {}
        for k in range(len(offsets)):
            chosen = offset_rows == k
            for own, node_weights in at_sources.items():
                for key, matrix in factors_of(own, matrices):
                    if key not in at_targets:
                        at_targets[key] = np.zeros((len(target_boxes), _SIZE))
                    at_targets[key][target_rows[chosen]] += node_weights[source_rows[chosen]] @ matrix[k].T

        starts, counts = self.targets.within(target_boxes, pairs.level)
        targets = _ranges(starts, counts)
        basis = self.targets.basis(targets, pairs.level)
        for key, at_nodes in at_targets.items():
            self._add(key, targets, np.einsum("ni,ni->n", basis, np.repeat(at_nodes, counts, axis=0)))


@dataclass(frozen=True)
class CurveEffect:
    """A kernel of any shape. Its mesh must reach `REACH` times as far as the longest delay."""

    curve: MeshedCurve
    #: Values below this share of the kernel's mean size may be left out.
    negligible: float

    #: The first box is up to twice as wide as the events' span.
    REACH = 2

    @property
    def doubt(self) -> float:
        return self.curve.doubt

    def sums(self, sources: Instants, weights: Derivatives, targets: Instants) -> Derivatives:
        return _Summation(self, self.curve.function, sources, targets).run(weights)

    def integrated_sums(self, sources: Instants, weights: np.ndarray, targets: Instants) -> np.ndarray:
        return _Summation(self, self.curve.integral, sources, targets).run({(): weights})[()]

    def total(self, ages: np.ndarray, weights: Derivatives) -> Derivatives:
        integrals = self.curve.integral(ages)
        total: Derivatives = {}
        for own, weight in weights.items():
            for key, integral in factors_of(own, integrals):
                add_to(total, key, integral @ weight)
        return total
