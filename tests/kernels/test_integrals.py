import math

import pytest
import sympy as sp

import hawkes_sym as hs
from hawkes_sym.kernels import integrals


def test_a_spike_between_any_samples_counts_in_the_integral():
    model = hs.Hawkes(1, "0.1*exp(-t) + 1e6/(1 + (1e8*(t - 3.3))^2)^2")
    assert model.branching_matrix[0, 0] == pytest.approx(0.1 + 0.01 * math.pi / 2, rel=1e-9)


def test_an_integral_that_outruns_its_budget_is_left_to_quadrature(monkeypatch):
    monkeypatch.setattr(integrals, "_MOST_CALLS", 10)
    rate = hs.integrated_cumulant(hs.Hawkes(1, "a/(3 + t^2)"), 1)
    assert rate.expr.has(sp.Integral)
    assert rate(0.5) == pytest.approx(1 / (1 - math.pi / (4 * math.sqrt(3))))
