r"""Users' names and text as LaTeX that is safe to compile, whatever characters they hold.

The output needs no package but amsmath, and both pdflatex and MathJax must read it.

>>> scripts(*symbol("alpha_01")).text, plain_text("50% off").text
('\\alpha_{01}', '\\text{50\\% off}')
"""

from __future__ import annotations

import re
import sys
import unicodedata

from hawkes_sym.scalars.parsing import greek_name
from hawkes_sym.typesetting.boxes import DIGIT_WIDTH, TIGHT_COMMA, Box, joined, primed, scripts

#: The Greek letters that have a command of their own, with its name.
_GREEK = {letter: greek_name(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"}
#: Letters that have no spelling which pdflatex and MathJax share. These are pdflatex's.
_TEXT_LETTERS = {
    "ß": r"\ss{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "œ": r"\oe{}",
    "Œ": r"\OE{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    **{letter: rf"\c{{{base}}}" for letter, base in zip("çÇşŞţŢ", "cCsStT")},
    **{letter: rf"\H{{{base}}}" for letter, base in zip("őŐűŰ", "oOuU")},
}
#: How to write a character that LaTeX would misread. A spelling between dollar signs is mathematics.
_ESCAPES = {
    **{character: "\\" + character for character in "_%&#{}"},
    **{character: f"${character}$" for character in "<>|"},
    "$": r"$\$$",
    "\\": r"$\backslash$",
    "~": r"\~{}",
    "^": r"\^{}",
    '"': "''",
    "`": r"\`{}",
    **_TEXT_LETTERS,
}
#: Unicode's combining marks, with the name of the same accent in mathematics.
_ACCENTS = {
    "\u0300": "grave",
    "\u0301": "acute",
    "\u0302": "hat",
    "\u0303": "tilde",
    "\u0304": "bar",
    "\u0306": "breve",
    "\u0307": "dot",
    "\u0308": "ddot",
    "\u030a": "mathring",
    "\u030c": "check",
}

# Widths in ems. Letters are grouped, and the letters that are not listed have the usual width for their case.
_LETTER_WIDTHS = {
    **dict.fromkeys("MW", 1.09),
    **dict.fromkeys("HKNXUD", 0.92),
    "m": 0.88,
    "w": 0.75,
    **dict.fromkeys("itl", 0.42),
}
_USUAL_CAPITAL, _USUAL_SMALL = 0.83, 0.6
_GREEK_CAPITAL, _WIDE_GREEK, _USUAL_GREEK = 0.84, 0.66, 0.63
_GREEK_IN_TEXT = 0.85
_CODE_POINT_WIDTH = 5.5

_SYMBOL_NAME = re.compile(
    r"""
    (?P<stem>[^\W\d_]+?) (?P<hat>hat)? (?P<primes>'*)
    (?: (?P<number>[0-9]+) | (?P<indices>(?:_[^\W_]+)+) )?
    """,
    re.VERBOSE,
)


def _letter_width(character: str) -> float:
    if character.isdigit():
        return DIGIT_WIDTH
    usual = _USUAL_CAPITAL if character.isupper() else _USUAL_SMALL
    return _LETTER_WIDTHS.get(character, usual)


def _greek_width(name: str) -> float:
    if name[0].isupper():
        return _GREEK_CAPITAL
    if name.startswith(("a", "o", "p")):  # alpha, omega, pi, phi and psi
        return _WIDE_GREEK
    return _USUAL_GREEK


def _with_greek_mu(text: str) -> str:
    """Keyboards give the micro sign, which is another character than the letter."""
    return text.replace("\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}")


def _character(character: str) -> Box:
    """One character within text. A spelling between dollar signs is mathematics."""
    if character in _ESCAPES:
        return Box(_ESCAPES[character], 1.0)
    if character in _GREEK:
        return Box(f"$\\{_GREEK[character]}$", _GREEK_IN_TEXT)
    if character.isascii() and character.isprintable():
        return Box(character, _letter_width(character))
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return Box(rf"$\{_ACCENTS[marks[0]]}{{\mathrm{{{base}}}}}$", _letter_width(base))
    return Box(f"[U+{ord(character):04X}]", _CODE_POINT_WIDTH)


def plain_text(text: str) -> Box:
    """Any text, set as text. A character that pdflatex has no glyph for is shown by its code point."""
    source = ""
    width = 0.0
    for box in map(_character, _with_greek_mu(unicodedata.normalize("NFC", text))):
        if box.text.startswith("$"):
            # Not every renderer allows mathematics inside \text, so the text is closed and opened again.
            source += "}" + box.text[1:-1] + r"\text{"
        else:
            source += box.text
        width += box.width
    return Box(rf"\text{{{source}}}", width)


def word(name: str) -> Box:
    """A letter, a Greek letter or its name, or a number as mathematics. Anything else is set as text."""
    name = _GREEK.get(_with_greek_mu(name), name)
    if name in _GREEK.values():
        return Box("\\" + name, _greek_width(name))
    if re.fullmatch("[A-Za-z]|[0-9]+", name):
        return Box(name, sum(map(_letter_width, name)))
    return plain_text(name)


def symbol(name: str) -> tuple[Box, Box | None]:
    """A name such as alpha_01, t1, a_s or Rhat_01 as a letter and its subscript, if it has one."""
    found = _SYMBOL_NAME.fullmatch(name)
    if not found:
        return plain_text(name), None
    letter = word(found["stem"])
    if letter.text.startswith(r"\text"):
        return plain_text(name), None
    if found["hat"]:
        letter = Box(rf"\hat{{{letter.text}}}", letter.width)
    if found["primes"]:
        letter = primed(letter, found["primes"])
    if found["number"]:
        return letter, word(found["number"])
    if found["indices"]:
        return letter, joined(TIGHT_COMMA, map(word, found["indices"].split("_")[1:]))
    return letter, None


def whole_symbol(name: str) -> Box:
    """A name as a letter with its subscript attached."""
    return scripts(*symbol(name))


def for_browsers(source: str) -> str:
    """LaTeX for MathJax. A browser has glyphs for the letters that pdflatex needs a command or a code point for."""

    def restored(code_point: re.Match[str]) -> str:
        character = chr(min(int(code_point[1], base=16), sys.maxunicode))
        return character if character.isalpha() and not character.isascii() else code_point[0]

    for letter, spelling in _TEXT_LETTERS.items():
        source = source.replace(spelling, letter)
    return re.sub(r"\[U\+([0-9A-F]{4,6})\]", restored, source)
