"""From one point of the profile likelihood to the nearest peak, by Newton's method in a trust region."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hawkes_sym.inference.likelihood.guesses import Scale
from hawkes_sym.inference.likelihood.profile import ProfileLikelihood, ProfilePoint
from hawkes_sym.inference.likelihood.steps import bounded_step, predicted_gain

#: The half-width of the trust region in the coordinates: at first, at most, and where the climb gives up.
_FIRST_RADIUS, _WIDEST, _NARROWEST = 1.0, 2.0, 1e-9
#: A step that promises less than this is the last.
_LAST_GAIN = 1e-6
#: A climb takes about ten steps, and one along a flat ridge several dozen.
_MOST_STEPS = 150
#: A direction is given at least this curvature, so that a flat one has a step too.
_LEAST_CURVATURE = 1e-7
#: A parameter is next to values for which the model is not valid if a step this long in its coordinate reaches them.
_NEAR_INVALID = 1e-4


class Peak(NamedTuple):
    """Where a climb ended."""

    point: ProfilePoint
    is_settled: bool = True
    #: The parameters that stopped next to values for which the model is not valid.
    blocked: frozenset[str] = frozenset()


class Climber:
    """Climbs in some of the parameters. Each has a coordinate x, as its `Scale` says."""

    def __init__(self, profile: ProfileLikelihood, scales: Mapping[str, Scale], names: Sequence[str]) -> None:
        self.profile, self.names = profile, names
        self.origins, self.units, self.low, self.high = np.array([scales[name] for name in names]).reshape(-1, 4).T

    def _coordinates(self, values: np.ndarray) -> np.ndarray:
        return np.arcsinh((values - self.origins) / self.units)

    def _moved(self, others: Mapping[str, float], x: np.ndarray) -> dict[str, float]:
        """The values at some coordinates. One that is on a bound is exactly there."""
        values = self.origins + self.units * np.sinh(x)
        for bound in (self.low, self.high):
            values = np.where(np.abs(x - self._coordinates(bound)) < _NARROWEST, bound, values)
        return {**others, **dict(zip(self.names, values.tolist()))}

    def _slopes(self, point: ProfilePoint, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient by the coordinates, and their curvature with every eigenvalue made positive."""
        gradient, curvature = self.profile.slopes(point, self.names)
        stretch = self.units * np.cosh(x)
        curvature = curvature * np.outer(stretch, stretch) - np.diag(gradient * self.units * np.sinh(x))
        gradient = gradient * stretch
        # A coordinate that presses against its bound stays there, and must not bend the steps of the others.
        is_pressed = np.where(gradient > 0, self._coordinates(self.high) - x, x - self._coordinates(self.low)) <= 0
        curvature[is_pressed] = curvature[:, is_pressed] = 0
        sizes, directions = np.linalg.eigh(curvature)
        return gradient, directions * np.maximum(np.abs(sizes), _LEAST_CURVATURE) @ directions.T

    def climb(self, others: Mapping[str, float], barrier: float) -> Peak:
        point = self.profile.at(others, barrier, self.names)
        if not self.names or not np.isfinite(point.value):
            return Peak(point)
        radius = _FIRST_RADIUS
        is_blocked = np.zeros(len(self.names), bool)
        for _ in range(_MOST_STEPS):
            x = self._coordinates(np.array([point.others[name] for name in self.names]))
            gradient, curvature = self._slopes(point, x)
            reach = np.where(is_blocked, 0, radius)
            low, high = (np.clip(self._coordinates(bound) - x, -reach, reach) for bound in (self.low, self.high))
            step = bounded_step(gradient, curvature, low, high)
            promised = predicted_gain(gradient, curvature, step)
            trial = self.profile.at(self._moved(point.others, x + step), barrier, self.names)
            gain = trial.value - point.value

            length = np.abs(step).max()
            if not np.isfinite(gain) and length < _NEAR_INVALID:
                newly_blocked = self._blocked(point.others, x, step, barrier) & ~is_blocked
                if newly_blocked.any():
                    is_blocked |= newly_blocked
                    radius = _FIRST_RADIUS
                    continue
            is_last = promised < _LAST_GAIN and (np.isfinite(gain) or length < _NEAR_INVALID)
            if gain > 0 or (is_last and gain > -_LAST_GAIN):
                point = trial
            if is_last or radius < _NARROWEST:
                return Peak(point, True, frozenset(np.array(self.names)[is_blocked].tolist()))
            # The usual rule: narrow the region after a poor prediction, and widen it after a good one.
            if not gain > promised / 4:
                radius = length / 4
            elif gain > promised * 3 / 4:
                radius = min(max(radius, 2 * length), _WIDEST)
        return Peak(point, is_settled=False)

    def _blocked(self, others: Mapping[str, float], x: np.ndarray, step: np.ndarray, barrier: float) -> np.ndarray:
        """For each parameter, whether a short step of its own, the way that it wants to go, makes the model invalid."""
        lowest, highest = self._coordinates(self.low), self._coordinates(self.high)
        moves = np.clip(x + np.diag(np.sign(step) * _NEAR_INVALID), lowest, highest)
        return np.array([not np.isfinite(self.profile.at(self._moved(others, own), barrier).value) for own in moves])
