"""A model's defining equations, and observables, as LaTeX."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import sympy as sp

from hawkes_sym.kernels.latex import kernel_latex
from hawkes_sym.laws.named import Named
from hawkes_sym.model.baselines import CLOCK
from hawkes_sym.model.notation import Label, Primes, Term, in_age, name_of_detail, primes_by_detail
from hawkes_sym.model.process import Process
from hawkes_sym.typesetting.boxes import (
    BLANK,
    DOTS,
    MINUS,
    PLUS,
    THIN,
    TIGHT_MINUS,
    Box,
    brackets,
    primed,
    row,
    scripts,
)
from hawkes_sym.typesetting.breaking import Typesetter
from hawkes_sym.typesetting.inline import inline
from hawkes_sym.typesetting.names import for_browsers, plain_text, word
from hawkes_sym.typesetting.pieces import (
    Piece,
    listed,
    on_one_line,
    prefixed,
    separated,
    started,
    text_pieces,
)

#: With more types than this, the baselines and the kernels are too many to list.
_MOST_TYPES_LISTED = 6
#: A line width, in ems, at which nothing is broken or shortened.
UNLIMITED_WIDTH = 1e4
#: A subscript cannot be broken. So a type's name may take this share of a line, and its middle is left out if it
#: needs more. The search for what fits starts from this many characters at each end.
_TYPE_NAME_SHARE, _MOST_KEPT_AT_EACH_END = 0.65, 40
#: The characters in one unbreakable piece of a law's name.
_LAW_CHUNK = 12
#: Longer lists of numbered arguments are written t1, ..., tn.
_MOST_ARGUMENTS_LISTED = 3
_COUNT = word("N")


def model_display(process: Process) -> str:
    """A model as an amsmath display."""
    return f"\\begin{{align*}}\n{_model_rows(process)}\n\\end{{align*}}"


def model_in_notebook(process: Process) -> str:
    """A model as a notebook shows it."""
    return f"$$\\begin{{aligned}}\n{for_browsers(_model_rows(process))}\n\\end{{aligned}}$$"


def _model_rows(process: Process) -> str:
    """The equation that defines the rates, and then its baselines, kernels and marks, as rows of an alignment."""
    rows = [_rate_equation(process)]
    if process.dim > _MOST_TYPES_LISTED:
        rows.append(rf"i, j &= 0, \dots, {process.dim - 1}")
    else:
        rows += _baseline_rows(process)
        rows += _kernel_rows(process)
    rows += _mark_rows(process)
    return " \\\\\n".join(rows)


def _rate_equation(process: Process) -> str:
    """The rate as the baseline plus the kernels summed over past events."""
    argument = "t - u"
    if process.marks.components:
        argument += "; " + ", ".join(inline(sp.Symbol(mark.name)) + "_{u}" for mark, _ in process.marks.laws)
    time = "(t)" if process.varies else ""
    if process.dim > 1:
        return rf"\lambda_{{i}}(t) &= \mu_{{i}}{time} + \sum_{{j}} \int_{{u < t}} g_{{ij}}({argument})\,dN_{{j}}(u)"
    baseline = r"\mu(t)" if process.varies else _baselines(process)[0]
    return rf"\lambda(t) &= {baseline} + \int_{{u < t}} g({argument})\,dN(u)"


def _subscript(process: Process, *types: int) -> str:
    """The subscript that names these types. A model of one type needs none."""
    if process.dim == 1:
        return ""
    names = process.names or range(process.dim)
    return "_{" + ",".join(word(str(names[i])).text for i in types) + "}"


def _baselines(process: Process) -> list[str]:
    tables = {schedule.type: kernel_latex(schedule.parts) for schedule in process.schedules}
    t = sp.Symbol("t")
    return [tables.get(i) or inline(rate.xreplace({CLOCK: t})) for i, rate in enumerate(process.exact_baseline)]


def _baseline_rows(process: Process) -> list[str]:
    """A row for each baseline, unless the rate's equation already says what it is."""
    if process.dim == 1 and not process.varies:
        return []
    time = "(t)" if process.varies else ""
    rows = []
    for i, value in enumerate(_baselines(process)):
        name = rf"\mu{_subscript(process, i)}{time}"
        if value != name:
            rows.append(f"{name} &= {value}")
    return rows


def _kernel_rows(process: Process) -> list[str]:
    kernels = sorted(process.kernels().items()) or [((0, 0), ())]
    return [f"g{_subscript(process, i, j)}(t) &= {kernel_latex(parts)}" for (i, j), parts in kernels]


def _mark_rows(process: Process) -> list[str]:
    rows = []
    for mark, law in process.marks.laws:
        if isinstance(law, Named):
            arguments = ", ".join(map(inline, law.arguments))
            rows.append(rf"{inline(mark)} &\sim {plain_text(law.name).text}({arguments})")
    return rows


