"""A routine as Python functions in this process: for one point, and for arrays with NumPy or Numba."""

from __future__ import annotations

import cmath
import hashlib
import linecache
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hawkes_sym.codegen.dialects import NUMPY, SCALAR
from hawkes_sym.codegen.names import argument_names
from hawkes_sym.codegen.printers import HoistedArrays, branching_body, polynomial_body, python_function, vector_body
from hawkes_sym.codegen.routine import Routine, all_of
from hawkes_sym.codegen.runtime import helpers_called_by
from hawkes_sym.codegen.statements import StatementWriter
from hawkes_sym.errors import import_extra
from hawkes_sym.tape.balls import Evaluator, constant_values
from hawkes_sym.tape.nodes import POINT, Node
from hawkes_sym.tape.operations import ELEMENTARY

#: A division by zero gives NaN or infinity and does not raise. A product and a sum may be fused into one rounding, but
#: no other liberty is taken, since the error bounds assume the order of operations. Other threads run meanwhile.
_NUMBA_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}


def load(source: str, name: str, array_module: ModuleType, **replacements: Callable[..., object]) -> Callable[..., Any]:
    """The function `name` that some generated source defines, with `array_module` as its `np`.

    The source may call the helpers in `runtime`, or `replacements` of them.
    """
    namespace: dict[str, Any] = {key: getattr(math, key) for key in (*ELEMENTARY, "inf", "nan")}
    namespace |= {"np": array_module, "cmath": cmath, "__name__": "hawkes_sym.generated"}
    exec("\n".join(helpers_called_by(source, "python").values()), namespace)
    namespace |= replacements
    # With its lines registered under a made-up path, tracebacks and `inspect` can show the source.
    path = f"<hawkes_sym generated {hashlib.sha256(source.encode()).hexdigest()[:12]}>"
    linecache.cache[path] = (len(source), None, source.splitlines(keepends=True), path)
    exec(compile(source, path, "exec"), namespace)
    return namespace[name]


def _horner_in_place(x: np.ndarray, *coefficients: np.ndarray | float) -> np.ndarray:
    """The helper `horner`, without a new array for each step where the old one can hold the result."""
    result = x * coefficients[-1] + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        if isinstance(coefficient, float) and isinstance(result, np.ndarray):
            result *= x
            result += coefficient
        else:
            result = result * x + coefficient
    return result


def function_of_nodes(outputs: Sequence[Node], names: Mapping[sp.Symbol, str]) -> Callable[..., list[np.ndarray]]:
    """A function from arrays, one for each symbol in `names`, to the list of the outputs' values."""
    return _listing_function(StatementWriter(NUMPY, outputs, names), outputs, list(names.values()))


def _listing_function(
    writer: StatementWriter, outputs: Sequence[Node], arguments: Sequence[str]
) -> Callable[..., list[np.ndarray]]:
    values = ", ".join(writer.write(node) for node in outputs)
    source = python_function("part", arguments, [*writer.take(), f"return [{values}]"])
    return load(source, "part", np, horner=_horner_in_place)


class HoistedValues(NamedTuple):
    """The values of a routine's `HoistedArrays` at one set of parameters.

    They are NumPy's numbers, since Python's own raise at a division by zero.
    """

    real: list[np.float64]
    complex: list[np.complex128]


