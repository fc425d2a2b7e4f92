import pickle

import numpy as np
import pytest
import scipy.stats
import sympy as sp
import sympy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkes_sym as hs
from tests.strategies import build, lengths, tables

ONE = hs.Hawkes.exponential(1, alpha=0.5, beta=1.25)
starts, orders = st.sampled_from(["stationary", "empty"]), st.integers(1, 3)
few = settings(max_examples=6)


def value(model, *observables, **options):
    return float(hs.cumulant(model, *observables, **options))


def marked(law, amplitude="Y/4"):
    return hs.Hawkes.exponential(1, alpha=amplitude, beta=1.25, marks={"Y": law})


@few
@given(tables(), lengths, starts)
def test_a_count_less_its_compensator_has_the_mean_count_as_its_variance(table, end, start):
    model, count = build(*table), hs.Count(0, end)
    martingale = count - hs.Compensator(0, end)
    assert value(model, martingale, order=2, start=start) == pytest.approx(value(model, count, start=start), rel=1e-10)


@few
@given(tables(), lengths, starts)
def test_a_cumulant_is_linear_in_each_observable(table, end, start):
    model, x, y, z = build(*table), hs.Rate(end, 0), hs.Queue(1, "exponential(2)"), hs.Count(0, end)
    parts = 3 * value(model, x, z, start=start) - value(model, y, z, start=start)
    assert value(model, 3 * x - y, z, start=start) == pytest.approx(parts, rel=1e-9, abs=1e-12)


@few
@given(lengths, orders, st.integers(-6, 6))
def test_a_box_response_and_a_fixed_service_are_counts_at_any_scale(length, order, decade):
    unit = sp.Integer(10) ** decade
    model, width = hs.Hawkes.exponential(1 / unit, branching=0.4, beta=1 / unit), sp.Rational(length) * unit
    count = value(model, hs.Count(0, width), order=order)
    assert value(model, hs.ShotNoise(0, f"Heaviside({width} - t)"), order=order) == pytest.approx(count, rel=1e-6)
    assert value(model, hs.Queue(0, [width]), order=order) == pytest.approx(count, rel=1e-6)


@few
@given(lengths, orders)
def test_special_marks_and_starts_are_the_plain_process(end, order):
    count = hs.Count(0, end)
    empty = value(ONE, count, order=order, start="empty")
    assert value(marked([2]), count, order=order, start="empty") == pytest.approx(empty, rel=1e-11)
    assert value(ONE, count, order=order, start=hs.InitialRate(1)) == pytest.approx(empty, rel=1e-11)
    assert value(ONE, count, order=order, start=hs.History([[]], 0)) == pytest.approx(empty, rel=1e-11)
    types = hs.Hawkes.exponential(0.5, alpha=[[0.125, 0.375]] * 2, beta=1.25)
    assert value(marked([1, 3]), count, order=order) == pytest.approx(value(types, count, order=order), rel=1e-11)


@pytest.mark.parametrize("law", [scipy.stats.gamma(2, scale=0.5), sympy.stats.Gamma("X", 2, sp.S.Half), None])
@pytest.mark.parametrize("amplitude", ["Y/4", "exp(Y/4)/4"])
def test_each_way_to_give_a_law_gives_the_same(law, amplitude):
    expected = value(marked("gamma(2, 0.5)", amplitude), hs.Count(0, 2), order=3)
    if law is None and "exp" in amplitude:
        with pytest.raises(hs.HawkesError, match="law"):
            hs.count_cumulant(marked(law, amplitude), 3)(2)
    else:
        moments = {"Y_1": 1, "Y_2": 1.5, "Y_3": 3} if law is None else {}
        assert hs.count_cumulant(marked(law, amplitude), 3)(2, **moments) == pytest.approx(expected, rel=1e-8)


def test_marked_spectra_tensors_and_motifs_agree_with_long_counts():
    model = marked("exponential(1)")
    counts = hs.count_cumulant(model, 3)
    slope = counts(201) - counts(200)
    assert float(hs.integrated_cumulant(model, 3)) == pytest.approx(slope, rel=1e-10)
    assert hs.polyspectrum(model, 3)(0, 0) == pytest.approx(slope, rel=1e-10)
    assert hs.cumulant_tensor(model, "iii")[0] == pytest.approx(slope, rel=1e-10)
    assert hs.motif_expansion(model, 3, max_edges=25).total == pytest.approx(slope, rel=1e-8)


