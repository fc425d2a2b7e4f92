"""Every code block of the manual and every example runs, and the generated page is current."""

import doctest
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

import hawkes_sym as hs
from docs.website import gallery, public, reference
from hawkes_sym.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE_BLOCK = re.compile(r"^```(.*?)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch, figures):
    monkeypatch.chdir(tmp_path)


def run_session(block, names, page):
    """Runs a block of Python as a doctest, and returns the names that the page has defined so far."""
    test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
    report = []
    doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False).run(test, out=report.append, clear_globs=False)
    assert not report, "".join(report)
    return test.globs


def run_commands(block, capsys):
    for command, expected in re.findall(r"^\$ hawkes-sym (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
        with pytest.raises(SystemExit, match="0"):
            main(shlex.split(command))
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_code_block_runs(page, capsys):
    names = {}
    for language, block in CODE_BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "pycon":
            names = run_session(block, names, page)
        elif language == "python":
            exec(block, names)
        elif language == "console":
            run_commands(block, capsys)
        elif language == "toml":  # its first line is a comment with the name of the file
            name = block.split()[1]
            Path(name).write_text(block)
            assert hs.load_model(name).dim
        elif language == "sh":  # these run the tests themselves, so CI runs them
            commands = {line.split("#")[0].strip() for line in block.splitlines()}
            assert commands <= set((ROOT / ".ci/run").read_text().splitlines())
        else:  # anything else would be code that nothing tests, or a directive that GitHub cannot show
            assert language == "math"


def prose_of(page):
    return CODE_BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    """The anchors that GitHub and the site give to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", prose_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def test_the_formulary_is_current(capsys):
    runpy.run_path(str(ROOT / "docs/formulary.py"))
    assert capsys.readouterr().out == (ROOT / "docs/formulary.md").read_text(encoding="utf-8"), "run make generated"


def test_the_interface_has_every_public_name_and_the_readme_every_page():
    interface = (ROOT / "docs/interface.md").read_text(encoding="utf-8")
    members = [name for owner in (hs.Formula, hs.Hawkes, hs.Tree, hs.Kernel) for name in vars(owner) if name[0] != "_"]
    assert [name for name in (*hs.__all__, *members) if not re.search(rf"[`.]{name}\b", interface)] == []
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text(encoding="utf-8")] == []


def test_the_reference_lists_every_public_name_and_result_class_once():
    assert sorted(name for names in reference.GROUPS.values() for name in names) == sorted(public.PUBLIC)


def test_the_table_of_limits_is_what_the_default_allows():
    table = re.findall(
        r"\| `Hawkes\.symbolic\((\d)\)` \| (\d+) \| (\d+) \| (\d+) \| (\d+) \|",
        (ROOT / "docs/limits.md").read_text(encoding="utf-8"),
    )
    assert len(table) == 3
    quantities = (
        hs.cumulant_density,
        hs.count_cumulant,
        lambda *given: hs.count_cumulant(*given, windows="nested"),
        hs.polyspectrum,
    )
    for dim, *orders in table:
        for quantity, order in zip(quantities, orders):
            with pytest.raises(hs.TooLargeError):
                quantity(hs.Hawkes.symbolic(int(dim)), int(order) + 1).latex()


def example(name):
    """Runs an example and returns its variables. The site's gallery shows what this run leaves."""
    return gallery.run(gallery.EXAMPLES / name)


def written_by(name):
    return gallery.folder_of(gallery.EXAMPLES / name)


def printed_by(name):
    return (written_by(name) / "output.txt").read_text(encoding="utf-8")


def test_the_gallery_keeps_a_run_until_the_script_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(gallery, "RUNS", tmp_path / "runs")
    script = tmp_path / "greeting.py"
    script.write_text("print('hello')")
    assert not gallery.is_current(script)
    gallery.run(script)
    assert gallery.is_current(script)
    script.write_text("print('goodbye')")
    assert not gallery.is_current(script)


def test_the_demo_prints_a_closed_form_its_latex_and_a_value():
    example("demo.py")
    assert re.search(r"k_3\(t1, t2, t3\) = .*\\begin\{align\*\}.*1\.2247070247", printed_by("demo.py"), re.DOTALL)


def test_the_paper_is_reproduced():
    example("reproduce_the_paper.py")
    assert "660,032" in printed_by("reproduce_the_paper.py")
    assert {"trees.png", "shapes.png", "order4.tex"} <= {
        path.name for path in written_by("reproduce_the_paper.py").iterdir()
    }


def test_correlation_vanishes_at_fine_scales_and_rises_to_its_limit():
    correlation = example("signature_and_epps.py")["correlation"]([0.01, 100], mu=1, x=0.4, y=0.25, beta=1)
    # The sum and the difference of the prices have the gains 1/(1 + x - y) and 1/(1 + x + y).
    assert correlation[0] < 0.01
    assert correlation[-1] == pytest.approx((1.65**2 - 1.15**2) / (1.65**2 + 1.15**2), rel=0.02)


def test_the_network_example_accounts_for_most_of_the_cumulant():
    series = example("network_motifs.py")["series"]
    assert abs(series.remainder) < 0.1 * series.total


def test_the_fit_recovers_the_parameters():
    found = example("fit_and_forecast.py")
    assert found["result"].values == pytest.approx(found["truth"], rel=0.1)
    assert found["mean"] == pytest.approx(48, rel=0.15)


def test_the_catalogue_gives_its_parameters_and_a_forecast():
    found = example("etas_fit.py")
    result = found["result"]
    assert abs(result.values["a"] - 1.5) < 3 * result.stderr["a"] < 0.3
    assert result.p_value > 0.05
    assert found["low"] < found["mean"] < found["high"]


def test_the_skewness_of_the_potential_follows_its_simulation():
    found = example("membrane_potential.py")
    assert found["simulated"].mean() == pytest.approx(found["skewness"](found["times"]).mean(), rel=0.15)


def test_the_forecast_lies_in_its_band_and_the_claims_agree_with_simulation():
    found = example("aftershock_forecast.py")
    assert all(found["low"] < found["mean"]) and all(found["mean"] < found["high"])
    assert example("compound_claims.py")["check"].ok


def test_the_formula_sheet_and_its_c_function_compile(program):
    program("pdflatex")
    example("formula_sheet.py")
    folder = written_by("formula_sheet.py")
    assert (folder / "sheet.pdf").read_bytes().startswith(b"%PDF")
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-O2", "-c"]
    subprocess.run([program("gcc"), *flags, folder / "third_cumulant.c"], check=True)


@pytest.mark.filterwarnings("ignore")
def test_the_notebook_runs_and_shows_a_tree_formulas_and_plots(monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbclient.execute(nbformat.read(ROOT / "examples/tour.ipynb", 4))
    shown = {kind for cell in notebook.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())}
    assert {"image/svg+xml", "text/latex", "image/png"} <= shown
