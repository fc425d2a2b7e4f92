"""The density of one exponential keeps its digits on both sides of the test that spares its error bound."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkes_sym as hs

MODEL = hs.Hawkes.exponential("mu", branching="n", beta="beta")
DENSITIES = {order: hs.cumulant_density(MODEL, order) for order in (3, 4, 5)}
RATIOS = st.floats(1e-9, 1 - 1e-9) | st.sampled_from([1e-15, 0.5, 0.99, 1 - 1e-12])
LAGS = st.floats(-3, 3) | st.sampled_from([0, 1e-9, 60, -200])


@settings(max_examples=40)
@given(st.sampled_from([3, 4, 5]), RATIOS, st.integers(-14, 14), st.lists(LAGS, min_size=5, max_size=5))
def test_the_numpy_function_agrees_with_extended_precision(order, n, decade, lags):
    f, scale = DENSITIES[order], 10.0**decade
    times = np.array(lags[:order]) / scale
    parameters = {"mu": scale, "n": n, "beta": scale}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        value = f.lambdify()(*times[:, None], **parameters)[0]
    assert value == pytest.approx(float(f.lambdify("mpmath")(*times, **parameters)), rel=1e-10, abs=0)
