"""The linear system of exported source, in JAX. It is arranged so that XLA has few kernels to compile."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hawkes_sym.codegen.routine import Routine
from hawkes_sym.tape.nodes import Node, schedule
from hawkes_sym.tape.propagation import LIMIT, MAP
from hawkes_sym.tape.rewriting import replayed


def in_pairs(routine: Routine) -> Routine:
    """Give each `propagate`, and the `shaken` that is compared with it, the factors of both.

    The two are then computed as one batch, which XLA compiles once.
    """
    nodes = schedule(routine.outputs)
    partners = {node.args[1]: node.args[0] for node in nodes if node.op == "sub" and node.args[0].op == "shaken"}
    replaced: dict[Node, Node] = {}
    for plain in (node for node in nodes if node.op == "propagate"):
        partner = partners.get(plain, plain)
        factors = tuple(replayed([*plain.args, *partner.args], plain.tape, replaced))
        replaced |= {node: node.tape.make(node.op, factors, node.data) for node in (plain, partner)}
    if not replaced:
        return routine
    outputs = routine.outputs
    new = dict(zip(outputs, replayed(outputs, outputs[0].tape, replaced)))
    branches = [(None if test is None else new[test], new[result]) for test, result in routine.branches]
    return replace(routine, branches=branches)


class _Stages(NamedTuple):
    """The stages of a table, padded to one size so that one loop runs them all."""

    kinds: np.ndarray
    #: By stage and entry: a row, a column, and the places of the two factors whose product goes there.
    entries: np.ndarray
    #: The size of the matrices. Padding entries lie outside them, and are dropped.
    size: int

    @staticmethod
    def of(table: Sequence[int]) -> _Stages:
        kinds, by_stage, size, place = [], [], 1, 0
        while place < len(table):
            kind, rows, count = table[place : place + 3]
            own = np.array(table[place + 3 : place + 3 + 4 * count], int).reshape(-1, 4)
            kinds.append(kind)
            by_stage.append(own)
            size = max(size, rows, own[:, 1].max(initial=0) + 1)
            place += 3 + 4 * count
        entries = np.tile([size, size, 0, 0], (len(kinds), max(map(len, by_stage)), 1))
        for padded, own in zip(entries, by_stage):
            padded[: len(own)] = own
        return _Stages(np.array(kinds), entries, size)


def _exponential(jax: Any, matrix: Any, is_limit: Any) -> Any:
    """As `matrix_exponential` in exported source, with loops that XLA does not unroll."""
    jnp, identity = jax.numpy, np.eye(len(matrix))
    halvings = jnp.frexp(jnp.abs(matrix).sum(axis=1).max())[1] + 1
    halvings = jnp.where(is_limit, halvings, jnp.maximum(halvings, 5))
    step = matrix * 2.0 ** -halvings.astype(float)
    power = jax.lax.fori_loop(0, 16, lambda k, power: step @ (identity + power) / (16 - k), 0 * matrix)

    def square(_: int, state: tuple[Any, Any]) -> tuple[Any, Any]:
        excess, power = state
        others = power * (1 - identity)
        excess = excess * (2 + excess) + (others * others.T).sum(axis=1)
        return excess, jnp.where(identity * (jnp.abs(excess) < 0.5), 1 + excess, power @ power)

    squarings = jnp.where(is_limit, 90, halvings)
    return jax.lax.fori_loop(0, squarings, square, (power.diagonal(), power + identity))[1]


def _run(jax: Any, stages: _Stages, factors: Any) -> Any:
    """The value at one point."""
    jnp = jax.numpy

    def advance(vector: Any, stage: tuple[Any, Any]) -> tuple[Any, None]:
        kind, entries = stage
        rows, columns, first, second = entries.T
        matrix = jnp.zeros((stages.size, stages.size))
        matrix = matrix.at[rows, columns].add(factors[first] * factors[second], mode="drop")
        matrix = jax.lax.cond(kind == MAP, lambda: matrix, lambda: _exponential(jax, matrix, kind == LIMIT))
        return matrix @ vector, None

    vector, _ = jax.lax.scan(advance, np.eye(stages.size)[0], (stages.kinds, stages.entries))
    return vector[0]


def _stacked(jnp: Any, factors: Sequence[Any]) -> Any:
    """The factors along a last axis. XLA compiles this as one kernel, where `stack` takes one for each factor."""
    places, stacked = jnp.arange(len(factors)), jnp.zeros(len(factors))
    for place, factor in enumerate(factors):
        stacked = jnp.where(places == place, jnp.asarray(factor, float)[..., None], stacked)
    return stacked


def propagate_pair(jax: Any, table: list[int], *factors: Any) -> Any:
    """As `propagate` and `shaken` in exported source, along a last axis. Each takes one half of the factors."""
    stages, stacked = _Stages.of(table), _stacked(jax.numpy, factors)
    shape, count = stacked.shape[:-1], len(factors) // 2
    shakes = 1 + 2e-15 * np.outer([0, 1], np.sin(np.arange(1, count + 1) ** 2))
    rows = (stacked.reshape(*shape, 2, count) * shakes).reshape(-1, count)
    return jax.lax.map(lambda row: _run(jax, stages, row), rows).reshape(*shape, 2)
