"""The gallery of formulas. As a script it prints formula-gallery.md, or with 1 or 2 a LaTeX file of so many columns.

`make generated` writes the page, and `tests/render/test_gallery.py` reads every printed form back.
"""

import sys
from functools import cache

import hawkes_sym as hs
from hawkes_sym.render.latex import document

SETUP = """\
import sympy as sp

import hawkes_sym as hs
from hawkes_sym import Count, Exponential, Hawkes, Queue, Rate, ShotNoise, cumulant

count, density, K, S = hs.count_cumulant, hs.cumulant_density, hs.integrated_cumulant, hs.polyspectrum

one, two, three = Hawkes.symbolic(), Hawkes.symbolic(2), Hawkes.symbolic(3)
ratio = Hawkes.exponential("mu", branching="n", beta="beta")
erlang = Hawkes("mu", hs.Erlang("n", 2, "beta"))
double = Hawkes("mu", Exponential("alpha_1", "beta_1") + Exponential("alpha_2", "beta_2"))
marked = Hawkes("mu", Exponential("Y", "beta"), marks={"Y": None, "X": None})
seasonal = Hawkes("mu*(1 + a*cos(w*t))", Exponential("alpha", "beta"))
burst = Hawkes("mu*exp(-gamma*t)", hs.PowerLaw("n", "c", "p"))
chain = Hawkes.exponential(["mu_0", "mu_1"], alpha=[["alpha_00", 0], ["alpha_10", "alpha_11"]], beta="beta")
ring = Hawkes.exponential("mu", alpha=[[0, "a", 0], [0, 0, "a"], ["a", 0, 0]], beta="beta")
price = Hawkes.exponential("mu", alpha=[["a_s", "a_c"], ["a_c", "a_s"]], beta="beta", names=["up", "down"])
fitted = Hawkes.exponential(0.7971, branching=0.5989, beta=2.0127)
pair = Hawkes.exponential([0.512, 0.348], branching=[[0.3127, 0.1841], [0.2269, 0.4013]], beta=1.734)

move = {"up": 1, "down": -1}
fano = (count(ratio, 2) / count(ratio, 1)).labelled("F(T)")


def skewness(quantity, model):
    return (quantity(model, 3) / quantity(model, 2) ** 1.5).labelled("gamma_1")


def correlation(quantity, model):
    product = quantity(model, 2, types=0) * quantity(model, 2, types=1)
    return (quantity(model, types=(0, 1)) / product**0.5).labelled("rho")
"""

SECTIONS = {
    "One type": [
        "count(one, 2)",
        "count(ratio, 3)",
        'count(one, 2, start="empty")',
        'count(one, 2, windows="nested")',
        "density(one, 4)",
        "S(one, 3)",
        'S(ratio, 2, bin="Delta")',
        "count(erlang, 2)",
        "count(double, 2)",
    ],
    "Observables, marks and starts": [
        'cumulant(one, Rate("s"), Rate("t"))',
        'cumulant(one, Rate("t") - "mu")',
        'cumulant(seasonal, Rate("t"))',
        'cumulant(one, Rate("T"), order=2, start=hs.InitialRate("lambda_0"))',
        'cumulant(one, ShotNoise("t", "exp(-gamma*t)"), order=2)',
        'cumulant(one, Queue("t", "D"), order=2)',
        'cumulant(burst, Count(0, sp.oo), order=3, start="empty")',
        'cumulant(marked, Count(0, "T", {0: "X"}), order=2)',
    ],
    "Ratios, limits and series": [
        "fano",
        'fano.diff("n")',
        'fano.series("T", 0, 3)',
        'fano.limit("T", sp.oo)',
        "skewness(count, ratio)",
        "skewness(K, marked)",
        "count(one, 2) ** 0.5 / count(one, 1)",
        'count(one, 2, windows=[(0, "T"), ("T", "2*T")]) / count(one, 2)',
    ],
    "Several types": [
        "K(two, types=(0, 1))",
        "K(two, types=(0, 0, 1))",
        "K(three, types=(0, 1))",
        "S(two, types=(0, 1))",
        "density(two, types=(0, 1))",
        "count(two, types=(0, 1))",
        "count(chain, types=(0, 1))",
        "density(ring, types=(0, 1))",
        "count(price, 2, types=move)",
    ],
    "Ratios of several types": [
        "correlation(K, two)",
        "correlation(count, two)",
        "correlation(count, price)",
        '(abs(S(two, types=(0, 1))) ** 2 / (S(two, 2, types=0) * S(two, 2, types=1))).labelled("C(omega1)")',
    ],
    "Fitted models": [
        "count(fitted, 2)",
        "skewness(count, fitted)",
        "correlation(count, pair)",
        "S(pair, 2, types=0)",
    ],
}

INTRODUCTION = """# A gallery of formulas

Each formula below is what the line above it gives, unedited; `make generated` writes this page.
[Printing](formulas.md#printing) has the rules. `python docs/formula_gallery.py 2 > gallery.tex` sets the same formulas
in two columns, and `1` in one."""


@cache
def _names() -> dict[str, object]:
    names: dict[str, object] = {}
    exec(SETUP, names)
    return names


def formula(line: str) -> hs.Formula:
    """What a line of the gallery gives."""
    return eval(line, _names())


def entry(line: str, result: hs.Formula) -> str:
    """A line and its formula, as Markdown."""
    return f"`{line}`\n\n```math\n{result._repr_latex_().strip('$')}\n```"


def page() -> str:
    blocks = [INTRODUCTION, f"```python\n{SETUP}```"]
    for title, lines in SECTIONS.items():
        blocks += [f"## {title}", *(entry(line, formula(line)) for line in lines)]
    return "\n\n".join(blocks)


def latex_file(formulas: list[hs.Formula], columns: int) -> str:
    return document("\n".join(f"({k})\n{f.latex(columns)}" for k, f in enumerate(formulas, 1)), columns)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(latex_file([formula(line) for lines in SECTIONS.values() for line in lines], int(sys.argv[1])))
    else:
        print(page())
