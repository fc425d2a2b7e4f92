"""Adaptive integrals and sums of functions that are given by their logarithms, with their tails."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import legendre

from hawkes_sym.kernels.piecewise import NODES, SIZE, TO_SERIES, WEIGHTS
from hawkes_sym.laws.integrands import Logs
from hawkes_sym.scalars.meshes import gauss_rule

InLogs: TypeAlias = Callable[[np.ndarray], Logs]
#: The most panels that are halved in one round. Past it, the rest counts as error.
_MOST_HALVED = 20_000
#: A panel is done when its last coefficients are below this share of the greatest panel. Gauss's rule is far better.
_TOLERANCE = 1e-11
#: The logarithm of the least double, and the share of its own size to which a density is resolved down to there.
UNDERFLOW, _RELATIVE = -700.0, 1e-7


class Rule(NamedTuple):
    """By panel and node."""

    nodes: np.ndarray
    #: They add up to 1 on each panel.
    weights: np.ndarray
    #: Takes the values at the nodes to the two highest Legendre coefficients, which measure the error.
    to_error: np.ndarray


class OnTheLine:
    """Integrals over intervals."""

    @staticmethod
    def edges(points: np.ndarray) -> np.ndarray:
        return np.unique(points)

    @staticmethod
    def rule(left: np.ndarray, right: np.ndarray) -> Rule:
        return Rule(left[:, None] + np.outer(right - left, NODES), WEIGHTS, TO_SERIES[-2:])

    @staticmethod
    def middle(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Where to cut each panel. It is an end if the panel cannot be cut."""
        return np.where(right - left > 1e-13 * np.abs(right), (left + right) / 2, left)


class OnTheLineToTheEnds(OnTheLine):
    """The same with a look at both ends of each panel, since a jump may hide between an end and the first node."""

    @staticmethod
    def rule(left: np.ndarray, right: np.ndarray) -> Rule:
        ends = np.array([1e-9, 1 - 1e-9])
        predicted = legendre.legvander(2 * ends - 1, SIZE - 1) @ TO_SERIES
        to_error = np.block([[TO_SERIES[-2:], np.zeros((2, 2))], [NODES[0] * predicted, -NODES[0] * np.eye(2)]])
        return Rule(left[:, None] + np.outer(right - left, [*NODES, *ends]), np.append(WEIGHTS, [0, 0]), to_error)


#: The midpoint form of the Euler-Maclaurin formula: the factor of step^(k+1) times the change in derivative k.
_EULER_MACLAURIN = {1: -1 / 24, 3: 7 / 5760, 5: -31 / 967680, 7: 127 / 154828800}
#: From this many whole numbers on, the nearest ones to Gauss's nodes still determine a polynomial well.
_FEWEST_FOR_POLYNOMIAL = 64


