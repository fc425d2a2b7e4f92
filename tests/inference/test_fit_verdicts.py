"""A fit by cumulants says when it cannot be trusted, and is quiet when it can."""

import warnings

import numpy as np
import pytest
import scipy

import hawkes_sym as hs
from hawkes_sym.inference.fitting.cycles import about_cycles
from hawkes_sym.inference.fitting.heavy_marks import about_marks
from hawkes_sym.inference.fitting.samples import Stream
from hawkes_sym.inference.fitting.statistics import Statistics
from hawkes_sym.inference.fitting.steadiness import about_record
from hawkes_sym.inference.recordings import read_recordings

ONE = hs.Hawkes.exponential("mu", branching="n", beta="beta")
DOUBLE = hs.Hawkes("mu", hs.Exponential(branching="m", beta="slow") + hs.Exponential(branching="n", beta="fast"))
MARKED = hs.Hawkes.exponential("mu", branching="k*exp(a*M)", beta="beta", marks={"M": "exponential(s)"})
HEAVY = MARKED.subs(mu=1, k=0.2, a=1.5, s=0.434, beta=2)
SLOW = ONE.subs(mu=1, n=0.8, beta=1)
LIKELIHOOD = 'for exact times, use method="likelihood"'


def fit(model, events, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hs.AccuracyWarning)
        return hs.fit(model, events, **options)


def says(texts, words):
    """Whether a warning has these words, and points to the likelihood."""
    return any(words in text and LIKELIHOOD in text for text in texts)


def streams_of(events, resolution=None):
    return [Stream.of(recording, (), resolution) for recording in read_recordings(events)]


def network(dim):
    alpha = [[f"a_{i}_{j}" for j in range(dim)] for i in range(dim)]
    return hs.Hawkes.exponential([f"mu_{i}" for i in range(dim)], alpha=alpha, beta="beta")


def ring_events(dim, seed):
    """About 5,000 events, of which each excites the next type only."""
    ring = hs.Hawkes.exponential([0.5] * dim, alpha=0.4 * np.roll(np.eye(dim), 1, axis=0), beta=1)
    return hs.simulate(ring, 6000 / dim, seed=seed)


# Heavy marks


def test_marks_without_a_fourth_moment_are_reported():
    assert says(fit(MARKED.subs(s=0.434, beta=2), hs.simulate(HEAVY, 1300, seed=0)).warnings, "too heavy")


@pytest.mark.parametrize(
    "branching, law, orders, is_heavy",
    [
        ("0.3*exp(0.4*M)", "exponential(0.5)", (), False),
        ("0.3*exp(0.4*M)", "exponential(0.5)", (3,), True),
        ("0.3*exp(0.6*M)", "exponential(0.5)", (), True),
        ("0.3*M", "exponential(1)", (), False),
        ("0.3*M", "pareto(3.5)", (), True),
        ("0.1*M", "lognormal(0, 1.5)", (), True),
        ("0.3*M", "lognormal(0, 0.5)", (), False),
    ],
)
def test_marks_are_judged_by_twice_the_highest_order(branching, law, orders, is_heavy):
    model = hs.Hawkes.exponential(1, branching=branching, beta=1, marks={"M": law})
    streams = streams_of([np.arange(3000.0)])
    assert says(about_marks(model, Statistics(1, (), (1,), orders), streams), "too heavy") == is_heavy


def test_bursts_betray_heavy_marks_that_the_fitted_model_lacks():
    fits = [fit(ONE, events) for events in recordings(HEAVY, 4, 1300)]
    assert sum(says(result.warnings, "larger bursts") for result in fits) >= 2


# Networks


def test_a_sparse_network_passes_its_test_without_warnings():
    fits = [fit(network(5), ring_events(5, seed)) for seed in range(4)]
    assert scipy.stats.combine_pvalues([result.p_value for result in fits]).pvalue > 0.01
    assert [result.warnings for result in fits] == [()] * 4
    for result in fits:
        assert abs(result.values["a_1_0"] - 0.4) < 3.5 * result.stderr["a_1_0"] < 0.3


def test_a_wrong_pattern_of_couplings_is_rejected_and_drawn(figures):
    alpha = [["own" if i == j else "cross" for j in range(6)] for i in range(6)]
    result = fit(hs.Hawkes.exponential(["mu"] * 6, alpha=alpha, beta="beta"), ring_events(6, 1))
    assert result.p_value < 1e-6
    ax = result.plot()
    assert len(ax.containers) == 36
    named = {text.get_text() for text in ax.get_legend().get_texts()}
    assert len(named) < 10
    assert len(named & {f"{(k + 1) % 6} after {k}" for k in range(6)}) >= 3


# Recordings that start empty


def recordings(model, count, length, **options):
    return [hs.simulate(model, length, seed=seed, **options) for seed in range(count)]


def test_recordings_that_start_empty_are_reported():
    assert says(fit(ONE, recordings(SLOW, 100, 10, start="empty")).warnings, "start empty")


def test_stationary_recordings_do_not_start_empty_even_if_their_ends_are_events():
    (times,) = hs.simulate(SLOW, 10_000, seed=1).times
    pieces = [[times[(begin < times) & (times <= begin + 10)] - begin] for begin in range(0, 10_000, 10)]
    streams = streams_of([piece for piece in pieces if len(piece[0]) > 1])
    assert not says(about_record(SLOW, Statistics(1, (), (0.25,)), streams), "start empty")


