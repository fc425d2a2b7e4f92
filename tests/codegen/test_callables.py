import inspect
import multiprocessing
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkes_sym as hs
from tests.reference import model

ONE = hs.Hawkes.symbolic()
PRICE = hs.Hawkes.exponential([1, 2], alpha=[["a", "b"], ["b", "a"]], beta="beta")
FORMULAS = {
    "counts 6": hs.count_cumulant(ONE, 6, start="empty"),
    "stationary counts": hs.count_cumulant(ONE, 4),
    "moment": hs.count_moment(ONE, 3, start="empty"),
    "gradient": hs.count_cumulant(ONE, 3, start="empty").diff("beta"),
    "hessian": hs.count_cumulant(ONE, 3).diff("alpha", "beta"),
    "nested": hs.count_cumulant(ONE, 3, windows="nested", start="empty"),
    "density": hs.cumulant_density(ONE, 5),
    "spectrum": hs.polyspectrum(ONE, 3),
    "two types": hs.cumulant_density(PRICE, types=(0, 1, 1)),
    "two-type counts": hs.count_cumulant(PRICE, types=(0, 1, 1)),
}


def log_uniform(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


@cache
def functions(name):
    """Ours, and SymPy's own reading of the closed form, which shares nothing with our code generator."""
    f = FORMULAS[name]
    backends = ("numpy", "numba") if name in ("counts 6", "two types") else ("numpy",)
    return [f.lambdify(backend) for backend in backends], sp.lambdify(f.variables + f.parameters, f.expr, "mpmath")


@pytest.mark.parametrize("name", FORMULAS)
@settings(max_examples=40)
@given(
    branching=log_uniform(-12, -0.01) | log_uniform(-12, -0.01).map(lambda x: 1 - x),
    beta=log_uniform(-6, 6),
    mu=log_uniform(-6, 6),
    share=log_uniform(-12, -0.01),
    gaps=st.lists(log_uniform(-8, 3), min_size=5, max_size=5),
)
def test_callables_keep_ten_digits_over_wide_ranges(name, branching, beta, mu, share, gaps):
    ours, plain = functions(name)
    f, alpha = FORMULAS[name], branching * beta
    parameters = [alpha * (1 - share), alpha * share, beta] if name.startswith("two") else [alpha, beta, mu]
    point = (np.cumsum(gaps[: len(f.variables)]) / beta).tolist()
    with mpmath.workdps(500):
        expected = complex(plain(*map(mpmath.mpf, point + parameters)))
    close = pytest.approx(expected, rel=1e-10, abs=1e-307)
    for function in ours:
        assert function(*point, *parameters) == close
        assert function(*([x] * 10 for x in point), *parameters)[3] == close
        assert function(*point, *([x] * 2 for x in parameters))[1] == close


@pytest.mark.parametrize("order", [1, 2, 3, 5, 8])
@pytest.mark.parametrize("alpha", [1e-7, 0.3, 0.999, 1.0, 1.001, 3.0])
def test_one_type_counts_are_accurate_across_every_change_of_method(order, alpha):
    f, precise = _single_window(order)
    windows = np.concatenate([np.geomspace(1e-9, 0.1, 8), np.linspace(0.1, 8, 60)]) / (abs(1 - alpha) or 1)
    np.testing.assert_allclose(f(windows, alpha, 1, 1), precise(windows, alpha, 1, 1).astype(float), rtol=2e-11)


@cache
def _single_window(order):
    f = hs.count_cumulant(ONE, order, start="empty")
    return f.lambdify(), f.lambdify("mpmath")


def test_exactly_resonant_repeated_and_absent_modes_need_no_special_formula():
    f = hs.cumulant_density(hs.Hawkes.symbolic(2), types=(0, 1, 1))
    for matrix in ([0.25, 0.25, 0.25, 0.25], [0.25, 0, 0.5, 0.25], [0.5, 0.125, 0.125, 0.5], [0, 0, 0, 0]):
        numeric = hs.Hawkes.exponential([1, 2], alpha=np.reshape(matrix, (2, 2)), beta=0.875)
        expected = hs.cumulant_density(numeric, types=(0, 1, 1))(0, 2, 1)
        assert f(0, 2, 1, *matrix, 0.875, 1, 2) == pytest.approx(expected, rel=1e-10, abs=0)


def test_two_factors_that_both_round_to_zero_are_not_taken_for_zero():
    f = hs.integrated_cumulant(hs.Hawkes("(a + b - c)^2", 0), 1)
    assert f(0.1, 0.2, 0.1 + 0.2) == pytest.approx(2.0**-110, rel=1e-10, abs=0)


def test_huge_lags_and_windows_underflow_and_overflow_quietly():
    density, counts = hs.cumulant_density(ONE, 2), hs.count_cumulant(ONE, 2, start="empty")
    np.testing.assert_allclose(
        density(0, [-1400, 1400, 1e300], 0.5, 1, 1), 1.5 * np.exp([-700, -700, -np.inf]), rtol=1e-10
    )
    assert density(0, 1500, 0.5, 1, 1e100) == pytest.approx(1.5 * np.exp(100 * np.log(10) - 750), rel=1e-10, abs=0)
    assert counts([0, 1e200], 0.5, 1, 1).tolist() == pytest.approx([0, 8e200])
    assert counts(1e4, 2, 1, 1) == np.inf


@pytest.mark.parametrize("backend", ["numpy", "numba", "mpmath"])
def test_arguments_broadcast_and_may_be_lists_integers_or_columns(backend):
    f = hs.count_cumulant(ONE, 1).lambdify(backend)
    assert np.asarray(f([[1], [2]], 1, pd.Series([2, 3], index=[7, 5]), 1), float).ravel() == pytest.approx(
        [2, 1.5, 4, 3]
    )
    assert float(f(10**30, 1, 2, np.float32(1))) == pytest.approx(2e30)
    assert f(np.arange(6).reshape(2, 3).T, 1, 2, 1).shape == (3, 2)
    assert f([], 1, 2, 1).shape == (0,)


def test_a_constant_takes_the_shape_of_its_input():
    assert hs.cumulant_density(model("one type"), 1)([0, 1, 2]).tolist() == [2, 2, 2]


def test_times_in_any_order_pick_the_right_closed_form():
    f, times = (
        hs.cumulant_density(model("resonant modes"), types=(0, 1, 1)),
        np.random.default_rng(0).random((3, 30)),
    )
    assert f(*times) == pytest.approx(
        [
            hs.cumulant_density(model("resonant modes"), types=[(0, 1, 1)[k] for k in np.argsort(t)])(*np.sort(t))
            for t in times.T
        ]
    )


def test_a_callable_has_a_signature_a_docstring_and_source():
    f = hs.count_cumulant(hs.Hawkes.exponential("lambda", alpha="α", beta="e"), 1).lambdify()
    assert str(inspect.signature(f)) == "(T, e, lambda_, α)"
    assert "cumulant of counts" in f.__doc__
    assert inspect.getsource(f) == f.source
    assert f.source.startswith("def count_cumulant(T, e, lambda_, alpha)")
    assert f(1, e=2, lambda_=3, α=1) == f(1, **{"e": 2, "lambda": 3, "α": 1}) == pytest.approx(6)


def test_callables_cross_a_process_pool():
    functions = [
        hs.count_cumulant(model("erlang"), 2),
        *(FORMULAS["moment"].subs(alpha=1, beta=2, mu=1).lambdify(b) for b in ("numpy", "mpmath")),
    ]
    functions.append(hs.count_cumulant(hs.Hawkes(1, hs.Tabulated([0, 1], [1, 0])), 2).lambdify())
    expected = [f(1.5) for f in functions]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert [pool.submit(f, 1.5).result() for f in functions] == expected


@pytest.mark.parametrize("backend", ["numpy", "mpmath"])
@pytest.mark.parametrize(
    "f",
    [
        hs.count_cumulant(ONE, 2),
        hs.polyspectrum(ONE, 2),
        hs.count_cumulant(hs.Hawkes("c", hs.Erlang("a/b", 3, 1)), 2),
        hs.polyspectrum(hs.Hawkes("c", hs.PowerLaw("a/b", 1, 2)), 2),
    ],
    ids=range(4),
)
def test_unstable_parameters_raise_or_give_nan_on_request(f, backend):
    for alpha in (1, 1.5, [0.5, 1.5]):
        with pytest.raises(hs.UnstableModelError):
            f.lambdify(backend)(1, alpha, 1, 1)
    quiet = f.lambdify(backend, on_invalid="nan")
    values = np.asarray(quiet(1, [0.5, 1, 1.5, np.nan, 0.5], 1, [1, 1, 1, 1, -1]), float)
    assert np.isnan(values).tolist() == [False, True, True, True, True]
    assert np.isnan(float(quiet(1, 1.5, 1, 1)))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((1, 0.5, 1), "no value for mu"),
        ((1, 0.5, 1, 1, 1), "5 arguments"),
        ((-1, 0.5, 1, 1), "reversed"),
        ((1, 0.5, 1, -1), "negative"),
        ((1, 0.5, np.nan, 1), "NaN"),
        ((np.inf, 0.5, 1, 1), "infinite"),
        (("x", 0.5, 1, 1), "not a real number"),
        (([1, 2], [0.1, 0.2, 0.3], 1, 1), "broadcast"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(hs.HawkesError, match=cause):
        FORMULAS["stationary counts"](*arguments)


def test_a_missing_time_gives_a_missing_value():
    for f in (
        hs.cumulant_density(model("one type"), 2),
        hs.cumulant_density(model("inhibition"), types=(0, 1)),
    ):
        assert np.isnan(f([np.nan, 0, 0], [0, np.nan, 1])).tolist() == [True, True, False]
        assert np.isnan(f(np.nan, 0))


def test_memory_does_not_grow_with_the_number_of_points():
    f, extra = FORMULAS["stationary counts"].lambdify(), []
    for count in (50_000, 50_000, 1_000_000):
        windows = np.arange(1, count + 1)
        tracemalloc.start()
        result = f(windows, 0.5, 1, 1)
        extra.append(tracemalloc.get_traced_memory()[1] - result.nbytes)
        tracemalloc.stop()
    assert extra[2] < 1.5 * extra[1]


@pytest.mark.parametrize("backend", ["numba", "jax"])
def test_a_missing_extra_gives_the_install_command(backend, monkeypatch):
    monkeypatch.setitem(sys.modules, backend, None)
    with pytest.raises(ImportError, match=rf"pip install .hawkes_sym\[{backend}\]"):
        FORMULAS["density"].lambdify(backend)
