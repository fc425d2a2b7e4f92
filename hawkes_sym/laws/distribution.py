"""A law in floating point: its means, its quantiles and its survival function.

All of them come from the density or the chances alone, whose total is checked to be 1. Other libraries' quantiles,
moments and sums are not trusted in the tails, so they serve only as hints of where to look.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hawkes_sym.errors import AccuracyWarning, HawkesError, TooLargeError, warn
from hawkes_sym.laws.integrands import Integrand, Logs
from hawkes_sym.laws.quadrature import (
    UNDERFLOW,
    Domain,
    InLogs,
    OnTheLine,
    OnTheLineToTheEnds,
    OnWholeNumbers,
    Pieces,
    Tail,
    extrapolated,
    integrate,
)
from hawkes_sym.scalars.meshes import FAR, gauss_rule

#: The most by which a law's total may miss 1, and the estimated error past which a mean counts as not existing.
_WORST = 1e-6
#: A total that is short by more than this is not rounding. Some mass was not found, and it may lie anywhere.
_ROUNDING_OF_TOTAL = 1e-9
#: A function whose logarithm stays under this at the furthest point grows like a power, and so outgrows nothing.
_POWER_LIKE = 1e5
#: The least and the greatest margin by which a function's order of growth must exceed that of the weight's fall.
_MARGINS_OF_GROWTH = 1e-6, 0.1
#: Doubles next to a point other than 0 are too coarse to follow a pole closer than this share of the point.
_CLOSEST = 2.0**-36
#: A panel whose logarithm is this far below the greatest adds under 1e-26 of it.
_NEGLIGIBLE = 60
#: The parts of each panel in the table of quantiles, which is linear between them.
_PARTS = 64
#: The most values of a discrete law that are listed one by one.
MOST_VALUES = 200_000


def checked_mean(value: float, error: float, size: float) -> float:
    if error > 1e-10 * size:
        warn(f"the average over a mark has an estimated relative error of {error / size:.1e}", AccuracyWarning)
    return float(value)


def _growth(logs: np.ndarray) -> float:
    """k, for logarithms that change like y^k over three values of y in the ratios 4, 2 and 1."""
    return float(np.log2((logs[0] - logs[1]) / (logs[1] - logs[2])))


class _Mass(NamedTuple):
    """The weight of each panel, that of each tail, and their total."""

    panels: Pieces
    tails: list[float]
    total: float


class Distribution:
    """`log_weight` is the logarithm of the density or of the chance. `hints` are points where the mass lies."""

    domain: Domain
    #: That on which the law's own panels are found.
    own_domain: Domain

    def __init__(
        self,
        name: str,
        log_weight: Callable[[np.ndarray], np.ndarray],
        support: tuple[float, float],
        hints: Sequence[float] | np.ndarray,
    ) -> None:
        self.name, self._log_weight, self.support = name, log_weight, support
        known = np.array([*hints, *support], float)
        known = known[(np.abs(known) <= FAR) & (known >= support[0]) & (known <= support[1])]
        self.hints = np.unique(known) if len(known) else np.zeros(1)
        self.middle = float(np.median(self.hints))

    def log_weight(self, values: np.ndarray) -> np.ndarray:
        """Far out, formulas give NaN where they should give 0. If that loses any mass, the total shows it."""
        with np.errstate(all="ignore"):
            logs = np.asarray(self._log_weight(values), float)
        return np.where(np.isnan(logs), -np.inf, logs)

    def _weight(self, values: np.ndarray) -> Logs:
        return Logs(np.ones(values.shape), self.log_weight(values))

    def _distances(self) -> np.ndarray:
        """From the middle outwards, doubling, as far as a tail is followed."""
        raise NotImplementedError

    def _last_known(self, side: int) -> float:
        """The distance from the middle up to which the weight is a number, on a side that has no end."""
        distances = self._distances()
        if np.isfinite(logs := self.log_weight(self.middle + side * distances))[-1] and (logs < np.inf).all():
            return float(distances[-1])
        for _ in range(4):  # each round narrows the place some 4,000 times
            logs = self.log_weight(self.middle + side * distances)
            is_known = (logs > UNDERFLOW) & np.logical_and.accumulate(logs < np.inf)
            last = np.flatnonzero(is_known).max(initial=0)
            distances = self._between(distances[last], distances[min(last + 1, len(distances) - 1)])
        return float(distances[0])

    def _between(self, low: float, high: float) -> np.ndarray:
        return np.linspace(low, high, 4096)

    @cached_property
    def _ends(self) -> list[Tail]:
        """The sides that have no end."""
        sides = (side for side, end in zip((-1, 1), self.support) if math.isinf(end))
        return [Tail(self.middle, side * self._last_known(side), True) for side in sides]

    def _tails(self, poles: np.ndarray) -> list[Tail]:
        """What the panels leave out. A weight that ends well above underflow has truly ended.

        The poles of the function that is averaged matter only to a continuous law.
        """
        last = self.log_weight(np.array([tail.point + tail.distance for tail in self._ends]))
        is_cut = [x < UNDERFLOW / 2 or abs(tail.distance) == self._distances()[-1] for tail, x in zip(self._ends, last)]
        return [tail for tail, goes_on in zip(self._ends, is_cut) if goes_on]

    @cached_property
    def _own_tails(self) -> list[Tail]:
        return self._tails(np.zeros(0))

    def _edges(self, tails: list[Tail]) -> np.ndarray:
        """Panels that double in width away from the middle, and from each pole."""
        span = [tail.point + tail.distance for tail in self._ends] + [x for x in self.support if math.isfinite(x)]
        points = [self.hints, np.array(span), self.middle + self._distances(), self.middle - self._distances()]
        for tail in (tail for tail in tails if not tail.is_endless):
            doublings = math.log2(max(abs(self.middle - tail.point), np.ptp(self.hints), 1e-300) / abs(tail.distance))
            points.append(tail.point + tail.distance * 2.0 ** np.arange(max(doublings, 0) + 1))
        edges = np.concatenate(points)
        return edges[(edges >= min(span)) & (edges <= max(span))]

    def _panels(self, points: np.ndarray, tails: list[Tail]) -> tuple[np.ndarray, np.ndarray]:
        """The left and the right ends of the panels between these points, without those in the tails."""
        edges = self.domain.edges(points)
        left, right = edges[:-1], edges[1:]
        kept = np.ones(len(left), bool)
        for low, high in (tail.interval for tail in tails if not tail.is_endless):
            kept &= (right <= low) | (left >= high)
        return left[kept], right[kept]

    def _worth_integrating(self, function: InLogs, left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, ...]:
        """Without the panels that are far too small to matter, by their ends and their middles."""
        points = self._rounded(np.array([left, (left + right) / 2, right]))
        distinct, position = np.unique(points, return_inverse=True)
        sign, size = function(distinct)
        masses = np.where(np.isnan(sign), np.inf, size)[position].reshape(points.shape).max(axis=0)
        masses = masses + np.log(right - left)
        kept = ~(masses < masses[np.isfinite(masses)].max(initial=-np.inf) - _NEGLIGIBLE)
        return left[kept], right[kept]

    @cached_property
    def _mass(self) -> _Mass:
        tails = self._own_tails
        with np.errstate(all="ignore"):
            pieces = integrate(self._weight, self.own_domain, *self._panels(self._edges(tails), tails), UNDERFLOW)
            beyond = [extrapolated(self._weight, tail, 1.0) for tail in tails]
        total = float(pieces.values.sum()) + sum(value for value, _ in beyond)
        if not abs(total - 1) <= _WORST:
            raise HawkesError(
                f"the law {self.name} has a total probability of {total:.7g} as far as can be found, and not 1; "
                "check its density and its support, or give observed values"
            )
        return _Mass(pieces, [value for value, _ in beyond], total)

    def _outgrows(self, function: Integrand, tail: Tail) -> bool:
        """Whether the function grows at a higher order than the weight falls, however far out that begins to show."""
        shrinking = np.array([1, 0.5, 0.25, 0.125])
        far = function.logs(math.copysign(FAR, tail.distance) * shrinking).size
        if not (np.isfinite(far).all() and far[0] > _POWER_LIKE):
            return False
        weights = self.log_weight(tail.point + self._rounded(tail.distance * shrinking))
        # The weight's order is in doubt by a multiple of its change over the last doubling.
        margin = np.clip(10 * abs(_growth(weights) - _growth(weights[1:])), *_MARGINS_OF_GROWTH)
        return bool(_growth(far) > _growth(weights) + margin)

    def _rounded(self, values: np.ndarray) -> np.ndarray:
        """Down to values that the law can take."""
        return values

    def _weighted(self, function: Integrand) -> InLogs:
        return lambda values: self._weight(values).times(function.logs(values))

    def _integrated(self, function: Integrand) -> tuple[Pieces, list[Tail]]:
        """The weighted function on panels that follow both it and the law, and the tails that those leave out."""
        own = self._mass.panels
        heavy = own.values > math.exp(UNDERFLOW)
        features = function.features(float(own.left[heavy][0]), float(own.right[heavy][-1]))
        tails = self._tails(features.poles) if len(features.poles) else self._own_tails
        inside = features.edges[(features.edges > own.left[0]) & (features.edges < own.right[-1])]
        panels = self._panels(np.concatenate([self._edges(tails), own.left, inside]), tails)
        weighted = self._weighted(function)
        left, right = self._worth_integrating(weighted, *panels)
        return integrate(weighted, self.domain, left, right), tails

    def mean(self, function: Integrand) -> float:
        """The mean. It is infinite if it does not exist, and NaN if the function has no value somewhere."""
        weighted, total = self._weighted(function), self._mass.total
        if 1 - total > _ROUNDING_OF_TOTAL:
            warn(
                f"a probability of {1 - total:.1e} of the law {self.name} was not found, and its means leave out "
                "whatever lies there; check its density, or give observed values",
                AccuracyWarning,
            )
        with np.errstate(all="ignore"):
            pieces, tails = self._integrated(function)
            value, size, error = float(pieces.values.sum()), float(pieces.sizes.sum()), pieces.error
            if not math.isfinite(size):
                return size
            for tail in tails:
                beyond, doubt = extrapolated(weighted, tail, size)
                if tail.is_endless and self._outgrows(function, tail):
                    return math.inf
                value, size, error = value + beyond, size + abs(beyond), error + doubt
        if not math.isfinite(size) or error - pieces.error > _WORST * size:
            return math.inf
        is_rounding = abs(value) <= 4e-16 * size  # as for an odd function and a symmetric law
        return checked_mean(0.0 if is_rounding else value / total, error, size)

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Close points, with the chance of lying below each and that of lying at or above it."""
        pieces = self._mass.panels
        kept = pieces.values > 1e-30
        left, width = pieces.left[kept, None], (pieces.right - pieces.left)[kept, None]
        points = np.unique(left + self._rounded(width * np.linspace(0, 1, _PARTS + 1)))
        masses = self._masses(points)
        masses = masses / masses.sum()
        return points, np.append(0, np.cumsum(masses)), np.append(np.cumsum(masses[::-1])[::-1], 0)

    def _masses(self, points: np.ndarray) -> np.ndarray:
        """The weight between each two points that are close."""
        raise NotImplementedError

    def lowest(self, shares: np.ndarray) -> np.ndarray:
        """The values with these shares of the law below them."""
        points, below, _ = self._table
        return self._rounded(np.interp(shares, below, points))

    def highest(self, shares: np.ndarray) -> np.ndarray:
        """The values with these shares of the law above them."""
        points, _, above = self._table
        return np.minimum(self._rounded(np.interp(-shares, -above, points)), self.support[1])


