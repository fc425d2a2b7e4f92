"""Comparing a formula with simulation.

A cumulant of a Poisson cluster process is the mean, over its immigrants, of the product of one
cluster's counts. Clusters are independent and are grown in full, so the estimate has an honest
standard error and no bias from a finite run. It shares no mathematics with the sum over trees.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from tqdm import tqdm

from hawkes_sym.cumulants.quantity import Options, Quantity
from hawkes_sym.cumulants.timed import Timed
from hawkes_sym.errors import AccuracyWarning, HawkesError, warn
from hawkes_sym.formula.formula import Formula, source_of
from hawkes_sym.inference.estimators import jackknife
from hawkes_sym.memory import require_memory
from hawkes_sym.model.hawkes import Hawkes, process_of
from hawkes_sym.model.process import Process
from hawkes_sym.model.weights import Weights
from hawkes_sym.simulation.cluster import Branching, join
from hawkes_sym.simulation.events import BYTES_PER_EVENT, expected_events, generator, positive_number
from hawkes_sym.tree_engine.fold import Leaves, moment, number_alike

_BATCHES = 100
_PILOT_EVENTS = 200_000


@dataclass(frozen=True)
class Verification:
    exact: float
    estimate: float
    stderr: float
    #: (estimate - exact) / stderr, which is close to standard normal if the formula is right.
    z: float
    #: Whether z is within 4 of 0.
    ok: bool

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        verdict = "agrees" if self.ok else "DISAGREES"
        return (
            f"exact {self.exact:.8g}, estimate {self.estimate:.8g}, stderr {self.stderr:.2g}, z {self.z:.2f}: {verdict}"
        )


class _Sampler:
    """Unbiased estimates of the joint cumulants of counts in `windows`, or of integrated cumulants."""

    def __init__(
        self, branching: Branching, leaves: Sequence[Weights], windows: np.ndarray | None, stationary: bool
    ) -> None:
        self.branching, self.windows, self.stationary = branching, windows, stationary
        process = branching.process
        self.weights = [leaf.floats(process.dim) for leaf in leaves]
        self.numbers = number_alike(
            [(leaf, None if windows is None else tuple(windows[k])) for k, leaf in enumerate(leaves)]
        )
        self.horizon = math.inf if stationary or windows is None else float(windows.max())
        self.intensity = float(process.float_baseline.sum()) * (1 if stationary else self.horizon)
        events = float(process.float_rates.sum()) if stationary else expected_events(process, self.horizon)
        self.cluster_size = max(1.0, events / self.intensity) if self.intensity else 1.0
        require_memory(
            1e3 * BYTES_PER_EVENT * self.cluster_size,
            "clusters this large",
            "use a model further from critical",
        )

    def batch(self, clusters: int, is_moment: bool) -> dict[Leaves, float]:
        """The cumulant of all the leaves, and for a moment that of every subset too."""
        branching, baseline = self.branching, self.branching.process.float_baseline
        counts = (
            branching.rng.multinomial(clusters, baseline / baseline.sum())
            if self.intensity
            else 0 * baseline.astype(int)
        )
        first = branching.immigrants(counts, 0 if self.stationary else self.horizon)
        events = join(list(branching.generations(first, self.horizon)))
        if self.stationary and self.windows is not None:
            # Complex numbers sort by real and then imaginary part: by cluster, and then by time.
            events = events.where(np.argsort(events.clusters + 1j * events.times))
        found: dict[Leaves, float] = {}

        def cumulant(leaves: Leaves) -> float:
            products = (
                self._sliding(events, leaves)
                if self.stationary and self.windows is not None
                else self._fixed(events, leaves)
            )
            found[leaves] = self.intensity * float(products.sum()) / clusters
            return found[leaves]

        _ = moment(self.numbers, cumulant) if is_moment else cumulant(tuple(sorted(self.numbers)))
        return found

    def _fixed(self, events: Any, leaves: Leaves) -> np.ndarray:
        counts = {}
        for k in set(leaves):
            weights = self.weights[k][events.types]
            if self.windows is not None:
                weights = weights * ((self.windows[k, 0] < events.times) & (events.times <= self.windows[k, 1]))
            counts[k] = np.bincount(events.clusters, weights)
        return np.prod([counts[k] for k in leaves], axis=0)

    def _sliding(self, events: Any, leaves: Leaves) -> np.ndarray:
        """Integrate over where the cluster lies, by putting each event at random in the first window."""
        assert self.windows is not None
        keys, (low, high) = events.clusters + 1j * events.times, self.windows[leaves[0]]
        shifted = keys - 1j * self.branching.rng.uniform(low, high, len(keys))
        product = self.weights[leaves[0]][events.types] * (high - low)
        for k in set(leaves[1:]):
            running = np.append(0, np.cumsum(self.weights[k][events.types]))
            a, b = (np.searchsorted(keys, shifted + 1j * end, side="right") for end in self.windows[k])
            product = product * (running[b] - running[a]) ** leaves[1:].count(k)
        return product

    def run(self, events: float, is_moment: bool, progress: bool | None) -> tuple[float, float]:
        """An estimate from about this many events, and its standard error."""
        batches = max(_BATCHES, int(events / 500_000))
        clusters = max(10, int(events / self.cluster_size / batches))
        bar = tqdm(
            range(batches),
            "simulating",
            leave=False,
            delay=1,
            disable=None if progress is None else not progress,
        )
        results = [self.batch(clusters, is_moment) for _ in bar]

        def leaving_out(leaves: Leaves) -> np.ndarray:
            values = np.array([result[leaves] for result in results])
            return np.append((values.sum() - values) / (batches - 1), values.mean())

        values = moment(self.numbers, leaving_out) if is_moment else leaving_out(tuple(sorted(self.numbers)))
        return float(values[-1]), jackknife(values[:-1])


def _bins(times: np.ndarray, width: float) -> np.ndarray:
    """A bin around each time, pushed later as far as it takes for none to overlap."""
    lows = times - width / 2
    order = np.argsort(times, kind="stable")
    for before, after in itertools.pairwise(order):
        lows[after] = max(lows[after], lows[before] + width)
    return np.column_stack([lows, lows + width])


def _binning_bias(process: Process, leaves: Sequence[Weights], times: np.ndarray, bins: np.ndarray) -> float:
    """By how much the model's density, averaged over the bins, exceeds its value at the times."""

    def value(kind: str, windows: np.ndarray) -> float:
        pairs = tuple((sp.Rational(a), sp.Rational(b)) for a, b in windows)
        options = Options(tolerance=None if process.coupling.is_exponential else 1e-4)
        return float(
            Formula(Timed.create(kind, process, leaves, (), options, base_windows=pairs, is_free=kind == "density"))
        )

    return value("counts", bins) / np.prod(bins[:, 1] - bins[:, 0]) - value("density", np.column_stack([times, times]))


