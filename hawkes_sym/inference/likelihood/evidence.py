"""What a fit by likelihood leaves behind, as text and as a picture."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hawkes_sym.hawkes import Hawkes, process_of
from hawkes_sym.inference.fitting.result import Criteria
from hawkes_sym.inference.likelihood.information import Covariances
from hawkes_sym.inference.likelihood.residuals import Residuals
from hawkes_sym.inference.recordings import Recording
from hawkes_sym.render.residual_plots import spread_out, two_panels
from hawkes_sym.simulation.events import Events

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class LikelihoodEvidence:
    """The maximum of a likelihood, and what is known around it."""

    model: Hawkes
    log_likelihood: float
    #: Of the parameters in the rates, and of the events that were scored.
    parameter_count: int
    event_count: int
    #: The events that only excited.
    unscored_count: int
    covariances: Covariances
    residuals: Residuals
    #: The recording with the most events, along which the picture follows the rate.
    shown: Recording
    windows: tuple[float, ...] = ()

    @cached_property
    def covariance(self) -> np.ndarray:
        return self.covariances.matrix()

    @property
    def criteria(self) -> Criteria:
        deviance, count = -2 * self.log_likelihood, self.parameter_count
        return Criteria(self.log_likelihood, deviance + 2 * count, deviance + math.log(self.event_count) * count)

    @cached_property
    def spectral_radius(self) -> float:
        """It is infinite if a kernel has no integral."""
        if process_of(self.model).coupling.without_integral():
            return math.inf
        return float(self.model.spectral_radius)

    def lines(self, p_value: float) -> list[str]:
        scored = f"{self.event_count} events"
        if self.unscored_count:
            scored += f", after {self.unscored_count} that only excite"
        radius = f"spectral radius {self.spectral_radius:.4g}"
        if self.spectral_radius >= 1:
            radius += ", so there is no stationary state"
        test = "no gaps are left for a test" if math.isnan(p_value) else f"p-value of the residuals {p_value:.3g}"
        _, aic, bic = self.criteria
        return [
            f"log-likelihood {self.log_likelihood:.3f} of {scored}; AIC {aic:.3f}; BIC {bic:.3f}",
            f"{radius}; {test}",
        ]

    def plot(self, ax: Axes | None) -> Axes:
        quantiles, rates = two_panels(ax)
        self.residuals.plot(quantiles)
        shown = self.shown
        times = [row + shown.begin for row in shown.times]
        events = Events(times, shown.names or self.model.names, shown.end, shown.begin, shown.marks)
        events.plot(rates, rate=True, model=self.model)
        spread_out(rates)
        return quantiles
