"""Inputs that once gave a wrong number, a wrong verdict or a wrong refusal, each with its value by another route."""

import concurrent.futures
import io
import json
import math
import resource
import subprocess
import sys
import time

import mpmath
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy
import sympy as sp
from scipy.integrate import quad
from sympy import stats

import hawkes_sym as hs
from hawkes_sym import memory, progress
from tests.benchmarks import numpy_by_hand


def one(kernel, baseline=1):
    return hs.Hawkes(baseline, hs.Kernel.from_expr(kernel, "t") if isinstance(kernel, str) else kernel)


def exponential(branching, beta):
    return hs.Exponential(branching=branching, beta=beta)


def adjacent_limit(kernel, step, reach):
    """The integral of lag * c(lag): the covariance of two long adjacent windows, by the trapezoid rule and an FFT."""

    def at(h):
        t = h * np.arange(round(reach / h))
        g = (kernel(t + 1e-12) + np.where(t > 0, kernel(t - 1e-12), 0)) / 2
        transform = np.fft.rfft(g * h, 2 * len(t))
        density = np.fft.irfft(1 / abs(1 - transform) ** 2 - 1)[: len(t)] / h / (1 - g.sum() * h)
        return h * (t @ density)

    return (4 * at(step / 2) - at(step)) / 3


@pytest.mark.parametrize(
    ("kernel", "function", "window", "expected"),
    [
        ("0.5*Heaviside(1-t)", lambda t: 0.5 * (t < 1), 100, 2.8333333),
        (hs.Tabulated([0, 1, 2], [0.4, 0.3, 0]), lambda t: np.interp(t, [0, 1, 2], [0.4, 0.3, 0]), 3000, 4.2006973),
        ("0.5*exp(-(t-1))*Heaviside(t-1)", lambda t: 0.5 * np.exp(1 - t) * (t > 1), 1e5, 11.149347),
        ("0.5*exp(-t^2)", lambda t: 0.5 * np.exp(-(t**2)), 1e5, 1.9627188),
    ],
    ids=["box", "table", "delayed", "gaussian"],
)
def test_long_adjacent_windows_keep_the_covariance_at_their_border(kernel, function, window, expected):
    f = hs.count_cumulant(one(kernel), 2, windows=[(0, "T"), ("T", "2*T")])
    assert f(window) == pytest.approx(expected, rel=1e-6)
    assert adjacent_limit(function, 1 / 256, 128) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("route", ["state space", "adaptive grid"])
def test_fast_decays_are_seen_in_a_long_window(route, request):
    if route == "adaptive grid":
        request.getfixturevalue("marching")
    rng = np.random.default_rng(0)
    branching = rng.random((6, 6))
    branching, beta = 0.8 * branching / max(abs(np.linalg.eigvals(branching))), rng.uniform(10, 100, (6, 6))
    model = hs.Hawkes.exponential(1, branching=branching, beta=beta)
    expected = numpy_by_hand.count_covariance(np.ones(6), branching, beta, 300)[0, 1]
    assert expected == pytest.approx(6127.7026, rel=1e-8)
    assert hs.count_cumulant(model, types=[0, 1], method="grid")(300) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("route", ["state space", "adaptive grid"])
def test_time_scales_far_apart_are_both_resolved(route, request):
    if route == "adaptive grid":
        request.getfixturevalue("marching")
    model = one(exponential(0.4, 1e4) + exponential(0.4, 1e-3))
    expected = float(hs.cumulant_density(model, 3).lambdify("mpmath")(0, 0, 5000))
    assert expected == pytest.approx(26.582519, rel=1e-7)
    assert hs.cumulant_density(model, 3, method="grid")(0, 0, 5000) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("kernel", [hs.PowerLaw(0.5, 1, 2.5), "0.5*Heaviside(1-t)"])
def test_the_slope_of_the_mean_count_at_an_empty_window_is_the_rate(kernel):
    assert hs.count_cumulant(one(kernel), 1).diff("T")(0) == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize("route", ["state space", "adaptive grid"])
