"""Whole formulas as plain text: the left side, the equation, its conditions and its definitions."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Sequence

import sympy as sp

from hawkes_sym.display.lengths import replaced
from hawkes_sym.display.written import Note
from hawkes_sym.model.notation import AGE, Label, Primes, Term, in_age, name_of_detail
from hawkes_sym.render.statement import KIND_LETTERS, Heading, Statement
from hawkes_sym.typesetting.ordering import ordered_terms
from hawkes_sym.typesetting.text import ReadingOrderPrinter, expr_text, text_lines

#: The characters in a line. A longer equation has each term on a line of its own.
_WIDTH = 100
#: A single term is broken only if it is longer than this.
_LONGEST_TERM = 120
_NEXT_LINE = "\n    "


# The left side


def heading_text(heading: Heading) -> str:
    """The left side of a formula, such as cum_2[N(T)] or d/dalpha k[0, 1](t1, t2)."""
    return _heading(heading, heading.primes())


def caption_text(heading: Heading) -> str:
    """The words that say how the process starts, with their values."""
    words, values = heading.caption
    return f"{words} {', '.join(map(expr_text, values))}".strip()


def _heading(heading: Heading, primes: Primes) -> str:
    """A heading or a part of one, with its derivatives and the marks that tell it from others."""
    if heading.written:
        return _heading(heading.written, primes)
    if heading.label:
        text = heading.label
    elif heading.shape is not None:
        text = _arithmetic(heading, heading.shape, primes)
    elif not heading.observables:
        text = _indexed_by_types(heading)
    elif heading.kind == "moments":
        text = _moment(heading, primes)
    else:
        text = _cumulant(heading, primes)
    marks = [f"{symbol}={expr_text(value)}" for symbol, value in heading.settings]
    if heading.model_number:
        marks.insert(0, f"model {heading.model_number}")
    if marks:
        text += "{" + ", ".join(marks) + "}"
    text = "".join(f"d/d{symbol} " for symbol in heading.derivatives) + text
    return f"terms of {text}" if heading.is_partial else text


def _arithmetic(heading: Heading, shape: sp.Expr, primes: Primes) -> str:
    """An expression in other headings, or its limit. Each operand is printed as a symbol with a long name."""
    operands = {}
    for key, operand in heading.parts:
        text = _heading(operand, primes)
        if _needs_brackets(operand, heading):
            text = f"({text})"
        operands[key] = sp.Symbol(text)
    text = expr_text(replaced(shape, operands))
    if heading.limit:
        symbol, point = heading.limit
        return f"lim({symbol} -> {expr_text(point)}) {text}"
    return text


def _needs_brackets(operand: Heading, whole: Heading) -> bool:
    """Whether an operand of some arithmetic, a limit or a derivative could be misread without brackets."""
    assert whole.shape is not None
    if isinstance(whole.shape, sp.Function) and whole.shape.args[0].is_Symbol:  # it has brackets of its own
        return False
    if operand.label:
        is_alone = whole.shape.is_Symbol and not whole.derivatives
        return not is_alone and operand.has_free_text
    if not (operand.shape or operand.derivatives) or isinstance(operand.shape, sp.Function):
        return False
    if not whole.shape.is_Symbol or whole.derivatives:
        return True
    is_product = operand.shape is not None and operand.shape.is_Mul
    return bool(whole.limit) and not is_product


def _moment(heading: Heading, primes: Primes) -> str:
    """E[X], E[X Y] or E[X**3]."""
    order = len(heading.labels)
    factors = []
    for terms in heading.observables:
        text = _observable(terms, primes)
        factors.append(f"({text})" if order > 1 and len(terms) > 1 else text)
    if order > 1 and len(set(factors)) == 1:
        return f"E[{factors[0]}**{order}]"
    return f"E[{' '.join(factors)}]"


def _cumulant(heading: Heading, primes: Primes) -> str:
    """cum_3[X] or cum[X, Y]."""
    arguments = [_observable(terms, primes) for terms in heading.observables]
    if len(set(arguments)) == 1:
        return f"cum_{len(heading.labels)}[{arguments[0]}]"
    return f"cum[{', '.join(arguments)}]"


def _indexed_by_types(heading: Heading) -> str:
    """k_3 if all types are pooled, and otherwise k[0, 1]; then the arguments."""
    text = KIND_LETTERS[heading.kind]
    if any(heading.labels):
        text += f"[{', '.join(map(_types, heading.labels))}]"
    else:
        text += f"_{len(heading.labels)}"
    if heading.arguments:
        text += f"({', '.join(map(expr_text, heading.arguments))})"
    return text


def _added(terms: Iterable[str]) -> str:
    return " + ".join(terms).replace("+ -", "- ")


def _types(label: Label) -> str:
    """The types that a leaf counts, such as up - down, or {0: X, 1: 2} with other weights."""
    if label is None:
        return "all"
    first_name, first_weight = label[0]
    if first_name is None:
        return expr_text(first_weight)
    if all(abs(weight) == 1 for _, weight in label):
        return _added(str(name) if weight == 1 else f"-{name}" for name, weight in label)
    return "{" + ", ".join(f"{name}: {expr_text(weight)}" for name, weight in label) + "}"


def _observable(terms: Sequence[Term], primes: Primes) -> str:
    def written(term: Term) -> str:
        return _coefficient(term.factor) + _without_factor(term, primes) if term.letter else expr_text(term.factor)

    return _added(map(written, terms))


def _coefficient(factor: sp.Expr) -> str:
    if factor == 1:
        return ""
    if factor == -1:
        return "-"
    return f"({expr_text(factor)})*" if factor.is_Add else f"{expr_text(factor)}*"


def _without_factor(term: Term, primes: Primes) -> str:
    """N(T), X'(t) or N[up](s, t]."""
    text = term.letter
    if term.detail is not None:
        text += primes[term.letter, term.detail]
    if term.label:
        text += f"[{_types(term.label)}]"
    closing = "]" if term.has_closed_end else ")"
    return f"{text}({', '.join(map(expr_text, term.written_times))}{closing}"


