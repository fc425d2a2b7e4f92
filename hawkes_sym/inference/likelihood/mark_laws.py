"""The parameters of the marks' laws, from the likelihood of the marks alone."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy
import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.inference.likelihood.information import CovarianceBlock
from hawkes_sym.intensity.instants import EventSet
from hawkes_sym.intensity.terms import require_marks
from hawkes_sym.model.process import Process
from hawkes_sym.scalars.exact import exact
from hawkes_sym.scalars.symbols import by_name

#: The most starting points that are tried.
_MOST_STARTS = 150
#: The search stops within this distance of the maximum, in the coordinates and then in their `widths`.
_TOLERANCE = 1e-4
#: The widths that are tried for a coordinate. Its own is the first over which the likelihood falls by less than this.
_WIDTHS, _FALL = 2.0 ** -np.arange(45), 1.0
#: The step of the differences that give the information, in widths.
_STEP = 0.02
#: A direction with less than this information, in widths, is not seen.
_LEAST_INFORMATION = 1e-4


class FittedLaws(NamedTuple):
    """The estimates of the laws' parameters."""

    values: dict[str, float]
    uncertainty: CovarianceBlock
    #: Those that stop where the law would no longer allow all the marks. They have no variance.
    at_boundary: list[str]
    #: Those that are not identified.
    lost: list[str]


class _MarkLikelihood:
    """Minus the log-likelihood. A positive parameter has its logarithm as its coordinate, and any other its asinh."""

    def __init__(self, process: Process, events: EventSet) -> None:
        self.laws = {mark.name: law for mark, law in process.marks.laws if law.symbols}
        require_marks(self.laws, events.by_type[0].marks, ", or give its law numbers")
        self.marks = {name: np.concatenate([own.marks[name] for own in events.scored]) for name in self.laws}
        self.symbols = by_name(symbol for law in self.laws.values() for symbol in law.symbols)
        self.is_positive = np.array([not self._may_be_negative(symbol) for symbol in self.symbols])

    def _may_be_negative(self, symbol: sp.Symbol) -> bool:
        """Whether the laws take a negative value for it, as they do for the mean of a normal law."""
        try:
            for law in self.laws.values():
                law.subs({symbol: sp.S.NegativeOne})
        except HawkesError:
            return False
        return True

    def values(self, x: np.ndarray) -> np.ndarray:
        return np.where(self.is_positive, np.exp(x), np.sinh(x))

    def __call__(self, x: np.ndarray) -> float:
        try:
            numbers = {symbol: exact(value, symbol.name) for symbol, value in zip(self.symbols, self.values(x))}
            total = sum(law.subs(numbers).log_chance(self.marks[name]).sum() for name, law in self.laws.items())
        except HawkesError:  # the law does not take these values
            return np.inf
        return -total if np.isfinite(total) else np.inf

    def starts(self, given: Mapping[str, float]) -> list[np.ndarray]:
        """Points at which each parameter has one of the sizes that the marks show."""
        sizes = [0.5, 2.0]
        for marks in self.marks.values():
            spread = marks.std()
            sizes += [marks.mean(), spread, marks.max() + 0.1 * spread, marks.min() - 0.1 * spread, 0.9 * marks.min()]
            if marks.min() > 0:
                sizes += [1 / marks.mean(), np.log(marks).mean()]
        choices = []
        for symbol, is_positive in zip(self.symbols, self.is_positive):
            values = np.array([given[symbol.name], *sizes] if symbol.name in given else sizes)
            choices.append(np.log(values[values > 0]) if is_positive else np.arcsinh(values))
        if np.prod([float(len(own)) for own in choices]) <= _MOST_STARTS:
            return list(map(np.array, itertools.product(*choices)))
        rng = np.random.default_rng(0)
        return [np.array([rng.choice(own) for own in choices]) for _ in range(_MOST_STARTS)]

    def widths(self, x: np.ndarray) -> np.ndarray:
        """For each coordinate, about its standard error if the others were known."""
        most = self(x) + _FALL

        def width(axis: np.ndarray) -> float:
            return next((own for own in _WIDTHS if min(self(x + own * axis), self(x - own * axis)) < most), _WIDTHS[-1])

        return np.array([width(axis) for axis in np.eye(len(x))])

    def information(self, x: np.ndarray, widths: np.ndarray) -> np.ndarray:
        """The second derivatives in widths, by central differences. They are not finite at an end of a law's range."""
        steps = _STEP * np.diag(widths)
        matrix = np.zeros((len(x), len(x)))
        for i, j in itertools.combinations_with_replacement(range(len(x)), 2):
            along, across = steps[i] + steps[j], steps[i] - steps[j]
            difference = self(x + along) + self(x - along) - self(x + across) - self(x - across)
            matrix[i, j] = matrix[j, i] = difference / (2 * _STEP) ** 2
        return matrix


def fitted_laws(process: Process, events: EventSet, given: Mapping[str, float]) -> FittedLaws:
    """The maximum of the likelihood of the scored events' marks. `given` has the user's starting values."""
    objective = _MarkLikelihood(process, events)
    names = [symbol.name for symbol in objective.symbols]
    if not names:
        return FittedLaws({}, CovarianceBlock([], np.zeros((0, 0))), [], [])
    with np.errstate(all="ignore"):
        x = _minimum(objective, _best_start(objective, given), np.full(len(names), 0.3))
        widths = objective.widths(x)
        x = _minimum(objective, x, widths)
        information = objective.information(x, widths)
    values = objective.values(x)

    is_inside = np.isfinite(np.diag(information))
    inner = np.nan_to_num(information[np.ix_(is_inside, is_inside)], posinf=0, neginf=0)
    sizes, directions = np.linalg.eigh(inner)
    is_seen = sizes > _LEAST_INFORMATION
    covariance = np.zeros_like(information)
    covariance[np.ix_(is_inside, is_inside)] = directions[:, is_seen] / sizes[is_seen] @ directions[:, is_seen].T
    slopes = widths * np.where(objective.is_positive, values, np.cosh(x))
    inside = [name for name, own in zip(names, is_inside) if own]
    return FittedLaws(
        dict(zip(names, values.tolist())),
        CovarianceBlock(names, covariance * np.outer(slopes, slopes)),
        [name for name in names if name not in inside],
        [name for name, share in zip(inside, np.linalg.norm(directions[:, ~is_seen], axis=1)) if share > 0.1],
    )


def _best_start(objective: _MarkLikelihood, given: Mapping[str, float]) -> np.ndarray:
    x = min(objective.starts(given), key=objective)
    if not np.isfinite(objective(x)):
        laws = ", ".join(
            f"{name} ~ {law} with values from {objective.marks[name].min():g} to {objective.marks[name].max():g}"
            for name, law in objective.laws.items()
        )
        raise HawkesError(
            f"no parameters were found at which the law allows all the marks, for {laws}; count the marks from their "
            "threshold, give another law or start=, or give whole-number arguments their values"
        )
    return x


def _minimum(objective: _MarkLikelihood, start: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """By Nelder and Mead's method, which needs no derivatives and copes with an end of the law's range."""
    simplex = np.vstack([np.zeros(len(start)), np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": _TOLERANCE, "fatol": np.inf}
    found = scipy.optimize.minimize(
        lambda x: objective(start + widths * x), simplex[0], method="Nelder-Mead", options=options
    )
    return start + widths * found.x
