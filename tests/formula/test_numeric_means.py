"""Limits, series and printing of formulas that hold a mean with no closed form."""

import math
import pickle

import pytest
from scipy.special import digamma

import hawkes_sym as hs


def formula(law, function):
    return hs.cumulant(hs.Hawkes(1, 0, marks={"Y": law}), hs.Count(0, 1, {0: function}))


@pytest.mark.parametrize(
    ("law", "function", "scale"),
    [
        ("exponential(s)", "sqrt(Y)", "sqrt(s)"),
        ("poisson(1)", "1/(Y + s)", 1),
        ("poisson(3)", "cos(Y*log(s))/(1 + Y)", 1),
        ("pareto(0.5)", "tanh(s*Y)", "sqrt(s)"),
        ("lognormal(0, 1)", "exp(s*Y)", 1),
    ],
)
def test_a_numeric_mean_is_not_taken_to_be_smooth_at_the_border_of_a_parameter(law, function, scale):
    with pytest.raises(hs.HawkesError, match=r"not seen to have a limit|no power"):
        (formula(law, function) / scale).limit("s", 0)


@pytest.mark.parametrize(
    ("law", "function", "expected"),
    [
        ("normal(0, s)", "Heaviside(Y)", 0.5),
        ("poisson(1)", "Y/(Y + s)", 1 - math.exp(-1)),
        ("poisson(3)", "Y^s", 1 - math.exp(-3)),
        (range(50), "Y^s", 0.98),
        ("poisson(3)", "Y^(1e5*s)", 1 - math.exp(-3)),
        ("poisson(15)", "Y^s", 1 - math.exp(-15)),
    ],
)
def test_the_limit_of_a_mean_that_jumps_is_the_value_beside_the_jump(law, function, expected):
    assert formula(law, function).limit("s", 0)() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("law", "expected"), [("poisson(3)", 1 - math.exp(-3)), (range(50), 0.98)])
def test_a_mean_may_jump_at_any_point(law, expected):
    assert formula(law, "Y^((s - 1)^2)").limit("s", 1)() == pytest.approx(expected, rel=1e-9)


def test_a_series_needs_the_means_of_as_many_derivatives_as_it_has_terms():
    assert formula("lognormal(0, 1)", "Y^a").series("a", 0, 3)(a=0.5) == pytest.approx(1 + 0.5**2 / 2, rel=1e-6)
    assert formula("pareto(5)", "exp(-a*Y)").series("a", 0, 2)(a=1) == pytest.approx(1 - 1 / 4, rel=1e-6)
    with_zero = sum(k * math.log(k) for k in range(1, 50)) / 50
    assert formula(range(50), "Y^a").series("a", 1, 2)(a=2) == pytest.approx(24.5 + with_zero)
    with pytest.raises(hs.HawkesError, match="no power"):  # the term in s comes from values of Y near 0
        formula("uniform(0, 1)", "exp(-s^2/Y^2)").series("s", 0, 2)


def test_continuity_that_depends_on_other_symbols_is_a_condition():
    """The mean of s/(Y + s)^2 tends to the density at 0, which is 0 for a shape of 3 and 1 for a shape of 1."""
    limit = formula("gamma(k, 1)", "s/(Y + s)^2").limit("s", 0)
    assert "is_continuous_mean[(Y + s)**(-2) | gamma(k, 1)](k, 0) > 0" in str(limit)
    assert limit(k=3) == pickle.loads(pickle.dumps(limit))(k=3) == 0
    with pytest.raises(hs.HawkesError, match="is_continuous"):
        limit(k=1)
    with pytest.raises(hs.HawkesError, match="is_continuous"):
        limit.subs(k=1)


def test_smoothness_that_depends_on_other_symbols_is_a_condition():
    series = formula("lognormal(0, s)", "exp(-a*Y)").series("a", 0, 2)
    assert series(a=0.25, s=0.5) == pytest.approx(1 - 0.25 * math.exp(0.125))
    heavy = formula("pareto(k)", "exp(-a*Y)")
    assert heavy.limit("a", 0)(k=0.5) == pytest.approx(1)
    with pytest.raises(hs.HawkesError, match="is_smooth"):  # the next term is a root of a
        heavy.series("a", 0, 1)(a=0.25, k=0.5)


