"""Queues share an event's service time just when their laws are equal in value."""

import numpy as np
import pytest
from scipy import stats

import hawkes_sym as hs

POISSON, HALF = hs.Hawkes(1, 0), hs.Hawkes(1, hs.Exponential(0.5, 1))


@pytest.mark.parametrize(
    ("first", "second", "law"),
    [
        (stats.lognorm(0.5), stats.lognorm(0.5), stats.lognorm(0.5)),
        (stats.lognorm(s=0.5), "lognormal(0, 0.5)", stats.lognorm(0.5)),
        ("exponential(1)", stats.weibull_min(1), stats.expon()),
        ("gamma(1, 2)", "chisquare(2)", stats.expon(scale=2)),
        ([1, 2, 3], "integers(1, 4)", stats.randint(1, 4)),
    ],
)
def test_equal_laws_are_shared_however_they_are_given(first, second, law):
    found = hs.cumulant(POISSON, hs.Queue(0, first), hs.Queue(0.5, second))()
    assert found == pytest.approx(law.expect(lambda s: s - 0.5, lb=0.5 if hasattr(law, "pdf") else 1), rel=1e-6)


def test_sharing_is_settled_when_a_formula_is_asked_for():
    covariance = hs.cumulant(HALF, hs.Queue(0, "exponential(a)"), hs.Queue(0, "exponential(b)"))
    shot_noise = hs.cumulant(HALF, hs.ShotNoise(0, "exp(-t/2)"), order=2)()
    assert [covariance(a=2, b=2), covariance.subs(a=2, b=2)(), shot_noise] == pytest.approx([5] * 3)
    assert "independent draw 2" in str(covariance.subs(a=2, b=2))


def test_paths_of_different_laws_are_independent_and_of_equal_ones_the_same():
    events, times = hs.simulate(POISSON, 3000, seed=0, start="empty"), np.arange(10, 3000, 6)
    first, again, other = (events.path(hs.Queue("t", stats.weibull_min(k)), times) for k in (1, 1.0, 1.01))
    assert (first == again).all()
    # Independent services leave the covariance of exp(-2t), a half. Shared ones would give all of the variance.
    assert np.corrcoef(first, other)[0, 1] == pytest.approx(0.5, abs=0.12)


def test_a_derivative_by_the_shape_of_a_service_works_at_a_whole_shape():
    variance = hs.cumulant(HALF, hs.Queue(0, "gamma(k, 2)"), order=2)
    assert variance.diff("k")(2) == pytest.approx((variance(2.01) - variance(1.99)) / 0.02, rel=1e-4)


def test_paths_of_laws_with_the_same_values_and_other_chances_are_independent():
    events, times = hs.simulate(POISSON, 40_000, seed=0, start="empty"), np.arange(20, 40_000, 10)
    paths = [events.path(hs.Queue("t", law), times) for law in ([1, 1, 10], [1, 10, 10])]
    assert np.cov(*paths)[0, 1] == pytest.approx(1 + 9 * (1 / 3) * (2 / 3), abs=0.35)
