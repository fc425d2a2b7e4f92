"""What each command does, given its name and its options."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

import click
import sympy as sp
from flint import fmpz
from tqdm import tqdm

import hawkes_sym as hs
from hawkes_sym.cli import arguments, output
from hawkes_sym.errors import HawkesError
from hawkes_sym.formula.formula import display_of
from hawkes_sym.progress import working
from hawkes_sym.render.latex import document
from hawkes_sym.render.text import expr_text
from hawkes_sym.scalars.exact import substitution
from hawkes_sym.tree_engine.enumeration import count_shapes

_QUANTITIES: dict[str, Any] = {
    "density": hs.cumulant_density,
    "integrated": hs.integrated_cumulant,
    "spectrum": hs.polyspectrum,
    "counts": hs.count_cumulant,
    "moments": hs.count_moment,
}
_Options = dict[str, Any]


def _model(given: _Options) -> tuple[hs.Hawkes, list[tuple[str, str]], _Options]:
    """The model with its parameters set, the other settings, and the arguments that say what to count."""
    if given["order"] is None and given["types"] is None and not given.get("observables"):
        raise HawkesError("give an ORDER, such as 3, or --types, such as 0,0,1")
    model = hs.load_model(given["model"], encoding=given["encoding"]) if given["model"] else hs.Hawkes.symbolic()
    pairs, names = arguments.settings(given["settings"], model), {symbol.name for symbol in model.parameters}
    model = model.subs([pair for pair in pairs if pair[0] in names])
    keywords = {key: given[key] for key in ("order", "max_terms", "tolerance") if given.get(key) is not None}
    return (
        model,
        [pair for pair in pairs if pair[0] not in names],
        keywords | {"types": arguments.types(given["types"], model)},
    )


def _formula(kind: str, given: _Options) -> hs.Formula:
    model, others, keywords = _model(given)
    if kind == "cumulant":
        if keywords.pop("types") or given.get("windows"):
            raise HawkesError('--types and --windows are not for observables; write "Count(0,T,type=up)"')
        observables = [arguments.observable(text, model) for text in given["observables"]]
        function = hs.moment if given["moment"] else hs.cumulant
        return function(model, *observables, start=arguments.start(given["start"], model), **keywords).subs(others)
    if kind in ("counts", "moments"):
        keywords |= {"windows": arguments.windows(given["windows"]), "start": arguments.start(given["start"], model)}
    elif given.get("windows") or given.get("start", "stationary") != "stationary":
        raise HawkesError(f"--windows and --start are for counts and moments; leave them out for {kind}")
    return _QUANTITIES[kind](model, **keywords).subs(others)


def _number(value: float | complex) -> Any:
    return {"real": value.real, "imag": value.imag} if isinstance(value, complex) else value


def _rounded(value: float | complex, digits: int | None) -> str:
    """A double has 17 digits at most, so no more are printed."""
    return format(value, f".{min(digits, 17)}g" if digits else "").strip("()")


def quantity(kind: str, given: _Options) -> None:
    formula, form = _formula(kind, given), given["form"]
    output.require_free(given["output"], given["plot"])
    result: str | bytes
    with working(kind):
        if given["at"] is not None:
            if form not in ("text", "json"):
                raise HawkesError(f"--at gives a number, which has no --format {form}; use --set for the variables")
            value = formula.subs(dict(zip(formula.variables, arguments.point(given["at"], formula))))()
            result = (
                output.as_json({"quantity": kind, "value": _number(value)})
                if form == "json"
                else _rounded(value, given["digits"]) + "\n"
            )
        elif form in ("python", "c", "r"):
            result = formula.code(form, given["name"])
        elif form == "text" and given["plot"] and not _has_closed_form(formula):
            result = ""
        else:
            display_of(formula)
            result = _written(kind, formula, given)
    if given["plot"]:
        arguments.require_set(formula.parameters)
    output.picture(formula.plot, given["plot"])
    output.write([result], given["output"])


def _has_closed_form(formula: hs.Formula) -> bool:
    try:
        return bool(display_of(formula))
    except (hs.NoClosedFormError, hs.TooLargeError):
        return False


def _written(kind: str, formula: hs.Formula, given: _Options) -> str | bytes:
    if given["form"] == "text":
        return format(formula, f".{given['digits']}" if given["digits"] else "") + "\n"
    if given["form"] == "latex":
        return formula.latex(given["columns"], digits=given["digits"]) + "\n"
    if given["form"] == "pdf":
        return output.pdf(formula.latex(given["columns"], standalone=True, digits=given["digits"]), given["output"])
    display = display_of(formula)
    notes = [
        {"names": list(map(str, n.names)), "relation": n.relation, "value": expr_text(n.value)} for n in display.notes
    ]
    fields = {
        "quantity": kind,
        "variables": list(map(str, formula.variables)),
        "parameters": list(map(str, formula.parameters)),
        "domain": str(formula.domain),
        "expr": expr_text(sp.Add(*display.terms)),
        "where": notes,
        "latex": formula.latex(given["columns"]),
    }
    return output.as_json(fields | ({} if formula.variables or formula.parameters else {"value": _number(formula())}))


def _json_list(items: Iterable[Any]) -> Iterator[str]:
    for k, item in enumerate(items):
        yield (",\n  " if k else "[\n  ") + json.dumps(item)
    yield "\n]\n"


def trees(_: str, given: _Options) -> None:
    order, form, by_shape = given["order"], given["form"], given["shapes"]
    output.require_free(given["output"], given["plot"])
    listing: Any = hs.tree_shapes if by_shape else hs.trees
    output.picture(lambda: hs.draw_trees(listing(order)), given["plot"])
    chunks: Iterable[str | bytes]
    if given["count"]:
        # FLINT prints integers of any length, where Python stops at 4,300 digits.
        chunks = [f"{fmpz(count_shapes(order) if by_shape else hs.count_trees(order))}\n"]
    elif form == "tikz":
        chunks = [hs.tikz(listing(order))]
    elif form in ("latex", "pdf"):
        body = hs.tree_expansion(order, given["kind"]).latex(given["columns"], by_shape=by_shape)
        chunks = [body + "\n" if form == "latex" else output.pdf(document(body, given["columns"]), given["output"])]
    else:
        is_quiet = given["output"] is None and sys.stdout.isatty()  # the listing is its own sign of progress
        total = None if by_shape or order > 20 else hs.count_trees(order)
        items = tqdm(listing(order), "trees", total, leave=False, delay=1, unit="", disable=is_quiet or None)
        if form == "json":
            chunks = _json_list({"tree": str(x[0]), "labellings": x[1]} if by_shape else str(x) for x in items)
        else:
            chunks = (f"{x[0]}\t{x[1]}\n" if by_shape else f"{x}\n" for x in items)
    output.write(chunks, given["output"])


def motifs(_: str, given: _Options) -> None:
    model, others, keywords = _model(given)
    output.require_free(given["output"], given["plot"])
    substitution((others,), {}, model.parameters)  # refuses names that the model lacks

    def shown(value: Any) -> Any:
        return expr_text(value) if isinstance(value, sp.Expr) else value

    with working("motifs"):
        series = hs.motif_expansion(model, max_edges=given["max_edges"], **keywords)
        fields = {
            "by_edges": list(map(shown, series.by_edges)),
            "total": shown(series.total),
            "remainder": shown(series.remainder),
        }
        if given["shapes"]:
            fields["by_shape"] = {shape: shown(value) for shape, value in series.by_shape.items()}
    if given["plot"]:
        arguments.require_set(model.parameters)
    output.picture(series.plot, given["plot"])
    rows = fields["by_shape"].items() if given["shapes"] else enumerate(fields["by_edges"])
    table = [
        ("shape" if given["shapes"] else "edges", "sum"),
        *rows,
        *((key, fields[key]) for key in ("total", "remainder")),
    ]
    width = max(len(str(key)) for key, _ in table)
    lines = [f"{key!s:{width}}  {value}\n" for key, value in table]
    output.write([output.as_json(fields)] if given["form"] == "json" else lines, given["output"])


def verify(_: str, given: _Options) -> None:
    words = given["observables"]
    if given["quantity"] != "cumulant":
        if len(words) > 1 or not all(re.fullmatch("-?[0-9]{1,9}", word) for word in words):
            raise HawkesError(f"{' '.join(words)} is not an ORDER; give one whole number, or use verify cumulant")
        given = given | {"order": int(words[0]) if words else given["order"], "observables": ()}
    formula = _formula(given["quantity"], given)
    output.require_free(given["output"])
    at = formula.subs(dict(zip(formula.variables, arguments.point(given["at"], formula))))
    result = hs.verify(at, seed=given["seed"], precision=given["precision"])
    output.write([output.as_json(asdict(result)) if given["form"] == "json" else f"{result}\n"], given["output"])
    if not result.ok:
        raise click.exceptions.Exit(1)
