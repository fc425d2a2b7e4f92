import json
import os
import pty
import shlex
import subprocess
import sys
import termios
from pathlib import Path

import pytest

import hawkes_sym as hs
from hawkes_sym.cli import output
from hawkes_sym.cli.main import main

PRICES = shlex.quote(str(Path(__file__).parents[1] / "data" / "prices.toml"))
SET = "--set mu=1 alpha=0.5 beta=1"
ONE = hs.Hawkes.symbolic()


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return err if status == 2 else out

    return command


@pytest.mark.parametrize(
    ("line", "value"),
    [
        (f"density 3 {SET} --at 0.3,-0.5,1.2", 0.8321255958298834),
        ("density 3 --set mu=1,alpha=n*beta --set beta=1 --at -0.5,0.3,1.2 --set n=1/2", 0.8321255958298834),
        (f"integrated 4 {SET} --at ''", 832),
        (f"spectrum 3 {SET} --at -1/2,6/5", 11.1930273468735 + 0.6716775947545178j),
        (f"counts 2 {SET} --start empty --windows nested --at 1,2", 2.22140344592314),
        (f"counts 2 {SET} --windows 0:T,T+lag:2*T+lag --at 2.5,1", 1.852619047077643),
        (f"counts 2 {SET} --windows '(0,T),(1.4*T,2.4*T)' --set T=2.5 --at ''", 1.852619047077643),
        (f"moments 2 {SET} --at 2.5", 36.43805756232228),
        (
            f"integrated --model {PRICES} --types up-down,2*0-2*down --set mu=1 a_s=0 a_c=1 beta=2 --at ''",
            32 / 9,
        ),
    ],
)
def test_at_prints_the_number_alone(run, line, value):
    assert complex(run(line)) == pytest.approx(value, rel=1e-12)


def test_each_format_is_what_the_library_gives(run):
    f = hs.count_cumulant(ONE, 2)
    assert run("counts 2") == f"{f}\n"
    assert run("counts 2 --format latex --columns 2") == f.latex(2) + "\n"
    for language in ("python", "c", "r"):
        assert run(f"counts 2 --format {language} --name k2") == f.code(language, "k2")
    fields = json.loads(run(f"integrated 2 {SET} --format json"))
    assert (fields["expr"], fields["value"], fields["variables"]) == ("8", 8, [])


def test_pdf_and_pictures_are_written(run, program):
    program("pdflatex")
    run(f"density 3 {SET} --format pdf -o k.pdf --plot k.png")
    run("trees 4 --shapes --format pdf -o trees.pdf --plot trees.svg")
    run(f"motifs 2 {SET} --plot motifs.pdf")
    starts = {path.name: path.read_bytes()[:4] for path in Path().iterdir()}
    assert starts == {
        "k.pdf": b"%PDF",
        "k.png": b"\x89PNG",
        "trees.pdf": b"%PDF",
        "trees.svg": b"<?xm",
        "motifs.pdf": b"%PDF",
    }


def test_trees_are_listed_counted_and_grouped(run):
    assert run("trees 3").split() == json.loads(run("trees 3 --format json")) == list(map(str, hs.trees(3)))
    assert run("trees 8 --count") == "660032\n"
    assert run("trees 3 --shapes") == "(1,2,3)\t1\n(1,(2,3))\t3\n"


