"""The commands and their options, as click sees them.

`--help` needs only this module, and SymPy takes longer to import than `--help` may. So each command imports its
action when it runs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import click

from hawkes_sym import __version__
from hawkes_sym.cli.options import FitOptions, FormulaOptions, MotifOptions, OutputOptions, TreeOptions, VerifyOptions
from hawkes_sym.cli.output import require_drawable
from hawkes_sym.errors import HawkesError
from hawkes_sym.files.encodings import noting_files

_OptionsT = TypeVar("_OptionsT", bound=OutputOptions)
#: What `click.option` and `click.argument` return.
_Declaration: TypeAlias = Callable[[Callable[..., None]], Callable[..., None]]

_FORMAT_BY_ENDING = {
    ".tex": "latex",
    ".pdf": "pdf",
    ".py": "python",
    ".c": "c",
    ".h": "c",
    ".cpp": "c",
    ".r": "r",
    ".json": "json",
    ".tikz": "tikz",
}
_PICTURE_ENDINGS = (".png", ".svg", ".jpg", ".jpeg")


def _epilog(examples: Sequence[str]) -> str:
    # The character \b tells click not to wrap the paragraph.
    return "\b\nExamples:\n" + "\n".join(f"  hawkes-sym {example}" for example in examples)


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=_epilog(
        [
            "density 3 --format latex",
            "counts 2 --set mu=1 alpha=0.5 beta=1 --at 5",
            "spectrum --model prices.toml --types up-down,up-down",
        ]
    ),
)
@click.version_option(__version__, prog_name="hawkes-sym")
def cli() -> None:
    """Closed forms and values for the cumulants of Hawkes point processes."""


def _add_command(
    name: str,
    summary: str,
    *,
    action: Callable[[str, _OptionsT], None],
    record: type[_OptionsT],
    options: Sequence[_Declaration],
    examples: Sequence[str],
) -> None:
    """Declare a command, which calls `action` with its name and a `record` of the values of its `options`."""

    def run(**values: Any) -> None:
        if values["form"] is None:
            is_number = values.get("at") is not None or bool(values.get("count"))
            values["form"] = _format_by_ending(name, values["output"], is_number)
        if values.get("plot") is not None:
            require_drawable(values["plot"])
        with noting_files():
            action(name, record(**values))

    for declare in reversed(options):
        run = declare(run)
    cli.command(name, help=summary, epilog=_epilog([f"{name} {example}" for example in examples]))(run)


def _format_by_ending(command: str, output: str | None, is_number: bool) -> str:
    """The format that the ending of the output file asks for, if the result has that form, and otherwise text."""
    ending = Path(output or "").suffix.lower()
    if ending in _PICTURE_ENDINGS:
        raise HawkesError(f"-o writes text, and {output} names a picture; give it to --plot")
    form = _FORMAT_BY_ENDING.get(ending)
    if form is None or command == "fit":  # the output file of a fit is the model, and not the report
        return "text"
    (option,) = (option for option in cli.commands[command].params if option.name == "form")
    assert isinstance(option.type, click.Choice)
    if form in option.type.choices and (not is_number or form == "json"):
        return form
    if form == "pdf":
        raise HawkesError(f"this result has no PDF form, so it cannot go to {output}; give another ending")
    return "text"


def _run_quantity(command: str, options: FormulaOptions) -> None:
    from hawkes_sym.cli import actions

    actions.quantity(command, options)


def _run_trees(command: str, options: TreeOptions) -> None:
    from hawkes_sym.cli import actions

    actions.trees(options)


def _run_motifs(command: str, options: MotifOptions) -> None:
    from hawkes_sym.cli import actions

    actions.motifs(options)


def _run_verify(command: str, options: VerifyOptions) -> None:
    from hawkes_sym.cli import actions

    actions.verify(options)


def _run_fit(command: str, options: FitOptions) -> None:
    from hawkes_sym.cli import fitting

    fitting.fit(options)


def _format_option(*formats: str) -> _Declaration:
    choices = click.Choice(formats, case_sensitive=False)
    return click.option("--format", "form", type=choices, help="[default: by the ending of -o, or else text]")


_ORDER = click.argument("order", type=int, required=False)
_ENCODING = click.option("--encoding", help="The code page of files that are not Unicode. [default: cp1252]")
_SET = click.option("--set", "settings", metavar="NAME=VALUE", multiple=True, help="Set parameters; may be repeated.")
_AT = click.option("--at", metavar="X,Y,...", help="Values of the variables: print the number alone.")
_TOLERANCE = click.option("--tolerance", type=float, help="The relative error to aim for on the grid.")
_OUTPUT = click.option("-o", "--output", metavar="FILE", help="Write to this file, whole or not at all.")
_PLOT = click.option("--plot", metavar="FILE", help="Also draw a picture; the file's ending sets its format.")
_COLUMNS = click.option("--columns", type=click.IntRange(1, 2), default=1, help="2 fits a REVTeX column.")
_OBSERVABLES: list[_Declaration] = [
    click.argument("observables", nargs=-1),
    click.option("--order", type=int, help="Repeat one observable this many times."),
    click.option("--moment", is_flag=True, help="The raw moment of the observables, in place of their cumulant."),
]
_MODEL: list[_Declaration] = [
    click.option("--types", metavar="A,B,...", help="The types, by name or number; up-down is a difference."),
    click.option("--model", metavar="FILE", help="A TOML or JSON model. [default: one type, with mu, alpha, beta]"),
    _ENCODING,
    _SET,
    click.option("--max-terms", type=int, help="The largest closed form to build."),
]
_WINDOWS: list[_Declaration] = [
    click.option("--windows", metavar="A:B,...", help='"nested", or one a:b for each count. [default: 0:T]'),
    click.option(
        "--start",
        default="stationary",
        show_default=True,
        help='stationary, empty, "InitialRate(3)" or "History(events.csv, end=10)".',
    ),
]
_FORMULA: list[_Declaration] = [
    *_MODEL,
    _AT,
    _format_option("text", "latex", "pdf", "python", "c", "r", "json"),
    _OUTPUT,
    _COLUMNS,
    click.option("--name", help="The name of the function in exported source."),
    click.option("--plain", is_flag=True, help="Export just the printed formula, with no guards."),
    click.option("--digits", type=click.IntRange(1), help="Write numbers as decimals with this many digits."),
    _PLOT,
]

_add_command(
    "density",
    "The cumulant density, in the times t1, t2, ...",
    action=_run_quantity,
    record=FormulaOptions,
    options=[_ORDER, *_FORMULA, _TOLERANCE],
    examples=["3", "3 --set mu=1 alpha=0.5 beta=1 --at 0,0.5,1", "4 --format pdf -o density.pdf"],
)
_add_command(
    "integrated",
    "The integrated cumulant.",
    action=_run_quantity,
    record=FormulaOptions,
    options=[_ORDER, *_FORMULA],
    examples=["4 --set alpha=n*beta"],
)
_add_command(
    "spectrum",
    "The polyspectrum, in omega1, omega2, ...",
    action=_run_quantity,
    record=FormulaOptions,
    options=[_ORDER, *_FORMULA, click.option("--bin", metavar="WIDTH", help="At order 2: of the counts in bins.")],
    examples=["2 --format latex", "2 --bin 0.5"],
)
_add_command(
    "counts",
    "The joint cumulant of counts in windows.",
    action=_run_quantity,
    record=FormulaOptions,
    options=[_ORDER, *_FORMULA, *_WINDOWS, _TOLERANCE],
    examples=["3 --start empty --format c -o k3.c", "2 --windows 0:T,T+lag:2*T+lag"],
)
_add_command(
    "moments",
    "The raw moment of counts in windows.",
    action=_run_quantity,
    record=FormulaOptions,
    options=[_ORDER, *_FORMULA, *_WINDOWS, _TOLERANCE],
    examples=["2 --windows nested"],
)
_add_command(
    "cumulant",
    "The joint cumulant of counts, rates, compensators, shot noises and queues.",
    action=_run_quantity,
    record=FormulaOptions,
    options=[*_OBSERVABLES, *_FORMULA, *_WINDOWS, _TOLERANCE],
    examples=[
        '"Rate(t)" "Count(0,t+T)"',
        '"ShotNoise(T,exp(-g*t))" --order 3 --start empty',
        '"Queue(t,exponential(s))" --order 2 --moment',
        '"Count(0,T)-Compensator(0,T)" --order 2',
    ],
)
_add_command(
    "trees",
    "The rooted trees with ORDER leaves, or their terms.",
    action=_run_trees,
    record=TreeOptions,
    options=[
        click.argument("order", type=int),
        click.option("--count", is_flag=True, help="Print only how many there are."),
        click.option("--shapes", is_flag=True, help="One tree of each shape, with its number of labellings."),
        click.option("--kind", type=click.Choice(["density", "integrated", "spectrum"]), default="density"),
        _format_option("text", "latex", "pdf", "tikz", "json"),
        _OUTPUT,
        _COLUMNS,
        _PLOT,
    ],
    examples=["4", "10 --count", "4 --shapes --format latex", "3 --plot trees.png"],
)
_add_command(
    "motifs",
    "The integrated cumulant as a sum of network motifs.",
    action=_run_motifs,
    record=MotifOptions,
    options=[
        _ORDER,
        *_MODEL,
        click.option("--max-edges", type=int, default=4, show_default=True),
        click.option("--shapes", is_flag=True, help="Split the sums by tree shape."),
        _format_option("text", "json"),
        _OUTPUT,
        _PLOT,
    ],
    examples=["3 --model network.toml --max-edges 6"],
)
_add_command(
    "verify",
    "Compare a formula with simulation; exit with 1 if they disagree. Give an order, or the observables.",
    action=_run_verify,
    record=VerifyOptions,
    options=[
        click.argument("quantity", type=click.Choice(["density", "integrated", "counts", "moments", "cumulant"])),
        *_OBSERVABLES,
        *_MODEL,
        _AT,
        *_WINDOWS,
        click.option("--seed", type=int),
        click.option("--precision", type=float, default=0.01, show_default=True, help="The relative standard error."),
        _format_option("text", "json"),
        _OUTPUT,
    ],
    examples=[
        "counts 3 --set mu=1 alpha=0.5 beta=1 --at 2 --seed 0",
        'cumulant "Rate(t)" --order 2 --set mu=1 alpha=0.5 beta=1 --at 0',
    ],
)
_add_command(
    "fit",
    "Fit a model to one or more files of events, by likelihood or by cumulants.",
    action=_run_fit,
    record=FitOptions,
    options=[
        click.argument("events", nargs=-1, required=True),
        click.option("--time", metavar="COLUMN", help="The times, by name or position from 0; date+clock for several."),
        click.option("--type", metavar="COLUMN", help="The types."),
        click.option("--pool", is_flag=True, help="Take all events as one type."),
        click.option("--marks", metavar="NAME=COLUMN,...", help="The columns that hold the model's marks."),
        click.option("--recording", metavar="COLUMN", help="A column that splits each file into recordings."),
        click.option("--one-recording", is_flag=True, help="Take each file as one recording, without a warning."),
        click.option(
            "--unit", help="Count dates and Unix stamps in second, minute, hour or day. [default: the model's]"
        ),
        click.option("--begin", help="The start of the observed span: a number or a date."),
        click.option("--end", help="Its end."),
        click.option("--bin", type=float, help="The file holds counts in consecutive bins of this width."),
        click.option("--day-first/--month-first", default=None, help="For dates such as 01/02/2024."),
        click.option("--overnight/--one-day", default=None, help="Whether clock times without dates pass midnight."),
        click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, where it is in doubt."),
        click.option("--header/--no-header", default=None, help="Whether the first row is names, where in doubt."),
        click.option("--sheet", help="The sheet of an Excel workbook, by name or position from 0."),
        click.option("--model", metavar="FILE", help="A model with symbols. [default: exponential, one decay]"),
        _ENCODING,
        _SET,
        click.option("--guess", "guesses", metavar="NAME=VALUE", multiple=True, help="A starting value."),
        click.option(
            "--method",
            type=click.Choice(["cumulants", "likelihood"]),
            default="cumulants",
            show_default=True,
            help="Choose the likelihood for exact times.",
        ),
        click.option("--since", metavar="TIME", help="For the likelihood: earlier events excite, and are not scored."),
        click.option("--orders", metavar="1,2,3", help="The orders of the cumulants to match."),
        click.option("--windows", metavar="T,...", help="The lengths of the windows. [default: from the data]"),
        _format_option("text", "json"),
        click.option("-o", "--output", metavar="FILE", help="Write the fitted model to this .toml or .json file."),
        _PLOT,
    ],
    examples=[
        "quakes.csv --method likelihood --time date --unit day -o fitted.toml --plot fit.png",
        "trades.csv --type side --model prices.toml",
    ],
)
