"""Benchmarks of derivations, generated code, networks, numerical routes and simulation."""

import ctypes
import json
import os
import pickle
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import numpy_by_hand
import scipy.linalg
import scipy.sparse
import sympy as sp
import sympy_by_hand
from timing import best, case, cold, seconds

import hawkes_sym as hs

# Imports are timed on their own, by `start_up`.
symbolic = hs.Hawkes.symbolic


def stationary_6():
    return hs.count_cumulant(symbolic(), 6)


def empty(order, **options):
    return hs.count_cumulant(symbolic(), order, start="empty", **options)


cold("density_6", "density, one type, order 6", 0.5, lambda: hs.cumulant_density(symbolic(), 6).expr)
cold("density_10", "density, one type, order 10", 10, lambda: hs.cumulant_density(symbolic(), 10).expr)
cold("two_types_3", "density, two types, order 3", 10, lambda: hs.cumulant_density(symbolic(2), 3).expr)
cold("two_types_4", "density, two types, order 4", 120, lambda: hs.cumulant_density(symbolic(2), 4).expr)
cold("trees_8", "all 660,032 trees of order 8", 10, lambda: sum(1 for _ in hs.trees(8)))
cold("counts_12", "counts, order 12", 5, lambda: empty(12).expr)
cold("nested_5", "nested counts, order 5", 5, lambda: empty(5, windows="nested").expr)
cold("nested_6", "nested counts, order 6", 60, lambda: empty(6, windows="nested").expr)
cold("integrated_30", "integrated cumulant, order 30", 2, lambda: hs.integrated_cumulant(symbolic(), 30).expr)

_C_LOOP = """double count_cumulant(double, double, double, double);
void loop(long count, const double *T, double alpha, double beta, double mu, double *out)
{
    for (long k = 0; k < count; k++) out[k] = count_cumulant(T[k], alpha, beta, mu);
}
"""


def compiled_c(formula, folder):
    """The exported function for arrays, and the scalar one called in a loop from another file."""
    Path(folder, "k.c").write_text(formula.code("c"))
    Path(folder, "loop.c").write_text(_C_LOOP)
    command = ["gcc", "-std=c99", "-O2", "-shared", "-fPIC", "k.c", "loop.c", "-o", "k.so", "-lm"]
    subprocess.run(command, cwd=folder, check=True)
    library = ctypes.CDLL(str(Path(folder, "k.so")))

    def wrapped(loop):
        loop.argtypes = [ctypes.c_long, ctypes.c_void_p, *[ctypes.c_double] * 3, ctypes.c_void_p]

        def function(windows, *parameters):
            out = np.empty_like(windows)
            loop(len(windows), windows.ctypes.data, *parameters, out.ctypes.data)
            return out

        return function

    return wrapped(library.count_cumulant_many), wrapped(library.loop)


def in_fresh_processes(function, *arguments):
    """The rows that a function prints, each as the median of five processes."""
    program = f"import sys, {function.__module__} as own; own.{function.__name__}(*sys.argv[1:])"
    command = [sys.executable, "-c", program, *arguments]
    runs = [json.loads(subprocess.check_output(command, cwd=Path(__file__).parent)) for _ in range(5)]
    for rows in zip(*runs):
        (what, _, unit, target), figures = rows[0], [row[1] for row in rows]
        yield f"{what} (range {min(figures):.3g} to {max(figures):.3g})", np.median(figures), unit, target


@case
def counts_6():
    with tempfile.TemporaryDirectory() as folder:
        yield from in_fresh_processes(derivations, folder)
        yield from in_fresh_processes(million_windows, folder)


def derivations(folder):
    by_hand = []
    ours = seconds(lambda: empty(6).expr)
    theirs = seconds(lambda: by_hand.append(sympy_by_hand.count_cumulant(6)))
    Path(folder, "plain.pickle").write_bytes(pickle.dumps(by_hand[0]))
    rows = [("counts, order 6", ours, "s", None), ("the same with `sympy.integrate`", theirs, "s", None)]
    print(json.dumps([*rows, ("speed-up of the derivation", theirs / ours, "x", (">=", 800))]))


@case
def correlation_of_two_types():
    return in_fresh_processes(written_correlation)


def written_correlation():
    def count(*types):
        return hs.count_cumulant(symbolic(2), types=types)

    f = count(0, 1) / (count(0, 0) * count(1, 1)) ** 0.5
    steps = {"a symbolic two-type correlation: `expr`": lambda: f.expr, "then `print`": f.__str__}
    steps["then `code`"] = lambda: f.code("python")
    print(json.dumps([(what, seconds(work), "s", ("<=", 1)) for what, work in steps.items()]))


