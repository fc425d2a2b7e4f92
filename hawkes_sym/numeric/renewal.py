"""The renewal equation F = g * (source + F), solved by collocation on a mesh that adapts as it marches.

Dirac masses in the source are carried exactly, and the mesh has an edge wherever a jump or a kink
of the kernel lands. Panels grow geometrically, so a heavy tail costs a few dozen of them.
"""

from __future__ import annotations

import bisect
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from hawkes_sym.model.panels import NODES, SIZE, TO_SERIES, WEIGHTS, Panels, basis, fit, roughness
from hawkes_sym.model.profiles import Curve, Edges, Gamma, geometric_mesh

MAX_PANELS = 3000
_MAX_KNOTS = 600


class Resolution(NamedTuple):
    #: The error allowed in a panel, relative to the function's size there.
    tolerance: float
    #: The error that is let through anyway, as a share of the whole integral.
    floor: float


@dataclass
class Signal:
    """A vector function of time: a piecewise polynomial, and Dirac masses."""

    smooth: Panels
    atoms: dict[float, np.ndarray] = field(default_factory=dict)
    #: Points where the polynomial part is not smooth, with the lowest derivative that may jump.
    knots: dict[float, int] = field(default_factory=dict)


class KernelMatrix:
    """g(t), as a sum of a few functions of time, each times a matrix."""

    def __init__(self, edges: Edges, resolution: Resolution) -> None:
        self.dim, self.resolution = edges.dim, resolution
        first, inverse = edges.distinct
        profiles = [(edges.profiles[edges.kind[e]], edges.rate[e]) for e in first]
        self.knots: dict[float, int] = {}
        for profile, rate in profiles:
            for position, order in profile.knots:
                self.knots[position / rate] = min(order, self.knots.get(position / rate, order))
        marks = [mark / rate for profile, rate in profiles for mark in profile.landmarks] or [1.0]
        self.scale, self.extent = min(marks), max([*marks, *self.knots])
        #: Whether the kernel may have bumps, which a panel could step over.
        self.is_bumpy = any(isinstance(profile, Curve) for profile in edges.profiles)

        def sample(t: np.ndarray) -> np.ndarray:
            scaled = np.outer(t, edges.rate[first])
            values = edges.per_edge("__call__", np.tile(first, len(t)), scaled.ravel())
            return values.reshape(scaled.shape) * edges.rate[first]

        mesh = [0, *self.knots, *marks * self.is_bumpy, *geometric_mesh(self.scale, 1e17 * self.extent, 3)]
        shapes = (
            fit(sample, mesh, resolution.tolerance / 10, resolution.floor)
            if profiles
            else Panels(np.array([0, 1.0]), np.zeros((1, SIZE, 1)))
        )
        last = np.flatnonzero(shapes.series.any(axis=(1, 2))).max(initial=0) + 1
        self.shapes = Panels(shapes.edges[: last + 1], shapes.series[:last])
        self._links = (edges.receiver, edges.source, edges.weight, inverse)
        self._mixing = None
        if len(first) > 24 and edges.profiles == (Gamma(1),):
            self._compress()
        self._matrices: dict[bool, scipy.sparse.csr_array | np.ndarray] = {}

    def _compress(self) -> None:
        """Replace many exponentials by the few functions that span them."""
        series = self.shapes.series
        scaled = series / np.maximum(np.abs(series).max(axis=(1, 2), keepdims=True), 1e-300)
        scaled = scaled[np.abs(series).max(axis=(1, 2)) * self.shapes.widths > self.resolution.floor]
        rows = scaled.reshape(-1, series.shape[2])
        if min(rows.shape) > 400:  # a few random mixtures of the rows span them as well, and cost less
            rows = np.random.default_rng(0).standard_normal((120, len(rows))) @ rows
        _, values, vectors = np.linalg.svd(rows, full_matrices=False)
        self._mixing = vectors[values > values[0] * max(1e-15, self.resolution.tolerance * 1e-3)]
        self.shapes = Panels(self.shapes.edges, series @ self._mixing.T)

    @cached_property
    def cumulative(self) -> Panels:
        """The integral of each function of time from 0, constant after the mesh."""
        shapes = self.shapes
        areas = np.cumsum(shapes.widths[:, None] * shapes.series[:, 0], axis=0)
        integral = np.polynomial.legendre.legint(np.eye(SIZE), lbnd=-1)[:SIZE] / 2
        series = np.concatenate(
            [shapes.widths[:, None, None] * (integral @ shapes.series), 0 * shapes.series[:1]]
        )
        series[1:, 0] += areas
        return Panels(np.append(shapes.edges, 1e30 * shapes.edges[-1]), series)

    def matrix(self, upward: bool) -> scipy.sparse.csr_array | np.ndarray:
        """The matrices side by side. `upward` goes from a child's type to its parent's."""
        if upward not in self._matrices:
            receiver, source, weight, shape = self._links
            row, column = (source, receiver) if upward else (receiver, source)
            count = self.shapes.series.shape[2]
            if self._mixing is not None:
                weight = (self._mixing[:, shape] * weight).ravel()
                shape, row, column = (
                    np.repeat(np.arange(count), len(row)),
                    np.tile(row, count),
                    np.tile(column, count),
                )
            wide = scipy.sparse.csr_array(
                (weight, (row, shape * self.dim + column)), (self.dim, count * self.dim)
            )
            self._matrices[upward] = (
                wide.toarray() if wide.nnz > 0.1 * count * self.dim**2 or self.dim < 40 else wide
            )
        return self._matrices[upward]

    def echoes(self, source: Signal, end: float) -> dict[float, int]:
        """Where the response to `source` is not smooth. Each convolution smooths by one derivative."""
        found: dict[float, int] = {}
        latest = source.knots | dict.fromkeys(source.atoms, -1)
        while latest:
            following: dict[float, int] = {}
            for position, order in sorted(latest.items(), key=lambda knot: knot[1]):
                for delay, jump in self.knots.items():
                    x, smoothness = position + delay, order + jump + 1
                    if (
                        x < end
                        and smoothness < found.get(x, SIZE - 4)
                        and (order < 0 or len(found) < _MAX_KNOTS)
                    ):
                        found[x] = following[x] = smoothness
            latest = following
        return found


