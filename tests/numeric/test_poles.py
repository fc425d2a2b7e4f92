"""Responses and kernels with a pole, against Campbell's theorem."""

import math

import mpmath
import pytest
import sympy as sp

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


@pytest.mark.parametrize("baseline", ["1 + 1/t", "1 + t^-1.2", "1 + 1e-9/abs(t - 0.5)", "(t - 1.3)^-2", "1/abs(t - 2)"])
@pytest.mark.parametrize("kernel", [0, hs.Exponential(0.5, 1), hs.PowerLaw(0.5, 1, 2)])
def test_a_baseline_with_no_integral_is_refused(baseline, kernel):
    with pytest.raises(hs.HawkesError, match="pole with no finite integral"):
        hs.cumulant(hs.Hawkes(baseline, kernel), hs.Count(1, 2) + hs.Count(0, 1), start="empty")()


def test_a_pole_of_the_baseline_that_no_observable_feels_does_no_harm():
    assert hs.cumulant(hs.Hawkes("1/t", 0), hs.Count(1, 2), start="empty")() == pytest.approx(math.log(2))


def test_a_kernel_may_hold_a_whole_number_of_more_than_64_bits():
    whole, decimal = (hs.Hawkes(1, f"exp(-t^2*{speed})") for speed in ("log(10^30 + 1)", math.log(1e30)))
    assert hs.count_cumulant(whole, 2)(1) == pytest.approx(hs.count_cumulant(decimal, 2)(1))


def test_rounding_does_not_step_past_the_pole_of_a_kernel():
    model = hs.Hawkes(1, "0.1*Heaviside(t - 0.1)*(t - 0.1)^-0.5*exp(-t)")
    with pytest.raises(hs.HawkesError, match="infinite"):
        hs.cumulant_density(model, 2)(0.2, 0.3)
    with pytest.raises(hs.HawkesError, match="infinite"):
        hs.cumulant(model, hs.Rate(0.4), start=hs.History([[0.3]], 0.35))()


@pytest.mark.parametrize(
    "baseline",
    ["sin(t)/t", "(1 - cos(t))/t", "sin(t - 2)/(t - 2)", "t/(1 - exp(-t))", "log(1 + t)/t"],
)
def test_a_baseline_that_is_0_over_0_at_a_point_has_no_pole(baseline):
    rate = sp.lambdify("t", sp.sympify(baseline), "mpmath")
    expected = 3 + float(mpmath.quad(rate, [0, 2, 3], method="gauss-legendre"))
    assert hs.count_cumulant(hs.Hawkes(f"1 + {baseline}", 0), 1, start="empty")(3) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("order", [0.5, 0.9, 0.98])
def test_a_pole_of_the_baseline_at_the_start_keeps_its_area(order):
    found = hs.count_cumulant(hs.Hawkes(f"t^-{order}", 0), 1, start="empty")(1)
    assert found == pytest.approx(1 / (1 - order), rel=1e-9)