def million_windows(folder):
    """Prints the rows of one fresh process. The baseline and the targets take turns, to share the noise."""
    formula, windows = empty(6), np.random.default_rng(0).uniform(0.5, 5.5, 10**6)
    expr = pickle.loads(Path(folder, "plain.pickle").read_bytes())
    plain = sp.lambdify((sympy_by_hand.T, sympy_by_hand.alpha, sympy_by_hand.kappa), expr, cse=True)
    many, one_by_one = compiled_c(formula, folder)
    targets = {"NumPy": (formula.lambdify(), 15), "Numba": (formula.lambdify("numba"), 50), "C": (many, 50)}
    calls = {"plain": partial(plain, windows, 0.5, 0.5), "one by one": partial(one_by_one, windows, 0.5, 1, 1)}
    for name, (function, _) in targets.items():
        np.testing.assert_allclose(function(windows, 0.5, 1, 1), calls["plain"](), rtol=1e-7)
        calls |= {(name, alpha): partial(function, windows, alpha, 1, 1) for alpha in (0.5, 0.99)}
    times = dict(zip(calls, np.median([[seconds(call) for call in calls.values()] for _ in range(7)], axis=0)))
    rows = [("a million windows in random order, `sympy.lambdify`", 1e3 * times["plain"], "ms", None)]
    for name, (_, target) in targets.items():
        rows.append((f"{name}: speed-up", times["plain"] / times[name, 0.5], "x", (">=", target)))
        rows.append((f"{name}: time at alpha = 0.99 over 0.5", times[name, 0.99] / times[name, 0.5], "x", ("<=", 3)))
    print(
        json.dumps([*rows, ("C, one call for each window: speed-up", times["plain"] / times["one by one"], "x", None)])
    )


cold("limit_6", "limit of the order-6 count over T", 1, lambda: (stationary_6() / "T").limit("T", sp.oo).expr)
cold("series_6", "three terms of its series at T = 0", 1, lambda: stationary_6().series("T", 0, 4).expr)


@case
def scalar_call():
    alphas = np.linspace(0.1, 0.9, 5000).tolist()
    for start in ("stationary", "empty"):
        f = hs.count_cumulant(symbolic(), 3, start=start)
        each = best(lambda f=f: [f(2.0, alpha=alpha, beta=1.0, mu=1.0) for alpha in alphas], 5) / len(alphas)
        yield f"one call, order 3, new parameters, {start}", 1e6 * each, "us", ("<=", 30)


@case
def density_values():
    rng = np.random.default_rng(0)
    many = rng.uniform(0, 5, (10, 10_000))
    first = seconds(lambda: hs.cumulant_density(symbolic(), 10)(*many, 0.5, 1, 1))
    yield "order-10 density, 10,000 points, cold", first, "s", ("<=", 2)
    yield from in_fresh_processes(unsorted_density)
    f, times = hs.cumulant_density(symbolic(), 4), rng.uniform(0, 5, (4, 10**6))
    f(*times[:, :10], 0.5, 1, 1)  # so that compiling is not counted as working memory
    extra = []
    for count in (10**5, 10**6):
        tracemalloc.start()
        result = f(*times[:, :count], 0.5, 1, 1)
        extra.append(tracemalloc.get_traced_memory()[1] - result.nbytes)
        tracemalloc.stop()
    yield "working memory for a million points", extra[1] / 1e6, "MB", None
    yield "that memory over 100,000 points", extra[1] / extra[0], "x", ("<=", 1.1)


def unsorted_density():
    f, times = hs.cumulant_density(symbolic(), 4), np.random.default_rng(0).uniform(0, 5, (4, 10**6))
    plain, ordered = sp.lambdify(f.variables + f.parameters, f.expr), np.sort(times, axis=0)
    calls = [partial(f, *times, 0.5, 1, 1), partial(plain, *ordered, 0.5, 1, 1)]
    np.testing.assert_allclose(*(call() for call in calls), rtol=1e-10)
    ours, theirs = np.median([[seconds(call) for call in calls] for _ in range(9)], axis=0)
    rows = [("order-4 density, a million unsorted points", 1e3 * ours, "ms", None)]
    print(json.dumps([*rows, ("that time over `lambdify` on sorted points", ours / theirs, "x", ("<=", 1.3))]))