def test_at_a_tie_a_derivative_keeps_the_order_of_the_arguments(route, request):
    if route == "adaptive grid":
        request.getfixturevalue("marching")
    f = hs.cumulant_density(one(exponential(0.5, 1)), 2, method="grid")
    assert [f.diff("t2")(0, 0), f.diff("t1")(0, 0)] == pytest.approx([-0.75, 0.75], rel=1e-6)


def test_a_derivative_does_not_depend_on_the_origin_of_time():
    f = hs.cumulant_density(one(hs.PowerLaw(0.5, 0.01, 1.5)), 2, tolerance=1e-10)
    near = f(0, 1 + 1e-3 * np.array([-2, -1, 1, 2])) @ np.array([1, -8, 8, -1]) / 12e-3
    assert near == pytest.approx(-0.4140560, rel=1e-6)
    assert f.diff("t2")(1.7e9, 1.7e9 + 1) == pytest.approx(near, rel=1e-7)


def test_a_derivative_does_not_step_over_a_narrow_bump():
    model = hs.Hawkes([1, 0], [[0, 0], ["exp(-(50*(t - 5))^2)", 0]])
    slope = hs.cumulant_density(model, types=(0, 1)).diff("t2")(0, 4.99)
    assert slope == pytest.approx(50 * math.exp(-0.25), rel=1e-6)


@pytest.mark.parametrize("backend", ["numpy", "mpmath"])
def test_a_symbol_that_was_taken_to_be_positive_may_be_negative(backend):
    f = hs.integrated_cumulant(one("a*exp(-abs(t-m))"), 1)
    expected = 1 / (1 - 0.3 * math.exp(-0.5))
    assert f.lambdify(backend)(a=0.3, m=-0.5) == pytest.approx(expected, rel=1e-12)
    assert float(f.subs(a=0.3, m=-0.5)) == pytest.approx(expected, rel=1e-12)
    assert f.diff("m")(a=0.3, m=-0.5) == pytest.approx(expected**2 * 0.3 * math.exp(-0.5), rel=1e-6)


@pytest.mark.parametrize(
    ("kernel", "area"),
    [("0.3*exp(-abs(t+m))", 0.3 * (2 - math.exp(-0.5))), ("abs(m)*exp(-t)", 0.5), ("max(m,0.1)*exp(-t)", 0.1),
     ("sqrt(m^2)*exp(-t)", 0.5), ("exp(-2*t)*Heaviside(t+m)", math.exp(-1) / 2)],
)  # fmt: skip
def test_text_does_not_lose_a_step_by_taking_its_symbol_to_be_positive(kernel, area):
    assert hs.integrated_cumulant(one(kernel), 1)(m=-0.5) == pytest.approx(1 / (1 - area), rel=1e-12)


def test_subs_does_not_lose_an_absolute_value():
    f = hs.count_cumulant(hs.Hawkes.symbolic(), 2)
    assert f.subs(alpha="abs(alpha)")(1, alpha=-0.5, beta=1, mu=1) == pytest.approx(f(1, 0.5, 1, 1), rel=1e-12)


def test_long_formulas_that_differ_are_unequal():
    first, second = (hs.cumulant_density(hs.Hawkes.symbolic(2).subs(mu_0=x), 3).expr for x in ("exp(-x)", "exp(-2*x)"))
    assert first != second
    values = {
        s: sp.Rational(k + 1, 9 if s.name != "beta" else 1) for k, s in enumerate(sorted(first.free_symbols, key=str))
    }
    assert abs(first.xreplace(values).evalf() - second.xreplace(values).evalf()) > 1e-5


def test_a_slowly_converging_series_is_not_cut_off():
    branching = scipy.sparse.csr_array(([1e-5, 0.9999], ([1, 1], [0, 1])), (1501, 1501))
    assert hs.Hawkes.exponential(np.eye(1501)[0], branching=branching, beta=1).rates[1] == pytest.approx(0.1, rel=1e-10)


def test_a_graphs_weight_is_an_attribute_that_exists_or_a_function():
    graph = nx.DiGraph([("a", "b", {"strength": 0.25})])
    with pytest.raises(hs.HawkesError, match="strength"):
        hs.Hawkes.from_graph(graph, 1, weight="strenght")
    assert hs.Hawkes.from_graph(graph, 1, weight=lambda u, v, data: 2 * data["strength"]).rates.tolist() == [1, 1.5]


