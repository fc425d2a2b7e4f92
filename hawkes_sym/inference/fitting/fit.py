"""`fit`: checks its arguments, and hands the events to one of the methods."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from hawkes_sym.errors import (
    AccuracyWarning,
    HawkesError,
    InhibitionWarning,
    brief,
    require_choice,
    warn,
    without_warning,
)
from hawkes_sym.hawkes import Hawkes, in_unit, process_of
from hawkes_sym.inference.fitting.by_cumulants import fit_by_cumulants
from hawkes_sym.inference.fitting.result import Fit
from hawkes_sym.inference.likelihood.maximum import fit_by_likelihood
from hawkes_sym.inference.likelihood.observations import Since
from hawkes_sym.inference.recordings import OneOrMoreRecordings, recordings_for, summary_of
from hawkes_sym.progress import working
from hawkes_sym.scalars.exact import substitution
from hawkes_sym.scalars.types import RealNumber

#: The arguments that only one method takes.
_ARGUMENTS = {"cumulants": ("orders", "windows"), "likelihood": ("since",)}


def fit(
    model: Hawkes,
    events: OneOrMoreRecordings,
    *,
    orders: Sequence[float] | int | None = None,
    windows: ArrayLike | None = None,
    start: Mapping[str, RealNumber] | None = None,
    method: str = "cumulants",
    since: Since = None,
) -> Fit:
    """Estimate every symbol of a model from events, by maximum likelihood or by matching cumulants.

    For exact times, choose ``method="likelihood"``. It takes any linear model, and its errors are the smallest. The
    cumulants need a long stationary record, but they also serve for counts in bins and for marks that are not observed.

    Parameters
    ----------
    model : Hawkes
        A model in which every symbol is to be fitted. For the cumulants, its baseline must be constant and each mark
        needs a law. For the likelihood, a mark's law is fitted to the marks alone.
    events : result of `read_events` or `simulate`, one array of times for each type, or a list of recordings
        The data. Marks that the events share with the model are used. The likelihood takes each recording to have no
        events before its beginning.
    orders : list of int, or int, optional
        For the cumulants: their orders, or the highest one. 1 and 2 are always matched, and 3 and 4 may be added. By
        default 3 is added where the kernels hold marks and not all marks are observed.
    windows : list of float, optional
        For the cumulants: the lengths T for which counts in (0, T] and (T, 2T] are compared. By default they come from
        the data.
    start : dict, optional
        Starting values by name, for some or all of the parameters. By default they come from the data. The likelihood
        tries these beside its own.
    method : {"cumulants", "likelihood"}, default "cumulants"
        How to fit.
    since : number or date, or one for each recording, optional
        For the likelihood: events up to this time excite the later ones, and are not scored.

    Returns
    -------
    Fit
        The values with their standard errors, the fitted model, and a test of how well it describes the data.

    Raises
    ------
    HawkesError
        If the model has no symbols; if the events do not have the model's types or unit, or are too few; if the model,
        the events or an argument do not suit the method; or if the search finds no valid point or no best one.
    TooLargeError
        For the cumulants, with over 20 types or 120 parameters. For the likelihood, with over 500 decays and other
        shapes, or over 6,000 amplitudes that shared symbols link.

    Warns
    -----
    AccuracyWarning
        If the fit should not be trusted. The text says why, and the result keeps it.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> model = hs.Hawkes.exponential("mu", branching="n", beta="beta")
    >>> events = hs.simulate(model.subs(mu=0.8, n=0.6, beta=2), 10_000, seed=1)
    >>> for method in ("likelihood", "cumulants"):
    ...     result = hs.fit(model, events, method=method)
    ...     print(abs(result.values["n"] - 0.6) < 3 * result.stderr["n"] < 0.05)
    True
    True
    """
    process = process_of(model)
    _require_arguments_of(method, orders=orders, windows=windows, since=since)
    if not process.symbols:
        raise HawkesError('the model has no symbols to fit; give names, as in Hawkes.exponential("mu", alpha="a", ...)')
    given = _starting_values(model, start)
    recordings = recordings_for(process, events)
    if not any(recording.end > recording.begin for recording in recordings):
        raise HawkesError("all the events have the same time, so there is no span to fit; check the column of times")
    summary = summary_of(recordings, model.names)
    # The search passes through models that would warn. Only the final one's warnings count.
    with working("fitting"), without_warning(InhibitionWarning), without_warning(AccuracyWarning):
        if method == "likelihood":
            result = fit_by_likelihood(model, recordings, given, since)
        else:
            result = fit_by_cumulants(model, recordings, given, orders, windows)
    result = replace(result, model=in_unit(result.model, summary.unit), _events=summary)
    for text in result.warnings:
        warn(text, AccuracyWarning)
    return result


def _require_arguments_of(method: str, **arguments: object) -> None:
    """Refuse an argument that the method would ignore."""
    require_choice("method", method, tuple(_ARGUMENTS))
    for other, names in _ARGUMENTS.items():
        for name in names:
            if other != method and arguments[name] is not None:
                raise HawkesError(f'{name} belongs to method="{other}"; choose that method, or leave {name} out')


def _starting_values(model: Hawkes, start: object) -> dict[str, float]:
    if start is not None and not isinstance(start, Mapping):
        raise HawkesError(f'start={brief(start)} is not a dict of starting values; give one such as {{"beta": 2}}')
    if not start:
        return {}
    values = substitution((start,), {}, model.parameters)
    if not all(value.is_number for value in values.values()):
        raise HawkesError(f"start={brief(start)} holds a symbol; give numbers")
    model.subs(values)  # refuses values out of range
    return {symbol.name: float(value) for symbol, value in values.items()}
