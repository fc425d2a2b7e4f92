"""The printed formula as a short function in Python, C or R: its named parts in turn, and then its value."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from hawkes_sym.codegen.c_source import c_comment, includes_for
from hawkes_sym.codegen.headers import Header, hash_comment, read_language
from hawkes_sym.codegen.names import argument_names, function_name, safe_names
from hawkes_sym.codegen.plain_expressions import C_SYNTAX, PYTHON_SYNTAX, R_SYNTAX, PlainPrinter
from hawkes_sym.codegen.printers import indent, python_function
from hawkes_sym.codegen.routine import Evaluable
from hawkes_sym.codegen.weak_points import where_digits_are_lost
from hawkes_sym.display.written import Display, stem_of
from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.typesetting.symbols import RealPart
from hawkes_sym.typesetting.text import text_lines

#: The characters of an expression in one line.
_WIDTH = 92
_SYNTAXES = {"python": PYTHON_SYNTAX, "c": C_SYNTAX, "r": R_SYNTAX}


class _Assignment(NamedTuple):
    """One assignment, or the result if it has no name."""

    name: str | None
    lines: list[str]
    is_complex: bool


def plain_file(source: Evaluable, display: Display, language: str, name: str | None, statement: Sequence[str]) -> str:
    """The file for a display of the source. `statement` has its left side, and then the conditions on it."""
    language = read_language(language)
    safe_name = function_name(source.name if name is None else name, language)
    left, *conditions = statement
    header = Header(source, renamed_to=None if name in (None, safe_name) else safe_name)
    lines = header.plain(", ".join([left, *conditions]), where_digits_are_lost(display, source.variables))

    arguments = argument_names(source)
    steps = list(_steps(source, display, language))
    used = {symbol for expr in display.expressions() for symbol in expr.free_symbols}
    unused = [text for symbol, text in arguments.items() if symbol not in used]
    if language == "c":
        return _c_file(lines, safe_name, list(arguments.values()), unused, steps)
    # A value that does not depend on a variable must still have its shape.
    steps[-1].lines[-1] += "".join(f" + 0*{arguments[symbol]}" for symbol in source.variables if symbol not in used)
    file = _python_file if language == "python" else _r_file
    return file(lines, safe_name, list(arguments.values()), steps)


def _definitions(display: Display) -> dict[sp.Expr, sp.Expr]:
    """The value of each named part that is used, after those that it uses. A function has one for each argument."""
    if any(note.relation == "roots" for note in display.notes):
        raise NoClosedFormError(
            "the modes are roots of a polynomial, which have no plain formula; leave out plain, or give the "
            "parameters numbers with subs"
        )
    values = {note.names[0]: note.value for note in display.notes if note.names[0].is_Symbol}
    functions = {note.names[0].func: note for note in display.notes if isinstance(note.names[0], AppliedUndef)}
    found: dict[sp.Expr, sp.Expr] = {}

    def define_parts_of(expr: sp.Expr) -> None:
        for part in sorted(expr.atoms(sp.Symbol, AppliedUndef) - found.keys(), key=sp.default_sort_key):
            if part.func in functions:
                note = functions[part.func]
                values[part] = note.value.xreplace(dict(zip(note.names[0].args, part.args)))
            if part in values and part not in found:
                define_parts_of(values[part])
                found[part] = values[part]

    define_parts_of(sp.Tuple(*display.terms))
    return found


def _steps(source: Evaluable, display: Display, language: str) -> Iterator[_Assignment]:
    definitions = _definitions(display)
    symbols = [*source.variables, *source.parameters, *definitions]
    arguments = list(argument_names(source).values())
    names = [*arguments, *safe_names([*arguments, *(part.name for part in definitions)])[len(arguments) :]]
    printer = PlainPrinter(_SYNTAXES[language], dict(zip(symbols, names)), display.with_lags(source.variables))
    if display.take_real_part or display.may_have_complex_names:
        modes = [value for part, value in definitions.items() if stem_of(part) == "kappa"]
        roots = (root for value in modes for root in value.atoms(sp.Pow) if not root.exp.is_Integer)
        printer.complex_roots = {root.base for root in roots}

    for part, value in definitions.items():
        if printer.is_complex(value):
            printer.complex_names.add(part)
        yield _Assignment(
            printer.names[part], text_lines(printer.doprint(value), _WIDTH), part in printer.complex_names
        )

    text = " ".join(printer.signed(display.terms))
    if not source.is_complex and any(map(printer.is_complex, display.terms)):
        text = printer.doprint(RealPart(sp.Add(*display.terms)))
    yield _Assignment(None, text_lines(text, _WIDTH), source.is_complex)


def _statement(opening: str, lines: list[str], closing: str = "") -> list[str]:
    """A statement whose expression, if it has several lines, stands in brackets so that it may go on."""
    if len(lines) == 1:
        return [f"{opening}{lines[0]}{closing}"]
    return [f"{opening}(", *indent(lines), f"){closing}"]


def _python_file(header: list[str], name: str, arguments: list[str], steps: list[_Assignment]) -> str:
    listed = ", ".join(arguments)
    body = []
    if len(arguments) == 1:
        body = [f"{listed} = np.float64({listed})"]
    elif len(listed) > _WIDTH // 3:
        body = [f"{listed} = (", f"    np.float64(x) for x in ({listed})", ")"]
    elif arguments:
        body = [f"{listed} = (np.float64(x) for x in ({listed}))"]
    for step in steps:
        body += _statement(f"{step.name} = " if step.name else "return ", step.lines)
    return "\n".join([*hash_comment(header), "", "import numpy as np", "", "", python_function(name, arguments, body)])


def _r_file(header: list[str], name: str, arguments: list[str], steps: list[_Assignment]) -> str:
    body = [line for step in steps for line in _statement(f"{step.name} <- " if step.name else "", step.lines)]
    return "\n".join(
        [*hash_comment(header), "", f"{name} <- function({', '.join(arguments)}) {{", *indent(body), "}", ""]
    )


def _c_file(header: list[str], name: str, arguments: list[str], unused: list[str], steps: list[_Assignment]) -> str:
    def kind(step: _Assignment) -> str:
        return "double complex" if step.is_complex else "double"

    body = [f"(void){argument};" for argument in unused]
    for step in steps:
        body += _statement(f"const {kind(step)} {step.name} = " if step.name else "return ", step.lines, ";")
    signature = f"{kind(steps[-1])} {name}({', '.join(f'double {argument}' for argument in arguments) or 'void'})"
    code = "\n".join([signature, "{", *indent(body), "}", ""])
    return "\n".join([*c_comment(header), "", *includes_for(code), "", code])
