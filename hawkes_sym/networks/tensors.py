"""Integrated cumulants by index pattern."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from hawkes_sym.cumulants.quantities import integrated_cumulant
from hawkes_sym.cumulants.request import MAX_TERMS
from hawkes_sym.cumulants.sizes import require_small
from hawkes_sym.errors import HawkesError, TooLargeError, brief
from hawkes_sym.memory import require_memory
from hawkes_sym.model.hawkes import Hawkes, process_of
from hawkes_sym.model.weights import MAX_ORDER
from hawkes_sym.networks.tensor_blocks import tensor


def cumulant_tensor(model: Hawkes, pattern: str, *, max_terms: int = MAX_TERMS) -> Any:
    """Integrated cumulants for every value of the pattern's letters.

    Parameters
    ----------
    model : Hawkes
    pattern : str
        One letter for each argument. "iij" gives the matrix of K[i, i, j].

    Returns
    -------
    ndarray, or SymPy Array for a symbolic model
        One axis for each distinct letter, in order of first appearance.

    Examples
    --------
    >>> cumulant_tensor(Hawkes.exponential(1, branching=[[0, 0], [0.5, 0]], beta=1), "ij").tolist()
    [[1.0, 0.5], [0.5, 1.75]]
    """
    process = process_of(model)
    if not isinstance(pattern, str) or not re.fullmatch(r"[^\W\d_]+", pattern):
        raise HawkesError(f'pattern={brief(pattern)} is not a string of letters; give one such as "ij" or "iij"')
    repeats = Counter(pattern)
    shape = (process.dim,) * len(repeats)
    if len(pattern) > MAX_ORDER or len(repeats) > 12:
        raise TooLargeError(
            f"pattern={brief(pattern)} is past the limit of {MAX_ORDER} letters, 12 distinct; shorten it"
        )
    require_memory(
        8 * process.dim ** len(repeats),
        f"the tensor {pattern!r} of shape {shape}",
        "repeat letters to take a slice, or use integrated_cumulant for single entries and pooled types",
    )
    if not integrated_cumulant(model, len(pattern)).parameters:
        return tensor(process, list(repeats.values()))
    require_small(10 * process.dim ** len(repeats), max_terms)

    @cache
    def entry(types: tuple[int, ...]) -> sp.Expr:
        return integrated_cumulant(model, types=[model.names[k] for k in types], max_terms=max_terms).expr

    indices = np.ndindex(shape)
    entries = [
        entry(tuple(sorted(itertools.chain(*map(itertools.repeat, index, repeats.values()))))) for index in indices
    ]
    return sp.ImmutableDenseNDimArray(entries, shape)
