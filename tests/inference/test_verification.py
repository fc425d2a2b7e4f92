"""`verify` accepts right formulas, rejects wrong ones, and knows its own error."""

import numpy as np
import pytest
import scipy.stats

import hawkes_sym as hs
from tests.reference import model

ONE, TWO = model("one type"), model("four decays")
LAW = hs.Hawkes(1, hs.PowerLaw(0.4, 1, 1.5))
CHECKS = {
    "counts": (hs.count_cumulant(TWO, types=(1, 0, 1), windows=[(0, 2), (1, 3), (0.5, 2.5)]), ()),
    "empty start": (
        hs.count_cumulant(model("supercritical"), 3, windows="nested", start="empty"),
        (1, 2, 1.5),
    ),
    "moment": (hs.count_moment(TWO, types=(0, 1, {0: 2, 1: -1})), (1.5,)),
    "integrated": (hs.integrated_cumulant(LAW, 3), ()),
    "density": (hs.cumulant_density(TWO, types=(0, 1)), (0.3, 0.3)),
    "unsorted times": (hs.cumulant_density(TWO, types=(0, 1)), (1.5, 0)),
    "power law": (hs.cumulant_density(LAW, 3), (0, 1, 0.5)),
    "table": (hs.count_cumulant(hs.Hawkes(1, hs.Tabulated([0.2, 1, 2], [0.3, 0.4, 0])), 4), (2,)),
}


@pytest.mark.parametrize("name", CHECKS)
def test_verify_accepts_right_formulas_with_a_sharp_test(name):
    f, arguments = CHECKS[name]
    result = hs.verify(f, *arguments, seed=0, precision=0.02)
    assert result.ok
    assert result.exact == f(*arguments)
    assert result.z == pytest.approx((result.estimate - result.exact) / result.stderr)
    assert result.stderr < 0.03 * abs(result.exact)


@pytest.mark.parametrize(("kind", "arguments"), [("density", (0, 0.5, 1)), ("integrated", ())])
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_verify_rejects_a_formula_that_is_ten_percent_wrong(kind, arguments, factor):
    assert not hs.verify(hs.collapse(factor * hs.tree_expansion(3, kind).expr, ONE), *arguments, seed=0).ok


def test_verify_rejects_counts_of_another_model():
    f = hs.count_cumulant(hs.Hawkes.symbolic(), 2)
    assert not hs.verify(f, 2, alpha=0.5, beta=1, mu=1.1, model=ONE, seed=0)


@pytest.mark.parametrize(
    "f",
    [hs.count_cumulant(ONE, 3).subs(T=2), hs.cumulant_density(ONE, 2).subs(t1=0, t2=0.1)],
    ids=["counts", "density"],
)
def test_over_many_seeds_z_is_close_to_standard_normal(f):
    scores = [hs.verify(f, seed=seed, precision=0.05, max_events=4e4).z for seed in range(80)]
    assert scipy.stats.kstest(scores, "norm").pvalue > 0.01
    assert 0.8 < np.std(scores) < 1.25


def test_no_hits_are_no_disagreement():
    f = hs.cumulant_density(hs.Hawkes(1, hs.Exponential(branching=0.5, beta=1)), 2)
    with pytest.warns(hs.AccuracyWarning, match="standard error"):
        result = hs.verify(f, 0, 30, max_events=10**6, seed=0)
    assert result.ok
    assert "inconclusive" in str(result)


@pytest.mark.parametrize("factor", [0.85, 1.15, 10])
def test_a_wrong_density_fails(monkeypatch, factor):
    """The correction for the bins comes from the density too, and must not cancel its error."""
    from hawkes_sym.cumulants import one_exponential

    right = one_exponential.density_cases

    def wrong(*given, weight):
        return right(*given, weight=weight * round(100 * factor) / 100)

    monkeypatch.setattr(one_exponential, "density_cases", wrong)
    density = hs.cumulant_density(hs.Hawkes.exponential(1, branching=0.5, beta=1), 2)
    assert not hs.verify(density, 0, 1, seed=0).ok
