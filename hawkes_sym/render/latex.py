"""A whole formula as an amsmath display whose lines fit the page."""

from __future__ import annotations

import itertools
import re
import textwrap
from collections.abc import Collection, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from hawkes_sym.display.written import Display, Namer, Note
from hawkes_sym.errors import import_extra
from hawkes_sym.kernels.summands import DELAY
from hawkes_sym.render import boxes
from hawkes_sym.render.boxes import COMMA, THIN, Box, brackets, digits, joined, row, scripts
from hawkes_sym.render.formal import term_pieces
from hawkes_sym.render.statement import DETAILS, Heading, Label, Statement, Term
from hawkes_sym.render.text import heading_text
from hawkes_sym.render.typeset import MINUS, PLUS, Piece, Typesetter, prefixed, started, suffixed

#: Line widths in ems, a little under those of `article` at 10 to 12 points and of a REVTeX column.
WIDTHS = {1: 32.5, 2: 24.0}
_EQUALS, _ABOUT, _AT_MOST = (Box(f" {sign} ", 1.34) for sign in ("=", r"\approx", r"\le"))
_RELATIONS = {">": ">", ">=": r"\ge", "!=": r"\ne"}
_NOTHING = Box("", 0)
#: TeX holds a whole environment in memory, so a very long formula takes several.
_ROWS = 300


def document(body: str, columns: int) -> str:
    kind = "[aps,pre,twocolumn]{revtex4-2}" if columns == 2 else "{article}"
    preamble = [rf"\documentclass{kind}", r"\usepackage{amsmath}", r"\begin{document}", r"\noindent"]
    return "\n".join([*preamble, body, r"\end{document}", ""])


def display(statement: Statement, variables: Collection[sp.Symbol], columns: int) -> str:
    rows = _Layout(statement, variables, WIDTHS[columns]).rows()
    ending = r" \displaybreak[0]\\" if len(rows) > 6 else r" \\"
    blocks = []
    for start in range(0, len(rows), _ROWS):
        block = rows[start : start + _ROWS]
        lines = [r"\intertext{where}" if line is None else line + ending for line in block]
        lines[-1] = lines[-1].removesuffix(ending)
        blocks.append("\n".join([r"\begin{align*}", *lines, r"\end{align*}"]))
    return "\n".join(blocks)


def notebook(statement: Statement, variables: Collection[sp.Symbol]) -> str:
    """The same for MathJax, which lacks a few of amsmath's commands."""
    rows = [line or r"&\text{where}" for line in _Layout(statement, variables, 48).rows()]
    return "$$\\begin{aligned}\n" + for_browsers(" \\\\\n".join(rows)) + "\n\\end{aligned}$$"


def for_browsers(text: str) -> str:
    """A browser has glyphs for the letters that pdflatex needs a command or a code point for."""

    def restored(found: re.Match[str]) -> str:
        character = chr(min(int(found[1], 16), 0x10FFFF))
        return character if character.isalpha() and not character.isascii() else found[0]

    for letter, spelt in boxes.TEXT_LETTERS.items():
        text = text.replace(spelt, letter)
    return re.sub(r"\[U\+([0-9A-F]{4,6})\]", restored, text)


def inline(subject: Heading | sp.Expr) -> str:
    """A left side or an expression, on one line."""
    heading = subject if isinstance(subject, Heading) else Heading("counts", ())
    layout = _Layout(Statement(heading, Display([] if subject is heading else [subject])), (), 1e4)
    return (
        _lines(layout._heading(heading), 1e9, 1e9)[0].text
        if subject is heading
        else layout.typesetter.box(subject).text
    )


def observable_latex(terms: Sequence[Term]) -> str:
    heading = Heading("counts", (), observables=(tuple(terms),))
    layout = _Layout(Statement(heading, Display()), (), 1e4)
    details = [Piece(Box(r",\quad ", 1), 0), *conditions] if (conditions := layout._conditions()) else []
    return _lines([*layout._observable(terms, heading), *details], 1e9, 1e9)[0].text


def for_plots(subject: Heading | sp.Expr) -> str:
    """The same for Matplotlib, or plain text if it needs more of LaTeX than Matplotlib knows."""
    text = re.sub(r"\\[Bb]igg?[lr]?(?=[()|])|\\text\{\}", "", inline(subject)).replace(r"\operatorname", r"\mathrm")
    try:
        import_extra("matplotlib.mathtext", "plot").MathTextParser("path").parse(f"${text}$")
    except ValueError:
        return (heading_text(subject) if isinstance(subject, Heading) else str(subject)).replace("$", r"\$")
    return f"${text}$"


