"""A formula as LaTeX for each of its readers: a paper, a notebook, and the label of a plot."""

from __future__ import annotations

import re
from collections.abc import Collection

import sympy as sp

from hawkes_sym.display.written import Namer
from hawkes_sym.errors import import_extra
from hawkes_sym.model.latex import UNLIMITED_WIDTH
from hawkes_sym.render.headings import HeadingSetter
from hawkes_sym.render.layout import alignment_rows
from hawkes_sym.render.statement import Heading, Statement
from hawkes_sym.render.text import heading_text
from hawkes_sym.typesetting.breaking import Typesetter
from hawkes_sym.typesetting.inline import inline
from hawkes_sym.typesetting.names import for_browsers
from hawkes_sym.typesetting.pieces import on_one_line

#: Line widths in ems by the number of columns: a little under those of `article` at 10 to 12 points, and of REVTeX.
WIDTHS = {1: 32.5, 2: 24.0}
#: The line width in ems for a notebook, whose cells are wider than a page.
_NOTEBOOK_WIDTH = 48
#: TeX holds a whole environment in memory, so a formula with more rows than this takes several.
_ROWS_PER_ENVIRONMENT = 300
#: A display with more rows than this may be broken across pages.
_MOST_ROWS_KEPT_TOGETHER = 6
_WHERE = r"\intertext{where}"
#: Sizes of brackets, and empty text, which Matplotlib does not read.
_NOT_IN_MATPLOTLIB = re.compile(r"\\[Bb]igg?[lr]?(?=[()|\[\]\\])|\\text\{\}")


def document(body: str, columns: int) -> str:
    """A whole LaTeX file around a display."""
    kind = "[aps,pre,twocolumn]{revtex4-2}" if columns == 2 else "{article}"
    preamble = [rf"\documentclass{kind}", r"\usepackage{amsmath}", r"\begin{document}", r"\noindent"]
    return "\n".join([*preamble, body, r"\end{document}", ""])


def display(statement: Statement, variables: Collection[sp.Symbol], columns: int) -> str:
    """A statement as an amsmath display whose lines fit a page of one or two columns."""
    rows = _all_rows(statement, variables, WIDTHS[columns], where=_WHERE)
    # A short equation stays on one page, however many definitions follow it.
    equation_length = rows.index(_WHERE) if _WHERE in rows else len(rows)
    first_break = 1 if equation_length > _MOST_ROWS_KEPT_TOGETHER else equation_length
    may_break = len(rows) > _MOST_ROWS_KEPT_TOGETHER

    def ended(number: int) -> str:
        if rows[number] == _WHERE:
            return _WHERE
        return rows[number] + (r" \displaybreak[0]\\" if may_break and number >= first_break else r" \\")

    environments = []
    for start in range(0, len(rows), _ROWS_PER_ENVIRONMENT):
        *others, last = range(len(rows))[start : start + _ROWS_PER_ENVIRONMENT]
        environments.append("\n".join([r"\begin{align*}", *map(ended, others), rows[last], r"\end{align*}"]))
    return "\n".join(environments)


def notebook(statement: Statement, variables: Collection[sp.Symbol]) -> str:
    """A statement for MathJax, which lacks a few of amsmath's commands."""
    rows = _all_rows(statement, variables, _NOTEBOOK_WIDTH, where=r"&\text{where}")
    return "$$\\begin{aligned}\n" + for_browsers(" \\\\\n".join(rows)) + "\n\\end{aligned}$$"


def _all_rows(statement: Statement, variables: Collection[sp.Symbol], width: float, where: str) -> list[str]:
    equation, definitions = alignment_rows(statement, variables, width)
    return [*equation, where, *definitions] if definitions else equation


def for_plots(subject: Heading | sp.Expr) -> str:
    """A left side or an expression for Matplotlib. It is plain text if it needs more LaTeX than Matplotlib knows."""
    source = _inline_heading(subject) if isinstance(subject, Heading) else inline(subject)
    source = _NOT_IN_MATPLOTLIB.sub("", source).replace(r"\operatorname", r"\mathrm")
    try:
        import_extra("matplotlib.mathtext", "plot").MathTextParser("path").parse(f"${source}$")
    except ValueError:
        text = heading_text(subject) if isinstance(subject, Heading) else str(subject)
        return text.replace("$", r"\$")
    return f"${source}$"


def _inline_heading(heading: Heading) -> str:
    setter = HeadingSetter(Typesetter(), UNLIMITED_WIDTH, heading.primes(), Namer(()))
    return on_one_line(setter.heading(heading)).text
