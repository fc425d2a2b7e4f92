"""Matplotlib pictures of a fit by likelihood: the quantiles of its residuals, beside its rate."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import scipy

from hawkes_sym.render.plots import axes, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Up to this many types, each has points of its own. Matplotlib's default cycle has as many colours.
_MOST_TYPES = 10
#: Of more gaps than this, about so many are drawn, with all of the longest among them.
_MOST_POINTS = 1000
#: The size of the two panels together, in inches, and the shares of that width at which each lies.
_SIZE = (11, 3.8)
_LEFT, _RIGHT = (0, 0.3), (0.4, 0.6)
#: A rate whose peak is this many times its median is drawn on a logarithmic axis.
_WIDE_RANGE = 30


def _ranks(count: int) -> np.ndarray:
    """The ranks, from 1, of the gaps to draw."""
    if count <= _MOST_POINTS:
        return np.arange(1, count + 1)
    return np.unique(count + 1 - np.geomspace(1, count, _MOST_POINTS).round().astype(int))


def _expected(ranks: np.ndarray, count: int) -> np.ndarray:
    return -np.log1p(-(ranks - 0.5) / count)


def exponential_quantiles(ax: Axes | None, gaps: Mapping[Hashable, np.ndarray], p_value: float) -> Axes:
    """A QQ plot for each type. The band is that of the type with the fewest gaps, which is the widest."""
    ax = axes(ax, (4.5, 4))
    if len(gaps) > _MOST_TYPES:
        gaps = {"all types": np.concatenate(list(gaps.values()))}
    gaps = {name: own for name, own in gaps.items() if len(own)}
    for name, own in gaps.items():
        ranks = _ranks(len(own))
        ax.plot(_expected(ranks, len(own)), np.sort(own)[ranks - 1], ".", ms=4, label=literal(name))
    if gaps:
        count = min(map(len, gaps.values()))
        ranks = _ranks(count)
        # Of uniform values, the one with a given rank has a beta law.
        low, high = -np.log(scipy.special.betaincinv(count + 1 - ranks, ranks, [[0.975], [0.025]]))
        ax.fill_between(_expected(ranks, count), low, high, color="0.88", lw=0, zorder=0)
    ax.axline((0, 0), slope=1, color="black", lw=0.8)
    title = "residuals" if math.isnan(p_value) else f"residuals: p-value {p_value:.2g}"
    ax.set(xlabel="exponential quantile", ylabel="compensator between events", title=title)
    if len(gaps) > 1:
        ax.legend()
    return ax


def two_panels(ax: Axes | None) -> tuple[Axes, Axes]:
    """A narrow and a wide panel. The first is `ax` itself, and the second takes part of its place."""
    ax = axes(ax, _SIZE)
    place = ax.get_subplotspec()
    if place is None:  # it was placed by hand
        left, bottom, width, height = ax.get_position().bounds
        narrow, wide = ((left + start * width, bottom, share * width, height) for start, share in (_LEFT, _RIGHT))
        ax.set_position(narrow)
        return ax, ax.figure.add_axes(wide)
    grid = place.subgridspec(1, 2, width_ratios=[_LEFT[1], _RIGHT[1]])
    ax.set_subplotspec(grid[0])
    return ax, ax.figure.add_subplot(grid[1])


def spread_out(ax: Axes) -> None:
    """Give a picture of rates a logarithmic axis if their peaks would hide the rest."""
    rates = np.concatenate([np.asarray(line.get_ydata(), float) for line in ax.lines])
    positive = rates[rates > 0]
    if len(positive) and positive.max() > _WIDE_RANGE * np.quantile(positive, 0.1):
        ax.set(ylim=(np.quantile(positive, 0.001) / 2, 2 * positive.max()), yscale="log")
