"""Integrated cumulants for every value of some indices, in blocks of bounded size."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import scipy

from hawkes_sym.model.couplings import is_sparse
from hawkes_sym.model.process import Process
from hawkes_sym.numeric.network import Arrays
from hawkes_sym.tree_engine.fold import AllTrees, Leaves, subsets

#: Entries in all the temporaries of one block together. Larger blocks fall out of the cache.
_BLOCK = 3_000_000
#: Rows that are transposed at a time.
_STRIP = 128


class _Rows(Arrays):
    """Its weights are rows of R, so the leaves have climbed already."""

    def leaf(self, k: int) -> np.ndarray:
        return self.weights[k]


def tensor(process: Process, repeats: Sequence[int]) -> np.ndarray:
    """The cumulant in which index k stands ``repeats[k]`` times, with one axis for each index."""
    if sorted(repeats) == [1, 2] and not is_sparse(process.solver.matrix) and process.float_rates.min() >= 0:
        skewness = _skewness(process.solver.dense_psi, process.float_rates)
        return skewness if repeats[0] == 2 else skewness.T
    return _by_blocks(process, repeats)


def _skewness(psi: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The slice "iij" of a dense network, which cumulant-matching fits ask for at every step.

    With A = R diag(rates) Psi^T and the covariance C = A + R diag(rates), it is (R * R) C + 2 (R * A) R^T.
    Symmetry halves the product in A, and the work stays in place. All products use SciPy's BLAS, as the inverse
    did: NumPy has its own, and the idle threads of one slow the other. BLAS sees each array transposed.
    """
    blas, dim = scipy.linalg.blas, len(psi)
    result = np.multiply(psi, np.sqrt(rates), order="C")
    a = blas.dsyrk(1, result.T, trans=1).T
    for start in range(0, dim, _STRIP):
        rows, later = slice(start, start + _STRIP), slice(start + _STRIP, dim)
        a[rows, later] = a[later, rows].T
        a[rows, rows] += np.tril(a[rows, rows], -1).T
        a[rows] += psi[:, rows].T * rates[rows, None]
    r = psi.copy()
    r.flat[:: dim + 1] += 1
    work = r * a
    result = blas.dgemm(2, r.T, work.T, trans_a=1, c=result.T, overwrite_c=1)
    a += np.multiply(r, rates, out=work)
    r *= r
    return blas.dgemm(1, a.T, r.T, beta=1, c=result, overwrite_c=1).T


def _by_blocks(process: Process, repeats: Sequence[int]) -> np.ndarray:
    dim, rank = process.dim, len(repeats)
    # An index that stands once is reached by solves from the other side, which saves a factor of d.
    single = next((k for k in reversed(range(rank)) if repeats[k] == 1), None)
    others = [k for k in range(rank) if k != single]
    leaves = tuple(position for position, k in enumerate(others) for _ in range(repeats[k]))
    room = _BLOCK // (4 * dim * math.prod(repeats[k] + 1 for k in others))
    steps = []
    for _ in others:
        steps.append(max(1, min(dim, room)))
        room //= steps[-1]
    result = np.empty((dim,) * rank)
    view = result.transpose([k for k in (single, *others) if k is not None])
    for starts in itertools.product(*(range(0, dim, step) for step in steps)):
        blocks = [slice(start, min(dim, start + step)) for start, step in zip(starts, steps)]
        rows = [
            process.solver.rows(block).reshape(dim, *(-1 if k == position else 1 for k in range(len(blocks))))
            for position, block in enumerate(blocks)
        ]
        trees = AllTrees(_Rows(rows, lambda _: process.solver))
        if single is None:
            view[tuple(blocks)] = np.tensordot(process.float_rates, trees.branch(leaves), 1)
        else:
            view[(slice(None), *blocks)] = _with_one_more_leaf(process, trees, leaves, len(blocks))
    return result


def _with_one_more_leaf(process: Process, trees: AllTrees[np.ndarray], leaves: Leaves, axes: int) -> np.ndarray:
    """The cumulant of `leaves` and one more leaf, for every type of that leaf.

    Follow the line of descent down to the new leaf: each event on it carries a forest of the others.
    """

    @cache
    def carried(some: Leaves) -> np.ndarray:
        terms = [(ways, trees.forest(here), arriving(rest)) for ways, here, rest in subsets(some) if here]
        return trees.algebra.products(terms)

    @cache
    def arriving(some: Leaves) -> np.ndarray:
        if not some:
            return process.float_rates.reshape(-1, *(1,) * axes)
        return process.solver.psi(carried(some).reshape(process.dim, -1)).reshape(carried(some).shape)

    return carried(leaves) + arriving(leaves) if leaves else arriving(())
