"""What each command does with its options. `fit` has a module of its own."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from typing import NamedTuple, TypeVar

import click
import sympy as sp
from flint import fmpz
from tqdm import tqdm

import hawkes_sym as hs
from hawkes_sym.cli import arguments, output
from hawkes_sym.cli.observables import read_combination, read_start_option
from hawkes_sym.cli.options import CumulantOptions, FormulaOptions, MotifOptions, TreeOptions, VerifyOptions
from hawkes_sym.codegen.headers import LANGUAGES
from hawkes_sym.cumulants.request import MAX_TERMS
from hawkes_sym.display.decimals import DOUBLE_DIGITS
from hawkes_sym.errors import HawkesError
from hawkes_sym.formula.formula import display_of
from hawkes_sym.progress import working
from hawkes_sym.render.latex import document
from hawkes_sym.scalars.exact import substitution
from hawkes_sym.scalars.types import TypeWeights
from hawkes_sym.tree_engine.enumeration import count_shapes
from hawkes_sym.typesetting.text import expr_text

T = TypeVar("T")

_QUANTITIES: dict[str, Callable[..., hs.Formula]] = {
    "density": hs.cumulant_density,
    "integrated": hs.integrated_cumulant,
    "spectrum": hs.polyspectrum,
    "counts": hs.count_cumulant,
    "moments": hs.count_moment,
}
#: Past this order, a listing of trees could never finish, and its progress bar has no total.
_MAX_ORDER_WITH_TOTAL = 20


class _Subject(NamedTuple):
    """What a command is about."""

    #: The model, with the values that `--set` gives to its parameters.
    model: hs.Hawkes
    types: list[TypeWeights] | None
    #: The rest of `--set`, for symbols that the model does not have, such as the length of a window.
    other_settings: list[tuple[str, sp.Expr]]


def _subject(options: CumulantOptions) -> _Subject:
    """Load the model, and apply `--set` and `--types` to it."""
    if options.order is None and options.types is None and not options.observables:
        raise HawkesError("give an ORDER, such as 3, or --types, such as 0,0,1")
    model = hs.load_model(options.model, encoding=options.encoding) if options.model else hs.Hawkes.symbolic()
    settings = arguments.settings(options.settings, model)
    parameters = {symbol.name for symbol in model.parameters}
    model = model.subs([(name, value) for name, value in settings if name in parameters])
    other_settings = [(name, value) for name, value in settings if name not in parameters]
    return _Subject(model, arguments.types(options.types, model), other_settings)


def _formula(kind: str, options: CumulantOptions) -> hs.Formula:
    """The formula that a command asks for. `kind` is "cumulant", or a key of `_QUANTITIES`."""
    model, types, other_settings = _subject(options)
    given = {"order": options.order, "max_terms": options.max_terms, "tolerance": options.tolerance, "bin": options.bin}
    keywords: dict[str, object] = {key: value for key, value in given.items() if value is not None}
    if kind == "cumulant":
        if types or options.windows:
            raise HawkesError('--types and --windows are not for observables; write "Count(0,T,type=up)"')
        observables = [read_combination(text, model) for text in options.observables]
        keywords["start"] = read_start_option(options.start, model, options.encoding)
        function: Callable[..., hs.Formula] = hs.moment if options.moment else hs.cumulant
        return function(model, *observables, **keywords).subs(other_settings)
    if kind in ("counts", "moments"):
        keywords["windows"] = arguments.windows(options.windows)
        keywords["start"] = read_start_option(options.start, model, options.encoding)
    elif options.windows or options.start != "stationary":
        raise HawkesError(f"--windows and --start are for counts and moments; leave them out for {kind}")
    return _QUANTITIES[kind](model, types=types, **keywords).subs(other_settings)


def quantity(kind: str, options: FormulaOptions) -> None:
    """Write a formula, its source code or its value, and draw it if asked."""
    if options.plain and (options.form not in LANGUAGES or options.at is not None):
        raise HawkesError("--plain is for exported source; add --format python, c or r, and leave out --at")
    formula = _formula(kind, options)
    output.require_free(options.output, options.plot)
    result: str | bytes
    with working(kind):
        if options.at is not None:
            result = _value_text(kind, formula, options)
        elif options.form in LANGUAGES:
            result = formula.code(options.form, options.name, plain=options.plain)
        elif options.form == "text" and options.plot and not _has_closed_form(formula):
            result = ""  # the picture needs only numbers
        else:
            result = _closed_form(kind, formula, options)
    if options.plot:
        arguments.require_set(formula.parameters)
    output.picture(formula.plot, options.plot)
    output.write([result], options.output)


def _value_text(kind: str, formula: hs.Formula, options: FormulaOptions) -> str:
    """The formula's value at the point of `--at`."""
    if options.form not in ("text", "json"):
        raise HawkesError(f"--at gives a number, which has no --format {options.form}; use --set for the variables")
    value = arguments.at_point(formula, options.at)()
    if options.form == "json":
        return output.as_json({"quantity": kind, "value": _for_json(value)})
    precision = f".{min(options.digits, DOUBLE_DIGITS)}g" if options.digits else ""
    return format(value, precision).strip("()") + "\n"  # Python puts a complex number in brackets


