import numpy as np
import pytest

import hawkes_sym as hs

MODEL = hs.Hawkes.exponential([1, 0.5], branching=[[0.2, 0], ["0.5*Y", 0.1]], beta=2, marks={"Y": "exponential(1)"})


@pytest.mark.parametrize(
    "types, windows",
    [
        ((1, 0), [(1, 2), (0, 1)]),
        ((0, 1), [(1, 2), (0, 1)]),
        ((0, 1, 1), [(0, 1), (0, 2), (0, 3)]),
        (({0: "Y"}, 1), [(0, 1), (0.5, 1.5)]),
    ],
)
def test_lagged_nested_and_marked_estimates_from_several_recordings(types, windows):
    recordings = [hs.simulate(MODEL, 20_000, seed=seed) for seed in range(3)]
    estimate = hs.estimate_cumulant(recordings, types=types, windows=windows)
    exact = float(hs.count_cumulant(MODEL, types=types, windows=windows))
    assert abs(estimate.value - exact) < 3.5 * estimate.stderr < exact


def test_an_array_of_windows_gives_each_windows_estimate():
    events = hs.simulate(MODEL, 2000, seed=1)
    together = hs.estimate_cumulant(events, 2, window=[1, 4])
    assert together.value.tolist() == [hs.estimate_cumulant(events, 2, window=x).value for x in (1, 4)]


@pytest.mark.parametrize("order", [2, 3])
def test_two_standard_errors_cover_the_truth(order):
    model = hs.Hawkes.exponential(1, branching=0.6, beta=1)
    exact = hs.count_cumulant(model, order)(4)
    estimates = [hs.estimate_cumulant(hs.simulate(model, 4000, seed=seed), order, window=4) for seed in range(200)]
    assert 0.9 <= np.mean([abs(x.value - exact) < 1.96 * x.stderr for x in estimates]) <= 0.99
