"""A limit or a series assumes nothing in silence, and keeps its formula's domain."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp

import hawkes_sym as hs

pytestmark = pytest.mark.filterwarnings("ignore::hawkes_sym.InhibitionWarning")
MODEL = hs.Hawkes.exponential("mu", branching="n", beta="beta")
VALUES = {"mu": 1, "n": 0.5, "beta": 1}


def fano(model, **options):
    return hs.count_cumulant(model, 2, **options) / hs.count_cumulant(model, 1, **options)


def exported(formula):
    namespace = {}
    exec(formula.code("python", "value"), namespace)
    return namespace["value"]


def test_a_symbol_may_stand_in_the_window_and_in_the_model():
    scaled = (hs.count_cumulant(MODEL, 2).subs(T="L", n="1 - 1/L") / "L**4").limit("L", sp.oo)
    assert scaled(beta=2, mu=3) == pytest.approx(3 * (1 + math.exp(-2)) / 2)
    slow = fano(MODEL).subs(T="L", beta="1/L")
    assert slow.limit("L", sp.oo)(mu=1, n=0.5) == pytest.approx(slow(L=7, mu=1, n=0.5))


def test_a_power_law_spectrum_is_not_taken_to_be_smooth_at_zero():
    spectrum = hs.polyspectrum(hs.Hawkes(1, hs.PowerLaw(0.5, 1, 1.5)), 2)
    assert ((spectrum - 8) / "sqrt(omega1)").limit("omega1", 0)() == pytest.approx(-8 * math.sqrt(2 * math.pi))
    assert spectrum.series("omega1", 0, 1.5)(1e-6) == pytest.approx(spectrum(1e-6), rel=1e-7)
    assert spectrum.series("omega1", sp.oo, 3)(1e3) == pytest.approx(spectrum(1e3), rel=1e-10)
    with pytest.raises(hs.HawkesError, match="no power"):  # the next term has a logarithm
        hs.polyspectrum(hs.Hawkes(1, hs.PowerLaw(0.5, 1, 2)), 2).series("omega1", 0, 2)


def test_a_kink_or_a_root_in_the_model_is_not_taken_to_be_smooth():
    rate = hs.count_cumulant(hs.Hawkes.exponential([1, 1], branching=[["x", 0.25], [0.25, 0]], beta=1), 2).subs(T=1)
    slope, change = rate.diff("x")(0), rate.subs(x="y^1.5") - rate.subs(x=0)
    assert (change / "y^1.5").limit("y", 0)() == pytest.approx(slope)


def test_a_sign_that_is_not_proved_is_printed_and_enforced():
    model = hs.Hawkes.exponential(1, branching="n", beta=100)
    covariance = hs.cumulant(model, hs.ShotNoise(0, "exp(-t)"), hs.ShotNoise("lag", "exp(-t)"))
    decay = covariance.diff("lag") / covariance
    limit = pickle.loads(pickle.dumps(decay.limit("lag", sp.oo)))
    assert "for 99 - 100*n > 0" in str(limit)
    assert "99 - 100 n > 0" in limit.latex()
    assert limit.domain.subs(*limit.parameters, 0.995) == sp.false
    assert limit(0.5) == exported(limit)(0.5) == -1
    assert np.isnan(exported(limit)(0.995))
    with pytest.raises(hs.HawkesError, match="holds only for 99 - 100"):
        limit(0.995)
    assert decay.subs(n=0.995).limit("lag", sp.oo)() == pytest.approx(-0.5)


def test_a_value_at_which_a_divisor_loses_its_first_term_is_asked_again():
    mean = hs.count_cumulant(MODEL, 1)
    ratio = ((mean * "n" + 1) / (mean * "n" + 2)).limit("T", sp.oo)
    assert ratio(beta=1, mu=1, n=[0.5, 0]).tolist() == [1, 0.5]


@pytest.mark.parametrize(
    ("formula", "point"), [(hs.cumulant_density(MODEL, 2), 0), (hs.count_cumulant(MODEL, 2, windows="nested"), 1)]
)
def test_a_limit_in_one_time_holds_on_either_side_of_the_other(formula, point):
    limit, times = formula.limit("t2", point), np.array([point - 0.5, point, point + 1, point + 2])
    expected = formula(times, point, **VALUES)
    assert str(limit.domain) == f"t1 <= {point}"
    assert limit(times, **VALUES) == pytest.approx(expected)
    assert exported(limit)(times, **VALUES) == pytest.approx(expected)
    assert limit.subs(t1=times[-1])(**VALUES) == pytest.approx(expected[-1])


def test_a_point_outside_the_domain_is_refused():
    for formula, symbol, point in [(hs.integrated_cumulant(MODEL, 2), "n", 3), (hs.count_cumulant(MODEL, 2), "T", -1)]:
        with pytest.raises(hs.HawkesError, match="not valid near"):
            formula.limit(symbol, point)


def test_a_condition_on_the_vanished_symbol_is_kept():
    rate = hs.integrated_cumulant(hs.Hawkes.exponential(1, branching="a*b", beta=1), 1).limit("a", 2)
    assert rate(0.25) == pytest.approx(2)
    assert np.isnan([exported(rate)(1), rate.lambdify(on_invalid="nan")(1)]).all()


def test_a_limit_for_stable_models_says_so():
    limit = fano(MODEL, start="empty").limit("T", sp.oo)
    assert "for a stable model" in str(limit)
    with pytest.raises(hs.UnstableModelError):
        limit(beta=1, mu=1, n=2)


def test_a_step_is_approached_from_its_side():
    rate = hs.cumulant(hs.Hawkes.exponential("1 + Heaviside(t - 1)", branching=0.5, beta=1), hs.Rate("1 - x"))
    assert rate.limit("x", 0)() == pytest.approx(rate(1e-12))


@pytest.mark.parametrize(
    ("model", "order", "values"),
    [
        (hs.Hawkes("mu", hs.Erlang("n", 2, "beta")), 3, [1.3, 0.7, 0.4]),
        (hs.Hawkes("mu", hs.Erlang("n", 3, "beta")), 2, [1.3, 0.7, 0.4]),
        (hs.Hawkes("mu", "a*exp(-b*t)*(1 + cos(w*t))"), 2, [0.2, 1.3, 0.7, 2]),
        (hs.Hawkes.symbolic(2), 2, [0.2, 0.3, 0.1, 0.25, 1.3, 0.7, 0.9]),
    ],
    ids=["erlang 2", "erlang 3", "damped cosine", "two types"],
)
def test_series_of_counts_at_both_ends_need_no_modes(model, order, values):
    counts = hs.count_cumulant(model, order)
    short, long = counts.series("T", 0, 4), counts.series("T", sp.oo, 1)
    assert short(1e-3, *values) == pytest.approx(counts(1e-3, *values), rel=1e-9)
    assert long(400, *values) == pytest.approx(counts(400, *values), rel=1e-9)
    assert all(power.exp.is_Integer for power in (short.expr + long.expr).atoms(sp.Pow))


def test_bounded_waves_do_not_hinder_a_limit():
    seasonal = hs.Hawkes.exponential("mu*(1 + a*cos(w*t))", branching="n", beta="beta")
    assert str(fano(seasonal).limit("T", sp.oo).expr) == "(1 - n)**(-2)"
    box = hs.Hawkes("mu", "a*Heaviside(w - t)")
    assert hs.polyspectrum(box, 2).limit("omega1", sp.oo)(a=0.25, mu=1, w=2) == pytest.approx(2)


def test_waves_with_numeric_frequencies_neither_fade_nor_lose_their_imaginary_parts():
    model = hs.Hawkes("1 + cos(2*t)/2", hs.Erlang("a", 2, "b"))
    rate = hs.cumulant(model, hs.Rate("t"))
    assert rate.limit("t", 1)(0.5, 1) == pytest.approx(rate(1, 0.5, 1))
    with pytest.raises(hs.HawkesError, match="oscillating"):
        rate.limit("t", sp.oo)


def test_quantities_that_are_written_alike_are_told_apart():
    second = hs.integrated_cumulant(MODEL, 2)
    ratio = second.subs(n=0.5) / second.subs(n=0.25)
    assert str(ratio) == "K_2{n=1/2}/K_2{n=1/4} = 27/8"
    assert r"K_{2}\big|_{n=1/4}" in ratio.latex()
    assert str(second - hs.integrated_cumulant(hs.Hawkes("mu", 0), 2)).startswith("K_2{model 1} - K_2{model 2} =")


def test_a_call_needs_no_parameter_that_the_formula_lacks():
    assert hs.integrated_cumulant(MODEL, 2)(mu=1, n=0.5) == 8
    assert hs.integrated_cumulant(hs.Hawkes("mu", hs.PowerLaw("n", "c", "p")), 1)(mu=1, n=[0, 0.5]).tolist() == [1, 2]
    with pytest.raises(hs.HawkesError, match="no value for beta"):
        hs.count_cumulant(MODEL, 2)(1, mu=1, n=0.5)


def test_a_frequency_of_zero_is_not_taken_for_any_other():
    flat = hs.polyspectrum(MODEL, 2).limit("beta", 0)
    assert "omega1 != 0" in str(flat)
    assert flat(1, mu=1, n=0.5) == 2
    with pytest.raises(hs.HawkesError, match="omega1 != 0"):
        flat(0, mu=1, n=0.5)
    waving = hs.Hawkes.exponential("1 + cos(w*t)/2", branching=0.5, beta=1)
    rate = (hs.count_cumulant(waving, 1) / "T").limit("T", sp.oo)
    assert [rate(w=1), rate(w=0)] == [2, 3]


def test_the_order_of_the_times_gives_signs():
    fast = hs.count_cumulant(MODEL, 2, windows="nested").limit("beta", sp.oo)
    assert fast([1, 3], [3, 1], mu=1, n=0.5) == pytest.approx([8, 8])


def test_times_may_be_equal_where_the_limit_exists_there():
    fast = hs.count_cumulant(MODEL, 2, windows="nested").limit("beta", sp.oo)
    assert fast(2, 2, mu=1, n=0.5) == fast.subs(t1=2, t2=2)(mu=1, n=0.5) == pytest.approx(16)
    third = hs.count_cumulant(MODEL, 3, windows="nested").limit("beta", sp.oo)
    assert third([1, 1, 2, 1], [1, 2, 1, 3], [1, 2, 1, 1], mu=1, n=0.5) == pytest.approx([64] * 4)
    with pytest.raises(hs.HawkesError, match="holds only"):  # it grows without bound there
        hs.cumulant_density(MODEL, 2).limit("beta", sp.oo)(1, 1, mu=1, n=0.5)


def test_a_second_limit_holds_in_every_order_of_the_times():
    density = hs.cumulant_density(MODEL, 3)
    assert density.limit("t2", 1).limit("t3", 0)(3, **VALUES) == pytest.approx(density(3, 1, 0, **VALUES))
