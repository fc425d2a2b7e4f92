import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp

import hawkes_sym as hs
from tests.reference import evaluate, model

ONE = hs.Hawkes.symbolic()
alpha, beta, mu = ONE.parameters
PRICE = hs.Hawkes.exponential([1, "1/2"], alpha=[["a", "b"], ["b", "a"]], beta=1, names=["up", "down"])


def test_order_2_is_written_as_a_person_would():
    f = hs.cumulant_density(ONE, 2)
    t1, t2 = f.variables
    decay = sp.exp(sp.Mul(-1, beta - alpha, t2 - t1))
    assert f.expr == sp.Mul(sp.S.Half, mu, alpha, beta, 2 * beta - alpha, (beta - alpha) ** -2, decay)
    assert f.domain == (t1 <= t2)


@pytest.mark.parametrize("order", range(2, 8))
def test_a_density_of_one_type_has_a_catalan_number_of_terms(order):
    f = hs.cumulant_density(ONE, order)
    assert len(sp.Add.make_args(f.expr)) == sp.catalan(order - 1)
    assert "alpha - beta" not in str(f) + str(f.expr)


@pytest.mark.parametrize(
    "f",
    [
        hs.cumulant_density(ONE, 4),
        hs.count_moment(ONE, 3, windows="nested"),
        hs.count_cumulant(PRICE, 3),
        hs.polyspectrum(ONE, 3),
        hs.cumulant_density(hs.Hawkes.symbolic(2), 2),
    ],
    ids=range(5),
)
def test_expressions_built_by_shortcut_are_canonical(f):
    def rebuilt(expr):
        return expr.func(*map(rebuilt, expr.args)) if expr.args else expr

    assert rebuilt(f.expr) == f.expr


def test_full_expr_holds_in_every_order_and_has_the_dirac_terms():
    f = hs.cumulant_density(model("resonant modes"), types=(0, 1, 0))
    t1, _, t3 = f.variables
    for times in ([0, 1, 2], [2, 0, 1], [1, 2, 0], [1, 1, 2], [0, 1, 1]):
        regular = f.full_expr.replace(sp.DiracDelta, lambda x: 0)
        assert float(evaluate(regular, f.variables, times)) == pytest.approx(f(*times))
    lower = hs.cumulant_density(model("resonant modes"), types=(0, 1))
    assert f.full_expr.atoms(sp.DiracDelta) == {sp.DiracDelta(t3 - t1)}
    assert float(evaluate(f.full_expr.coeff(sp.DiracDelta(t3 - t1)), f.variables, [1, 0])) == pytest.approx(lower(1, 0))
    nested = hs.count_cumulant(PRICE, types=(0, 1), windows="nested").subs(a=0.1, b=0.3)
    assert float(evaluate(nested.full_expr, nested.variables, [2, 1])) == pytest.approx(nested(2, 1))


@pytest.mark.parametrize("method", ["auto", "grid"])
def test_at_a_tie_the_earlier_argument_is_the_earlier_time(method):
    chain = hs.Hawkes.exponential([1, 0], alpha=[[0, 0], [3, 0]], beta=1)
    assert hs.cumulant_density(chain, types=(0, 1), method=method)(2, 2) == pytest.approx(3)
    assert hs.cumulant_density(chain, types=(1, 0), method=method)(2, 2) == 0


def test_fixing_times_out_of_order_gives_the_right_expr():
    f = hs.cumulant_density(model("resonant modes"), types=(0, 1, 1))
    fixed = f.subs(t1=2, t2=0, t3=1)
    assert fixed.domain == sp.true
    assert float(fixed.expr) == pytest.approx(f(2, 0, 1)) == float(fixed)
    lag = f.subs(t1=0, t2="tau", t3="2*tau")
    assert list(map(str, lag.variables)) == ["tau"]
    assert lag([-1, 1]) == pytest.approx([f(0, -1, -2), f(0, 1, 2)])


def test_subs_and_keywords_match_by_name():
    f = hs.count_cumulant(ONE, 2)
    g = f.subs({sp.Symbol("alpha"): sp.Symbol("n") * sp.Symbol("beta")})
    assert list(map(str, g.parameters)) == ["beta", "mu", "n"]
    assert g(5, n=0.25, beta=2, mu=1) == pytest.approx(f(5, 0.5, 2, 1))
    assert f.subs(alpha="beta", beta="alpha")(5, 2, 0.5, 1) == pytest.approx(f(T=5, alpha=0.5, beta=2, mu=1))
    for call in (lambda: f.subs(gamma=1), lambda: f.diff("gamma"), lambda: f(1, 1, 2, gamma=1)):
        with pytest.raises(hs.HawkesError, match="'gamma' is not"):
            call()


def differences(f, digits):
    """Derivatives of `f.expr` by finite differences in high precision."""
    symbols = f.variables + f.parameters
    function = sp.lambdify(symbols, f.expr.doit(), "mpmath", docstring_limit=0)

    def derivative(steps, point):
        orders = [list(map(str, steps)).count(symbol.name) for symbol in symbols]
        with mpmath.workdps(digits):
            return complex(mpmath.diff(function, [mpmath.mpmathify(sp.Rational(x)) for x in point], orders))

    return derivative


