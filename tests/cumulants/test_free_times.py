"""Times in any order, fixed service times, windows without an end, and constants in observables."""

import itertools
import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkes_sym as hs
from tests.exported import run_exported

ONE = hs.Hawkes.exponential(1, alpha=0.5, beta=1)
TWO = hs.Hawkes.exponential([1, 0.5], alpha=[[0.25, 0.5], [0, 0.5]], beta=2)
POWER_LAW = hs.Hawkes(1, hs.PowerLaw(0.4, 1, 2.5))
TIMES = st.sampled_from([0, 2**-20, 0.25, 1, 1.5, 4, 64])

FREE = {
    "two rates": (TWO, lambda s, t: [hs.Rate(s, 0), hs.Rate(t, 1)], "stationary"),
    "a count and a rate": (ONE, lambda s, t: [hs.Count(0, s), hs.Rate(t)], "empty"),
    "a rate and a fixed time": (ONE, lambda s, t: [hs.Rate(1), hs.Count(0, s), hs.ShotNoise(t, "exp(-t)")], "empty"),
    "a power law": (POWER_LAW, lambda s, t: [hs.Rate(s), hs.Count(0, t)], "empty"),
}
FORMULAS = {name: hs.cumulant(model, *at("s", "t"), start=start) for name, (model, at, start) in FREE.items()}


@pytest.mark.parametrize("name", FREE)
@settings(max_examples=6)
@given(s=TIMES, t=TIMES)
def test_free_times_agree_with_the_numbers_given_at_once(name, s, t):
    model, at, start = FREE[name]
    expected = pytest.approx(float(hs.cumulant(model, *at(s, t), start=start)), rel=1e-5 if "power" in name else 1e-9)
    assert FORMULAS[name](s, t) == expected
    assert float(FORMULAS[name].subs(s=s, t=t)) == expected


def test_the_covariance_of_two_rates_states_its_case_and_holds_in_both(tmp_path):
    f = hs.cumulant(ONE, hs.Rate("s"), hs.Rate("t"))
    assert str(f) == "cum[lambda(s), lambda(t)] = exp(-(t - s)/2)/2\nfor s <= t"
    s, t = np.array([[-3, 0, 2, 5], [1, 0, -1, 4.5]])
    expected = np.exp(-abs(t - s) / 2) / 2
    np.testing.assert_allclose(pickle.loads(pickle.dumps(f))(s, t), expected, rtol=1e-12)
    np.testing.assert_allclose(run_exported("python", f, np.column_stack([s, t]), tmp_path), expected, rtol=1e-9)
    assert float(f.full_expr.subs(dict(zip(f.variables, (3, 1))))) == pytest.approx(np.exp(-1) / 2)
    assert f.diff("s")(3, 1) == pytest.approx(-np.exp(-1) / 4)


def test_a_limit_of_free_times_holds_in_every_order():
    f = hs.cumulant(hs.Hawkes.symbolic(), hs.Count(0, "s"), hs.Rate("t"), start="empty")
    critical = f.limit("alpha", "beta")
    for s, t in itertools.permutations([1, 2]):
        assert critical(s, t, beta=1, mu=1) == pytest.approx(f(s, t, alpha=1, beta=1, mu=1), rel=1e-9)


def test_windows_with_free_ends_may_overlap_and_may_not_be_reversed():
    f = hs.count_cumulant(ONE, 2, windows=[("a", "b"), ("c", "d")])
    for ends in [(0, 1, 2, 3), (0, 2, 1, 3), (1, 2, 0, 3), (2, 3, 0, 1), (0, 1, 0, 1)]:
        assert f(*ends) == pytest.approx(float(hs.count_cumulant(ONE, 2, windows=[ends[:2], ends[2:]])), rel=1e-10)
    with pytest.raises(hs.HawkesError, match="reversed"):
        f(2, 1, 0, 3)


