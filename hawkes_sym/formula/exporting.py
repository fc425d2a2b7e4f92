"""A formula as a source file: guarded, under a header that states it, or plain, as it is printed."""

from __future__ import annotations

from hawkes_sym.codegen.export import source_file
from hawkes_sym.codegen.plain import plain_file
from hawkes_sym.display.decimals import DOUBLE_DIGITS, has_long_numbers
from hawkes_sym.errors import HawkesError
from hawkes_sym.formula.forms import WrittenForms
from hawkes_sym.formula.source import Computable, as_computable
from hawkes_sym.render.text import condition_lines, heading_text

#: The most lines of a formula that a header states.
_MOST_LINES = 20
#: A closed form with more terms, or then more characters, than these would not shrink to that, and is not arranged.
_LARGEST_STATED, _LONGEST = 500, 12_000


def guarded_source(forms: WrittenForms, language: str, name: str | None) -> str:
    """The text of a file that checks its arguments and keeps its digits."""
    source = as_computable(forms.source)
    return source_file(source, language, name, _stated(forms, source))


def plain_source(forms: WrittenForms, language: str, name: str | None) -> str:
    """The text of a file that holds just the printed formula."""
    source = as_computable(forms.source)
    statement = forms.statement(DOUBLE_DIGITS if has_long_numbers(forms.arranged) else None)
    lines = [heading_text(statement.heading), *condition_lines(statement, source.variables)]
    return plain_file(source, statement.display, language, name, lines)


def _stated(forms: WrittenForms, source: Computable) -> list[str]:
    """The lines of the printed formula. If it is too long they hold only its left side, and only if that was given."""
    try:
        if source.has_closed_form() and source.size() <= _LARGEST_STATED and forms.display.length() <= _LONGEST:
            lines = forms.text().splitlines()
            if len(lines) <= _MOST_LINES:
                return lines
    except HawkesError:  # a linear system can be exported where the closed form is too long
        pass
    return [] if forms.left is None else [heading_text(forms.heading())]
