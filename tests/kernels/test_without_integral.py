"""Kernels without a finite integral, over a finite horizon."""

import math

import numpy as np
import pytest

import hawkes_sym as hs


def test_a_constant_kernel_is_a_birth_process():
    model = hs.Hawkes("mu", hs.Kernel.from_expr("a"))
    growth = math.exp(0.2 * 5)
    for method in ("auto", "grid"):
        variance = hs.count_cumulant(model, 2, start="empty", method=method)
        assert variance(5, a=0.2, mu=1) == pytest.approx(growth * (growth - 1) / 0.2, rel=1e-6)
    assert hs.cumulant(model, hs.Rate(5), start=hs.InitialRate(3))(a=0.2, mu=1) == pytest.approx(3 * growth)


def test_a_fractional_kernel_gives_the_mittag_leffler_function():
    rate = hs.cumulant(hs.Hawkes(1, "0.1*t^-0.4/gamma(0.6)"), hs.Rate(5), start="empty")
    assert rate() == pytest.approx(sum((0.1 * 5**0.6) ** k / math.gamma(0.6 * k + 1) for k in range(30)), rel=1e-6)


@pytest.mark.parametrize("exponent", [0.95, 1])
def test_an_omori_law_is_the_same_as_one_that_ends_after_the_horizon(exponent):
    past = hs.History([[8, 9.9]], 10)
    whole = hs.count_cumulant(hs.Hawkes(1, "K*(t + c)^-p"), 2, start=past)(2, K=0.1, c=0.05, p=exponent)
    ended = hs.count_cumulant(hs.Hawkes(1, f"0.1*(t + 0.05)^-{exponent}*Heaviside(5 - t)"), 2, start=past)(2)
    assert whole == pytest.approx(ended, rel=2e-6)


def test_simulation_agrees():
    model = hs.Hawkes(1, "0.1*(t + 0.01)^-0.95")
    covariance = hs.cumulant(model, hs.Rate(12), hs.Count(10, 12), start=hs.History([[1, 9.9]], 10))
    assert hs.verify(covariance, seed=0, precision=0.02).ok


@pytest.mark.parametrize("kernel", ["0.1*(t + 0.01)^-0.95", "0.1*t^-0.4", "0.2"])
def test_there_is_no_stationary_state(kernel):
    model = hs.Hawkes(1, kernel)
    assert model.spectral_radius == np.inf
    with pytest.raises(hs.UnstableModelError, match="not integrable"):
        hs.integrated_cumulant(model, 1)


def test_a_stationary_formula_refuses_an_exponent_of_one_or_less():
    rate = hs.integrated_cumulant(hs.Hawkes(1, "K*(t + 1)^-p"), 1)
    assert rate(0.25, 1.5) == pytest.approx(2)
    assert np.isnan(rate.lambdify(on_invalid="nan")(0.25, [0.5, 1])).all()