def tensor_beside_tick(threads, target):
    from tick.hawkes.inference.hawkes_cumulant_matching import HawkesTheoreticalCumulant

    rng = np.random.default_rng(0)
    matrix, baseline, results = rng.uniform(0, 1e-3, (1000, 1000)), rng.uniform(0.5, 1.5, 1000), {}

    def with_tick():
        cumulants = HawkesTheoreticalCumulant(1000)
        cumulants.baseline, cumulants.adjacency = baseline, matrix
        cumulants.compute_cumulants()
        results["tick"] = np.array(cumulants.skewness)

    def with_ours():
        results["ours"] = hs.cumulant_tensor(hs.Hawkes.exponential(baseline, branching=matrix, beta=1), "iij")

    # Taking turns exposes both to the same drift in the machine's speed.
    ours, theirs = np.min([(seconds(with_ours), seconds(with_tick)) for _ in range(9)], axis=0)
    yield f'"iij", 1,000 dense types, {threads}', ours, "s", None
    yield "speed-up over tick", theirs / ours, "x", target
    yield "largest relative difference from tick", abs(results["ours"] / results["tick"] - 1).max(), "", ("<=", 1e-10)


@case
def tensor_on_all_cores():
    return tensor_beside_tick("all cores", (">=", 8))


@case
def tensor_on_one_thread():
    return tensor_beside_tick("one thread", None)


@case
def sparse_network():
    times = []
    for dim in (10_000, 100_000):
        rng = np.random.default_rng(0)
        where = np.repeat(np.arange(dim), 20), rng.integers(dim, size=20 * dim)
        matrix = scipy.sparse.csr_array((rng.uniform(0, 0.07, 20 * dim), where), (dim, dim))
        times.append(
            best(
                lambda g=matrix: float(hs.integrated_cumulant(hs.Hawkes.exponential(1, branching=g, beta=1), 4)),
                2,
            )
        )
    yield "pooled order 4, 100,000 sparse types", times[1], "s", ("<=", 10)
    yield "that time over 10,000 types", times[1] / times[0], "x", ("<=", 15)


@case
def motif_expansion():
    matrix = (np.random.default_rng(0).random((1000, 1000)) < 0.1) * np.repeat([0.015, -0.075], [800, 200])
    warnings.simplefilter("ignore", hs.InhibitionWarning)

    def work():
        series = hs.motif_expansion(hs.Hawkes.exponential(1, branching=matrix, beta=1), 3, max_edges=12)
        return series.by_shape, series.remainder

    yield "motifs of order 3 to 12 edges, 1,000 neurons", seconds(work), "s", ("<=", 5)


@case
def power_law():
    times = np.random.default_rng(0).uniform(0, 20, (3, 1000))
    yield (
        "power-law density, order 3, 1,000 points",
        seconds(lambda: hs.cumulant_density(hs.Hawkes(1, hs.PowerLaw(0.5, 1, 1.5)), 3)(*times)),
        "s",
        ("<=", 1),
    )


@case
def network_density():
    rng = np.random.default_rng(0)
    matrix, times = rng.uniform(0, 0.01, (100, 100)), rng.uniform(0, 5, (3, 100))
    for what, beta in (("one decay", 1), ("10,000 decays", rng.uniform(0.5, 2, (100, 100)))):

        def work(beta=beta):
            return hs.cumulant_density(hs.Hawkes.exponential(1, branching=matrix, beta=beta), types=(0, 1, 2))(*times)

        yield f"100-type density, order 3, 100 points, {what}", seconds(work), "s", ("<=", 30 if np.ndim(beta) else 2)


@case
def simulation_beside_tick():
    from tick.hawkes import SimuHawkesExpKernels

    # With 100 types tick would take a quarter of an hour, so its speed comes from a hundredth of the run.
    for dim, target, share in ((1, 0.5, 1), (100, 1, 0.01)):
        matrix, baseline, end = np.full((dim, dim), 0.5 / dim), np.ones(dim), 2.5e6 / dim
        ours = seconds(lambda g=matrix, t=end: hs.simulate(hs.Hawkes.exponential(1, branching=g, beta=1), t, seed=0))
        theirs = (
            seconds(SimuHawkesExpKernels(matrix, 1.0, baseline, end_time=share * end, seed=1, verbose=False).simulate)
            / share
        )
        yield f"5 million events, d = {dim}", ours, "s", None
        yield f"speed over tick, d = {dim}", theirs / ours, "x", (">=", target)


@case
def start_up():
    def run(*arguments):
        return best(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), 5)

    yield "`hawkes-sym --help`", run("-m", "hawkes_sym", "--help"), "s", ("<=", 0.3)
    yield "start Python and import everything", run("-c", "from hawkes_sym import *"), "s", None