def _for_json(value: object) -> object:
    """JSON has no complex numbers."""
    if isinstance(value, complex):
        return {"real": value.real, "imag": value.imag}
    return value


def _has_closed_form(formula: hs.Formula) -> bool:
    try:
        return bool(display_of(formula))
    except (hs.NoClosedFormError, hs.TooLargeError):
        return False


def _closed_form(kind: str, formula: hs.Formula, options: FormulaOptions) -> str | bytes:
    """The closed form as text, LaTeX, a PDF or JSON."""
    # This raises if there is none, where the text of the formula would only say so.
    display = display_of(formula)
    if options.form == "text":
        precision = f".{options.digits}" if options.digits else ""
        return format(formula, precision) + "\n"
    if options.form == "latex":
        return formula.latex(options.columns, digits=options.digits) + "\n"
    if options.form == "pdf":
        return output.pdf(formula.latex(options.columns, standalone=True, digits=options.digits), options.output)
    definitions = [
        {"names": list(map(str, note.names)), "relation": note.relation, "value": expr_text(note.value)}
        for note in display.notes
    ]
    fields: dict[str, object] = {
        "quantity": kind,
        "variables": list(map(str, formula.variables)),
        "parameters": list(map(str, formula.parameters)),
        "domain": str(formula.domain),
        "expr": expr_text(sp.Add(*display.terms)),
        "where": definitions,
        "latex": formula.latex(options.columns),
    }
    if not formula.variables and not formula.parameters:
        fields["value"] = _for_json(formula())
    return output.as_json(fields)


def trees(options: TreeOptions) -> None:
    """Count, list or typeset the trees of one order, and draw them if asked."""
    order = options.order
    output.require_free(options.output, options.plot)
    listing = hs.tree_shapes if options.shapes else hs.trees
    output.picture(lambda: hs.draw_trees(listing(order)), options.plot)
    chunks: Iterable[str | bytes]
    if options.count:
        count = count_shapes(order) if options.shapes else hs.count_trees(order)
        chunks = [f"{fmpz(count)}\n"]  # FLINT prints integers of any length, where Python stops at 4,300 digits
    elif options.form == "tikz":
        chunks = [hs.tikz(listing(order))]
    elif options.form in ("latex", "pdf"):
        chunks = [_tree_terms(options)]
    elif options.shapes:
        chunks = _shape_lines(options)
    else:
        chunks = _tree_lines(options)
    output.write(chunks, options.output)


def _tree_terms(options: TreeOptions) -> str | bytes:
    """The sum of the trees' terms, as LaTeX or a PDF."""
    body = hs.tree_expansion(options.order, options.kind).latex(options.columns, by_shape=options.shapes)
    if options.form == "latex":
        return body + "\n"
    return output.pdf(document(body, options.columns), options.output)


