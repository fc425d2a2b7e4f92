"""Whether negative kernels take a rate below 0 between the events, where a likelihood would not notice."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hawkes_sym.intensity.instants import EventSet, Instants
from hawkes_sym.intensity.terms import rate_terms, rates_at
from hawkes_sym.kernels.part import sum_curve
from hawkes_sym.kernels.piecewise import NODES
from hawkes_sym.model.process import Process

#: The rates are looked at these shares of the way from each event to the next.
_SHARES_OF_GAP = np.array([1e-6, 0.1, 0.5])
#: And after each event at the delays where the kernels are lowest, of which there are at most this many.
_MOST_DELAYS = 6


def about_negative_rates(process: Process, events: EventSet) -> Iterator[str]:
    """A warning if a rate of a numeric model is found to be negative."""
    if not process.negative_pair():
        return
    probes = _after_events(events, _lowest_delays(process))
    for terms in rate_terms(process):
        is_negative = rates_at(terms, events, probes) < 0
        if is_negative.any():
            yield (
                f"a negative kernel takes the rate below 0, as at t = {probes.times[is_negative.argmax()]:g}, so this "
                "is not the likelihood of a point process; give a model with weaker inhibition"
            )
            return


def _lowest_delays(process: Process) -> list[float]:
    """The delays at which the most negative kernels are lowest. A network of arrays has them all at 0."""
    if process.coupling.is_floating:
        return []
    troughs = set()
    couplings = [coupling for _, coupling in process.components]
    for parts in {parts for coupling in couplings for parts in coupling.as_pairs.pairs.values()}:
        if not all(part.is_nonnegative for part in parts):
            curve = sum_curve(parts)
            delays = (curve.panels.edges[:-1, None] + curve.panels.widths[:, None] * NODES).ravel()
            values = curve(delays)
            troughs.add((float(values.min()), float(delays[values.argmin()])))
    return [delay for _, delay in sorted(troughs)[:_MOST_DELAYS]]


def _after_events(events: EventSet, delays: list[float]) -> Instants:
    """A few times after each event, within its recording."""
    merged = events.merged.instants
    left = merged.own(events.ends) - merged.times
    to_next = np.roll(merged.gaps, -1)
    to_next[merged.openings - 1] = left[merged.openings - 1]
    lags = np.hstack([np.outer(to_next, _SHARES_OF_GAP), np.minimum.outer(left, delays)])
    repeated = merged[np.repeat(np.arange(len(merged)), lags.shape[1])]
    probes = Instants(repeated.times + lags.ravel(), repeated.recordings)
    return probes[np.argsort(probes.sort_keys)]
