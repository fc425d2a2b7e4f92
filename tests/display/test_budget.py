"""Formulas whose tidying would never end in SymPy's own `factor`."""

import pytest

import hawkes_sym as hs

pytestmark = pytest.mark.filterwarnings("ignore::hawkes_sym.InhibitionWarning")


def correlation(model):
    covariance, first, second = (hs.count_cumulant(model, types=types) for types in [(0, 1), (0, 0), (1, 1)])
    return covariance / (first * second) ** 0.5


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (lambda: hs.Hawkes.exponential([1, 1], alpha=[["a", "-c"], ["c", "a"]], beta="beta"), [2, 0.25, 1, 0.125]),
        (lambda: hs.Hawkes.exponential([0.8123, 0.4567], alpha=[[0.5123, 0.2345], [0.3456, 0.6789]], beta=2.0127), [2]),
    ],
    ids=["rotating", "fitted"],
)
def test_a_correlation_prints_and_its_expression_has_its_value(model, values):
    formula = correlation(model())
    assert str(formula).startswith("cum[N[0](T), N[1](T)]/")
    written = formula.expr.subs(dict(zip(formula.variables + formula.parameters, values)))
    assert complex(written.evalf(30)) == pytest.approx(formula(*values), rel=1e-9)
