import itertools

import numpy as np
import pytest
import scipy.stats

import hawkes_sym as hs
from hawkes_sym.inference.estimators import k_statistic
from tests.reference import model

ONE, TWO = model("one type"), model("four decays")


def test_a_run_is_reproducible_and_in_ticks_layout():
    a, b, c = (hs.simulate(TWO, 200, seed=seed) for seed in (1, 1, 2))
    assert all(map(np.array_equal, a.times, b.times))
    assert not np.array_equal(a.times[0], c.times[0])
    for times in a.times:
        assert times.dtype == float
        assert times.flags.c_contiguous
        assert 0 < times[0] <= times[-1] <= a.end == 200
        assert (np.diff(times) >= 0).all()


def test_ancestry_is_consistent():
    events = hs.simulate(model("chain, repeated mode"), 300, seed=3)
    times, parents, clusters = map(np.concatenate, (events.times, events.parents, events.clusters))
    types = np.repeat(range(3), list(map(len, events.times)))
    born = parents >= 0
    assert (times[parents[born]] < times[born]).all()
    assert (clusters[parents[born]] == clusters[born]).all()
    assert set(types[born] - types[parents[born]]) == {0, 1}
    assert len(set(clusters[parents == -1])) == (parents == -1).sum() > 0
    assert (clusters[parents == -2] < 0).all()


@pytest.mark.parametrize(
    ("kernel", "cdf"),
    [
        (hs.Erlang(1, 3, 2), scipy.stats.gamma(3, scale=0.5).cdf),
        (hs.PowerLaw(1, 2, 3), scipy.stats.lomax(2, scale=2).cdf),
        (hs.Tabulated([1, 2, 4], [0, 2 / 3, 0]), scipy.stats.triang(1 / 3, 1, 3).cdf),
        ("exp(-(t - 9)^2/2)/sqrt(2*pi)", scipy.stats.norm(9).cdf),
        ("2*exp(-t) - 2*exp(-2*t)", lambda t: (1 - np.exp(-t)) ** 2),
    ],
)
def test_delays_follow_the_kernel(kernel, cdf):
    events = hs.simulate(hs.Hawkes([1, 0], [[0, 0], [kernel, 0]]), 40_000, seed=0, start="empty")
    assert len(events.times[1]) == pytest.approx(40_000, rel=0.03)
    assert scipy.stats.kstest(events.times[1] - events.times[0][events.parents[1]], cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    "hawkes",
    [
        hs.Hawkes(400, hs.Exponential(0.98, 1)),
        hs.Hawkes(4e4, hs.PowerLaw(0.7, 1, 1.2)),
        hs.Hawkes(4e4, "Heaviside(t - 2)*Heaviside(3 - t)/2"),
        hs.Hawkes.exponential([3e4, 0], branching=[[0.2, 0.3], [1.5, 0.1]], beta=[[1, 0.1]]),
    ],
    ids=["near critical", "heavy tail", "delayed", "two types"],
)
def test_a_stationary_start_has_no_edge_bias(hawkes):
    events = hs.simulate(hawkes, 1, seed=0)
    for k, times in enumerate(events.times):
        # Clusters are independent, so their counts also estimate the variance.
        sizes = np.unique(events.clusters[k], return_counts=True)[1]
        variance = hs.count_cumulant(hawkes, types=(k, k), tolerance=1e-3)(1)
        assert abs(len(times) - hawkes.rates[k]) < 4 * variance**0.5 < 0.25 * hawkes.rates[k]
        assert (sizes**2).sum() == pytest.approx(variance, rel=0.3)


