"""Each kind of thing that an author would edit in a printed formula."""

import re
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkes_sym as hs
from tests.render.reading_back import latex_value, text_value

RATIO = hs.Hawkes.exponential("mu", branching="n", beta="beta")
MARKED = hs.Hawkes("mu", hs.Exponential("Y", "beta"), marks={"Y": None})
TWO = hs.Hawkes.symbolic(2)
K = hs.integrated_cumulant


def right_side(formula):
    return str(formula).split(" = ", 1)[1]


def defined(formula):
    return re.findall(r"\n  (\S+) = ", str(formula))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (K(RATIO, 3) / K(RATIO, 2) ** 1.5, "(2*n + 1)/sqrt(mu*(1 - n))"),
        ((K(RATIO, 2) / K(RATIO, 1)) ** 0.5, "1/(1 - n)"),
        (1 - (K(RATIO, 1) / K(RATIO, 2)) ** 0.5, "n"),
        (abs(1 / K(MARKED, 1)), "(beta - Y_1)/(beta*mu)"),
        (abs(K(RATIO, 1) - 1), "Abs(mu + n - 1)/(1 - n)"),
    ],
    ids=range(5),
)
def test_a_root_or_an_absolute_value_has_the_signs_that_stability_gives(formula, expected):
    assert right_side(formula) == expected


def test_without_stability_no_sign_is_taken_for_granted():
    mean = hs.count_cumulant(RATIO, 1, start="empty")
    point = {"T": 1, "mu": 1, "beta": 1, "n": 1.5}
    assert text_value(str(mean**0.5), point) == pytest.approx(mean(**point) ** 0.5)
    assert "Abs(" in str(abs(mean * "1 - n"))


def test_a_network_is_written_in_the_resolvent_and_the_modes():
    assert right_side(K(TWO, types=(0, 1))).startswith("R_00*R_10*lambda_0 + R_01*R_11*lambda_1\n")
    covariance = hs.count_cumulant(TWO, types=(0, 1))
    assert defined(covariance) == ["lambda_0", "lambda_1", "kappa_1", "kappa_2", "Delta"]
    assert "(beta - alpha_00)" in str(covariance)


def test_names_that_mean_nothing_are_numbered_from_one():
    plain = [name for name in defined(hs.count_cumulant(TWO, types=(0, 0, 1))) if name.startswith("c_")]
    assert plain == [f"c_{k}" for k in range(1, len(plain) + 1)] != []


def test_the_printed_form_is_right_where_the_true_modes_resonate():
    """Here kappa_1 + kappa_2 = 2 beta, which is also the decay of the response."""
    model = hs.Hawkes.exponential("mu", alpha=[[0, "a"], ["b", 0]], beta="beta")
    f = hs.cumulant(model, hs.ShotNoise("T", "exp(-2*beta*t)", 0), order=2, start="empty")
    point = {"T": 0.7, "a": 0.3, "b": 0.2, "beta": 1.1, "mu": 1}
    assert text_value(str(f), point) == pytest.approx(f(**point), rel=1e-9)


@settings(max_examples=8)
@given(st.integers(-6, 6), st.integers(2, 9), st.floats(0.05, 0.9))
def test_decimals_have_the_digits_asked_for_at_any_scale(decade, digits, n):
    model = hs.Hawkes.exponential(1.2345678901 * 10.0**decade, branching=n, beta=2.7182818284 * 10.0**decade)
    f = hs.count_cumulant(model, 2) ** 0.5 / hs.count_cumulant(model, 1)
    text, point = format(f, f".{digits}"), {"T": 30 / 10.0**decade}
    mantissas = re.findall(r"\d+\.\d+", text)
    assert max(len(x.replace(".", "").lstrip("0")) for x in mantissas) == digits
    assert text_value(text, point) == pytest.approx(f(**point), rel=20 * 10.0**-digits)
    assert latex_value(f.latex(digits=digits), point) == pytest.approx(text_value(text, point))


@pytest.mark.parametrize("digits", [6, 12])
@pytest.mark.parametrize("shift", ["3", "1/4", "5/2"])
def test_a_short_decimal_in_an_exponent_does_not_round_its_neighbours(shift, digits):
    model = hs.Hawkes.exponential(1, alpha="a", beta=1)
    f = hs.cumulant(model, hs.ShotNoise(f"T + {shift}", "exp(-t/2)"), hs.Count(0.25, 2), start="empty")
    point = {"T": 2.5, "a": 0.1}
    assert text_value(format(f, f".{digits}"), point) == pytest.approx(f(**point), rel=20 * 10.0**-digits)


def test_floats_print_in_decimals_unless_that_is_no_shorter_and_fractions_stay_exact():
    def variance(alpha):
        return right_side(hs.count_cumulant(hs.Hawkes.exponential(1, alpha=alpha, beta=1), 2))

    assert variance(0.5) == "8*T - 12 + 12*exp(-T/2)"
    assert variance(0.3127) == "3.08007*T - 2.36448*(1 - exp(-0.6873*T))"
    assert "." not in variance(Fraction(317, 997))


def test_brackets_grow_and_alternate():
    a, b, c, d = sp.symbols("a b c d", positive=True)
    latex = (K(hs.Hawkes(1, 0), 1) * sp.log(2) ** (a * (1 + b * (1 + c * (1 + d))))).latex()
    assert re.findall(r"\\[Bb]igl(?:\\?.)|\(", latex)[-3:] == [r"\Bigl\{", r"\bigl[", "("]
