"""Piecewise polynomials in floating point: a Legendre series on each panel of a mesh."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.polynomial import legendre

#: Coefficients, and Gauss nodes, in each panel.
SIZE = 10
#: A pole at 0 is followed to this distance.
SHORTEST_PANEL = 1e-200
_nodes, _weights = legendre.leggauss(SIZE)
#: The Gauss rule on [0, 1].
NODES, WEIGHTS = (_nodes + 1) / 2, _weights / 2
#: Takes values at the nodes to Legendre coefficients.
TO_SERIES = np.linalg.inv(legendre.legvander(_nodes, SIZE - 1))
_DEGREES = np.arange(SIZE)
_FROM_POWERS = np.array([np.pad(legendre.leg2poly(np.eye(k + 1)[k]), (0, SIZE - 1 - k)) for k in range(SIZE)]).T


def basis(fractions: np.ndarray) -> np.ndarray:
    """The Legendre polynomials, along a new last axis, at fractions of the way through a panel."""
    powers = np.empty((SIZE, fractions.size))
    powers[0], powers[1] = 1, 2 * fractions.ravel() - 1
    for k in range(2, SIZE):
        np.multiply(powers[k - 1], powers[1], out=powers[k])
    return (powers.T @ _FROM_POWERS).reshape(*fractions.shape, SIZE)


def roughness(series: np.ndarray) -> np.ndarray:
    """The size of the last two coefficients, which estimates the error of a panel."""
    return np.abs(series[..., -2:, :]).sum(axis=-2)


@dataclass(frozen=True)
class Panels:
    """A vector function of one variable, zero outside its mesh."""

    edges: np.ndarray
    #: Indexed by panel, degree and component.
    series: np.ndarray
    #: Whether fitting it ran out of room before reaching its tolerance.
    is_rough: bool = False

    @cached_property
    def widths(self) -> np.ndarray:
        return self.edges[1:] - self.edges[:-1]

    def sample(self, points: np.ndarray) -> np.ndarray:
        """Values at rows of points, where each row lies within one panel or outside the mesh."""
        found = np.searchsorted(self.edges, points[:, points.shape[1] // 2], side="right") - 1
        panel = np.maximum(np.minimum(found, len(self.widths) - 1), 0)
        # Outside the mesh the fraction is set to 0, where the series is finite, and the value dropped.
        inside = found == panel
        fractions = np.subtract(points.T, self.edges[panel], order="C") * (inside / self.widths[panel])
        if self.series.shape[2] > 1:
            return basis(fractions.T) @ (self.series[panel] * inside[:, None, None])
        # One component does not repay the table of polynomials, so it goes by Horner's rule.
        x, coefficients = 2 * fractions - 1, _FROM_POWERS @ self.series[panel, :, 0].T * inside
        values = np.zeros(x.shape)
        for coefficient in coefficients[::-1]:
            values *= x
            values += coefficient
        return values.T[..., None]

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return self.sample(points[:, None])[:, 0]

    def at(self, point: float) -> np.ndarray:
        """The value at one point, with less overhead."""
        panel = int(self.edges.searchsorted(point, "right")) - 1
        if not 0 <= panel < len(self.widths):
            return np.zeros(self.series.shape[2])
        x = 2 * (point - self.edges[panel]) / self.widths[panel] - 1
        return x**_DEGREES @ _FROM_POWERS @ self.series[panel]

    def trimmed(self) -> Panels:
        """Without the panels at the end on which it is 0."""
        count = np.flatnonzero(self.series.any(axis=(1, 2))).max(initial=0) + 1
        return Panels(self.edges[: count + 1], self.series[:count], self.is_rough)

    def up_to(self, end: float) -> Panels:
        """The function with its mesh cut at a point."""
        edges = np.append(self.edges[self.edges < end], min(end, self.edges[-1]))
        return Panels(edges, TO_SERIES @ self.sample(edges[:-1, None] + np.diff(edges)[:, None] * NODES))

    def mass(self) -> np.ndarray:
        """The integral of the absolute value."""
        return self.widths @ (WEIGHTS @ np.abs(basis(NODES) @ self.series))

    def fourier(self, omega: np.ndarray) -> np.ndarray:
        """The integral against exp(-i omega t), exact for the polynomials at any frequency."""
        half, degrees = self.widths / 2, _DEGREES
        result = np.empty((len(omega), self.series.shape[2]), complex)
        for k, frequency in enumerate(omega):
            moments = 2 * (-1j) ** degrees * scipy.special.spherical_jn(degrees, abs(frequency) * half[:, None])
            phases = half * np.exp(-1j * abs(frequency) * (self.edges[:-1] + half))
            result[k] = np.einsum("p,pn,pnc->c", phases, moments, self.series)
        return np.where(omega[:, None] < 0, result.conj(), result)


def fit(function: Callable[[np.ndarray], np.ndarray], mesh: Iterable[float], tolerance: float, floor: float) -> Panels:
    """Halve the panels of `mesh` until each is within `tolerance` of the function's size there.

    An error whose integral is below `floor` times that of the component is let through.
    """
    edges = np.unique(np.fromiter(mesh, float))
    left, right = edges[:-1], edges[1:]
    done_left, done_series = [], []
    done_mass, is_rough = 0.0, False
    while len(left):
        width = right - left
        values = function((left[:, None] + width[:, None] * NODES).ravel()).reshape(len(left), SIZE, -1)
        series, size = TO_SERIES @ values, np.abs(values).max(axis=1)
        masses = width[:, None] * (WEIGHTS @ np.abs(values))
        allowed = tolerance * size + floor * (done_mass + masses.sum(axis=0)) / width[:, None]
        distance = np.maximum(np.abs(left), np.abs(right))
        good = (roughness(series) <= allowed).all(axis=1) | (width <= 1e-12 * distance) | (distance < SHORTEST_PANEL)
        if not np.isfinite(values).all() or (not good.all() and (values.size > 2e7 or (~good).sum() > 50_000)):
            is_rough, good[:] = True, True
        done_left.append(left[good])
        done_series.append(series[good])
        done_mass += masses[good].sum(axis=0)
        middle = (left + width / 2)[~good]
        left, right = np.concatenate([left[~good], middle]), np.concatenate([middle, right[~good]])
    starts = np.concatenate(done_left)
    order = np.argsort(starts)
    return Panels(np.append(starts[order], edges[-1]), np.concatenate(done_series)[order], is_rough)
