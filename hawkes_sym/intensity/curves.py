"""A function of time with its derivatives in the parameters, and the integrals of both."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from hawkes_sym.intensity.derivatives import Derivatives
from hawkes_sym.scalars.gauss import gauss_rule, legendre_series


@dataclass(frozen=True, eq=False)
class MeshedCurve:
    """A function that is a polynomial, to rounding, on each smooth panel of a mesh."""

    function: Callable[[np.ndarray], Derivatives]
    edges: np.ndarray
    is_smooth: np.ndarray
    #: For each panel, a size that the function may reach there although no node shows it. 0 if none is known.
    unseen: np.ndarray | float
    #: The nodes that it takes to find that polynomial.
    size: int
    #: The sorted times at which it may jump. At each it has the value that follows.
    steps: np.ndarray

    def value(self, times: np.ndarray) -> np.ndarray:
        return self.function(times)[()]

    def snapped(self, times: np.ndarray, rounding: np.ndarray) -> np.ndarray:
        """The times, where each that falls short of a step only by its rounding is put on the step."""
        if not len(self.steps):
            return times
        following = np.append(self.steps, np.inf)[np.searchsorted(self.steps, times)]
        return np.where(following - times <= rounding, following, times)

    def landmarks(self) -> np.ndarray:
        """Sorted times among which every feature of the function shows."""
        nodes, _ = gauss_rule(self.edges, 3)
        return np.union1d(self.edges, nodes)

    @cached_property
    def _antiderivatives(self) -> Derivatives:
        """For each panel, the integral up to it, and the Legendre series of the integral within it."""
        nodes, weights = gauss_rule(self.edges, self.size)
        found: Derivatives = {}
        for key, values in self.function(nodes).items():
            series = legendre.legint(legendre_series(values).T, lbnd=-1) * np.diff(self.edges) / 2
            areas = (values * weights).sum(axis=1)
            found[key] = np.append(0, np.cumsum(areas)), series
        return found

    @cached_property
    def doubt(self) -> float:
        """The share of the integral that may lie on panels which are not smooth, and so may be wrong."""
        nodes, weights = gauss_rule(self.edges, self.size)
        masses = (np.abs(self.value(nodes)) * weights).sum(axis=1)
        rough = np.maximum(masses, self.unseen * np.diff(self.edges))[~self.is_smooth].sum()
        return float(rough / (rough + masses[self.is_smooth].sum())) if rough else 0.0

    def integral(self, times: np.ndarray) -> Derivatives:
        """From the first edge to each of the times, which lie on the mesh."""
        panels = np.clip(np.searchsorted(self.edges, times, "right") - 1, 0, len(self.edges) - 2)
        x = 2 * (times - self.edges[panels]) / np.diff(self.edges)[panels] - 1
        total = {key: before[panels] + series[0, panels] for key, (before, series) in self._antiderivatives.items()}
        previous, polynomial = np.ones(x.shape), x
        for degree in range(1, self.size + 1):
            for key, (_, series) in self._antiderivatives.items():
                total[key] += series[degree].take(panels) * polynomial
            # Bonnet's recursion for the Legendre polynomials.
            previous, polynomial = polynomial, ((2 * degree + 1) * x * polynomial - degree * previous) / (degree + 1)
        return total
