from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import hawkes_sym as hs
from hawkes_sym.scalars.exact import exact


@pytest.mark.parametrize("name", ["beta", "gamma", "lambda", "E", "I", "N", "S", "e", "α", "a_1", "import"])
def test_every_name_is_a_positive_symbol(name):
    assert exact(name, "x") == sp.Symbol(name, positive=True)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^3^2", 512),
        ("-2^2", -4),
        ("2**-1", "1/2"),
        ("1/2/2", "1/4"),
        ("1e-3", "1/1000"),
        ("3² − 2×2", 5),
        ("gamma(4)", 6),
    ],
)
def test_arithmetic_follows_the_usual_rules(text, value):
    assert exact(text, "x") == sp.Rational(value)


@pytest.mark.parametrize(
    "value", [0.1, np.float32(0.1), np.array(0.1), Fraction(1, 10), Decimal("0.1"), sp.Float(0.1), ".1"]
)
def test_a_float_means_the_decimal_typed(value):
    assert exact(value, "x") == sp.Rational(1, 10)


def test_text_is_never_run(tmp_path):
    marker = tmp_path / "ran"
    for text in (f"open({str(marker)!r}, 'w')", "__import__('os')", "a.real", "a[0]", "a if b else c"):
        with pytest.raises(hs.HawkesError):
            hs.Exponential(text, 1)
    assert not marker.exists()


@pytest.mark.parametrize(
    "text",
    [
        "9^9^9^9",
        "(" * 99 + "1" + ")" * 99,
        "1+" * 2000 + "1",
        "1e99999",
        "((a+1)^99+1)^99",
        "(9^99)^99",
        "exp(exp(exp(9)))",
        "gamma(10^9)",
        "exp(10^9*log(9))",
        "-" * 99 + "1",
        "2^(a+10^9)",
    ],
)
def test_a_huge_expression_is_refused(text):
    with pytest.raises(hs.TooLargeError, match="limit"):
        exact(text, "x")


@pytest.mark.parametrize(
    "value", ["", "2 beta", "1/0", "nan", "sqrt(-1)", "0,5", float("nan"), np.inf, 1j, None, True, [1]]
)
def test_what_is_no_real_parameter_is_refused_by_name(value):
    with pytest.raises(hs.HawkesError, match="alpha"):
        exact(value, "alpha")