def verify(
    formula: Formula,
    /,
    *variables: Any,
    seed: Any = None,
    precision: float = 0.01,
    max_events: float = 3e7,
    model: Hawkes | None = None,
    progress: bool | None = None,
    **parameters: Any,
) -> Verification:
    """Compare a count cumulant, a moment, an integrated cumulant or a density with simulation.

    The result has `exact`, `estimate`, `stderr`, `z` and `ok`.

    Parameters
    ----------
    formula : Formula
        With `variables` and `parameters` as in a call of it. A result of `collapse` is compared with the
        whole cumulant.
    seed : int, optional
    precision : float
        The standard error to aim for, relative to the value. A pilot run sets the run's length.
    max_events : float
        The most events to simulate.
    model : Hawkes, optional
        A model to simulate in place of the formula's own.
    progress : bool, optional
        Whether to show a progress bar; by default only on a terminal.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> verify(hs.count_cumulant(hs.Hawkes.symbolic(), 2), 5, alpha=0.5, beta=1, mu=1, seed=0).ok
    True
    """
    source = source_of(formula)
    if not isinstance(source, Quantity) or source.kind == "spectrum" or not source.is_plain:
        raise HawkesError(
            "verify takes a count cumulant, a moment, an integrated cumulant or a density of a model; "
            "for a spectrum, a derivative or a tree expansion, verify the formula that it comes from"
        )
    precision, max_events = positive_number(precision, "precision"), positive_number(max_events, "max_events")
    exact = formula(*variables, **parameters)
    if np.ndim(exact):
        raise HawkesError("verify takes one number for each argument, and got an array; call it for each point")
    bound = source_of(formula.subs(dict(zip(formula.variables + formula.parameters, variables)), **parameters))
    assert isinstance(bound, Quantity)
    process = bound.process if model is None else process_of(model)
    if process.dim != bound.process.dim:
        raise HawkesError(
            f"model has {process.dim} types and the formula has {bound.process.dim}; give one that matches"
        )
    branching = Branching(process, generator(seed))
    windows = np.array(bound.windows, float) if isinstance(bound, Timed) else None
    scale, bias = 1.0, 0.0
    if windows is not None and bound.kind == "density":
        times = windows[:, 0] - windows.min()
        width = 2.0 ** round(math.log2(bound.timescale() / 8))
        windows = _bins(times, width)
        scale, bias = width ** -len(times), _binning_bias(process, bound.leaves, times, windows)
    sampler, is_moment = _Sampler(branching, bound.leaves, windows, bound.stationary), bound.kind == "moments"
    # The pilot is thrown away, since a run that stops on its own results is biased.
    pilot = min(_PILOT_EVENTS, max_events)
    value, stderr = sampler.run(pilot, is_moment, False)
    needed = 2 * pilot * (stderr / (precision * abs(value))) ** 2 if value else max_events * (exact != 0)
    value, stderr = sampler.run(min(max(needed, pilot), max_events), is_moment, progress)
    estimate, stderr = value * scale - bias, stderr * scale
    if exact and not stderr < 3 * precision * max(abs(exact), abs(estimate)) and needed > max_events:
        warn(
            f"the standard error is {stderr / abs(exact):.0%} of the value; raise max_events for a sharper test",
            AccuracyWarning,
        )
    # Where nothing is random, only rounding separates the two.
    z = (estimate - exact) / max(stderr, 1e-9 * abs(exact), 1e-300)
    return Verification(exact, float(estimate), float(stderr), float(z), bool(abs(z) <= 4))
