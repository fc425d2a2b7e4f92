"""The grid algebra: densities and counts for any kernel, as piecewise polynomials in time.

The coordinate x is time run backwards from the last time that matters, so that climbing an edge is
a causal convolution. Values are lazy. That lets the root move its last edge onto a leaf, where one
solve serves every point.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from hawkes_sym.kernels.piecewise import NODES, SIZE, WEIGHTS, Panels, fit
from hawkes_sym.model.process import Process
from hawkes_sym.model.weights import Weights
from hawkes_sym.numeric.renewal import March
from hawkes_sym.numeric.signals import KernelMatrix, Resolution, Signal, flat
from hawkes_sym.tree_engine.fold import Fold, Leaves

#: The error let through at each level of refinement, as a share of an integral, over the tolerance.
_FLOORS = (1e-4, 1e-7, 1e-16, 1e-50, 1e-150)


class Estimate(NamedTuple):
    values: np.ndarray
    errors: np.ndarray
    converged: np.ndarray


def refine(
    process: Process,
    leaves: Sequence[Weights],
    fold: Fold,
    windows: np.ndarray,
    is_density: bool,
    stationary: bool,
    tolerance: float,
) -> Estimate:
    """Evaluate on finer grids until two agree. `windows` is indexed by point, leaf and end."""
    values, errors = np.zeros(len(windows)), np.full(len(windows), np.inf)
    pending = np.arange(len(windows))
    for level, floor in enumerate(_FLOORS):
        fineness = max(10 * min(tolerance, 1e-4) * 0.02**level, 1e-11)
        chosen = windows[pending]
        span = np.max(chosen.max(axis=(1, 2)) - chosen.min(axis=(1, 2)) * stationary, initial=0)
        grid = _Level(process, Resolution(fineness, tolerance * floor), span, stationary)
        noise = np.zeros(len(pending))
        for k, point in enumerate(pending):
            algebra = _Grid(grid, leaves, windows[point], is_density)
            value = fold.run(algebra, algebra.close, float)
            errors[point], values[point] = abs(value - values[point]) if level else np.inf, value
            noise[k] = 1e-12 * algebra.magnitude
        if grid.is_rough:
            errors[pending] = np.maximum(errors[pending], 10 * tolerance * np.abs(values[pending]))
        # A sum that cancels to rounding level, as by a symmetry, is as good as it can get.
        is_zero = np.maximum(np.abs(values[pending]), errors[pending]) <= noise
        pending = pending[~(errors[pending] <= tolerance * np.abs(values[pending])) & ~is_zero]
        if not len(pending) or (level and grid.is_rough):
            break
    return Estimate(values, errors, ~np.isin(np.arange(len(windows)), pending))


class _Level:
    """One resolution, with the responses to single leaves, which do not depend on where the leaf is."""

    def __init__(self, process: Process, resolution: Resolution, span: float, stationary: bool) -> None:
        self.kernel = KernelMatrix(process.coupling.edges, resolution)
        self.span, self.stationary, self.is_rough = span, stationary, False
        self.root = process.float_rates if stationary else process.float_baseline
        self._known: dict[tuple[object, ...], Signal] = {}

    def respond(self, source: Signal, end: float, upward: bool = True, until_negligible: bool = False) -> Signal:
        """Psi applied to a source. A Dirac mass gives the kernel itself, exactly, and that is a source in turn."""
        direct = [self.kernel.of_atom(atom, upward).moved(x) for x, atom in source.atoms.items()]
        march = March(self.kernel, reduce(self.add, direct, Signal(source.smooth, {}, source.knots)), upward)
        response = march.run(end, until_negligible)
        self.is_rough |= march.is_rough
        total = reduce(self.add, direct, response)
        count = max(1, int(np.searchsorted(total.smooth.edges, response.smooth.edges[-1])))
        return Signal(Panels(total.smooth.edges[: count + 1], total.smooth.series[:count]), {}, total.knots)

    def _remember(self, key: tuple[object, ...], make: Callable[[], Signal]) -> Signal:
        if key not in self._known:
            if len(self._known) > 64:
                self._known.clear()
            self._known[key] = make()
        return self._known[key]

    def source(self, leaf: Weights, length: float | None) -> Signal:
        weights = leaf.floats(len(self.root))
        if length is None:
            return Signal(flat(self.kernel.scale, 0 * weights), {0.0: weights})
        return Signal(flat(length, weights), {}, {0.0: 0, length: 0})

    def leaf(self, leaf: Weights, length: float | None) -> Signal:
        def make() -> Signal:
            source = self.source(leaf, length)
            return self.add(source, self.respond(source, self.span, until_negligible=self.stationary))

        return self._remember(("leaf", leaf, length), make)

    def descendants(self, leaf: Weights, length: float | None) -> Signal:
        """The leaf, times the root's rate, carried down one Psi edge."""

        def make() -> Signal:
            up = self.leaf(leaf, length)
            weighted = Panels(up.smooth.edges, up.smooth.series * self.root)
            source = Signal(weighted, {x: atom * self.root for x, atom in up.atoms.items()}, up.knots)
            end = 1.001 * self.span + self.kernel.scale
            return self.respond(source.moved(0, -1), end, upward=False).moved(0, -1)

        return self._remember(("descendants", leaf, length), make)

    def combine(self, signals: Sequence[Signal], function: Callable[[np.ndarray], np.ndarray]) -> Signal:
        """A smooth function of several signals, on a mesh that refines all of theirs."""
        mesh = np.concatenate([signal.smooth.edges for signal in signals])
        knots: dict[float, int] = {}
        for x, order in (knot for signal in signals for knot in signal.knots.items()):
            knots[x] = min(order, knots.get(x, order))
        tolerance, floor = self.kernel.resolution
        smooth = fit(lambda x: function(x.reshape(-1, SIZE)), mesh, tolerance, max(floor, 1e-3 * tolerance**2))
        return Signal(smooth, {}, knots)

    def add(self, a: Signal, b: Signal) -> Signal:
        total = self.combine([a, b], lambda x: a.smooth.sample(x) + b.smooth.sample(x))
        total.atoms = a.atoms | {x: atom + a.atoms.get(x, 0) for x, atom in b.atoms.items()}
        return total


