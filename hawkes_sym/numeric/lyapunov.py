"""Covariances of stationary counts from one Lyapunov equation: a shortcut beside the fold, for exponential kernels.

In the state space on the sources' side, the rates are baseline + C x, and x' = A x + B dN. With F = A + B C and the
mean rates in the diagonal matrix L, the covariance P of x solves Lyapunov's equation F P + P F' + B L B' = 0. The
covariance density at a positive lag is then C exp(F lag) (B L + P C'), and counts integrate that twice.
"""

from __future__ import annotations

import numpy as np
import scipy

from hawkes_sym.model.problem import Problem
from hawkes_sym.model.readings import Counted
from hawkes_sym.model.state_space import StateSpace
from hawkes_sym.numeric.estimates import Trial

#: The second level is the first with another unit of time and the states in reverse, so that it rounds differently.
LEVEL_COUNT = 2
_OTHER_UNIT = 0.7310585786300049
#: The error that both levels share, from the rounding of the parameters, for each unit of F's condition number.
_ROUNDING = 4e-16


def after_an_event(closed_loop: np.ndarray, inputs: np.ndarray, outputs: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """B L + P C', which has a column for the type of the earlier event."""
    covariance = scipy.linalg.solve_continuous_lyapunov(closed_loop, -(inputs * rates) @ inputs.T)
    return inputs * rates + covariance @ outputs.T


def ramp_integrals(flow: np.ndarray, initial: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """For each length T, the integral of (T - lag) exp(flow * lag) @ initial over 0 < lag < T.

    Over T^2, it is the corner of the exponential of a block matrix (Van Loan 1978, "Computing integrals involving the
    matrix exponential").
    """
    size, dim = initial.shape
    lengths = lengths[:, None, None]
    scale = np.abs(initial).max() or 1.0
    blocks = np.zeros((len(lengths), size + 2 * dim, size + 2 * dim))
    blocks[:, :size, :size] = lengths * flow
    blocks[:, :size, size:-dim] = initial / scale
    blocks[:, size:-dim, -dim:] = np.eye(dim)
    return scale * lengths**2 * scipy.linalg.expm(blocks)[:, :size, -dim:]


def applies_to(problem: Problem) -> bool:
    """Whether it is the covariance of two counts over one window, for a steady model without marks or waves."""
    process = problem.process
    are_counts = len(problem.leaves) == 2 and all(
        len(leaf) == 1 and type(leaf[0]) is Counted for leaf in problem.leaves
    )
    if not are_counts or any(reading.times != (0, 1) for reading in problem.readings) or problem.fold.is_moment:
        return False
    coupling = process.coupling
    return problem.immigration.is_steady and not process.marks and coupling.is_exponential and not coupling.oscillates


def count_covariance(problem: Problem, space: StateSpace, lengths: np.ndarray, level: int) -> Trial:
    """The covariance over windows of these lengths. `space` holds the kernels in doubles, on the sources' side."""
    process = problem.process
    weights = np.array([reading.weights.floats(process.dim) * float(reading.factor) for reading in problem.readings])
    unit = _OTHER_UNIT if level else 1.0
    states = slice(None, None, -1 if level else 1)
    closed_loop = unit * space.closed_loop()[states, states]
    inputs = space.inputs().dense()[states]
    outputs = unit * space.outputs[0].dense()[:, states]

    after_event = after_an_event(closed_loop, inputs, outputs, unit * process.float_rates) @ weights.T
    # By length, by the type of the later event, and by the leaf that counts the earlier one.
    ramps = np.array([outputs @ ramp_integrals(closed_loop, after_event, np.array([T / unit]))[0] for T in lengths])
    same_event = np.outer(lengths, weights[0] * weights[1] * process.float_rates)
    terms = np.hstack([same_event, ramps[:, :, 1] * weights[0], ramps[:, :, 0] * weights[1]])
    magnitudes = np.abs(terms).sum(axis=1)
    return Trial(terms.sum(axis=1), magnitudes, _ROUNDING * np.linalg.cond(closed_loop, 1) * magnitudes)