class Continuous(Distribution):
    domain, own_domain = OnTheLine, OnTheLineToTheEnds

    def _distances(self) -> np.ndarray:
        gaps = np.diff(self.hints)
        first = min(gaps.min(), 1e6 * np.median(gaps)) if len(gaps) else 1 / FAR
        return 2.0 ** np.arange(math.floor(math.log2(max(first, 1 / FAR))), math.log2(FAR) + 1)

    def _tails(self, poles: np.ndarray) -> list[Tail]:
        low, high = self.support
        own = self.hints[~(self.log_weight(self.hints) < np.inf)]
        tails = super()._tails(poles)
        for point in np.unique([*poles, *own, *(x for x in self.support if math.isfinite(x))]).tolist():
            distance = 2.0 ** math.floor(math.log2(max(abs(point) * _CLOSEST, 1 / FAR)))
            close = [tail for tail in tails if not tail.is_endless and abs(point - tail.point) < distance]
            for side in (side for side in (1, -1) if low < point + side * distance < high):
                if not any(tail.distance * side > 0 for tail in close):
                    tails.append(Tail(point, side * distance, False))
        return tails

    def _masses(self, points: np.ndarray) -> np.ndarray:
        nodes, weights = gauss_rule(points, 2)
        masses = (weights * np.exp(self.log_weight(nodes))).sum(axis=1)
        # What lies next to a pole of the density goes to the part beside it.
        for tail, mass in zip(self._own_tails, self._mass.tails):
            masses[np.searchsorted(points, tail.point + tail.distance).clip(1, len(masses)) - 1] += mass
        return np.nan_to_num(masses, posinf=0)

    def survival(self, values: np.ndarray) -> np.ndarray:
        """The chance of exceeding each value."""
        pieces, beyond, total = self._mass
        tails = self._own_tails
        panel = np.searchsorted(pieces.right, values).clip(0, len(pieces.right) - 1)
        rule = self.domain.rule(np.maximum(values, pieces.left[panel]).ravel(), pieces.right[panel].ravel())
        with np.errstate(all="ignore"):
            means = (np.exp(self.log_weight(rule.nodes)) @ rule.weights).reshape(values.shape)
        width = pieces.right[panel] - np.maximum(values, pieces.left[panel])
        later = np.append(np.cumsum(pieces.values[::-1])[::-1], 0)[panel + 1]
        found = np.where(width > 0, means * width, 0) + later
        for tail, mass in zip(tails, beyond):
            found = found + mass * (values <= tail.interval[0])
        return found / total


