"""The likelihood and the residuals of numeric models. tests/crossing compares them with direct sums."""

import math

import numpy as np
import pytest
import scipy.stats

import hawkes_sym as hs
from hawkes_sym.inference.likelihood import residuals as residuals_module

MODEL = hs.Hawkes.exponential(0.8, branching=0.6, beta=2)
MARKED = hs.Hawkes.exponential(1, branching="M/2", beta=2, marks={"M": "exponential(s)"})


def test_tied_events_do_not_excite_each_other():
    model = hs.Hawkes.exponential(0.5, alpha=1, beta=2)
    expected = 2 * math.log(0.5) + math.log(0.5 + 2 * math.exp(-2)) - 1.5 + math.expm1(-4) + math.expm1(-2) / 2
    assert hs.log_likelihood(model, hs.read_events([[1.0, 1.0, 2.0]], end=3)) == pytest.approx(expected, rel=1e-14)


def test_a_record_is_its_two_halves():
    (times,) = hs.simulate(MODEL, 200, seed=1).times
    whole, first = (hs.read_events([times], begin=0, end=end) for end in (200, times[100]))
    later = hs.log_likelihood(MODEL, whole, since=times[100])
    assert hs.log_likelihood(MODEL, first) + later == pytest.approx(hs.log_likelihood(MODEL, whole), rel=1e-13)


def test_recordings_add_up_and_each_may_have_its_own_since():
    recordings = [hs.simulate(MODEL, end, seed=k) for k, end in enumerate([20, 1e-6, 30])]
    each = [hs.log_likelihood(MODEL, events, since=since) for events, since in zip(recordings, [3, 0, 10])]
    assert hs.log_likelihood(MODEL, recordings, since=[3, 0, 10]) == pytest.approx(sum(each), rel=1e-13)


@pytest.mark.parametrize("zone", ["", "+02:00"])
def test_since_may_be_a_date(zone):
    dates = [f"2024-03-0{day} {hour}:00:00{zone}" for day, hour in [(1, 10), (1, 17), (2, 13), (4, 11), (4, 12)]]
    events = hs.read_events({"time": dates}, unit="day")
    assert hs.log_likelihood(MODEL, events, since="2024-03-02 22:00") == hs.log_likelihood(MODEL, events, since=1.5)


def test_types_are_matched_by_name_and_may_be_absent():
    model = hs.Hawkes.exponential({"b": 2, "a": 1, "c": 3}, branching=np.zeros((3, 3)), beta=1)
    events = hs.read_events({"time": [1.0, 2.0, 3.0], "type": ["a", "b", "b"]}, end=4)
    assert hs.log_likelihood(model, events) == pytest.approx(2 * math.log(2) - 24)
    assert [gaps.tolist() for gaps in hs.residuals(model, events).gaps] == [[2.0], [], []]


def test_a_network_of_arrays_equals_the_same_by_pairs():
    rng = np.random.default_rng(0)
    branching, decays = rng.uniform(0, 0.1, (13, 13)), rng.choice([1.0, 4.0], (13, 13))
    arrays = hs.Hawkes.exponential(np.full(13, 0.3), branching=branching, beta=decays)
    kernels = [[hs.Exponential(branching=n, beta=b) for n, b in zip(*rows)] for rows in zip(branching, decays)]
    events = hs.simulate(arrays, 30, seed=1)
    assert hs.log_likelihood(arrays, events) == pytest.approx(hs.log_likelihood(hs.Hawkes(0.3, kernels), events), 1e-13)


def test_an_event_at_the_end_of_a_table_has_the_rate_before_it():
    model = hs.Hawkes(hs.Histogram([0, 1, 3], [2, 5]), 0)
    assert hs.log_likelihood(model, [[0.5, 3.0]]) == pytest.approx(math.log(10) - 12)


def test_without_a_baseline_a_far_tail_still_counts_and_no_rate_is_impossible():
    model = hs.Hawkes(0, "exp(-t^2)")
    times = np.append(np.linspace(0, 0.1, 40), 15 + np.linspace(0, 0.1, 40))
    ages = times[1:, None] - times
    rates = np.where(ages > 0, np.exp(-(ages**2)), 0).sum(axis=1)
    expected = np.log(rates).sum() - sum(math.erf(times[-1] - t) for t in times) * math.sqrt(math.pi) / 2
    assert hs.log_likelihood(model, [times], since=0) == pytest.approx(expected, rel=1e-9)
    assert hs.log_likelihood(model, [times]) == -math.inf


def test_the_law_of_a_mark_plays_no_part():
    events = hs.simulate(MARKED.subs(s=1), 50, seed=1)
    assert hs.log_likelihood(MARKED, events) == hs.log_likelihood(MARKED.subs(s=0.1), events)