def test_motifs_and_verify_report(run):
    assert json.loads(run(f"motifs 2 {SET} --max-edges 2 --format json")) == {
        "by_edges": [2, 2, 1.5],
        "total": 5.5,
        "remainder": 2.5,
    }
    assert "(1:1,1:1)  alpha**2*mu/(beta*(beta - alpha))" in run("motifs 2 --max-edges 2 --shapes")
    assert json.loads(run(f"verify counts 2 {SET} --at 2 --seed 0 --format json"))["ok"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("density 0", "order=0"),
        ("density", "ORDER"),
        ("density x", "not a valid integer"),
        ("densty 2", "No such command"),
        ("density 2 --set alpha=2 beta=1", "unstable"),
        ("density 2 --set alfa=2", "did you mean 'alpha'"),
        ("density 2 --set alpha", "NAME=VALUE"),
        ("density 2 --set alpha=9^9^9^9", "limit"),
        ("density 2 --at 0,1", "--set alpha"),
        (f"density 2 {SET} --at 0", "t1, t2"),
        ("density 20", "--max-terms"),
        ("density --types 0,1", "unknown type"),
        ("counts 2 --windows 1:0,0:1", "reversed"),
        ("counts 2 --windows 1", "a:b"),
        ("counts 2 --model none.toml", "no such file"),
        ("counts 2 -o missing/k.txt", "cannot write"),
        (f"counts 2 {SET} --plot k.xyz", ".png"),
    ],
)
def test_bad_input_is_one_line_and_a_failure(run, line, cause):
    message = run(line, status=2)
    assert message.count("\n") == 1
    assert message.startswith("error: ")
    assert cause in message


def test_a_failure_leaves_an_existing_file_alone(run):
    def half_written():
        yield "new"
        raise OSError(28, "No space left on device")

    Path("k.txt").write_text("old")
    run("density 20 -o k.txt", status=2)
    with pytest.raises(hs.HawkesError, match="No space"):
        output.write(half_written(), "k.txt")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("k.txt", "old")]


def test_help_has_examples_and_imports_nothing_slow(run):
    assert run("--version") == f"hawkes-sym, version {hs.__version__}\n"
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hawkes_sym", "counts", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "Examples:\n    hawkes-sym counts" in done.stdout
    assert "sympy" not in done.stderr
    assert "numpy" not in done.stderr


def test_long_work_shows_progress_on_a_terminal():
    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, "-m", "hawkes_sym", "trees", "12"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal) as process:
        os.close(terminal)
        seen = os.read(reader, 4096)
        process.kill()
    os.close(reader)
    assert b"trees:" in seen


def test_observables_and_starts(run):
    count, options = hs.Count(0, 2), {"order": 2, "start": hs.InitialRate(3)}
    expected = hs.cumulant(ONE, count - 2 * hs.Rate(2), **options)(mu=1, alpha=0.5, beta=1)
    assert float(run(f'cumulant "Count(0,T)-2*Rate(T)" --order 2 --start "InitialRate(3)" {SET} --at 2')) == expected
    Path("past.csv").write_text("time\n1\n2\n")
    rate = float(run(f'cumulant "Rate(t)" --start "History(past.csv, end=2)" {SET} --at 2'))
    assert rate == pytest.approx(1.5 + 0.5 / 2.718281828459045)
    assert "Rate" in run('cumulant "Rat(t)"', 2)


@pytest.mark.parametrize(
    "entries, truth, ending",
    [
        ("", {"mu": 1, "alpha": 1, "beta": 2}, "toml"),
        ('kernel = "n*(p-1)*(1+t)^(-p)"', {"mu": 1, "n": 0.5, "p": 3}, "json"),
        ('kernel = "a*Y*t*exp(-b*t)"\nmarks = {Y = "exponential(s)"}', {"mu": 1, "a": 4, "b": 3, "s": 1}, "toml"),
    ],
)
def test_a_fit_writes_a_model_file_that_opens(run, entries, truth, ending):
    Path("m.toml").write_text(f'baseline = "mu"\n{entries}')
    model = hs.load_model("m.toml") if entries else ONE
    events = hs.simulate(model.subs(truth), 3000, seed=1)
    rows = zip(events.times[0], events.marks.get("Y", events.times)[0])
    Path("e.csv").write_text("when,size\n" + "".join(f"{time},{size}\n" for time, size in rows))
    options = "--model m.toml" * bool(entries) + " --marks Y=size" * ("s" in truth)
    result = json.loads(run(f"fit e.csv --time when {options} -o f.{ending} --format json --plot f.png"))
    assert all(abs(result["values"][name] - x) < 4 * result["stderr"][name] for name, x in truth.items())
    written, fitted = (hs.count_cumulant(x, 2)(2) for x in (hs.load_model(f"f.{ending}"), model.subs(result["values"])))
    assert written == pytest.approx(fitted, rel=1e-9)
    assert Path("f.png").stat().st_size
    assert "overwrite" in run("fit e.csv --time when -o e.csv", 2)


