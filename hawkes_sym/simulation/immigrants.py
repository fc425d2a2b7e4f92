"""Immigrants whose rate varies in time."""

from __future__ import annotations

import itertools

import numpy as np
import sympy as sp

from hawkes_sym.errors import AccuracyWarning, warn
from hawkes_sym.kernels.piecewise import Panels, fit
from hawkes_sym.kernels.sampled import geometric_mesh
from hawkes_sym.memory import require_memory
from hawkes_sym.model.process import Process
from hawkes_sym.model.starts import EMPTY, Start
from hawkes_sym.numeric.immigration import ArrivalRate


class VaryingArrivals:
    """The baseline and what the start adds to it, from an origin to `length` after it, as polynomials to thin."""

    def __init__(self, process: Process, start: Start, origin: sp.Expr, length: float) -> None:
        self.rate = rate = ArrivalRate(process, start, origin)
        self._baseline = ArrivalRate(process, EMPTY, origin) if start._adds_immigration else None
        periods = length / min(rate.periods, default=np.inf)
        require_memory(4e3 * process.dim * periods, "a baseline with this many periods", "give a shorter end")
        self.pieces: list[Panels] = []
        for low, high in itertools.pairwise(np.linspace(0, length, 2 + int(periods / 2000))):
            even = np.linspace(low, high, 200 + int(min(periods, 2000)))
            mesh = np.concatenate([even, rate.knots(low, high), geometric_mesh(1e-12 * length, length, 4)])
            self.pieces.append(fit(rate, mesh[(low <= mesh) & (mesh <= high)], 1e-8, 1e-12))
        if any(piece.is_rough for piece in self.pieces):
            warn("the baseline could not be resolved, so the simulation follows it only roughly", AccuracyWarning)
        self.totals = sum(piece.widths @ piece.series[:, 0] for piece in self.pieces)

    def draw(self, rng: np.random.Generator, scale: float = 1) -> tuple[np.ndarray, np.ndarray]:
        """The times and the types of a Poisson process with `scale` times the rate."""
        times, types = [], []
        for piece in self.pieces:
            bounds = np.abs(piece.series).sum(axis=1)
            counts = rng.poisson(scale * bounds * piece.widths[:, None])
            panel, kind = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])
            shares = 1 - rng.random(len(panel))
            values = np.polynomial.legendre.legval(2 * shares - 1, piece.series[panel, :, kind].T, tensor=False)
            kept = rng.random(len(panel)) * bounds[panel, kind] < values
            times.append((piece.edges[panel] + shares * piece.widths[panel])[kept])
            types.append(kind[kept])
        return np.concatenate(times), np.concatenate(types)

    def have_earlier_parents(self, rng: np.random.Generator, times: np.ndarray, types: np.ndarray) -> np.ndarray:
        """For each arrival, whether the start and not the baseline caused it."""
        if self._baseline is None:
            return np.zeros(len(times), bool)
        rows = np.arange(len(times))
        whole = np.sum([piece(times) for piece in self.pieces], axis=0)
        return rng.random(len(times)) * whole[rows, types] > self._baseline(times)[rows, types] * (1 + 1e-7)


def past_ceiling(rate: ArrivalRate) -> np.ndarray:
    """For each type, a little more than the greatest rate before the origin."""
    span = max([*rate.periods, -rate.earliest_change, 1e-9])
    knots = rate.knots(-50 * span, 0)
    times = [
        -np.geomspace(1e-9, 1e9, 4000),
        np.linspace(-50 * span, 0, 20_001)[:-1],
        knots + 1e-9 * span,
        knots - 1e-9 * span,
    ]
    return 1.1 * rate(np.concatenate(times)).max(axis=0)
