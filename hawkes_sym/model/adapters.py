"""Models from NetworkX and from tick."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import scipy
import sympy as sp

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.model.couplings import SMALL, ArrayCoupling, Coupling, PairCoupling
from hawkes_sym.model.matrices import read_exponentials
from hawkes_sym.scalars.exact import exact


def read_graph(graph: Any, baseline: Any, weight: str | None) -> tuple[tuple[Hashable, ...], Any, Any]:
    """The node labels, the baseline in their order, and the branching matrix."""
    if not hasattr(graph, "is_directed") or not len(graph):
        raise HawkesError(f"graph = {brief(graph)} is not a NetworkX graph with nodes; give one")
    nodes = tuple(graph)
    if set(nodes) == set(range(len(nodes))):  # so that a type's name and its number agree
        nodes = tuple(range(len(nodes)))
    index = {node: k for k, node in enumerate(nodes)}
    entries = []
    for u, v, data in graph.edges(data=True):
        entries.append((index[v], index[u], data.get(weight, 1)))
        if not graph.is_directed() and u != v:
            entries.append((index[u], index[v], data.get(weight, 1)))
    if isinstance(baseline, Mapping):
        if odd := set(baseline) ^ set(nodes):
            raise HawkesError(f"baseline and the graph differ in the node {brief(odd.pop())}; give a rate for each")
        baseline = [baseline[node] for node in nodes]
    shape = (len(nodes),) * 2
    if len(nodes) > SMALL and all(isinstance(w, numbers.Integral | float | np.floating) for *_, w in entries):
        rows, columns, values = np.array(entries, float).reshape(-1, 3).T
        return (
            nodes,
            baseline,
            scipy.sparse.coo_array((values, (rows.astype(int), columns.astype(int))), shape),
        )
    matrix = np.full(shape, sp.S.Zero)
    for i, j, value in entries:
        matrix[i, j] += exact(value, f"the weight of edge {brief(nodes[j])} -> {brief(nodes[i])}")
    return nodes, baseline, matrix


def read_tick(source: Any) -> tuple[np.ndarray, Coupling]:
    """The baseline and the kernels of a tick object, known by its attributes alone."""
    name = type(source).__name__
    if getattr(source, "n_baselines", 1) > 1 or getattr(source, "period_length", None) is not None:
        raise HawkesError(f"this {name} has a time-varying baseline; only constant baselines are supported")
    unfitted = HawkesError(f"this {name} is not fitted; call its fit method first")
    if hasattr(source, "fit") and not getattr(source, "_fitted", True):
        raise unfitted
    try:
        baseline, adjacency = source.baseline, source.adjacency
        decays = source.decays if hasattr(source, "decays") else source.decay
    except AttributeError:
        raise HawkesError(
            f"a {name} has no baseline, adjacency and decays; give one of tick's exponential or "
            "sum-of-exponentials simulators or fitted learners"
        ) from None
    except ValueError:
        raise unfitted from None
    if baseline is None or adjacency is None:
        raise unfitted
    if np.ndim(baseline) != 1 or not all(isinstance(rate, numbers.Real) for rate in baseline):
        raise HawkesError(f"this {name} has a time-varying baseline; only constant baselines are supported")
    adjacency, baseline = np.asarray(adjacency, float), np.asarray(baseline, float)
    if adjacency.ndim < 3:
        return baseline, read_exponentials(adjacency, "branching", decays)
    decays = np.ravel(decays)
    if len(decays) != adjacency.shape[2]:
        raise HawkesError(f"this {name} has {len(decays)} decays for adjacency {adjacency.shape}; match them")
    layers = [read_exponentials(adjacency[:, :, u], "branching", decay) for u, decay in enumerate(decays)]
    if len(adjacency) > SMALL:
        arrays = tuple(layer.layers[0] for layer in layers if isinstance(layer, ArrayCoupling))
        return baseline, ArrayCoupling(len(adjacency), arrays)
    total = PairCoupling(len(adjacency), {})
    for layer in layers:
        assert isinstance(layer, PairCoupling)
        for pair, parts in layer.pairs.items():
            total.pairs[pair] = total.pairs.get(pair, ()) + parts
    return baseline, total