def test_an_empty_start_may_be_supercritical():
    hawkes = hs.Hawkes(2000, hs.Exponential(1.5, 1))
    mean, variance = (hs.count_cumulant(hawkes, order, start="empty")(3) for order in (1, 2))
    assert abs(len(hs.simulate(hawkes, 3, seed=0, start="empty").times[0]) - mean) < 4 * variance**0.5


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: hs.simulate(model("inhibition"), 1), hs.HawkesError, "only add children"),
        (lambda: hs.simulate(ONE, 1e13), hs.TooLargeError, "2e.13 events"),
        (lambda: hs.simulate(model("supercritical"), 100, start="empty"), hs.TooLargeError, "shorter end"),
        (lambda: hs.simulate(model("supercritical"), 1), hs.UnstableModelError, "empty"),
        (lambda: hs.simulate(model("branching 0.999999"), 1), hs.TooLargeError, "near critical"),
        (lambda: hs.simulate(hs.Hawkes.symbolic(), 1), hs.HawkesError, "subs"),
        (lambda: hs.simulate(ONE, -1), hs.HawkesError, "end=-1"),
        (lambda: hs.estimate_cumulant([[1, np.nan]], 2, window=1), hs.HawkesError, "finite"),
        (lambda: hs.estimate_cumulant([[1, 2]], 2, window=5), hs.HawkesError, "shorter window"),
        (lambda: hs.verify(hs.polyspectrum(ONE, 2), 1), hs.HawkesError, "spectrum"),
    ],
)
def test_what_cannot_be_simulated_is_refused_with_the_reason(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_estimate_is_scipys_k_statistic_for_unsorted_and_tied_times(order):
    times = np.random.default_rng(0).integers(0, 400, 3000) / 4 + 0.125
    expected = scipy.stats.kstat(np.histogram(times, np.arange(101))[0], order)
    assert hs.estimate_cumulant([times], order, window=1, end=100).value == pytest.approx(expected)
    shifted = hs.estimate_cumulant([times + 1.7e9], order, window=1, begin=1.7e9, end=1.7e9 + 100)
    assert shifted.value == pytest.approx(expected)


def test_time_stamps_do_not_add_empty_bins_back_to_1970():
    assert hs.estimate_cumulant([1.7e9 + np.arange(1000) / 4], 1, window=1).value == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize("leaves", [(0, 1), (0, 0, 1), (0, 1, 1, 0), (0, 0, 1, 1, 1)])
def test_joint_k_statistics_are_exactly_unbiased(leaves):
    # A coin gives (x, y) = (0, 0) or (1, 2), so each joint cumulant is a power of 2 times one of a Bernoulli law.
    p, mean = 0.3, 0
    for draws in itertools.product((0, 1), repeat=6):
        x = np.array(draws, float)
        estimate = k_statistic(leaves, lambda block, x=x: 2 ** sum(block) * x.sum(), 6)
        mean += estimate * p ** x.sum() * (1 - p) ** (6 - x.sum())
    q = p * (1 - p)
    bernoulli = {2: q, 3: q * (1 - 2 * p), 4: q * (1 - 6 * q), 5: q * (1 - 2 * p) * (1 - 12 * q)}
    assert mean == pytest.approx(2 ** sum(leaves) * bernoulli[len(leaves)])


def test_the_standard_error_allows_for_dependence_between_bins():
    hawkes = hs.Hawkes(1, hs.Exponential(0.8, 1))
    exact = hs.count_cumulant(hawkes, 2)(0.5)
    estimates = [hs.estimate_cumulant(hs.simulate(hawkes, 10_000, seed=seed), 2, window=0.5) for seed in range(60)]
    scores = [(estimate.value - exact) / estimate.stderr for estimate in estimates]
    assert abs(np.mean(scores)) < 0.5
    assert 0.75 < np.std(scores) < 1.35


LAW = hs.Hawkes(1, hs.PowerLaw(0.4, 1, 1.5))
CHECKS = {
    "counts": (hs.count_cumulant(TWO, types=(1, 0, 1), windows=[(0, 2), (1, 3), (0.5, 2.5)]), ()),
    "empty start": (
        hs.count_cumulant(model("supercritical"), 3, windows="nested", start="empty"),
        (1, 2, 1.5),
    ),
    "moment": (hs.count_moment(TWO, types=(0, 1, {0: 2, 1: -1})), (1.5,)),
    "integrated": (hs.integrated_cumulant(LAW, 3), ()),
    "density": (hs.cumulant_density(TWO, types=(0, 1)), (0.3, 0.3)),
    "unsorted times": (hs.cumulant_density(TWO, types=(0, 1)), (1.5, 0)),
    "power law": (hs.cumulant_density(LAW, 3), (0, 1, 0.5)),
    "table": (hs.count_cumulant(hs.Hawkes(1, hs.Tabulated([0.2, 1, 2], [0.3, 0.4, 0])), 4), (2,)),
}


@pytest.mark.parametrize("name", CHECKS)
def test_verify_accepts_right_formulas_with_a_sharp_test(name):
    f, arguments = CHECKS[name]
    result = hs.verify(f, *arguments, seed=0, precision=0.02)
    assert result.ok
    assert result.exact == f(*arguments)
    assert result.z == pytest.approx((result.estimate - result.exact) / result.stderr)
    assert result.stderr < 0.03 * abs(result.exact)


@pytest.mark.parametrize(("kind", "arguments"), [("density", (0, 0.5, 1)), ("integrated", ())])
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_verify_rejects_a_formula_that_is_ten_percent_wrong(kind, arguments, factor):
    assert not hs.verify(hs.collapse(factor * hs.tree_expansion(3, kind).expr, ONE), *arguments, seed=0).ok


def test_verify_rejects_counts_of_another_model():
    f = hs.count_cumulant(hs.Hawkes.symbolic(), 2)
    assert not hs.verify(f, 2, alpha=0.5, beta=1, mu=1.1, model=ONE, seed=0)


@pytest.mark.parametrize(
    "f",
    [hs.count_cumulant(ONE, 3).subs(T=2), hs.cumulant_density(ONE, 2).subs(t1=0, t2=0.1)],
    ids=["counts", "density"],
)
def test_over_many_seeds_z_is_close_to_standard_normal(f):
    scores = [hs.verify(f, seed=seed, precision=0.05, max_events=4e4).z for seed in range(80)]
    assert scipy.stats.kstest(scores, "norm").pvalue > 0.01
    assert 0.8 < np.std(scores) < 1.25
