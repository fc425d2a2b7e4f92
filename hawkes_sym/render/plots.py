"""Matplotlib pictures of formulas, motif expansions, simulations and fits.

Each function draws on the axes that it is given, or on a new figure for None, and returns the axes. Matplotlib is
optional, so it is imported only when something is drawn.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

from hawkes_sym.errors import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A family of more curves than the first number would crowd its legend, so only the second number are drawn.
_MOST_CURVES, _CURVES_WHEN_THINNED = 12, 6
#: The points on a fitted curve.
_CURVE_POINTS = 200
#: In inches, the size of a picture of a fit; and the share of its height that the residuals take, at the top.
_FIT_SIZE, _RESIDUAL_SHARE = (7, 5.5), 0.3
#: The colour of curves that have no name, and of the band of two standard errors.
_FAINT, _BAND = "0.75", "0.92"
#: The legend of a fit takes another column after this many rows.
_LEGEND_ROWS = 5
#: In inches: the width of a picture over time, and the height of a raster's margins, of each row, and at most.
_TIMELINE_WIDTH = 8
_RASTER_MARGINS, _RASTER_ROW, _TALLEST_RASTER = 1.4, 0.4, 6
#: Half the height of a tick in a raster, where rows are one unit apart.
_HALF_TICK = 0.4
#: A raster with more rows than this numbers them, since their names would overlap.
_MOST_NAMED_ROWS = 20
#: The index of grey among Matplotlib's ten default colours, and the lightness of the grey for lone events.
_GREY_IN_PALETTE, _LONE_EVENT_GREY = 7, 0.75


def axes(ax: Axes | None, size: tuple[float, float] = (6, 4)) -> Axes:
    """The given axes, or those of a new figure of this size in inches."""
    if ax is not None:
        return ax
    _, new = import_extra("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")
    return new


def literal(text: object) -> str:
    """Users' text, which Matplotlib must not read as mathematics."""
    return str(text).replace("$", r"\$")


def _made_real(values: np.ndarray, title: str) -> tuple[np.ndarray, str]:
    """Complex values as their modulus, with a title that says so."""
    if np.iscomplexobj(values):
        return np.abs(values), f"$|${title}$|$"
    return values, title


def graph(ax: Axes | None, sweeps: Mapping[str, np.ndarray], values: np.ndarray, title: str) -> Axes:
    """A curve over one sweep, or a heat map over two. The names and the title are ready for Matplotlib."""
    draw = _curve if len(sweeps) == 1 else _heat_map
    return draw(axes(ax), sweeps, values, title)


def _curve(ax: Axes, sweeps: Mapping[str, np.ndarray], values: np.ndarray, title: str) -> Axes:
    """One curve, or two for the parts of complex values."""
    ((x_name, x),) = sweeps.items()
    if np.iscomplexobj(values):
        ax.plot(x, values.real, label="real part")
        ax.plot(x, values.imag, label="imaginary part")
        ax.legend()
    else:
        ax.plot(x, values)
    ax.set(xlabel=x_name, ylabel=title)
    return ax


def _heat_map(ax: Axes, sweeps: Mapping[str, np.ndarray], values: np.ndarray, title: str) -> Axes:
    """Colours over a plane. If some values are negative, 0 is white."""
    (x_name, x), (y_name, y) = sweeps.items()
    values, title = _made_real(values, title)
    colours = {}
    if np.nanmin(values) < 0:
        largest = np.nanmax(np.abs(values))
        colours = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest}
    mesh = ax.pcolormesh(x, y, values.T, shading="auto", rasterized=True, **colours)
    ax.set(xlabel=x_name, ylabel=y_name)
    ax.figure.colorbar(mesh, ax=ax, label=title)
    return ax