def from_table(folder, text):
    (folder / "g.csv").write_text(text)
    (folder / "m.toml").write_text('baseline = 1\nbranching = "g.csv"\nbeta = 1')
    return hs.load_model(folder / "m.toml")


def test_labels_that_differ_in_case_still_order_a_matrix(tmp_path):
    model = from_table(tmp_path, ",Sell,Buy\nbuy,0.5,0.1\nsell,0.2,0\n")
    assert dict(zip(model.names, model.rates)) == pytest.approx({"buy": 1.625 / 0.9, "sell": 1.25})
    with pytest.raises(hs.HawkesError, match="Sel"):
        from_table(tmp_path, ",Sel,Buy\nbuy,0.5,0.1\nsell,0.2,0\n")


def test_the_labels_of_data_frames_order_them():
    frame = pd.DataFrame([[0.5, 0.1], [0.2, 0]], index=["buy", "sell"], columns=["sell", "buy"])
    model = hs.Hawkes.exponential(pd.Series({"sell": 2, "buy": 1}), branching=frame, beta=1)
    assert dict(zip(model.names, model.rates)) == pytest.approx({"buy": 2.25 / 0.9, "sell": 2.5})


@pytest.mark.parametrize("convert", [np.asarray, np.ndarray.tolist, pd.DataFrame])
def test_a_table_of_events_is_not_taken_for_one_row_of_times_per_type(convert):
    table = np.column_stack([np.arange(50) % 3, np.arange(50.0)])
    with pytest.raises(hs.HawkesError, match="read_events"):
        hs.estimate_cumulant(convert(table), 2, window=5)


def test_a_late_first_event_does_not_move_the_beginning():
    assert hs.estimate_cumulant([[60, 60.5, 61]], 1, window=1, end=100).value == pytest.approx(0.03)
    with pytest.raises(hs.HawkesError, match="begin"):
        hs.estimate_cumulant([np.linspace(500, 1000, 400)], 1, window=1)


@pytest.mark.parametrize("method", ["auto", "grid"])
@pytest.mark.parametrize("convert", [lambda x: np.array([x]), int, lambda x: [x]])
def test_time_stamps_in_nanoseconds_keep_their_low_digits(convert, method):
    f, stamp = hs.cumulant_density(one(exponential(0.5, 0.01)), 2, method=method), 17 * 10**17
    expected = 0.015 * math.exp(-0.5)
    assert f(convert(stamp), convert(stamp + 100)) == pytest.approx(expected, rel=1e-7)
    assert f.subs(t1=stamp)(convert(stamp + 100)) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("backend", ["numpy", "mpmath"])
def test_a_mask_is_kept(backend):
    f = hs.count_cumulant(one(exponential(0.5, 1)), 1).lambdify(backend)
    assert f(np.ma.masked_array([1, -5, 3], [False, True, False])).tolist() == [2, None, 6]
    with pytest.raises(hs.HawkesError, match="masked"):
        hs.Hawkes.exponential(1, branching=np.ma.masked_equal([[0.1, 9], [0, 0]], 9), beta=1)


@pytest.mark.parametrize("size", [300, 1501])
def test_the_radius_of_a_ring_is_the_geometric_mean_of_its_weights(size):
    weights = np.random.default_rng(0).uniform(0.1, 1.3, size)
    ring = scipy.sparse.csr_array((weights, ((np.arange(size) + 1) % size, np.arange(size))))
    model = hs.Hawkes.exponential(1, branching=ring, beta=1)
    assert model.spectral_radius == pytest.approx(np.exp(np.log(weights).mean()), rel=1e-9)
    assert model.rates == pytest.approx(np.linalg.solve(np.eye(size) - ring.toarray(), np.ones(size)))


def test_t_in_a_baseline_is_the_time():
    f = hs.count_cumulant(one(hs.Exponential(0.5, 1), "1+2*exp(-t)"), 1, start="empty")
    assert f(5) == pytest.approx(quad(lambda t: 2 + math.exp(-t / 2), 0, 5)[0], rel=1e-12)


def test_a_random_variable_as_a_parameter_points_to_marks():
    with pytest.raises(hs.HawkesError, match="marks"):
        hs.Exponential(stats.Exponential("Y", 3), 1)