#: Chances are often differences of log-gamma functions, which lose their digits further out than this.
_FURTHEST_COUNT = 2.0**27


class Discrete(Distribution):
    """A law on the whole numbers."""

    domain = own_domain = OnWholeNumbers

    def __init__(
        self,
        name: str,
        log_weight: Callable[[np.ndarray], np.ndarray],
        support: tuple[float, float],
        hints: Sequence[float] | np.ndarray,
    ) -> None:
        # A law may have a spike at its first values, such as an excess of zeros, so each of them is looked at.
        first = support[0] + np.arange(16) if math.isfinite(support[0]) else ()
        super().__init__(name, log_weight, support, np.floor([*hints, *first]))
        self.middle = float(np.floor(np.median(hints))) if len(hints) else float(self.hints[0])

    def _rounded(self, values: np.ndarray) -> np.ndarray:
        return np.floor(values)

    def _between(self, low: float, high: float) -> np.ndarray:
        return np.floor(super()._between(low, high))

    def _distances(self) -> np.ndarray:
        furthest = min(max(_FURTHEST_COUNT, 1024 * np.ptp(self.hints)), 2.0**52)
        return 2.0 ** np.arange(math.log2(furthest) + 1)

    def _weight(self, values: np.ndarray) -> Logs:
        return super()._weight(np.round(values))

    def _masses(self, points: np.ndarray) -> np.ndarray:
        middles = np.floor((points[:-1] + points[1:] - 1) / 2)
        return np.diff(points) * np.exp(self.log_weight(middles))

    def atoms(self) -> tuple[np.ndarray, np.ndarray]:
        """The values and their chances, without tails that hold under 1e-18 of the law."""
        low, high = float(self.lowest(np.array(1e-18))), float(self.highest(np.array(1e-18)))
        if high - low > MOST_VALUES:
            raise TooLargeError(
                f"the law {self.name} spreads over more than {MOST_VALUES} whole numbers, which is past the limit "
                "for a service time; give a continuous law, or count time in a longer unit"
            )
        values = np.arange(low, high + 1)
        chances = np.exp(self.log_weight(values))
        return values[chances > 0], chances[chances > 0] / chances.sum()