# The whole statement


def statement_text(statement: Statement, variables: Collection[sp.Symbol]) -> str:
    """The equation, then a line for each kind of condition, then the definitions of the named parts."""
    printer = ReadingOrderPrinter(statement.display.with_lags(variables))
    relation = "~" if statement.is_approximate else "="
    left = f"{heading_text(statement.heading)} {relation}"
    lines = [_equation(left, printer.signed(statement.terms)), *condition_lines(statement, variables)]
    if statement.display.notes:
        lines.append("where")
        lines += [_definition(note, printer) for note in statement.display.notes]
    return "\n".join(lines)


def _equation(left: str, terms: list[str]) -> str:
    lines = [f"{left} {terms[0]}", *terms[1:]]
    one_line = " ".join(lines)
    if len(one_line) <= _WIDTH:
        return one_line
    broken = (text_lines(line, _WIDTH) if len(line) > _LONGEST_TERM else [line] for line in lines)
    return _NEXT_LINE.join(itertools.chain(*broken))


def condition_lines(statement: Statement, variables: Collection[sp.Symbol]) -> list[str]:
    """Lines that say where a series is taken, where the formula holds, how the process starts, and what X and Q are."""
    printer = ReadingOrderPrinter([*variables, AGE])
    heading = statement.heading
    lines = []
    if approaches := [f"{symbol} -> {printer.doprint(point)}" for symbol, point in heading.approaches()]:
        lines.append("as " + ", ".join(dict.fromkeys(approaches)))
    inequalities = [" <= ".join(map(printer.doprint, chain)) for chain in statement.chains]
    inequalities += map(printer.doprint, statement.premises)
    if inequalities:
        lines.append("for " + ", ".join(inequalities))
    if heading.caption[0]:
        lines.append(caption_text(heading))
    for (letter, detail), primes in heading.primes().items():
        text = detail if isinstance(detail, str) else printer.doprint(in_age(detail))
        lines.append(f"{letter}{primes} has the {name_of_detail(letter, detail)} {text}")
    return lines


def _definition(note: Note, printer: ReadingOrderPrinter) -> str:
    names = [printer.doprint(name) for name in note.names]
    value = printer.doprint(note.value)
    if note.relation == "roots":
        *roots, unknown = names
        return f"  {', '.join(roots)} are the roots {unknown} of {value}"
    terms = ordered_terms(note.value, printer.variables) if note.value.is_Add else [note.value]
    return _equation(f"  {names[0]} {note.relation}", printer.signed(terms))