@pytest.fixture(scope="module")
def general_counts():
    """A formula with two symbolic modes, and its derivatives by finite differences."""
    f = hs.count_cumulant(PRICE, types=(0, 1, 1), start="empty")
    return f, differences(f, digits=600)


@pytest.mark.parametrize("steps", [(), ("a",), ("b", "a"), ("T", "b")])
@pytest.mark.parametrize("values", [{"a": "2/5", "b": "1/5"}, {"a": "2/5", "b": 0}, {"a": "3/4", "b": "1/4"}])
def test_resonant_repeated_and_critical_modes_are_limits_of_the_general_formula(steps, values, general_counts):
    f, derivative = general_counts
    nudged = [2, *(sp.Rational(x) + sp.Rational(k, 10**40) for k, x in enumerate(values.values(), 1))]
    expected = derivative(steps, nudged).real
    f = f.diff(*steps) if steps else f
    special = f.subs(values)
    assert float(evaluate(special.expr, special.variables, [2])) == pytest.approx(expected, rel=1e-12, abs=1e-30)
    assert f(2, **{k: float(sp.Rational(x)) for k, x in values.items()}) == pytest.approx(
        expected, rel=1e-10, abs=1e-30
    )


def test_the_critical_limit_is_a_polynomial():
    f = hs.count_cumulant(ONE, 1, start="empty")
    (T,) = f.variables
    assert f.subs(alpha=beta).expr == mu * T + mu * beta * T**2 / 2
    assert f.diff("alpha").subs(alpha=beta).expr == mu * T**2 / 2 + mu * beta * T**3 / 6


@pytest.mark.parametrize(
    "quantity",
    [hs.cumulant_density, hs.count_cumulant, hs.count_moment, hs.polyspectrum, hs.integrated_cumulant],
)
@pytest.mark.parametrize(
    "hawkes",
    [hs.Hawkes.exponential("m", branching="n", beta="1/tau"), hs.Hawkes("m", hs.Erlang("n", 2, "1/tau"))],
    ids=["exponential", "erlang"],
)
def test_diff_is_the_derivative_of_expr(quantity, hawkes):
    f = quantity(hawkes, types=({0: "w"}, 0))
    symbols = f.variables + f.parameters
    point = [*(0.5, 1.25)[: len(f.variables)], 2, 0.25, 1.5, 3]
    derivative = differences(f, digits=50)
    for steps in [*((symbol,) for symbol in symbols), symbols[-3:-1], (symbols[0], symbols[-3], symbols[-3])]:
        expected = derivative(steps, point)
        g = f.diff(*steps)
        assert g(*point) == pytest.approx(expected, rel=1e-10, abs=1e-25)
        assert complex(evaluate(g.expr, symbols, point)) == pytest.approx(expected, rel=1e-12, abs=1e-25)


@pytest.mark.parametrize(
    ("hawkes", "types"),
    [
        (hs.Hawkes.symbolic(2), (0, 1, 1, 0)),
        (hs.Hawkes.symbolic(3), (0, 2)),
        (hs.Hawkes.exponential(1, alpha=[[0, 0, "a"], ["b", 0, 0], [0, "c", 0]], beta=1), (0, 2, 1)),
        (
            hs.Hawkes.exponential(["a", 1, "b"], alpha=[[0, 0, "1/3"], ["2/3", 0, 0], [0, "5/7", 0]], beta=1),
            (0, 2, 1),
        ),
        (hs.Hawkes(1, "a*exp(-t)*(1 + cos(w*t))"), (0, 0)),
    ],
    ids=range(5),
)
def test_symbolic_irrational_modes_are_named_and_evaluate_once_they_are_numbers(hawkes, types):
    f = hs.cumulant_density(hawkes, types=types)
    assert "where" in str(f)
    assert "kappa_2" in str(f)
    assert f.expr.free_symbols == {*f.variables, *f.parameters}
    values = {p: 2 if p.name == "beta" else sp.Rational(k + 2, 31) for k, p in enumerate(f.parameters)}
    times = dict(zip(f.variables, range(4)))
    with mpmath.workdps(30):
        expected = hs.cumulant_density(hawkes.subs(values), types=types).lambdify("mpmath")(*times.values())
        assert abs(mpmath.mpf(f.expr.subs(values | times).evalf(30)) / expected - 1) < 1e-25
    assert f(*times.values(), *map(float, values.values())) == pytest.approx(float(expected), rel=1e-10)


def test_numeric_irrational_modes_evaluate_to_any_precision_and_survive_pickle_and_lambdify():
    f = hs.cumulant_density(model("ring, complex modes"), types=(0, 2))
    with mpmath.workdps(310):
        value = mpmath.mpf(evaluate(pickle.loads(pickle.dumps(f.expr)), f.variables, [0, 1], 310))
        assert abs(value / f.lambdify("mpmath")(0, 1) - 1) < mpmath.mpf(10) ** -300
    assert sp.lambdify(f.variables, f.expr)(0, 1) == pytest.approx(float(value))


