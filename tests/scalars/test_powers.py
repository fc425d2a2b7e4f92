"""Exponents with many digits, which SymPy alone never finishes with."""

import pickle

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import hawkes_sym as hs


def test_sympy_itself_is_left_as_it_is():
    hs.count_cumulant(hs.Hawkes(1, hs.PowerLaw(0.5, 12, 1.4213371)), 1)(1)
    assert sp.root(2**1024, 1024).is_integer
    assert sp.Integer._eval_power.__module__.startswith("sympy")


@given(st.sampled_from([5, 12, "(1/12)", "(2*b)"]), st.floats(0.01, 3))
def test_a_number_to_a_long_exponent_is_substituted_printed_and_evaluated(base, exponent):
    model = hs.Hawkes("b", hs.Exponential(branching=f"1/(1 + {base}^-eps)", beta=1))
    rate = pickle.loads(pickle.dumps(hs.integrated_cumulant(model.subs(eps=exponent), 1)))
    expected = 6 * (1 + {5: 5, "(1/12)": 1 / 12}.get(base, 12) ** exponent)
    assert [rate(6), float(rate.expr.subs(*rate.parameters, 6))] == pytest.approx([expected] * 2)
    assert "K_1" in str(rate)


def test_a_long_exponent_prints_as_it_was_typed():
    assert "^{1.4213371123}" in hs.Hawkes(1, hs.PowerLaw(0.5, 12, 1.4213371123)).latex()
    kernel = hs.Kernel.from_expr("0.01*(12*t + 12)^-1.4213371")
    assert hs.Hawkes(1, kernel).branching_matrix[0, 0] == pytest.approx(0.01 * 12**-1.4213371 / 0.4213371)


@pytest.mark.parametrize("printer", [sp.fcode, sp.rcode, sp.octave_code, sp.mathematica_code, sp.julia_code])
def test_sympys_own_printers_take_a_long_exponent(printer):
    expr = (hs.integrated_cumulant(hs.Hawkes(1, 0), 1) * "x^1.234").expr
    assert printer(expr) == printer(sp.Symbol("x") ** sp.Rational("1.234"))
