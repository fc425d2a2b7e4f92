"""The density of one type with one exponential, without an error bound at each point where none is needed.

Each term of the density is a coefficient times exponentials, and all of them decay at least as fast as the first. So
if that one outweighs all the negative ones where the times coincide, it does so everywhere. That is a test on the
parameters alone, which spares about two thirds of the work on each point.
"""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from hawkes_sym.codegen.routine import Case
from hawkes_sym.simplify.one_type import DensitySweep
from hawkes_sym.tape.nodes import Node

#: The orders at which the test is made. Below them there is no sum, and above them it would seldom pass.
_ORDERS = range(3, 6)
#: The most by which the sizes of the terms may exceed their sum, so that three digits may be lost.
_MOST_CANCELLATION = 1000
#: Nothing underflows or overflows while kappa times the span of the times is below the first of these, and the rates
#: mu, alpha and kappa are within the second of 1.
_LONGEST_DECAY, _WIDEST_RANGE = 100, 10**12


def density_cases(mu: Node, alpha: Node, kappa: Node, gaps: Sequence[Node], weight: Node) -> list[Case]:
    """A trusted case if the order has one, and then the same value with its error bound."""
    sweep = DensitySweep(mu, alpha, kappa, order=len(gaps) + 1)
    value = sweep.value(gaps) * weight
    if len(gaps) + 1 not in _ORDERS or weight.op != "rational":
        return [Case((), value)]
    sizes = sweep.sum_of_sizes()
    negative_terms = (sizes - sweep.sum_of_terms()) / 2
    conditions = [sizes.apply("lt", (sweep.slowest_term() - negative_terms) * _MOST_CANCELLATION)]
    for rate in (mu, alpha, kappa):
        conditions += [rate.tape.node(fmpq(1, _WIDEST_RANGE)).apply("lt", rate), rate.apply("lt", _WIDEST_RANGE)]
    conditions.append((kappa * sum(gaps[1:], gaps[0])).apply("lt", _LONGEST_DECAY))
    return [Case(tuple(conditions), value, trusted_with=(mu, alpha, kappa, *gaps)), Case((), value)]
