"""Linear algebra for Newton's method: a step within bounds, and the inverse of a matrix that may be singular."""

from __future__ import annotations

import numpy as np

#: This share of its diagonal is added to a curvature, so that one which is singular can be solved.
_RIDGE = 1e-12


def damped_solve(curvature: np.ndarray, right_side: np.ndarray) -> np.ndarray:
    """The solution for a matrix without negative eigenvalues, whatever the units of its rows."""
    sizes = np.sqrt(np.diag(curvature))
    sizes[sizes == 0] = 1
    scaled = curvature / sizes / sizes[:, None] + _RIDGE * np.eye(len(sizes))
    return (np.linalg.solve(scaled, (right_side.T / sizes).T).T / sizes).T


def predicted_gain(gradient: np.ndarray, curvature: np.ndarray, step: np.ndarray) -> float:
    return float(step @ (gradient - curvature @ step / 2))


def bounded_step(gradient: np.ndarray, curvature: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """A step between bounds around 0 that raises the `predicted_gain`, for a curvature without negative eigenvalues.

    Newton's step is cut back to the bounds. The coordinates that reach one stay there, and the others are solved for
    again (Moré and Toraldo 1991, "On the solution of large quadratic programming problems with bound constraints").

    >>> bounded_step(np.array([1.0, -1.0]), np.eye(2), np.full(2, -0.5), np.full(2, 2.0)).round(9).tolist()
    [1.0, -0.5]
    """
    step = np.zeros(len(gradient))
    is_free = ((low < 0) | (gradient > 0)) & ((high > 0) | (gradient < 0))
    while is_free.any():
        direction = np.zeros(len(step))
        slope = gradient - curvature @ step
        direction[is_free] = damped_solve(curvature[np.ix_(is_free, is_free)], slope[is_free])
        bound = np.where(direction > 0, high, low)
        # For each coordinate, the share of the direction at which it reaches its bound.
        room = np.divide(bound - step, direction, out=np.full(len(step), np.inf), where=direction != 0)
        if not room.min() < 1:
            return step + direction
        gain = predicted_gain(gradient, curvature, step)
        for share in (1, 0.25, room.min()):
            moved = np.where(room <= share, bound, step + share * direction)
            if predicted_gain(gradient, curvature, moved) > gain:
                break
        step = moved
        is_free &= room > share
    return step
