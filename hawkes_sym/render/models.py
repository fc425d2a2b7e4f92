"""Models, kernels and observables as LaTeX."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from hawkes_sym.kernels.constructors import Kernel, describe
from hawkes_sym.kernels.summands import DELAY, Part, Table
from hawkes_sym.laws.named import Named
from hawkes_sym.model.baselines import CLOCK
from hawkes_sym.model.observables import Observable
from hawkes_sym.model.process import Process
from hawkes_sym.render import boxes, latex
from hawkes_sym.render.statement import Term
from hawkes_sym.scalars.exact import exact

_T = sp.Symbol("t")


def kernel_latex(parts: Sequence[Part], delay: sp.Expr = _T) -> str:
    if any(isinstance(part, Table) for part in parts):
        return boxes.plain_text(describe(tuple(parts)).replace("<", "(").replace(">", ")")).text
    return latex.inline(sp.Add(*(part.expr() for part in parts)).xreplace({DELAY: delay}))


def observable_latex(observable: Observable) -> str:
    def label(given: Any) -> Any:
        pairs = given.items() if isinstance(given, dict) else [(given, 1)]
        return None if given is None else tuple((name, exact(weight, "a weight")) for name, weight in pairs)

    return latex.observable_latex(
        [Term(r.letter, label(given), r.times, r.factor, r.detail) for r, given in observable._terms]
    )


def model_rows(process: Process) -> list[str]:
    """The equation that defines the rates, and then its baselines, kernels and marks, as rows of an alignment."""
    marks = ", ".join(latex.inline(sp.Symbol(mark.name)) + "_{u}" for mark, _ in process.marks.laws)
    argument = f"t - u; {marks}" if process.marks.components else "t - u"
    own, pair, source, total = ("", "", "", "") if process.dim == 1 else ("_{i}", "_{ij}", "_{j}", r"\sum_{j} ")
    baseline = rf"\mu{own}" + "(t)" * process.varies
    names = [boxes.word(str(name)).text for name in process.names or range(min(process.dim, 7))]
    rows = []
    if process.dim > 6:
        rows.append(rf"i, j &= 0, \dots, {process.dim - 1}")
    else:
        tables = {schedule.type: kernel_latex(schedule.parts) for schedule in process.schedules}
        for i, rate in enumerate(process.exact_baseline):
            value = tables.get(i) or latex.inline(rate.xreplace({CLOCK: _T}))
            left = r"\mu" + f"_{{{names[i]}}}" * (process.dim > 1) + "(t)" * process.varies
            if process.dim == 1 and not process.varies:
                baseline = value
            elif value != left:
                rows.append(f"{left} &= {value}")
        for (i, j), parts in sorted(process.kernels().items()) or [((0, 0), ())]:
            rows.append("g" + f"_{{{names[i]},{names[j]}}}" * (process.dim > 1) + f"(t) &= {kernel_latex(parts)}")
    for mark, law in process.marks.laws:
        if isinstance(law, Named):
            arguments = ", ".join(map(latex.inline, law.arguments))
            rows.append(rf"{latex.inline(mark)} &\sim {boxes.plain_text(law.name).text}({arguments})")
    equation = rf"\lambda{own}(t) &= {baseline} + {total}\int_{{u < t}} g{pair}({argument})\,dN{source}(u)"
    return [equation, *rows]


def to_latex(subject: Process | Kernel | Observable, in_notebook: bool) -> str:
    if isinstance(subject, Process):
        body = " \\\\\n".join(model_rows(subject))
        if not in_notebook:
            return f"\\begin{{align*}}\n{body}\n\\end{{align*}}"
        return f"$$\\begin{{aligned}}\n{latex.for_browsers(body)}\n\\end{{aligned}}$$"
    text = "g(t) = " + kernel_latex(subject._parts) if isinstance(subject, Kernel) else observable_latex(subject)
    return f"${latex.for_browsers(text)}$"
