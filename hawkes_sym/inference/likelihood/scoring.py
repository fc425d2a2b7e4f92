"""`log_likelihood`: how likely some events are under a numeric model."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from hawkes_sym.errors import AccuracyWarning, warn
from hawkes_sym.hawkes import Hawkes, process_of
from hawkes_sym.inference.likelihood.misfits import about_spans
from hawkes_sym.inference.likelihood.negative_rates import about_negative_rates
from hawkes_sym.inference.likelihood.observations import Since, about_rounding, event_set
from hawkes_sym.inference.recordings import OneOrMoreRecordings, Recording, recordings_for
from hawkes_sym.intensity.derivatives import NO_PARAMETERS, Setting, expand
from hawkes_sym.intensity.instants import EventSet
from hawkes_sym.intensity.terms import RateSummand, about_integrals, rate_terms, rates_at, require_numeric_rates
from hawkes_sym.model.process import Process

#: So many rates are multiplied before a logarithm is taken. Between these bounds their product stays a normal double.
_FACTORS = 16
_LEAST_FACTOR, _GREATEST_FACTOR = 1e-19, 1e19


def log_likelihood(model: Hawkes, events: OneOrMoreRecordings, *, since: Since = None) -> float:
    """The logarithm of the likelihood of the events' times and types, given their marks.

    Each recording is taken to have no events before its beginning. Tied events do not excite each other. The model need
    not be stable. The result is exact to rounding for exponential polynomials, and to about 1e-9 for other kernels.

    Parameters
    ----------
    model : Hawkes
        A model without symbols, except perhaps in the laws of its marks, which play no part.
    events : result of `read_events` or `simulate`, one array of times for each type, or a list of recordings
        The data, with exact times and with every mark that the kernels hold.
    since : number or date, or one for each recording, optional
        Events up to this time excite the later ones, and are not scored. By default all are scored.

    Returns
    -------
    float
        The sum over the recordings. It is minus infinity if the rate at some event is 0 or less.

    Raises
    ------
    HawkesError
        If the model has symbols; if the events are binned, or lack a mark or the model's types or unit; or if `since`
        leaves nothing to score.

    Warns
    -----
    AccuracyWarning
        If the times are coarsely rounded; if many recordings begin or end on an event, as when their spans were not
        given; or if a negative kernel is seen to take the rate below 0.

    Examples
    --------
    A rate of 2 for 3 units of time has the log-likelihood 2 log(2) - 6 for two events.

    >>> import hawkes_sym as hs
    >>> round(hs.log_likelihood(hs.Hawkes(2, 0), hs.read_events([[0.5, 1.0]], end=3)), 6)
    -4.613706
    """
    observed, terms = checked_terms(model, events, since, "a likelihood")
    return score(terms, observed, NO_PARAMETERS)


def score(terms: Sequence[list[RateSummand]], events: EventSet, setting: Setting) -> float:
    """The log-likelihood for the terms of each type's rate."""
    total = 0.0
    with np.errstate(all="ignore"):  # a kernel that grows may overflow, and then the events are as good as impossible
        for own, scored in zip(terms, events.scored):
            total += sum_of_logs(rates_at(own, events, scored.instants, setting))
            for coefficient, drive in own:
                total -= expand(coefficient, setting)[()] * drive.total(events, setting)[()]
    return -np.inf if np.isnan(total) else float(total)


def checked_terms(
    model: Hawkes, events: OneOrMoreRecordings, since: Since, task: str
) -> tuple[EventSet, list[list[RateSummand]]]:
    """The events and the terms of each type's rate, after the refusals and the warnings that they call for."""
    process = process_of(model)
    require_numeric_rates(process, task)
    recordings = recordings_for(process, events)
    observed = event_set(process, recordings, since)
    terms = rate_terms(process)
    doubts = about_integrals(itertools.chain(*terms), observed)
    for text in (*about_events(process, observed, recordings), *doubts):
        warn(text, AccuracyWarning)
    return observed, terms


def sum_of_logs(rates: np.ndarray) -> float:
    """The sum of the logarithms, or minus infinity if a rate is not a positive number."""
    least, greatest = rates.min(initial=1), rates.max(initial=1)
    if not 0 < least <= greatest < np.inf:
        return -np.inf
    if least < _LEAST_FACTOR or greatest > _GREATEST_FACTOR:
        return float(np.log(rates).sum())
    whole = len(rates) - len(rates) % _FACTORS
    products = rates[:whole].reshape(_FACTORS, -1).prod(axis=0)
    return float(np.log(products).sum() + np.log(rates[whole:]).sum())


def about_events(process: Process, events: EventSet, recordings: Sequence[Recording]) -> Iterator[str]:
    """The warnings that a likelihood, its residuals and its maximum share, for a numeric model."""
    yield from about_rounding(events, recordings)
    yield from about_spans(process, events, recordings)
    yield from about_negative_rates(process, events)
