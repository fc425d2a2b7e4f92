"""The state-space algebra: a value is a vector at the collocation nodes of a mesh, and a climb is a linear ODE.

Time runs backwards from the last time that matters. Each gap between such times has its own panels, which grow
geometrically from the fastest time scale. The nodes are Radau's, so stiff filters do no harm, and the last node
of a panel is its end. Nothing is divided by a difference of modes, so resonances do not exist here.

Every step is analytic in the parameters and in the gaps. A tiny imaginary part in those therefore carries a
first derivative through, as accurately as the value.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import scipy
from numpy.polynomial import legendre

from hawkes_sym.model.observables import Response
from hawkes_sym.model.problem import Problem
from hawkes_sym.numeric.filters import Expansion, FilterBank
from hawkes_sym.numeric.immigration import Immigration
from hawkes_sym.numeric.nodal import Nodal, NodalAlgebra, Rule, radau
from hawkes_sym.tree_engine.fold import Leaves

MAX_PANELS = 5000


class _Step:
    """The filters on a panel of one width."""

    def __init__(self, bank: FilterBank, rule: Rule, width: complex, inverse: np.ndarray) -> None:
        dim, size = bank.dim, len(rule.nodes)
        once = width * inverse @ rule.integrals
        driven, free = [once], [inverse.sum(axis=2)]
        for _ in range(bank.powers.max()):
            driven.append(once @ driven[-1])
            free.append(np.einsum("rab,rb->ra", once, free[-1]))
        from_input = np.array(driven)[bank.powers, bank.rate_of]
        state, feeder, passes = bank.links
        from_state = np.array(free)[passes, bank.rate_of[state]]
        outputs = bank.outputs
        dtype = np.result_type(outputs, once)
        #: For each kernel matrix, the parents' values at the nodes: from the children's, and from the first states.
        self.direct = np.zeros((len(outputs), size, dim, size, dim), dtype)
        for i in range(dim):
            own = bank.types == i
            self.direct[..., i] = np.tensordot(outputs[:, :, own], from_input[own], 1).transpose(0, 2, 1, 3)
        self.direct = self.direct.reshape(len(outputs), size * dim, size * dim)
        carried = np.zeros((len(bank.types), len(outputs), size, dim), dtype)
        np.add.at(carried, feeder, np.einsum("mjl,la->lmaj", outputs[:, :, state], from_state))
        self.carried = np.ascontiguousarray(carried.reshape(len(carried), len(outputs), -1).transpose(1, 2, 0))
        #: The last states: from the children's values, and from the first states.
        self.gain = np.zeros((len(bank.types), size, dim), dtype)
        self.gain[np.arange(len(bank.types)), :, bank.types] = from_input[:, -1]
        self.gain = self.gain.reshape(len(bank.types), -1)
        self.decay = np.zeros((len(bank.types),) * 2, dtype)
        self.decay[state, feeder] = from_state[:, -1]
        factor, self._solve = scipy.linalg.get_lapack_funcs(("getrf", "getrs"), (self.direct,))
        self._factors = factor(np.eye(size * dim) - self.direct[0])[:2]

    def with_descendants(self, values: np.ndarray, states: np.ndarray) -> np.ndarray:
        known = values + self.carried[0] @ states
        if known.dtype == self.direct.dtype:
            return self._solve(*self._factors, known)[0]
        return self._solve(*self._factors, known.real)[0] + 1j * self._solve(*self._factors, known.imag)[0]


class Level:
    """One resolution, with all that does not depend on the times."""

    def __init__(self, problem: Problem, expansion: Expansion, level: int, is_tight: bool) -> None:
        process, self.problem, self.expansion, self.level = problem.process, problem, expansion, level
        self.rule = radau((12 if is_tight else 7) + 3 * level)
        self.ratio = max(1.3, 2 - 0.11 * level if is_tight else 2.6 - 0.23 * level)
        self.bank = FilterBank(process, expansion)
        self.responses = {parts: expansion.terms(parts) for parts in problem.responses}
        rates = np.concatenate([self.bank.rates, *(terms.rates for terms in self.responses.values())])
        modes = np.linalg.eigvals(self.bank.system())
        self.resolvent = (
            np.linalg.pinv(np.eye(process.dim) - self.bank.branching, 0)
            if not problem.is_stationary
            else np.linalg.inv(np.eye(process.dim) - self.bank.branching)
        )
        self.amplification = float(np.abs(self.resolvent).sum(axis=0).max())
        self.fastest = max(np.abs(modes).max(), np.abs(rates).max()) or 1.0
        # Eigenvalues far below the largest are lost in rounding. The filters' own rates then stand in for them.
        is_lost = np.abs(modes) < 1e-11 * self.fastest
        self.modes = np.concatenate([modes[~is_lost], rates])
        self.slowest = self.modes.real.min() / (self.amplification if is_lost.any() else 1)
        self._depth = 45 + 5 * process.dim * (
            1 + max(t.max() for t in [self.bank.powers, *(r.powers for r in self.responses.values())])
        )
        self._steps: dict[complex, _Step] = {}
        self._widths: dict[bool, list[float]] = {False: [], True: []}

    def prepare(self, widths: Sequence[complex]) -> list[_Step]:
        size = len(self.rule.nodes)
        if len(self._steps) * (size * self.bank.dim + len(self.bank.types)) ** 2 > 3e7:
            self._steps.clear()
        if new := [width for width in dict.fromkeys(widths) if width not in self._steps]:
            arguments = np.multiply.outer(new, self.bank.rates)[..., None, None]
            inverses = np.linalg.inv(np.eye(size) + arguments * self.rule.integrals)
            self._steps |= {w: _Step(self.bank, self.rule, w, inverse) for w, inverse in zip(new, inverses)}
        return [self._steps[width] for width in widths]

    def widths(self, length: float, is_bridge: bool) -> list[float]:
        """Panels that cover a length. Across a bridge the value is only what has not yet decayed."""
        known, order, room = self._widths[is_bridge], len(self.problem.leaves), 0.45 * len(self.rule.nodes)
        x, floor = sum(known), max(self.slowest, 0) * is_bridge
        while x < length and len(known) < MAX_PANELS:
            width = max((self.ratio - 1) * x, 0.5 * room / (order * self.fastest))
            alive = self.modes[
                (self.modes.real - floor) * x < (self._depth if self.level < 2 or not is_bridge else 750)
            ]
            rate = order * max(np.abs(alive.imag).max(initial=0), -alive.real.min(initial=0))
            rate = max(rate, 1.5 * floor, alive.real.max(initial=0) * (is_bridge and self.level > 1))
            if rate * width > room and floor * x < 750 + self._depth:
                # Few distinct widths need few factorisations.
                width = min(width, 2.0 ** np.floor(np.log2(room / rate)) * (1 - 0.06 * self.level))
            known.append(width)
            x += width
        return known[: int(np.searchsorted(np.cumsum(known), length)) + 1]

    @property
    def past(self) -> float:
        """How far back the correlations of a stationary process reach."""
        return self._depth * 1.5**self.level / max(self.slowest, 1e-280)


class Collocation(NodalAlgebra):
    """The algebra for one list of gaps."""

    def __init__(self, level: Level, gaps: Sequence[complex], immigration: Immigration | None) -> None:
        self.level, self.number, self.immigration = level, level.expansion.number, immigration
        problem = level.problem
        spans = [
            (min(t for r in leaf for t in r.times), max(t for r in leaf for t in r.times)) for leaf in problem.leaves
        ]
        widths: list[complex] = []
        self.dim = level.bank.dim
        self.first = [0] * (len(gaps) + 1)
        self.is_cut_short = False
        for k in range(len(gaps), 0, -1):
            is_bridge = any(low >= k for low, _ in spans) and any(high < k for _, high in spans)
            whole = level.widths(gaps[k - 1].real, is_bridge)[:-1] if gaps[k - 1].real > 0 else []
            widths += [*whole, gaps[k - 1] - sum(whole)]
            self.first[k - 1] = len(widths)
            self.is_cut_short |= len(whole) >= MAX_PANELS - 1
        if problem.is_stationary:
            widths += level.widths(level.past, False)
            self.is_cut_short |= len(widths) - self.first[0] >= MAX_PANELS
        self.widths, self._listed = np.array(widths, None if widths else float), widths
        self.shape = (len(widths), len(level.rule.nodes))
        self.weights, self.magnitude = np.outer(self.widths, level.rule.integrals[-1]), 0.0

    def _response(self, shape: Response) -> np.ndarray:
        widths = self.widths[self.first[shape.last] :]
        ages = np.cumsum(np.append(0, widths))[:-1, None] + widths[:, None] * self.level.rule.nodes
        return self.level.responses[shape.parts](ages)

    def _march(self, value: Nodal, chosen: slice) -> list[Nodal]:
        bank, steps = self.level.bank, self.level.prepare(self._listed)
        columns = math.prod(value.smooth.shape[3:])
        inputs = value.smooth.reshape(len(steps), self.shape[1] * bank.dim, columns)
        dtype = np.result_type(inputs, bank.outputs, self.widths, *value.atoms.values())
        states = np.zeros((len(bank.types), columns), dtype)
        results = np.zeros((len(bank.outputs[chosen]), *inputs.shape), dtype)
        kicks = {self.first[k]: atom.reshape(bank.dim, -1) for k, atom in value.atoms.items()}
        begin = min([*np.flatnonzero(inputs.any(axis=(1, 2)))[:1], *kicks, len(steps)])
        for k, step in enumerate(steps[begin:], begin):
            if k in kicks:
                states = states + kicks[k][bank.types] * (bank.powers == 0)[:, None]
            whole = step.with_descendants(inputs[k], states)
            results[:, k] = step.direct[chosen] @ whole + step.carried[chosen] @ states
            states = step.gain @ whole + step.decay @ states
        return [Nodal(result.reshape(value.smooth.shape)) for result in results]

    def climb(self, value: Nodal, leaves: Leaves) -> Nodal:
        return self._march(value, slice(1))[0]

    def climb_components(self, value: Nodal, leaves: Leaves) -> list[Nodal]:
        return self._march(value, slice(1, None))

    def close(self, value: Nodal) -> np.ndarray:
        level, immigration = self.level, self.immigration
        if immigration is None:
            baseline = np.array([self.number(rate) for rate in level.problem.process.exact_baseline])
            if level.problem.is_stationary:
                return self._integral(value, level.resolvent @ baseline)
            return self._integral(self.add(value, self.climb(value, ())), baseline)
        whole = self.add(value, self.climb(value, ()))
        # Times count from the first that matters, in both directions.
        first, widths = self.first[0], self.widths.real
        edges = np.concatenate([np.cumsum(widths[:first][::-1])[::-1], [0], -np.cumsum(widths[first:])])
        series = level.rule.to_series @ whole.smooth.real

        def function(times: np.ndarray) -> np.ndarray:
            panel = np.clip(np.searchsorted(-edges, -times) - 1, 0, len(widths) - 1)
            x = np.clip(2 * (edges[panel] - times) / np.maximum(widths[panel], 1e-300) - 1, -1, 1)
            return np.einsum("nk,nkd->nd", legendre.legvander(x, self.shape[1] - 1), series[panel])

        atoms = [(edges[self.first[k]], atom.real) for k, atom in whole.atoms.items()]
        varying, size = immigration.integral(function, edges, atoms)
        self.magnitude = self.magnitude + size
        return varying + (self._integral(value, level.resolvent @ immigration.mean) if immigration.mean.any() else 0)
