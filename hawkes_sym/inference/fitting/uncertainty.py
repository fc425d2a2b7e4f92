"""The errors of a fit, and its test.

The test is Hansen's J test of the misfit, with Hotelling's F law in place of the chi-squared, since the weights are
estimated. A parameter that a bound holds takes up none of the misfit, so it takes no degree of freedom (Cox and Shi
2023, "Simple adaptive size-exact testing for full-vector and subvector inference in moment inequality models").
In a sparse network about half of the absent couplings are held at 0.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy

from hawkes_sym.hawkes import Hawkes, process_of
from hawkes_sym.inference.fitting.search import Solution

#: The data do not see a direction if a large change along it moves the statistics by less than this many standard
#: errors, or by less than this share of the most that any such change does, which differences cannot resolve.
_LEAST_EFFECT, _LEAST_SHARE = 1e-2, 2e-5
#: A parameter is not identified if more than this share of it lies along such directions.
_UNSEEN_SHARE = 0.02
#: The search only nears a bound. It has reached one if the rest of the way moves the statistics by less than this many
#: standard errors.
_REACHED = 0.01


class Uncertainty(NamedTuple):
    """How well the data settle the parameters, and how well the model describes the data."""

    #: Of the parameters. The variance of one that is not identified is infinite.
    covariance: np.ndarray
    p_value: float
    #: For each parameter, whether its lower bound holds it.
    is_held: np.ndarray
    #: For each, by how many standard errors the data would move it down if there were no bounds.
    pressures: np.ndarray

    @property
    def errors(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    @staticmethod
    def of(model: Hawkes, solution: Solution, weights: np.ndarray, blocks: int) -> Uncertainty:
        """For weights that were estimated from this many blocks."""
        coordinates, point = solution.coordinates, solution.point
        is_shape = are_shapes(model)
        jacobian = weights @ solution.jacobian
        rest_of_way = (point - coordinates.lowest) * np.linalg.norm(jacobian, axis=0)
        is_held = solution.is_lowest | (rest_of_way < _REACHED)
        sizes = np.where(is_shape, coordinates.slopes(point), coordinates.sizes(point))
        jacobian = jacobian * sizes / coordinates.slopes(point)

        moves, effects, directions = np.linalg.svd(jacobian)
        effects = np.append(effects, np.zeros(len(directions) - len(effects)))
        least_effect = max(_LEAST_EFFECT, _LEAST_SHARE * effects[0])
        is_seen = effects > least_effect
        spread = directions[is_seen] / effects[is_seen, None] * sizes
        inflation = (blocks - 1) / (blocks - 1 - len(weights) + is_seen.sum())
        covariance = spread.T @ spread * inflation**2
        is_lost = np.linalg.norm(directions[~is_seen], axis=0) > _UNSEEN_SHARE
        is_lost |= is_shape & (solution.is_lowest | solution.is_highest)
        covariance[is_lost, :] = covariance[:, is_lost] = np.nan
        covariance[is_lost, is_lost] = np.inf  # the diagonal only

        # One Gauss-Newton step gives the estimates that no bound holds.
        overshoots = spread.T @ moves[:, : is_seen.sum()].T @ weights @ solution.residuals
        pressures = overshoots / np.sqrt(np.diag(covariance))
        free_effects = np.linalg.svd(jacobian[:, ~is_held], compute_uv=False)
        freedom = len(weights) - int(np.sum(free_effects > least_effect))
        return Uncertainty(covariance, _p_value(solution.misfit, freedom, blocks), is_held, pressures)


def are_shapes(model: Hawkes) -> np.ndarray:
    """For each parameter, whether it sets the shape of a kernel, as a decay does, and not only its size."""
    shapes = {symbol for part in process_of(model).pairs.parts() for symbol in part.shape_symbols}
    return np.array([symbol in shapes for symbol in model.parameters])


def _p_value(misfit: float, freedom: int, blocks: int) -> float:
    if not freedom:
        return math.nan
    f_ratio = misfit * (blocks - freedom) / (freedom * (blocks - 1))
    return float(scipy.special.fdtrc(freedom, blocks - freedom, f_ratio))
