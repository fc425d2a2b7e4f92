"""The two stages of a fit: a first one with plain weights, and a second with weights from a simulation of the first."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from hawkes_sym.errors import HawkesError
from hawkes_sym.hawkes import Hawkes
from hawkes_sym.inference.fitting.diagnostics import about_parameters, about_record, errors_and_test
from hawkes_sym.inference.fitting.match import Match
from hawkes_sym.inference.fitting.noise import Noise, simulated_noise
from hawkes_sym.inference.fitting.predictions import prediction
from hawkes_sym.inference.fitting.result import Fit
from hawkes_sym.inference.fitting.samples import Stream, total_length
from hawkes_sym.inference.fitting.search import Coordinates, Search, Solution
from hawkes_sym.inference.fitting.starting import candidates
from hawkes_sym.inference.fitting.statistics import Statistic, Statistics

#: The record is cut into at least and at most this many blocks, whose scatter gives the errors of its statistics.
_FEWEST_BLOCKS, _MOST_BLOCKS = 64, 1000
#: A count of pairs whose error is below this rests on fewer than about ten pairs, and is far from normal.
_LEAST_PAIR_ERROR = 2.5
#: More statistics than this are summed into fewer before they are weighted.
_MAX_SEPARATE = 120

#: The search tries at most this many starting points, best first.
_MOST_STARTS = 3
#: The relative gain in the misfit at which a search stops. The first need only come near.
_ROUGH, _FINE = 1e-3, 1e-7
#: A right model has a misfit of about 1 for each statistic. Below the first of these, no other starting point is tried.
#: Above the second, the model is not plausible.
_GOOD_MISFIT, _PLAUSIBLE_MISFIT = 2, 5

#: A rate's error is at least this share of a Poisson count's, so that no rate gets an unbounded weight.
_LEAST_SHARE_OF_POISSON = 0.1
#: If a refit moves by more standard errors than this plus one for each parameter, its weights are found once more.
_FAR_MOVE = 5
#: A covariance matrix from the record's own blocks gets one row for so many of them.
_BLOCKS_PER_ROW = 3
#: Its inverse has a finite variance only with more than this many blocks beyond its rows.
_SPARE_BLOCKS = 4

#: Below this p-value the result warns that the data reject the model.
_REJECTED = 1e-4
#: Below this p-value the model is not used to weight the statistics.
_HOPELESS = 1e-8


class Fitter:
    """One fit of a model to some streams."""

    def __init__(self, model: Hawkes, statistics: Statistics, streams: Sequence[Stream]) -> None:
        self.model = model
        self.statistics = statistics
        self.streams = statistics.long_enough(streams)
        self.skipped = len(streams) - len(self.streams)
        total = total_length(self.streams)
        block_count = np.clip(total / statistics.block, _FEWEST_BLOCKS, _MOST_BLOCKS)
        blocks = statistics.measure(self.streams, total / block_count)
        #: The length of time over which the statistics were measured.
        self.length = float(blocks.lengths.sum())
        #: The scatter that the record itself shows.
        self.own_noise = Noise.of(blocks, self.length)
        self.search = Search(prediction(model, statistics), blocks.mean())
        #: The measured rate of each channel.
        self.rates = self.search.measured[: statistics.channels]
        errors = self.own_noise.errors()
        self.plain_weights = np.array([self._plain_weight(*pair) for pair in zip(statistics.labels, errors)])

    def fitted(self, given: Mapping[str, float]) -> Fit:
        """The result, given the user's starting values."""
        first = self._first_fit(given)
        solution, covariance, p_value = self._efficient_fit(first)
        if p_value < _HOPELESS:
            solution, covariance = self._nearest_fit(first)
        solution.require_converged()
        names = [symbol.name for symbol in self.model.parameters]
        errors = np.sqrt(np.diag(covariance))
        model = self._model_at(solution.values)
        warnings = self._warnings(solution, model, errors, p_value)
        measured = self.search.measured
        fitted = measured + self.search.residuals(solution.values)
        return Fit(
            dict(zip(names, solution.values.tolist())),
            dict(zip(names, errors.tolist())),
            model,
            p_value,
            warnings,
            Match(self.statistics, measured, self.own_noise.errors(), fitted, model.names, covariance),
        )

    def _model_at(self, values: np.ndarray) -> Hawkes:
        return self.model.subs(dict(zip(self.model.parameters, values.tolist())))

    def _warnings(self, solution: Solution, fitted: Hawkes, errors: np.ndarray, p_value: float) -> tuple[str, ...]:
        warnings = [
            *about_parameters(self.model, solution, errors, self.search.at_boundary(solution)),
            *about_record(fitted, self.streams),
        ]
        if p_value < _REJECTED:
            warnings.append(
                "the data reject the model, so its values are only a summary; see the plot, and try another"
            )
        if self.skipped:
            warnings.append(
                f"{self.skipped} recordings are too short for the windows and were not used; give shorter windows"
            )
        return tuple(warnings)

    # The first stage

    def _plain_weight(self, label: Statistic, error: float) -> float:
        """One over a statistic's error, or 0 if it cannot be relied on.

        The measured error may be small by chance, so it is held above a share of what a Poisson process would give.
        """
        dim = self.model.dim
        if label.counts_pairs(dim):
            pairs_by_chance = self.rates[list(label.channels)].prod() * label.window * self.length
            error = max(error, label.window * math.sqrt(pairs_by_chance / 2) / self.length)
            if error * self.length / label.window < _LEAST_PAIR_ERROR:
                return 0.0
        elif label.kind == "rate" and label.channels[0] < dim:
            error = max(error, math.sqrt(self.rates[label.channels[0]] / self.length) * _LEAST_SHARE_OF_POISSON)
            error /= math.sqrt(len(self.statistics.labels) / dim)  # or the many covariances would outvote the rates
        return 1 / error if error else 0.0

    def _has_misfit_below(self, solution: Solution, for_each_statistic: float) -> bool:
        return solution.misfit < for_each_statistic * int(np.count_nonzero(self.plain_weights))

    def _starting_points(self, given: Mapping[str, float]) -> list[np.ndarray]:
        """Values at which the model is valid, with the least misfit first."""
        statistics, dim = self.statistics, self.model.dim
        mean_marks = dict(zip(statistics.marks, self.rates[dim:] / self.rates[:dim].sum()))
        for batch in candidates(self.model, self.rates[:dim], mean_marks, statistics.windows, given):
            misfits = np.array([np.sum((self.plain_weights * self.search.residuals(values)) ** 2) for values in batch])
            if valid := np.count_nonzero(np.isfinite(misfits)):
                return [batch[k] for k in np.argsort(misfits)[:valid]]
        try:
            self.search.predict(batch[0])  # to learn what is wrong there
        except HawkesError as error:
            raise type(error)(f"the fit found no valid starting point ({error}); give start=") from None
        raise HawkesError("the fit found no valid starting point; give start= a value for each parameter")

    def _first_fit(self, given: Mapping[str, float]) -> Solution:
        solutions = []
        for start in self._starting_points(given)[:_MOST_STARTS]:
            coordinates = Coordinates(self.model, start)
            solutions.append(self.search.run(coordinates, coordinates.start, self.plain_weights, _ROUGH))
            if self._has_misfit_below(solutions[-1], _GOOD_MISFIT):
                break
        return min(solutions, key=lambda solution: solution.misfit)

    # The second stage

    def _efficient_fit(self, first: Solution) -> tuple[Solution, np.ndarray, float]:
        """The fit with the best weights, its covariance, and the p-value."""
        solution, noise, weights = self._refit(first)
        if self._has_misfit_below(first, _PLAUSIBLE_MISFIT):
            standard_errors_moved = np.linalg.norm(weights @ solution.jacobian @ (solution.point - first.point))
            if standard_errors_moved > _FAR_MOVE + len(first.point):  # the weights came from a model that was far off
                solution, noise, weights = self._refit(solution)
            solution.require_converged()
        covariance, p_value = errors_and_test(solution, weights, noise.blocks)
        return solution, covariance, p_value

    def _nearest_fit(self, first: Solution) -> tuple[Solution, np.ndarray]:
        """For a plainly wrong model, whose own scatter says nothing: plain weights, and the record's scatter."""
        solution = self.search.run(first.coordinates, first.point, self.plain_weights, _FINE)
        weights = self.own_noise.weights(self._deciding_sums(solution))
        covariance, _ = errors_and_test(solution, weights, self.own_noise.blocks)
        return solution, covariance

    def _refit(self, solution: Solution) -> tuple[Solution, Noise, np.ndarray]:
        """A new solution, with the noise and the weights that were taken from the old one."""
        combinations = self._combinations(solution, _MAX_SEPARATE)
        noise = self._noise_at(solution, len(combinations))
        if noise is None:
            # The record has few blocks, and a covariance matrix needs several for each of its rows.
            noise = self.own_noise
            combinations = self._combinations(solution, noise.blocks // _BLOCKS_PER_ROW)
        weights = noise.weights(combinations)
        if not 0 < len(weights) < noise.blocks - _SPARE_BLOCKS:
            raise HawkesError("the record is too short to weigh this many cumulants; give fewer windows, or more data")
        return self.search.run(solution.coordinates, solution.point, weights, _FINE), noise, weights

    def _noise_at(self, solution: Solution, size: int) -> Noise | None:
        """The scatter in a simulation of a solution, if it can be simulated."""
        # Rounding keeps the last digits of the solution, which depend on the unit of time, out of the simulation.
        coordinates = solution.coordinates
        rounded = coordinates.values(np.maximum(solution.point.round(3), coordinates.lowest))
        if not np.isfinite(self.search.residuals(rounded)).all():
            return None
        return simulated_noise(self._model_at(rounded), self.statistics, self.length, len(self.streams), size)

    def _deciding_sums(self, solution: Solution) -> np.ndarray:
        """For each parameter, the sum of the residuals that a fit with plain weights sets to 0."""
        return solution.jacobian.T * self.plain_weights**2

    def _combinations(self, solution: Solution, most: int) -> np.ndarray:
        """A row for each sum of statistics that is to be matched.

        These are the statistics themselves, unless those are too many. Then they are the sums that matter: one for each
        parameter, the rates, and for each window one sum within the types and one between them.
        """
        weights = self.plain_weights
        if np.count_nonzero(weights) <= most:
            is_member = np.flatnonzero(weights)[:, None] == np.arange(len(weights))
            return np.where(is_member, weights, 0)
        keys = [_group_of(label) for label in self.statistics.labels]
        is_member = np.array([[key == group for key in keys] for group in dict.fromkeys(keys)])
        return np.vstack([self._deciding_sums(solution), np.where(is_member, weights, 0)])


def _group_of(label: Statistic) -> Hashable:
    """A key that statistics share if they may be summed."""
    if label.kind == "rate":
        return label
    return label.kind, label.window, len(label.channels), len(set(label.channels))
