"""Values with estimates of their errors, from a closed form or from an expression in other such values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from hawkes_sym.codegen.floating import NumpyFunction
from hawkes_sym.formula.source import Computable
from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.numeric.routes import TOLERANCE_WITH_CLOSED_FORM
from hawkes_sym.scalars.in_numpy import numpy_function

#: The relative error that is ascribed to the value of a closed form when it enters further arithmetic.
_ERROR_OF_CLOSED_FORM = 1e-13
#: The relative error that rounding adds to each operand: about two units in the last place of a double.
_ROUNDING = 4e-16
#: An absolute error that is always allowed, so that a value which underflows counts as converged.
_NEGLIGIBLE = 1e-300


def from_closed_form(source: Computable, arguments: Sequence[np.ndarray], count: int) -> Approximation:
    """The values of a closed form at `count` points. `arguments` has an array for each of the source's symbols."""
    values = NumpyFunction(source, "raise")(*arguments) + np.zeros(count)
    sizes = np.abs(values)
    return Approximation(values, _ERROR_OF_CLOSED_FORM * sizes, TOLERANCE_WITH_CLOSED_FORM * sizes)


def joined(pieces: Sequence[Approximation]) -> Approximation:
    """The values of all the pieces, one piece after another."""
    return Approximation(*map(np.concatenate, zip(*pieces)))


def overwrite(whole: Approximation, where: np.ndarray, piece: Approximation) -> None:
    """Put the values of a piece, with their errors, at some places of the whole."""
    for column, new in zip(whole, piece):
        column[where] = new


def slope_of(shape: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """A derivative of arithmetic on formulas. Its absolute values are of real numbers; their kinks are left out."""
    signs: dict[sp.Expr, sp.Symbol] = {}

    def constant_sign(argument: sp.Expr) -> sp.Symbol:
        return signs.setdefault(argument, sp.Dummy("sign"))

    smooth = shape.replace(sp.sign, constant_sign).replace(sp.Abs, lambda x: x * constant_sign(x))
    slope = smooth.diff(symbol)
    for argument, sign in reversed(signs.items()):
        slope = slope.xreplace({sign: sp.sign(argument, evaluate=False)})
    return slope


def of_expression(
    shape: sp.Expr,
    operands: Mapping[sp.Symbol, Computable],
    variables: Sequence[sp.Symbol],
    points: np.ndarray,
    tolerance: float,
) -> Approximation:
    """The values of an expression in the keys of `operands` and in `variables`, which are the columns of `points`.

    Errors are propagated to first order: each operand adds its own error, times the size of the derivative by it.
    """
    count = len(points)
    columns = dict(zip(variables, points.T))
    found = [_of_operand(operand, columns, count) for operand in operands.values()]
    symbols = (*operands, *variables)
    arguments = [*(operand.values for operand in found), *points.T]

    def at_points(expr: sp.Expr) -> np.ndarray:
        return numpy_function(symbols, expr)(*arguments) + np.zeros(count)

    with np.errstate(all="ignore"):
        values = at_points(shape)
        errors = 0 * values.real  # NaN wherever the value is not finite
        for placeholder, operand in zip(operands, found):
            slope = np.abs(at_points(slope_of(shape, placeholder)))
            errors = errors + slope * (operand.errors + _ROUNDING * np.abs(operand.values))
        allowed = np.nan_to_num(tolerance * np.abs(values)) + _NEGLIGIBLE
        return Approximation(values, np.nan_to_num(errors, nan=np.inf), allowed)


def _of_operand(operand: Computable, columns: Mapping[sp.Symbol, np.ndarray], count: int) -> Approximation:
    """The values of one operand. A variable of the whole expression may be a parameter of the operand."""
    if operand.has_closed_form() and not operand.costs().deriving:
        return from_closed_form(operand, [columns[symbol] for symbol in operand.symbols], count)

    no_columns = np.zeros((count, 0))  # keeps the shape right if there are no variables
    points = np.column_stack([no_columns, *(columns[symbol] for symbol in operand.variables)])
    if not operand.parameters:
        return operand.approximate(points)

    # A numeric route needs a numeric model, and here each point has a model of its own.
    rows = []
    for k in range(count):
        numeric = operand.subs({symbol: sp.Rational(columns[symbol][k]) for symbol in operand.parameters})
        rows.append(numeric.approximate(points[k : k + 1]))
    return joined(rows)
