import re

import pytest
import sympy as sp

import hawkes_sym as hs
from hawkes_sym.render.latex import document
from tests.reference import model
from tests.render.reading_back import latex_value, text_value

ONE, TWO = hs.Hawkes.symbolic(), hs.Hawkes.symbolic(2)
PRICE = hs.Hawkes.exponential("mu", alpha=[["a_s", "a_c"], ["a_c", "a_s"]], beta="beta", names=["up", "down"])
MOVE = {"up": 1, "down": -1}
ODD = ["a_b%c&d", r"\input{x}$#~^", "é ß α Ж 字 þ", "a very long name for one type of event, " * 3]


def odd_model():
    symbols = [sp.Symbol(name, positive=True) for name in (*ODD, "e", "t_1", "µ_ß", "x_", "κ_1")]
    alpha = [[symbols[0], symbols[1], 0, 0], [symbols[2], 0, 0, 0], [0, symbols[3], 0, 0], [0, 0, 0, 0]]
    return hs.Hawkes.exponential(symbols[4:8], alpha=alpha, beta=symbols[8], names=ODD)


GROUPS = {
    "densities": lambda: [hs.cumulant_density(ONE, n) for n in range(1, 7)],
    "counts": lambda: [hs.count_cumulant(ONE, n, start=s) for n in range(2, 7) for s in ("stationary", "empty")],
    "windows": lambda: [
        hs.count_cumulant(ONE, 3, windows="nested", start="empty"),
        hs.count_cumulant(ONE, 2, windows=[(0, "T"), ("T + lag", "2*T + lag")]).diff("alpha", "lag"),
        hs.count_moment(ONE, 3),
        hs.count_cumulant(model("one type"), 3, windows=[(0, 2), (1, 3), (0.5, 2.5)]),
    ],
    "spectra": lambda: [
        *(hs.polyspectrum(ONE, n) for n in range(2, 7)),
        *(hs.integrated_cumulant(hawkes, n) for hawkes, n in ((ONE, 3), (ONE, 40), (TWO, 3))),
        hs.polyspectrum(TWO, types=(0, 1)),
        hs.polyspectrum(hs.Hawkes("mu", hs.PowerLaw("n", "c", "p")), 2),
        hs.polyspectrum(hs.Hawkes("mu", "a*exp(-(t - m)^2/s^2)"), 3),
    ],
    "two types": lambda: [
        *(hs.cumulant_density(TWO, types=types) for types in ((0, 1), (0, 1, 1))),
        hs.count_cumulant(TWO, types=(0, 1)),
        hs.count_cumulant(PRICE, types=(MOVE, MOVE)),
        hs.count_cumulant(PRICE, types=(MOVE,) * 4),
        hs.cumulant_density(PRICE, types=("up", "down", "up")),
        hs.cumulant_density(hs.Hawkes.symbolic(3), types=(0, 1)),
    ],
    "numbers": lambda: [
        hs.cumulant_density(model("ring, complex modes"), types=(0, 1, 2)),
        hs.cumulant_density(model("two exponentials"), 3),
        hs.count_cumulant(hs.Hawkes.exponential(0.123456789012, alpha=0.314159265358979, beta=1.1), 4),
        hs.count_cumulant(hs.Hawkes.exponential(1, alpha=[[0.123456789, 0.3], [0.2718281828, 0.1]], beta=1.1), 2),
    ],
    "observables": lambda: [
        hs.cumulant(ONE, hs.Rate("t"), hs.Count(0, "t + T")),
        hs.cumulant(ONE, hs.ShotNoise("T", "exp(-g*t)"), order=2, start="empty"),
        hs.moment(ONE, hs.Queue("t", "exponential(s)"), order=2),
        hs.count_cumulant(hs.Hawkes.exponential("mu", alpha="Y", beta="beta", marks={"Y": None}), 3),
        hs.count_cumulant(ONE, 2, start=hs.InitialRate("lambda_0")),
        hs.count_cumulant(ONE, 3) / hs.count_cumulant(ONE, 2) ** 1.5,
        hs.count_cumulant(ONE, 4).series("T", 0, 4),
    ],
    "formal": lambda: [
        hs.tree_expansion(n, kind) for n in range(1, 6) for kind in ("density", "integrated", "spectrum")
    ],
    "names": lambda: [
        hs.cumulant_density(odd_model(), types=ODD[1:3]),
        hs.count_cumulant(odd_model(), types=(dict.fromkeys(ODD, 2), ODD[3])),
        hs.integrated_cumulant(odd_model(), types=ODD),
    ],
}


@pytest.mark.parametrize("group", GROUPS)
def test_displays_compile_without_an_overfull_line_at_both_widths(group, compile_latex):
    formulas = GROUPS[group]()
    wide = document("\nand\n".join(f.latex() for f in formulas), 1)
    narrow = document("\nand\n".join(f.latex(columns=2) for f in formulas), 2)
    assert compile_latex(wide) == []
    assert compile_latex(narrow) == []
    for size in (11, 12):
        assert compile_latex(wide.replace("{article}", f"[{size}pt]{{article}}")) == []


def test_the_check_notices_a_line_that_is_too_long(compile_latex):
    assert compile_latex(document(hs.count_cumulant(ONE, 4).latex(columns=1), 2))


@pytest.mark.parametrize("columns", [1, 2])
def test_an_expansion_by_shape_is_a_complete_document(columns, compile_latex):
    source = hs.tree_expansion(6).latex(columns, standalone=True, by_shape=True)
    assert source.count(r"\sum") == 33
    assert 1 + sum(map(int, re.findall(r"\\;\[(\d+)\]", source))) == 2752
    assert compile_latex(source) == []


def test_trees_in_tikz_compile_and_wrap(compile_latex):
    body = hs.tikz(hs.trees(4)) + "\n" + hs.tikz(hs.tree_shapes(5))
    assert body.count(r"\begin{tikzpicture}") == 26 + 12
    assert compile_latex(document(body, 1).replace("{amsmath}", "{tikz}")) == []


def test_a_display_has_its_left_side_its_domain_and_its_named_parts():
    assert hs.cumulant_density(ONE, 2).latex() == (
        "\\begin{align*}\n"
        r"k_{2}(t_{1}, t_{2}) &= \frac{\alpha \beta \mu (2 \beta - \alpha)}{2 (\beta - \alpha)^{2}}"
        r"\,e^{-(\beta-\alpha) (t_{2}-t_{1})},\qquad \text{for } t_{1} \le t_{2}"
        "\n\\end{align*}"
    )
    assert re.search(r"\\intertext{where}.*\\kappa_\{1\} &", hs.cumulant_density(TWO, 2).latex(), re.DOTALL)
    assert r"\lambda^{m_{1}} \int \,R_{t_{1}-u_{1}}^{i_{1}m_{1}}" in hs.tree_expansion(2).latex()
    assert hs.cumulant_density(ONE, 3)._repr_latex_().startswith("$$\\begin{aligned}")


@pytest.mark.parametrize(
    "f",
    [hs.integrated_cumulant(ONE, 40), hs.count_cumulant(ONE, 5), hs.cumulant_density(model("erlang"), 3)],
    ids=range(3),
)
def test_breaking_a_long_formula_into_lines_does_not_change_it(f):
    values = {symbol.name: (k + 2) / 7 for k, symbol in enumerate(f.variables + f.parameters)}
    expected = pytest.approx(f(**values), rel=1e-9)
    assert latex_value(f.latex(1), values) == expected
    assert latex_value(f.latex(2), values) == expected
    assert text_value(str(f), values) == expected
