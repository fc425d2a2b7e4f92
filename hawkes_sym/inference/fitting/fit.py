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
    warn,
    without_warning,
)
from hawkes_sym.hawkes import Hawkes, in_unit, process_of
from hawkes_sym.inference.fitting.by_cumulants import fit_by_cumulants
from hawkes_sym.inference.fitting.result import Fit
from hawkes_sym.inference.recordings import OneOrMoreRecordings, Recording, read_recordings, reorder, summary_of
from hawkes_sym.progress import working
from hawkes_sym.scalars.exact import substitution
from hawkes_sym.scalars.types import RealNumber


def fit(
    model: Hawkes,
    events: OneOrMoreRecordings,
    *,
    orders: Sequence[float] | int | None = None,
    windows: ArrayLike | None = None,
    start: Mapping[str, RealNumber] | None = None,
) -> Fit:
    """Estimate every symbol of a stationary model by matching its cumulants to those of the events.

    Parameters
    ----------
    model : Hawkes
        A model with a constant baseline, in which every symbol is to be fitted. Each mark needs a law.
    events : result of `read_events` or `simulate`, one array of times for each type, or a list of recordings
        The data. Marks that the events share with the model are used.
    orders : list of int, or int, optional
        The orders of the cumulants, or the highest one. 1 and 2 are always matched, and 3 and 4 may be added. By
        default 3 is added where the kernels hold marks and not all marks are observed.
    windows : list of float, optional
        The lengths T for which counts in (0, T] and (T, 2T] are compared. By default they come from the data.
    start : dict, optional
        Starting values by name, for some or all of the parameters. By default they come from the data.

    Returns
    -------
    Fit
        The values with their standard errors, the fitted model, and a test of how well it describes the data.

    Raises
    ------
    HawkesError
        If the model has no symbols, a varying baseline or a mark without a law; if the events do not have the model's
        types or unit, or are too few; if an argument is not valid; or if the search finds no starting point or does
        not settle.
    TooLargeError
        If there are over 20 types or over 120 parameters.

    Warns
    -----
    AccuracyWarning
        If the fit should not be trusted. The text says why, and the result keeps it.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> model = hs.Hawkes.exponential("mu", branching="n", beta="beta")
    >>> result = hs.fit(model, hs.simulate(model.subs(mu=0.8, n=0.6, beta=2), 10_000, seed=1))
    >>> abs(result.values["n"] - 0.6) < 3 * result.stderr["n"] < 0.05
    True
    """
    if not process_of(model).symbols:
        raise HawkesError('the model has no symbols to fit; give names, as in Hawkes.exponential("mu", alpha="a", ...)')
    given = _starting_values(model, start)
    recordings = _recordings(model, events)
    summary = summary_of(recordings, model.names)
    process_of(model).require_unit(summary.unit, "the events")
    # The search passes through models that would warn. Only the final one's warnings count.
    with working("fitting"), without_warning(InhibitionWarning), without_warning(AccuracyWarning):
        result = fit_by_cumulants(model, recordings, given, orders, windows)
    result = replace(result, model=in_unit(result.model, summary.unit), _events=summary)
    for text in result.warnings:
        warn(text, AccuracyWarning)
    return result


def _starting_values(model: Hawkes, start: object) -> dict[str, float]:
    if start is not None and not isinstance(start, Mapping):
        raise HawkesError(f'start={brief(start)} is not a dict of starting values; give one such as {{"beta": 2}}')
    values = substitution((start or {},), {}, model.parameters)
    if not all(value.is_number for value in values.values()):
        raise HawkesError(f"start={brief(start)} holds a symbol; give numbers")
    model.subs(values)  # refuses values out of range
    return {symbol.name: float(value) for symbol, value in values.items()}


def _recordings(model: Hawkes, events: OneOrMoreRecordings) -> list[Recording]:
    """The recordings, with their types in the model's order."""
    recordings = read_recordings(events)
    if len(recordings[0].times) != model.dim:
        raise HawkesError(
            f"the model has {model.dim} types and the events have {len(recordings[0].times)}; "
            "give a model with as many, or pool the events with type=False"
        )
    if process_of(model).names and model.dim > 1:
        for recording in recordings:
            reorder(recording, model.names, "events")
    if not any(recording.end > recording.begin for recording in recordings):
        raise HawkesError("all the events have the same time, so there is no span to fit; check the column of times")
    return recordings
