import math

import pytest

import hawkes_sym as hs

MODEL = hs.Hawkes("mu", hs.PowerLaw("n", "c", "p"))


def test_a_stationary_mean_count_has_a_closed_form_for_any_kernel():
    assert str(hs.count_cumulant(MODEL, 1)) == "cum_1[N(T)] = mu*T/(1 - n)"
    assert str(hs.count_cumulant(MODEL, 1).diff("n").expr) == "T*mu/(1 - n)**2"


def test_so_has_that_of_any_observable():
    observable = hs.Queue(0, "lognormal(0, s)") + 2 * hs.ShotNoise(1, "(1 + t)^-3") - hs.Rate(3)
    closed, numeric = (hs.cumulant(MODEL, observable, method=method) for method in ("auto", "grid"))
    values = {"c": 1, "mu": 3, "n": 0.5, "p": 2, "s": 0.5}
    written = float(closed.expr.subs(dict(zip(closed.parameters, values.values()))))
    assert [written, numeric(**values)] == pytest.approx([6 * math.exp(0.125)] * 2, rel=1e-6)


def test_a_response_whose_integral_diverges_has_no_mean():
    mean = hs.cumulant(hs.Hawkes(1, 0), hs.ShotNoise(0, "1/(1 + t^p)"))
    assert mean(2) == pytest.approx(math.pi / 2)
    with pytest.raises(hs.HawkesError, match="does not decay"):
        mean(0.8)
