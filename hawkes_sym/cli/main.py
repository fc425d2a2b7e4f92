"""The commands and their options. Nothing slow is imported until a command runs."""

from __future__ import annotations

import contextlib
import importlib
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from hawkes_sym import __version__
from hawkes_sym.errors import HawkesError
from hawkes_sym.files.encodings import noting_files

_Decorator = Callable[[Any], Any]

_ORDER = click.argument("order", type=int, required=False)
_OBSERVABLES = [
    click.argument("observables", nargs=-1),
    click.option("--order", type=int, help="Repeat one observable this many times."),
    click.option("--moment", is_flag=True, help="The raw moment of the observables, in place of their cumulant."),
]
_MODEL = [
    click.option("--types", metavar="A,B,...", help="The types, by name or number; up-down is a difference."),
    click.option("--model", metavar="FILE", help="A TOML or JSON model. [default: one type, with mu, alpha, beta]"),
    click.option("--encoding", help="The code page of files that are not Unicode. [default: cp1252]"),
    click.option("--set", "settings", metavar="NAME=VALUE", multiple=True, help="Set parameters; may be repeated."),
    click.option("--max-terms", type=int, help="The largest closed form to build."),
]
_AT = click.option("--at", metavar="X,Y,...", help="Values of the variables: print the number alone.")
_WINDOWS = [
    click.option("--windows", metavar="A:B,...", help='"nested", or one a:b for each count. [default: 0:T]'),
    click.option(
        "--start",
        default="stationary",
        show_default=True,
        help='stationary, empty, "InitialRate(3)" or "History(events.csv, end=10)".',
    ),
]
_TOLERANCE = click.option("--tolerance", type=float, help="The relative error to aim for on the grid.")
_PLOT = click.option("--plot", metavar="FILE", help="Also draw a picture; the file's ending sets its format.")
_COLUMNS = click.option("--columns", type=click.IntRange(1, 2), default=1, help="2 fits a REVTeX column.")
_NAME = click.option("--name", help="The name of the function in exported source.")


def _output(*formats: str) -> list[_Decorator]:
    return [
        click.option(
            "--format",
            "form",
            type=click.Choice(formats, case_sensitive=False),
            help="[default: by the ending of -o, or else text]",
        ),
        click.option("-o", "--output", metavar="FILE", help="Write to this file, whole or not at all."),
    ]


_FORMULA = [
    _ORDER,
    *_MODEL,
    _AT,
    *_output("text", "latex", "pdf", "python", "c", "r", "json"),
    _COLUMNS,
    _NAME,
    click.option("--digits", type=click.IntRange(1), help="Write numbers as decimals with this many digits."),
    _PLOT,
]


def _examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  hawkes-sym {line}" for line in lines)


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=_examples(
        "density 3 --format latex",
        "counts 2 --set mu=1 alpha=0.5 beta=1 --at 5",
        "spectrum --model prices.toml --types up-down,up-down",
    ),
)
@click.version_option(__version__, prog_name="hawkes-sym")
def cli() -> None:
    """Closed forms and values for the cumulants of Hawkes point processes."""


_ENDINGS = {".tex": "latex", ".pdf": "pdf", ".py": "python", ".c": "c", ".r": "r", ".json": "json", ".tikz": "tikz"}
_ENDINGS |= dict.fromkeys((".h", ".cpp"), "c")
_PICTURES = (".png", ".svg", ".jpg", ".jpeg")


def _format_of(command: str, given: dict[str, Any]) -> str:
    """The format that the ending of the output file asks for. In `fit` that file is the model, and not the report."""
    ending = Path(given["output"] or "").suffix.lower()
    if ending in _PICTURES:
        raise HawkesError(f"-o writes text, and {given['output']} names a picture; give it to --plot")
    form = _ENDINGS.get(ending)
    if form is None or command == "fit":
        return "text"
    (option,) = (option for option in cli.commands[command].params if option.name == "form")
    assert isinstance(option.type, click.Choice)
    is_number = given.get("at") is not None or given.get("count")
    if form in option.type.choices and (not is_number or form == "json"):
        return form
    if form == "pdf":
        raise HawkesError(f"this result has no PDF form, so it cannot go to {given['output']}; give another ending")
    return "text"


def _command(name: str, action: str, summary: str, options: Sequence[_Decorator], *examples: str) -> None:
    def run(**given: Any) -> None:
        module, _, function = action.partition(".")
        given["form"] = given["form"] or _format_of(name, given)
        with noting_files():
            getattr(importlib.import_module(f"hawkes_sym.cli.{module}"), function)(name, given)

    for option in reversed(options):
        run = option(run)
    cli.command(name, help=summary, epilog=_examples(*(f"{name} {example}" for example in examples)))(run)


