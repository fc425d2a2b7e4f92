"""What a fit by cumulants matched, as text and as a picture."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hawkes_sym.inference.fitting.statistics import Statistic, Statistics
from hawkes_sym.render.plots import FittedCurve, comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A picture shows every pair of up to this many types. Of more, it shows only the first few, each with itself.
_MOST_TYPES_IN_PAIRS, _MOST_TYPES_DRAWN = 3, 10


class Match(NamedTuple):
    """For each statistic: the data's value, its standard error, and the fitted value."""

    statistics: Statistics
    measured: np.ndarray
    errors: np.ndarray
    fitted: np.ndarray
    #: Of the types.
    names: tuple[Hashable, ...]
    #: Of the estimates.
    covariance: np.ndarray

    @property
    def windows(self) -> tuple[float, ...]:
        return tuple(map(float, self.statistics.windows))

    def lines(self, p_value: float) -> list[str]:
        test = "no statistics are left for a test" if math.isnan(p_value) else f"p-value {p_value:.3g}"
        return [f"{test}; {len(self.windows)} windows from {self.windows[0]:.3g} to {self.windows[-1]:.3g}"]

    def plot(self, ax: Axes | None) -> Axes:
        statistics, measured, errors, fitted = self.statistics, self.measured, self.errors, self.fitted
        channel_names = [*map(str, self.names), *(f"mark {name}" for name in statistics.marks)]
        members: dict[str, list[int]] = {}
        for k, label in enumerate(statistics.labels):
            if name := _curve_name(label, channel_names, statistics.dim):
                members.setdefault(name, []).append(k)
        curves = []
        for name, own in members.items():
            windows = np.array([statistics.labels[k].window for k in own])
            curves.append(
                FittedCurve(name, windows, measured[own] / windows, errors[own] / windows, fitted[own] / windows)
            )
        title = r"Cov$[N(T, 2T],\ N(0, T]]\ /\ T$"
        if statistics.higher_orders:
            title += r",  or $\kappa_n[N(0, T]]\ /\ T$"
        return comparison(ax, curves, "window $T$", title)


def _curve_name(label: Statistic, names: list[str], dim: int) -> str | None:
    """The legend of the curve on which a statistic lies. None if it is on no curve, or would crowd the picture."""
    if label.kind not in ("lagged", "higher"):
        return None
    later, earlier = label.channels[:2]
    if dim > _MOST_TYPES_IN_PAIRS and (later != earlier or later >= _MOST_TYPES_DRAWN):
        return None
    if label.kind == "higher":
        order = f"order {len(label.channels)}"
        return f"{order} of {names[later]}" if dim > 1 else order
    return f"{names[later]} after {names[earlier]}" if len(names) > 1 else "covariance"