def family(ax: Axes | None, sweeps: Mapping[str, np.ndarray], values: np.ndarray, title: str) -> Axes:
    """A curve over the first sweep for each value of the second, or for a few of them if there are many."""
    ax = axes(ax)
    (x_name, x), (name, members) = sweeps.items()
    values, title = _made_real(values, title)
    shown: Iterable[int] = range(len(members))
    if len(members) > _MOST_CURVES:
        shown = np.linspace(0, len(members) - 1, _CURVES_WHEN_THINNED).round().astype(int)
    for k in shown:
        ax.plot(x, values[:, k], label=f"{name} = {members[k]:.4g}")
    ax.set(xlabel=x_name, ylabel=title)
    ax.legend()
    return ax


def motif_bars(ax: Axes | None, by_edges: Sequence[float], exact: float) -> Axes:
    """A bar for the motifs of each size, and their running sum as it nears the exact cumulant."""
    ax = axes(ax)
    edges = np.arange(len(by_edges))
    ax.bar(edges, by_edges, label="motifs with this many edges")
    ax.plot(edges, np.cumsum(by_edges), "o-", color="C1", label="sum so far")
    ax.axhline(exact, color="black", ls="--", lw=1, label="exact cumulant")
    ax.axhline(0, color="grey", lw=0.5)
    ax.set(xlabel="number of edges", ylabel="contribution to the integrated cumulant")
    ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax


def raster(
    ax: Axes | None,
    times: Sequence[np.ndarray],
    clusters: Sequence[np.ndarray] | None,
    names: Sequence[object],
    span: tuple[float, float],
) -> Axes:
    """One row of ticks for each type, from the top down. The colours tell clusters apart, or else types."""
    rows = len(times)
    ax = axes(ax, (_TIMELINE_WIDTH, min(_TALLEST_RASTER, _RASTER_MARGINS + _RASTER_ROW * rows)))
    all_times = np.concatenate(times)
    types = np.repeat(np.arange(rows), [len(row) for row in times])
    groups = types if clusters is None else np.concatenate(clusters)
    order = np.argsort(all_times)
    heights = types[order]
    colours = _group_colours(groups[order])
    ticks = ax.vlines(all_times[order], heights - _HALF_TICK, heights + _HALF_TICK, lw=1.2)
    ticks.set(color=colours)
    ax.set(xlim=span, ylim=(rows - 0.4, -0.6), xlabel="time", ylabel="type")
    if rows <= _MOST_NAMED_ROWS:
        ax.set_yticks(range(rows), map(literal, names))
    return ax


def _group_colours(groups: np.ndarray) -> np.ndarray:
    """A colour for each event, given their groups in order of time.

    Groups take the colours in turn as they begin, so that neighbours differ. An event that is alone is grey.
    """
    default_colours = import_extra("matplotlib", "plot").colormaps["tab10"].colors
    palette = np.delete(default_colours, _GREY_IN_PALETTE, axis=0)
    _, first_event, group_of_event, sizes = np.unique(
        groups, return_index=True, return_inverse=True, return_counts=True
    )
    has_company = sizes > 1
    beginnings = np.where(has_company, first_event, len(groups))  # lone events go last, and use up no turn
    turns = np.argsort(np.argsort(beginnings))
    colours = np.where(has_company[:, None], palette[turns % len(palette)], _LONE_EVENT_GREY)
    return colours[group_of_event]


def rate_paths(ax: Axes | None, times: np.ndarray, paths: Mapping[object, np.ndarray], unsure: float) -> Axes:
    """A curve for each type. It is dotted before the time `unsure`."""
    ax = axes(ax, (_TIMELINE_WIDTH, 3))
    is_sure = times >= unsure
    for name, values in paths.items():
        (line,) = ax.plot(times[is_sure], values[is_sure], lw=1, label=literal(name))
        if times[0] < unsure:
            ax.plot(times[~is_sure], values[~is_sure], ":", lw=1, color=line.get_color())
    ax.set(xlabel="time", ylabel=r"$\lambda(t)$", xlim=(times[0], times[-1]), ylim=(0, None))
    if len(paths) > 1:
        ax.legend()
    return ax


