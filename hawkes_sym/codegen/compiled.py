"""A routine compiled for our own use: on one point, or on a chunk of points with NumPy or Numba."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hawkes_sym.codegen.dialects import NUMPY, SCALAR
from hawkes_sym.codegen.printers import (
    argument_names,
    branching_body,
    load,
    polynomial_body,
    python_function,
    slots,
    vector_body,
)
from hawkes_sym.codegen.routine import Routine, constant_values
from hawkes_sym.codegen.statements import Writer
from hawkes_sym.errors import import_extra
from hawkes_sym.tape.balls import Evaluator
from hawkes_sym.tape.nodes import Node

#: The values of the real and of the complex hoisted nodes.
Hoisted = tuple[Sequence[Any], Sequence[Any]]


def _horner(x: Any, *coefficients: Any) -> Any:
    """Horner's rule in place, where the array can hold the result."""
    result = x * coefficients[-1] + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        if isinstance(coefficient, float) and isinstance(result, np.ndarray):
            result *= x
            result += coefficient
        else:
            result = result * x + coefficient
    return result


class Compiled:
    """Each form of the routine is compiled when it is first needed."""

    def __init__(self, routine: Routine, name: str) -> None:
        self.routine, self.name = routine, name
        self.names = argument_names(routine)
        self._point_arguments = [*(self.names[v] for v in routine.variables), "hoisted", "hoisted_complex"]
        self.dtype = complex if routine.is_complex else float

    @cached_property
    def scalar(self) -> Callable[..., Any]:
        """On Python floats, which may raise where NumPy would give NaN."""
        body = branching_body(self.routine, SCALAR)
        return load(python_function(self.name, self.names.values(), body), self.name, np)

    @cached_property
    def vector(self) -> Callable[..., Any]:
        """On arrays of variables and of parameters."""
        body = [*vector_body(self.routine, NUMPY), "return result"]
        return load(python_function(self.name, self.names.values(), body), self.name, np, horner=_horner)

    @cached_property
    def _slots(self) -> tuple[list[Node], list[Node], dict[Node, str]]:
        return slots(self.routine)

    def function_of(self, outputs: Sequence[Node], arguments: Sequence[str] = ()) -> Callable[..., Any]:
        """The listed nodes on arrays: of all the arguments, or of the given ones and the hoisted values."""
        writer = Writer(NUMPY, outputs, self.names, self._slots[2] if "hoisted" in arguments else None)
        values = "".join(writer.write(node) + ", " for node in outputs)
        source = python_function("part", arguments or self.names.values(), [*writer.take(), f"return [{values}]"])
        return load(source, "part", np, horner=_horner)

    @cached_property
    def _prepare(self) -> Callable[..., Any]:
        return self.function_of([*self._slots[0], *self._slots[1]])

    def hoist(self, parameters: Sequence[float], evaluator: Evaluator | None = None) -> Hoisted:
        """The work on the parameters alone: in floating point, or in ball arithmetic with an evaluator."""
        real, complex_, _ = self._slots
        if evaluator is None:
            values = self._prepare(*[0.0] * len(self.routine.variables), *map(np.float64, parameters))
        else:
            values = constant_values([*real, *complex_], evaluator)
        return [np.float64(x) for x in values[: len(real)]], [np.complex128(x) for x in values[len(real) :]]

    @cached_property
    def _branch_functions(self) -> dict[Node, Callable[..., Any]]:
        return {}

    def _run(self, node: Node, columns: Sequence[np.ndarray], hoisted: Hoisted) -> Any:
        if node not in self._branch_functions:
            self._branch_functions[node] = self.function_of([node], self._point_arguments)
        return self._branch_functions[node](*columns, *hoisted)[0]

    def fill(self, out: np.ndarray, columns: Sequence[np.ndarray], hoisted: Hoisted) -> None:
        """Give each branch just the points that take it."""
        places: Any = slice(None)
        for condition, result in self.routine.branches:
            taken = np.asarray(condition is None or self._run(condition, columns, hoisted))
            if taken.all():
                out[places] = self._run(result, columns, hoisted)
                return
            if taken.any():
                chosen, left = taken.nonzero()[0], (~taken).nonzero()[0]
                is_first = isinstance(places, slice)
                values = self._run(result, [column.take(chosen) for column in columns], hoisted)
                out[chosen if is_first else places[chosen]] = values
                places, columns = (
                    left if is_first else places[left],
                    [column.take(left) for column in columns],
                )
        out[places] = np.nan

    @cached_property
    def _jitted(self) -> Callable[..., None]:
        numba = import_extra("numba", "numba")
        options = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}

        def inlined(body: list[str]) -> Any:
            source = python_function("point", self._point_arguments, body)
            return numba.njit(forceinline=True, **options)(load(source, "point", np))

        functions = {"prepare": inlined(branching_body(self.routine, SCALAR, self._slots[2]))}
        arguments = "".join(f"{x}[index], " for x in self._point_arguments[:-2]) + "hoisted, hoisted_complex"
        each = "for index in range(result.size):"
        loop = [each, f"    result[index] = prepare({arguments})"]
        if quick := polynomial_body(self.routine, SCALAR, self._slots[2]):
            functions["horner"] = inlined(quick)
            rest = [each, "    if result[index] != result[index]:", "    " + loop[1]]
            loop = [each, f"    result[index] = horner({arguments})", *rest]
        source = python_function("loop", ["result", *self._point_arguments], loop)
        return numba.njit(**options)(load(source, "loop", np, **functions))

    def fill_with_numba(self, out: np.ndarray, columns: Sequence[np.ndarray], hoisted: Hoisted) -> None:
        arrays = [np.require(column, requirements=["C", "W"]) for column in columns]
        self._jitted(out, *arrays, np.asarray(hoisted[0], float), np.asarray(hoisted[1], complex))
