"""Observables, marks and starts against values from the Markov generator, by every route."""

import pytest
import sympy as sp

import hawkes_sym as hs
from tests.reference import OBSERVED_CASES, observed, observed_name

every_case = pytest.mark.parametrize("case", OBSERVED_CASES, ids=observed_name)


def both(case, **options):
    model, observables, start = observed(case)
    for quantity in (hs.cumulant, hs.moment):
        yield quantity(model, *observables, start=start, **options), sp.Float(case[quantity.__name__], 30)


@every_case
def test_the_closed_form_and_its_function_give_the_reference_value(case):
    for formula, expected in both(case):
        assert abs(sp.N(formula.expr, 30) / expected - 1) < 1e-20
        assert formula() == pytest.approx(float(expected), rel=1e-10, abs=0)


@every_case
def test_the_state_space_gives_the_reference_value(case):
    for formula, expected in both(case, method="grid", tolerance=1e-10):
        assert formula() == pytest.approx(float(expected), rel=1e-10, abs=0)


@every_case
def test_the_adaptive_grid_gives_the_reference_value(case, marching):
    formula, expected = next(both(case, method="grid"))
    assert formula() == pytest.approx(float(expected), rel=1e-6, abs=0)