@pytest.mark.parametrize("start", ["stationary", "empty"])
@pytest.mark.parametrize(("t", "service"), [(0.5, 2), (2, 2), (5, 2), (3, 0)])
def test_a_fixed_service_holds_the_arrivals_of_one_window(start, t, service):
    begin = max(t - service, 0) if start == "empty" else t - service
    expected = pytest.approx(float(hs.cumulant(ONE, hs.Count(begin, t), order=3, start=start)), rel=1e-10)
    symbolic = hs.cumulant(ONE, hs.Queue("t", "D"), order=3, start=start)
    assert (list(map(str, symbolic.variables)), list(map(str, symbolic.parameters))) == (["t"], ["D"])
    assert symbolic(t, D=service) == expected
    assert hs.cumulant(ONE, hs.Queue("t", service), order=3, start=start)(t) == expected
    assert float(hs.cumulant(ONE, hs.Queue(t, service), order=3, start=start)) == expected


def test_a_fixed_service_agrees_with_the_law_of_one_value_and_with_a_path():
    fixed, by_law = (hs.cumulant(POWER_LAW, hs.Queue("t", x), order=2, start="empty") for x in (2, {2: 1}))
    np.testing.assert_allclose(fixed([1, 3]), by_law([1, 3]), rtol=1e-5)
    assert "Q has the service time 2" in str(hs.cumulant(ONE, hs.Queue("t", 2), order=2))
    events = hs.simulate(ONE, 10, seed=1, start="empty")
    (times,) = events.times
    expected = [np.sum((t - 2 < times) & (times <= t)) - t for t in (1, 6)]
    assert events.path(hs.Queue("t", 2) - "t", [1, 6]).tolist() == expected


@pytest.mark.parametrize(("service", "message"), [(-1, "negative"), ("exponental", "known law"), ("gamma()", "has no")])
def test_a_bad_service_is_refused(service, message):
    with pytest.raises(hs.HawkesError, match=message):
        hs.Queue("t", service)


@pytest.mark.parametrize("kernel", [hs.Exponential(branching="n", beta=2), hs.PowerLaw("n", 1, 1.5)])
@pytest.mark.parametrize("end", [sp.oo, np.inf, "oo"])
def test_a_total_is_compound_poisson_with_borel_clusters(kernel, end):
    model = hs.Hawkes("m*exp(-b*t)", kernel)
    mean, variance = (hs.cumulant(model, hs.Count(0, end), order=k, start="empty") for k in (1, 2))
    assert mean(b=2, m=3, n=0.5) == pytest.approx(1.5 / 0.5)
    assert variance(b=2, m=3, n=0.5) == pytest.approx(1.5 / 0.5**3)
    assert hs.moment(model, hs.Count(0, end), order=2, start="empty")(b=2, m=3, n=0.5) == pytest.approx(12 + 9)
    assert str(variance).startswith("cum_2[N(oo)] = m/(b*(1 - n)**3)")
    with pytest.raises(hs.UnstableModelError):
        variance(b=2, m=3, n=1)
    with pytest.raises(hs.HawkesError, match="not finite"):
        variance(b=-1, m=3, n=0.5)


def test_the_aftershocks_to_come_are_the_children_not_yet_born_and_their_clusters():
    model, history = hs.Hawkes(0, hs.PowerLaw("n", 0.5, 1.5)), hs.History([[-3.0, -1.0]], 0)
    unborn = 0.6 * sum((1 + age / 0.5) ** -0.5 for age in (3, 1))
    total = hs.cumulant(model, hs.Count(0, sp.oo), order=2, start=history)
    assert total(n=0.6) == pytest.approx(unborn / 0.4**3, rel=1e-10)
    assert hs.verify(total, n=0.6, seed=0, precision=0.05)


def test_an_endless_window_beside_other_observables_is_the_limit_of_long_ones():
    model, start = hs.Hawkes.exponential(0, alpha=0.5, beta=1), hs.InitialRate(3)
    for observables in (lambda end: [hs.Count("T", end)] * 2, lambda end: [hs.Count(0, end), hs.Rate("T")]):
        endless, long = (hs.cumulant(model, *observables(end), start=start) for end in (sp.oo, "T + 200"))
        assert endless(1.5) == pytest.approx(long(1.5), rel=1e-10)
        assert "oo" in str(endless).partition("=")[0]


