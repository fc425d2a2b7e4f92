"""Ways in which events may contradict a model, and bias its fit, while the gaps of the residuals look right.

For a true model, the count less the compensator has independent steps, whose variance is the compensator. So any
weighted sum of those steps is near normal, whatever the kernels are. The first two checks are such sums.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from hawkes_sym.inference.recordings import Recording
from hawkes_sym.intensity.instants import EventSet, Instants
from hawkes_sym.intensity.terms import RateSummand, integrals_at, marks_in_kernels, pooled_rate
from hawkes_sym.model.process import Process

#: The chance that a true model gets one of these warnings.
_LEVEL = 1e-4
#: With fewer events than this, a sum is not near enough to normal.
_FEWEST_EVENTS = 100
#: The opening of a recording is this share of its length.
_OPENING = 0.1
#: A cycle is looked for in bins of about one event, and in at most this many.
_MOST_BINS = 2**16
#: The frequencies lie this many times closer than one cycle in the recording. Below the second, a cycle is a drift.
_PADDING, _FEWEST_CYCLES = 4, 3
#: Marks contradict their law if the two distribution functions differ by this, beyond chance. Magnitudes that are
#: rounded to a tenth differ by 0.2.
_GREATEST_DISTANCE = 0.3
#: The draws that stand for a law.
_DRAWS = 2000
#: The ends of fewer recordings than this cannot bias a fit by much.
_FEWEST_RECORDINGS = 5


def about_misfits(process: Process, events: EventSet) -> Iterator[str]:
    """The warnings for a numeric model."""
    yield from _about_marks(process, events)
    if events.scored_count >= _FEWEST_EVENTS:
        terms = pooled_rate(process, np.ones(process.dim))
        yield from _about_openings(terms, events)
        yield from _about_cycles(terms, events)


def _surplus(terms: Sequence[RateSummand], events: EventSet, edges: Instants) -> tuple[np.ndarray, np.ndarray]:
    """From just after each of the edges up to the next: the count less the compensator, and the compensator."""
    counts = np.searchsorted(events.merged.instants.sort_keys, edges.sort_keys, "right")
    expected = np.diff(integrals_at(terms, events, edges))
    return np.diff(counts) - expected, expected


def _about_openings(terms: Sequence[RateSummand], events: EventSet) -> Iterator[str]:
    count = len(events.ends)
    if count < _FEWEST_RECORDINGS:
        return
    first = events.scored_from
    times = np.column_stack([first, first + _OPENING * (events.ends - first)]).ravel()
    surplus, expected = (own[::2].sum() for own in _surplus(terms, events, Instants(times, np.arange(2 * count) // 2)))
    if surplus > -scipy.special.ndtri(_LEVEL) * math.sqrt(expected + 1):
        yield (
            f"the first tenth of the recordings has {surplus + expected:.0f} events where the fit expects "
            f"{expected:.0f}, as when events before them are missing, so the fit is biased; give since= to leave "
            "their openings unscored"
        )


def _about_cycles(terms: Sequence[RateSummand], events: EventSet) -> Iterator[str]:
    """Looks at the periodogram of the longest recording."""
    longest = int(np.argmax(events.ends - events.scored_from))
    first, last = events.scored_from[longest], events.ends[longest]
    bins = scipy.fft.next_fast_len(min(events.scored_count, _MOST_BINS))
    recordings = np.full(bins + 1, longest) if len(events.ends) > 1 else None
    surplus, expected = _surplus(terms, events, Instants(np.linspace(first, last, bins + 1), recordings))
    if not expected.sum() >= _FEWEST_EVENTS:
        return
    # A burst that the model gets wrong raises all frequencies. Then its own steps give the variance.
    variance = max(expected.sum(), surplus @ surplus)
    # For a true model each entry is exponential with mean 1.
    power = np.abs(scipy.fft.rfft(surplus, _PADDING * bins)) ** 2 / variance
    if power.max() > math.log(len(power) / _LEVEL):
        cycles = power.argmax() / _PADDING
        fault = "drifts" if cycles < _FEWEST_CYCLES else f"swings with a period of about {(last - first) / cycles:.3g}"
        yield (
            f"beside the fitted model, the rate {fault}, far beyond chance, and the fit may take that for excitation; "
            "if it is a cycle or a trend, give a baseline that follows it"
        )


def _about_marks(process: Process, events: EventSet) -> Iterator[str]:
    """The likelihood does not use the laws, but the spectral radius and all forecasts do."""
    laws = {mark.name: law for mark, law in process.marks.laws}
    for name in marks_in_kernels(process):
        observed = np.sort(events.merged.marks[name])
        drawn = np.sort(laws[name].sample(np.random.default_rng(0), _DRAWS))
        below_observed, below_drawn = (np.searchsorted(own, observed) / len(own) for own in (observed, drawn))
        above_observed, above_drawn = (np.searchsorted(own, observed, "right") / len(own) for own in (observed, drawn))
        distance = max(np.abs(below_observed - below_drawn).max(), np.abs(above_observed - above_drawn).max())
        if distance > _GREATEST_DISTANCE + 1 / math.sqrt(len(observed)):
            yield (
                f"the values of {name}, from {observed[0]:g} to {observed[-1]:g}, do not follow its law, on which the "
                "spectral radius and any forecast rest; count the marks from their threshold, or give another law"
            )


def about_spans(process: Process, events: EventSet, recordings: Sequence[Recording]) -> Iterator[str]:
    """Warnings about recordings whose spans, or clocks, were taken from their own events."""
    merged = events.merged.instants
    firsts = merged[merged.openings]
    lasts = merged[np.append(merged.openings[1:], len(merged))[: len(firsts)] - 1]
    opens_on_event = firsts.times == firsts.own(events.begins)
    is_scored = firsts.times > firsts.own(events.since)
    # Each such end adds about one event too many, which matters once that nears the noise of the count.
    count = max(np.count_nonzero(opens_on_event & is_scored), np.count_nonzero(lasts.times == lasts.own(events.ends)))
    if count >= max(_FEWEST_RECORDINGS, math.sqrt(events.scored_count) / 2):
        yield (
            f"{count} recordings begin or end exactly on an event, as they do if their spans were not given, and that "
            "biases the likelihood; read them with begin= and end=. If an event does start each, give since= its time"
        )
    origins = {own.provenance.origin for own in recordings if own.provenance}
    if process.varies and len(origins) > 1 and opens_on_event.all():
        yield (
            "each recording's clock starts at its own first event, so the baseline has another phase in each; "
            "give their times as plain numbers on one clock, or read each with a begin= at the same phase"
        )
