"""The terms of a tree expansion, in the notation of the paper."""

from __future__ import annotations

import sympy as sp
from sympy.core.function import AppliedUndef

from hawkes_sym.render.boxes import THIN, Box, brackets, joined, row, scripts, symbol
from hawkes_sym.render.typeset import TIMES, Piece, Typesetter


def term_pieces(term: sp.Expr, typesetter: Typesetter) -> list[Piece]:
    """One tree's term, with its sums in front and its edges from the root down."""
    indices: list[sp.Expr] = []
    times: list[sp.Expr] = []
    factors: list[sp.Expr] = []

    def visit(expr: sp.Expr) -> None:
        if isinstance(expr, sp.Sum | sp.Integral):
            (indices if isinstance(expr, sp.Sum) else times).extend(limit[0] for limit in expr.limits)
            visit(expr.function)
        elif isinstance(expr, AppliedUndef):
            factors.append(expr)
        else:
            rank = {"lambda": 0, "Psi": 1, "Psihat": 1, "R": 2, "Rhat": 2}
            for factor in sorted(expr.args, key=lambda x: rank.get(type(x).__name__, 3)):
                visit(factor)

    def edge(function: sp.Expr) -> Box:
        upper = row(*(typesetter.box(index, True) for index in function.args[:2]))
        stem = symbol(function.name)[0]
        if function.name.endswith("hat"):
            return row(scripts(stem, upper=upper), brackets(typesetter.box(function.args[2])))
        return scripts(stem, typesetter.box(function.args[2], True) if function.args[2:] else None, upper)

    visit(term)
    rate, *edges = map(edge, factors)
    head = [rate]
    if indices:
        listed = [typesetter.box(index, True) for index in sorted(indices, key=lambda m: int(m.name[1:]))]
        lower = joined(Box(",", 0.3), listed if len(listed) < 3 else [listed[0], Box(r"\dots", 1.1), listed[-1]])
        head.insert(0, Box(rf"\sum_{{{lower.text}=1}}^{{d}} ", 0.82 * (lower.width + 1.3) + 0.35, True))
    if times:
        signs = {1: Box(r" \int ", 1.35), 2: Box(r" \iint ", 1.9), 3: Box(r" \iiint ", 2.5)}
        head.append(signs.get(len(times), Box(r" \idotsint ", 3.6)))
    measures = [row(Box("d", 0.53), typesetter.box(time)) for time in times]
    return [
        Piece(row(*head), 1),
        *(Piece(box, 2, THIN, TIMES) for box in edges),
        *(Piece(box, 3 + k, THIN) for k, box in enumerate(measures)),
    ]
