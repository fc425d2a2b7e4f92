"""The two stages of a fit: a first one with plain weights, and a second with weights from a simulation of the first."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hawkes_sym.errors import HawkesError
from hawkes_sym.hawkes import Hawkes
from hawkes_sym.inference.fitting.advice import REJECTED, USE_LIKELIHOOD
from hawkes_sym.inference.fitting.cycles import about_cycles
from hawkes_sym.inference.fitting.diagnostics import about_parameters
from hawkes_sym.inference.fitting.heavy_marks import about_bursts, about_marks
from hawkes_sym.inference.fitting.match import Match
from hawkes_sym.inference.fitting.noise import Noise, simulated_noise
from hawkes_sym.inference.fitting.predictions import prediction
from hawkes_sym.inference.fitting.result import Fit
from hawkes_sym.inference.fitting.samples import Stream, total_length
from hawkes_sym.inference.fitting.search import Coordinates, Search, Solution
from hawkes_sym.inference.fitting.starting import candidates, far_apart
from hawkes_sym.inference.fitting.statistics import Statistics
from hawkes_sym.inference.fitting.steadiness import about_record
from hawkes_sym.inference.fitting.sums import deciding_sums, separate_statistics, summed_statistics
from hawkes_sym.inference.fitting.uncertainty import Uncertainty
from hawkes_sym.inference.fitting.visibility import Visibility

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

#: Below this p-value the model is not used to weight the statistics.
_HOPELESS = 1e-8
#: If a finer search leaves less than this share of the first fit's misfit, that fit had stalled, and its test is void.
_STALLED_SHARE = 0.5


class _Weighted(NamedTuple):
    """A solution, with the weights that it was found or judged by, and the noise that they came from."""

    solution: Solution
    noise: Noise
    weights: np.ndarray

    def uncertainty(self, model: Hawkes) -> Uncertainty:
        return Uncertainty.of(model, self.solution, self.weights, self.noise.blocks)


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
        self.visibility = Visibility.of(statistics, self.search.measured, self.own_noise, self.length)
        self.plain_weights = self._plain_weights(self.own_noise, _LEAST_PAIR_ERROR)

    def fitted(self, given: Mapping[str, float]) -> Fit:
        """The result, given the user's starting values."""
        final, p_value = self._tested_fit(self._first_fit(given))
        solution = final.solution
        solution.require_converged()
        uncertainty = final.uncertainty(self.model)
        names = [symbol.name for symbol in self.model.parameters]
        model = self._model_at(solution.values)
        at_boundary = self.search.at_boundary(solution)
        warnings = (
            *about_marks(model, self.statistics, self.streams),
            *about_bursts(self.statistics, self.length, self.own_noise, final.noise),
            *about_parameters(self.model, solution, uncertainty, at_boundary, self.visibility.is_correlated),
            *about_record(model, self.statistics, self.streams),
            *about_cycles(model, self.streams, self.statistics.resolution),
            *self._about_match(p_value),
        )
        measured = self.search.measured
        fitted = measured + solution.residuals
        errors = self._floored_errors(self.own_noise)
        return Fit(
            dict(zip(names, solution.values.tolist())),
            dict(zip(names, uncertainty.errors.tolist())),
            model,
            p_value,
            warnings,
            Match(self.statistics, measured, errors, fitted, model.names, uncertainty.covariance),
        )

    def _model_at(self, values: np.ndarray) -> Hawkes:
        return self.model.subs(dict(zip(self.model.parameters, values.tolist())))

    def _about_match(self, p_value: float) -> Iterator[str]:
        if p_value < REJECTED:
            yield "the data reject the model, so its values are only a summary; see the plot, and try another"
        if self.skipped:
            yield f"{self.skipped} recordings are too short for the windows and were not used; give shorter windows"

    # The first stage

    def _floored_errors(self, noise: Noise) -> np.ndarray:
        """A measured error may be small by chance, so each is held above a share of what Poisson events would give."""
        dim = self.model.dim
        errors = noise.errors()
        for k, label in enumerate(self.statistics.labels):
            if label.counts_pairs(dim):
                pairs_by_chance = self.rates[list(label.channels)].prod() * label.window * self.length
                errors[k] = max(errors[k], label.window * math.sqrt(pairs_by_chance / 2) / self.length)
            elif label.kind == "rate" and label.channels[0] < dim:
                poisson_error = math.sqrt(self.rates[label.channels[0]] / self.length)
                errors[k] = max(errors[k], _LEAST_SHARE_OF_POISSON * poisson_error)
        return errors

    def _plain_weights(self, noise: Noise, least_pair_error: float) -> np.ndarray:
        """One over each statistic's error, or 0 for a count of pairs whose error is below the least."""
        dim, labels = self.model.dim, self.statistics.labels
        errors = self._floored_errors(noise)
        errors[:dim] /= math.sqrt(len(labels) / dim)  # or the many covariances would outvote the rates
        for k, label in enumerate(labels):
            if label.counts_pairs(dim) and errors[k] * self.length / label.window < least_pair_error:
                errors[k] = 0
        return np.divide(1, errors, out=np.zeros(len(errors)), where=errors > 0)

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
        limits = self.visibility.limits(self.model, given)
        solutions = []
        for start in far_apart(self._starting_points(given))[:_MOST_STARTS]:
            coordinates = Coordinates(self.model, start, limits)
            solutions.append(self.search.run(coordinates, coordinates.start, self.plain_weights, _ROUGH))
            if self._has_misfit_below(solutions[-1], _GOOD_MISFIT):
                break
        return min(solutions, key=lambda solution: solution.misfit)

    # The second stage

    def _tested_fit(self, first: Solution) -> tuple[_Weighted, float]:
        """The fit to report, and the p-value."""
        efficient = self._efficient_fit(first)
        p_value = efficient.uncertainty(self.model).p_value
        if math.isnan(p_value) or p_value >= _HOPELESS:
            return efficient, p_value
        nearest = self._nearest_fit(first)
        if nearest.solution.misfit < _STALLED_SHARE * first.misfit:
            return self._tested_fit(nearest.solution)
        return nearest, p_value

    def _efficient_fit(self, first: Solution) -> _Weighted:
        """The fit with the best weights."""
        found = self._refit(first)
        if self._has_misfit_below(first, _PLAUSIBLE_MISFIT):
            move = found.solution.jacobian @ (found.solution.point - first.point)
            if np.linalg.norm(found.weights @ move) > _FAR_MOVE + len(first.point):  # the weights' model was far off
                found = self._refit(found.solution)
            found.solution.require_converged()
        return found

    def _nearest_fit(self, first: Solution) -> _Weighted:
        """For a plainly wrong model, whose own scatter says nothing: plain weights, and the record's scatter."""
        solution = self.search.run(first.coordinates, first.point, self.plain_weights, _FINE)
        if not solution.is_converged:
            raise HawkesError(
                "the data reject the model, and the search for its nearest values did not settle; "
                f"try another, such as one with two time scales, or, {USE_LIKELIHOOD}"
            )
        weights = self.own_noise.weights(deciding_sums(solution, self.plain_weights))
        return _Weighted(solution, self.own_noise, weights)

    def _refit(self, solution: Solution) -> _Weighted:
        """A new solution, with the noise and the weights that were taken from the old one."""
        noise = self._noise_at(solution, len(self._combinations(solution, self.own_noise, _MAX_SEPARATE)))
        most = _MAX_SEPARATE
        if noise is None:
            # The record has few blocks, and a covariance matrix needs several for each of its rows.
            noise = self.own_noise
            most = noise.blocks // _BLOCKS_PER_ROW
        weights = noise.weights(self._combinations(solution, noise, most))
        if not 0 < len(weights) < noise.blocks - _SPARE_BLOCKS:
            raise HawkesError(
                "the record is too short to weigh this many cumulants; give fewer windows or more data, "
                f"or, {USE_LIKELIHOOD}"
            )
        return _Weighted(self.search.run(solution.coordinates, solution.point, weights, _FINE), noise, weights)

    def _noise_at(self, solution: Solution, size: int) -> Noise | None:
        """The scatter in a simulation of a solution, if it can be simulated."""
        # Rounding keeps the last digits of the solution, which depend on the unit of time, out of the simulation.
        coordinates = solution.coordinates
        rounded = coordinates.values(np.maximum(solution.point.round(3), coordinates.lowest))
        if not np.isfinite(self.search.residuals(rounded)).all():
            return None
        return simulated_noise(self._model_at(rounded), self.statistics, self.length, len(self.streams), size)

    def _combinations(self, solution: Solution, noise: Noise, most: int) -> np.ndarray:
        """A row for each sum of statistics that is to be matched: each by itself, unless they are more than `most`."""
        if np.count_nonzero(self.plain_weights) <= most:
            return separate_statistics(self.plain_weights)
        # The record's own errors are low where its statistics are, which would bias every term of a sum the same way.
        # A sum is near normal even if its terms rest on few pairs.
        weights = self._plain_weights(noise, least_pair_error=0)
        fitted = self.search.measured + solution.residuals
        return summed_statistics(self.statistics, solution, fitted, weights, most)
