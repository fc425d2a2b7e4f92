import numpy as np
import pytest
import sympy as sp

import hawkes_sym as hs

ONE = hs.Hawkes.exponential("mu", branching="n", beta="beta")
MEAN, VARIANCE, THIRD = (hs.count_cumulant(ONE, order) for order in (1, 2, 3))
FANO, AT = VARIANCE / MEAN, {"mu": 0.7, "n": 0.6, "beta": 2.0}


def test_arithmetic_gives_the_arithmetic_of_the_values():
    formula = (2 - THIRD / VARIANCE**1.5) * "c" + -MEAN
    assert [x.name for x in formula.parameters] == ["beta", "c", "mu", "n"]
    mean, variance, third = (f(np.array([1e-9, 1, 1e9]), **AT) for f in (MEAN, VARIANCE, THIRD))
    np.testing.assert_allclose(formula([1e-9, 1, 1e9], c=3, **AT), 3 * (2 - third / variance**1.5) - mean, rtol=1e-11)


def test_a_difference_that_cancels_keeps_its_digits():
    excess = 0.7 / 0.4 * 0.6 * 2 * (2 - 0.6) / (2 * 0.4)
    assert (VARIANCE - MEAN)(1e-12, **AT) == pytest.approx(excess * 1e-24, rel=1e-10)


def test_arithmetic_needs_no_closed_form():
    model = hs.Hawkes(1, hs.PowerLaw(0.5, 1, 2.5))
    variance = hs.count_cumulant(model, 2)
    assert (variance / hs.count_cumulant(model, 1))(3) == pytest.approx(variance(3) / 6)


def test_the_limits_of_the_fano_factor():
    assert FANO.limit("T", 0).full_expr == 1
    assert sp.simplify(FANO.limit("T", sp.oo).full_expr - 1 / (1 - sp.Symbol("n", positive=True)) ** 2) == 0
    assert FANO.limit("T", sp.oo).variables == ()


def test_a_long_count_grows_at_the_integrated_cumulant():
    slope = (hs.count_cumulant(ONE, 5, start="empty") / "T").limit("T", sp.oo)
    assert slope(**AT) == pytest.approx(hs.integrated_cumulant(ONE, 5)(**AT), rel=1e-12)
    for use in (slope, slope.subs):
        with pytest.raises(hs.UnstableModelError):
            use(mu=1, n=1.5, beta=1)


def test_a_limit_in_a_parameter_reaches_the_critical_model():
    critical = hs.count_cumulant(ONE, 1, start="empty").limit("n", 1)
    assert critical(3, mu=2, beta=5) == pytest.approx(2 * 3 + 2 * 5 * 9 / 2)


@pytest.mark.parametrize("formula", [FANO, THIRD])
def test_a_series_leaves_an_error_of_the_next_order(formula):
    series = formula.series("T", 0, 3)
    first, second = (formula(x, **AT) - series(x, **AT) for x in (2e-3, 1e-3))
    assert first / second == pytest.approx(8, rel=0.02)
    assert formula.series("T", sp.oo, 2)(100, **AT) == pytest.approx(formula(100, **AT), rel=1e-12)


def test_a_limit_that_is_infinite_is_refused():
    with pytest.raises(hs.HawkesError, match="T"):
        VARIANCE.limit("T", sp.oo)


def test_a_result_is_a_whole_formula(figures):
    namespace = {}
    exec(FANO.code("python", "fano"), namespace)
    assert namespace["fano"](2.0, **AT) == pytest.approx(FANO(2, **AT), rel=1e-12)
    step = (FANO(2 + 1e-5, **AT) - FANO(2 - 1e-5, **AT)) / 2e-5
    assert FANO.diff("T")(2, **AT) == pytest.approx(step, rel=1e-8)
    assert str(FANO.labelled("F(T)")).startswith("F(T) =")
    assert len(FANO.plot(T=(0.1, 10), n=[0.2, 0.5, 0.8], mu=1, beta=1).lines) == 3