class Compiled:
    """The forms of one routine, each of which is compiled when it is first needed.

    `scalar` and `vector` take all the arguments. For many points at one set of parameters, `hoist` does the work on
    the parameters once, and `fill` or `fill_with_numba` then does the rest.
    """

    def __init__(self, routine: Routine, name: str) -> None:
        self.routine = routine
        self.name = name
        self.names = argument_names(routine)
        self._variables = [self.names[symbol] for symbol in routine.variables]
        self._point_arguments = [*self._variables, "hoisted", "hoisted_complex"]
        self._function_by_node: dict[Node, Callable[..., list[np.ndarray]]] = {}

    @cached_property
    def scalar(self) -> Callable[..., Any]:
        """On Python floats, which may raise where NumPy would give NaN."""
        body = branching_body(self.routine, SCALAR)
        return load(python_function(self.name, self.names.values(), body), self.name, np)

    @cached_property
    def vector(self) -> Callable[..., np.ndarray]:
        """On arrays of variables and of parameters."""
        body = [*vector_body(self.routine, NUMPY), "return result"]
        return load(python_function(self.name, self.names.values(), body), self.name, np, horner=_horner_in_place)

    @cached_property
    def _arrays(self) -> HoistedArrays:
        return HoistedArrays.of(self.routine)

    @cached_property
    def _hoisting_function(self) -> Callable[..., list[Any]]:
        return function_of_nodes(self._arrays.real + self._arrays.complex, self.names)

    def hoist(self, parameters: Sequence[float], evaluator: Evaluator | None = None) -> HoistedValues:
        """The work on the parameters alone: in floating point, or in ball arithmetic if given their evaluator."""
        if evaluator is None:
            unused_variables = [0.0] * len(self._variables)
            values = self._hoisting_function(*unused_variables, *map(np.float64, parameters))
        else:
            values = constant_values(self._arrays.real + self._arrays.complex, evaluator)
        count = len(self._arrays.real)
        return HoistedValues([np.float64(x) for x in values[:count]], [np.complex128(x) for x in values[count:]])

    def _evaluate(self, node: Node, columns: Sequence[np.ndarray], hoisted: HoistedValues) -> np.ndarray:
        """One condition or result of the routine, at some points."""
        if node not in self._function_by_node:
            writer = StatementWriter(NUMPY, [node], self.names, self._arrays.spellings())
            self._function_by_node[node] = _listing_function(writer, [node], self._point_arguments)
        return self._function_by_node[node](*columns, *hoisted)[0]

    @cached_property
    def _tests(self) -> list[tuple[Node | None, Node | None]]:
        """Each branch's condition in two parts: that on the parameters, and that on each point. Either may be None."""
        tests = []
        for condition, _ in self.routine.branches:
            parts = _conjuncts(condition)
            on_points = [part for part in parts if part.level == POINT]
            tests.append((all_of(part for part in parts if part.level < POINT), all_of(on_points)))
        return tests

    def fill(self, out: np.ndarray, columns: Sequence[np.ndarray], hoisted: HoistedValues) -> None:
        """Write into `out` the values at the points in `columns`. Each branch gets just the points that take it."""
        is_left: np.ndarray | None = None  # at first, every point is
        count_left = len(out)
        for (for_all, for_each), (_, result) in zip(self._tests, self.routine.branches):
            if for_all is not None and not self._evaluate(for_all, columns, hoisted):
                continue
            is_taken = is_left
            if for_each is not None:
                holds = self._evaluate(for_each, columns, hoisted)
                is_taken = holds if is_left is None else holds & is_left
            if is_taken is None or (is_left is None and is_taken.all()):
                out[:] = self._evaluate(result, columns, hoisted)
                return
            taken = is_taken.nonzero()[0]
            if len(taken):
                out[taken] = self._evaluate(result, [x.take(taken) for x in columns], hoisted)
                count_left -= len(taken)
                is_left = ~is_taken if is_left is None else is_left ^ is_taken
            if not count_left:
                return
        out[slice(None) if is_left is None else is_left] = np.nan

    def fill_with_numba(self, out: np.ndarray, columns: Sequence[np.ndarray], hoisted: HoistedValues) -> None:
        """As `fill`, by a compiled loop."""
        # Numba would compile the loop again for an array that is strided or read-only.
        arrays = [np.require(column, requirements=["C", "W"]) for column in columns]
        self._numba_loop(out, *arrays, np.asarray(hoisted.real, float), np.asarray(hoisted.complex, complex))

    @cached_property
    def _numba_loop(self) -> Callable[..., None]:
        """The cheap branches at every point, in a loop that can be vectorised, and then the whole routine at NaNs."""
        numba = import_extra("numba", "numba")

        def inlined(body: list[str]) -> Callable[..., float | complex]:
            source = python_function("point", self._point_arguments, body)
            return numba.njit(forceinline=True, **_NUMBA_OPTIONS)(load(source, "point", np))

        # Names such as x0 are never given to an argument.
        whole, cheap = "x0", "p0"
        given = self._arrays.spellings()
        functions = {whole: inlined(branching_body(self.routine, SCALAR, given))}
        arguments = ", ".join([*(f"{x}[index]" for x in self._variables), "hoisted", "hoisted_complex"])
        if cheap_body := polynomial_body(self.routine, SCALAR, given):
            functions[cheap] = inlined(cheap_body)
            loop = [
                "for index in range(result.size):",
                f"    result[index] = {cheap}({arguments})",
                "for index in range(result.size):",
                "    if result[index] != result[index]:",
                f"        result[index] = {whole}({arguments})",
            ]
        else:
            loop = ["for index in range(result.size):", f"    result[index] = {whole}({arguments})"]
        source = python_function("loop", ["result", *self._point_arguments], loop)
        return numba.njit(**_NUMBA_OPTIONS)(load(source, "loop", np, **functions))


def _conjuncts(condition: Node | None) -> list[Node]:
    """The conditions that are joined by "and". Those on the parameters alone have been hoisted, and stay joined."""
    if condition is None:
        return []
    if condition.op == "and" and condition.level == POINT:
        return [part for argument in condition.args for part in _conjuncts(argument)]
    return [condition]