def test_a_failed_eigenvalue_search_is_no_proof_of_instability():
    chain = scipy.sparse.diags_array([np.full(1500, 2.0), np.full(1500, -2.0)], offsets=[1, -1])
    with pytest.warns(hs.InhibitionWarning):
        model = hs.Hawkes.exponential(1, branching=chain, beta=1)
    assert model.rates == pytest.approx(np.linalg.solve(np.eye(1501) - chain.toarray(), np.ones(1501)))


@pytest.mark.parametrize(("given", "hint"), [("branching", r"as alpha.*0\.4"), ("alpha", r"as branching.*0\.4")])
def test_the_hint_of_an_unstable_model_is_the_reading_that_was_not_given(given, hint):
    beta = 5 if given == "branching" else 0.2
    with pytest.raises(hs.UnstableModelError, match=hint):
        hs.Hawkes.exponential(1, **{given: 2 if given == "branching" else 0.4}, beta=beta).rates  # noqa: B018


def test_no_hits_are_no_disagreement():
    with pytest.warns(hs.AccuracyWarning, match="standard error"):
        result = hs.verify(hs.cumulant_density(one(exponential(0.5, 1)), 2), 0, 30, max_events=10**6, seed=0)
    assert result.ok
    assert "inconclusive" in str(result)


@pytest.mark.parametrize("route", ["state space", "adaptive grid"])
def test_a_derivative_stays_inside_the_valid_range(route, request):
    if route == "adaptive grid":
        request.getfixturevalue("marching")
    # From an empty start without feedback, the mean count of children is a double integral of the kernel.
    f = hs.count_cumulant(hs.Hawkes(["mu", 0], [[0, 0], [hs.PowerLaw(0.5, 1, "p"), 0]]), types=[1], start="empty")
    expected = quad(lambda t: 0.5 * math.log1p(t) * (1 + t) ** -0.01, 0, 2)[0]
    assert f.diff("p")(2, mu=1, p=1.01) == pytest.approx(expected, rel=1e-6)
    assert f.diff("mu")(2, mu=0, p=1.5) == pytest.approx(f(2, mu=1, p=1.5), rel=1e-6)
    assert f.diff("p")(2, mu=0, p=1.5) == 0


def test_an_unreadable_fraction_prints_as_a_decimal():
    model = hs.Hawkes.exponential(1, branching=np.random.default_rng(0).random((30, 30)) / 30, beta=1)
    f = hs.integrated_cumulant(model, 6)
    assert float(str(f).removeprefix("K_6 = ")) == pytest.approx(float(f), rel=1e-13)
    assert len(f.latex()) < 200


def test_a_narrow_log_normal_is_a_kernel():
    model = one("0.5*exp(-200*log(t)^2)/t")
    assert model.branching_matrix[0, 0] == pytest.approx(0.5 * math.sqrt(math.pi / 200), rel=1e-12)
    assert hs.count_cumulant(model, 1, start="empty")(1.5) > 1.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",a,b\na,0.1,0.2\nb,0.3,0\nTotal,0.4,0.2\n", "line 4.*totals"),
        ("0.1,0.2\n0.3,0\n0.4,0.2\n", "line 3.*totals"),
        (",a,b,Sum\na,0.1,0.2,0.3\nb,0.3,0,0.3\nSum,0.4,0.2,0.6\n", "totals"),
        ("a,b\n1/s,1/s\n0.1,0.2\n0.3,0\n", "line 2.*units"),
        (",a,b,note\na,0.1,0.2,from the fit\nb,0.3,0,\n", "remarks"),
        ("a,b,type\n0.1,0.2,a\n0.3,0,b\n", "labels in the first column"),
    ],
)
def test_what_does_not_belong_in_a_matrix_is_named(tmp_path, text, cause):
    with pytest.raises(hs.HawkesError, match=cause):
        from_table(tmp_path, text)


