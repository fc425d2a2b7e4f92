"""Choosing the routines for a target that has no ball arithmetic: exported source, and JAX.

Such a target carries its own remedies for cancellation. It has up to three routines, and each is run at the points
where those before it gave NaN:

1. the closed form in doubles, which is the quickest;
2. a linear system in doubles, which needs no modes and so holds on resonances;
3. for exported source, the closed form with as many digits as it takes. JAX calls back to NumPy instead.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from hawkes_sym.codegen.bounds import Bounds
from hawkes_sym.codegen.extended import TooManySteps, in_extended_precision
from hawkes_sym.codegen.finishing import EXPORTED, JAX, Policy, finish
from hawkes_sym.codegen.routine import Case, Evaluable, Plan, Routine
from hawkes_sym.errors import NoClosedFormError, TooLargeError
from hawkes_sym.scalars.opaque import Computed
from hawkes_sym.tape.balls import Evaluator
from hawkes_sym.tape.nodes import CONSTANT, PARAMETER, Node, schedule
from hawkes_sym.tape.rewriting import replayed

#: For the second and the third routine of an export: the ending of its function's name, and its comment.
LATER_METHODS = (
    ("again", "For the points at which the first method could lose digits."),
    ("last", "For the points at which the second method could lose digits too."),
)

#: The operations of the longest closed form that is exported, where a linear system can stand in for it.
_LONGEST_EXPORTED = 4000
#: The same for JAX, where it is the longest that XLA compiles quickly.
_LONGEST_FOR_JAX = 300
#: Roughly how many operations of a closed form one second of deriving gives. It foretells the length from the cost.
_OPERATIONS_PER_SECOND = 2000
#: With its error bound, a routine may be this many times as long as the longest closed form.
_GROWTH_WITH_BOUNDS = 2.5
#: A complex operation counts as this many real ones, the multiplications in a complex product.
_COMPLEX_COST = 4
#: A product of at most this many operations leaves the range of doubles only for arguments far beyond any model's.
_LONGEST_PRODUCT = 24
#: At how many sets of parameters a square root must be real, to be taken as typically real.
_ROOT_TRIALS = 4


class _Methods(NamedTuple):
    """The plans that a quantity has. At least one is not None."""

    #: By the closed form, unless deriving it would take long.
    closed: Plan | None
    #: By the linear system, if there is one.
    stepwise: Plan | None


def jax_routines(source: Evaluable) -> list[Routine]:
    """One or two routines. The second is for the points at which the first gives NaN."""
    methods = _methods(source, _LONGEST_FOR_JAX, has_extended_precision=False)
    return _in_doubles(source, methods, JAX, _LONGEST_FOR_JAX)


def exported_routines(source: Evaluable) -> list[Routine]:
    """Those of the three routines that the formula needs. Each is for the NaNs of those before it."""
    methods = _methods(source, _LONGEST_EXPORTED, has_extended_precision=True)
    closed = methods.closed
    if closed is not None and _cannot_cancel(source, closed):
        return [finish(source, replace(closed, cases=[Case((), closed.exact)]), EXPORTED)]
    in_more_digits = _in_more_digits(closed)
    if closed is not None and in_more_digits is not None and not closed.may_resonate:
        methods = methods._replace(stepwise=None)  # more digits mend all that the linear system would
    last_resort = in_more_digits or _judged_by_neighbours(methods)
    return [*_in_doubles(source, methods, EXPORTED, _LONGEST_EXPORTED), finish(source, last_resort, EXPORTED)]


def _cannot_cancel(source: Evaluable, plan: Plan) -> bool:
    """Whether the value is a short product of the arguments and of their differences, which needs no second method."""
    is_short = len(schedule([plan.exact], lambda node: node.level == CONSTANT)) <= _LONGEST_PRODUCT
    return is_short and Bounds(source.tape, CONSTANT, EXPORTED.underflow).keeps_digits(plan.exact)


def _methods(source: Evaluable, longest: int, has_extended_precision: bool) -> _Methods:
    """The plans to work from. Beside a linear system, the closed form is derived only if it will be of use."""
    stepwise = source.stepwise_plan()
    if stepwise is None:
        return _Methods(_require_self_contained(source.plan(None)), None)
    _require_self_contained(stepwise)
    is_quick_to_derive = source.costs().deriving < longest / _OPERATIONS_PER_SECOND
    # A difference can lose every digit by the linear system too. Only the closed form can be run with more digits.
    is_needed = has_extended_precision and stepwise.may_cancel
    if is_quick_to_derive or is_needed:
        with suppress(NoClosedFormError, TooLargeError):
            return _Methods(_require_self_contained(source.plan(None)), stepwise)
    return _Methods(None, stepwise)


def _in_doubles(source: Evaluable, methods: _Methods, policy: Policy, longest: int) -> list[Routine]:
    """The closed form and then the linear system, of those that exist and are worth their length."""
    closed, stepwise = methods
    if closed is None:
        assert stepwise is not None
        return [finish(source, stepwise, policy)]
    if stepwise is None or closed.exact.equals(0):
        return [finish(source, closed, policy)]
    by_closed_form = finish(source, _with_real_roots(source, closed), policy)
    by_linear_system = finish(source, stepwise, policy)
    is_short = _count_operations(by_closed_form) <= _GROWTH_WITH_BOUNDS * longest
    # The series for short windows make a routine long, but each point takes only one of their many cases.
    has_series = len(closed.cases) > 2 * len(stepwise.cases)
    if is_short or has_series:
        return [by_closed_form, by_linear_system]
    return [by_linear_system]


def _count_operations(routine: Routine) -> int:
    nodes = schedule(routine.outputs, lambda node: node.level == CONSTANT)
    return sum(_COMPLEX_COST if node.is_complex else 1 for node in nodes)


def _in_more_digits(closed: Plan | None) -> Plan | None:
    """The closed form with as many digits as it takes, unless there is none or it is too long for that."""
    if closed is None:
        return None
    try:
        value = in_extended_precision(closed.exact, [*closed.valid, *closed.assumed, *closed.inside])
    except TooManySteps:
        return None
    return replace(closed, cases=[Case((), value, trusted_with=())])


def _judged_by_neighbours(methods: _Methods) -> Plan:
    """With no more digits to be had, a value near a zero of the formula is judged against its neighbours."""
    plan = methods.stepwise or methods.closed
    assert plan is not None
    return replace(plan, cases=[case._replace(near_zero=True) for case in plan.cases])


def _with_real_roots(source: Evaluable, plan: Plan) -> Plan:
    """The plan with each square root that is typically real taken as real, which spares complex arithmetic.

    For other parameters it then gives NaN, and the linear system takes over.
    """
    roots = _typically_real_roots(source, plan)
    if not roots:
        return plan
    real_roots = {root: root.args[0].apply("sqrt") for root in roots}
    values = replayed([case.value for case in plan.cases], source.tape, real_roots)
    return replace(plan, cases=[case._replace(value=value) for case, value in zip(plan.cases, values)])


def _typically_real_roots(source: Evaluable, plan: Plan) -> list[Node]:
    """The complex square roots of parameters that are real in every trial. A wrong guess costs only speed."""
    roots = [node for node in schedule([plan.exact]) if node.op == "csqrt" and node.level == PARAMETER]
    for trial in range(_ROOT_TRIALS):
        # The powers of 7 modulo 101 give pseudo-random parameters between 0.02 and 2.
        values = {symbol: fmpq(pow(7, 5 * trial + k + 3, 101), 50) for k, symbol in enumerate(source.parameters)}
        squares = Evaluator(values).balls([root.args[0] for root in roots], bits=128)
        roots = [root for root, square in zip(roots, squares) if square >= 0]
    return roots


def _require_self_contained(plan: Plan) -> Plan:
    """The plan, if code can run it without this package. Raises NoClosedFormError."""
    if not plan.is_sufficient:
        raise NoClosedFormError(
            "whether this kernel is valid and stable has no closed form, so JAX and exported source cannot "
            'check it; give its parameters numbers with subs, or use the "numpy" back end'
        )
    for node in schedule([*plan.valid, *plan.inside, plan.exact], lambda node: node.level == CONSTANT):
        if node.op == "special":
            name = node.data.args[0] if isinstance(node.data, Computed) else type(node.data).__name__
            raise NoClosedFormError(
                f"the formula needs {name}, which exported source and JAX lack; "
                'use the "numpy" or "mpmath" back end, or give the symbols inside it numbers'
            )
    return plan