def _moments(shapes: Panels, edges: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The convolution at each time of each function in `shapes` with each basis polynomial on `edges`."""
    cuts = shapes.edges[: np.searchsorted(shapes.edges, times[-1] - edges[0]) + 1]
    column = times[:, None]
    # A cut is exact either as a lag or as a position. Both are kept, since far out one loses the other.
    lags = np.hstack([np.broadcast_to(cuts, (len(times), len(cuts))), column - edges[-2::-1]])
    places = np.hstack([column - cuts, np.broadcast_to(edges[-2::-1], (len(times), len(edges) - 1))])
    order = np.lexsort((-places, lags))
    lags, places = np.take_along_axis(lags, order, 1), np.take_along_axis(places, order, 1)
    widths = np.where(lags[:, 1:] < np.abs(places[:, 1:]), np.diff(lags), -np.diff(places))
    row, k = np.nonzero((widths > 0) & (places[:, 1:] >= edges[0]) & (lags[:, :-1] < cuts[-1]))
    steps = widths[row, k, None] * NODES
    positions = places[row, k, None] - steps
    panel = np.clip(np.searchsorted(edges, positions[:, SIZE // 2], side="right") - 1, 0, len(edges) - 2)
    fractions = np.clip((positions - edges[panel, None]) / np.diff(edges)[panel, None], 0, 1)
    weighted = shapes.sample(lags[row, k, None] + steps) * (widths[row, k, None] * WEIGHTS)[..., None]
    pieces = weighted.transpose(0, 2, 1) @ basis(fractions)
    result = np.zeros((len(times), len(edges) - 1, *pieces.shape[1:]))
    if len(row):
        starts = np.flatnonzero(np.diff(row * len(edges) + panel, prepend=-1))
        np.add.at(result, (row[starts], panel[starts]), np.add.reduceat(pieces, starts))
    return result.transpose(0, 2, 1, 3)


class March:
    """One solve. The kernel acts on earlier values of the coordinate, which may be time run backwards."""

    def __init__(self, kernel: KernelMatrix, source: Signal, upward: bool) -> None:
        self.kernel, self.source, self.matrix = kernel, source, kernel.matrix(upward)
        self.edges = [min([source.smooth.edges[0], *source.atoms])]
        self.response: list[np.ndarray] = []
        self._total = np.empty((0, kernel.dim))
        self._area = np.zeros(kernel.dim)
        self.mass = source.smooth.mass().max() + sum(np.abs(atom).max() for atom in source.atoms.values())
        #: Whether some panel had to be accepted with too large an error.
        self.is_rough = False

    def _apply(self, values: np.ndarray) -> np.ndarray:
        return (self.matrix @ values.reshape(len(values), -1).T).T

    def _known(self, shapes: Panels, edges: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What earlier panels and the atoms give at `times`, and the weights of the last panel's series."""
        moments = _moments(shapes, edges, times)
        values = moments[:, :, :-1].reshape(*moments.shape[:2], len(self._total)) @ self._total
        for position, atom in self.source.atoms.items():
            if position <= edges[-2]:
                values += shapes(times - position)[:, :, None] * atom
        return values, moments[:, :, -1]

    def _panel(self, end: float) -> tuple[np.ndarray, np.ndarray, float]:
        """The series of the response and of the source on the next panel, and its error over that allowed."""
        edges, width = np.array([*self.edges, end]), end - self.edges[-1]
        times = edges[-2] + width * NODES
        driving = TO_SERIES @ self.source.smooth.sample(times[None])[0]
        history, local = self._known(self.kernel.shapes, edges, times)
        values = self._solve(local @ TO_SERIES, self._apply(history + local @ driving))
        series, size = TO_SERIES @ values, np.abs(values).max(axis=0)
        tolerance, floor = self.kernel.resolution
        size = size + 1e-4 * size.max() + 1e-6 * np.abs(driving).max()
        excess = (roughness(series) / (tolerance * size + floor * self.mass / width + 1e-300)).max()
        if self.kernel.is_bumpy and excess <= 1:
            # The response's integral is known another way, which exposes a bump between the nodes.
            history, local = self._known(self.kernel.cumulative, edges, edges[-1:])
            area = self._apply(history + local @ (driving + series))[0]
            missed = np.abs(area - self._area - width * series[0]).max()
            if missed > 30 * max(tolerance, 1e-11) * (self.mass + np.abs(area).max()):
                excess = 1e3
        return series, driving, excess if np.isfinite(excess) else 1e9

    def _solve(self, local: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The values at the nodes, which feed back on themselves through `local`."""
        dim, size = self.kernel.dim, known.size
        if isinstance(self.matrix, np.ndarray) and dim < 40:
            feedback = np.einsum("prn,irj->pinj", local, self.matrix.reshape(dim, -1, dim))
            return np.linalg.solve(np.eye(size) - feedback.reshape(size, size), known.ravel()).reshape(
                known.shape
            )
        operator = scipy.sparse.linalg.LinearOperator(
            (size, size), lambda x: x - self._apply(local @ x.reshape(known.shape)).ravel(), dtype=float
        )
        scale = np.abs(known).max() or 1.0
        values, failed = scipy.sparse.linalg.gmres(
            operator, known.ravel() / scale, rtol=1e-13, restart=60, maxiter=3
        )
        return values.reshape(known.shape) * (np.nan if failed else scale)

    def run(self, end: float, until_negligible: bool = False) -> Signal:
        """March to `end`; or past it, until the tail's square no longer matters beside the values so far."""
        kernel = self.kernel
        last = 1e14 * max(kernel.extent, end) if until_negligible else end
        knots = kernel.echoes(self.source, last)
        cuts = sorted({*knots, *self.source.smooth.edges.tolist(), *self.source.atoms, last})
        width = max(kernel.scale, 1e-3 * -self.edges[0])
        sizes: list[float] = []
        while (start := self.edges[-1]) < last or not self.response:
            least = max(1e-13 * abs(start), 1e-30 * kernel.scale)
            cut = cuts[min(bisect.bisect_right(cuts, start + 0.01 * least), len(cuts) - 1)]
            stop = max(cut, start + least) if start + 1.2 * width >= cut else start + width
            series, driving, excess = self._panel(stop)
            if excess > 1 and stop - start > 4 * least and len(sizes) < MAX_PANELS:
                width = (stop - start) * np.clip(0.8 * excess ** (-1 / 8), 0.2, 0.6)
                continue
            self.is_rough |= len(sizes) >= MAX_PANELS and excess > 1
            grown = (stop - start) * min(3, 0.9 * max(excess, 1e-9) ** (-1 / 8))
            width = max(grown, width * (stop == cut), 2 * (stop - start) * (len(sizes) >= MAX_PANELS))
            self.edges.append(stop)
            self.response.append(series)
            self._total = np.concatenate([self._total, series + driving])
            self._area += (stop - start) * series[0]
            sizes.append(np.abs(series).sum(axis=0).max())
            if until_negligible and self._is_spent(sizes, end):
                break
        return Signal(Panels(np.array(self.edges), np.array(self.response)), {}, knots)

    def _is_spent(self, sizes: list[float], needed: float) -> bool:
        here, horizon = self.edges[-1], needed + self.kernel.extent
        if here < 3 * horizon:
            return False
        recent = max(sizes[max(0, bisect.bisect(self.edges, here / 2) - 1) :])
        near = max(sizes[max(0, bisect.bisect(self.edges, horizon / 2) - 1) :])
        return bool(recent**2 * here <= 1e-3 * self.kernel.resolution.tolerance * near * self.mass)