def test_a_run_whose_times_fit_in_memory_is_not_refused(monkeypatch):
    import tracemalloc

    # A 200th of the run of 2e8 events, on a 200th of 24 GB.
    monkeypatch.setattr(memory, "total_memory", lambda: 24e9 / 200)
    model = one(exponential(0.99, 1))
    tracemalloc.start()
    events = hs.simulate(model, 1e4, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * len(events.times[0])


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
def test_long_work_shows_progress_on_a_terminal_only(monkeypatch, stream):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", stream())
    model = one(hs.PowerLaw(0.9, 1, 1.3))
    hs.simulate(model, 100, seed=0)
    hs.count_cumulant(model, 2)([1, 2])
    str(hs.cumulant_density(hs.Hawkes.symbolic(), 2))
    shown = [word in sys.stderr.getvalue() for word in ("simulating", "evaluating", "deriving")]
    assert shown == [stream is Terminal] * 3


def test_long_work_stops_at_ctrl_c():
    job = "import hawkes_sym as hs; m = hs.Hawkes(1, hs.PowerLaw(.99, 1, 1.3)); print(flush=True); hs.simulate(m, 2e5)"
    with subprocess.Popen([sys.executable, "-c", job], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.readline()
        time.sleep(0.5)
        child.send_signal(2)
        assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]


@pytest.mark.parametrize("name", ["買い", "売り注文", "興奮"])
def test_an_unknown_code_page_is_named_as_the_cause(tmp_path, name):
    model = {"names": [name], "baseline": 1, "alpha": 0.5, "beta": 1}
    (path := tmp_path / "m.json").write_bytes(json.dumps(model, ensure_ascii=False).encode("cp932"))
    with pytest.raises(hs.HawkesError, match='encoding="cp932"'):
        hs.load_model(path)
    assert hs.load_model(path, encoding="cp932").names == (name,)


def test_mpmath_works_with_gmpy2_and_leaves_the_precision_of_other_threads_alone():
    assert mpmath.libmp.BACKEND == "gmpy"
    f = hs.count_cumulant(hs.Hawkes.symbolic(), 2).lambdify("mpmath")
    assert f(mpmath.mpf(5), mpmath.mpf(0.5), 1, 1) == pytest.approx(28 + 12 * math.exp(-2.5))
    seen = set()
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        work = pool.submit(lambda: [f(k / 7, 0.5, 1, 1) for k in range(1, 200)])
        while not work.done():
            seen.add(mpmath.mp.prec)
    assert seen <= {53}


def test_the_memory_limit_follows_the_process_the_container_and_the_environment(monkeypatch, tmp_path):
    (tmp_path / "limit").write_text("3000000000\n")
    monkeypatch.setattr(memory, "_CGROUP_FILES", [tmp_path / "none", tmp_path / "limit"])
    assert memory.memory_limit() == 1.5e9
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10**9, -1))
    assert memory.memory_limit() == 5e8
    monkeypatch.setenv("HAWKES_SYM_MEMORY_GB", "0.001")
    with pytest.raises(hs.TooLargeError, match="HAWKES_SYM_MEMORY_GB"):
        hs.simulate(one(exponential(0.5, 1)), 1e5)


def test_names_need_no_command_that_browsers_lack():
    model = hs.Hawkes.exponential(1, branching=[[0, "größe"], [0.5, 0]], beta=1, names=["αβ-é", "買い"])
    f = hs.integrated_cumulant(model, types=model.names)
    assert "ensuremath" not in f.latex()
    assert all(part in f._repr_latex_() for part in (r"\acute{\mathrm{e}}", "買い", "ß", r"\alpha"))


def command(*words, **options):
    return subprocess.run([sys.executable, "-m", "hawkes_sym", *words], text=True, stderr=subprocess.PIPE, **options)


def test_json_has_no_infinity_and_a_device_can_be_the_output(tmp_path):
    words = [
        "counts",
        "1",
        "--start",
        "empty",
        "--set",
        "mu=1",
        "alpha=9",
        "beta=1",
        "--at",
        "1000",
        "--format",
        "json",
        "-o",
        "/dev/stdout",
    ]
    with (tmp_path / "out").open("w") as file:
        assert command(*words, stdout=file).returncode == 0
    assert json.loads((tmp_path / "out").read_text()) == {"quantity": "counts", "value": None}


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_under_standard_output_is_one_line():
    with open("/dev/full", "w") as full:
        run = command("trees", "3", stdout=full)
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert "No space" in run.stderr
