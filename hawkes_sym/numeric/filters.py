"""Kernels as banks of exponential filters: exactly for exponential polynomials, and closely for power laws."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy
import sympy as sp

from hawkes_sym.kernels.summands import Decay, Part, Power, Table
from hawkes_sym.model.couplings import ArrayCoupling, Coupling, PairCoupling
from hawkes_sym.model.problem import Problem
from hawkes_sym.model.process import Process

#: Gives a parameter's value. A tiny imaginary part carries its derivative.
ToNumber: TypeAlias = Callable[[sp.Expr], float | complex]


class Terms(NamedTuple):
    """The sum of heights * t^powers / powers! * exp(-rates t)."""

    heights: np.ndarray
    powers: np.ndarray
    rates: np.ndarray

    def __call__(self, t: np.ndarray) -> np.ndarray:
        # Each term counts time in its own unit, and is left out where it has long been 0, so that no power overflows.
        units, t = np.where(self.rates == 0, 1, np.abs(self.rates)), t[..., None]
        is_alive = (self.rates * t).real < 1000
        shapes = (units * t * is_alive) ** self.powers * np.exp(-self.rates * t) * is_alive
        return shapes @ (self.heights / units**self.powers / scipy.special.factorial(self.powers))

    def area(self) -> float | complex:
        return (self.heights / self.rates ** (self.powers + 1)).sum()


def is_filterable(part: Part) -> bool:
    return isinstance(part, Decay | Power)


class Expansion(NamedTuple):
    """How power laws are turned into sums of exponentials."""

    number: ToNumber
    #: The relative error allowed, and the delay up to which that must hold.
    error: float
    horizon: float

    def terms(self, parts: Sequence[Part]) -> Terms:
        columns = [self._decay(part) if isinstance(part, Decay) else self._power(part) for part in parts]
        return (
            Terms(*map(np.concatenate, zip(*columns))) if columns else Terms(np.zeros(1), np.zeros(1, int), np.ones(1))
        )

    def _decay(self, part: Decay) -> Terms:
        height, rate = self.number(part.coefficient), self.number(part.decay)
        if part.frequency == 0:
            return Terms(np.array([height * (not part.sine)]), np.array([part.power]), np.array([rate]))
        signs = np.array([1, -1])
        heights = height / (2j * signs if part.sine else 2 + 0 * signs)
        return Terms(heights, np.full(2, part.power), rate - 1j * signs * self.number(part.frequency))

    def _power(self, part: Part) -> Terms:
        """The trapezoid rule for (1 + t)^-p = integral of exp(px - e^x (1 + t)) dx / Gamma(p)."""
        assert isinstance(part, Power)
        cutoff, excess = self.number(part.cutoff), self.number(part.exponent - 1)
        p, depth = excess.real + 1, -math.log(self.error)
        steps = 0.9 * 0.95 ** np.arange(120)
        aliasing = scipy.special.loggamma(p + 2j * np.pi / steps).real - math.lgamma(p)
        step = steps[np.argmax(aliasing < -depth - 1)]
        top = math.log(p + depth + math.sqrt(2 * p * depth))
        bottom = max(-math.log(1 + self.horizon / cutoff.real) - depth / min(p + 1, 2.2 * p - 1), -600 / p)
        if p <= 1:
            bottom = -math.log(1 + self.horizon / cutoff.real) - depth / 2
        x = top - step * np.arange(int((top - min(bottom, -depth)) / step) + 2)
        if p <= 1:
            return _without_integral(self.number(part.height), cutoff, excess + 1, x)
        masses = np.exp(excess * (x - math.log(p)) - np.exp(x) + p)
        rates = np.exp(x)
        # All the slower terms are lumped into the last, which keeps their mass and their height at 0.
        height = masses[-1] * rates[-1] / -np.expm1(-(excess + 1) * step)
        masses[-1] /= -np.expm1(-excess * step)
        rates = np.append(rates[:-1], height / masses[-1] if abs(masses[-1]) > 1e-290 else rates[-1]) / cutoff
        return Terms(self.number(part.branching) * masses / masses.sum() * rates, np.zeros(len(x), int), rates)


def _without_integral(height: complex, cutoff: complex, exponent: complex, x: np.ndarray) -> Terms:
    """The same rule for a power law without an integral. Its last term has the height and the slope of the rest."""
    heights, rates, step = np.exp(exponent * x - np.exp(x)), np.exp(x) + 0 * exponent, x[0] - x[1]
    heights[-1] /= -np.expm1(-exponent * step)
    rates[-1] *= np.expm1(-exponent * step) / np.expm1(-(exponent + 1) * step)
    return Terms(height * heights / heights.sum(), np.zeros(len(x), int), rates / cutoff)


def _entries(coupling: Coupling, expansion: Expansion) -> Iterator[tuple[int, int, complex, int, complex]]:
    """The receiver, the source, the height, the power and the rate of each term."""
    if isinstance(coupling, ArrayCoupling) and not coupling.symbols:
        edges = coupling.edges
        columns = edges.receiver, edges.source, edges.weight * edges.rate, edges.kind, edges.rate
        yield from zip(*(column.tolist() for column in columns))
        return
    for pair, parts in (coupling if isinstance(coupling, PairCoupling) else coupling.as_pairs).pairs.items():
        for height, power, rate in zip(*(column.tolist() for column in expansion.terms(parts))):
            yield (*pair, height, power, rate)


def count_states(problem: Problem) -> float:
    """About how many states the kernels and the responses take; infinite if they are not all sums of exponentials."""
    coupling = problem.process.coupling
    pairs = coupling.pairs if isinstance(coupling, PairCoupling) else {}
    parts = [(i, part) for (i, _), parts in pairs.items() for part in parts]
    parts += [(-1, part) for response in problem.responses for part in response if not isinstance(part, Table)]
    if not all(is_filterable(part) for _, part in parts):
        return math.inf
    states = {(i, (p.decay, p.frequency)): p.power + 1 for i, p in parts if isinstance(p, Decay)}
    states |= {(i, (p.cutoff, p.exponent)): 100 for i, p in parts if isinstance(p, Power)}
    if isinstance(coupling, PairCoupling):
        return sum(states.values())
    edges = coupling.edges if not coupling.symbols else None
    return sum(states.values()) + (len(np.unique(edges.receiver + 1j * edges.rate)) if edges else coupling.dim)


def count_corners(problem: Problem) -> int:
    """The samples of the tables among the responses, which for a queue are the distinct service times."""
    return sum(len(part.times) for parts in problem.responses for part in parts if isinstance(part, Table))


def longest_response(problem: Problem) -> float:
    """The age up to which the tables among the responses reach."""
    ends = (part.arrays[0][-1] for parts in problem.responses for part in parts if isinstance(part, Table))
    return max(ends, default=0.0)


def as_double(value: sp.Expr) -> float:
    return value.p / value.q if value.is_Rational else float(value)


class FilterBank:
    """Kernel matrices that share states. A state is one type's value, passed once or more through exp(-rate t)."""

    def __init__(self, process: Process, expansion: Expansion) -> None:
        couplings = [process.coupling, *(component for _, component in process.marks.components)]
        states: dict[tuple[int, complex, int], int] = {}
        entries = []
        for m, coupling in enumerate(couplings):
            for receiver, source, height, power, rate in _entries(coupling, expansion):
                for passes in range(power + 1):
                    state = states.setdefault((receiver, rate, passes), len(states))
                entries.append((m, source, state, height))
        self.dim = process.dim
        self.types, rates, self.powers = map(np.array, zip(*(states or [(0, 1.0, 0)])))
        self.rates, self.rate_of = np.unique(rates, return_inverse=True)
        #: Each state with each of those that feed it, itself included, and the number of passes between them.
        self.links = np.array(
            [(n, states[i, rate, q - k], k) for (i, rate, q), n in states.items() for k in range(q + 1)] or [(0, 0, 0)]
        ).T
        heights = np.array([entry[3] for entry in entries] or [0.0])
        #: For the mean kernel and each component, how much of each state goes to a parent of each type.
        self.outputs = np.zeros((len(couplings), self.dim, len(self.types)), np.result_type(heights, rates))
        if entries:
            np.add.at(self.outputs, tuple(np.array([entry[:3] for entry in entries]).T), heights)

    @cached_property
    def branching(self) -> np.ndarray:
        """The integrals of the mean kernel."""
        areas = self.outputs[0] / self.rates[self.rate_of] ** (self.powers + 1)
        return (areas @ (self.types[:, None] == np.arange(self.dim))).T

    def system(self) -> np.ndarray:
        """The matrix whose eigenvalues are the modes."""
        system = np.diag(self.rates[self.rate_of]) - (self.powers == 0)[:, None] * self.outputs[0][self.types]
        state, feeder, passes = self.links
        system[state[passes == 1], feeder[passes == 1]] -= 1
        is_real = np.abs(system.imag).max() <= 1e-20 * np.abs(system).max()
        return system.real if is_real else system

    def modes(self) -> np.ndarray:
        heights = self.outputs[0, 0].real
        if self.dim > 1 or self.powers.any() or (heights < 0).any() or np.abs(self.rates.imag).max() > 1e-20:
            return np.linalg.eigvals(self.system())
        # One type with positive exponentials has a symmetric form, which is several times quicker.
        return np.linalg.eigvalsh(np.diag(self.rates[self.rate_of].real) - np.sqrt(np.outer(heights, heights)))