@pytest.mark.parametrize("function", [hs.log_likelihood, hs.residuals])
@pytest.mark.parametrize(
    "message, model, events, options",
    [
        ("needs numbers", hs.Hawkes.symbolic(), [[1.0, 2.0]], {}),
        ("bins.*cumulants", MODEL, lambda: hs.read_events([3, 0, 2], bin=1), {}),
        ("mark M.*cumulants", MARKED, [[1.0, 2.0]], {}),
        ("1 types and the events have 2", MODEL, [[1.0], [2.0]], {}),
        ("nothing to score", MODEL, [[1.0, 2.0]], {"since": 2}),
        ("2 times for 1", MODEL, [[1.0, 2.0]], {"since": [0, 1]}),
        ("not a time", MODEL, [[1.0, 2.0]], {"since": math.nan}),
    ],
)
def test_bad_requests_name_their_cause(function, message, model, events, options):
    with pytest.raises(hs.HawkesError, match=message):
        function(model, events() if callable(events) else events, **options)


def test_only_coarse_rounding_is_warned_of():
    (times,) = hs.simulate(MODEL, 2000, seed=1).times
    hs.log_likelihood(MODEL, [times.round(3)])
    with pytest.warns(hs.AccuracyWarning, match="rounded to steps of 0.1"):
        hs.log_likelihood(MODEL, [times.round(1)])


def test_a_rate_below_zero_is_warned_of():
    with pytest.warns(hs.InhibitionWarning):
        strong, weak = (hs.Hawkes.exponential(1, alpha=alpha, beta=5) for alpha in (-2, -0.5))
    hs.log_likelihood(weak, [[1.0, 2.0, 3.0]])
    with pytest.warns(hs.AccuracyWarning, match="below 0"):
        hs.log_likelihood(strong, [[1.0, 2.0, 3.0]])


def test_inhibition_is_looked_for_at_its_own_delay():
    with pytest.warns(hs.InhibitionWarning):
        model = hs.Hawkes(1, hs.Histogram([0, 0.2, 0.4], [0, -3]))
    with pytest.warns(hs.AccuracyWarning, match=r"below 0, as at t = 10\.[23]"):
        hs.log_likelihood(model, hs.read_events([[10.0, 20.0, 30.0]], end=40))


def test_a_baseline_may_not_be_negative_before_0():
    with pytest.raises(hs.HawkesError, match="negative at t = -10"):
        hs.log_likelihood(hs.Hawkes("1 + t/10", 0), hs.read_events([[-5.0, 1.0]], begin=-30, end=2))


def test_a_denominator_that_overflows_loses_nothing():
    events = hs.read_events([[1.0, 2000.0]], end=3000)
    first, second = (hs.Hawkes(0.001, f"{step}/(1 + t)^1.1") for step in ("exp(t)/(1 + exp(t))", "1/(1 + exp(-t))"))
    assert hs.log_likelihood(first, events) == pytest.approx(hs.log_likelihood(second, events), rel=1e-10)


def test_times_on_a_grid_fall_on_the_edges_of_a_histogram():
    steps = np.unique(np.random.default_rng(0).integers(1, 5000, 1500))
    whole = hs.log_likelihood(hs.Hawkes(0.01, hs.Histogram([0, 10, 30], [0.03, 0.01])), [steps])
    hundredths = hs.log_likelihood(hs.Hawkes(1, hs.Histogram([0, 0.1, 0.3], [3, 1])), [steps / 100])
    assert hundredths == pytest.approx(whole + len(steps) * math.log(100), rel=1e-10)


def test_since_counts_as_the_stamps_do_and_is_no_bare_year():
    offsets = np.array([0, 3, 10, 14])
    assert hs.log_likelihood(MODEL, [2**60 + offsets], since=2**60 + 3) == hs.log_likelihood(MODEL, [offsets], since=3)
    events = hs.read_events({"time": ["2017-03-01", "2018-05-01", "2024-01-01"]}, unit="day")
    assert hs.log_likelihood(MODEL, events, since="20180101") == hs.log_likelihood(MODEL, events, since=306)
    with pytest.raises(hs.HawkesError, match="may be a year"):
        hs.log_likelihood(MODEL, events, since="2018")


def test_a_pole_that_doubles_cannot_follow_is_warned_of():
    with pytest.warns(hs.AccuracyWarning, match="pole"):
        hs.log_likelihood(hs.Hawkes(1, "0.01*t^-0.98*exp(-t)"), [[1.0, 2.0]])


def test_the_test_is_that_of_kolmogorov_and_smirnov():
    for end in (20, 4000):
        found = hs.residuals(MODEL, hs.simulate(MODEL, end, seed=2, start="empty"))
        assert (len(found.gaps[0]) > residuals_module._MOST_FOR_EXACT_TEST) == (end > 20)
        assert found.p_value == pytest.approx(scipy.stats.kstest(found.gaps[0], "expon").pvalue, rel=1e-3)


def test_short_recordings_do_not_reject_a_true_model():
    recordings = [hs.simulate(MODEL, 3, seed=k, start="empty") for k in range(400)]
    found = hs.residuals(MODEL, recordings)
    assert scipy.stats.kstest(found.gaps[0], "expon").pvalue < 1e-6
    assert found.p_value > 0.05


def test_residuals_without_gaps_still_print_and_draw(figures):
    found = hs.residuals(MODEL, [[1.0]])
    assert math.isnan(found.p_value)
    assert "no gaps" in repr(found)
    assert found.plot().get_title() == "residuals"