def observable_in_notebook(terms: Sequence[Term]) -> str:
    """An observable as a notebook shows it, followed by its responses and service laws."""
    setter = ObservableSetter(Typesetter(), UNLIMITED_WIDTH, primes_by_detail(terms))
    text = on_one_line(setter.observable(terms)).text
    if details := setter.details():
        text += r",\quad " + on_one_line(separated(details, Box(r",\ ", 0.8))).text
    return f"${for_browsers(text)}$"


class ObservableSetter:
    """Sets the observables of one formula, in pieces for lines of the given width in ems."""

    def __init__(self, typesetter: Typesetter, width: float, primes: Primes) -> None:
        self.typesetter = typesetter
        self.width = width
        self._primes = primes

    def value(self, expr: sp.Expr) -> list[Piece]:
        """An argument or a condition. It shares its line, so its pieces are at most half a line wide."""
        return self.typesetter.pieces(expr, self.width / 2, depth=2)

    def arguments(self, exprs: Sequence[sp.Expr], closing: str = ")") -> list[Piece]:
        """A list of arguments in brackets."""
        items = [self.value(expr) for expr in exprs]
        if len(exprs) > _MOST_ARGUMENTS_LISTED and _are_numbered(exprs):
            items = [items[0], [Piece(DOTS, 2)], items[-1]]
        return listed(items, "(", closing)

    def type_name(self, name: Hashable) -> Box:
        """The name of a type, for a subscript or a superscript."""
        if isinstance(name, sp.Symbol):
            return self.typesetter.box(name)
        text = str(name)
        box = word(text)
        kept = min(len(text) // 2, _MOST_KEPT_AT_EACH_END)
        while box.width > _TYPE_NAME_SHARE * self.width:
            kept -= 1
            box = word(f"{text[:kept]}...{text[-kept:]}")
        return box

    def over_types(self, label: Label, letter: Box = _COUNT) -> list[Piece]:
        """N, N_up, or a bracketed combination such as (N_up - N_down)."""
        if not label:
            return [Piece(letter, 1)]
        if label[0][0] is None:
            return [Piece(row(letter, brackets(self.typesetter.box(label[0][1]), "[", "]")), 1)]
        pieces: list[Piece] = []
        for name, weight in label:
            sign, size = _sign_and_size(weight)
            coefficient = [] if size == 1 else [self.typesetter.factor(size)]
            box = row(*coefficient, scripts(letter, self.type_name(name)))
            if pieces:
                pieces.append(Piece(box, 2, sign, sign))
            elif sign is MINUS:
                pieces.append(Piece(row(MINUS, box), 1))
            else:
                pieces.append(Piece(box, 1))
        return listed([pieces]) if len(pieces) > 1 else pieces

    def observable(self, terms: Sequence[Term]) -> list[Piece]:
        """A sum such as 2 N_up(s, t] - lambda(t)."""
        pieces: list[Piece] = []
        for term in terms:
            sign, size = _sign_and_size(term.factor)
            part = self._without_factor(term) if term.letter else self.value(size)
            if term.letter and size != 1:
                part = prefixed(part, row(self.typesetter.factor(size), THIN))
            if pieces:
                part = started(part, 2, sign)
            elif sign is MINUS:
                part = prefixed(part, TIGHT_MINUS)
            pieces += part
        return pieces

    def _without_factor(self, term: Term) -> list[Piece]:
        letter = word(term.letter)
        if term.detail is not None and (primes := self._primes[term.letter, term.detail]):
            letter = primed(letter, primes)
        times = self.arguments(term.written_times, closing="]" if term.has_closed_end else ")")
        return self.over_types(term.label, letter) + started(times, depth=4)

    def details(self) -> list[list[Piece]]:
        """A clause such as "X has the response exp(-age)" for each response and each service law."""
        clauses = []
        for (letter, detail), primes in self._primes.items():
            opening = Box(rf"{letter}{primes}\text{{ has the {name_of_detail(letter, detail)} }}", 10.5)
            rest = text_pieces(detail, _LAW_CHUNK, depth=2) if isinstance(detail, str) else self.value(in_age(detail))
            clauses.append([Piece(opening, 0), *started(rest, 1, BLANK)])
        return clauses


def _sign_and_size(weight: sp.Expr) -> tuple[Box, sp.Expr]:
    return (MINUS, -weight) if weight.could_extract_minus_sign() else (PLUS, weight)


def _are_numbered(exprs: Sequence[sp.Expr]) -> bool:
    """Whether the expressions are symbols such as t1, t2, t3, in that order."""
    stem = getattr(exprs[0], "name", "")[:-1]
    return all(str(expr) == f"{stem}{k}" for k, expr in enumerate(exprs, 1))