@pytest.mark.parametrize("dim", [3, 4, 5, 6])
def test_modes_of_a_random_network_are_separated(dim):
    hawkes = hs.Hawkes.exponential(1, alpha=np.random.default_rng(0).random((dim, dim)) / 8, beta=1)
    f, grid = (hs.cumulant_density(hawkes, types=(0, 1), method=method) for method in ("auto", "grid"))
    assert float(evaluate(f.expr, f.variables, [0, 1])) == pytest.approx(grid(0, 1), rel=1e-6)


def test_a_folded_expression_lambdifies_and_unfolds():
    f = hs.cumulant_density(hs.Hawkes.exponential(1, alpha=[[0.1, "a"], [0.3, 0]], beta=1), types=(0, 1, 1))
    point = [0, 1, 2, 0.2]
    assert f.expr.doit() != f.expr
    for expr in (pickle.loads(pickle.dumps(f.expr)), f.expr.doit()):
        assert sp.lambdify(f.variables + f.parameters, expr, docstring_limit=0)(*point) == pytest.approx(f(*point))


def test_the_bartlett_spectrum_is_real():
    for kernel in (
        hs.Exponential("a", "b"),
        hs.Erlang("n", 3, "b"),
        hs.Exponential(1, 3) + hs.Exponential(1, 4),
    ):
        assert not hs.polyspectrum(hs.Hawkes(1, kernel), 2).expr.has(sp.I)


@pytest.mark.parametrize(
    "f",
    [
        hs.cumulant_density(ONE, 14),
        hs.count_cumulant(ONE, 60),
        hs.count_cumulant(ONE, 12, windows="nested"),
        hs.cumulant_density(hs.Hawkes.symbolic(8), 2),
        hs.integrated_cumulant(hs.Hawkes.symbolic(30), 2),
        hs.polyspectrum(ONE, 12),
        hs.cumulant_density(ONE, 5, max_terms=10),
        hs.count_cumulant(hs.Hawkes.symbolic(2), 5, windows="nested", start="empty"),
        hs.count_moment(hs.Hawkes(1, hs.Erlang(0.5, 10, 1)), 3, windows=[(0, 2), (0, 2), (1, 3)], start="empty"),
    ],
    ids=range(9),
)
def test_a_closed_form_past_the_limit_is_refused_with_both_remedies(f):
    with pytest.raises(hs.TooLargeError, match=r"max_terms.*numerically"):
        f.expr  # noqa: B018
    assert "not written out" in repr(f)


def test_formulas_too_large_to_write_still_evaluate():
    assert hs.cumulant_density(ONE, 14)(*np.arange(14.0), 0.5, 1, 1) > 0
    f = hs.integrated_cumulant(hs.Hawkes.symbolic(8), 2)
    assert f(*[1 / 16] * 64, 1, *[1] * 8) == pytest.approx(64)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"windows": [(0, 1), (2, 1)]}, "reversed"),
        ({"windows": [(0, np.inf), (0, np.inf)]}, "not finite"),
        ({"windows": [(0, 1), (-np.inf, 0)]}, "infinite"),
        ({"windows": [(0, 1), (-1, 1)], "start": "empty"}, "before 0"),
        ({"windows": [(0, 1)]}, "1 windows for 2"),
        ({"windows": [("a", "b"), ("b", "a")]}, "no order of the times a, b"),
        ({"windows": [(0, "beta")] * 2}, "rename"),
        ({"windows": "nest"}, "nested"),
        ({"start": "cold"}, "empty"),
    ],
)
def test_bad_windows_name_their_cause(options, cause):
    with pytest.raises(hs.HawkesError, match=cause):
        hs.count_cumulant(ONE, 2, **options)


def test_windows_become_variables_and_an_empty_one_gives_zero():
    T, lag = sp.symbols("T lag")
    f = hs.count_cumulant(model("resonant modes"), types=(0, 1), windows=[(0, T), (T + lag, 2 * T + lag)])
    assert f.variables == (T, lag)
    assert f(2.5, 1) == pytest.approx(1.695638509182228617615808, rel=1e-12)
    assert f(0, 1) == 0
    assert f.subs(T=0).expr == hs.count_moment(ONE, 2, windows=[(0, 1), (3, 3)]).expr == 0
    with pytest.raises(hs.HawkesError, match="positive variables"):
        f(2.5, -1)


def test_long_formulas_that_differ_are_unequal():
    first, second = (hs.cumulant_density(hs.Hawkes.symbolic(2).subs(mu_0=x), 3).expr for x in ("exp(-x)", "exp(-2*x)"))
    assert first != second
    values = {
        s: sp.Rational(k + 1, 9 if s.name != "beta" else 1) for k, s in enumerate(sorted(first.free_symbols, key=str))
    }
    assert abs(first.xreplace(values).evalf() - second.xreplace(values).evalf()) > 1e-5
