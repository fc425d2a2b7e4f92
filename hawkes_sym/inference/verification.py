"""`verify`: a formula against simulation, which shares no mathematics with the sum over trees.

A density is the exception. It is simulated as counts in bins, and the model says by how much those differ from it.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from hawkes_sym.cumulants.quantity import Quantity
from hawkes_sym.cumulants.request import Options, Request
from hawkes_sym.cumulants.spectral import Integrated
from hawkes_sym.cumulants.timed import Timed
from hawkes_sym.cumulants.totals import TotalCount, as_integrated
from hawkes_sym.cumulants.unordered import CumulantDensity
from hawkes_sym.errors import AccuracyWarning, HawkesError, warn
from hawkes_sym.formula.formula import Formula, source_of
from hawkes_sym.hawkes import Hawkes, process_of
from hawkes_sym.inference.samplers import sampler_for
from hawkes_sym.inference.sampling import SampledValue, Sampler
from hawkes_sym.model.readings import Counted, Leaf
from hawkes_sym.simulation.arguments import Seed, generator, positive_number
from hawkes_sym.simulation.cluster import TINY, Branching
from hawkes_sym.tree_engine.terms import time_symbols

#: The most standard errors between a right formula and its estimate. A normal deviate is past it once in 16,000.
_MAX_Z = 4
#: The events of the short run that tells how long the real one must be.
_PILOT_EVENTS = 200_000
#: The run is this many times as long as the pilot suggests, since the pilot's own error is uncertain.
_LENGTH_MARGIN = 2
#: With fewer effective terms than this, their scatter is no safe guide to the standard error.
_ENOUGH_TERMS = 100
#: A standard error of over this many times the aim gets a warning.
_TOLERATED_MISS = 3
#: Where nothing is random, an estimate may differ from the exact value by this share, through rounding.
_ROUNDING = 1e-9
#: A density's bins are about this many times shorter than the model's time scale. Narrower ones would catch fewer
#: events, and wider ones would leave more to the correction for their width.
_BINS_PER_TIME_SCALE = 8
#: The relative error of that correction where it has no closed form, which is far below any standard error.
_CORRECTION_TOLERANCE = 1e-4
#: A density is sampled this share of the way to the corners of its bins. At a corner two of its times may be tied.
_NEAR_CORNER = 0.98
#: It is also sampled at so many pairs of other points, in case a wave has the same phase at all the corners.
_SCATTERED_PAIRS = 4


@dataclass(frozen=True)
class Verification:
    """A formula's value beside an estimate from simulation, as `verify` returns it.

    It is true if the two agree. Its text gives the numbers and a verdict: "agrees", "DISAGREES", or "inconclusive"
    if the standard error is larger than the value.

    Attributes
    ----------
    exact : float
        The formula's value.
    estimate : float
        The estimate from simulation.
    stderr : float
        The standard error of `estimate`.
    z : float
        ``(estimate - exact) / stderr``, which is close to standard normal if the formula is right.
    ok : bool
        Whether `z` is within 4 of 0.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> model = hs.Hawkes.exponential(1, branching=0.5, beta=1)
    >>> result = hs.verify(hs.integrated_cumulant(model, 2), seed=0, precision=0.05)
    >>> result.exact, round(result.estimate), bool(result)
    (8.0, 8, True)
    """

    exact: float
    estimate: float
    stderr: float
    z: float
    ok: bool

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if not self.ok:
            verdict = "DISAGREES"
        elif self.stderr > abs(self.exact) > 0:
            verdict = "inconclusive"
        else:
            verdict = "agrees"
        return (
            f"exact {self.exact:.8g}, estimate {self.estimate:.8g}, stderr {self.stderr:.2g}, z {self.z:.2f}: {verdict}"
        )


def verify(
    formula: Formula,
    /,
    *variables: float,
    seed: Seed = None,
    precision: float = 0.01,
    max_events: float = 3e7,
    model: Hawkes | None = None,
    progress: bool | None = None,
    **parameters: float,
) -> Verification:
    """Compare the value of a formula with an estimate from simulation.

    The estimate comes from independent clusters that are grown in full, so it has no bias from a finite run, and does
    not use the sum over trees. A density is estimated in narrow bins. The correction for their width does come from
    the model, and is held to what the density's own values in those bins allow.

    Parameters
    ----------
    formula : Formula
        A cumulant or a moment of any observables, an integrated cumulant, or a cumulant density. A result of
        `collapse` is compared with the whole cumulant.
    *variables : float
        One number for each of the formula's variables, as in a call of it.
    seed : int or numpy.random.Generator, optional
        Makes the result repeatable. By default each run differs.
    precision : float, optional
        The standard error to aim for, relative to the value; 0.01 by default. A pilot run sets the run's length.
    max_events : float, optional
        About the most events to simulate; 30 million by default.
    model : Hawkes, optional
        A numeric model with as many types, to simulate in place of the formula's own.
    progress : bool, optional
        Whether to show a progress bar. By default it is shown on a terminal and in a notebook.
    **parameters : float
        A number for each of the formula's parameters, by name. Set one that shares its name with an option here
        by `Formula.subs` first.

    Returns
    -------
    Verification
        The numbers ``exact``, ``estimate``, ``stderr`` and ``z``, and the verdict ``ok``.

    Raises
    ------
    HawkesError
        If the formula is a spectrum, a derivative, a combination or a tree expansion; if a value is missing or is an
        array; if a kernel is negative; or if an option is not valid.
    UnstableModelError
        If the quantity is stationary and the model has no stationary state.
    TooLargeError
        If the clusters would not fit in memory.

    Warns
    -----
    AccuracyWarning
        If `max_events` leaves the standard error at over three times the aim.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> variance = hs.count_cumulant(hs.Hawkes.symbolic(), 2)
    >>> hs.verify(variance, 5, alpha=0.5, beta=1, mu=1, seed=0, precision=0.05).ok
    True
    """
    _require_verifiable(formula)
    precision = positive_number(precision, "precision")
    max_events = positive_number(max_events, "max_events")
    value = formula(*variables, **parameters)
    if np.ndim(value):
        raise HawkesError("verify takes one number for each argument, and got an array; call it for each point")
    exact = float(value)
    by_position = dict(zip(formula.variables + formula.parameters, variables))
    quantity = source_of(formula.subs(by_position, **parameters))
    assert isinstance(quantity, Quantity)
    request = _with_model(quantity.now, model)
    if isinstance(quantity, TotalCount):
        request = as_integrated(request)

    horizon = float(max(request.times) - request.start.first_time)
    branching = Branching(request.process, generator(seed), horizon)
    request.validate()
    target = (
        _density_in_bins(request, quantity) if isinstance(quantity, CumulantDensity) else _SampleTarget(request.leaves)
    )
    sampler = sampler_for(branching, target.leaves, request.immigration)
    pilot_events = min(_PILOT_EVENTS, max_events)
    needed = _events_needed(sampler, pilot_events, request.is_moment, precision, exact)
    sampled = sampler.run(min(max(needed, pilot_events), max_events), request.is_moment, progress)

    result = _compared(exact, sampled, target)
    is_sharp = result.stderr < _TOLERATED_MISS * precision * max(abs(exact), abs(result.estimate))
    if exact and not is_sharp and needed > max_events:
        warn(
            f"the standard error is {result.stderr / abs(exact):.0%} of the value; raise max_events for a sharper test",
            AccuracyWarning,
        )
    return result


def _require_verifiable(formula: Formula) -> None:
    source = source_of(formula)
    if not isinstance(source, Timed | Integrated | TotalCount) or source.position.derivatives:
        raise HawkesError(
            "verify takes a cumulant or a moment of observables, an integrated cumulant or a density of a model; for "
            "a spectrum, a derivative, a combination or a tree expansion, verify the formulas that it comes from. A "
            "mean or a moment with a constant added is a combination, so leave the constant out"
        )


def _with_model(request: Request, model: Hawkes | None) -> Request:
    """The same request of another model, if one is given."""
    if model is None:
        return request
    process = process_of(model)
    changed = replace(request, process=process)
    if process.dim != request.process.dim:
        raise HawkesError(
            f"model has {process.dim} types and the formula has {request.process.dim}; give one that matches"
        )
    return changed


class _SampleTarget(NamedTuple):
    """What to simulate. The formula's value is the cumulant or moment of `leaves`, times `scale`, less `bias`."""

    leaves: tuple[Leaf, ...]
    scale: float = 1.0
    bias: float = 0.0