def _tree_lines(options: TreeOptions) -> Iterable[str]:
    """Every tree as text or JSON, lazily."""
    total = hs.count_trees(options.order) if options.order <= _MAX_ORDER_WITH_TOTAL else None
    listed = _with_progress(hs.trees(options.order), total, options)
    if options.form == "json":
        return output.json_list(str(tree) for tree in listed)
    return (f"{tree}\n" for tree in listed)


def _shape_lines(options: TreeOptions) -> Iterable[str]:
    """A tree of every shape with its number of labellings, as text or JSON, lazily."""
    listed = _with_progress(hs.tree_shapes(options.order), None, options)
    if options.form == "json":
        return output.json_list({"tree": str(tree), "labellings": labellings} for tree, labellings in listed)
    return (f"{tree}\t{labellings}\n" for tree, labellings in listed)


def _with_progress(items: Iterable[T], total: int | None, options: TreeOptions) -> Iterable[T]:
    if options.output is None and sys.stdout.isatty():  # the listing is its own sign of progress
        return items
    # With disable=None, tqdm shows the bar only if standard error is a terminal.
    return tqdm(items, "trees", total, leave=False, delay=1, unit="", disable=None)


def motifs(options: MotifOptions) -> None:
    """Write the sums of motifs by number of edges or by shape, and draw them if asked."""
    model, types, other_settings = _subject(options)
    output.require_free(options.output, options.plot)
    substitution((other_settings,), {}, model.parameters)  # refuses names that the model lacks
    max_terms = MAX_TERMS if options.max_terms is None else options.max_terms
    with working("motifs"):
        series = hs.motif_expansion(model, options.order, types=types, max_edges=options.max_edges, max_terms=max_terms)
        by_edges = [_number_or_text(value) for value in series.by_edges]
        sums = {"total": _number_or_text(series.total), "remainder": _number_or_text(series.remainder)}
        fields: dict[str, object] = {"by_edges": by_edges, **sums}
        rows: list[tuple[object, object]]
        if options.shapes:
            by_shape = {shape: _number_or_text(value) for shape, value in series.by_shape.items()}
            fields["by_shape"] = by_shape
            rows = [("shape", "sum"), *by_shape.items(), *sums.items()]
        else:
            rows = [("edges", "sum"), *enumerate(by_edges), *sums.items()]
    if options.plot:
        arguments.require_set(model.parameters)
    output.picture(series.plot, options.plot)
    if options.form == "json":
        output.write([output.as_json(fields)], options.output)
    else:
        width = max(len(str(key)) for key, _ in rows)
        output.write([f"{key!s:{width}}  {value}\n" for key, value in rows], options.output)


def _number_or_text(value: float | sp.Expr) -> float | str:
    return expr_text(value) if isinstance(value, sp.Expr) else value


def verify(options: VerifyOptions) -> None:
    """Compare a formula with simulation, and exit with status 1 if they disagree."""
    if options.quantity != "cumulant" and options.observables:
        options = replace(options, order=_order_argument(options.observables), observables=())
    formula = _formula(options.quantity, options)
    output.require_free(options.output)
    result = hs.verify(arguments.at_point(formula, options.at), seed=options.seed, precision=options.precision)
    text = output.as_json(asdict(result)) if options.form == "json" else f"{result}\n"
    output.write([text], options.output)
    if not result.ok:
        raise click.exceptions.Exit(1)


def _order_argument(words: tuple[str, ...]) -> int:
    """The order in `verify counts 3`. It stands where `verify cumulant` has its observables."""
    if len(words) > 1 or not re.fullmatch("-?[0-9]{1,9}", words[0]):
        raise HawkesError(f"{' '.join(words)} is not an ORDER; give one whole number, or use verify cumulant")
    return int(words[0])
