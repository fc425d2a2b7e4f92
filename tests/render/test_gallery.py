"""Every formula of the gallery: its text, its LaTeX and its plain code say what the formula says."""

import random
import re
from pathlib import Path

import pytest

from docs import formula_gallery as gallery
from tests.exported import run_exported
from tests.render.reading_back import latex_value, text_value

PAGE = Path(gallery.__file__).with_name("formula-gallery.md").read_text(encoding="utf-8")
#: What a row of LaTeX holds beside its mathematics.
_LAYOUT = re.compile(r"\\displaybreak\[0\]|\\\\|\\q?quad|\\[Bb]igg?[lr]|\\times|\\,|[&{}_^ ]")


def valid_point(formula, seed):
    """Decays are large and amplitudes small, so that the model is stable. Times increase."""
    rng = random.Random(seed)
    point = dict(zip(map(str, formula.variables), sorted(rng.uniform(0.2, 3) for _ in formula.variables)))
    for name in map(str, formula.parameters):
        is_large = name.startswith("beta") or name in ("p", "Y_2", "X_2")
        point[name] = rng.uniform(2, 4) if is_large else rng.uniform(0.05, 0.3)
    return point


def fragments(latex):
    """The rows that go on from another, and hold no more than a few symbols."""
    rows = [row for row in latex.splitlines() if row.startswith(("&\\quad {}", "&\\qquad {}"))]
    return [row for row in rows if len(re.findall(r"\\[A-Za-z]+|.", _LAYOUT.sub("", row))) < 7]


@pytest.mark.parametrize("section", gallery.SECTIONS)
def test_the_printed_forms_are_the_formula_and_fit_the_page(section, compile_latex, tmp_path):
    formulas = {line: gallery.formula(line) for line in gallery.SECTIONS[section]}
    for line, formula in formulas.items():
        assert gallery.entry(line, formula) in PAGE, "run make generated"
        for seed in range(2):
            point = valid_point(formula, seed)
            printed = pytest.approx(formula(**point), rel=1e-4 if section == "Fitted models" else 1e-9)
            assert text_value(str(formula), point) == printed, line
            assert latex_value(formula.latex(1 + seed), point) == printed, line
            assert fragments(formula.latex(1 + seed)) == [], line
        (exported,) = run_exported("python", formula, [list(point.values())], tmp_path, plain=True)
        assert exported == pytest.approx(formula(**point), rel=1e-9), line
    for columns in (1, 2):
        assert compile_latex(gallery.latex_file(list(formulas.values()), columns)) == []


def test_the_page_has_the_setup_and_no_other_formulas():
    assert gallery.SETUP in PAGE
    assert PAGE.count("```math") == sum(map(len, gallery.SECTIONS.values()))


def test_the_readers_notice_a_wrong_sign_and_a_bracket_that_does_not_match():
    formula = gallery.formula("count(one, 2)")
    point = valid_point(formula, 0)
    assert text_value(str(formula).replace("(1 - exp", "(1 + exp"), point) != pytest.approx(formula(**point))
    assert latex_value(formula.latex().replace("(1 - e", "(1 + e"), point) != pytest.approx(formula(**point))
    with pytest.raises(KeyError):
        latex_value(formula.latex().replace(r"\bigr]", r"\bigr)"), point)
