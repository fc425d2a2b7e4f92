"""What a model says that the statistics of a fit should be, as a function of its parameters."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TypeAlias

import numpy as np
import sympy as sp

from hawkes_sym.cumulants.quantities import count_cumulant, integrated_cumulant
from hawkes_sym.errors import UnstableModelError
from hawkes_sym.formula.formula import Formula
from hawkes_sym.hawkes import Hawkes, process_of
from hawkes_sym.inference.fitting.statistics import Statistics
from hawkes_sym.model.state_space import Side, StateSpace
from hawkes_sym.numeric.lyapunov import after_an_event, ramp_integrals
from hawkes_sym.scalars.in_numpy import numpy_function

#: From values in the order of `model.parameters`. Values for which the model is not valid raise `HawkesError`.
Prediction: TypeAlias = Callable[[np.ndarray], np.ndarray]

#: A mode must decay at more than this share of the fastest decay, or the model may be critical but for rounding.
_SLOWEST_MODE = 1e-12


def prediction(model: Hawkes, statistics: Statistics) -> Prediction:
    """The quickest way to predict these statistics for this model."""
    process = process_of(model)
    coupling = process.pairs
    needs_second_order_only = not process.marks and not statistics.higher_orders
    # A part that states a condition for fading may have no integral, which only the formulas check.
    has_real_decays = coupling.is_exponential and not any(part.oscillates or part.fading() for part in coupling.parts())
    if model.dim > 1 and coupling.pairs and needs_second_order_only and has_real_decays:
        return ByLyapunov(model, statistics)
    return ByFormulas(model, statistics)


class ByFormulas:
    """Predicts through a generated function for each combination of channels."""

    def __init__(self, model: Hawkes, statistics: Statistics) -> None:
        self.model = model
        self.statistics = statistics
        types = range(model.dim)
        # The channels, and then the squares of the marks.
        weights: list[dict[Hashable, int | str]] = [{name: 1} for name in model.names]
        weights += [dict.fromkeys(model.names, f"{mark}**{n}") for n in (1, 2) for mark in statistics.marks]
        # A name that is longer than any parameter's cannot meet one.
        window = sp.Symbol("window" + "_" * max(len(symbol.name) for symbol in model.parameters), positive=True)

        def in_one_window(*channels: int) -> Formula:
            return count_cumulant(model, types=[weights[k] for k in channels], windows=[(0, window)] * len(channels))

        def one_after_another(later: int, earlier: int) -> Formula:
            windows = [(window, 2 * window), (0, window)]
            return count_cumulant(model, types=[weights[later], weights[earlier]], windows=windows)

        self.rates = [integrated_cumulant(model, types=[own]) for own in weights]
        self.close = {(i, j): in_one_window(i, j) for i in types for j in types[i:]}
        self.lagged = {(i, j): one_after_another(i, j) for i in types for j in range(statistics.channels) if i != j}
        self.higher = [[in_one_window(*[i] * order) for i in types] for order in statistics.higher_orders]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        statistics = self.statistics
        windows = np.array(statistics.windows)
        named = {symbol.name: float(value) for symbol, value in zip(self.model.parameters, values)}
        rates = [formula(**named) for formula in self.rates]

        close = []
        lagged = np.empty((len(windows), statistics.dim, statistics.channels))
        for (i, j), formula in self.close.items():
            if i != j:
                close.append(formula(windows[0], **named))
                continue
            # Var N(0, 2T] = 2 Var N(0, T] + 2 Cov(N(T, 2T], N(0, T]), so the variances give the lagged covariance too.
            excess = formula(statistics.lengths, **named) - rates[i] * statistics.lengths
            single, double = statistics.positions
            close.append(excess[0])
            lagged[:, i, i] = excess[double] / 2 - excess[single]
        for (i, j), formula in self.lagged.items():
            lagged[:, i, j] = formula(windows, **named)

        higher_windows = np.array(statistics.higher_windows)
        higher = [np.transpose([formula(higher_windows, **named) for formula in row]) for row in self.higher]
        return np.concatenate([rates, close, lagged.ravel(), np.ravel(higher)])


class ByLyapunov:
    """Predicts for all pairs of types at once (`numeric/lyapunov.py`), where a formula for each would take too long."""

    def __init__(self, model: Hawkes, statistics: Statistics) -> None:
        process = process_of(model)
        self.statistics = statistics
        self.space_at = StateSpace.of([process.pairs], Side.SOURCES).rescaled().compiled(model.parameters)
        self.baseline_at = numpy_function(model.parameters, sp.Tuple(*process.exact_baseline))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        space = self.space_at(values)
        baseline = np.array(self.baseline_at(*values), float)
        drift = space.drift().dense()
        inputs = space.inputs().dense()
        outputs = space.outputs[0].dense()
        closed_loop = drift + inputs @ outputs
        is_valid = np.isfinite(closed_loop).all() and space.decays.min() > 0 and baseline.min() >= 0
        if not is_valid or np.linalg.eigvals(closed_loop).real.max() >= -_SLOWEST_MODE * space.decays.max():
            raise UnstableModelError("the model is not stable at these values; lower its couplings")

        branching = -outputs @ np.linalg.solve(drift, inputs)
        rates = np.linalg.solve(np.eye(space.dim) - branching, baseline)
        after_event = after_an_event(closed_loop, inputs, outputs, rates)
        ramps = outputs @ ramp_integrals(closed_loop, after_event, self.statistics.lengths)
        return np.concatenate([rates, self.statistics.from_ramps(ramps)])
