"""The JAX callable. Its derivatives are formulas of their own, and as accurate as its values."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np

from hawkes_sym.codegen.dialects import NUMPY
from hawkes_sym.codegen.floating import NumpyFunction
from hawkes_sym.codegen.functions import Function, broadcast_shape
from hawkes_sym.codegen.jax_propagation import in_pairs, propagate_pair
from hawkes_sym.codegen.printers import argument_names, load, python_function, vector_body
from hawkes_sym.codegen.routine import Evaluable, Routine
from hawkes_sym.codegen.standalone import jax_routines
from hawkes_sym.errors import HawkesError, InhibitionWarning, import_extra, without_warning
from hawkes_sym.progress import working
from hawkes_sym.scalars.exact import as_floats, loses_digits
from hawkes_sym.scalars.labels import require_unmasked

#: The operations of the longest closed form that XLA compiles quickly. Longer ones go by matrix exponentials.
_LONGEST = 300


def _on_host(function: NumpyFunction, dtype: type, failed: Any, *arrays: Any) -> np.ndarray:
    """The values at the points that failed, by the NumPy back end and its ball arithmetic."""
    failed, *arrays = np.broadcast_arrays(failed, *arrays)  # type: ignore[assignment]
    result: np.ndarray = np.full(failed.shape, np.nan, dtype)
    with without_warning(InhibitionWarning):
        try:
            result[failed] = function(*(array[failed] for array in arrays)) if failed.any() else np.nan
        except HawkesError:  # some point has no finite value, and the others must not suffer for it
            for index in map(tuple, np.argwhere(failed)):
                with suppress(HawkesError):
                    result[index] = function(*(array[index] for array in arrays))
    return result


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
        body = [*vector_body(in_pairs(routine), NUMPY), "return result"]
        source = python_function(self.__name__, argument_names(routine).values(), body)

        def traced(*arrays: Any) -> Any:
            # `propagate` and `shaken` of the same factors are computed together. Each trace has its own store.
            both: dict[Hashable, Any] = {}

            def run(which: int, table: list[int], *factors: Any) -> Any:
                key = id(table), *(factor if isinstance(factor, float) else id(factor) for factor in factors)
                if key not in both:
                    both[key] = propagate_pair(self._jax, table, *factors)
                return both[key][..., which]

            helpers = {"propagate": partial(run, 0), "shaken": partial(run, 1)}
            return load(source, self.__name__, self._jax.numpy, **helpers)(*arrays)

        return traced

    def _build(self, positions: tuple[int, ...]) -> Callable[..., Any]:
        """The derivative by the arguments at these positions."""
        jax, quantity = self._jax, self._quantity
        for k in positions:
            quantity = quantity.diff(self._symbols[k])
        with working("deriving"):
            first, *others = map(self._loaded, jax_routines(quantity, _LONGEST))
        dtype = complex if quantity.is_complex else float
        host = partial(_on_host, NumpyFunction(quantity, "nan"), dtype)

        @jax.custom_jvp
        @jax.jit
        def function(*arrays: Any) -> Any:
            shape = jax.numpy.broadcast_shapes(*(array.shape for array in arrays))

            def run(generated: Callable[..., Any]) -> Any:
                return jax.numpy.broadcast_to(jax.numpy.asarray(generated(*arrays), dtype), shape)

            def redone(value: Any, again: Callable[[Any], Any]) -> Any:
                failed = jax.numpy.isnan(value)
                return jax.lax.cond(failed.any(), lambda: jax.numpy.where(failed, again(failed), value), lambda: value)

            def on_host(failed: Any) -> Any:
                spread = (jax.numpy.broadcast_to(array, shape) for array in arrays)
                result = jax.ShapeDtypeStruct(shape, np.dtype(dtype))
                return jax.pure_callback(host, result, failed, *spread, vmap_method="broadcast_all")

            value = run(first)
            if others:
                value = redone(value, lambda _: run(others[0]))
            return redone(value, on_host)

        def forward(arrays: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
            value = function(*arrays)
            change = jax.numpy.zeros_like(value)
            for k, tangent in enumerate(tangents):
                if not isinstance(tangent, jax.custom_derivatives.SymbolicZero):
                    change += self._partial(tuple(sorted((*positions, k))))(*arrays) * tangent
            return value, change

        function.defjvp(forward, symbolic_zeros=True)
        return function
