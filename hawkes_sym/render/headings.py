"""The left side of a formula as LaTeX, such as Var[N(T)] or the derivative of a ratio of two spectra."""

from __future__ import annotations

from collections import Counter

import sympy as sp

from hawkes_sym.display.written import Namer
from hawkes_sym.model.latex import ObservableSetter
from hawkes_sym.model.notation import Label, Primes
from hawkes_sym.render.statement import KIND_LETTERS, MATHEMATICAL_LABEL, Heading
from hawkes_sym.typesetting.boxes import (
    COMMA,
    EQUALS,
    NOTHING,
    THIN,
    TIGHT_COMMA,
    Box,
    brackets,
    digits,
    fraction,
    joined,
    row,
    scripts,
)
from hawkes_sym.typesetting.breaking import Typesetter
from hawkes_sym.typesetting.names import plain_text, whole_symbol, word
from hawkes_sym.typesetting.pieces import Piece, enclosed, listed, on_one_line, prefixed, started, suffixed, text_pieces

#: The characters in one unbreakable piece of any other label.
_LABEL_CHUNK = 12
#: An operand of arithmetic cannot be broken, so one that needs more than this share of a line is given a name.
_OPERAND_SHARE = 0.4
#: The share of a line for one piece of arithmetic. The rest is for indentation, limits and derivatives.
_ARITHMETIC_SHARE = 0.8
_PARTIAL = Box(r"\partial", 0.6)


