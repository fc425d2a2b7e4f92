"""Weighted least squares over the parameters of a model, inside the region where the model is valid.

The search is SciPy's trust-region reflective method, with a Jacobian by forward differences. It steps back from any
point at which the residuals are not numbers, which is how an invalid or unstable model shows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from hawkes_sym.errors import HawkesError
from hawkes_sym.hawkes import Hawkes
from hawkes_sym.inference.fitting.advice import USE_LIKELIHOOD
from hawkes_sym.inference.fitting.predictions import Prediction

#: The step of a difference, in the coordinates.
_STEP = 1e-6
#: A parameter's unit is this share of its starting value, so that the search begins in the logarithmic range.
_UNIT_SHARE = 0.1
#: The bounds of a coordinate. The first keeps a positive parameter off 0. The second is 10^10 times the unit, or so.
_LOWEST, _HIGHEST = 1e-9, 25.0
#: A search that has not settled after this many evaluations, those of the Jacobian apart, is given up.
_MAX_STEPS = 150
#: A coordinate is at a boundary if it is this near its lower bound or an invalid model, or this near its upper bound.
_NEAR_INVALID, _NEAR_HIGHEST = 1e-3, 0.05
#: A search starts at least this far inside the limits of a time scale, since its steps shrink next to a bound.
_INSIDE_LIMITS = 0.1


class Coordinates:
    """A parameter is unit * sinh(x): logarithmic for large values, yet able to reach 0, or cross it if real."""

    def __init__(self, model: Hawkes, start: np.ndarray, limits: tuple[np.ndarray, np.ndarray]) -> None:
        least, greatest = limits
        start = np.clip(start, least * (1 + _INSIDE_LIMITS), greatest * (1 - _INSIDE_LIMITS))
        self.units = _UNIT_SHARE * np.where(start == 0, 1, np.abs(start))
        by_sign = [_LOWEST if symbol.is_nonnegative else -_HIGHEST for symbol in model.parameters]
        self.lowest = np.maximum(by_sign, np.arcsinh(least / self.units))
        self.highest = np.minimum(_HIGHEST, np.arcsinh(greatest / self.units))
        self.start = np.maximum(np.arcsinh(start / self.units), self.lowest + _STEP)

    def values(self, point: np.ndarray) -> np.ndarray:
        """The parameters at a point."""
        return self.units * np.sinh(point)

    def slopes(self, point: np.ndarray) -> np.ndarray:
        """The derivative of each parameter by its coordinate."""
        return self.units * np.cosh(point)

    def sizes(self, point: np.ndarray) -> np.ndarray:
        """A large change for each parameter: about its value, or its starting value if it has fallen below that."""
        return np.maximum(self.slopes(point), self.units / _UNIT_SHARE)


@dataclass(frozen=True)
class Solution:
    """Where a search ended."""

    coordinates: Coordinates
    point: np.ndarray
    #: The sum of the squared weighted residuals.
    misfit: float
    #: Predicted less measured, before weighting.
    residuals: np.ndarray
    #: Of the statistics, before weighting, by the coordinates.
    jacobian: np.ndarray
    is_converged: bool

    @property
    def values(self) -> np.ndarray:
        return self.coordinates.values(self.point)

    @property
    def is_lowest(self) -> np.ndarray:
        """For each parameter, whether it is at its lower bound."""
        return self.point < self.coordinates.lowest + _NEAR_INVALID

    @property
    def is_highest(self) -> np.ndarray:
        """For each parameter, whether it is at its upper bound."""
        return self.point > self.coordinates.highest - _NEAR_HIGHEST

    def require_converged(self) -> None:
        if not self.is_converged:
            raise HawkesError(
                "the search did not settle, so there is no fit by cumulants; give starting values or a simpler model, "
                f"or, {USE_LIKELIHOOD}"
            )


@dataclass(frozen=True)
class Search:
    """Looks for the values at which the predicted statistics come nearest to the measured ones."""

    predict: Prediction
    measured: np.ndarray

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """Predicted less measured. They are NaN where the model is not valid."""
        try:
            with np.errstate(all="ignore"):
                return self.predict(values) - self.measured
        except (HawkesError, np.linalg.LinAlgError):
            return np.full(len(self.measured), np.nan)

    def run(self, coordinates: Coordinates, point: np.ndarray, weights: np.ndarray, tolerance: float) -> Solution:
        """Search from a point, until a step gains less than the share `tolerance` of the misfit.

        `weights` is a matrix, or the diagonal of one, that multiplies the residuals.
        """
        objective = _Objective(self, coordinates, weights)
        # The search counts from its first point, so that its first step has a length of 1.
        found = scipy.optimize.least_squares(
            lambda x: objective.residuals(point + x),
            np.zeros(len(point)),
            lambda x: objective.jacobian(point + x),
            bounds=(coordinates.lowest - point, coordinates.highest - point),
            ftol=tolerance,
            xtol=1e-9,
            gtol=1e-7,
            max_nfev=_MAX_STEPS,
        )
        end = point + found.x
        residuals = objective.unweighted(end)
        return Solution(coordinates, end, 2 * found.cost, residuals, objective.last_jacobian, found.status > 0)

    def at_boundary(self, solution: Solution) -> np.ndarray:
        """For each parameter, whether it is 0, has run away, or is next to values for which the model is not valid."""
        point, coordinates = solution.point, solution.coordinates
        found = solution.is_lowest | solution.is_highest
        for k in np.flatnonzero(~found):
            step = _NEAR_INVALID * np.eye(len(point))[k]
            neighbours = (coordinates.values(point - step), coordinates.values(point + step))
            found[k] = not all(np.isfinite(self.residuals(values)).all() for values in neighbours)
        return found


class _Objective:
    """The weighted residuals and their Jacobian, as functions of the coordinates."""

    def __init__(self, search: Search, coordinates: Coordinates, weights: np.ndarray) -> None:
        self.search = search
        self.coordinates = coordinates
        self.weights = weights
        #: Before weighting, at the last point that was accepted.
        self.last_jacobian = np.zeros(0)
        self._last_residuals: dict[bytes, np.ndarray] = {}

    def residuals(self, point: np.ndarray) -> np.ndarray:
        return self._weighted(self.unweighted(point))

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        self.last_jacobian = np.transpose([self._slope(point, direction) for direction in np.eye(len(point))])
        return self._weighted(self.last_jacobian)

    def _weighted(self, array: np.ndarray) -> np.ndarray:
        if self.weights.ndim == 2:
            return self.weights @ array
        return (self.weights * array.T).T

    def unweighted(self, point: np.ndarray) -> np.ndarray:
        """The last result is kept, since every difference of the Jacobian starts from it."""
        key = point.tobytes()
        if key not in self._last_residuals:
            self._last_residuals = {key: self.search.residuals(self.coordinates.values(point))}
        return self._last_residuals[key]

    def _slope(self, point: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """A forward difference; or a backward one if the model is not valid ahead; or 0 if it is on neither side."""
        for step in (_STEP, -_STEP):
            moved = self.search.residuals(self.coordinates.values(point + step * direction))
            if np.isfinite(moved).all():
                return (moved - self.unweighted(point)) / step
        return np.zeros(len(self.search.measured))
