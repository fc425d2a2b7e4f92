"""What a fit by cumulants matched, as text and as a picture."""

from __future__ import annotations

import heapq
import math
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hawkes_sym.inference.fitting.statistics import Statistics
from hawkes_sym.render.plots import FittedCurve, comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A legend names every curve of up to this many types. Of more, it names a few, and the others are drawn in grey.
_MOST_TYPES_IN_PAIRS = 3
#: Those few are so many of the strongest curves between types, of those within a type, and of the worst fitted.
_NAMED_OF_EACH_KIND = 3
#: Residuals that lie on no curve are drawn at this share of the shortest window, clear of those that do.
_PLACE_OFF_CURVES = 0.7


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
        statistics = self.statistics
        members: dict[tuple[int, ...], list[int]] = {}
        for k, label in enumerate(statistics.labels):
            if label.kind in ("lagged", "higher"):
                members.setdefault(label.channels, []).append(k)
        curves = {channels: self._curve(channels, own) for channels, own in members.items()}
        named = set(curves) if statistics.dim <= _MOST_TYPES_IN_PAIRS else _most_telling(curves)
        shown = [curve if channels in named else curve._replace(name=None) for channels, curve in curves.items()]
        title = r"Cov$[N(T, 2T],\ N(0, T]]\ /\ T$"
        if statistics.higher_orders:
            title += r",  or $\kappa_n[N(0, T]]\ /\ T$"
        return comparison(ax, shown, self._off_the_curves(), "window $T$", title)

    def _curve(self, channels: tuple[int, ...], positions: list[int]) -> FittedCurve:
        windows = np.array([self.statistics.labels[k].window for k in positions])
        measured, errors, fitted = (values[positions] / windows for values in (self.measured, self.errors, self.fitted))
        return FittedCurve(self._curve_name(channels), windows, measured, errors, fitted)

    def _curve_name(self, channels: tuple[int, ...]) -> str:
        names = [*map(str, self.names), *(f"mark {name}" for name in self.statistics.marks)]
        later, earlier = channels[:2]
        if len(channels) > 2:
            order = f"order {len(channels)}"
            return f"{order} of {names[later]}" if len(self.names) > 1 else order
        return f"{names[later]} after {names[earlier]}" if len(names) > 1 else "covariance"

    def _off_the_curves(self) -> FittedCurve:
        """The rates, and the covariances within the shortest window. A misfit may lie in these alone."""
        own = [label.kind in ("rate", "close") for label in self.statistics.labels]
        places = np.full(sum(own), _PLACE_OFF_CURVES * self.windows[0])
        return FittedCurve("rates and closest pairs", places, self.measured[own], self.errors[own], self.fitted[own])


def _most_telling(curves: Mapping[tuple[int, ...], FittedCurve]) -> set[tuple[int, ...]]:
    """The channels of the curves that deserve a name."""
    strengths = {channels: np.linalg.norm(curve.in_errors(curve.measured)) for channels, curve in curves.items()}
    misfits = {channels: np.linalg.norm(curve.residuals) for channels, curve in curves.items()}
    between = {channels: strength for channels, strength in strengths.items() if len(set(channels)) > 1}
    within = {channels: strength for channels, strength in strengths.items() if channels not in between}
    named = set()
    for scores in (between, within, misfits):
        named.update(heapq.nlargest(_NAMED_OF_EACH_KIND, scores, key=scores.__getitem__))
    return named
