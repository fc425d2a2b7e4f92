"""Functions of time on the grid, and the kernel matrix that acts on them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from hawkes_sym.kernels.piecewise import SHORTEST_PANEL, SIZE, Panels, fit
from hawkes_sym.kernels.sampled import Curve, Edges, Gamma, geometric_mesh

#: The length of what has no end, such as a window that reaches into the distant past. No mesh comes near it.
ENDLESS = 1e200
_MAX_KNOTS = 200
#: A kernel with more kinks than this, such as a long table, leaves them to the adaptive mesh.
_MAX_KINKS = 12
#: A panel narrower than this share of its place would have few digits left in its width.
CLOSEST_TO_POLE = 1e-11
#: So many panels within that distance are those of a pole, and not of a short window.
_FEWEST_AT_POLE = 4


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

    def scaled(self, factor: float) -> Signal:
        atoms = {x: atom * factor for x, atom in self.atoms.items()}
        return Signal(Panels(self.smooth.edges, self.smooth.series * factor), atoms, self.knots)

    def moved(self, shift: float, sign: int = 1) -> Signal:
        """The signal with x taken to shift + sign * x."""
        smooth = _with_pole_merged(self.smooth, CLOSEST_TO_POLE * abs(shift))
        edges, series = (shift + sign * smooth.edges)[::sign], smooth.series[::sign]
        if sign < 0:
            series = series * (-1.0) ** np.arange(SIZE)[:, None]
        kept = edges[1:] > edges[:-1]
        return Signal(
            Panels(np.append(edges[:-1][kept], edges[-1]), series[kept]) if kept.any() else flat(0, 0 * series[0, 0]),
            {shift + sign * x: atom for x, atom in self.atoms.items()},
            {shift + sign * x: order for x, order in self.knots.items()},
        )


def _with_pole_merged(smooth: Panels, width: float) -> Panels:
    """The panels that close in on a pole at 0 as one of the same area, up to about this width."""
    count = int(np.searchsorted(smooth.edges, width))
    if smooth.edges[0] != 0 or not _FEWEST_AT_POLE <= count < len(smooth.edges):
        return smooth
    mean = smooth.widths[:count] @ smooth.series[:count, 0] / smooth.edges[count]
    series = np.concatenate([flat(1.0, mean).series, smooth.series[count:]])
    return Panels(np.append(0.0, smooth.edges[count:]), series)


def flat(length: float, height: np.ndarray) -> Panels:
    """A constant from 0 to `length`."""
    return Panels(np.array([0.0, length or SHORTEST_PANEL]), np.eye(SIZE)[None, :, :1] * height)


#: The last panel is this many times as long as all before it. It is no higher than the function where it begins, so it
#: can hold the area of any tail that falls as fast as t^-1.001. What a heavier one has beyond that counts as lost.
_HEAVIEST_TAIL = 1e3


def _with_tails(shapes: Panels, areas: np.ndarray, heights: np.ndarray) -> tuple[Panels, float]:
    """The functions with one more panel, which holds the area of their tails, and the share of an area still missing.

    Out there a tail is so low that it matters only where nothing multiplies it, and then only its area does.
    """
    end, masses = shapes.edges[-1], np.maximum(shapes.mass(), 1e-300)
    missing, most = np.nan_to_num(areas - shapes.widths @ shapes.series[:, 0]), _HEAVIEST_TAIL * end * np.abs(heights)
    tails = missing.clip(-most, most)
    lost = float((np.abs(missing - tails) / masses).max())
    if end < 1e12 * shapes.edges[1] or not (np.abs(tails) > 1e-15 * masses).any():
        return shapes, lost
    series = np.concatenate([shapes.series, np.eye(SIZE)[None, :, :1] * tails / (_HEAVIEST_TAIL * end)])
    return Panels(np.append(shapes.edges, (1 + _HEAVIEST_TAIL) * end), series, shapes.is_rough), lost


class KernelMatrix:
    """g(t), as a sum of a few functions of time, each times a matrix."""

    def __init__(self, edges: Edges, resolution: Resolution, horizon: float = np.inf) -> None:
        self.dim, self.resolution = edges.dim, resolution
        first, inverse = edges.distinct
        profiles = [(edges.profiles[edges.kind[e]], edges.rate[e]) for e in first]
        self.knots: dict[float, int] = {}
        for profile, rate in profiles:
            for position, order in profile.knots:
                self.knots[position / rate] = min(order, self.knots.get(position / rate, order))
        marks = [mark / rate for profile, rate in profiles for mark in profile.landmarks] or [1.0]
        self.scale, self.extent = min(marks), max([*marks, *self.knots])
        corners = list(self.knots)
        if sum(self.knots.values()) > _MAX_KINKS:
            self.knots = {position: 0 for position, order in self.knots.items() if not order or position == self.extent}
        #: Whether the kernel may have bumps, which a panel could step over.
        self.is_bumpy = any(isinstance(profile, Curve) for profile in edges.profiles)

        def sample(t: np.ndarray) -> np.ndarray:
            scaled = np.outer(t, edges.rate[first])
            values = edges.per_edge("__call__", np.tile(first, len(t)), scaled.ravel())
            return values.reshape(scaled.shape) * edges.rate[first]

        mesh = [0, *corners, *marks * self.is_bumpy, *geometric_mesh(self.scale, min(horizon, 1e17 * self.extent), 3)]
        shapes = (
            fit(sample, mesh, resolution.tolerance / 10, resolution.floor)
            if profiles
            else Panels(np.array([0, 1.0]), np.zeros((1, SIZE, 1)))
        )
        self.shapes = shapes.trimmed()
        #: The share of a kernel's known integral that the mesh missed, as by stepping over a bump.
        self.lost_mass = 0.0
        if profiles and horizon == np.inf:
            areas = np.array([profile.area for profile, _ in profiles])
            self.shapes, self.lost_mass = _with_tails(self.shapes, areas, sample(self.shapes.edges[-1:])[0])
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
        series = np.concatenate([shapes.widths[:, None, None] * (integral @ shapes.series), 0 * shapes.series[:1]])
        series[1:, 0] += areas
        return Panels(np.append(shapes.edges, ENDLESS), series)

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
            wide = scipy.sparse.csr_array((weight, (row, shape * self.dim + column)), (self.dim, count * self.dim))
            self._matrices[upward] = wide.toarray() if wide.nnz > 0.1 * count * self.dim**2 or self.dim < 40 else wide
        return self._matrices[upward]

    def of_atom(self, atom: np.ndarray, upward: bool) -> Signal:
        """The kernel applied to a Dirac mass at 0."""
        count = self.shapes.series.shape[2]
        columns = self.matrix(upward) @ np.kron(np.eye(count), atom[:, None])
        return Signal(Panels(self.shapes.edges, self.shapes.series @ columns.T), {}, self.knots)

    def echoes(self, source: Signal, end: float) -> dict[float, int]:
        """Where the response to `source` is not smooth. Each convolution smooths by one derivative."""
        found: dict[float, int] = {}
        latest = source.knots
        while latest:
            following: dict[float, int] = {}
            for position, order in sorted(latest.items(), key=lambda knot: knot[1]):
                for delay, jump in self.knots.items():
                    x, smoothness = position + delay, order + jump + 1
                    if x < end and smoothness < found.get(x, SIZE - 4) and len(found) < _MAX_KNOTS:
                        found[x] = following[x] = smoothness
            latest = following
        return found