def _lines(pieces: Sequence[Piece], first_room: float, room: float) -> list[Box]:
    """Fill lines in turn, breaking each at the shallowest place that leaves it reasonably full."""
    lines: list[Box] = []
    start = 0
    while start < len(pieces):
        lead = pieces[start].lead
        if lines:  # a sign that opens a line is still binary, and deeper breaks are indented further
            indent = Box(r"\quad " if pieces[start].depth < 1 else r"\qquad ", 1 + (pieces[start].depth >= 1))
            lead = row(indent, Box("{}" * bool(lead.text), 0), lead)
        limit = room if lines else first_room
        widths = [lead.width + pieces[start].box.width]
        while (stop := start + len(widths)) < len(pieces):
            if lines and pieces[stop].depth < 1 <= pieces[start].depth:
                break  # after a term that was broken, the next one starts a line
            if (wider := widths[-1] + pieces[stop].joint.width + pieces[stop].box.width) > limit:
                stop = max(
                    range(start + 1, stop + 1),
                    key=lambda k: widths[k - start - 1] / limit - 0.3 * pieces[k].depth,
                )
                break
            widths.append(wider)
        rest = [box for piece in pieces[start + 1 : stop] for box in (piece.joint, piece.box)]
        lines.append(row(lead, pieces[start].box, *rest))
        start = stop
    return lines