class OnWholeNumbers:
    """Sums over left <= k < right. A long smooth stretch is summed as a polynomial, so a wide law costs no more."""

    @staticmethod
    def edges(points: np.ndarray) -> np.ndarray:
        """Each point's own whole number gets a panel, and no panel is too short for a polynomial yet over `SIZE`."""
        edges = np.unique([np.floor(points), np.floor(points) + 1])
        is_between = (np.diff(edges) > SIZE) & (np.diff(edges) < _FEWEST_FOR_POLYNOMIAL)
        more = edges[:-1][is_between, None] + np.arange(SIZE, _FEWEST_FOR_POLYNOMIAL, SIZE)
        return np.union1d(edges, more[more < edges[1:][is_between, None]])

    @staticmethod
    def rule(left: np.ndarray, right: np.ndarray) -> Rule:
        count, positions = (right - left)[:, None], np.arange(SIZE)
        is_short = count <= SIZE
        offsets = np.where(is_short, np.minimum(positions, count - 1), np.floor(count * NODES))
        x = np.where(count < _FEWEST_FOR_POLYNOMIAL, 2 * NODES - 1, (2 * offsets + 1) / count - 1)
        to_series = np.linalg.inv(legendre.legvander(x, SIZE - 1))
        means = np.eye(SIZE)[0] + 0 * count
        for order, factor in _EULER_MACLAURIN.items():
            at_ends = legendre.legval(np.array([-1, 1]), legendre.legder(np.eye(SIZE), order))
            means = means + factor * (2 / count) ** (order + 1) * (at_ends[:, 1] - at_ends[:, 0]) / 2
        weights = np.where(is_short, (positions < count) / count, np.einsum("pk,pkn->pn", means, to_series))
        # A panel that is too short for a polynomial and too long to list counts as all error, so that it is cut.
        to_error = np.where((count < _FEWEST_FOR_POLYNOMIAL)[..., None], 1.0, to_series[:, -2:])
        return Rule(left[:, None] + offsets, weights, to_error * ~is_short[..., None])

    @staticmethod
    def middle(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.where(right - left > SIZE, np.floor((left + right) / 2), left)


Domain: TypeAlias = type[OnTheLine] | type[OnWholeNumbers]


class Pieces(NamedTuple):
    """Panels in order, with the integral over each and that of the absolute value."""

    left: np.ndarray
    right: np.ndarray
    values: np.ndarray
    sizes: np.ndarray
    #: That of the panels which could not be resolved.
    error: float


def integrate(function: InLogs, domain: Domain, left: np.ndarray, right: np.ndarray, least: float = math.inf) -> Pieces:
    """Halve the panels until each is resolved beside the greatest.

    A panel whose logarithm is above `least` is also resolved beside its own size.
    """
    done, peak, error = [np.zeros((4, 0))], -math.inf, 0.0
    while len(left):
        rule = domain.rule(left, right)
        sign, size = function(rule.nodes)
        size = size + np.log(right - left)[:, None]
        top = np.maximum(size.max(axis=1), -1e300)
        scaled, peak = sign * np.exp(size - top[:, None]), max(peak, top.max())
        roughness = np.abs(rule.to_error @ scaled[..., None]).sum(axis=(1, 2))
        is_rough = (roughness * np.exp(top - peak) > _TOLERANCE) | ((top > least) & (roughness > _RELATIVE))
        middle = domain.middle(left, right)
        is_cut = is_rough & (middle > left) & (is_rough.sum() <= _MOST_HALVED)
        error += float((roughness * np.exp(top))[is_rough & ~is_cut].sum())
        sums = [(rule.weights * x).sum(axis=1) * np.exp(top) for x in (scaled, np.abs(scaled))]
        done.append(np.array([left, right, *sums])[:, ~is_cut])
        left, right = np.append(left[is_cut], middle[is_cut]), np.append(middle[is_cut], right[is_cut])
    panels = np.hstack(done)
    left, right, values, sizes = panels[:, np.argsort(panels[0])]
    return Pieces(left, right, values, sizes, error)


class Tail(NamedTuple):
    """A stretch that is left out of the panels: from `point + distance` to the point, or else on to infinity."""

    point: float
    distance: float
    is_endless: bool

    @property
    def interval(self) -> tuple[float, float]:
        other = math.copysign(math.inf, self.distance) if self.is_endless else self.point
        return min(other, self.point + self.distance), max(other, self.point + self.distance)


#: A power of the distance that is this close to -1 cannot be told from one whose integral diverges.
_LEAST_MARGIN = 1e-4
_DOUBLINGS_BACK = np.array([0, 1, 8, 9])
#: A tail below this share of the whole is lost in rounding.
_NEGLIGIBLE_TAIL = 1e-17


def extrapolated(function: InLogs, tail: Tail, size: float) -> tuple[float, float]:
    """The integral over a tail, where the function is taken to go on as a power of the distance, and its error.

    The error is the change if the power is measured eight doublings earlier. `size` is that of the panels together.
    """
    back = 0.5 if tail.is_endless else 2.0
    sign, logs = function(tail.point + tail.distance * back**_DOUBLINGS_BACK)
    # The logarithms of the mass for each unit of log(distance): at the last two distances, and at two earlier ones.
    last, before, early, before_early = logs + np.log(abs(tail.distance) * back**_DOUBLINGS_BACK)
    mass = sign[0] * np.exp(last)
    is_growing = last > before_early > -np.inf
    if abs(mass) <= _NEGLIGIBLE_TAIL * size and not is_growing:
        return 0.0, 0.0
    # By how much the power is on the safe side of -1.
    margin, early_margin = (before - last) / math.log(2), (before_early - early) / math.log(2)
    if not margin > _LEAST_MARGIN:
        return math.inf, math.inf
    # The power goes on changing over the 1/margin e-folds that hold the tail, and not just over eight doublings.
    # Those are 5.5 e-folds, so the change may be 1/(5.5 margin) times greater, which is about doubled for safety.
    change = abs(mass / margin - mass / max(early_margin, _LEAST_MARGIN)) * max(1, 0.4 / margin)
    as_power = float(mass / margin), float(change)
    if change <= _NEGLIGIBLE_TAIL * size:
        return as_power
    return min(as_power, _with_logarithm(function, tail), key=lambda found: found[1])


def _with_logarithm(function: InLogs, tail: Tail) -> tuple[float, float]:
    """The same for a function that goes on as a power of the distance times one of its logarithm, u.

    Its mass is then exp(-margin u) u^b. That is fitted at three distances, and for the error at three earlier ones.
    """
    distances = tail.distance * (0.5 if tail.is_endless else 2.0) ** np.arange(0, 16, 4)
    sign, logs = function(tail.point + distances)
    masses, u = logs + np.log(np.abs(distances)), np.abs(np.log(np.abs(distances)))
    if not (np.isfinite(masses).all() and (np.diff(u) < 0).all() and u[-1] > 1):
        return math.inf, math.inf
    found = []
    for chosen in (slice(0, 3), slice(1, 4)):
        _, margin, b = np.linalg.solve(np.column_stack([np.ones(3), -u[chosen], np.log(u[chosen])]), masses[chosen])
        if not margin > _LEAST_MARGIN:
            return math.inf, math.inf
        found.append(sign[0] * np.exp(masses[0]) * u[0] * _laplace_of_power(b, margin * u[0]))
    error = abs(found[0] - found[1]) * max(2, 1 / margin)
    return float(found[0]), float(np.nan_to_num(error, nan=np.inf))


def _laplace_of_power(b: float, z: float) -> float:
    """The integral of (1 + t)^b exp(-z t) over t > 0. SciPy's `hyperu` loses its digits for b near a whole number."""
    logs, weights = gauss_rule(np.linspace(0, math.log1p(-UNDERFLOW / z), 200), SIZE)
    return float((weights * np.exp((b + 1) * logs - z * np.expm1(logs))).sum())
