"""The one operation of a tape that is not straight-line: taking a vector through matrices and their exponentials."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from hawkes_sym.tape.nodes import Node, Tape

#: The vector is multiplied by the matrix A, by exp(A), or by the limit of exp(A t) for large t.
MAP, FLOW, LIMIT = range(3)


class Stage(NamedTuple):
    kind: int
    #: The length of the vector afterwards. Before an exponential it is padded with zeros to that length.
    size: int
    #: A row, a column, and two factors whose product is added there.
    entries: Sequence[tuple[int, int, Node, Node]]


def propagation(stages: Sequence[Stage], tape: Tape) -> Node:
    """The first entry of the vector [1] after all the stages.

    The node's data is a flat table: for each stage its kind, its size and its number of entries, and then for each
    entry its row, its column and the positions of its two factors among the node's arguments.
    """
    factors: dict[Node, int] = {}
    table: list[int] = []
    for kind, size, entries in stages:
        table += [kind, size, len(entries)]
        for row, column, *pair in entries:
            table += [row, column, *(factors.setdefault(node, len(factors)) for node in pair)]
    return tape.make("propagate", tuple(factors), tuple(table))
