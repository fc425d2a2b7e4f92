"""The `fit` command: read events, fit a model, and write the report and the fitted model."""

from __future__ import annotations

from collections.abc import Hashable

import hawkes_sym as hs
from hawkes_sym.cli import arguments, output
from hawkes_sym.cli.event_files import mark_columns, read_file
from hawkes_sym.cli.options import FitOptions
from hawkes_sym.errors import HawkesError, TooLargeError
from hawkes_sym.files.model_writing import as_toml, model_entries
from hawkes_sym.hawkes import MAX_SYMBOLIC_TYPES, process_of
from hawkes_sym.inference.fitting.by_cumulants import require_small_enough
from hawkes_sym.inference.fitting.result import Fit, events_of
from hawkes_sym.model.events import with_shared_types
from hawkes_sym.scalars.exact import exact
from hawkes_sym.scalars.parsing import split_items

#: Up to this many types, the default model for the cumulants has a coupling for each pair. Past it, all share two.
_MAX_UNTIED = 4


def fit(options: FitOptions) -> None:
    """Fit the model of `--model`, or a default one, to the files of events."""
    model = hs.load_model(options.model, encoding=options.encoding) if options.model else None
    marks = mark_columns(options.marks)
    unit = options.unit or (process_of(model).unit if model else None)
    recordings = with_shared_types([own for path in options.events for own in read_file(path, options, marks, unit)])
    output.require_free(options.output, options.plot)
    if model is None:
        model = _default_model(recordings[0].names, options.method)
    if unknown := marks.keys() - {mark.name for mark, _ in process_of(model).marks.laws}:
        raise HawkesError(
            f"the model has no mark {min(unknown)}; write --marks NAME=COLUMN with the model's name for it"
        )
    model = model.subs(arguments.settings(options.settings, model))
    result = hs.fit(
        model,
        recordings,
        orders=_numbers(options.orders, "--orders"),
        windows=_numbers(options.windows, "--windows"),
        start=dict(arguments.settings(options.guesses, model)),
        method=options.method,
        since=options.since,
    )
    output.write([_report(result, options.form)], None)
    if options.output:
        _save_model(result.model, options.output)
    output.picture(result.plot, options.plot)


def _default_model(names: tuple[Hashable, ...], method: str) -> hs.Hawkes:
    """Exponential kernels with one decay, and a baseline for each type."""
    dim = len(names)
    if method == "cumulants":
        require_small_enough(dim, 0)
    elif dim > MAX_SYMBOLIC_TYPES:
        raise TooLargeError(f"the default model takes at most {MAX_SYMBOLIC_TYPES} types; give --pool, or a --model")
    if dim == 1:
        return hs.Hawkes.symbolic()

    def alpha(receiver: int, source: int) -> str:
        if dim <= _MAX_UNTIED or method == "likelihood":
            return f"alpha_{receiver}{'_' if dim > 10 else ''}{source}"
        return "alpha_self" if receiver == source else "alpha_cross"

    baselines = [f"mu_{i}" for i in range(dim)]
    alphas = [[alpha(i, j) for j in range(dim)] for i in range(dim)]
    return hs.Hawkes.exponential(baselines, alpha=alphas, beta="beta", names=names)


def _numbers(text: str | None, option: str) -> list[float] | None:
    """The numbers of an option such as `--orders 1,2`, or None if it has none."""
    values = [exact(item, option) for item in (split_items(text) if text else [])]
    if not all(value.is_number for value in values):
        raise HawkesError(f"{option} {text} is not a list of numbers; write it as 1,2,4")
    return list(map(float, values)) or None


def _report(result: Fit, form: str) -> str:
    """The result as JSON or text. The text leaves out the warnings, which have gone to standard error."""
    if form == "json":
        keys = ("values", "stderr", "p_value", "log_likelihood", "aic", "bic", "windows", "warnings")
        fields = {key: getattr(result, key) for key in keys}
        events = events_of(result)
        return output.as_json(
            fields | {"covariance": result.covariance.tolist(), "events": events and events.as_dict()}
        )
    return "".join(line + "\n" for line in str(result).splitlines() if not line.startswith("warning: "))


def _save_model(model: hs.Hawkes, destination: str) -> None:
    entries = model_entries(model)
    text = output.as_json(entries) if destination.lower().endswith(".json") else as_toml(entries)
    output.write([text], destination)
