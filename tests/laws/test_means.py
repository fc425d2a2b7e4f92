"""Means of functions of a mark, against known integrals and sums."""

import math
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.special
import sympy.stats
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hawkes_sym as hs


def formula(law, function):
    return hs.cumulant(hs.Hawkes(1, 0, marks={"Y": law}), hs.Count(0, 1, {0: function}))


def mean(law, function):
    return formula(law, function)()


@pytest.mark.parametrize(
    ("law", "function", "expected"),
    [
        (stats.rv_discrete(values=([1, 10, 1000], [0.6, 0.3, 0.1]))(), "Y", 103.6),
        (stats.rv_discrete(values=([1, 10], [0.5, 0.5]))(loc=2), "Y", 7.5),
        ({1: 0.75, 3: 0.25}, "Y^2", 3),
        ([1, 2, 3], "Heaviside(Y - 2)", 2 / 3),
        ("poisson(2)", "Heaviside(Y - 2)", 1 - 3 * math.exp(-2)),
        ([-1, 4], "Heaviside(Y)*sqrt(Y)", 1),
        (stats.invgauss(0.5), "Y**2", 0.375),
        ("normal(40, 5)", "exp(-(Y - 40)^2/2)", 26**-0.5),
        ("normal(0, 1)", "exp(-1e8*(Y - 3)^2)", math.exp(-9e8 / (1 + 2e8)) / math.sqrt(1 + 2e8)),
        ("normal(0, 1)", "abs(Y)^-0.5", 2**-0.25 * math.gamma(0.25) / math.sqrt(math.pi)),
        ("normal(0, 1)", "tanh(Y)", 0),
        ("uniform(0, 1)", "(1 - exp(-Y))/Y", 0.5772156649015329 + scipy.special.exp1(1)),
        ("gamma(0.01, 1)", "sqrt(Y)", math.gamma(0.51) / math.gamma(0.01)),
        (stats.geom(1e-6), "Y", 1e6),
        (stats.geom(1e-6), "1/Y", 1e-6 * math.log(1e6) / (1 - 1e-6)),
        ("zipf(4)", "Y", scipy.special.zeta(3) / scipy.special.zeta(4)),
        (stats.pareto(1.01), "Y", 101),
        (stats.weibull_min(1), "exp(0.99*Y)", 100),
        (stats.Normal(mu=1, sigma=2), "Y^2", 5),
        (stats.Uniform(a=1, b=2), "Y", 1.5),
        ("integers(5)", "Y", 2),
        (sympy.stats.Maxwell("Y", 2), "Y", 4 * math.sqrt(2 / math.pi)),
        (sympy.stats.Chi("Y", 3), "Y^2", 3),
        (sympy.stats.Gumbel("Y", 1, 2), "Y", 2.5772156649015329),
        (sympy.stats.LogLogistic("Y", 1, 3), "Y", math.pi / 3 / math.sin(math.pi / 3)),
        (sympy.stats.Kumaraswamy("Y", 2, 3), "Y", 16 / 35),
        (sympy.stats.YuleSimon("Y", 3), "Y", 1.5),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_a_mean_is_its_known_value_before_and_after_pickling(law, function, expected):
    asked = formula(law, function)
    assert [asked(), pickle.loads(pickle.dumps(asked))()] == pytest.approx([expected] * 2, rel=1e-9, abs=0)


@given(st.floats(-2, 3), st.floats(-12, 12), st.floats(0.1, 2.9))
def test_fractional_moments_of_a_gamma_law_hold_at_any_shape_and_scale(log_shape, log_scale, power):
    shape, scale, power = 10**log_shape, 10**log_scale, round(power, 1) + 0.05
    expected = scipy.special.poch(shape, power) * scale**power
    assert mean(stats.gamma(shape, scale=scale), f"Y^{power!r}") == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("law", "function"),
    [
        ("lognormal(0, 0.15)", "exp(Y)"),
        ([-1, 2], "sqrt(Y)"),
        ("normal(5, 1)", "log(Y)"),
        ("normal(0, 1)", "1/Y"),
        ("uniform(0, 2)", "1/abs(Y - 1)"),
        ("standard_cauchy", "Y"),
        ("zipf(2)", "Y"),
        ("zipf(3)", "exp(1e-9*Y)"),
        ("poisson(1)", "1/Y"),
        (stats.weibull_min(1), "exp(Y)"),
        (sympy.stats.LogLogistic("Y", 1, 3), "Y^3"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_a_mean_that_does_not_exist_is_refused(law, function):
    with pytest.raises(hs.HawkesError, match="order 1 does not exist"):
        mean(law, function)


def test_a_density_whose_total_is_not_one_is_refused():
    class Doubled(stats.rv_continuous):
        def _pdf(self, x):
            return 2 + 0 * x

    with pytest.raises(hs.HawkesError, match="total probability of 2"):
        mean(Doubled(a=0, b=1), "Y")


def test_a_missing_moment_is_reported_in_decimals():
    model = hs.Hawkes(1, hs.Exponential("0.01*exp(a*M)", 1), marks={"M": "exponential(0.434)"})
    with pytest.raises(hs.HawkesError, match=r"order 2 .* exp\(M\*3\.6\)"):
        hs.count_cumulant(model, 2)(1, a=1.8)


def test_quadrature_in_threads_leaves_the_warning_filters_alone():
    before, function = list(warnings.filters), formula("lognormal(0, s)", "sqrt(Y)").lambdify()
    spreads = [0.1 * k for k in range(1, 13)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(function, spreads)) == pytest.approx([math.exp(s**2 / 8) for s in spreads])
    assert warnings.filters == before


@pytest.mark.parametrize(
    ("law", "expected"),
    [("binomial(3, 0.3)", 0.9), (sympy.stats.Kumaraswamy("Y", 2, 3), 16 / 35), (stats.nbinom(2, 0.8), 0.5)],
)
def test_simulated_marks_have_their_mean(law, expected):
    events = hs.simulate(hs.Hawkes(1, hs.Exponential("Y/5", 1), marks={"Y": law}), 20_000, seed=0)
    (marks,) = events.marks["Y"]
    assert abs(marks.mean() - expected) < 4 * marks.std() / math.sqrt(len(marks))


@pytest.mark.parametrize(
    ("law", "function", "expected"),
    [
        (stats.vonmises(2), "cos(Y)", scipy.special.i1(2) / scipy.special.i0(2)),
        (stats.poisson(3, loc=0.5), "Y^2", 3 + 3.5**2),
        (stats.truncate(stats.Normal(mu=1, sigma=1), lb=0), "Y", 1 + stats.norm.pdf(1) / stats.norm.cdf(1)),
        (stats.exp(stats.Normal()), "Y", math.exp(0.5)),
        ("beta(0.5, 0.5)", "log(1 - Y)", -2 * math.log(2)),
        ("gamma(0.1, 1)", "log(Y)", scipy.special.digamma(0.1)),
    ],
    ids=["vonmises", "shifted", "truncated", "transformed", "log at 1", "log at 0"],
)
def test_wrapped_shifted_and_transformed_laws_and_logarithms_at_poles(law, function, expected):
    assert mean(law, function) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("law", "function"), [(stats.invgauss(0.5), "exp(Y^1.05/1000)"), ("pareto(1)", "Y/log(2 + Y)")]
)
def test_a_mean_that_diverges_slowly_or_far_out_is_refused(law, function):
    with pytest.raises(hs.HawkesError, match="does not exist"):
        mean(law, function)


def test_mass_that_is_not_found_is_reported():
    parts = [stats.Normal(mu=1, sigma=1), stats.Normal(mu=1e6, sigma=1)]
    with pytest.warns(hs.AccuracyWarning, match=r"probability of 5\.0e-07"):
        mean(stats.Mixture(parts, weights=[1 - 5e-7, 5e-7]), "Y^2")


def test_a_law_with_a_symbolic_shape_is_used_only_at_the_values_given():
    model = hs.Hawkes(1, hs.Exponential(branching="0.2*sqrt(Y)", beta=1), marks={"Y": "weibull(k)"})
    first, second = 0.2 * math.gamma(1.25), 0.04 * math.gamma(1.5)
    assert hs.integrated_cumulant(model, 2)(k=2) == pytest.approx((1 + second - first**2) / (1 - first) ** 3)


@pytest.mark.parametrize(
    ("first", "second", "function", "expected"),
    [
        ("normal(0, 1)", [1, 2], "Heaviside(Y*Z - 1)", stats.norm.sf([1, 0.5]).mean()),
        ("normal(0, 1)", [1, 2], "exp(-1e10*(Y - Z)^2)", stats.norm.pdf([1, 2]).mean() * math.sqrt(math.pi / 1e10)),
        ("exponential(1)", "exponential(1)", "Heaviside(Y*Z - 1)", 2 * scipy.special.k1(2)),
        ("uniform(0, 1)", "uniform(0, 1)", "1/(Y + Z)", 2 * math.log(2)),
        ("exponential(2)", "poisson(1)", "Heaviside(min(Y, Z) - 1)", math.exp(-0.5) * (1 - math.exp(-1))),
        (
            "poisson(1)",
            "uniform(10, 20)",
            "exp(-1e6*(Z - Y - 0.37)^2)",
            (stats.poisson.sf(9, 1) - stats.poisson.sf(19, 1)) * math.sqrt(math.pi / 1e6) / 10,
        ),
        ("uniform(0, 1)", "uniform(0, 1)", "Heaviside(abs(Y - Z) - 0.5)", 0.25),
    ],
)
def test_a_function_of_two_marks(first, second, function, expected):
    model = hs.Hawkes(1, 0, marks={"Y": first, "Z": second})
    assert hs.cumulant(model, hs.Count(0, 1, {0: function}))() == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_shifted_law_keeps_its_atom_at_a_step():
    assert mean(stats.poisson(1, loc=0.36), "Heaviside(Y - 1.36)") == pytest.approx(1 - math.exp(-1))


@pytest.mark.parametrize("first", ["poisson(1)", "exponential(1)"])
def test_a_mean_over_two_marks_that_does_not_exist_is_refused(first):
    model = hs.Hawkes(1, 0, marks={"Y": first, "Z": "uniform(1, 2)"})
    with pytest.raises(hs.HawkesError, match="does not exist"):
        hs.cumulant(model, hs.Count(0, 1, {0: "exp(Y^2*Z/1e5)"}))()


def test_a_whole_number_may_have_more_than_64_bits():
    speed = math.log(1e30)
    assert mean("uniform(0, 1)", "sin(Y*log(10^30 + 1))") == pytest.approx((1 - math.cos(speed)) / speed, rel=1e-9)
    variance = hs.count_cumulant(hs.Hawkes(1, hs.PowerLaw(0.5, 1, 2)), 2)
    assert (variance * "log(10^30 + 1)")(1) == pytest.approx(variance(1) * speed)


@pytest.mark.parametrize("bins", [10, 30])
def test_a_jump_of_a_density_may_lie_anywhere(bins):
    law = stats.rv_histogram(np.histogram(np.random.default_rng(0).gamma(2, 0.5, 200).round(3), bins))()
    assert mean(law, "Y") == pytest.approx(law.mean(), rel=1e-9)
