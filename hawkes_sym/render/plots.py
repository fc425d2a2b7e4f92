"""Matplotlib pictures of formulas, motif expansions and simulations. Each takes and returns axes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from hawkes_sym.errors import import_extra


def axes(ax: Any, size: tuple[float, float] = (6, 4)) -> Any:
    if ax is not None:
        return ax
    return import_extra("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]


def _literal(text: object) -> str:
    """Users' text, which Matplotlib must not read as mathematics."""
    return str(text).replace("$", r"\$")


def graph(ax: Any, sweeps: Mapping[str, np.ndarray], values: np.ndarray, title: str) -> Any:
    """A curve over one sweep, or a heat map over two. The names and the title are ready for Matplotlib."""
    ax = axes(ax)
    (x_name, x), *second = sweeps.items()
    ax.set_xlabel(x_name)
    if not second:
        ax.plot(x, values.real, label="real part" if np.iscomplexobj(values) else None)
        if np.iscomplexobj(values):
            ax.plot(x, values.imag, label="imaginary part")
            ax.legend()
        ax.set_ylabel(title)
        return ax
    if np.iscomplexobj(values):
        values, title = np.abs(values), f"$|${title}$|$"
    top = np.nanmax(np.abs(values))
    colours = {"cmap": "RdBu_r", "vmin": -top, "vmax": top} if np.nanmin(values) < 0 else {}
    mesh = ax.pcolormesh(x, second[0][1], values.T, shading="auto", rasterized=True, **colours)
    ax.set_ylabel(second[0][0])
    ax.figure.colorbar(mesh, ax=ax, label=title)
    return ax


def family(ax: Any, sweeps: Mapping[str, np.ndarray], values: np.ndarray, title: str) -> Any:
    """A curve over the first sweep for each value of the second, or for up to eight of them."""
    ax = axes(ax)
    (x_name, x), (name, members) = sweeps.items()
    if np.iscomplexobj(values):
        values, title = np.abs(values), f"$|${title}$|$"
    for k in range(len(members)) if len(members) <= 12 else np.linspace(0, len(members) - 1, 6).round().astype(int):
        ax.plot(x, values[:, k], label=f"{name} = {members[k]:.4g}")
    ax.set(xlabel=x_name, ylabel=title)
    ax.legend()
    return ax


def motif_bars(ax: Any, by_edges: Sequence[float], exact: float) -> Any:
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
    ax: Any,
    times: Sequence[np.ndarray],
    clusters: Sequence[np.ndarray] | None,
    names: Sequence[object],
    span: tuple[float, float],
) -> Any:
    """One row of ticks for each type. Clusters, or else types, take colours in turn, and lone events are grey."""
    ax = axes(ax, (8, min(6, 1.4 + 0.4 * len(times))))
    palette = np.array(import_extra("matplotlib", "plot").colormaps["tab10"].colors)[[0, 1, 2, 3, 4, 5, 6, 8, 9]]
    x = np.concatenate(times)
    y = np.repeat(np.arange(len(times)), [len(row) for row in times])
    order = np.argsort(x)
    _, first, inverse, sizes = np.unique((y if clusters is None else np.concatenate(clusters))[order], True, True, True)
    turn = np.argsort(np.argsort(np.where(sizes > 1, first, len(x))))
    colours = np.where((sizes > 1)[inverse, None], palette[turn[inverse] % len(palette)], 0.75)
    ax.vlines(x[order], y[order] - 0.4, y[order] + 0.4, colors=colours, lw=1.2)
    ax.set(xlim=span, ylim=(len(times) - 0.4, -0.6), xlabel="time", ylabel="type")
    if len(times) <= 20:
        ax.set_yticks(range(len(times)), map(_literal, names))
    return ax


def rate_paths(ax: Any, times: np.ndarray, paths: Mapping[object, np.ndarray], unsure: float) -> Any:
    """A curve for each type. It is dotted before the time `unsure`."""
    ax = axes(ax, (8, 3))
    for name, values in paths.items():
        (line,) = ax.plot(times[times >= unsure], values[times >= unsure], lw=1, label=_literal(name))
        if times[0] < unsure:
            ax.plot(times[times < unsure], values[times < unsure], ":", lw=1, color=line.get_color())
    ax.set(xlabel="time", ylabel=r"$\lambda(t)$", xlim=(times[0], times[-1]), ylim=(0, None))
    if len(paths) > 1:
        ax.legend()
    return ax


class Series(NamedTuple):
    name: str
    x: np.ndarray
    measured: np.ndarray
    errors: np.ndarray
    fitted: np.ndarray


def comparison(ax: Any, curves: Sequence[Series], x_name: str, title: str) -> Any:
    """Measured points with bars of two standard errors, and a fitted curve of the same colour through each series."""
    ax = axes(ax)
    for name, x, measured, errors, fitted in curves:
        fine = np.geomspace(x[0], x[-1], 200)
        smooth = scipy.interpolate.CubicSpline(np.log(x), fitted)(np.log(fine)) if len(x) > 1 else fitted[0] + 0 * fine
        (line,) = ax.plot(fine, smooth, label=_literal(name) + ", fitted" * (len(curves) == 1))
        label = "data" if len(curves) == 1 else None
        ax.errorbar(x, measured, 2 * errors, fmt="o", ms=3, capsize=2, color=line.get_color(), label=label)
    ax.set(xscale="log", xlabel=x_name, ylabel=title)
    ax.legend()
    return ax