def test_marks_that_stop_mattering_leave_the_plain_model():
    model = hs.Hawkes(1, hs.Exponential(branching="n*Y^a", beta=1), marks={"Y": "lognormal(0, s)"})
    assert hs.integrated_cumulant(model, 2).limit("a", 0)(n=0.5, s=0.3) == pytest.approx(8)
    assert formula("lognormal(0, s)", "Y^a").limit("a", 0).limit("s", 0)() == pytest.approx(1)


def test_each_numeric_mean_is_printed_with_its_function_and_its_law():
    second = hs.integrated_cumulant(hs.Hawkes(1, hs.Exponential("Y^a", 9), marks={"Y": "lognormal(0, s)"}), 2)
    for text in (str(second), str(second.expr)):
        assert "mean[Y**a | lognormal(0, s)](a, s)" in text
        assert "mean[Y**(2*a) | lognormal(0, s)](a, s)" in text
    assert r"\text{mean}[Y^{2 a} \mid" in second.latex()
    assert "mean_a[Y**a | lognormal(0, s)](a, s)" in str(second.diff("a"))
    observed = hs.Hawkes(1, hs.Exponential("Y^a", 900), marks={"Y": range(1, 50)})
    assert "mean[Y**(2*a) | <49 observed values>](a)" in str(hs.integrated_cumulant(observed, 2))


def test_a_numeric_mean_keeps_the_limits_and_series_that_it_has():
    assert formula("lognormal(0, s)", "sqrt(Y)").limit("s", 0)() == 1
    assert formula("lognormal(0, 1)", "exp(-a*Y)").series("a", 0, 2)(1) == pytest.approx(1 - math.exp(0.5))
    assert formula("exponential(s)", "sqrt(Y)").series("s", 1, 2)(3) == pytest.approx(math.sqrt(math.pi))


@pytest.mark.parametrize(("point", "value"), [(0, "1"), (1, "s"), (0.5, "sqrt(pi*s)/2")])
def test_a_numeric_mean_that_cancels_leaves_no_rounding_behind(point, value):
    """The mean of Y^a is s^a Gamma(1 + a)."""
    slope = 2**point * math.gamma(1 + point) * (digamma(1 + point) + math.log(2))
    ratio = f"a - {point}" / (formula("exponential(s)", "Y^a") - value)
    assert ratio.limit("a", point)(s=2) == pytest.approx(1 / slope)
    assert ratio.subs(s=2).limit("a", point)() == pytest.approx(1 / slope)
    assert (1 / ratio).subs(s=2).limit("a", point)() == pytest.approx(slope)


def test_a_derivative_that_vanishes_leaves_no_rounding_behind():
    assert ("a^2" / (formula("lognormal(0, 1)", "Y^a") - 1)).limit("a", 0)() == pytest.approx(2)


def test_a_mean_takes_the_closed_form_that_it_has_at_the_point():
    assert str((formula("exponential(s)", "tanh(a*Y)") / "a").limit("a", 0).expr) == "s"
    assert r"is\_continuous" in formula("exponential(s)", "log(1 + Y)^a").limit("a", 0).latex()


def test_a_step_that_moves_has_a_series_where_the_law_is_smooth():
    assert formula("exponential(1)", "min(Y, c)").series("c", 1, 2)(c=3) == pytest.approx(1 + math.exp(-1))
    assert formula(range(50), "min(Y, c)").series("c", 1.5, 2)(c=2) == pytest.approx(97 / 50)
    assert formula("normal(m, 1)", "erf(Y)").series("m", 0, 2)(m=1) == pytest.approx(2 / math.sqrt(3 * math.pi))
    for law in ("uniform(0, 1)", range(50)):
        with pytest.raises(hs.HawkesError, match="not seen to be smooth"):
            formula(law, "min(Y, c)").series("c", 1, 3)


def test_a_law_of_small_spread_gives_a_series():
    """The mean of the root of a lognormal mark is exp(s^2/8)."""
    assert formula("lognormal(0, s)", "sqrt(Y)").series("s", 0, 3)(s=1) == pytest.approx(1 + 1 / 8, rel=1e-12)
    assert str(formula("exponential(s)", "log(1 + Y)").series("s", 0, 4).expr) == "2*s**3 - s**2 + s"
