"""Choosing where to break a run of pieces into lines, for LaTeX and for plain text alike.

All the breaks of a formula are chosen together, to give the least total cost (Knuth and Plass, 1981, Breaking
paragraphs into lines). A line costs more the emptier it is, and a break the deeper it lies.

>>> runs = [Run(width=4, depth=0)] * 5
>>> best_breaks(runs, room=17)  # three and two, not four and one
[0, 3]
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

#: The cost of a line as such, of a break for each level of nesting, and of a line that is wholly empty.
_LINE, _DEPTH, _EMPTINESS = 1.0, 0.9, 1.0
#: A line that fills less than this share of the room is a fragment, and costs this much more.
_FRAGMENT_SHARE, _FRAGMENT = 0.3, 4.0
#: The cost of a line that finishes one bracket and goes on with a term outside it, without finishing that.
_STRADDLING = 2.0
#: The cost of a line that ends just after it has opened a bracket, with less than this share of the room in that.
_DANGLING, _DANGLING_SHARE = 3.0, 0.16


class Run(NamedTuple):
    """An unbreakable part of a line."""

    width: float
    #: How deep a break before it lies. One between two terms of the outermost sum has depth 0, and one before
    #: a factor lies a fraction deeper than those between the terms of that factor.
    depth: float
    #: The width of what goes before it within a line, and at the start of one.
    joint: float = 0.0
    lead: float = 0.0


def best_breaks(runs: Sequence[Run], room: float) -> list[int]:
    """The position of the first run of each line. A run that is wider than the room gets a line to itself."""
    count = len(runs)
    # The least cost of setting all runs from a position on, and where the first of those lines then stops.
    costs = [math.inf] * count + [0.0]
    stops = [count] * count
    for start in reversed(range(count)):
        width = runs[start].lead + runs[start].width
        shallowest = math.inf
        for stop in range(start + 1, count + 1):
            depth_after = runs[stop].depth if stop < count else 0.0
            cost = _cost_of_line(width / room) + _DEPTH * depth_after + costs[stop]
            if shallowest < min(math.floor(runs[start].depth), math.floor(depth_after)):
                cost += _STRADDLING
            if start + 1 < stop < count and _is_dangling(runs[stop - 1], runs[stop], room):
                cost += _DANGLING
            if cost <= costs[start]:
                costs[start] = cost
                stops[start] = stop
            if stop == count:
                break
            shallowest = min(shallowest, runs[stop].depth)
            width += runs[stop].joint + runs[stop].width
            if width > room:
                break
    starts = [0]
    while stops[starts[-1]] < count:
        starts.append(stops[starts[-1]])
    return starts


def _is_dangling(last: Run, following: Run, room: float) -> bool:
    opens_bracket = following.depth < last.depth < following.depth + 1
    return opens_bracket and last.width < _DANGLING_SHARE * room


def _cost_of_line(share: float) -> float:
    cost = _LINE + _EMPTINESS * (1 - min(share, 1)) ** 2
    return cost + _FRAGMENT if share < _FRAGMENT_SHARE else cost