@pytest.mark.parametrize(
    ("baseline", "begin", "start"),
    [(1, 0, "stationary"), (1, 0, "empty"), ("mu", 1, "empty"), ("1/(1 + t)", 0, "empty")],
)
def test_an_infinite_total_is_refused(baseline, begin, start):
    with pytest.raises(hs.HawkesError, match="not finite"):
        hs.cumulant(hs.Hawkes(baseline, hs.Exponential(0.5, 1)), hs.Count(begin, sp.oo), start=start)


def test_a_constant_shifts_the_mean_and_no_other_cumulant():
    model, excess = hs.Hawkes.symbolic(), hs.Rate("t") - "mu"
    at = {"t": 0, "alpha": 0.5, "beta": 1, "mu": 3}
    mean, variance, third = (hs.cumulant(model, hs.Rate("t"), order=k)(**at) for k in (1, 2, 3))
    assert hs.cumulant(model, excess)(**at) == pytest.approx(mean - 3)
    assert hs.cumulant(model, excess, order=2)(**at) == pytest.approx(variance)
    assert hs.cumulant(model, 2 * (hs.Rate("t") + "c"), order=2)(**at, c=1) == pytest.approx(4 * variance)
    assert hs.moment(model, excess, order=3)(**at) == pytest.approx(third + 3 * variance * 3 + 3**3)
    assert hs.moment(model, 1 - hs.Rate("t"), hs.Rate("t"))(**at) == pytest.approx(mean - variance - mean**2)
    assert str(hs.cumulant(model, excess).subs(mu=2)) == "cum_1[lambda(t) - 2] = 2*alpha/(beta - alpha)"


def test_a_centred_count_has_its_variance_as_its_second_moment():
    centred = hs.Count(0, "T") - "2*T"
    assert hs.moment(ONE, centred, order=2)(3) == pytest.approx(hs.count_cumulant(ONE, 2)(3), rel=1e-12)


@pytest.mark.parametrize("types", [1, [1], {1: 1}, np.int64(1)])
def test_one_entry_of_types_is_repeated(types):
    assert hs.count_cumulant(TWO, 3, types=types)(2) == hs.count_cumulant(TWO, types=(1, 1, 1))(2)


def test_a_total_is_finite_where_the_endless_types_cannot_reach_it():
    model = hs.Hawkes.exponential([1, "exp(-t)"], alpha=[[0.3, 0.2], [0, 0.4]], beta=1)
    assert float(hs.cumulant(model, hs.Count(0, sp.oo, 1), order=2, start="empty")) == pytest.approx(1 / 0.6**3)
    with pytest.raises(hs.HawkesError, match="keep arriving"):
        hs.cumulant(model, hs.Count(0, sp.oo, 0), start="empty")


@pytest.mark.parametrize("begin", [0, 1])
def test_an_unstable_model_has_no_total(begin):
    with pytest.raises(hs.UnstableModelError, match="up to infinity"):
        hs.cumulant(hs.Hawkes.exponential("exp(-t)", alpha=2, beta=1), hs.Count(begin, sp.oo), start="empty")


@pytest.mark.parametrize(("service", "length"), [("beta", 2), ("1/beta", 0.5)])
def test_a_fixed_service_may_be_written_in_the_parameters_of_the_model(service, length):
    model, values = hs.Hawkes.symbolic(), {"mu": 1, "alpha": 0.5, "beta": 2}
    queue = hs.cumulant(model, hs.Queue("t", service), order=2)
    variance = hs.count_cumulant(model, 2)
    assert queue(3, **values) == pytest.approx(variance(length, **values))
    assert queue.subs(beta=2)(3, mu=1, alpha=0.5) == pytest.approx(variance(length, **values))
    slope = (queue(3, 0.5, 2 + 1e-6, 1) - queue(3, 0.5, 2 - 1e-6, 1)) / 2e-6
    assert queue.diff("beta")(3, **values) == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize("text", ["exp(2)", "expon", "Erlang", "exponentail"])
def test_what_may_be_meant_as_a_law_is_no_fixed_service(text):
    with pytest.raises(hs.HawkesError, match="not a known law"):
        hs.Queue("t", text)


@pytest.mark.parametrize("name", ["gamma_1", "beta1", "delay"])
def test_any_other_name_is_a_fixed_service(name):
    assert hs.cumulant(hs.Hawkes(3, 0), hs.Queue("t", name))(1, **{name: 2}) == 6