@dataclass(eq=False)
class _Value:
    make: Callable[[], Signal]
    #: The number of a single leaf, the value below a climbed edge, the summands, or the products.
    leaf: int | None = None
    below: _Value | None = None
    summands: tuple[_Value, ...] = ()
    products: Sequence[tuple[int, _Value, _Value]] = ()

    @cached_property
    def signal(self) -> Signal:
        return self.make()

    @property
    def factors(self) -> list[Signal]:
        """Signals whose product is the value. Integrating them as they are saves fitting the product."""
        match self.products:
            case [(1, a, b)]:
                return [a.signal, b.signal]
        return [self.signal]


def _atoms_of_product(*signals: Signal) -> list[tuple[float, np.ndarray]]:
    return [
        (x, math.prod((other.smooth.at(x) for other in signals[:k] + signals[k + 1 :]), start=atom))
        for k, signal in enumerate(signals)
        for x, atom in signal.atoms.items()
    ]


class _Grid:
    def __init__(self, level: _Level, leaves: Sequence[Weights], windows: np.ndarray, is_density: bool) -> None:
        self.level, self.leaves, self.end = level, leaves, windows.max()
        self.offsets = self.end - windows[:, 1]
        self.lengths = [None if is_density else float(b - a) for a, b in windows]
        if is_density:
            # Tied times are parted by a hair, with the earlier argument at the earlier time.
            hair = max(1e-12 * level.kernel.scale, 4e-13 * self.offsets.max())
            order = np.argsort(windows[:, 1], kind="stable")[::-1]
            for later, earlier in itertools.pairwise(order):
                self.offsets[earlier] = max(self.offsets[earlier], self.offsets[later] + hair)
        #: The integral of the absolute value of all that was closed, which scales the rounding error.
        self.magnitude = 0.0

    def _placed(self, make: Callable[[Weights, float | None], Signal], k: int) -> Signal:
        return make(self.leaves[k], self.lengths[k]).moved(self.offsets[k])

    def source(self, k: int) -> _Value:
        return _Value(lambda: self._placed(self.level.source, k))

    def leaf(self, k: int) -> _Value:
        return _Value(lambda: self._placed(self.level.leaf, k), leaf=k)

    def add(self, a: _Value, b: _Value) -> _Value:
        return _Value(lambda: self.level.add(a.signal, b.signal), summands=(a, b))

    def products(self, terms: Sequence[tuple[int, _Value, _Value]]) -> _Value:
        def make() -> Signal:
            pairs = [(count, a.signal, b.signal) for count, a, b in terms]
            total = self.level.combine(
                [signal for pair in pairs for signal in pair[1:]],
                lambda x: np.sum([n * a.smooth.sample(x) * b.smooth.sample(x) for n, a, b in pairs], axis=0),
            )
            for count, a, b in pairs:
                for x, atom in _atoms_of_product(a, b):
                    total.atoms[x] = total.atoms.get(x, 0) + count * atom
            return total

        return _Value(make, products=terms)

    def climb(self, value: _Value, leaves: Leaves) -> _Value:
        def make() -> Signal:
            end = value.signal.smooth.edges[-1] if self.level.stationary else self.end
            return self.level.respond(value.signal, end)

        return _Value(make, below=value)

    def close(self, value: _Value) -> float:
        root = self.level.root
        if not self.level.stationary:
            return sum(self._integral([part.signal], root) for part in (value, self.climb(value, ())))
        if not value.products:
            return self._integral([value.signal], root)
        return sum(count * self._pair(a, b) for count, a, b in value.products)

    def _pair(self, a: _Value, b: _Value) -> float:
        if b.summands:
            return sum(self._pair(a, summand) for summand in b.summands)
        for one, other in ((a, b), (b, a)):
            if one.leaf is not None and other.below is not None:
                return self._integral([self._placed(self.level.descendants, one.leaf), *other.below.factors], 1.0)
        return self._integral([a.signal, *b.factors], self.level.root)

    def _integral(self, signals: list[Signal], weights: np.ndarray | float) -> float:
        """The integral of the product of up to three signals, summed over types."""
        mesh = np.unique(
            np.concatenate([signal.smooth.edges for signal in signals]).clip(
                0, None if self.level.stationary else self.end
            )
        )
        widths = np.diff(mesh)[:, None]
        points = mesh[:-1, None] + widths * NODES
        values = reduce(np.multiply, (signal.smooth.sample(points) for signal in signals))
        terms = np.vstack([widths * (WEIGHTS @ values), *(atom for _, atom in _atoms_of_product(*signals))]) * weights
        self.magnitude += np.abs(terms).sum()
        return float(terms.sum())
