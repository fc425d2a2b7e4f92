"""The NumPy and Numba callables.

A point goes through up to three tries, and each gives NaN where it cannot vouch for the result:

1. The quick routine, wholly in floating point.
2. The careful routine, whose work on the parameters is done in ball arithmetic.
3. The exact formula in ball arithmetic, with as many bits as it takes.

Invalid arguments give NaN in the first try too. So they are checked only after that, which costs valid points nothing.

A formula with no closed form goes by a numeric route. So does one whose closed form is slow to derive, until the route
has cost as much as deriving would. As in the ski-rental problem, that is at worst twice the cost of the better choice.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from hawkes_sym.codegen.compiled import Compiled, function_of_nodes
from hawkes_sym.codegen.functions import Function, as_fractions, broadcast_shape, has_masked_array
from hawkes_sym.codegen.long_times import LARGEST_EXACT_INTEGER, leading_parts
from hawkes_sym.codegen.names import argument_names
from hawkes_sym.codegen.programs import Program
from hawkes_sym.codegen.routine import Costs, Evaluable, Pattern, Plan
from hawkes_sym.errors import HawkesError, import_extra
from hawkes_sym.progress import progress
from hawkes_sym.scalars.arrays import as_floats, equal_rows, exact_ratio, loses_digits
from hawkes_sym.tape.balls import Evaluator, to_float, value_or_limit

#: One value of each parameter.
_ParameterRow: TypeAlias = tuple[float, ...]

#: Points at a time: few enough that the temporary arrays stay in the processor's cache.
_CHUNK = 16384
#: For how many recent sets of parameters the hoisted values are kept.
_HOISTED_KEPT = 64
#: Up to this many points go straight to ball arithmetic, which spares compiling the careful routine.
_FEW_POINTS = 8
#: The accuracy of a value from ball arithmetic: one bit more than a double has.
_RESULT_BITS = 54
#: The working precision for conditions: in general, and at a point that floating point has failed at.
_CONDITION_BITS = 128
_HARD_CONDITION_BITS = 256
_PLAIN_NUMBERS = (float, int, np.float64)


def _are_doubles(values: Sequence[ArrayLike]) -> TypeGuard[Sequence[float]]:
    """Whether each is a single number that a double holds exactly."""
    for value in values:
        if type(value) not in _PLAIN_NUMBERS or (type(value) is int and abs(value) > LARGEST_EXACT_INTEGER):
            return False
    return True


def _flattened(array: np.ndarray) -> np.ndarray | np.flatiter:
    """The entries in a row that can be sliced, without a copy of them all."""
    return array.reshape(-1) if array.flags.c_contiguous or array.ndim < 2 else array.flat


class NumpyFunction(Function):
    """A formula as a function of NumPy arrays, as ``Formula.lambdify("numpy")`` returns it.

    A closed form has a relative error below 1e-10, even where its terms cancel. `Function` describes the call.

    Parameters
    ----------
    quantity : Evaluable
        What stands behind the formula. ``Formula.lambdify`` supplies it.
    on_invalid : {"raise", "nan"}
        Whether unstable or otherwise invalid arguments raise an error or give NaN.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> variance = hs.count_cumulant(hs.Hawkes.symbolic(), 2).lambdify("numpy")
    >>> variance([1, 5], alpha=0.5, beta=1, mu=1).round(3).tolist()
    [3.278, 28.985]
    """

    _chunk = _CHUNK
    _fill_compiled = staticmethod(Compiled.fill)

    def __init__(self, quantity: Evaluable, on_invalid: str) -> None:
        super().__init__(quantity, on_invalid)
        self._dtype = complex if quantity.is_complex else float
        self._unordered_times, self._labels = quantity.unordered()
        #: None stands for a pattern that has no closed form.
        self._programs: dict[Pattern, Program | None] = {}
        self._hoisted = lru_cache(_HOISTED_KEPT)(Compiled.hoist)
        #: The estimated seconds spent on numeric routes so far.
        self._spent = 0.0

    def _call(self, values: Sequence[ArrayLike]) -> float | complex | np.ndarray:
        if _are_doubles(values) and (result := self._at_one_point(values)) is not None:
            return result
        if has_masked_array(values):
            return self._call_masked(values, self._dtype)
        arrays = [as_floats(value, name) for value, name in zip(values, self._names)]
        out = np.empty(broadcast_shape(arrays, self._names), self._dtype)
        if any(loses_digits(value) for value in values[: self._variable_count]):
            self._fill_at_long_times(out, values)
        else:
            if not self._programs and self._costs.deriving:
                self._spent += out.size * self._costs.each_point
            with np.errstate(all="ignore"):
                self._fill(out, arrays)
        return out if out.ndim else out.item()

    def _fill_at_long_times(self, out: np.ndarray, values: Sequence[ArrayLike]) -> None:
        """For times with more digits than a double has. Their leading parts go into the formula exactly."""
        rows = np.column_stack([np.broadcast_to(np.asarray(x, object), out.shape).ravel() for x in values])
        times = np.frompyfunc(exact_ratio, 1, 1)(rows[:, : self._variable_count])
        parameters = rows[:, self._variable_count :]
        leading = leading_parts(times)
        for offsets in dict.fromkeys(map(tuple, leading)):
            members = np.flatnonzero((leading == np.array(offsets, object)).all(axis=1))
            shifts = {symbol: symbol + int(offset) for symbol, offset in zip(self._quantity.variables, offsets)}
            shifted = self._specialise(self._quantity.subs(shifts))
            arguments = np.column_stack([times[members] - leading[members], parameters[members]]).astype(float)
            out.reshape(-1)[members] = shifted(*arguments.T)

    # Choosing a closed form.

    @cached_property
    def _costs(self) -> Costs:
        return self._quantity.costs()

    def _postpones_deriving(self) -> bool:
        """Whether there may be a closed form, but numeric routes have so far cost less than it would."""
        return self._spent < self._costs.deriving < math.inf

    def _program(self, pattern: Pattern) -> Program | None:
        """The closed form for one order of the times, unless there is none or it is not yet worth deriving."""
        if pattern not in self._programs:
            if self._postpones_deriving():
                return None
            plan = self._plan(pattern)
            self._programs[pattern] = None if isinstance(plan, HawkesError) else Program(self._quantity, plan)
        return self._programs[pattern]

    @cached_property
    def _times_of(self) -> Callable[..., list[np.ndarray]]:
        """A function from all the arguments to the times whose order picks the closed form."""
        return function_of_nodes(self._unordered_times, argument_names(self._quantity))

    # The first try.

    def _at_one_point(self, values: Sequence[float]) -> float | complex | None:
        """The first try on plain floats, which is far quicker than on arrays of one entry. None if it fails."""
        values = list(map(float, values))
        try:
            pattern: Pattern = ()
            if self._unordered_times:
                times = self._times_of(*values)
                pattern = tuple(self._labels[k] for k in sorted(range(len(times)), key=times.__getitem__))
            program = self._program(pattern)
            if program is None or not program.has_quick:
                return None
            result = program.quick.scalar(*values)
        except HawkesError:
            raise
        except (ArithmeticError, ValueError):  # where NumPy would give NaN or infinity
            return None
        if not (math.isfinite(abs(result)) and math.isfinite(sum(values))):
            return None
        parameters = values[self._variable_count :]
        if parameters and min(parameters) < 0:  # perhaps inhibition, of which the check warns
            self._checked(tuple(parameters))
        return self._dtype(result)

    def _fill(self, out: np.ndarray, arrays: list[np.ndarray]) -> None:
        """Write the values into `out`, a chunk at a time.

        If each parameter has a single value, the methods below get those as `fixed`, and `columns` of the variables.
        Otherwise `fixed` is None, and there is a column for every argument.
        """
        fixed = None
        parameters = arrays[self._variable_count :]
        if all(x.size == 1 for x in parameters):
            fixed = tuple(float(x.item()) for x in parameters)
            arrays = arrays[: self._variable_count]
            needs_check = not all(0 <= x < math.inf for x in fixed)
            if needs_check and self._checked(fixed) is None:
                out[...] = np.nan
                return
        flat_out = out.reshape(-1)
        flat_arrays = [_flattened(np.broadcast_to(x, out.shape)) for x in arrays]
        for start in range(0, out.size, self._chunk):
            chunk = slice(start, start + self._chunk)
            self._fill_chunk(flat_out[chunk], [np.asarray(x[chunk], float) for x in flat_arrays], fixed)

    def _fill_chunk(self, out: np.ndarray, columns: list[np.ndarray], fixed: _ParameterRow | None) -> None:
        """Give each closed form the points whose times are in its order."""
        if not self._unordered_times:
            self._fill_by_program(self._program(()), out, columns, fixed)
            return
        times = [np.broadcast_to(time, out.shape) for time in self._times_of(*columns, *(fixed or ()))]
        patterns = np.array(self._labels)[np.argsort(np.column_stack(times), axis=1, kind="stable")]
        if self._program(tuple(patterns[0].tolist())) is None:  # a numeric route takes all orders at once
            self._fill_by_program(None, out, columns, fixed)
            return
        for pattern, members in equal_rows(patterns):
            values = np.empty(len(members), self._dtype)
            self._fill_by_program(self._program(pattern), values, [column[members] for column in columns], fixed)
            out[members] = values

    def _fill_by_program(
        self, program: Program | None, out: np.ndarray, columns: list[np.ndarray], fixed: _ParameterRow | None
    ) -> None:
        """The first try at points that share a closed form, and the later tries at any that fail."""
        if program is None or not program.has_quick:
            out[:] = np.nan
        elif fixed is None:
            out[:] = program.quick.vector(*columns)
        else:
            self._fill_compiled(program.quick, out, columns, self._hoisted(program.quick, fixed))
        # One sum finds any NaN or infinity, in the result or in an input that the result ignores.
        if fixed is not None and np.isfinite(out.sum() + sum(column.sum() for column in columns)):
            return
        rows = np.empty((len(out), len(self._symbols)))
        for k, column in enumerate(columns):
            rows[:, k] = column
        if fixed is not None:
            rows[:, self._variable_count :] = fixed
        self._review(program, out, rows)

    # The later tries.

    def _review(self, program: Program | None, out: np.ndarray, rows: np.ndarray) -> None:
        """After the first try: warn of inhibition, and redo the points that failed. A row has all the arguments."""
        points = rows[:, : self._variable_count]
        parameters = rows[:, self._variable_count :]
        out[~np.isfinite(rows).all(axis=1)] = np.nan
        has_failed = ~np.isfinite(out) & ~np.isnan(points).any(axis=1)  # a time that is NaN simply gives NaN
        if program is not None and self._on_invalid == "nan":
            has_failed &= program.may_be_valid(rows)
        perhaps_inhibiting = parameters[np.isfinite(out) & (parameters < 0).any(axis=1)]
        if len(perhaps_inhibiting):
            self._checked(tuple(perhaps_inhibiting[0].tolist()))
        failed = np.flatnonzero(has_failed)
        for shared, members in equal_rows(parameters[failed]):
            out[failed[members]] = self._redo(program, shared, points[failed[members]])

    def _redo(self, program: Program | None, parameters: _ParameterRow, points: np.ndarray) -> np.ndarray:
        """The values at points that share their parameters. Invalid arguments raise here, or stay NaN."""
        out = np.full(len(points), np.nan, self._dtype)
        checked = self._checked(parameters)
        if checked is None:
            return out
        quantity, evaluator = checked
        is_finite = np.isfinite(points).all(axis=1)
        if not is_finite.all():  # this raises, unless NaN was asked for
            self._substituted(dict(zip(self._quantity.variables, points[~is_finite][0])))
        # Unlike `_postpones_deriving`, this also holds where deriving would never pay, and its cost is infinite.
        if program is None and (not parameters or self._spent < self._costs.deriving):
            return self._by_numeric_route(quantity, parameters, points)
        if program is None or not all(evaluator.balls(program.plan.assumed, _CONDITION_BITS)):
            out[is_finite] = self._specialised(quantity)(*points[is_finite].T)
            return out
        if parameters and len(points) > _FEW_POINTS and program.has_careful:
            hoisted = self._hoisted(program.careful, parameters, evaluator)
            program.careful.fill(out, list(np.ascontiguousarray(points.T)), hoisted)
        for k in progress(np.flatnonzero(is_finite & ~np.isfinite(out)), "evaluating"):
            out[k] = self._with_balls(program.plan, evaluator, points[k])
        return out

    def _with_balls(self, plan: Plan, evaluator: Evaluator, row: np.ndarray) -> float | complex:
        variables = dict(zip(self._quantity.variables, row.tolist()))
        point = as_fractions(variables)
        if not all(evaluator.balls(plan.inside, _HARD_CONDITION_BITS, point)):
            parameters = {symbol: float(x) for symbol, x in evaluator.parameters.items()}
            if self._substituted(variables | parameters) is None:
                return np.nan
        return to_float(value_or_limit(plan.exact, _RESULT_BITS, evaluator, point))

    def _by_numeric_route(self, quantity: Evaluable, parameters: _ParameterRow, points: np.ndarray) -> np.ndarray:
        """The values of `quantity`, which has the parameters in it, without a closed form."""
        is_allowed = self._allowed_points(quantity, points)
        found = quantity.approximate(points[is_allowed])
        may_be_all_error = found.allowed >= np.abs(found.values)
        if self._postpones_deriving() and (may_be_all_error | ~found.converged).any():
            self._spent = math.inf  # the closed form may do better, so it is derived now
            return np.broadcast_to(self(*points.T, *parameters), len(points))
        found.warn_if_rough()
        out = np.full(len(points), np.nan, self._dtype)
        out[is_allowed] = found.values
        return out

    def _allowed_points(self, quantity: Evaluable, points: np.ndarray) -> np.ndarray:
        """A mask of the points at which the quantity has a value."""
        is_allowed = np.isfinite(points).all(axis=1)
        conditions = quantity.inside()
        if not conditions:
            return is_allowed
        evaluator = Evaluator()
        for k in np.flatnonzero(is_allowed):
            point = dict(zip(quantity.variables, points[k].tolist()))
            if not all(evaluator.balls(conditions, _CONDITION_BITS, point)):
                is_allowed[k] = self._substituted(point) is not None
        return is_allowed


class NumbaFunction(NumpyFunction):
    """A formula with a compiled loop over points, as ``Formula.lambdify("numba")`` returns it.

    It is called from Python, like the NumPy function, and is as accurate. The loop is compiled at the first call with
    arrays. Arrays of parameters still go through NumPy.

    Parameters
    ----------
    quantity : Evaluable
        What stands behind the formula. ``Formula.lambdify`` supplies it.
    on_invalid : {"raise", "nan"}
        Whether unstable or otherwise invalid arguments raise an error or give NaN.

    Raises
    ------
    ImportError
        If Numba is not installed.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> mean = hs.count_cumulant(hs.Hawkes.symbolic(), 1).lambdify("numba")
    >>> mean(10, alpha=0.5, beta=1, mu=1)
    20.0
    """

    _chunk = 4 * _CHUNK  # the compiled loop has no temporary arrays
    _fill_compiled = staticmethod(Compiled.fill_with_numba)

    def __init__(self, quantity: Evaluable, on_invalid: str) -> None:
        import_extra("numba", "numba")
        super().__init__(quantity, on_invalid)
