"""The JAX callable. Its derivatives are those of the closed form, each with its own error bound."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from hawkes_sym.codegen.dialects import NUMPY
from hawkes_sym.codegen.export import standalone_routine
from hawkes_sym.codegen.functions import Function, broadcast_shape
from hawkes_sym.codegen.printers import argument_names, load, python_function, vector_body
from hawkes_sym.codegen.routine import JAX, Evaluable
from hawkes_sym.errors import HawkesError, import_extra
from hawkes_sym.scalars.exact import as_floats, loses_digits
from hawkes_sym.scalars.labels import require_unmasked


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

    def _build(self, positions: tuple[int, ...]) -> Callable[..., Any]:
        """The derivative by the arguments at these positions."""
        jax, quantity = self._jax, self._quantity
        for k in positions:
            quantity = quantity.diff(self._symbols[k])
        routine = standalone_routine(quantity, JAX)
        body = [*vector_body(routine, NUMPY), "return result"]
        source = python_function(self.__name__, argument_names(routine).values(), body)
        generated = load(source, self.__name__, jax.numpy)
        dtype = complex if quantity.is_complex else float

        @jax.custom_jvp
        @jax.jit
        def function(*arrays: Any) -> Any:
            shape = jax.numpy.broadcast_shapes(*(array.shape for array in arrays))
            return jax.numpy.broadcast_to(jax.numpy.asarray(generated(*arrays), dtype), shape)

        def forward(arrays: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
            value = function(*arrays)
            change = jax.numpy.zeros_like(value)
            for k, tangent in enumerate(tangents):
                if not isinstance(tangent, jax.custom_derivatives.SymbolicZero):
                    change += self._partial(tuple(sorted((*positions, k))))(*arrays) * tangent
            return value, change

        function.defjvp(forward, symbolic_zeros=True)
        return function
