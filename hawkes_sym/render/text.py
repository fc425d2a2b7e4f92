"""Formulas as plain text, in Python's notation."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Sequence

import sympy as sp
from sympy.printing.str import StrPrinter

from hawkes_sym.display.lengths import replaced
from hawkes_sym.display.written import Note
from hawkes_sym.kernels.summands import DELAY
from hawkes_sym.render.ordering import ordered_factors, ordered_terms, with_content_in_front
from hawkes_sym.render.statement import DETAILS, Heading, Label, Statement, Term

_WIDTH = 100


class _Printer(StrPrinter):
    def __init__(self, variables: Collection[sp.Symbol] = ()) -> None:
        super().__init__({"full_prec": False})
        self.variables = variables

    def _print_Add(self, expr: sp.Expr, order: object = None) -> str:
        return " ".join(self.signed(ordered_terms(expr, self.variables)))

    def _print_Relational(self, expr: sp.Rel) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"

    def _print_exp(self, expr: sp.Expr) -> str:
        return f"{expr.func}({self._print(with_content_in_front(expr.args[0]))})"

    _print_sin = _print_cos = _print_exp

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> str:
        return self._print_Mul(expr) if expr.exp.is_Rational and expr.exp < 0 else super()._print_Pow(expr, rational)

    def signed(self, terms: list[sp.Expr]) -> list[str]:
        first, *rest = map(self._print, terms or [sp.S.Zero])
        return [first, *(f"- {text[1:]}" if text.startswith("-") else f"+ {text}" for text in rest)]

    def _print_Mul(self, expr: sp.Expr) -> str:
        product = ordered_factors(expr, self.variables)
        top, bottom, after = ([f"({self._print(x)})" if x.is_Add else self._print(x) for x in xs] for xs in product[1:])
        if not top:
            top, after = after, []
        text = "*".join(top) or "1"
        if bottom:
            text += f"/{bottom[0]}" if len(bottom) == 1 else f"/({'*'.join(bottom)})"
        return "-" * product.is_negative + "*".join([text, *after])


def _label(label: Label) -> str:
    if label is None:
        return "all"
    terms = [
        str(name) if weight == 1 else f"-{name}" if weight == -1 else f"({weight})*{name}" for name, weight in label
    ]
    return " + ".join(terms).replace("+ -", "- ")


def _observable(terms: Sequence[Term], heading: Heading) -> str:
    show, variants, parts = _Printer().doprint, heading.variants(), []
    for letter, label, (*begin, end), factor, detail in terms:
        text = letter + ("" if detail is None else variants[letter, detail]) + (f"[{_label(label)}]" if label else "")
        text += f"({show(begin[0])}, {show(end)}]" if begin and begin[0] != 0 else f"({show(end)})"
        parts.append({1: "", -1: "-"}.get(factor, f"({show(factor)})*" if factor.is_Add else f"{show(factor)}*") + text)
    return " + ".join(parts).replace("+ -", "- ")


def caption_text(heading: Heading) -> str:
    words, values = heading.caption
    return f"{words} {', '.join(map(expr_text, values))}".strip()


def heading_text(heading: Heading, whole: Heading | None = None) -> str:
    """`whole` is the heading that this one is a part of."""
    show, order, whole = _Printer().doprint, len(heading.labels), whole or heading
    if heading.label:
        return heading.label
    if heading.shape is not None:
        parts = {key: heading_text(part, whole) for key, part in heading.parts}
        is_bare = heading.shape.is_Symbol and not heading.limit
        names = {
            key: sp.Symbol(
                f"({parts[key]})"
                if (part.shape or part.derivatives)
                and not is_bare
                and not (part.shape or key).is_Mul * heading.shape.is_Symbol
                else parts[key]
            )
            for key, part in heading.parts
        }
        text = show(replaced(heading.shape, names))
        text = f"lim({heading.limit[0]} -> {show(heading.limit[1])}) {text}" if heading.limit else text
    elif heading.observables:
        counts = [_observable(terms, whole) for terms in heading.observables]
        if heading.kind == "moments":
            counts = [
                f"({text})" if len(terms) > 1 < order else text for text, terms in zip(counts, heading.observables)
            ]
            text = f"E[{counts[0]}**{order}]" if len(set(counts)) == 1 < order else f"E[{' '.join(counts)}]"
        else:
            text = f"cum_{order}[{counts[0]}]" if len(set(counts)) == 1 else f"cum[{', '.join(counts)}]"
    else:
        text = {"density": "k", "integrated": "K", "spectrum": "S"}[heading.kind]
        text += f"[{', '.join(map(_label, heading.labels))}]" if any(heading.labels) else f"_{order}"
        text += f"({', '.join(map(show, heading.arguments))})" if heading.arguments else ""
    marks = [f"{symbol}={show(value)}" for symbol, value in heading.settings]
    marks = [f"model {heading.model_number}", *marks] if heading.model_number else marks
    text += f"{{{', '.join(marks)}}}" if marks else ""
    text = "".join(f"d/d{symbol} " for symbol in heading.derivatives) + text
    return f"terms of {text}" if heading.is_partial else text


def _broken(term: str) -> str:
    """A long product, with a break before a sign in its outermost sum wherever a line is full."""
    depths = list(itertools.accumulate((c == "(") - (c == ")") for c in term))
    signs = [found.start() for found in re.finditer(" [-+] ", term) if depths[found.start()] == 1]
    lines, start = [], 0
    for here, following in itertools.pairwise([*signs, len(term)]) if len(term) > 1.5 * _WIDTH else ():
        if following - start > _WIDTH and here - start > _WIDTH // 3 and following - here > _WIDTH // 5:
            lines.append(term[start:here])
            start = here + 1
    return "\n    ".join([*lines, term[start:]])


def statement_text(statement: Statement, variables: Collection[sp.Symbol]) -> str:
    printer = _Printer(variables)

    def equation(left: str, terms: list[str]) -> str:
        line = f"{left} {' '.join(terms)}"
        return line if len(line) <= _WIDTH else "\n    ".join(map(_broken, [f"{left} {terms[0]}", *terms[1:]]))

    def note(line: Note) -> str:
        names = list(map(printer.doprint, line.names))
        if line.relation == "roots":
            return f"  {', '.join(names[:-1])} are the roots {names[-1]} of {printer.doprint(line.value)}"
        return f"  {names[0]} {line.relation} {printer.doprint(line.value)}"

    approaches = [f"{symbol} -> {printer.doprint(point)}" for symbol, point in statement.heading.approaches()]
    lines = [
        equation(
            heading_text(statement.heading) + (" ~" if approaches else " ="), printer.signed(statement.display.terms)
        )
    ]
    conditions = [" <= ".join(map(printer.doprint, chain)) for chain in statement.chains]
    conditions += map(printer.doprint, statement.premises)
    if approaches:
        lines.append("as " + ", ".join(dict.fromkeys(approaches)))
    if conditions:
        lines.append("for " + ", ".join(conditions))
    if statement.heading.caption[0]:
        lines.append(caption_text(statement.heading))
    for (letter, detail), suffix in statement.heading.variants().items():
        text = detail if isinstance(detail, str) else printer.doprint(detail.xreplace({DELAY: sp.Symbol("age")}))
        lines.append(f"{letter}{suffix} has the {DETAILS[letter]} {text}")
    if statement.display.notes:
        lines += ["where", *map(note, statement.display.notes)]
    return "\n".join(lines)


def expr_text(expr: sp.Expr) -> str:
    return _Printer().doprint(expr)