class HeadingSetter(ObservableSetter):
    """Sets the heading of one formula. The `namer` gives names to operands that are too wide."""

    def __init__(self, typesetter: Typesetter, width: float, primes: Primes, namer: Namer) -> None:
        super().__init__(typesetter, width, primes)
        self._namer = namer
        #: An equation for each operand that `heading` has named, for the caller to print.
        self.definitions: list[list[Piece]] = []

    def heading(self, heading: Heading) -> list[Piece]:
        """A heading with its derivatives, and the marks that tell it from others."""
        if heading.written:
            return self.heading(heading.written)
        if heading.label:
            pieces = self._users_label(heading.label)
        elif heading.shape is not None:
            pieces = self._arithmetic(heading, heading.shape)
        elif not heading.observables:
            pieces = self._indexed_by_types(heading)
        elif heading.kind == "moments" or len(heading.observables) == 1:
            pieces = self._expectation(heading)
        else:
            pieces = self._cumulant(heading)
        if marks := self._marks(heading):
            pieces = suffixed(pieces, scripts(Box(r"\big|", 0.4), joined(COMMA, marks)))
        if heading.derivatives:
            pieces = self._differentiated(pieces, heading)
        if heading.is_partial:
            pieces = suffixed(pieces, Box(r"\big|_{\text{terms}}", 2.5))
        return pieces

    def _differentiated(self, pieces: list[Piece], heading: Heading) -> list[Piece]:
        """A short label stands above the bar of a derivative. Anything else follows the operators."""
        labels = [None if part.settings else part.label for _, part in heading.parts]
        if len(labels) == 1 and labels[0] and MATHEMATICAL_LABEL.fullmatch(labels[0]) and not heading.limit:
            counts = Counter(heading.derivatives)
            below = [row(_PARTIAL, self.typesetter.box(symbol**count)) for symbol, count in counts.items()]
            order = digits(str(counts.total())) if counts.total() > 1 else None
            return [Piece(fraction(row(scripts(_PARTIAL, upper=order), on_one_line(pieces)), joined(THIN, below)), 1)]
        for symbol in reversed(heading.derivatives):
            pieces = [Piece(scripts(_PARTIAL, self.typesetter.box(symbol)), 1), *started(pieces, 1, THIN)]
        return pieces

    def approach(self, symbol: sp.Symbol, point: sp.Expr) -> Box:
        """A symbol, an arrow, and the point that it tends to."""
        if point == -sp.oo:
            target = Box(r"-\infty", 1.8)
        elif point.is_infinite:
            target = Box(r"\infty", 1.8)
        else:
            target = self.typesetter.script(point)
        return row(self.typesetter.box(symbol), Box(r" \to ", 1.6), target)

    def _marks(self, heading: Heading) -> list[Box]:
        marks = []
        if heading.model_number:
            marks.append(plain_text(f"model {heading.model_number}"))
        for symbol, value in heading.settings:
            marks.append(row(self.typesetter.box(symbol), Box("=", 0.8), self.typesetter.script(value)))
        return marks

    def _users_label(self, label: str) -> list[Piece]:
        """F(T) or gamma_1 as mathematics, and anything else as text."""
        found = MATHEMATICAL_LABEL.fullmatch(label)
        if not found:
            return text_pieces(label, _LABEL_CHUNK, depth=1)
        pieces = [Piece(whole_symbol(found["name"]), 1)]
        if found["arguments"]:
            pieces += self.arguments([sp.Symbol(name.strip()) for name in found["arguments"].split(",")])
        return pieces

    def _arithmetic(self, heading: Heading, shape: sp.Expr) -> list[Piece]:
        """An expression in other headings, or its limit."""
        operands = {key: part for key, part in heading.parts if shape.has(key)}
        if shape in operands:
            pieces = self.heading(operands[shape])
            outermost = operands[shape].shape
        else:
            pieces = self._expression_in(operands, shape)
            outermost = shape
        is_ambiguous = outermost.is_Add if outermost is not None else operands[shape].has_free_text
        if is_ambiguous and (heading.limit or heading.derivatives):
            pieces = enclosed(pieces, Box(r"\Bigl(", 0.6), Box(r"\Bigr)", 0.6))
        if heading.limit:
            limit = scripts(Box(r"\lim", 1.4), self.approach(*heading.limit))
            pieces = [Piece(limit, 1), *started(pieces, 1, Box(" ", 0.2))]
        return pieces

    def _expression_in(self, operands: dict[sp.Symbol, Heading], shape: sp.Expr) -> list[Piece]:
        """The shape with each of its symbols written as the heading that it stands for."""
        written = {key: self.heading(operand) for key, operand in operands.items()}
        typesetter = Typesetter()
        is_plain_ratio = len(operands) == 2 and all(part.is_Symbol for part in shape.as_numer_denom())
        share = _ARITHMETIC_SHARE if is_plain_ratio else _OPERAND_SHARE
        for key, operand in operands.items():
            box = on_one_line(written[key])
            if box.width > share * self.width:
                box = whole_symbol(self._namer("f", len(self.definitions) + 1))
                self.definitions.append(prefixed(written[key], row(box, EQUALS)))
            elif _is_compound(operand) and shape != sp.Abs(key):
                box = brackets(box)
            typesetter.define(key, box)
        return typesetter.pieces(shape, _ARITHMETIC_SHARE * self.width, depth=1)

    def _expectation(self, heading: Heading) -> list[Piece]:
        """E[X], E[X Y] or E[X^3]."""
        order = len(heading.observables)
        factors = [self.observable(terms) for terms in heading.observables]
        is_power = order > 1 and _are_equal(factors)
        for k, terms in enumerate(heading.observables):
            if order > 1 and len(terms) > 1:
                factors[k] = listed([factors[k]])
        if is_power:
            factors = [suffixed(factors[0], scripts(NOTHING, upper=digits(str(order))))]
        return prefixed(listed(factors, "[", "]", separator=THIN), Box(r"\operatorname{E}", 0.7))

    def _cumulant(self, heading: Heading) -> list[Piece]:
        """Var[X], Cov[X, Y], cum_3[X] or cum[X, Y, Z]."""
        order = len(heading.observables)
        arguments = [self.observable(terms) for terms in heading.observables]
        cum = Box(r"\operatorname{cum}", 1.85)
        if _are_equal(arguments):
            arguments = arguments[:1]
            name = Box(r"\operatorname{Var}", 1.8) if order == 2 else scripts(cum, digits(str(order)))
        else:
            name = Box(r"\operatorname{Cov}", 1.8) if order == 2 else cum
        return prefixed(listed(arguments, "[", "]"), name)

    def _indexed_by_types(self, heading: Heading) -> list[Piece]:
        """k_3 if all types are pooled, k^{0,1} for single types, and otherwise k[N_0 - N_1, N]; then the arguments."""
        letter = word(KIND_LETTERS[heading.kind])
        if not any(heading.labels):
            pieces = [Piece(scripts(letter, digits(str(len(heading.labels)))), 1)]
        elif superscript := self._types_as_superscript(heading.labels):
            pieces = [Piece(scripts(letter, upper=superscript), 1)]
        else:
            pieces = prefixed(listed([self.over_types(label) for label in heading.labels], "[", "]"), letter)
        if heading.arguments:
            pieces += started(self.arguments(heading.arguments), depth=3)
        return pieces

    def _types_as_superscript(self, labels: tuple[Label, ...]) -> Box | None:
        """The names of the types, if each leaf counts just one with weight 1 and they fit in half a line."""
        names = []
        for label in labels:
            if not label or len(label) > 1:
                return None
            ((name, weight),) = label
            if weight != 1 or name is None:
                return None
            names.append(name)
        are_indices = all(isinstance(name, sp.Symbol) for name in names)
        superscript = joined(NOTHING if are_indices else TIGHT_COMMA, map(self.type_name, names))
        return superscript if superscript.width < self.width / 2 else None


def _is_compound(operand: Heading) -> bool:
    is_arithmetic = operand.shape is not None and not isinstance(operand.shape, sp.Function)
    return is_arithmetic or bool(operand.derivatives) or operand.has_free_text


def _are_equal(items: list[list[Piece]]) -> bool:
    return all(item == items[0] for item in items)
