"""Runs of boxes with places to break between them, and filling lines with such a run.

Each place has a depth. A break between two terms of the outermost sum has depth 0, and each level of nesting adds
to it. Lines are broken at shallow places where they can be.

>>> from hawkes_sym.typesetting.boxes import PLUS, digits
>>> terms = [Piece(digits("1111"), 0), Piece(digits("2222"), 0, PLUS, PLUS), Piece(digits("3333"), 0, PLUS, PLUS)]
>>> for line in fill_lines(terms, room=6):
...     print(line.text)
1111 + 2222
\\quad {} + 3333
"""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from hawkes_sym.typesetting.boxes import COMMA, NOTHING, QUAD, Box, bracket, row
from hawkes_sym.typesetting.line_breaks import Run, best_breaks
from hawkes_sym.typesetting.names import plain_text


class Piece(NamedTuple):
    """An unbreakable part of a line. A break before it is better the lower its `depth`."""

    box: Box
    depth: float
    #: What goes before it within a line.
    joint: Box = NOTHING
    #: What goes before it at the start of a line.
    lead: Box = NOTHING


def prefixed(pieces: list[Piece], box: Box) -> list[Piece]:
    """The pieces with a box attached to the front of the first."""
    first, *rest = pieces
    return [first._replace(box=row(box, first.box)), *rest]


def suffixed(pieces: list[Piece], box: Box) -> list[Piece]:
    """The pieces with a box attached to the end of the last."""
    *rest, last = pieces
    return [*rest, last._replace(box=row(last.box, box))]


def enclosed(pieces: list[Piece], opening: Box, closing: Box) -> list[Piece]:
    """The pieces with a box attached at each end."""
    return suffixed(prefixed(pieces, opening), closing)


def started(pieces: list[Piece], depth: float, joint: Box = NOTHING, lead: Box | None = None) -> list[Piece]:
    """The pieces, ready to follow others across a break of this depth. The lead is the joint unless it is given."""
    first, *rest = pieces
    return [Piece(first.box, depth, joint, joint if lead is None else lead), *rest]


def separated(items: Sequence[list[Piece]], separator: Box = COMMA) -> list[Piece]:
    """Several runs as one, with a separator after each but the last."""
    return [piece for item in items[:-1] for piece in suffixed(item, separator)] + items[-1]


def listed(items: Sequence[list[Piece]], opening: str = "(", closing: str = ")", separator: Box = COMMA) -> list[Piece]:
    """Several runs as a list in brackets."""
    return enclosed(separated(items, separator), bracket(opening), bracket(closing))


def text_pieces(text: str, characters: int, depth: float) -> list[Piece]:
    """Any text, in pieces of at most this many characters."""
    return [Piece(plain_text(part), depth) for part in textwrap.wrap(text, characters, drop_whitespace=False)]


def _line(lead: Box, pieces: Sequence[Piece]) -> Box:
    rest = (box for piece in pieces[1:] for box in (piece.joint, piece.box))
    return row(lead, pieces[0].box, *rest)


def on_one_line(pieces: Sequence[Piece]) -> Box:
    """The pieces with no break between them."""
    return _line(pieces[0].lead, pieces)


def fill_lines(pieces: Sequence[Piece], room: float) -> list[Box]:
    """Lines of this width, broken at shallow places, of which none is a fragment if that can be helped."""
    if on_one_line(pieces).width <= room:
        return [on_one_line(pieces)]
    leads = [pieces[0].lead, *map(_indented_lead, pieces[1:])]
    runs = [Run(piece.box.width, piece.depth, piece.joint.width, lead.width) for piece, lead in zip(pieces, leads)]
    starts = best_breaks(runs, room)
    return [_line(leads[start], pieces[start:stop]) for start, stop in itertools.pairwise([*starts, len(pieces)])]


def _is_inside_term(piece: Piece) -> bool:
    return piece.depth >= 1


def _indented_lead(piece: Piece) -> Box:
    """What opens a line after the first. A break inside a term is indented further than one between terms."""
    indent = Box(r"\qquad ", 2) if _is_inside_term(piece) else QUAD
    if not piece.lead.text:
        return row(indent, piece.lead)
    return row(indent, Box("{}", 0), piece.lead)  # after an empty group, TeX spaces a sign as a binary one
