"""Responses and kernels with a pole, against Campbell's theorem."""

import pytest

import hawkes_sym as hs

POISSON, SINGULAR = hs.Hawkes(1, 0), hs.Hawkes(1, "0.1*t^-0.5*exp(-t)")
AT_THE_END = hs.History([[10]], 10)


@pytest.mark.parametrize("order", [0.4, 0.5, 0.8])
def test_a_pole_before_the_last_time_keeps_its_area(order):
    found = hs.cumulant(POISSON, hs.ShotNoise(1, f"t^-{order}"), hs.Count(0, 2), start="empty")()
    assert found == pytest.approx(1 / (1 - order), rel=1e-6)


@pytest.mark.parametrize(("order", "others"), [(0.49, []), (0.4, [hs.Count(0, 2)])])
def test_what_doubles_cannot_reach_is_within_the_warning(order, others):
    noise = hs.ShotNoise(1, f"t^-{order}")
    with pytest.warns(hs.AccuracyWarning) as caught:
        found = hs.cumulant(POISSON, noise, noise, *others, start="empty")()
    assert abs(found * (1 - 2 * order) - 1) <= float(str(caught[0].message).split()[-1]) < 0.01


@pytest.mark.parametrize(
    "value",
    [
        lambda: hs.cumulant(POISSON, hs.ShotNoise(0, "t^-0.5*exp(-t)"), order=2)(),
        lambda: hs.cumulant(POISSON, hs.ShotNoise(1, "t^-0.4"), order=3, start="empty")(),
        lambda: hs.cumulant(SINGULAR, hs.Rate(0), order=2)(),
        lambda: hs.cumulant_density(SINGULAR, 2)(0, 0),
        lambda: hs.cumulant(SINGULAR, hs.Rate(10), start=AT_THE_END)(),
        lambda: hs.cumulant(POISSON, hs.ShotNoise(10, "t^-0.4"), start=AT_THE_END)(),
    ],
)
def test_an_infinite_value_is_refused(value):
    with pytest.raises(hs.HawkesError, match="is infinite"):
        value()
