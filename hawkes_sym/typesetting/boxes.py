r"""Fragments of LaTeX that know how wide they print, and the ways to put them together.

Every width is in ems of Computer Modern, rounded up. A number beside a fragment of LaTeX is that fragment's width.

>>> fraction(digits("1"), digits("12"))
Box(text='\\frac{1}{12}', width=1.3, is_tall=True, nesting=0)
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Box(NamedTuple):
    """LaTeX source for mathematics, with an estimate of its printed width."""

    text: str
    width: float
    #: Whether it holds a fraction or a large operator, so that brackets around it must grow.
    is_tall: bool = False
    #: The most pairs of brackets in it that stand one within another.
    nesting: int = 0


DIGIT_WIDTH = 0.5
PRIME_WIDTH = 0.3
#: The space on the two sides of a fraction's bar.
FRACTION_MARGIN = 0.3
#: A script's width relative to the same text on the line. Script fonts are 7 points, but wider for their size.
SCRIPT_SCALE = 0.82
#: TeX's \scriptspace, which follows every script.
_SCRIPT_SPACE = 0.05
_BRACKET_WIDTH = 0.39
#: The sizes of brackets from the smallest up, each with its width; and the one that is as tall as a fraction.
_SIZES = (("", _BRACKET_WIDTH), ("big", 0.59), ("Big", 0.67), ("bigg", 0.76), ("Bigg", 0.82))
_FRACTION_SIZE = 3
#: The shapes of brackets, from the innermost outwards.
_SHAPES = (("(", ")"), ("[", "]"), (r"\{", r"\}"))
#: No command that we write is longer, so only this much of a long text is searched for one at its end.
_LONGEST_COMMAND = 24

NOTHING = Box("", 0)
#: A space in the source, which prints as nothing.
BLANK = Box(" ", 0)
THIN = Box(r"\,", 0.17)
QUAD = Box(r"\quad ", 1)
COMMA = Box(", ", 0.45)
#: The comma between two indices.
TIGHT_COMMA = Box(",", 0.3)
DOTS = Box(r"\dots", 1.4)
PLUS = Box(" + ", 1.23)
MINUS = Box(" - ", 1.23)
TIMES = Box(r"\times ", 1.23)
#: The signs without space around them: in a script, or in front of a term.
TIGHT_PLUS = Box("+", 0.78)
TIGHT_MINUS = Box("-", 0.78)
EQUALS = Box(" = ", 1.34)


def digits(text: str) -> Box:
    """A string of digits."""
    return Box(text, DIGIT_WIDTH * len(text))


def bracket(character: str) -> Box:
    """One bracket of the ordinary size."""
    return Box(character, _BRACKET_WIDTH)


def row(*boxes: Box) -> Box:
    """The boxes side by side."""
    text = ""
    for box in boxes:
        ends_in_command = re.search(r"\\[A-Za-z]+$", text[-_LONGEST_COMMAND:])
        if ends_in_command and box.text[:1].isalpha():
            text += " "  # or the letter would become part of the command's name
        text += box.text
    nesting = max((box.nesting for box in boxes), default=0)
    return Box(text, sum(box.width for box in boxes), any(box.is_tall for box in boxes), nesting)


def joined(separator: Box, boxes: Iterable[Box]) -> Box:
    """The boxes side by side, with a separator between neighbours."""
    parts: list[Box] = []
    for box in boxes:
        if parts:
            parts.append(separator)
        parts.append(box)
    return row(*parts)


def scripts(base: Box, lower: Box | None = None, upper: Box | None = None) -> Box:
    """A box with a subscript, a superscript, both or neither."""
    text = base.text
    widest = 0.0
    for mark, script in (("_", lower), ("^", upper)):
        if script is not None:
            text += f"{mark}{{{script.text}}}"
            widest = max(widest, script.width)
    added = SCRIPT_SCALE * widest + _SCRIPT_SPACE if widest else 0
    return Box(text, base.width + added, base.is_tall, base.nesting)


def primed(letter: Box, primes: str) -> Box:
    """A letter with primes, in braces so that it can still take a superscript."""
    return Box(f"{{{letter.text}{primes}}}", letter.width + PRIME_WIDTH * len(primes))


def bracket_pair(contents: Sequence[Box], shape: tuple[str, str] | None = None) -> tuple[Box, Box]:
    """Brackets that are larger than any in the contents, and by default of the next shape: ( ) in [ ] in { }.

    They have a fixed size, so they may stand on different lines.
    """
    nesting = max(box.nesting for box in contents)
    is_tall = any(box.is_tall for box in contents)
    size = min(nesting, _FRACTION_SIZE - 1)
    if is_tall:
        has_tall_brackets = any(r"\bigg" in box.text.lower() for box in contents)
        size = _FRACTION_SIZE + 1 if has_tall_brackets else _FRACTION_SIZE
    command, width = _SIZES[size]
    opening, closing = shape or _SHAPES[nesting % len(_SHAPES)]
    if command:
        opening, closing = rf"\{command}l{opening}", rf"\{command}r{closing}"
    return Box(opening, width, is_tall, nesting + 1), Box(closing, width, is_tall, nesting + 1)


def grouped(box: Box) -> Box:
    """A factor or a base in brackets."""
    opening, closing = bracket_pair([box])
    return row(opening, box, closing)


def brackets(box: Box, opening: str = "(", closing: str = ")") -> Box:
    """A box between brackets of a given shape, as the arguments of a function are."""
    left, right = bracket_pair([box], (opening, closing))
    return row(left, box, right)


def fraction(top: Box, bottom: Box) -> Box:
    """One box above another, with a bar between them."""
    width = max(top.width, bottom.width) + FRACTION_MARGIN
    return Box(rf"\frac{{{top.text}}}{{{bottom.text}}}", width, is_tall=True, nesting=max(top.nesting, bottom.nesting))