def _density_in_bins(request: Request, density: CumulantDensity) -> _SampleTarget:
    """Counts in bins around a density's times.

    Their cumulant gives the density's mean over the bins. The bias is by how much that mean exceeds the value at the
    times, both computed from the model that is simulated.
    """
    # A power of 2 keeps the ends of the bins short as exact numbers.
    width = 2.0 ** round(math.log2(density.timescale() / _BINS_PER_TIME_SCALE))
    # Under a constant baseline only differences of times matter, and large times would cost the bins their digits.
    origin = 0 if request.process.varies else min(request.times)
    times = [time - origin for time in request.times]
    bins = _separate_bins(np.array(times, float), width)
    counts = tuple(
        (Counted(times=tuple(map(sp.Rational, ends)), weights=reading.weights),)
        for reading, ends in zip(request.readings, bins)
    )
    order = len(counts)

    tolerance = None if request.process.coupling.is_exponential else _CORRECTION_TOLERANCE
    of_counts = Request(process=request.process, leaves=counts, options=Options(tolerance=tolerance))
    symbols = time_symbols(order)
    instants = tuple((reading.at(symbol),) for reading, symbol in zip(request.readings, symbols))
    whole = Formula(CumulantDensity.create(replace(of_counts, leaves=instants), symbols))
    at_times = whole.subs(dict(zip(symbols, times)))
    mean_over_bins = float(Formula(Timed.create(of_counts))) / width**order
    # As it stands that mean would cancel the density out of the comparison, so it must agree with the density.
    mean_over_bins = float(np.clip(mean_over_bins, *_range_of_mean(whole, bins)))
    return _SampleTarget(counts, scale=width**-order, bias=mean_over_bins - float(at_times))


