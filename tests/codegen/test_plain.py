"""Plain exports, and what a guarded one states and leaves out."""

import pytest
import sympy as sp

import hawkes_sym as hs
from tests.exported import run_exported

RATIO = hs.Hawkes.exponential("mu", branching="n", beta="beta")
SKEWNESS = hs.count_cumulant(RATIO, 3) / hs.count_cumulant(RATIO, 2) ** 1.5
ROTATING = hs.Hawkes.exponential(1, alpha=[[0, "a"], ["b - 1/2", "1/3"]], beta=2)
AWKWARD_NAMES = hs.Hawkes.exponential("lambda", alpha="kappa", beta="pow")
CASES = {
    "a skewness": (lambda: SKEWNESS, [1.5, 2, 1, 0.4]),
    "lags": (lambda: hs.cumulant_density(RATIO, 4), [0, 0.5, 0.75, 2, 2, 1, 0.4]),
    "complex values": (lambda: hs.polyspectrum(hs.Hawkes.symbolic(2), 3), [0.5, 1, 0.1, 0.2, 0.3, 0.4, 2, 1, 1]),
    "complex modes": (lambda: hs.count_cumulant(ROTATING, types=(0, 1)), [1.5, 0.75, 0.125]),
    "steps": (lambda: hs.count_cumulant(hs.Hawkes("1 + Heaviside(t - s)", "exp(-2*t)"), 1, start="empty"), [3, 1]),
    "decimals": (lambda: hs.count_cumulant(hs.Hawkes.exponential(0.7971, branching=0.5989, beta=2.0127), 3), [1.5]),
    "names in use": (lambda: hs.count_cumulant(AWKWARD_NAMES, 2), [1.5, 0.5, 1, 2]),
    "no variable left": (lambda: hs.cumulant(RATIO, hs.Rate("t"), order=2) / 3, [1, 2, 1, 0.4]),
}


@pytest.mark.filterwarnings("ignore::hawkes_sym.InhibitionWarning")
@pytest.mark.parametrize("name", CASES)
def test_plain_code_gives_the_value_in_every_language(name, tmp_path, program):
    make, row = CASES[name]
    formula = make()
    for language in ("python", "c", "r"):
        values = run_exported(language, formula, [row, row], tmp_path, program, plain=True)
        assert list(values) == pytest.approx([formula(*row)] * 2, rel=1e-10), language


@pytest.mark.parametrize("language", ["python", "c", "r"])
def test_plain_code_is_short_and_says_where_it_loses_digits(language):
    text = SKEWNESS.code(language, plain=True)
    assert len(text.splitlines()) <= 30
    assert "loses digits where kappa*T is small" in " ".join(text.replace("#", "").replace(" * ", "").split())


def test_what_has_no_plain_formula_is_refused():
    cubic = hs.Hawkes.exponential(1, alpha=[[0, 0, "a"], ["b", 0, 0], [0, "c", 0]], beta=1)
    with pytest.raises(hs.NoClosedFormError, match="leave out plain"):
        hs.cumulant_density(cubic, types=(0, 1)).code("c", plain=True)
    with pytest.raises(hs.NoClosedFormError, match="expint"):
        hs.polyspectrum(hs.Hawkes(1, hs.PowerLaw("n", 1, 2.5)), 2).code("python", plain=True)


@pytest.mark.parametrize("language", ["python", "c", "r"])
def test_a_guarded_mean_states_its_formula_and_needs_no_second_method(language, tmp_path, program):
    mean = hs.count_cumulant(RATIO, 1)
    text = mean.code(language)
    assert "cum_1[N(T)] = mu*T/(1 - n)" in text
    assert len(text.splitlines()) <= 55
    near_critical, unstable = run_exported(language, mean, [[3, 1, 2, 1 - 2**-40], [3, 1, 2, 1.5]], tmp_path, program)
    assert near_critical == pytest.approx(6 * 2**40, rel=1e-14)
    assert unstable != unstable


def test_a_formula_too_long_for_the_header_leaves_its_label_there():
    text = hs.cumulant_density(RATIO, 8).labelled("k8").code("python")
    assert "#     k8\n" in text


def test_a_label_cannot_end_the_comment(tmp_path, program):
    formula = hs.count_cumulant(RATIO, 1).labelled("*/ x \\").subs(n=sp.Rational(1, 2))
    for plain in (False, True):
        assert run_exported("c", formula, [[3, 1, 2]], tmp_path, program, plain=plain)[0] == pytest.approx(12)