def float_model(dim, rng, decays=None):
    branching = rng.random((dim, dim))
    branching *= 0.8 / max(abs(np.linalg.eigvals(branching)))
    return rng.uniform(0.5, 1.5, dim), branching, rng.uniform(1, 10, (dim, dim)) if decays is None else decays


def fitted(baseline, branching, beta):
    return hs.Hawkes.exponential(baseline, branching=branching, beta=beta)


def median(work, cases):
    """Each run has new parameters, so that nothing is cached."""
    return np.median([seconds(lambda given=given: work(given)) for given in cases])


def seven_types():
    rng = np.random.default_rng(0)
    cases = [float_model(7, rng) for _ in range(9)]
    works = [
        lambda given: hs.count_cumulant(fitted(*given), types=(0, 1))(5),
        lambda given: numpy_by_hand.count_covariance(*given, 5),
    ]
    ours, theirs = np.median([[seconds(partial(work, given)) for work in works] for given in cases], axis=0)
    print(json.dumps([("a covariance of 7 types, over the time by hand", ours / theirs, "x", ("<=", 10))]))


@case
def fitted_networks():
    yield from in_fresh_processes(seven_types)
    rng = np.random.default_rng(0)
    for dim in (6, 7):
        cases = [float_model(dim, rng) for _ in range(5)]
        ours = median(lambda given: hs.count_cumulant(fitted(*given), types=(0, 1))(5), cases)
        theirs = median(lambda given: numpy_by_hand.count_covariance(*given, 5), cases)
        expected = numpy_by_hand.count_covariance(*cases[0], 5)[0, 1]
        np.testing.assert_allclose(hs.count_cumulant(fitted(*cases[0]), types=(0, 1))(5), expected, rtol=1e-10)
        yield f"{dim} types, a decay for each pair: a count covariance", ours, "s", ("<=", max(0.1, 20 * theirs))
        yield "the same by hand", theirs, "s", None
        third = median(lambda given: hs.count_cumulant(fitted(*given), types=(0, 1, 2))(5), cases)
        yield f"{dim} types: a count cumulant of order 3", third, "s", ("<=", 1)
    cases = [float_model(4, rng) for _ in range(5)]
    fourth = median(lambda given: hs.count_cumulant(fitted(*given), types=(0, 1, 2, 3))(5), cases)
    yield "4 types: order 4", fourth, "s", ("<=", 0.5)
    cases = [float_model(16, rng, 2.0) for _ in range(5)]
    ours = median(lambda given: hs.cumulant_tensor(fitted(*given), "ij", window=5), cases)
    expected = numpy_by_hand.count_covariance(*cases[0][:2], np.full((16, 16), 2.0), 5)
    np.testing.assert_allclose(hs.cumulant_tensor(fitted(*cases[0]), "ij", window=5), expected, rtol=1e-10)
    yield "all count covariances of 16 types", ours, "s", ("<=", 0.2)
    theirs = median(lambda given: numpy_by_hand.count_covariance(*given[:2], np.full((16, 16), 2.0), 5), cases)
    yield "the same by hand", theirs, "s", None


@case
def tables():
    rng, times = np.random.default_rng(0), np.arange(200) / 40
    cases = [np.append(0.5 * np.exp(-times[:-1]) * rng.uniform(0.7, 1.3, 199), 0) for _ in range(5)]

    def density(values, *at, times=times):
        return hs.cumulant_density(hs.Hawkes(1, hs.Tabulated(times, values)), len(at))(*at)

    def by_hand(values):
        rate = 1 / (1 - np.trapezoid(values, times))
        return numpy_by_hand.cumulant_density(
            lambda t: np.interp(t, times, values, 0, 0), rate, (0, 0.5, 1.2), 1 / 160, 30
        )

    np.testing.assert_allclose(density(cases[0], 0, 0.5, 1.2), by_hand(cases[0]), rtol=2e-6)
    ours, theirs = median(lambda values: density(values, 0, 0.5, 1.2), cases), median(by_hand, cases)
    yield "noisy table of 200 samples, order-3 density", 1e3 * ours, "ms", None
    yield "that time over the time by hand", ours / theirs, "x", ("<=", 10)
    yield (
        "the same between the samples",
        1e3 * median(lambda values: density(values, 0, 0.513, 1.2371), cases),
        "ms",
        None,
    )
    yield "the same, order 4", median(lambda values: density(values, 0, 0.513, 1.2371, 2.04), cases), "s", ("<=", 2)
    spent = {}
    for count, order in ((24_001, 2), (24_001, 3), (24_001, 4), (96_001, 4)):
        fine, at = np.linspace(0, 24, count), (0, 0.51337, 1.23719, 2.04051)[:order]
        spent[count] = seconds(lambda fine=fine, at=at: density(0.5 * np.exp(-fine), *at, times=fine))
        if count == 24_001:
            yield f"smooth table of 24,001 samples, order {order}", spent[count], "s", ("<=", 5)
    yield "time for four times the samples", spent[96_001] / spent[24_001], "x", ("<=", 6)


