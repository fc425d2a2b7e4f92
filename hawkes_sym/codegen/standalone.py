"""The routines for a target without ball arithmetic of its own: exported source, and JAX."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from hawkes_sym.codegen.extended import TooManySteps, in_extended_precision
from hawkes_sym.codegen.routine import EXPORTED, JAX, Case, Evaluable, Plan, Policy, Routine, finish
from hawkes_sym.errors import NoClosedFormError, TooLargeError
from hawkes_sym.scalars.opaque import Computed
from hawkes_sym.tape.balls import Evaluator
from hawkes_sym.tape.nodes import CONSTANT, PARAMETER, schedule
from hawkes_sym.tape.rewriting import replayed

#: The ending of the name, and the comment, of each function after the first.
LATER_METHODS = (
    ("again", "For the points at which the first method could lose digits."),
    ("last", "For the points at which the second method could lose digits too."),
)
#: The operations of a closed form that one second of deriving gives, roughly.
_OPERATIONS_PER_SECOND = 2000


class _Plans(NamedTuple):
    #: By the closed form, unless deriving it would take long, and by the linear system, if there is one.
    closed: Plan | None
    stepwise: Plan | None


def _plans(source: Evaluable, longest: int, needs_closed_form: bool) -> _Plans:
    stepwise = source.stepwise_plan()
    if stepwise is None:
        return _Plans(_require_self_contained(source.plan(None)), None)
    _require_self_contained(stepwise)
    if source.costs().deriving < longest / _OPERATIONS_PER_SECOND or (needs_closed_form and stepwise.may_cancel):
        with suppress(NoClosedFormError, TooLargeError):
            return _Plans(_require_self_contained(source.plan(None)), stepwise)
    return _Plans(None, stepwise)


def _in_doubles(source: Evaluable, plans: _Plans, policy: Policy, longest: int) -> list[Routine]:
    """A closed form of more than `longest` operations is left out, where a linear system can stand in for it."""
    closed, stepwise = plans
    if closed is None:
        assert stepwise is not None
        return [finish(source, stepwise, policy)]
    if stepwise is None or not closed.exact:
        return [finish(source, closed, policy)]
    first, second = (finish(source, plan, policy) for plan in (_with_real_roots(source, closed), stepwise))
    cost = sum(4 if node.is_complex else 1 for node in schedule(first.outputs, lambda x: not x.level))
    is_worth_it = cost <= 2.5 * longest or len(closed.cases) > 2 * len(stepwise.cases)
    return [first, second] if is_worth_it else [second]


def jax_routines(source: Evaluable, longest: int) -> list[Routine]:
    """One or two routines. The second is for the points at which the first gives NaN."""
    return _in_doubles(source, _plans(source, longest, needs_closed_form=False), JAX, longest)


def exported_routines(source: Evaluable, longest: int) -> list[Routine]:
    """Up to three routines. Each is for the points at which those before it give NaN."""
    plans = _plans(source, longest, needs_closed_form=True)
    routines = _in_doubles(source, plans, EXPORTED, longest)
    if (closed := plans.closed) is not None:
        if closed.exact.level == CONSTANT:
            return routines
        with suppress(TooManySteps):
            value = in_extended_precision(closed.exact, [*closed.valid, *closed.assumed, *closed.inside])
            return [*routines, finish(source, replace(closed, cases=[Case((), value, ())]), EXPORTED)]
    # With no more digits to be had, a value near a zero of the formula is judged against its neighbours.
    last = plans.stepwise or plans.closed
    assert last is not None
    cases = [case._replace(near_zero=True) for case in last.cases]
    return [*routines, finish(source, replace(last, cases=cases), EXPORTED)]


def _with_real_roots(source: Evaluable, plan: Plan) -> Plan:
    """Square roots that are real for typical parameters are taken as real. For others they give NaN."""
    roots = [node for node in schedule([plan.exact]) if node.op == "csqrt" and node.level == PARAMETER]
    for trial in range(4):
        values = {symbol: fmpq(pow(7, 5 * trial + k + 3, 101), 50) for k, symbol in enumerate(source.parameters)}
        roots = [
            node for node, ball in zip(roots, Evaluator(values).balls([x.args[0] for x in roots], 128)) if ball >= 0
        ]
    if not roots:
        return plan
    real = {node: node.args[0].apply("sqrt") for node in roots}
    found = replayed([case.value for case in plan.cases], source.tape, real)
    return replace(plan, cases=[case._replace(value=value) for case, value in zip(plan.cases, found)])


def _require_self_contained(plan: Plan) -> Plan:
    if not plan.is_sufficient:
        raise NoClosedFormError(
            "whether this kernel is valid and stable has no closed form, so JAX and exported source cannot "
            'check it; give its parameters numbers with subs, or use the "numpy" back end'
        )
    needed = schedule([*plan.valid, *plan.inside, plan.exact], lambda node: node.level == CONSTANT)
    if special := next((node for node in needed if node.op == "special"), None):
        name = special.data.args[0] if isinstance(special.data, Computed) else type(special.data).__name__
        raise NoClosedFormError(
            f"the formula needs {name}, which exported source and JAX lack; "
            'use the "numpy" or "mpmath" back end, or give the symbols inside it numbers'
        )
    return plan
