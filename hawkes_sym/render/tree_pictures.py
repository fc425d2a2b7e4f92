"""Family trees in TikZ and in Matplotlib. R edges are dashed and Psi edges are thick."""

from __future__ import annotations

import itertools
import math
from typing import Any

from hawkes_sym.errors import HawkesError, TooLargeError, brief
from hawkes_sym.render.plots import axes
from hawkes_sym.tree_engine.layout import Place, places
from hawkes_sym.tree_engine.tree import Tree, unwrap

MAX_TREES = 300


def _laid_out(trees: Any) -> list[tuple[list[Place], int | None]]:
    """Each tree's nodes, with its number of labellings if it came from `tree_shapes`."""
    is_pair = isinstance(trees, tuple) and len(trees) == 2 and isinstance(trees[1], int)
    if isinstance(trees, Tree | str) or is_pair:
        trees = [trees]
    items = list(itertools.islice(trees, MAX_TREES + 1)) if hasattr(trees, "__iter__") else []
    if not items:
        raise HawkesError(f"trees = {brief(trees)} holds no tree; give a Tree, or several such as trees(3)")
    if len(items) > MAX_TREES:
        raise TooLargeError(f"one picture holds at most {MAX_TREES} trees; draw tree_shapes(n), or a slice")
    pairs = [item if isinstance(item, tuple) and len(item) == 2 else (item, None) for item in items]
    return [(places(unwrap(tree)), count) for tree, count in pairs]


def tikz(trees: Any) -> str:
    """TikZ source with one picture for each tree, which flow across lines like words. It needs only `tikz`.

    Examples
    --------
    >>> tikz("(1,(2,3))").count(r"\\Psi")
    1
    """
    pictures = []
    for nodes, count in _laid_out(trees):
        lines = [r"\begin{tikzpicture}[x=7mm, y=8mm, baseline=0, font=\footnotesize]"]
        for node, child in ((parent, below) for parent in nodes for below in parent.children):
            path = f"({node.x:g},{node.height}) -- %s({child.x:g},{child.height});"
            if child.label:
                lines.append(r"  \draw[densely dashed] " + path % "" + " % R")
            else:
                side = "above left" if child.x < node.x else "above right" if child.x > node.x else "right"
                lines.append(r"  \draw[very thick] " + path % rf"node[{side}, inner sep=1pt] {{$\Psi$}} ")
        for node in nodes:
            place = f"({node.x:g},{node.height})"
            if node.label:
                lines.append(rf"  \node[circle, draw, fill=white, inner sep=1.5pt] at {place} {{{node.label}}};")
            else:
                lines.append(rf"  \fill {place} circle (2pt);")
        if count is not None:
            lines.append(rf"  \node[below=3mm] at ({nodes[-1].x:g},0) {{$\times {count}$}};")
        lines.append(r"  \path (current bounding box.north) ++(0,4mm);")
        pictures.append("\n".join([*lines, r"\end{tikzpicture}"]))
    return "\\hspace{5mm plus 30mm}\n".join(pictures) + "\n"


def draw_trees(trees: Any, *, ax: Any = None, columns: int | None = None) -> Any:
    """Draw trees, or the pairs of `tree_shapes`, in rows on one Matplotlib axes, and return it."""
    laid_out = _laid_out(trees)
    width = max(node.x for nodes, _ in laid_out for node in nodes) + 1.6
    height = max(nodes[-1].height for nodes, _ in laid_out) + 1.4
    aspect = 4 if ax is None else ax.bbox.width / ax.bbox.height
    columns = min(len(laid_out), columns or math.ceil(math.sqrt(aspect * len(laid_out) * height / width) + 0.5))
    rows = math.ceil(len(laid_out) / columns)
    ax = axes(ax, (max(2.4, 0.42 * width * columns), 0.42 * height * rows + 0.5))
    # Marks shrink with the room that the axes give each leaf.
    scale = min(1, min(ax.bbox.width / (width * columns), ax.bbox.height / (height * rows)) / ax.figure.dpi / 0.27)
    styles = {
        "$R$": {"color": "C0", "ls": "--", "lw": 1.2 * scale},
        r"$\Psi$": {"color": "C3", "lw": 2.5 * scale},
    }
    handles = {}
    for k, (nodes, count) in enumerate(laid_out):
        x, y = k % columns * width, -(k // columns) * height
        for node in nodes:
            for child in node.children:
                kind = "$R$" if child.label else r"$\Psi$"
                (handles[kind],) = ax.plot(
                    [x + node.x, x + child.x], [y + node.height, y + child.height], **styles[kind]
                )
            if node.label:
                circle = {"boxstyle": "circle,pad=0.25", "fc": "white", "ec": "black", "lw": scale}
                ax.text(x + node.x, y, str(node.label), ha="center", va="center", fontsize=9 * scale, bbox=circle)
            else:
                ax.plot(x + node.x, y + node.height, "ko", ms=5 * scale, zorder=3)
        if count is not None:
            ax.text(x + nodes[-1].x, y - 0.5, rf"$\times {count}$", ha="center", va="top", fontsize=10 * scale)
    ax.set(xlim=(-0.6, columns * width - 1), ylim=(-(rows - 1) * height - 1, height - 1.1))
    ax.set_axis_off()
    if handles:
        ax.legend(handles.values(), handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
    return ax
