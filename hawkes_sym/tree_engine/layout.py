"""Where a tree's nodes go in a picture, and the SVG that a tree shows in a notebook."""

from __future__ import annotations

from typing import Any, NamedTuple


class Place(NamedTuple):
    """A node. Leaves are one unit apart at height 0; internal nodes have no label."""

    x: float
    height: int
    label: int | None
    children: tuple[Place, ...]


def places(root: Any) -> list[Place]:
    """Every node of nested tuples, children before parents."""
    found: list[Place] = []

    def visit(node: Any) -> Place:
        if isinstance(node, int):
            place = Place(sum(other.label is not None for other in found), 0, node, ())
        else:
            below = tuple(map(visit, node))
            place = Place((below[0].x + below[-1].x) / 2, 1 + max(c.height for c in below), None, below)
        found.append(place)
        return place

    visit(root)
    return found


def svg(root: Any) -> str:
    nodes = places(root)
    top = nodes[-1].height

    def point(place: Place) -> tuple[float, float]:
        return 18 + 34 * place.x, 14 + 38 * (top - place.height)

    lines, marks = [], []
    for node in nodes:
        x, y = point(node)
        for child in node.children:
            style = 'stroke-dasharray="4 3"' if child.label else 'stroke-width="2.5"'
            lines.append('<path d="M{} {}L{} {}" {}/>'.format(x, y, *point(child), style))
        if node.label is None:
            marks.append(f'<circle cx="{x}" cy="{y}" r="4"/>')
        else:
            marks.append(f'<circle cx="{x}" cy="{y}" r="10" fill="white"/>')
            marks.append(f'<text x="{x}" y="{y + 4}" stroke="none">{node.label}</text>')
    size = f'width="{36 + 34 * max(node.x for node in nodes)}" height="{28 + 38 * top}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size}><rect {size} fill="white"/>'
        f'<g stroke="black" font-size="12" text-anchor="middle">{"".join(lines + marks)}</g></svg>'
    )