def _range_of_mean(density: Formula, bins: np.ndarray) -> tuple[float, float]:
    """The least and the greatest that the mean of a density over some bins can be, judged by its values in them.

    The mean is also that of the averages over pairs of opposite points. Those vary only with the curvature, and are
    taken at the centre, towards each corner, and at a few scattered points.
    """
    order = len(bins)
    corners = _NEAR_CORNER * np.array([(1, *signs) for signs in itertools.product((1, -1), repeat=order - 1)])
    scattered = np.random.default_rng(0).uniform(-_NEAR_CORNER, _NEAR_CORNER, (_SCATTERED_PAIRS, order))
    offsets = np.vstack([np.zeros(order), corners, scattered]) * np.diff(bins).T / 2
    centre = bins.mean(axis=1)
    values = density(*np.vstack([centre + offsets, centre - offsets]).T)
    averages = np.mean(np.split(np.asarray(values), 2), axis=0)
    # The extremes may lie between the points, so the range is taken three times as wide.
    margin = np.ptp(averages) + _CORRECTION_TOLERANCE * np.abs(averages).max()
    return averages.min() - margin, averages.max() + margin


def _separate_bins(times: np.ndarray, width: float) -> np.ndarray:
    """A bin around each time, pushed later as far as it takes for none to overlap.

    >>> _separate_bins(np.array([0.0, 0.25, 5.0]), 1.0).tolist()
    [[-0.5, 0.5], [0.5, 1.5], [4.5, 5.5]]
    """
    lows = times - width / 2
    for earlier, later in itertools.pairwise(np.argsort(times, kind="stable")):
        lows[later] = max(lows[later], lows[earlier] + width)
    return np.column_stack([lows, lows + width])


def _events_needed(sampler: Sampler, pilot_events: float, is_moment: bool, precision: float, exact: float) -> float:
    """The events that it takes to reach a relative standard error, judged by a pilot run.

    The pilot's estimate is thrown away, since a run that stops on its own results is biased.
    """
    pilot = sampler.run(pilot_events, is_moment, show=False)
    if pilot.value:
        # The standard error falls as the square root of the run's length.
        return _LENGTH_MARGIN * pilot_events * (pilot.stderr / (precision * abs(pilot.value))) ** 2
    # The pilot saw nothing. If there is something to see, it is rare.
    return math.inf if exact else 0.0


def _compared(exact: float, sampled: SampledValue, target: _SampleTarget) -> Verification:
    """The verdict on an estimate."""
    estimate = sampled.value * target.scale - target.bias
    stderr = sampled.stderr * target.scale
    rounding = _ROUNDING * abs(exact)
    if sampled.effective_terms < _ENOUGH_TERMS and abs(estimate - exact) > rounding:
        # A few terms, or none, do not show their own scatter. It is then taken as that of a Poisson number of least
        # steps, with the mean that the formula predicts.
        step = sampled.least_step * target.scale
        stderr = max(stderr, math.sqrt(step * max(abs(exact), step)))
    z = (estimate - exact) / max(stderr, rounding, TINY)
    return Verification(exact, float(estimate), float(stderr), float(z), ok=bool(abs(z) <= _MAX_Z))
