"""The NumPy and Numba callables.

A point is tried in floating point first. Where its error bound fails, the work on the parameters is
redone accurately; where it still fails, the point is redone in ball arithmetic.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from flint import fmpq

from hawkes_sym.codegen.compiled import Compiled, Hoisted
from hawkes_sym.codegen.functions import Function, broadcast_shape
from hawkes_sym.codegen.routine import (
    OWN,
    OWN_HOISTED,
    Costs,
    Evaluable,
    Pattern,
    Plan,
    Routine,
    all_of,
    finish,
    special_level,
)
from hawkes_sym.errors import HawkesError, import_extra
from hawkes_sym.progress import progress
from hawkes_sym.scalars.exact import as_floats, exact_ratio, loses_digits
from hawkes_sym.scalars.labels import equal_rows
from hawkes_sym.tape.balls import Evaluator, limit, to_float
from hawkes_sym.tape.nodes import CONSTANT, POINT

#: Points at a time: few enough that the temporaries stay in cache.
CHUNK = 8192
_NUMBERS = (float, int, np.float64)
#: Whole numbers up to this size are doubles.
_EXACT = 2**53


class _Program:
    """One plan, compiled."""

    def __init__(self, quantity: Evaluable, plan: Plan) -> None:
        self.quantity, self.plan = quantity, plan
        self.special = special_level([*plan.valid, *plan.assumed, *plan.inside, *(case.value for case in plan.cases)])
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
        #: Estimated seconds spent on numeric routes. Once that passes the cost of the closed form, it is derived.
        self._spent = 0.0

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        values = self._bind(arguments, keywords)
        for value in values:
            if type(value) not in _NUMBERS or (type(value) is int and abs(value) > _EXACT):
                break
        else:
            if (result := self._one_point(values)) is not None:
                return result
        if any(isinstance(value, np.ma.MaskedArray) for value in values):
            return self._unmasked_only(values, self._dtype)
        arrays = [as_floats(value, name) for value, name in zip(values, self._names)]
        out = np.empty(broadcast_shape(arrays, self._names), self._dtype)
        if any(loses_digits(value) for value in values[: self._split]):
            return self._in_two_parts(values, out)
        if not self._programs and self._costs.deriving:
            self._spent += out.size * self._costs.each_point
        with np.errstate(all="ignore"):
            self._fill(out, arrays)
        return out if out.ndim else out.item()

    def _in_two_parts(self, values: Sequence[Any], out: np.ndarray) -> Any:
        """For times with more digits than a double has: their leading digits go into the formula exactly."""
        variables, split = self._quantity.variables, self._split
        rows = np.column_stack([np.broadcast_to(np.asarray(x, object), out.shape).ravel() for x in values])
        times = np.frompyfunc(exact_ratio, 1, 1)(rows[:, :split])
        # Times that are close share their leading part, so that the formula can cancel it.
        leading = times[:, :1] // 2**50 * 2**50 if all(x.denominator == 1 for x in times.flat) else times[:, :1] // 1
        is_near = np.abs(times - leading) < np.minimum(np.abs(times), _EXACT)
        leading = np.where(is_near, leading, np.where(np.abs(times) > _EXACT, times // 1, 0))
        for key in dict.fromkeys(map(tuple, leading)):
            members = np.flatnonzero((leading == np.array(key, object)).all(axis=1))
            moved = self._quantity.subs({symbol: symbol + int(x) for symbol, x in zip(variables, key)})
            rest = np.column_stack([times[members] - leading[members], rows[members, split:]]).astype(float)
            out.reshape(-1)[members] = type(self)(moved, self._on_invalid)(*rest.T)
        return out if out.ndim else out.item()

    @cached_property
    def _costs(self) -> Costs:
        return self._quantity.costs()

    def _program(self, pattern: Pattern) -> _Program | None:
        if pattern not in self._programs:
            if self._spent < self._costs.deriving < math.inf:
                return None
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
            for pattern, members in equal_rows(patterns):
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
        for parameters, members in equal_rows(table[rows, self._split :]):
            out[rows[members]] = self._redo(program, parameters, table[rows[members], : self._split])

    def _redo(self, program: _Program | None, parameters: tuple[float, ...], points: np.ndarray) -> np.ndarray:
        out = np.full(len(points), np.nan, self._dtype)
        if (checked := self._checked(parameters)) is None:
            return out
        bound, evaluator = checked
        finite = np.isfinite(points).all(axis=1)
        if not finite.all():
            self._bound(dict(zip(self._quantity.variables, points[~finite][0])))
        is_waiting = self._spent < self._costs.deriving < math.inf
        if program is None and (not parameters or self._spent < self._costs.deriving):
            allowed = finite & self._allowed(bound, points, finite)
            found = bound.approximate(points[allowed])
            out[allowed] = found.values
            is_rounding = found.allowed >= np.abs(found.values)
            if is_waiting and (is_rounding | ~found.converged).any():  # the closed form may do better
                self._spent = math.inf
                return np.broadcast_to(self(*points.T, *parameters), len(points))
            found.warn_if_rough()
            return out
        if program is None or not all(evaluator.balls(program.plan.assumed, 128)):
            out[finite] = self._numeric(bound)(*points[finite].T)
            return out
        if parameters and len(points) > 8 and program.special < POINT:
            hoisted = self._hoisted(program.careful, parameters, evaluator)
            program.careful.fill(out, list(np.ascontiguousarray(points.T)), hoisted)
        for k in progress(np.flatnonzero(finite & ~np.isfinite(out)), "evaluating"):
            out[k] = self._with_balls(program.plan, evaluator, points[k])
        return out

    def _allowed(self, bound: Evaluable, points: np.ndarray, finite: np.ndarray) -> np.ndarray:
        inside, allowed = bound.inside(), finite.copy()
        evaluator = Evaluator()
        for k in np.flatnonzero(finite) if inside else ():
            values = dict(zip(bound.variables, points[k].tolist()))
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
