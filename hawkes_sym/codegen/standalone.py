"""The routines for a target that cannot call back for a second look: exported source, and JAX."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from flint import fmpq

from hawkes_sym.codegen.routine import Evaluable, Plan, Policy, Routine, finish
from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.scalars.opaque import Computed
from hawkes_sym.tape.balls import Evaluator
from hawkes_sym.tape.nodes import CONSTANT, PARAMETER, schedule
from hawkes_sym.tape.rewriting import replayed


def standalone_routines(source: Evaluable, policy: Policy, longest: int) -> list[Routine]:
    """One or two routines. The second is for the points at which the first gives NaN.

    A closed form of more than `longest` operations is left out, where a linear system can stand in for it.
    """
    stepwise = source.stepwise_plan()
    if stepwise is not None:
        _require_self_contained(stepwise)
        second = finish(source, stepwise, policy)
        if source.costs().deriving < longest / 2000:
            with suppress(NoClosedFormError):
                plan = _require_self_contained(source.plan(None))
                first = finish(source, _with_real_roots(source, plan), policy)
                cost = sum(4 if node.is_complex else 1 for node in schedule(first.outputs, lambda x: not x.level))
                if cost <= 2.5 * longest or (len(plan.cases) > 2 * len(stepwise.cases)):
                    return [first, second]
        return [second]
    plan = _require_self_contained(source.plan(None))
    routines = [finish(source, plan, policy)]
    if len(plan.cases) == 1 and len(schedule([plan.exact])) <= longest:
        routines.append(finish(source, replace(plan, cases=[plan.cases[0]._replace(near_zero=True)]), policy))
    return routines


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