@case
def power_law_in_a_fit():
    f, windows = hs.count_cumulant(hs.Hawkes("mu", hs.PowerLaw("n", "c", "p")), 2), np.geomspace(0.02, 200, 5)
    cases = np.random.default_rng(0).uniform(0.95, 1.05, (9, 4)) * [0.02, 1, 0.7, 1.15]
    ours = median(lambda given: f(windows, *given), cases)
    yield "power-law variance, five windows, new parameters", 1e3 * ours, "ms", ("<=", 50)
    slope = f.diff("p")
    yield (
        "its derivative by the exponent, over that",
        median(lambda given: slope(windows, *given), cases) / ours,
        "x",
        ("<=", 5),
    )


@case
def generated_code():
    import jax

    f = hs.count_cumulant(symbolic(2), types=(0, 0, 1))
    point = (1.0, 0.1, 0.2, 0.3, 0.15, 1.0, 1.0, 1.0)
    first = seconds(lambda: jax.block_until_ready(jax.grad(f.lambdify("jax"), range(8))(*point)))
    yield "two types, order 3: the first `jax.grad`, by all 8 arguments", first, "s", ("<=", 15)
    for what, formula in (("types (0, 0, 1)", f), ("pooled", hs.count_cumulant(symbolic(2), 3))):
        command = ["gcc", "-O2", "-c", "-x", "c", "-o", os.devnull, "-"]
        compiling = seconds(
            lambda formula=formula, command=command: subprocess.run(
                command, input=formula.code("c"), text=True, check=True
            )
        )
        yield f"the same, {what}: exporting and compiling C", compiling, "s", ("<=", 10)


def neurons():
    """Privault and Thieullen's network."""
    warnings.simplefilter("ignore", hs.InhibitionWarning)
    weights = [[10, 0, 10, 10], [0, 10, 10, 10], [10, 10, 0, 10], [0, -8, -8, -10]]
    return hs.Hawkes.exponential(250, alpha=weights, beta=50)


def potentials(*neurons_):
    return hs.cumulant(neurons(), *(hs.ShotNoise("T", "exp(-100*t)", k) for k in neurons_), start="empty").expr


def marked_counts(order):
    return hs.count_cumulant(hs.Hawkes("mu", hs.Exponential("Y", "beta"), marks={"Y": None}), order).expr


def marked_pairs():
    laws = {"A": "exponential(0.5)", "B": "gamma(2, 0.2)", "C": [0, 0.6], "D": "uniform(0, 1)"}
    return hs.count_cumulant(
        hs.Hawkes.exponential([0.5, 0.6], alpha=[["A", "B"], ["C", "D"]], beta=[[2], [3]], marks=laws), types=(0, 1, 1)
    )(2.5)


cold("potential_4", "one membrane potential, order 4", 5, lambda: potentials(0, 0, 0, 0))
cold("potentials", "four membrane potentials, jointly", 15, lambda: potentials(0, 1, 2, 3))
cold("rate_10", "the rate, order 10", 2, lambda: hs.cumulant(symbolic(), hs.Rate("T"), order=10, start="empty").expr)
cold("marks_4", "counts with unspecified marks, order 4", 2, lambda: marked_counts(4))
cold("marks_6", "counts with unspecified marks, order 6", 20, lambda: marked_counts(6))
cold("marked_pairs", "two types, a mark for each pair, order 3, as a number", 1, marked_pairs)


@case
def forecasts():
    for what, kernel, count, limit in (
        ("exponential", hs.Exponential(0.5, 1), 10**6, 1),
        ("power law", hs.PowerLaw(0.5, 0.01, 1.2), 10**4, 5),
    ):
        spent = []
        for size in (count, 10 * count):
            times = np.random.default_rng(0).uniform(0, size / 2, size)

            def work(kernel=kernel, times=times, size=size):
                start = hs.History([times], size / 2)
                return [hs.count_cumulant(hs.Hawkes(1, kernel), order, start=start)(1) for order in (1, 2)]

            spent.append(seconds(work))
        yield f"forecast's mean and variance, {what}, {count:,} events", spent[0], "s", ("<=", limit)
        yield "time for ten times the events", spent[1] / spent[0], "x", ("<=", 15)