SEASONS = hs.Hawkes.exponential("2 + 2*cos(3*t)", alpha=0.5, beta=1.25)
PAST = hs.History([[0.5, 1.75, 2]], 2, marks={"Y": [[1, 4, 2]]})


@pytest.mark.parametrize(
    "model, observables, start",
    [
        (ONE, [hs.Rate(1), hs.Count(0, 2)], "stationary"),
        (ONE, [hs.ShotNoise(1, "exp(-t) - exp(-3*t)")] * 3, "stationary"),
        (ONE, [hs.Queue(2, "gamma(2, 0.5)"), hs.Queue(2.5, "gamma(2, 0.5)")], "empty"),
        (ONE, [hs.Count(0, 2) - 2 * hs.Compensator(0, 1)] * 2, hs.InitialRate(4)),
        (marked("exponential(1)"), [hs.Count(0, 1, type={0: "Y"}), hs.Rate(1)], "stationary"),
        (marked("exponential(1)"), [hs.Count(2, 3), hs.Rate(3)], PAST),
        (marked("exponential(1)"), [hs.ShotNoise(2.5, "exp(-t)")], PAST),
        (SEASONS, [hs.Count(0.5, 1.5)] * 2, "stationary"),
        (hs.Hawkes("3*Heaviside(1 - t)", hs.PowerLaw(0.5, 0.3, 2.5)), [hs.Count(0.5, 2)] * 2, "empty"),
        (hs.Hawkes(1, hs.Histogram([0, 0.5, 2], [0.6, 0.1])), [hs.Rate(0), hs.Count(0, 1)], "stationary"),
    ],
)
def test_simulation_agrees(model, observables, start):
    assert hs.verify(hs.cumulant(model, *observables, start=start), seed=0, precision=0.02).ok


def test_a_simulated_run_has_paths_and_marks(figures):
    run = hs.simulate(marked("exponential(1)"), 5, seed=1, start="empty")
    (times,), (marks,) = run.times, run.marks["Y"]
    rate = 1 + np.sum(marks / 4 * np.exp(-1.25 * (4 - times)) * (times < 4))
    assert run.path(hs.Rate("t"), [4.0]) == pytest.approx([rate])
    assert run.plot(rate=True).lines


def test_a_histogram_has_its_bins_areas_and_a_tensor_its_window():
    model = hs.Hawkes([1, 2], [[hs.Histogram([0, 1, 3], [0.3, 0.1]), 0], [hs.Tabulated([0, 1], [0.4, 0]), 0]])
    np.testing.assert_allclose(model.branching_matrix, [[0.5, 0], [0.2, 0]])
    entry = hs.count_cumulant(model, types=(0, 1))(1.5)
    assert hs.cumulant_tensor(model, "ij", window=1.5)[0, 1] == pytest.approx(entry, rel=1e-6)


def test_new_formulas_pickle():
    formula = hs.cumulant(marked("exponential(m)"), hs.Rate(2), hs.Count(2, "2 + T"), start=PAST)
    assert pickle.loads(pickle.dumps(formula))(1, m=1) == formula(1, m=1)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: hs.Count(2, 1), "ends|reversed|before"),
        (lambda: hs.cumulant(ONE, hs.Rate(1), start=hs.History([[0.5]], 2)), "before 2"),
        (lambda: hs.cumulant(ONE, hs.ShotNoise(0, "1")), "decay"),
        (lambda: hs.Queue(0, "normal(0, 1)"), "negative"),
        (lambda: marked("exponentail(1)"), "exponential"),
        (lambda: hs.Hawkes.exponential(1, alpha=1, beta="Y", marks={"Y": [2]}), "amplitude"),
        (lambda: float(hs.cumulant(marked("exponential(1)", "exp(Y/2)/9"), hs.Count(0, 1), order=2)), "infinite|exist"),
        (lambda: hs.Hawkes.exponential("cos(t)", alpha=1, beta=2), "negative"),
        (lambda: hs.integrated_cumulant(SEASONS, 2), "baseline"),
        (lambda: hs.cumulant(hs.Hawkes(1, hs.PowerLaw(0.5, 1, 2)), hs.Rate(1), start=hs.InitialRate(2)), "History"),
    ],
)
def test_bad_requests_name_their_cause(make, message):
    with pytest.raises(hs.HawkesError, match=message):
        make()
