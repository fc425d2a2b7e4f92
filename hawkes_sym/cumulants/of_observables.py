"""Choosing what stands behind a cumulant or a moment of observables, by their times and the constants added to them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from hawkes_sym.cumulants.any_order import AnyOrder
from hawkes_sym.cumulants.headings import AsAsked
from hawkes_sym.cumulants.request import Request
from hawkes_sym.cumulants.time_orders import TimeOrders
from hawkes_sym.cumulants.timed import Timed
from hawkes_sym.cumulants.totals import INFINITE_TOTAL, TotalCount, is_total, require_finite_clusters
from hawkes_sym.cumulants.windows import check_times
from hawkes_sym.errors import HawkesError, NoClosedFormError
from hawkes_sym.formula.arithmetic import combined
from hawkes_sym.formula.formula import Formula
from hawkes_sym.formula.limits.questions import Diverges
from hawkes_sym.formula.limits.results import limit_of
from hawkes_sym.formula.source import Operand
from hawkes_sym.scalars.conditions import compare
from hawkes_sym.scalars.symbols import by_name, symbols_of
from hawkes_sym.tree_engine.fold import number_alike, subsets

#: How far an endless window reaches past the other times, on its way to infinity. No text parses to this name.
_REACH = sp.Symbol("L'", positive=True)


def formula_of_request(request: Request, constants: Sequence[sp.Expr] = ()) -> Formula:
    """The cumulant or moment of a request's leaves, with a constant added to each if any are given."""
    request = request.matched_by_name()
    constants = tuple(constants) or (sp.S.Zero,) * len(request.leaves)
    if any(constants):
        return Formula(_with_constants(request, constants), AsAsked(request, constants))
    if sp.oo in request.times and not is_total(request):
        return Formula(_source(request), AsAsked(request, constants))
    return Formula(_source(request))


def _source(request: Request) -> Operand:
    if sp.oo in request.times:
        require_finite_clusters(request)
    if is_total(request):
        return TotalCount.of(request)
    if sp.oo in request.times:
        return _with_endless_windows(request)
    return _with_finite_times(request)


def _with_finite_times(request: Request) -> Timed:
    """The quantity, whose variables are the symbols in the times that were given. A fixed service is a parameter."""
    check_times(request.readings, request.start.origin)
    orders = TimeOrders(request.leaves, request.start.origin)
    variables = symbols_of(time for reading in request.readings for time in reading.given_times)
    return (Timed if orders.is_settled else AnyOrder).create(request, by_name(variables))


def _with_endless_windows(request: Request) -> Operand:
    """The limit of the closed form, as the end of those windows recedes."""
    later_times = {time for time in request.times if time != sp.oo and compare(time, sp.S.Zero) == 1}
    end = sp.Add(*later_times, _REACH)
    leaves = tuple(
        tuple(reading.at(*(end if time == sp.oo else time for time in reading.times)) for reading in leaf)
        for leaf in request.leaves
    )
    finite = _with_finite_times(replace(request, leaves=leaves))
    try:
        return limit_of(finite.if_stable(), _REACH, sp.oo)
    except Diverges:
        raise HawkesError(INFINITE_TOTAL) from None
    except NoClosedFormError as error:
        raise NoClosedFormError(
            "a window without an end needs a closed form, unless every observable is a count from the start of the "
            "process to infinity; give the window a finite end"
        ) from error


def _with_constants(request: Request, constants: tuple[sp.Expr, ...]) -> Operand:
    """A constant adds to a mean and changes no higher cumulant. A moment is multiplied out into lower ones."""
    if marks := request.process.marks.renaming(symbols_of(constants)):
        raise HawkesError(
            f"the mark {min(map(str, marks))} is added to an observable; put it into the weights of type instead"
        )
    if request.is_moment:
        return _multiplied_out(request, constants)
    source = _source(request)
    if len(constants) == 1:
        return combined(sp.Add, [source, *constants])
    if {symbol.name for symbol in symbols_of(constants)} <= {symbol.name for symbol in source.symbols}:
        return source
    return combined(lambda value, *_: value, [source, *constants])  # a call still takes the constants' symbols


def _multiplied_out(request: Request, constants: tuple[sp.Expr, ...]) -> Operand:
    """The mean of the product of the X_k + c_k: a sum over the sets of leaves that give their X, and not their c."""
    operands: list[Operand | sp.Expr] = []
    for ways, observed, others in subsets(number_alike(list(zip(request.leaves, constants)))):
        coefficient = ways * sp.Mul(*(constants[k] for k in others))
        if coefficient != 0:
            leaves = tuple(request.leaves[k] for k in observed)
            operands += [coefficient, _source(replace(request, leaves=leaves)) if leaves else sp.S.One]
    return combined(lambda *pairs: sp.Add(*map(sp.Mul, pairs[::2], pairs[1::2])), operands)