class FittedCurve(NamedTuple):
    """A statistic at rising, positive `x`: as measured, with its standard errors, and as a fitted model predicts it."""

    #: None for a curve that is to stay in the background.
    name: str | None
    x: np.ndarray
    measured: np.ndarray
    errors: np.ndarray
    fitted: np.ndarray

    @property
    def residuals(self) -> np.ndarray:
        """Measured less fitted, in standard errors."""
        return self.in_errors(self.measured - self.fitted)

    def in_errors(self, values: np.ndarray) -> np.ndarray:
        """Values over the standard errors, or 0 where a statistic does not scatter."""
        return np.divide(values, self.errors, out=np.zeros(len(values)), where=self.errors > 0)


def comparison(ax: Axes | None, curves: Sequence[FittedCurve], others: FittedCurve, x_name: str, title: str) -> Axes:
    """Measured points with bars of two standard errors, and a fitted curve of the same colour through each set.

    Errors differ by orders of magnitude, so a grave misfit may be too small to see there. A strip along the top shows
    the residuals in standard errors, with those of the `others`, which lie on no curve.
    """
    ax = axes(ax, _FIT_SIZE)
    ax.set(xscale="log", xlabel=x_name)
    ax.set_ylabel(title, y=(1 - _RESIDUAL_SHARE) / 2)
    strip = _residual_strip(ax)
    for curve in curves:
        _draw_fitted(ax, strip, curve, is_alone=len(curves) == 1)
    strip.plot(others.x, others.residuals, "x", ms=4, color="black", label=others.name)
    strip.legend(fontsize="x-small", frameon=False)

    low, high = ax.get_ylim()
    ax.set_yticks([tick for tick in ax.get_yticks() if low <= tick <= high])
    ax.set_ylim(low, low + (high - low) / (1 - _RESIDUAL_SHARE))
    columns = 1 + (sum(curve.name is not None for curve in curves) - 1) // _LEGEND_ROWS
    ax.legend(loc="best", bbox_to_anchor=(0, 0, 1, 1 - _RESIDUAL_SHARE), fontsize="small", ncols=columns)
    return ax


def _residual_strip(ax: Axes) -> Axes:
    """Axes over the top of the given ones, with the same x, and a band of two standard errors."""
    strip = ax.inset_axes((0, 1 - _RESIDUAL_SHARE, 1, _RESIDUAL_SHARE), sharex=ax)
    strip.axhspan(-2, 2, color=_BAND, zorder=0)
    strip.axhline(0, color="grey", lw=0.5)
    strip.tick_params(axis="x", which="both", bottom=False, labelbottom=False)
    strip.set_ylabel("residual, in\nstandard errors")
    return strip


def _draw_fitted(ax: Axes, strip: Axes, curve: FittedCurve, is_alone: bool) -> None:
    if curve.name is None:
        (line,) = ax.plot(*_smoothed(curve.x, curve.fitted), color=_FAINT, lw=0.7, zorder=1)
    else:
        label = f"{literal(curve.name)}, fitted" if is_alone else literal(curve.name)
        (line,) = ax.plot(*_smoothed(curve.x, curve.fitted), label=label, zorder=3)
    colour, layer, width = line.get_color(), line.get_zorder(), line.get_linewidth()
    bars = ax.errorbar(
        curve.x, curve.measured, 2 * curve.errors, fmt="o", ms=3, capsize=2, color=colour, zorder=layer, lw=width
    )
    if is_alone:
        bars.set_label("data")
    strip.plot(curve.x, curve.residuals, "o-", ms=3, lw=0.7, color=colour, zorder=layer)


def _smoothed(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Many points on a cubic spline in log x through the given ones."""
    fine = np.geomspace(x[0], x[-1], _CURVE_POINTS)
    if len(x) == 1:
        return fine, np.full_like(fine, y[0])
    return fine, scipy.interpolate.CubicSpline(np.log(x), y)(np.log(fine))
