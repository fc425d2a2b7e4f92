"""`residuals`: the events on the clock of their own compensator, on which a true model makes them a Poisson process.

See Ogata (1988), "Statistical models for earthquake occurrences and residual analysis for point processes".
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy

from hawkes_sym.hawkes import Hawkes
from hawkes_sym.inference.likelihood.observations import Since
from hawkes_sym.inference.likelihood.scoring import checked_terms
from hawkes_sym.inference.recordings import OneOrMoreRecordings
from hawkes_sym.intensity.derivatives import NO_PARAMETERS, Setting
from hawkes_sym.intensity.instants import EventSet, Instants
from hawkes_sym.intensity.terms import RateSummand, integrals_at
from hawkes_sym.render.residual_plots import exponential_quantiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Past this many gaps the test takes Kolmogorov's limit law, with a correction that keeps about three digits.
_MOST_FOR_EXACT_TEST = 5000


@dataclass(frozen=True, eq=False, repr=False)
class Residuals:
    """The result of `residuals`. Printing it gives the number of gaps, their mean and the test.

    Attributes
    ----------
    gaps : list of numpy.ndarray
        For each of the model's types, its compensator between each two neighbouring events of one recording. If the
        model is true, these are independent and exponential with mean 1, but that a short recording cuts off long ones.
    p_value : float
        That of the Kolmogorov-Smirnov test of all the gaps. Several recordings are joined end to end for it, so that no
        long gap is lost. It is too large if the model was fitted to the same events, and NaN without any gap.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> hs.residuals(hs.Hawkes(2, 0), hs.read_events([[0.5, 1.0, 2.5]], end=3)).gaps
    [array([1., 3.])]
    """

    gaps: list[np.ndarray]
    p_value: float
    #: The gaps of the recordings when they are joined end to end, by the name of the type.
    _joined: dict[Hashable, np.ndarray]

    def __repr__(self) -> str:
        tested = np.concatenate(list(self._joined.values()))
        if not len(tested):
            return "<residuals: no type has two events, so there are no gaps>"
        return f"<residuals: {len(tested)} gaps with mean {tested.mean():.3g}; p-value {self.p_value:.3g}>"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the quantiles of the gaps against those of the exponential law, with a pointwise 95% band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        ImportError
            If Matplotlib is not installed.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> from matplotlib.figure import Figure
        >>> model = hs.Hawkes(2, 0)
        >>> hs.residuals(model, hs.simulate(model, 50, seed=1)).plot(Figure().subplots()).get_xlabel()
        'exponential quantile'
        """
        return exponential_quantiles(ax, self._joined, self.p_value)


def residuals(model: Hawkes, events: OneOrMoreRecordings, *, since: Since = None) -> Residuals:
    """Test a model against events, by the compensator between neighbouring events of each type.

    Parameters
    ----------
    model : Hawkes
        A numeric model, such as that of a fit.
    events : result of `read_events` or `simulate`, one array of times for each type, or a list of recordings
        The data, as for `log_likelihood`.
    since : number or date, or one for each recording, optional
        Events up to this time excite the later ones, and have no gaps. By default all count.

    Returns
    -------
    Residuals
        The gaps, their test and their picture.

    Raises
    ------
    HawkesError
        As for `log_likelihood`.

    Warns
    -----
    AccuracyWarning
        As for `log_likelihood`.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> model = hs.Hawkes.exponential(1, branching=0.6, beta=5)
    >>> events = hs.simulate(model, 1000, seed=1)
    >>> hs.residuals(model, events).p_value > 0.05, hs.residuals(hs.Hawkes(2.5, 0), events).p_value < 1e-6
    (True, True)
    """
    observed, terms = checked_terms(model, events, since, "a test of residuals")
    return residuals_of(terms, observed, model.names)


def residuals_of(
    terms: Sequence[list[RateSummand]], events: EventSet, names: Sequence[Hashable], setting: Setting = NO_PARAMETERS
) -> Residuals:
    """The residuals for the terms of each type's rate."""
    within, joined = [], {}
    for name, own, scored in zip(names, terms, events.scored):
        joined[name] = np.diff(_joined_compensator(own, events, scored.instants, setting))
        within.append(np.delete(joined[name], scored.instants.openings[1:] - 1))
    return Residuals(within, _p_value(np.concatenate(list(joined.values()))), joined)


def _joined_compensator(terms: list[RateSummand], events: EventSet, scored: Instants, setting: Setting) -> np.ndarray:
    """The compensator at the events, where each recording takes up from the end of the one before."""
    at_events = integrals_at(terms, events, scored, setting)
    if scored.recordings is None:
        return at_events
    first = integrals_at(terms, events, events.one_in_each(events.scored_from), setting)
    last = integrals_at(terms, events, events.one_in_each(events.ends), setting)
    return at_events + scored.own(np.cumsum(last - first) - last)


def _p_value(gaps: np.ndarray) -> float:
    """That of the two-sided Kolmogorov-Smirnov test against the exponential law."""
    count = len(gaps)
    if not count:
        return math.nan
    excess = -np.expm1(-np.sort(np.maximum(gaps, 0))) - np.arange(count) / count
    distance = max(excess.max(), 1 / count - excess.min())
    if count <= _MOST_FOR_EXACT_TEST:
        return float(scipy.stats.kstwo.sf(distance, count))
    # The correction is Vrbik's (2018), "Small-sample corrections to Kolmogorov-Smirnov test statistic".
    scaled = distance * math.sqrt(count)
    return float(scipy.special.kolmogorov(scaled + 1 / (6 * math.sqrt(count)) + (scaled - 1) / (4 * count)))
