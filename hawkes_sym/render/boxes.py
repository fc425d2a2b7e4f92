"""Pieces of LaTeX that know their width, and users' names as such pieces.

Widths are in ems of Computer Modern, rounded up.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from hawkes_sym.scalars.parsing import greek_name


class Box(NamedTuple):
    text: str
    width: float
    #: Whether it holds a fraction or a large operator, so that brackets around it must grow.
    is_tall: bool = False


def row(*boxes: Box) -> Box:
    text = ""
    for box in boxes:
        text += " " * bool(re.search(r"\\[A-Za-z]+$", text[-24:]) and box.text[:1].isalpha()) + box.text
    return Box(text, sum(box.width for box in boxes), any(box.is_tall for box in boxes))


def joined(separator: Box, boxes: Iterable[Box]) -> Box:
    return row(*[part for box in boxes for part in (separator, box)][1:])


def scripts(base: Box, lower: Box | None = None, upper: Box | None = None) -> Box:
    text = base.text + "".join(f"{mark}{{{box.text}}}" for mark, box in (("_", lower), ("^", upper)) if box)
    widest = max((box.width for box in (lower, upper) if box), default=0)
    # Script fonts are 7 points, but wider for their size.
    return Box(text, base.width + (0.82 * widest + 0.05) * bool(widest), base.is_tall)


def brackets(box: Box, opening: str = "(", closing: str = ")") -> Box:
    if box.is_tall:
        return Box(rf"\left{opening}{box.text}\right{closing}", box.width + 1.95, True)
    return row(Box(opening, 0.39), box, Box(closing, 0.39))


def fraction(top: Box, bottom: Box) -> Box:
    return Box(rf"\frac{{{top.text}}}{{{bottom.text}}}", max(top.width, bottom.width) + 0.3, True)


COMMA, THIN = Box(", ", 0.45), Box(r"\,", 0.17)

_GREEK = {letter: greek_name(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"}
_ESCAPES = {c: "\\" + c for c in "_%&#{}"} | {"$": r"$\$$", "\\": r"$\backslash$"}
_ESCAPES |= {c: f"${c}$" for c in "<>|"} | {"~": r"\~{}", "^": r"\^{}", '"': "''", "`": r"\`{}"}
#: Letters that have no spelling which pdflatex and MathJax share.
TEXT_LETTERS = {c: f"\\{name}{{}}" for c, name in zip("ßæÆœŒøØłŁ", ("ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L"))}
TEXT_LETTERS |= {c: rf"\{mark}{{{base}}}" for c, mark, base in zip("çÇşŞţŢőŐűŰ", "ccccccHHHH", "cCsStToOuU")}
_ESCAPES |= TEXT_LETTERS
_ACCENT_NAMES = ("grave", "acute", "hat", "tilde", "bar", "breve", "dot", "ddot", "mathring", "check")
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030c", _ACCENT_NAMES))


def _letter_width(character: str) -> float:
    if character.isdigit():
        return 0.5
    if character.isupper():
        return 1.09 if character in "MW" else 0.92 if character in "HKNXUD" else 0.83
    return 0.88 if character == "m" else 0.75 if character == "w" else 0.42 if character in "itl" else 0.6


def digits(text: str) -> Box:
    return Box(text, 0.5 * len(text))


def plain_text(text: str) -> Box:
    """Any text, set as text. A character that pdflatex has no glyph for is shown by its code point."""
    parts, width = [], 0.0
    for character in unicodedata.normalize("NFC", text).replace("µ", "μ"):
        base, *marks = list(unicodedata.normalize("NFD", character))
        if character in _ESCAPES:
            spelt, size = _ESCAPES[character], 1.0
        elif character in _GREEK:
            spelt, size = f"$\\{_GREEK[character]}$", 0.85
        elif " " <= character <= "~":
            spelt, size = character, _letter_width(character)
        elif base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
            spelt, size = rf"$\{_ACCENTS[marks[0]]}{{\mathrm{{{base}}}}}$", _letter_width(base)
        else:
            spelt, size = f"[U+{ord(character):04X}]", 5.5
        parts.append(spelt)
        width += size
    # Mathematics stands between the pieces of text, since not every renderer allows it inside them.
    pieces = ["}" + part[1:-1] + r"\text{" if part[:1] == "$" else part for part in parts]
    return Box(rf"\text{{{''.join(pieces)}}}", width)


def word(name: str) -> Box:
    """A letter, a Greek letter or its name, a number, or else text."""
    name = _GREEK.get(name.replace("µ", "μ"), name)
    if name in _GREEK.values():
        return Box("\\" + name, 0.84 if name[0].isupper() else 0.66 if name[0] in "aop" else 0.63)
    if re.fullmatch("[A-Za-z]|[0-9]+", name):
        return Box(name, sum(map(_letter_width, name)))
    return plain_text(name)


def symbol(name: str) -> tuple[Box, Box | None]:
    """A symbol's name as a letter and its subscript: alpha_01, t1, a_s, Rhat_01."""
    found = re.fullmatch(r"([^\W\d_]+?)(hat)?('*)(?:([0-9]+)|((?:_[^\W_]+)+))?", name)
    if not found or (stem := word(found[1])).text.startswith(r"\text"):
        return plain_text(name), None
    if found[2]:
        stem = Box(rf"\hat{{{stem.text}}}", stem.width)
    if found[3]:
        stem = Box(f"{{{stem.text}{found[3]}}}", stem.width + 0.3 * len(found[3]))
    lower = [found[4]] if found[4] else (found[5] or "").split("_")[1:]
    return stem, joined(Box(",", 0.3), map(word, lower)) if lower else None