_command(
    "density", "actions.quantity", "The cumulant density, in the times t1, t2, ...", [*_FORMULA, _TOLERANCE],
    "3", "3 --set mu=1 alpha=0.5 beta=1 --at 0,0.5,1", "4 --format pdf -o density.pdf",
)  # fmt: skip
_command("integrated", "actions.quantity", "The integrated cumulant.", _FORMULA, "4 --set alpha=n*beta")
_command("spectrum", "actions.quantity", "The polyspectrum, in omega1, omega2, ...", _FORMULA, "2 --format latex")
_command(
    "counts", "actions.quantity", "The joint cumulant of counts in windows.", [*_FORMULA, *_WINDOWS, _TOLERANCE],
    "3 --start empty --format c -o k3.c", "2 --windows 0:T,T+lag:2*T+lag",
)  # fmt: skip
_command(
    "moments", "actions.quantity", "The raw moment of counts in windows.", [*_FORMULA, *_WINDOWS, _TOLERANCE],
    "2 --windows nested",
)  # fmt: skip
_command(
    "cumulant", "actions.quantity", "The joint cumulant of counts, rates, compensators, shot noises and queues.",
    [*_OBSERVABLES, *_FORMULA[1:], *_WINDOWS, _TOLERANCE],
    '"Rate(t)" "Count(0,t+T)"', '"ShotNoise(T,exp(-g*t))" --order 3 --start empty',
    '"Queue(t,exponential(s))" --order 2 --moment', '"Count(0,T)-Compensator(0,T)" --order 2',
)  # fmt: skip
_command(
    "trees", "actions.trees", "The rooted trees with ORDER leaves, or their terms.",
    [
        click.argument("order", type=int),
        click.option("--count", is_flag=True, help="Print only how many there are."),
        click.option("--shapes", is_flag=True, help="One tree of each shape, with its number of labellings."),
        click.option("--kind", type=click.Choice(["density", "integrated", "spectrum"]), default="density"),
        *_output("text", "latex", "pdf", "tikz", "json"), _COLUMNS, _PLOT,
    ],
    "4", "10 --count", "4 --shapes --format latex", "3 --plot trees.png",
)  # fmt: skip
_command(
    "motifs", "actions.motifs", "The integrated cumulant as a sum of network motifs.",
    [
        _ORDER, *_MODEL,
        click.option("--max-edges", type=int, default=4, show_default=True),
        click.option("--shapes", is_flag=True, help="Split the sums by tree shape."),
        *_output("text", "json"), _PLOT,
    ],
    "3 --model network.toml --max-edges 6",
)  # fmt: skip
_command(
    "verify", "actions.verify",
    "Compare a formula with simulation; exit with 1 if they disagree. Give an order, or the observables.",
    [
        click.argument("quantity", type=click.Choice(["density", "integrated", "counts", "moments", "cumulant"])),
        *_OBSERVABLES, *_MODEL, _AT, *_WINDOWS,
        click.option("--seed", type=int),
        click.option("--precision", type=float, default=0.01, show_default=True, help="The relative standard error."),
        *_output("text", "json"),
    ],
    "counts 3 --set mu=1 alpha=0.5 beta=1 --at 2 --seed 0",
    'cumulant "Rate(t)" --order 2 --set mu=1 alpha=0.5 beta=1 --at 0',
)  # fmt: skip
_command(
    "fit", "fitting.fit", "Fit a model to one or more files of events, by matching cumulants.",
    [
        click.argument("events", nargs=-1, required=True),
        click.option("--time", metavar="COLUMN", help="The times, by name or position from 0; date+clock for two."),
        click.option("--type", metavar="COLUMN", help="The types."),
        click.option("--pool", is_flag=True, help="Take all events as one type."),
        click.option("--marks", metavar="NAME=COLUMN,...", help="The columns that hold the model's marks."),
        click.option("--unit", help="Count dates and Unix stamps in second, minute, hour or day."),
        click.option("--begin", help="The start of the observed span: a number or a date."),
        click.option("--end", help="Its end."),
        click.option("--bin", type=float, help="The file holds counts in consecutive bins of this width."),
        click.option("--day-first/--month-first", default=None, help="For dates such as 01/02/2024."),
        click.option("--model", metavar="FILE", help="A model with symbols. [default: exponential, one decay]"),
        *_MODEL[2:4],
        click.option("--guess", "guesses", metavar="NAME=VALUE", multiple=True, help="A starting value."),
        click.option("--orders", metavar="1,2,3", help="The orders of the cumulants to match."),
        click.option("--windows", metavar="T,...", help="The lengths of the windows. [default: from the data]"),
        _output("text", "json")[0],
        click.option("-o", "--output", metavar="FILE", help="Write the fitted model to this .toml or .json file."),
        _PLOT,
    ],
    "quakes.csv --time date --unit day -o fitted.toml --plot fit.png", "trades.csv --type side --model prices.toml",
)  # fmt: skip


def _repeat_pairs(arguments: Sequence[str]) -> list[str]:
    """`--set a=1 b=2` as `--set a=1 --set b=2`, which is what click reads, and likewise `--guess`."""
    result: list[str] = []
    for argument in arguments:
        is_pair = "=" in argument and not argument.startswith("-") and not os.path.exists(argument)
        if is_pair and result[-2:-1] in (["--set"], ["--guess"]):
            result.append(result[-2])
        result.append(argument)
    return result


def _say(label: str, message: object) -> None:
    click.echo(f"{label}: {' '.join(str(message).split())}", err=True)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. Bad input gives one line on standard error and exit status 2."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_: _say("warning", message)
            given = _repeat_pairs(sys.argv[1:] if arguments is None else arguments)
            status = cli.main(given or ["--help"], "hawkes-sym", standalone_mode=False)
    except click.ClickException as error:
        _say("error", f"{error.format_message()} See --help.")
        status = 2
    except (HawkesError, ImportError) as error:
        _say("error", error)
        status = 2
    except click.Abort:
        status = 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except OSError as error:
        _say("error", f"cannot write the result ({error.strerror}); free some space, or use -o with another path")
        with contextlib.suppress(OSError, ValueError):  # or Python would try again on its way out
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 2
    sys.exit(status or 0)
