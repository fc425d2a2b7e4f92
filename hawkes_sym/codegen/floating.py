"""The NumPy and Numba callables.

A point is tried in floating point first. Where its error bound fails, the work on the parameters is
redone accurately; where it still fails, the point is redone in ball arithmetic.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from flint import fmpq

from hawkes_sym.codegen.compiled import Compiled, Hoisted
from hawkes_sym.codegen.functions import Function, broadcast_shape
from hawkes_sym.codegen.routine import (
    OWN,
    OWN_HOISTED,
    Evaluable,
    Pattern,
    Plan,
    Routine,
    all_of,
    finish,
    special_level,
)
from hawkes_sym.errors import HawkesError, import_extra
from hawkes_sym.scalars.exact import as_floats
from hawkes_sym.tape.balls import Evaluator, limit, to_float
from hawkes_sym.tape.nodes import CONSTANT, POINT

#: Points at a time: few enough that the temporaries stay in cache.
CHUNK = 8192
_NUMBERS = (float, int, np.float64)


class _Program:
    """One plan, compiled."""

    def __init__(self, quantity: Evaluable, plan: Plan) -> None:
        self.quantity, self.plan = quantity, plan
        self.special = special_level([*plan.valid, *plan.inside, *(case.value for case in plan.cases)])
        self.is_quick = self.special == CONSTANT and plan.is_sufficient

    @cached_property
    def quick(self) -> Compiled:
        return Compiled(finish(self.quantity, self.plan, OWN), self.quantity.name)

    @cached_property
    def careful(self) -> Compiled:
        return Compiled(finish(self.quantity, self.plan, OWN_HOISTED), self.quantity.name)

    @cached_property
    def valid(self) -> Callable[..., Any] | None:
        """The test of the parameters, if to fail it is proof that they are invalid."""
        test = all_of(self.plan.valid)
        return self.quick.function_of([test]) if test is not None and self.is_quick and self.plan.is_necessary else None


def _groups(keys: np.ndarray) -> Iterator[tuple[tuple[Any, ...], np.ndarray]]:
    """Each distinct row of `keys`, with the positions where it stands."""
    order = np.lexsort(keys.T) if keys.shape[1] else np.arange(len(keys))
    starts = np.flatnonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1)) + 1
    for members in np.split(order, starts) if len(keys) else ():
        yield tuple(keys[members[0]].tolist()), members


class NumpyFunction(Function):
    _chunk = CHUNK

    def __init__(self, quantity: Evaluable, on_invalid: str) -> None:
        super().__init__(quantity, on_invalid)
        self._dtype = complex if quantity.is_complex else float
        self._times, self._labels = quantity.unordered()
        self._programs: dict[Pattern, _Program | None] = {}
        self._checked = lru_cache(8)(self._check)
        self._hoisted = lru_cache(64)(self._hoist)
        self._numeric = lru_cache(4)(lambda bound: type(self)(bound, on_invalid))

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        values = self._bind(arguments, keywords)
        for value in values:
            if type(value) not in _NUMBERS:
                break
        else:
            if (result := self._one_point(values)) is not None:
                return result
        arrays = [as_floats(value, name) for value, name in zip(values, self._names)]
        out = np.empty(broadcast_shape(arrays, self._names), self._dtype)
        with np.errstate(all="ignore"):
            self._fill(out, arrays)
        return out if out.ndim else out.item()

    def _program(self, pattern: Pattern) -> _Program | None:
        if pattern not in self._programs:
            plan = self._plan(pattern)
            self._programs[pattern] = None if isinstance(plan, HawkesError) else _Program(self._quantity, plan)
        return self._programs[pattern]

    @cached_property
    def _times_of(self) -> Callable[..., Any]:
        routine = Routine(self._quantity.variables, self._quantity.parameters, [], False)
        return Compiled(routine, "times").function_of(self._times)

    def _one_point(self, values: Sequence[Any]) -> Any:
        """The value from plain floats, or None if it needs the slower route."""
        try:
            values = list(map(float, values))
            pattern: Pattern = ()
            if self._times:
                order = sorted(range(len(self._times)), key=self._times_of(*values).__getitem__)
                pattern = tuple(self._labels[k] for k in order)
            program = self._program(pattern)
            if program is None or not program.is_quick:
                return None
            result = program.quick.scalar(*values)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, HawkesError):
                raise
            return None
        parameters = values[self._split :]
        if not abs(result) < math.inf or not abs(sum(values)) < math.inf:
            return None
        if parameters and min(parameters) < 0:  # perhaps inhibition, which deserves its warning
            self._checked(tuple(parameters))
        return self._dtype(result)

    def _check(self, parameters: tuple[float, ...]) -> tuple[Evaluable, Evaluator] | None:
        """The quantity at these parameters and their evaluator; None if they are invalid."""
        values = dict(zip(self._quantity.parameters, parameters))
        bound = self._bound(values)
        if bound is None:
            return None
        return bound, Evaluator({symbol: fmpq(*x.as_integer_ratio()) for symbol, x in values.items()})

    def _hoist(self, compiled: Compiled, parameters: tuple[float, ...], evaluator: Evaluator | None) -> Hoisted:
        return compiled.hoist(parameters, evaluator)

    def _fill(self, out: np.ndarray, arrays: list[np.ndarray]) -> None:
        given = arrays[self._split :]
        fixed = tuple(float(x.item()) for x in given) if all(x.size == 1 for x in given) else None
        if fixed is not None and not all(0 <= x < math.inf for x in fixed) and self._checked(fixed) is None:
            out[...] = np.nan
            return
        flat = out.reshape(-1)
        views = [np.broadcast_to(x, out.shape) for x in (arrays if fixed is None else arrays[: self._split])]
        sources: list[Any] = [x.reshape(-1) if x.flags.c_contiguous or x.ndim < 2 else x.flat for x in views]
        for start in range(0, len(flat), self._chunk):
            part = flat[start : start + self._chunk]
            columns = [np.asarray(x[start : start + self._chunk], float) for x in sources]
            if not self._times:
                self._evaluate((), part, columns, fixed)
                continue
            times = np.broadcast_arrays(*self._times_of(*columns, *(fixed or ())), part)[:-1]
            patterns = np.array(self._labels)[np.argsort(np.column_stack(times), axis=1, kind="stable")]
            if self._program(first := tuple(patterns[0].tolist())) is None:  # one grid serves every order
                self._evaluate(first, part, columns, fixed)
                continue
            for pattern, members in _groups(patterns):
                values = np.empty(len(members), self._dtype)
                self._evaluate(pattern, values, [column[members] for column in columns], fixed)
                part[members] = values

    def _fill_chunk(self, compiled: Compiled, out: np.ndarray, columns: list[np.ndarray], hoisted: Hoisted) -> None:
        compiled.fill(out, columns, hoisted)

    def _evaluate(
        self, pattern: Pattern, out: np.ndarray, columns: list[np.ndarray], fixed: tuple[float, ...] | None
    ) -> None:
        """`columns` holds the variables, and after them the parameters unless those are `fixed`."""
        program = self._program(pattern)
        if program is None or not program.is_quick:
            out[:] = np.nan
        elif fixed is None:
            out[:] = program.quick.vector(*columns)
        else:
            self._fill_chunk(program.quick, out, columns, self._hoisted(program.quick, fixed, None))
        # One sum finds any NaN or infinity, in the result or in an input that the result ignores.
        if np.isfinite(out.sum() + sum(column.sum() for column in columns)) and fixed is not None:
            return
        table = np.column_stack([*columns, *(np.full(len(out), x) for x in fixed or ()), out.real])[:, :-1]
        out[~np.isfinite(table).all(axis=1)] = np.nan
        doubtful = ~np.isfinite(out) & ~np.isnan(table[:, : self._split]).any(axis=1)
        if program is not None and program.valid is not None and self._on_invalid == "nan":
            doubtful &= program.valid(*table.T)[0]
        if len(negative := table[np.isfinite(out) & (table[:, self._split :] < 0).any(axis=1)]):
            self._checked(tuple(negative[0, self._split :].tolist()))
        rows = np.flatnonzero(doubtful)
        for parameters, members in _groups(table[rows, self._split :]):
            out[rows[members]] = self._redo(program, parameters, table[rows[members], : self._split])

    def _redo(self, program: _Program | None, parameters: tuple[float, ...], points: np.ndarray) -> np.ndarray:
        out = np.full(len(points), np.nan, self._dtype)
        if (checked := self._checked(parameters)) is None:
            return out
        bound, evaluator = checked
        finite = np.isfinite(points).all(axis=1)
        if not finite.all():
            self._bound(dict(zip(self._quantity.variables, points[~finite][0])))
        if program is None:
            if parameters:
                out[finite] = self._numeric(bound)(*points[finite].T)
            else:
                allowed = finite & self._allowed(points, finite)
                out[allowed] = bound.approximate(points[allowed])
            return out
        if parameters and len(points) > 8 and program.special < POINT:
            hoisted = self._hoisted(program.careful, parameters, evaluator)
            program.careful.fill(out, list(np.ascontiguousarray(points.T)), hoisted)
        for k in np.flatnonzero(finite & ~np.isfinite(out)):
            out[k] = self._with_balls(program.plan, evaluator, points[k])
        return out

    def _allowed(self, points: np.ndarray, finite: np.ndarray) -> np.ndarray:
        inside, allowed = self._quantity.inside(), finite.copy()
        evaluator = Evaluator()
        for k in np.flatnonzero(finite) if inside else ():
            values = dict(zip(self._quantity.variables, points[k].tolist()))
            allowed[k] = all(evaluator.balls(inside, 128, values)) or self._bound(values) is not None
        return allowed

    def _with_balls(self, plan: Plan, evaluator: Evaluator, row: np.ndarray) -> float | complex:
        values = dict(zip(self._quantity.variables, row.tolist()))
        point = {symbol: fmpq(*x.as_integer_ratio()) for symbol, x in values.items()}
        if not all(evaluator.balls(plan.inside, 256, point)):
            fixed = {symbol: float(x) for symbol, x in evaluator.parameters.items()}
            if self._bound(values | fixed) is None:
                return np.nan
        (ball,) = evaluator.accurate([plan.exact], 54, point) or [limit(plan.exact, 54, evaluator.parameters | point)]
        return to_float(ball)


class NumbaFunction(NumpyFunction):
    """The same, with the loop over points compiled. Arrays of parameters still go through NumPy."""

    _chunk = 8 * CHUNK

    def __init__(self, quantity: Evaluable, on_invalid: str) -> None:
        import_extra("numba", "numba")
        super().__init__(quantity, on_invalid)

    def _fill_chunk(self, compiled: Compiled, out: np.ndarray, columns: list[np.ndarray], hoisted: Hoisted) -> None:
        compiled.fill_with_numba(out, columns, hoisted)
