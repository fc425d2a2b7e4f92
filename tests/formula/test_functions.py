"""Absolute values, logarithms, exponentials and complex parts of formulas; and the labels that they keep."""

import pickle

import numpy as np
import pytest
import sympy as sp

import hawkes_sym as hs
from tests.exported import run_exported

RATIO = hs.Hawkes.exponential("mu", branching="n", beta="beta")
FANO = hs.count_cumulant(RATIO, 2) / hs.count_cumulant(RATIO, 1)
FUNCTIONS = {
    "abs": abs,
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "real": np.real,
    "imag": np.imag,
    "conjugate": np.conjugate,
    "log of the modulus": lambda x: np.log(abs(x) ** 2),
}
CROSS = hs.polyspectrum(hs.Hawkes.exponential([1, 2], alpha=[[0.25, "a"], [0.5, 0]], beta=2), types=(0, 1))
SUBJECTS = {
    "real": hs.count_cumulant(hs.Hawkes.exponential(1, alpha="a", beta=2), 2),
    "complex": CROSS,
    "numeric": hs.polyspectrum(hs.Hawkes([1, 2], [[0, hs.PowerLaw("a", 1, 2.5)], [0, 0]]), types=(0, 1)),
}


@pytest.mark.parametrize("subject", SUBJECTS)
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_of_a_formula_is_that_of_its_values(name, subject):
    function, f = FUNCTIONS[name], SUBJECTS[subject]
    result = pickle.loads(pickle.dumps(function(f)))
    assert result(0.75, a=0.5) == pytest.approx(function(f(0.75, a=0.5)), rel=1e-9, abs=1e-300)
    slope = np.diff(function(f(0.75, a=np.array([0.5 - 1e-4, 0.5 + 1e-4]))))[0] / 2e-4
    assert result.diff("a")(0.75, a=0.5) == pytest.approx(slope, rel=1e-6, abs=1e-300)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_written_forms_of_a_complex_function_have_its_value(name, tmp_path):
    result = FUNCTIONS[name](CROSS)
    expected = pytest.approx(FUNCTIONS[name](CROSS(0.75, a=0.5)), rel=1e-8)
    assert complex(result.expr.subs(dict(zip(result.variables + result.parameters, (0.75, 0.5))))) == expected
    assert run_exported("python", result, [[0.75, 0.5]], tmp_path)[0] == expected
    assert run_exported("python", result, [[0.75, 0.5]], tmp_path, plain=True)[0] == expected


def test_limits_see_the_parts_of_a_complex_formula():
    at_zero = CROSS(0, a=0.5).real
    assert abs(CROSS).limit("omega1", 0)(a=0.5) == pytest.approx(at_zero)
    assert (CROSS.imag / "omega1").limit("omega1", 0)(a=0.5) == pytest.approx(CROSS(1e-6, a=0.5).imag / 1e-6)


def test_an_absolute_value_follows_the_sign_that_a_call_meets():
    excess = abs(FANO - 2)
    assert excess([0.1, 100], mu=1, n=0.5, beta=1) == pytest.approx(abs(FANO([0.1, 100], mu=1, n=0.5, beta=1) - 2))
    assert excess.diff("T", 2)(0.1, mu=1, n=0.5, beta=1) == pytest.approx(-FANO.diff("T", 2)(0.1, mu=1, n=0.5, beta=1))


def test_numbers_of_numpy_and_sympy_still_combine_with_a_formula():
    for product in (np.float64(0.1) * FANO, sp.Rational(1, 10) * FANO, np.multiply(FANO, 0.1)):
        assert product.expr == (FANO / 10).expr
    with pytest.raises(TypeError, match="call it first"):
        np.sin(FANO)
    with pytest.raises(TypeError):
        np.ones(2) * FANO


@pytest.mark.parametrize("function", [sp.sqrt, sp.log, sp.exp, sp.Abs, sp.simplify, sp.sympify])
def test_sympy_says_what_to_write_instead(function):
    with pytest.raises(hs.HawkesError, match=r"f\*\*0.5.*f\.expr"):
        function(FANO)


def test_sympy_still_takes_a_formula_without_symbols_as_a_number():
    assert sp.N(hs.integrated_cumulant(hs.Hawkes(2, 0), 1)) == pytest.approx(2)


@pytest.mark.parametrize(
    ("step", "left"),
    [
        (lambda f: f.diff("n").diff("T"), "d/dn d/dT F(T)"),
        (lambda f: f.limit("T", sp.oo).subs(n=0.5), "lim(T -> oo) F(T)"),
        (lambda f: f.series("T", 0, 2), "F(T)"),
        (lambda f: (f - "c").subs(c=1), "F(T) - 1"),
        (lambda f: f.log(), "log(F(T))"),
    ],
)
def test_a_label_survives(step, left):
    result = step(FANO.labelled("F(T)"))
    assert str(result).startswith(f"{left} = ")
    assert f"{left} = " in result.code("c")
    assert f"Computes {left}" in result.code("r", plain=True)


def test_a_derivative_is_headed_as_one_and_not_by_the_quotient_rule():
    assert str(FANO.diff("n")).startswith("d/dn (cum_2[N(T)]/cum_1[N(T)]) = ")
    assert r"\frac{\partial F(T)}{\partial n} &=" in FANO.labelled("F(T)").diff("n").latex()


def test_a_series_shows_its_remainder_while_that_is_known():
    series = FANO.series("T", 0, 3)
    assert str(series).splitlines()[-2].endswith("+ O(T**3)")
    assert "O(T^{3})" in series.diff("n").latex()
    assert "+ O(1/T**2)" in str(FANO.series("T", sp.oo, 2))
    assert "+ o(1)" in str(FANO.series("T"))
    assert " ~ " in str(series.subs(T=0.1))