def test_no_file_that_a_command_reads_is_overwritten(run):
    files = {"m.toml": 'baseline = 1\nbranching = "g.csv"\nbeta = 1\n', "g.csv": "0.5\n", "e.csv": "time\n1\n2\n"}
    for name, text in files.items():
        Path(name).write_text(text)
    for name in files:
        assert "would overwrite" in run(f'counts 1 --model m.toml --start "History(e.csv, end=3)" -o ./{name}', 2)
    assert "would overwrite" in run("integrated 2 --model m.toml -o m.toml", 2)
    assert {name: Path(name).read_text() for name in files} == files


def test_the_ending_of_the_output_sets_the_format_unless_that_is_given(run, program):
    program("pdflatex")
    for name, opening in [("k2.tex", b"\\begin{align*}"), ("k2.pdf", b"%PDF"), ("k2.c", b"/*"), ("k2.txt", b"K_2")]:
        run(f"integrated 2 -o {name}")
        assert Path(name).read_bytes().startswith(opening)
    run("integrated 2 --format text -o k2.tex")
    assert Path("k2.tex").read_text().startswith("K_2")


def test_digits_round_a_value(run):
    assert run(f"counts 2 {SET} --at 5 --digits 4") == "28.99\n"


def test_shapes_are_counted_without_being_listed(run):
    assert [int(run(f"trees {n} --shapes --count")) for n in range(1, 9)] == [
        sum(1 for _ in hs.tree_shapes(n)) for n in range(1, 9)
    ]
    assert run("trees 20 --shapes --count") == "256738751\n"
    assert run("trees 22 --shapes --count") == "2811996972\n"  # OEIS A000669


def test_a_fit_of_too_many_types_is_refused_before_a_model_is_built(run, monkeypatch):
    Path("e.csv").write_text("time,type\n" + "".join(f"{k},{k % 1000}\n" for k in range(5000)))
    monkeypatch.setattr(hs.Hawkes, "exponential", None)
    assert "at most 20 types" in run("fit e.csv", 2)


def test_guesses_may_follow_one_flag_and_a_fitted_file_keeps_a_listed_mark(run):
    Path("m.toml").write_text('baseline = "mu"\nbranching = "n*Y"\nbeta = 1\n[marks]\nY = [0.5, 0.5, 2]\n')
    (times,) = hs.simulate(hs.load_model("m.toml").subs(mu=1, n=0.5), 3000, seed=0).times
    Path("e.csv").write_text("time\n" + "\n".join(map(str, times)))
    run("fit e.csv --model m.toml --guess mu=1 n=0.4 -o fitted.toml")
    assert hs.load_model("fitted.toml").spectral_radius == pytest.approx(0.5, abs=0.1)
    assert "unit='ms'" in run("fit e.csv --unit ms", 2)


def test_a_picture_is_not_written_as_text(run):
    assert "--plot" in run("integrated 2 -o k.png", 2)
    assert not Path("k.png").exists()


def test_the_spectrum_of_binned_counts(run):
    assert float(run("spectrum 2 --bin 1 --set mu=1 alpha=1 beta=2 --at 1")) == pytest.approx(4.767557, abs=1e-6)


def test_plain_source_is_the_printed_formula(run):
    source = run("counts 2 --format python --plain --name variance")
    assert source.strip() == hs.count_cumulant(ONE, 2).code("python", "variance", plain=True).strip()
    assert "--format" in run("counts 2 --plain", status=2)
