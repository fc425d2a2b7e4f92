"""What is printed is true: both of its sides, its signs, its case and its digits."""

import numpy as np
import pytest
import sympy as sp

import hawkes_sym as hs
from hawkes_sym import Count, Hawkes, Queue, Rate, cumulant
from tests.exported import run_exported
from tests.render.reading_back import latex_value, text_value

S, K, count = hs.polyspectrum, hs.integrated_cumulant, hs.count_cumulant
ONE = Hawkes.symbolic()
RATIO = Hawkes.exponential("mu", branching="n", beta="beta")
FITTED = Hawkes.exponential(0.7971, branching=0.5989, beta=2.0127)
CHAIN = Hawkes.exponential("mu", alpha=[["a", 0], ["b", "c"]], beta="beta")
FANO = (count(RATIO, 2) / count(RATIO, 1)).labelled("F(T)")
POINT = {"mu": 1.3, "alpha": 0.6, "beta": 1.7, "n": 0.4, "a": 0.3, "b": 0.4, "c": 0.6, "D": 2}


def left_side(formula):
    return str(formula).split(" = ")[0]


@pytest.mark.parametrize(
    ("make", "left"),
    [
        (lambda: FANO - FANO.subs(n=0.5), {"F(T)", "-", "F(T){n=1/2}"}),
        (lambda: FANO.subs(T=1) / FANO.subs(T=2), {"F(T){T=1}/F(T){T=2}"}),
        (lambda: FANO.subs(T="2*U").diff("U"), {"d/dU", "F(T){T=2*U}"}),
        (lambda: FANO / count(RATIO, 1).labelled("F(T)"), {"F(T){model", "1}/F(T){model", "2}"}),
        (lambda: FANO.subs(T=1), {"F(T)"}),
        (lambda: S(RATIO, 2, bin=1) / S(RATIO, 2), {"S_2(omega1){bin=1}/S_2(omega1)"}),
    ],
)
def test_operands_that_are_written_alike_are_told_apart(make, left):
    formula = make()
    assert set(left_side(formula).split()) == left
    assert "start" not in str(formula)


def test_a_label_of_free_text_is_bracketed_as_an_operand():
    f = K(RATIO, 1).labelled("a - b")
    assert r"(\text{a - b})" in (2 * f).latex()
    assert r"\Bigl(\text{a - b}\Bigr)" in f.diff("n").latex()


def test_a_series_of_a_series_is_only_approximate():
    text = str(FANO.series("T", 0, 2).series("n", 0, 2))
    assert " ~ " in text
    assert "O(" not in text


CASES = {
    "a cube root": (lambda: K(ONE, 2) ** (1 / 3), {}),
    "an odd function of a frequency": (lambda: abs(S(CHAIN, types=(0, 1)).imag), {"omega1": -0.9}),
    "its root of a square": (lambda: (S(ONE, 2).diff("omega1") ** 2) ** 0.5, {"omega1": -0.9}),
    "two frequencies": (lambda: abs(S(ONE, 3).imag), {"omega1": -0.9, "omega2": 0.4}),
    "a negative time": (lambda: abs(hs.cumulant_density(ONE, 2) * "t1"), {"t1": -1, "t2": 0.5}),
    "a limit that turns the order": (lambda: cumulant(ONE, Rate("s"), Rate("t")).limit("t", 0), {"s": 1}),
    "a series before any service ends": (
        lambda: cumulant(ONE, Queue("t", "D"), order=2, start="empty").series("t", 0, 3),
        {"t": 0.01},
    ),
    "a late history": (lambda: cumulant(FITTED, Rate("t"), start=hs.History([[1990, 1999.5]], 2000)), {"t": 2001}),
    "a window after a history": (
        lambda: cumulant(FITTED, Count(365, "t"), order=2, start=hs.History([[355, 364.5]], 365)),
        {"t": 365.5},
    ),
    "a long service": (lambda: cumulant(FITTED, Queue("t", 1000), order=2, start="empty"), {"t": 1001}),
    "free times after a late history": (
        lambda: cumulant(RATIO, Rate("s"), Rate("t"), start=hs.History([[1990, 1999.5]], 2000)),
        {"s": 2001, "t": 2002},
    ),
    "two long services": (lambda: cumulant(ONE, Queue("s", "D"), Queue("t", "D")), {"s": 1, "t": 802, "D": 800}),
    "a late window": (lambda: cumulant(FITTED, Count(0, "T"), Count(1040, "1040 + T")), {"T": 1041}),
    "near criticality": (lambda: count(Hawkes.exponential(1, branching=0.99, beta=1.2345), 3), {"T": 1}),
    "a high order": (lambda: count(Hawkes.exponential(0.7971, branching=0.9, beta=1.2345), 4), {"T": 1}),
    "narrow bins": (lambda: S(FITTED, 2, bin=0.001), {"omega1": 0.3}),
    "a second moment": (lambda: hs.count_moment(ONE, 2), {"T": 2}),
    "a lagged covariance": (lambda: count(ONE, 2, windows=[(0, "T"), ("T + D", "2*T + D")]), {"T": 1.5}),
    "a third cumulant of the rate": (lambda: cumulant(ONE, Rate("t"), order=3, start="empty"), {"t": 1.5}),
}


@pytest.mark.parametrize("name", CASES)
def test_the_printed_forms_and_the_plain_code_have_the_value_of_a_call(name, tmp_path):
    make, times = CASES[name]
    formula = make()
    point = {symbol.name: (POINT | times)[symbol.name] for symbol in (*formula.variables, *formula.parameters)}
    value = formula(**point)
    assert text_value(str(formula), point) == pytest.approx(value, rel=1e-3)
    assert latex_value(formula.latex(), point) == pytest.approx(value, rel=1e-3)
    assert complex(formula.expr.evalf(30, subs={s: point[s.name] for s in formula.expr.free_symbols})) == pytest.approx(
        value
    )
    assert run_exported("python", formula, [list(point.values())], tmp_path, plain=True) == pytest.approx([value])


def test_the_modulus_of_a_multiple_of_a_negative_time_is_positive():
    f = cumulant(ONE, Rate("s"), Rate("t"))
    assert abs(f * "s")(-1, 1, 0.5, 1, 1) == pytest.approx(f(-1, 1, 0.5, 1, 1))


def test_a_width_that_was_a_float_is_captioned_as_one():
    assert "of width 0.016666" in str(S(FITTED, 2, bin=1 / 60))


def test_a_shift_stays_with_its_time():
    assert "(t - 2000)" in str(CASES["a late history"][0]())


@pytest.mark.parametrize(("mu", "alpha"), [(1, sp.Rational(1, 32)), (sp.Rational(1, 20), sp.Rational(317, 997))])
def test_fractions_stay_exact(mu, alpha):
    assert "." not in str(count(Hawkes.exponential(mu, alpha=alpha, beta=1), 4))


def test_a_condition_has_no_term_on_both_sides():
    assert "for D <= t" in str(cumulant(ONE, Queue("t", "D"), start="empty"))


def test_a_total_states_when_its_baseline_dies_out():
    model = Hawkes("(1 + t)**(-q)", hs.Exponential(0.5, 1))
    assert "for q - 1 > 0" in str(cumulant(model, Count(0, sp.oo), start="empty"))


def test_a_formula_equals_nothing_of_another_library():
    x, f = sp.Symbol("x"), count(ONE, 2)
    assert [f == x, x == f, np.ones(2) == f, f in (x, x + 1)] == [False] * 4
