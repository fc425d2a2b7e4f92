"""No tail is cut short: of a sum of observables, of a service time, or of a density."""

import numpy as np
import pytest
import scipy.stats

import hawkes_sym as hs

POISSON, HALF = hs.Hawkes(1, 0), hs.Hawkes(1, hs.Exponential(0.5, 1))


def variance_of_halves_and_whole(model, weights):
    halves = hs.Count(0, 1, weights) + hs.Count(1, 2, weights)
    return (hs.cumulant(model, x, order=2, method="grid")() for x in (halves, hs.Count(0, 2, weights)))


def test_a_marked_window_equals_its_halves():
    model = hs.Hawkes(1, "0.9*Heaviside(1 - t)", marks={"Y": "exponential(1)"})
    halves, whole = variance_of_halves_and_whole(model, {0: "Y"})
    # A mark of mean 1 and variance 1 adds the mean count to the variance of the count.
    assert [halves, whole] == pytest.approx([hs.count_cumulant(model, 2)(2) + 20] * 2, rel=2e-6)
    assert halves == pytest.approx(387.564, abs=1e-3)


def test_so_does_one_in_a_network_too_large_for_the_state_space():
    model = hs.Hawkes.exponential(1, branching=0.9 * np.eye(35), beta=1, marks={"Y": "exponential(1)"})
    alone = hs.count_cumulant(hs.Hawkes.exponential(1, branching=0.9, beta=1), 2)(2)
    assert list(variance_of_halves_and_whole(model, {0: "Y"})) == pytest.approx([alone + 20] * 2, rel=2e-6)


@pytest.mark.parametrize(("index", "order"), [(1.1, 2), (1.01, 3)])
def test_a_poisson_queue_has_its_mean_service_for_every_cumulant(index, order):
    found = hs.cumulant(POISSON, hs.Queue(0, f"pareto({index})"), order=order)()
    assert found == pytest.approx(1 / (index - 1), rel=1e-6)


def test_a_service_without_a_mean_needs_a_start():
    queue = hs.Queue(3, "pareto(1)")
    assert hs.cumulant(POISSON, queue, order=2, start="empty")() == pytest.approx(np.log(4), rel=1e-6)
    with pytest.raises(hs.HawkesError, match="no finite mean"):
        hs.cumulant(POISSON, queue)


@pytest.mark.parametrize("method", ["auto", "grid"])
def test_a_service_of_many_stages_does_not_overflow_in_a_long_memory(method):
    model = hs.Hawkes(1, hs.PowerLaw(0.5, 0.01, 1.2))
    assert hs.cumulant(model, hs.Queue(0, "gamma(30, 1)"), method=method)() == pytest.approx(60, rel=1e-6)


@pytest.mark.parametrize("law", ["observed", "geometric(0.01)"])
def test_a_queue_with_many_distinct_services_has_the_variance_of_its_pairs(law):
    """It is the mean, plus the covariance density 1.5 exp(-|u|/2) summed over the services of two arrivals."""
    values = np.random.default_rng(0).lognormal(0, 1, 1000) if law == "observed" else np.arange(1.0, 3001)
    chances = np.full(1000, 0.001) if law == "observed" else scipy.stats.geom.pmf(values, 0.01)

    def twice_integrated(lag):
        return 3 * np.abs(lag) + 6 * np.expm1(-np.abs(lag) / 2)

    pairs = 2 * chances @ twice_integrated(values) - chances @ twice_integrated(values[:, None] - values) @ chances
    found = hs.cumulant(HALF, hs.Queue(0, values if law == "observed" else law), order=2)()
    assert found == pytest.approx(2 * chances @ values + pairs, rel=1e-6)


def test_a_delayed_density_ends_in_its_slowest_mode():
    """That mode k solves exp(k)/2 = 1 - k."""
    density = hs.cumulant_density(hs.Hawkes(1, "0.5*Heaviside(t - 1)*exp(1 - t)"), 2)
    near, far = density(0, [100, 200])
    mode = np.log(near / far) / 100
    assert np.exp(mode) / 2 == pytest.approx(1 - mode, rel=1e-7)


def test_a_value_at_the_rounding_of_a_numeric_route_comes_from_the_closed_form():
    model = hs.Hawkes.exponential([1, 2], branching=[["a", 0.1], [0.2, 0.1]], beta=[[1, 2], [3, 4]])
    slope = hs.count_cumulant(model, 3, windows=[(0, 1), (0, 1), (0, "1 + T")]).diff("T")
    assert slope(60, 0.1) == pytest.approx(float(slope.lambdify("mpmath")(60, 0.1)), rel=1e-9, abs=0)
