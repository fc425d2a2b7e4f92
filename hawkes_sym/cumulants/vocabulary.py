"""The parts of a model that an author would give names: its decay rates, its mean rate, and det(I - G)."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import sympy as sp

from hawkes_sym.cumulants.request import Request
from hawkes_sym.display.blocks import is_block, with_blocks
from hawkes_sym.display.vocabulary import Vocabulary
from hawkes_sym.kernels.part import DELAY
from hawkes_sym.polynomials.factoring import factored
from hawkes_sym.polynomials.fractions import OverBudget, Ring
from hawkes_sym.scalars.symbols import symbols_of
from hawkes_sym.simplify.resolvent import decay_symbols

#: The most types for which det(I - G) is looked for in a formula. It has up to d! terms for d types.
_MOST_TYPES = 3
#: The most monomials in a determinant that is still worth a name.
_LONGEST_DETERMINANT = 500
#: A number with a denominator such as this, of twos and fives, was hardly meant as a fraction.
_LONG_DECIMAL = 50
#: Denominators that are powers of two between these, as in 1/32, are seldom typed as decimals.
_EIGHTHS, _BINARY_FRACTION = 8, 2**20


def vocabulary_of(request: Request) -> Vocabulary:
    """What the symbols of a request's model mean."""
    process = request.process
    if not process.is_exact:
        return Vocabulary(is_decimal=True)
    decays = decay_symbols(process, {})
    words = Vocabulary(decays, is_decimal=_has_decimals(request), timescale=_timescale(request))
    integrals = process.pairs.integrals
    if not symbols_of(integrals.values()) or sp.oo in integrals.values():
        return words
    margins = (factored(1 - integral, decays) for (i, j), integral in integrals.items() if i == j)
    numerators = (factor for margin in margins for factor in sp.Mul.make_args(margin))
    words = replace(words, blocks=tuple(dict.fromkeys(filter(is_block, numerators))))
    if process.dim > _MOST_TYPES:
        return words
    identity = sp.eye(process.dim)
    system = sp.Matrix(process.dim, process.dim, lambda i, j: identity[i, j] - integrals.get((i, j), 0))
    if process.dim > 1:
        return replace(words, determinants=_determinant_to_name(system, words))
    if process.varies or not request.immigration.has_past:
        return words
    return replace(words, rates=_rate_to_name(process.exact_baseline[0], system[0, 0], decays))


def _has_decimals(request: Request) -> bool:
    """Whether the model seems to have been given in floats, each of which has become the decimal that was typed.

    That is so if one of its numbers is a long decimal, or if it has short ones and no other fractions.
    """
    process = request.process
    kernels = [part.expr() for part in process.pairs.parts() if part.is_exponential]
    given = _denominators([*process.exact_baseline, *kernels])
    every = given | _denominators(process.pairs.integrals.values())
    decimals = {q for q in every if 10 ** q.bit_length() % q == 0}
    typed = {q for q in decimals if q % 5 == 0 or q <= _EIGHTHS or q > _BINARY_FRACTION}
    return any(q >= _LONG_DECIMAL for q in typed) or (bool(typed) and given <= decimals)


def _denominators(exprs: Iterable[sp.Expr]) -> set[int]:
    return {number.q for expr in exprs for number in expr.atoms(sp.Rational)} - {1}


def _timescale(request: Request) -> float | None:
    """The shortest of the kernels' decay times that are numbers."""
    kernels = [part.expr() for part in request.process.pairs.parts() if part.is_exponential]
    rates = [power.exp.diff(DELAY) for kernel in kernels for power in kernel.atoms(sp.exp)]
    return min((1 / abs(complex(rate)) for rate in rates if rate.is_number and rate != 0), default=None)


def _rate_to_name(baseline: sp.Expr, margin: sp.Expr, decays: set[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """For one type, the mean rate mu / (1 - n) under the symbol mu, if it can stand in for that. `margin` is 1 - n."""
    if not baseline.is_Symbol or margin.has(baseline, sp.Function, sp.Integral):
        return {}
    ring = Ring([baseline, margin], decays)
    return {baseline: ring.expr(ring.lift(baseline / margin))}


def _determinant_to_name(system: sp.Matrix, words: Vocabulary) -> tuple[sp.Expr, ...]:
    """The numerator of the determinant, multiplied out and then in the blocks. Nothing if it is too long."""
    determinant = _determinant(system)
    ring = Ring([determinant], words.decays, _LONGEST_DETERMINANT)
    try:
        numerator = ring.lift(determinant).top
    except OverBudget:
        return ()
    common_denominator = math.lcm(*(int(coefficient.q) for coefficient in numerator.coeffs()))
    return (with_blocks(ring.expanded(numerator * common_denominator), words.blocks, words.decays),)


def _determinant(matrix: sp.Matrix) -> sp.Expr:
    """By Laplace's expansion. SymPy's own determinant also simplifies the result, with no limit on that work."""
    if matrix.rows == 1:
        return matrix[0, 0]
    return sp.Add(*((-1) ** k * matrix[0, k] * _determinant(matrix.minor_submatrix(0, k)) for k in range(matrix.cols)))
