from fractions import Fraction

import mpmath
import pytest

import hawkes_sym as hs
from tests.reference import MODELS, cases, evaluate, formula, model, name_of, relative_error


@pytest.mark.parametrize("case", cases("density", "integrated", "spectrum", "counts"), ids=name_of)
def test_callable_mpmath_and_expr_give_the_reference_value(case):
    hawkes = model(case["model"])
    f, arguments = formula(case, hawkes)
    assert relative_error(f(*map(float, arguments)), case) < 1e-10
    with mpmath.workdps(30):
        assert relative_error(f.lambdify("mpmath")(*arguments), case) < 1e-20
    if case["quantity"] == "density" and hawkes.dim > 1:
        f = hs.cumulant_density(hawkes, types=[kind for _, kind in sorted(zip(arguments, case["types"]))])
    value = evaluate(f.expr, f.variables, sorted(arguments) if case["quantity"] == "density" else arguments)
    assert relative_error(value, case) < 1e-20
    assert value.is_real or case["quantity"] == "spectrum"


def symbolic_twin(name):
    """The model with a symbol for each of its numbers, and those numbers."""
    baseline, kernel = MODELS[name]["baseline"], MODELS[name]["kernel"]
    numbers = {"beta": kernel[0][0][0][2]} | {f"mu_{i}": rate for i, rate in enumerate(baseline)}
    numbers |= {f"alpha_{i}{j}": terms[0][0] for i, row in enumerate(kernel) for j, terms in enumerate(row)}
    names = {"mu_0": "mu", "alpha_00": "alpha"} if len(baseline) == 1 else {}
    return hs.Hawkes.symbolic(len(baseline)), {names.get(key, key): Fraction(x) for key, x in numbers.items()}


@pytest.mark.parametrize("case", cases("hard"), ids=name_of)
def test_hard_cases_by_both_routes(case):
    f, arguments = formula(case, model(case["model"]))
    assert relative_error(f(*map(float, arguments)), case) < 1e-10
    twin, numbers = symbolic_twin(case["model"])
    g, _ = formula(case, twin)
    doubles = {name: float(x) for name, x in numbers.items()}
    with mpmath.workdps(30):
        precise = g.lambdify("mpmath")
        assert relative_error(precise(*arguments, **numbers), case) < 1e-20
        expected = float(precise(*map(float, arguments), **doubles))
    assert g(*map(float, arguments), **doubles) == pytest.approx(expected, rel=1e-10, abs=0)
    assert g(*([float(x)] * 20 for x in arguments), **doubles) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("case", cases("any-kernel"), ids=name_of)
def test_power_law_densities(case):
    law = case["power_law"]
    hawkes = hs.Hawkes(law["baseline"], hs.PowerLaw(law["branching"], law["cutoff"], law["exponent"]))
    f, arguments = formula(case, hawkes)
    assert relative_error(f(*arguments), case) < 1e-5