class _Layout:
    def __init__(self, statement: Statement, variables: Collection[sp.Symbol], width: float) -> None:
        self.statement, self.width = statement, width
        self.terms, self.notes = list(statement.display.terms) or [sp.S.Zero], list(statement.display.notes)
        exprs = [*self.terms, *(x for note in self.notes for x in (*note.names, note.value))]
        self.symbols = {symbol for expr in exprs for symbol in expr.atoms(sp.Symbol)} | set(variables)
        self.typesetter = Typesetter(variables, self.symbols)
        self.relation = _ABOUT if statement.heading.approaches() else _EQUALS
        #: Parts of the left side that were too wide to stand in it, and have names there.
        self._definitions: list[list[Piece]] = []

    def rows(self) -> list[str | None]:
        """The rows of an alignment. None stands for the word "where"."""
        left = self._heading(self.statement.heading)
        whole = _lines(left, 1e9, 1e9)[0]
        conditions = self._conditions()
        short = self._sum(1e9)
        tail = [Piece(Box(r",\qquad ", 2.5), 0), *conditions] if conditions else []
        one_line = _lines([*short, *tail], 1e9, 1e9)[0]
        names = [self.typesetter.box(note.names[0]).width for note in self.notes if note.relation != "roots"]
        margin = max([1.6 if len(self.terms) > 1 else 0, *names])
        fits = max(margin, whole.width) + _EQUALS.width + one_line.width <= self.width
        is_aligned = (fits and not self.notes) or whole.width <= 0.24 * self.width
        narrow, margin = margin, max(margin, whole.width) if is_aligned else margin
        room = self.width - margin
        if fits and is_aligned:
            rows: list[str | None] = [f"{whole.text} &{self.relation.text.lstrip()}{one_line.text}"]
        else:
            self._name_long_coefficients(room - 3.3)
            right, above = self._right_side(room), _lines(left, self.width - narrow, self.width - narrow)
            below = self._right_side(self.width - narrow)
            if is_aligned and len(right) <= len(above) + len(below):
                above = []
            else:
                is_aligned, right, room = False, below, self.width - narrow
            rows = [f"&{line.text.lstrip()}" for line in (*above, *right)]
            if is_aligned:
                rows[0] = f"{whole.text} {rows[0]}"
            if conditions:
                rows += [f"&{line.text}" for line in _lines(prefixed(conditions, Box(r"\quad ", 1)), room, room)]
        if self.notes:
            rows += [None, *(line for note in self.notes for line in self._note(note, room))]
        return rows

    def _right_side(self, room: float) -> list[Box]:
        return _lines(prefixed(self._sum(room - 3.3), self.relation), room, room)

    def _sum(self, room: float) -> list[Piece]:
        if not self.terms[0].has(sp.Sum) and not isinstance(self.terms[0], AppliedUndef):
            return self.typesetter.sum(self.terms, room, 0)
        pieces: list[Piece] = []
        for term, count in itertools.zip_longest(self.terms, self.statement.labellings, fillvalue=1):
            part = term_pieces(term, self.typesetter)
            if count > 1:
                part = suffixed(part, row(Box(r"\;", 0.3), brackets(digits(str(count)), "[", "]")))
            pieces += started(part, 0, PLUS if pieces else _NOTHING)
        return pieces

    def _name_long_coefficients(self, room: float) -> None:
        """Where several exponentials have coefficients that fill a line, list those after the formula."""
        namer, box = Namer(self.symbols), self.typesetter.box
        splits = [term.as_independent(sp.exp, sp.sin, sp.cos, as_Add=False) for term in self.terms]
        long = [k for k, (coefficient, rest) in enumerate(splits) if rest != 1 and box(coefficient).width > room]
        if not 1 < len(long) < 100:
            return
        notes = []
        for number, k in enumerate(long, 1):
            name = namer.symbol("C", number)
            notes.append(Note((name,), "=", splits[k][0]))
            self.terms[k] = name * splits[k][1]
        self.notes = notes + self.notes

    def _conditions(self) -> list[Piece]:
        groups = []
        for chain in self.statement.chains:
            parts = [self.typesetter.pieces(expr, self.width / 2, 2) for expr in chain]
            groups.append(parts[0] + [piece for part in parts[1:] for piece in started(part, 1, _AT_MOST)])
        for premise in self.statement.premises:
            relation = Box(f" {_RELATIONS[premise.rel_op]} 0", 1.9)
            groups.append(suffixed(self.typesetter.pieces(premise.lhs, self.width / 2, 2), relation))
        if groups:
            groups[0] = prefixed(groups[0], Box(r"\text{for } ", 1.55))
        groups += self._definitions
        for approach in dict.fromkeys(self.statement.heading.approaches()):
            groups.append([Piece(row(Box(r"\text{as }", 1.3), self._approach(*approach)), 0)])
        words, values = self.statement.heading.caption
        if words and not values:
            groups.append(
                [Piece(boxes.plain_text(part), 1) for part in textwrap.wrap(words, 20, drop_whitespace=False)]
            )
        elif words:
            items = [self.typesetter.pieces(value, self.width / 2, 2) for value in values]
            listed = [piece for item in items[:-1] for piece in suffixed(item, COMMA)] + items[-1]
            groups.append(
                [Piece(Box(rf"\text{{{words} }}", 0.46 * len(words) + 0.3), 0), *started(listed, 1, Box(" ", 0))]
            )
        for (letter, detail), suffix in self.statement.heading.variants().items():
            opening = Box(rf"{letter}{suffix}\text{{ has the {DETAILS[letter]} }}", 10.5)
            if isinstance(detail, str):
                rest = [Piece(boxes.plain_text(part), 2) for part in textwrap.wrap(detail, 12, drop_whitespace=False)]
            else:
                rest = self.typesetter.pieces(detail.xreplace({DELAY: sp.Symbol("age")}), self.width / 2, 2)
            groups.append([Piece(opening, 0), *started(rest, 1, Box(" ", 0))])
        if any(count > 1 for count in self.statement.labellings):
            groups.append([Piece(Box(r"[k]\text{: summed over }k\text{ labellings}", 13), 0)])
        groups[:-1] = [suffixed(group, Box(r",\ ", 0.8)) for group in groups[:-1]]
        return [piece for group in groups for piece in started(group, 0, _NOTHING)]

    def _note(self, note: Note, room: float) -> list[str]:
        names = [self.typesetter.box(name) for name in note.names]
        value = self.typesetter.pieces(note.value, room - 3.3, 0)
        if note.relation != "roots":
            lines = _lines(prefixed(value, _EQUALS if note.relation == "=" else _ABOUT), room, room)
            return [f"{names[0].text} &{lines[0].text.lstrip()}", *(f"&{line.text}" for line in lines[1:])]
        listed = names[:-1] if len(names) < 5 else [names[0], Box(r"\dots", 1.4), names[-2]]
        opening = row(joined(COMMA, listed), Box(r"\text{ are the roots }", 6.4), names[-1], Box(r"\text{ of }", 1.5))
        return [f"&{line.text}" for line in _lines([Piece(opening, 0), *started(value, 0, _NOTHING)], room, room)]

    def _type(self, name: object) -> Box:
        if isinstance(name, sp.Symbol):
            return self.typesetter.box(name)
        text, kept = str(name), min(len(str(name)) // 2, 40)
        box = boxes.word(text)
        while box.width > 0.65 * self.width:  # a subscript cannot be broken, so its middle is left out
            kept -= 1
            box = boxes.word(f"{text[:kept]}...{text[-kept:]}")
        return box

    def _count(self, label: Label, letter: Box = Box("N", 0.92)) -> list[Piece]:  # noqa: B008
        """N, N_up, or a bracketed combination such as (N_up - N_down)."""
        pieces: list[Piece] = []
        for name, weight in label or ():
            sign, size = (MINUS, -weight) if weight.could_extract_minus_sign() else (PLUS, weight)
            factor = [brackets(self.typesetter.box(size)) if size.is_Add else self.typesetter.box(size)] * (size != 1)
            box = row(*factor, scripts(letter, self._type(name)))
            pieces.append(Piece(box, 2, sign, sign) if pieces else Piece(row(*[sign] * (sign is MINUS), box), 1))
        if len(pieces) > 1:
            return suffixed(prefixed(pieces, Box("(", 0.39)), Box(")", 0.39))
        return pieces or [Piece(letter, 1)]

    def _listed(self, items: Sequence[list[Piece]], opening: str, closing: str, comma: Box = COMMA) -> list[Piece]:
        pieces = [piece for item in items[:-1] for piece in suffixed(item, comma)] + items[-1]
        return suffixed(prefixed(pieces, Box(opening, 0.39)), Box(closing, 0.39))

    def _arguments(self, exprs: Sequence[sp.Expr], closing: str = ")") -> list[Piece]:
        items = [self.typesetter.pieces(expr, self.width / 2, 2) for expr in exprs]
        numbered = [f"{getattr(exprs[0], 'name', '')[:-1]}{k}" for k in range(1, len(exprs) + 1)]
        if len(exprs) > 3 and list(map(str, exprs)) == numbered:
            items = [items[0], [Piece(Box(r"\dots", 1.4), 2)], items[-1]]
        return self._listed(items, "(", closing)

    def _approach(self, symbol: sp.Symbol, point: sp.Expr) -> Box:
        target = (
            Box("-" * (point == -sp.oo) + r"\infty", 1.8) if point.is_infinite else self.typesetter.box(point, True)
        )
        return row(self.typesetter.box(symbol), Box(r" \to ", 1.6), target)

    def _label(self, label: str) -> list[Piece]:
        """F(T) or gamma_1 as mathematics, and anything else as text."""
        found = re.fullmatch(r"(\w{1,12})(?:\((\w{1,8}(?:, ?\w{1,8})*)\))?", label)
        if not found:
            return [Piece(boxes.plain_text(part), 1) for part in textwrap.wrap(label, 12, drop_whitespace=False)]
        arguments = [sp.Symbol(name.strip()) for name in found[2].split(",")] if found[2] else []
        return [Piece(scripts(*boxes.symbol(found[1])), 1), *(self._arguments(arguments) if arguments else ())]

    def _arithmetic(self, heading: Heading, shape: sp.Expr) -> list[Piece]:
        parts = {key: self._heading(part) for key, part in heading.parts if shape.has(key)}
        pieces = parts.get(shape, [])
        if not pieces:
            typesetter, namer = Typesetter((), ()), Namer(self.symbols)
            for key, part in ((key, part) for key, part in heading.parts if key in parts):
                box = _lines(parts[key], 1e9, 1e9)[0]
                if box.width > 0.4 * self.width:
                    box = scripts(*boxes.symbol(namer("f", len(self._definitions) + 1)))
                    self._definitions.append(prefixed(parts[key], row(box, _EQUALS)))
                elif part.shape is not None or part.derivatives:
                    box = brackets(box)
                typesetter.define(key, box)
            pieces = typesetter.pieces(shape, 0.8 * self.width, 1)
        inner = shape if shape not in parts else dict(heading.parts)[shape].shape
        if inner is not None and inner.is_Add and (heading.limit or heading.derivatives):
            pieces = suffixed(prefixed(pieces, Box(r"\Bigl(", 0.6)), Box(r"\Bigr)", 0.6))
        if heading.limit:
            pieces = [
                Piece(scripts(Box(r"\lim", 1.4), self._approach(*heading.limit)), 1),
                *started(pieces, 1, Box(" ", 0.2)),
            ]
        return pieces

    def _heading(self, heading: Heading) -> list[Piece]:
        if heading.label:
            return self._label(heading.label)
        if heading.shape is not None:
            pieces = self._arithmetic(heading, heading.shape)
        else:
            pieces = self._counts_heading(heading) if heading.observables else self._indexed_heading(heading)
        marks = [row(self.typesetter.box(s), Box("=", 0.8), self.typesetter.box(x, True)) for s, x in heading.settings]
        if heading.model_number:
            marks.insert(0, boxes.plain_text(f"model {heading.model_number}"))
        if marks:
            pieces = suffixed(pieces, scripts(Box(r"\big|", 0.4), joined(COMMA, marks)))
        for symbol in reversed(heading.derivatives):
            pieces = [
                Piece(scripts(Box(r"\partial", 0.6), self.typesetter.box(symbol)), 1),
                *started(pieces, 1, THIN),
            ]
        return suffixed(pieces, Box(r"\big|_{\text{terms}}", 2.5)) if heading.is_partial else pieces

    def _observable(self, terms: Sequence[Term], heading: Heading) -> list[Piece]:
        pieces: list[Piece] = []
        for letter, label, (*begin, end), factor, detail in terms:
            symbol = boxes.word(letter)
            if detail is not None and (suffix := self.statement.heading.variants()[letter, detail]):
                symbol = Box(f"{{{symbol.text}{suffix}}}", symbol.width + 0.3 * len(suffix))
            times = self._arguments([*begin, end], "]") if begin and begin[0] != 0 else self._arguments([end])
            part = self._count(label, symbol) + started(times, 4, _NOTHING)
            sign, size = (MINUS, -factor) if factor.could_extract_minus_sign() else (PLUS, factor)
            if size != 1:
                box = self.typesetter.box(size)
                part = prefixed(part, row(brackets(box) if size.is_Add else box, THIN))
            pieces += started(part, 2, sign) if pieces else prefixed(part, Box("-", 0.78)) if sign is MINUS else part
        return pieces

    def _counts_heading(self, heading: Heading) -> list[Piece]:
        order = len(heading.observables)
        counts = [self._observable(terms, heading) for terms in heading.observables]
        are_equal = all(count == counts[0] for count in counts)
        if heading.kind == "moments" or order == 1:
            pairs = zip(counts, heading.observables)
            counts = [self._listed([count], "(", ")") if len(terms) > 1 < order else count for count, terms in pairs]
            if are_equal and order > 1:
                counts = [suffixed(counts[0], scripts(_NOTHING, upper=digits(str(order))))]
            return prefixed(self._listed(counts, "[", "]", THIN), Box(r"\operatorname{E}", 0.7))
        name = scripts(Box(r"\operatorname{cum}", 1.85), digits(str(order)) if are_equal else None)
        if order == 2:
            name = Box(rf"\operatorname{{{'Var' if are_equal else 'Cov'}}}", 1.8)
        return prefixed(self._listed(counts[:1] if are_equal else counts, "[", "]"), name)

    def _indexed_heading(self, heading: Heading) -> list[Piece]:
        letter = boxes.word({"density": "k", "integrated": "K", "spectrum": "S"}[heading.kind])
        names = [label[0][0] for label in heading.labels if label and len(label) == 1 and label[0][1] == 1]
        upper = joined(
            _NOTHING if all(isinstance(n, sp.Symbol) for n in names) else Box(",", 0.3),
            map(self._type, names),
        )
        if not any(heading.labels):
            pieces = [Piece(scripts(letter, digits(str(len(heading.labels)))), 1)]
        elif len(names) == len(heading.labels) and upper.width < self.width / 2:
            pieces = [Piece(scripts(letter, upper=upper), 1)]
        else:
            pieces = prefixed(self._listed([self._count(label) for label in heading.labels], "[", "]"), letter)
        return pieces + started(self._arguments(heading.arguments), 3, _NOTHING) if heading.arguments else pieces
