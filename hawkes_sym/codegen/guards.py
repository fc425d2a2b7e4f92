"""Conditions on the parameters, as nodes: signs, and stability."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from hawkes_sym.kernels.summands import Decay, Part
from hawkes_sym.model.baselines import CLOCK, lower_bounds
from hawkes_sym.model.couplings import PairCoupling
from hawkes_sym.model.process import Process
from hawkes_sym.polynomials.factoring import factored
from hawkes_sym.polynomials.fractions import OverBudget
from hawkes_sym.scalars.exact import Condition
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.simplify.one_type import one_type_parameters
from hawkes_sym.simplify.resolvent import Resolvent, S
from hawkes_sym.tape.nodes import Node, Tape


class Guard(NamedTuple):
    conditions: list[Node]
    is_necessary: bool = True
    is_sufficient: bool = True


def guard(process: Process, stationary: bool, origin: sp.Expr | None, others: Sequence[Condition], tape: Tape) -> Guard:
    """What must hold of the symbols, with `others`. All that is numeric was checked when the quantity was made."""
    coupling, zero = process.pairs, tape.node(0)
    parts = [part for parts in coupling.pairs.values() for part in parts if part.symbols]
    conditions = [*others, *process.baseline_conditions(), *process.marks.conditions()]
    conditions += [condition for part in parts for condition in part.conditions()]
    conditions += [condition for part in parts if stationary for condition in part.fading()]
    varying = [rate for rate in process.varying_baselines if rate.free_symbols != {CLOCK}]
    if origin is not None and origin < 0:
        varying = [substitute(rate, {CLOCK: CLOCK + origin}) for rate in varying]
    conditions += [Condition(bound, False, "") for rate in varying for bound in lower_bounds(rate, stationary)]
    signs = [
        zero.apply("lt" if condition.strict else "le", tape.convert(condition.value))
        for condition in conditions
        if condition.value.free_symbols
    ]
    if not all(part.has_known_conditions for part in parts):
        return Guard(signs, is_sufficient=False)
    if not stationary or not parts:
        return Guard(signs, is_necessary=not varying)
    if coupling.is_exponential:
        try:
            return Guard(signs + [zero.apply("lt", x) for x in _decay_conditions(process, tape)], not varying)
        except OverBudget:
            pass
    pivots = _mass_pivots(coupling, tape)
    if pivots is None:
        return Guard(signs, is_sufficient=False)
    return Guard(signs + [zero.apply("lt", pivot) for pivot in pivots], is_necessary=False)


def _decay_conditions(process: Process, tape: Tape) -> list[Node]:
    """Numbers that are all positive just when every mode decays."""
    if parameters := one_type_parameters(process):
        return [tape.convert(factored(parameters[2] - parameters[1]))]
    resolvent = Resolvent(process, S, {}, [()], (), (), 20_000)
    polynomials = [resolvent.coefficients(resolvent.ring.factors[number]) for number in resolvent.poles()]
    monic = [[tape.convert(resolvent.ring.expr(c * (1 / p[-1]))) for c in p] for p in polynomials]
    return [x for coefficients in monic for x in _routh_column(coefficients)]


def _routh_column(coefficients: Sequence[Node]) -> list[Node]:
    upper, lower = list(coefficients[::-2]), list(coefficients[-2::-2])
    column = []
    while lower:
        column.append(lower[0])
        following = [a - upper[0] / lower[0] * b for a, b in zip(upper[1:], [*lower[1:], 0])]
        upper, lower = lower, following
    return column


def _mass(part: Part) -> sp.Expr | None:
    """An expression whose size bounds the integral of the part's absolute value."""
    if part.sign is not None:
        return part.integral()
    return part.coefficient / part.decay ** (part.power + 1) if isinstance(part, Decay) else None


def _mass_pivots(coupling: PairCoupling, tape: Tape) -> list[Node] | None:
    """The pivots of I - |G|, which are all positive just when |G| has a spectral radius below 1."""
    rows = [[tape.node(int(i == j)) for j in range(coupling.dim)] for i in range(coupling.dim)]
    for (i, j), parts in coupling.pairs.items():
        for mass in map(_mass, parts):
            if mass is None:
                return None
            rows[i][j] -= tape.convert(mass).apply("abs")
    pivots = []
    while rows:
        pivot, *top = rows[0]
        pivots.append(pivot)
        rows = [[a - row[0] / pivot * b for a, b in zip(row[1:], top)] for row in rows[1:]]
    return pivots
