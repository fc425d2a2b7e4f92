"""The JAX callable. Its derivatives are formulas of their own, and as accurate as its values."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from hawkes_sym.codegen.dialects import NUMPY
from hawkes_sym.codegen.functions import Function, broadcast_shape
from hawkes_sym.codegen.printers import argument_names, load, python_function, vector_body
from hawkes_sym.codegen.routine import JAX, Evaluable, Routine
from hawkes_sym.codegen.standalone import standalone_routines
from hawkes_sym.errors import HawkesError, import_extra
from hawkes_sym.progress import working
from hawkes_sym.scalars.exact import as_floats, loses_digits
from hawkes_sym.scalars.labels import require_unmasked
from hawkes_sym.tape.propagation import LIMIT, MAP

#: The operations of the longest closed form that XLA compiles quickly. Longer ones go by matrix exponentials.
_LONGEST = 300


def _exponential(jax: Any, matrix: Any, is_limit: bool) -> Any:
    """As `matrix_exponential` in exported source, with loops that XLA does not unroll."""
    jnp, identity = jax.numpy, np.eye(len(matrix))
    halvings = jnp.frexp(jnp.abs(matrix).sum(axis=1).max())[1] + 1
    halvings = halvings if is_limit else jnp.maximum(halvings, 5)
    step = matrix * 2.0 ** -halvings.astype(float)
    power = jax.lax.fori_loop(0, 16, lambda k, power: step @ (identity + power) / (16 - k), 0 * matrix)

    def square(_: int, state: tuple[Any, Any]) -> tuple[Any, Any]:
        excess, power = state
        others = power * (1 - identity)
        excess = excess * (2 + excess) + (others * others.T).sum(axis=1)
        return excess, jnp.where(identity * (jnp.abs(excess) < 0.5), 1 + excess, power @ power)

    return jax.lax.fori_loop(0, 90 if is_limit else halvings, square, (power.diagonal(), power + identity))[1]


def _propagate(jax: Any, table: list[int], *factors: Any) -> Any:
    jnp = jax.numpy

    def one(values: Any) -> Any:
        vector, place = jnp.ones(1), 0
        while place < len(table):
            kind, size, count = table[place : place + 3]
            rows, columns, first, second = np.array(table[place + 3 : place + 3 + 4 * count], int).reshape(-1, 4).T
            width = max(size, len(vector), columns.max(initial=0) + 1)
            matrix = jnp.zeros((size, width)).at[rows, columns].add(values[first] * values[second])
            matrix = matrix if kind == MAP else _exponential(jax, matrix, kind == LIMIT)
            vector, place = matrix[:, : len(vector)] @ vector, place + 3 + 4 * count
        return vector[0]

    stacked = jnp.stack(jnp.broadcast_arrays(*factors), axis=-1).astype(float)
    if stacked.ndim == 1:
        return one(stacked)
    return jax.lax.map(one, stacked.reshape(-1, len(factors))).reshape(stacked.shape[:-1])


class JaxFunction(Function):
    def __init__(self, quantity: Evaluable, on_invalid: str) -> None:
        self._jax = import_extra("jax", "jax")
        self._jax.config.update("jax_enable_x64", True)
        super().__init__(quantity, on_invalid)
        self._partial = cache(self._build)
        self._partial(())

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        jax = self._jax
        if not jax.config.jax_enable_x64:
            raise HawkesError('JAX is in single precision; call jax.config.update("jax_enable_x64", True)')
        values = self._bind(arguments, keywords)
        for value, name in zip(values, self._names):
            require_unmasked(value, name)
            if not isinstance(value, jax.core.Tracer) and loses_digits(value):
                raise HawkesError(f"{name} has more digits than JAX keeps; count from a nearer origin, or use NumPy")
        arrays = [
            jax.numpy.asarray(value if isinstance(value, jax.Array) else as_floats(value, name), dtype=float)
            for value, name in zip(values, self._names)
        ]
        broadcast_shape(arrays, self._names)
        return self._partial(())(*arrays)

    def _loaded(self, routine: Routine) -> Callable[..., Any]:
        body = [*vector_body(routine, NUMPY), "return result"]
        source = python_function(self.__name__, argument_names(routine).values(), body)
        return load(source, self.__name__, self._jax.numpy, propagate=partial(_propagate, self._jax))

    def _build(self, positions: tuple[int, ...]) -> Callable[..., Any]:
        """The derivative by the arguments at these positions."""
        jax, quantity = self._jax, self._quantity
        for k in positions:
            quantity = quantity.diff(self._symbols[k])
        with working("deriving"):
            first, *others = map(self._loaded, standalone_routines(quantity, JAX, _LONGEST))
        dtype = complex if quantity.is_complex else float

        @jax.custom_jvp
        @jax.jit
        def function(*arrays: Any) -> Any:
            shape = jax.numpy.broadcast_shapes(*(array.shape for array in arrays))

            def run(generated: Callable[..., Any]) -> Any:
                return jax.numpy.broadcast_to(jax.numpy.asarray(generated(*arrays), dtype), shape)

            value = run(first)
            if not others:
                return value
            failed = jax.numpy.isnan(value)
            return jax.lax.cond(failed.any(), lambda: jax.numpy.where(failed, run(others[0]), value), lambda: value)

        def forward(arrays: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
            value = function(*arrays)
            change = jax.numpy.zeros_like(value)
            for k, tangent in enumerate(tangents):
                if not isinstance(tangent, jax.custom_derivatives.SymbolicZero):
                    change += self._partial(tuple(sorted((*positions, k))))(*arrays) * tangent
            return value, change

        function.defjvp(forward, symbolic_zeros=True)
        return function