def test_an_empty_start_that_is_soon_forgotten_is_harmless():
    quick = ONE.subs(mu=2, n=0.6, beta=5)
    assert fit(ONE, recordings(quick, 60, 50, start="empty")).warnings == ()


# Cycles


def cyclic(period, length, seed=1, unit=1):
    model = hs.Hawkes.exponential(f"(1 + 0.8*sin(2*pi*t/{period * unit}))/{unit}", branching=0.3, beta=1 / unit)
    return hs.simulate(model, length * unit, seed=seed, start="empty")


@pytest.mark.parametrize("period, unit", [(24, 3600), (3.7, 1), (270, 1)])
def test_a_cycle_is_reported_with_its_period(period, unit):
    (text,) = [text for text in fit(ONE, cyclic(period, 1440, unit=unit)).warnings if says([text], "cycle")]
    assert float(text.split("about ")[1].split(",")[0]) == pytest.approx(period * unit, rel=0.06)


def test_cycles_are_found_in_bins_in_several_recordings_and_in_opposite_phases():
    steady = ONE.subs(mu=1, n=0.3, beta=1)
    binned = hs.read_events(np.bincount(cyclic(24, 1440).times[0].astype(int)), bin=1)
    assert says(about_cycles(steady, streams_of(binned, 1), 1), "cycle")
    assert says(about_cycles(steady, streams_of([cyclic(10, 120 + k, k) for k in range(8)]), None), "cycle")
    opposite = hs.simulate(
        hs.Hawkes(["1 + 0.5*sin(t)", "1 - 0.5*sin(t)"], np.zeros((2, 2))), 1000, seed=1, start="empty"
    )
    assert says(about_cycles(hs.Hawkes([1, 1], np.zeros((2, 2))), streams_of(opposite), None), "cycle")


def test_excitation_is_no_cycle():
    assert not any(any(about_cycles(SLOW, streams_of(events), None)) for events in recordings(SLOW, 40, 400))


def test_an_echo_is_a_cycle_only_to_a_model_that_lacks_it():
    echo = hs.Hawkes(0.3, hs.Erlang(0.9, 40, 40))
    streams = streams_of(recordings(echo, 40, 60))
    assert not any(about_cycles(echo, streams, None))
    assert any(about_cycles(SLOW, streams, None))


def test_a_varying_baseline_is_referred_to_the_likelihood():
    with pytest.raises(hs.HawkesError, match=LIKELIHOOD) as caught:
        hs.fit(hs.Hawkes.exponential("mu*(2 + sin(t))", branching="n", beta=1), cyclic(24, 100))
    assert "mean" not in str(caught.value)


# Time scales


@pytest.mark.parametrize("m, n, length", [(0.3, 0.3, 2000), (0.6, 0.03, 3000)])
def test_decays_far_apart_are_both_found(m, n, length):
    truth = {"mu": 1, "m": m, "n": n, "slow": 0.1, "fast": 1000}
    result = fit(DOUBLE, hs.simulate(DOUBLE.subs(truth), length, seed=0))
    assert result.p_value > 0.01
    for name, value in truth.items():
        assert abs(result.values[name] - value) < 3.5 * result.stderr[name] < 2 * value, name


def test_a_few_close_pairs_in_a_short_record_show_their_decay():
    model = ONE.subs(mu=0.004, n=0.15, beta=0.3)
    decays = [fit(ONE, events).values["beta"] for events in recordings(model, 4, 25_000)]
    assert min(decays) > 0.1
    assert max(decays) < 1.5


@pytest.mark.parametrize("model, rate", [(ONE, 1), (hs.Hawkes.exponential("mu", branching="n", beta="1/tau"), 1e-4)])
def test_a_fit_to_poisson_events_has_no_decay_and_forecasts_their_number(model, rate):
    length = 1000 / rate
    for events in recordings(hs.Hawkes(rate, 0), 3, length):
        result = fit(model, events)
        assert says(result.warnings, "not identified")
        forecast = hs.cumulant(result.model, hs.Count(0, length), start="empty")()
        assert forecast == pytest.approx(len(events.times[0]), rel=0.03)


def test_a_starting_value_may_lie_beyond_what_the_windows_show():
    events = hs.simulate(ONE.subs(mu=0.8, n=0.6, beta=2), 2000, seed=1)
    assert fit(ONE, events, start={"beta": 0.02}).values["beta"] == pytest.approx(2, rel=0.25)


def test_most_good_fits_of_200_events_are_quiet():
    fits = [fit(ONE, events) for events in recordings(ONE.subs(mu=0.8, n=0.6, beta=2), 8, 100)]
    assert sum(bool(result.warnings) for result in fits) <= 2


def test_the_picture_of_a_rejected_fit_shows_its_residuals(figures):
    def largest_residual(model):
        ax = fit(ONE, hs.simulate(model, 3000, seed=1)).plot()
        assert ax.get_xlabel() == "window $T$"
        (strip,) = ax.child_axes
        return max(np.abs(line.get_ydata()).max() for line in strip.lines)

    assert largest_residual(ONE.subs(mu=1, n=0.5, beta=2)) < 3
    assert largest_residual(DOUBLE.subs(mu=1, m=0.4, n=0.3, slow=0.2, fast=5)) > 4


def test_one_burst_among_many_recordings_is_no_drift():
    model = hs.Hawkes.exponential("mu", branching="n", beta="beta")
    truth = model.subs(mu=1, n=0.7, beta=1)
    assert not hs.fit(model, [hs.simulate(truth, 40, seed=seed) for seed in range(200)]).warnings
