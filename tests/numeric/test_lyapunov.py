"""The shortcut for covariances of counts, against the state-space algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkes_sym as hs


@settings(max_examples=12)
@given(
    st.integers(0, 1000), st.sampled_from([1e-7, 0.01, 5, 1e5]), st.sampled_from([1e-6, 0.5, 0.999]), st.integers(0, 5)
)
def test_one_window_agrees_with_its_halves(seed, window, radius, decades):
    """Two halves have three times, which only the state-space algebra takes."""
    rng = np.random.default_rng(seed)
    branching = rng.random((4, 4)) * (rng.random((4, 4)) < 0.7) + np.eye(4) / 10
    branching *= radius / max(abs(np.linalg.eigvals(branching)))
    model = hs.Hawkes.exponential(
        rng.uniform(0.5, 2, 4), branching=branching, beta=10 ** rng.uniform(0, decades, (4, 4))
    )
    weights = [{0: 1, 2: 0.5}, 1 + seed % 3]
    whole = hs.count_cumulant(model, types=weights, method="grid", tolerance=1e-9)(window)
    halves = hs.Count(0, window / 2, weights[0]) + hs.Count(window / 2, window, weights[0])
    expected = hs.cumulant(model, halves, hs.Count(0, window, weights[1]), method="grid", tolerance=1e-9)
    assert whole == pytest.approx(float(expected), rel=3e-9, abs=0)
