"""The spectrum of counts in bins, against the sum that defines it."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkes_sym as hs
from hawkes_sym.formula.formula import source_of

MODELS = {
    "Erlang": (hs.Hawkes(1, hs.Erlang(0.5, 2, 3)), (0, 0)),
    "a double mode": (hs.Hawkes.exponential([1, 1], alpha=[[0.5, 0], [1, 0.5]], beta=2), (1, 0)),
    "a ring": (hs.Hawkes.exponential([1, 2, 1], alpha=[[0, 1, 0], [0, 0, 1], [0.5, 0, 0.25]], beta=2), (0, 1)),
    "a ring's power": (hs.Hawkes.exponential(1, alpha=[[0, 1, 0], [0, 0, 1], [1, 0, 0]], beta=2), (0, 0)),
    "marks": (hs.Hawkes(1, hs.Exponential("Y", 2), marks={"Y": "exponential(1)"}), ({0: "Y"}, 0)),
}


def by_definition(model, types, width, omega, lags=60):
    k = np.arange(-lags, lags + 1)
    windows = [("s", f"s + {width}"), (lags * width, (lags + 1) * width)]
    covariances = hs.count_cumulant(model, types=types, windows=windows)((lags + k) * width)
    return covariances @ np.exp(-1j * omega * k)


def test_the_values_for_one_exponential():
    f = hs.polyspectrum(hs.Hawkes.exponential("mu", branching="n", beta="beta"), 2, bin="w")
    assert f([1, np.pi], mu=1, n=0.5, beta=2, w=1) == pytest.approx([4.767557, 2.454594], abs=1e-6)
    assert f(0, mu=1, n=0.5, beta=2, w=3) == pytest.approx(3 * 8)
    assert f.limit("omega1", 0)(mu=1, n=0.5, beta=2, w=3) == pytest.approx(3 * 8)


@pytest.mark.parametrize("name", MODELS)
def test_the_closed_form_and_the_aliases_are_the_sum_over_lags(name):
    model, types = MODELS[name]
    f = hs.polyspectrum(model, types=types, bin=0.75)
    expected = by_definition(model, types, 0.75, omega=1.25)
    assert f(1.25) == pytest.approx(expected, rel=1e-9)
    assert complex(f.expr.subs(f.variables[0], sp.Rational(5, 4)).evalf(20)) == pytest.approx(expected, rel=1e-9)
    assert source_of(f).approximate(np.array([[1.25]])).values[0] == pytest.approx(expected, rel=1e-7)


SYMBOLIC = hs.polyspectrum(hs.Hawkes.exponential(1, branching="n", beta=1), 2, bin="w")


@settings(max_examples=8)
@given(st.sampled_from([1e-6, 0.01, 1, 300]), st.sampled_from([0, 0.3, 0.99]), st.floats(-10, 10))
def test_both_routes_agree_at_any_width_and_frequency(width, n, omega):
    numeric = source_of(SYMBOLIC.subs(n=n, w=width)).approximate(np.array([[omega]]))
    assert numeric.converged.all()
    assert numeric.values[0] == pytest.approx(SYMBOLIC(omega, n=n, w=width), rel=1e-6)


def test_narrow_bins_give_the_spectrum_of_the_events():
    model, types = MODELS["a ring"]
    narrow = hs.polyspectrum(model, types=types, bin=1e-6)(2e-6) / 1e-6
    assert narrow == pytest.approx(hs.polyspectrum(model, types=types)(2), rel=1e-5)


@pytest.mark.parametrize("kernel", [hs.PowerLaw(0.5, 0.1, 6), hs.Histogram([0, 0.5, 1.5], [0.2, 0.3])])
def test_the_mean_over_frequencies_is_the_variance_in_one_bin(kernel):
    model = hs.Hawkes(1, kernel)
    omegas = (np.arange(16) + 0.5) * np.pi / 16
    assert hs.polyspectrum(model, 2, bin=1)(omegas).mean() == pytest.approx(hs.count_cumulant(model, 2)(1), rel=1e-5)


def test_a_derivative_by_the_width_is_that_of_the_values():
    values = SYMBOLIC(1, n=0.5, w=np.array([1 - 1e-5, 1 + 1e-5]))
    assert SYMBOLIC.diff("w")(1, n=0.5, w=1) == pytest.approx(np.diff(values)[0] / 2e-5, rel=1e-8)


@pytest.mark.parametrize(("order", "width", "message"), [(3, 1, "order 2"), (2, 0, "positive"), (2, -1, "positive")])
def test_bad_bins_are_refused(order, width, message):
    with pytest.raises(hs.HawkesError, match=message):
        hs.polyspectrum(hs.Hawkes.symbolic(), order, bin=width)
