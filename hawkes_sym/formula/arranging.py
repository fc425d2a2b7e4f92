"""How arithmetic on formulas is printed: as one fraction if that fits a page, and else with its operands named."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import sympy as sp

from hawkes_sym.display.abbreviations import with_shared_names
from hawkes_sym.display.combining import Arithmetic
from hawkes_sym.display.decimals import has_long_numbers, in_decimals
from hawkes_sym.display.tidying import LONGEST_TIDIED, tidied
from hawkes_sym.display.written import Display
from hawkes_sym.formula.complex_parts import ComplexPart, RealPartOf
from hawkes_sym.formula.source import Operand
from hawkes_sym.render.statement import KIND_LETTERS, Heading
from hawkes_sym.typesetting.inline import InlineTypesetter
from hawkes_sym.typesetting.ordering import ordered_factors

#: In ems: the widest denominator or root, which cannot be broken across lines; and the widest single fraction.
_WIDEST_UNBROKEN, _WIDEST_FRACTION = 26, 85
#: Operands that are longer than this in all, in characters, are not even tried as one fraction.
_LONGEST_TRIED = 1500
#: The digits with which long numbers are measured.
_DIGITS_MEASURED = 4


def arranged_arithmetic(
    arithmetic: Arithmetic, operands: Mapping[sp.Symbol, Operand], derived: Callable[[], Display]
) -> Display:
    """The display to print. `derived` gives the one that cancels the operands as they were derived."""
    symbols = [*arithmetic.variables, *arithmetic.parameters]
    displays = {key: operand.arranged(operand.display) for key, operand in operands.items()}
    is_linear = not any(arithmetic.shape.diff(key).has(*operands) for key in operands)
    if is_linear or sum(_as_measured(display, arithmetic).length() for display in displays.values()) < _LONGEST_TRIED:
        candidates = [arithmetic.cancelled(displays)]
        has_named_modes = any(len(display.named_modes()) > 1 for display in displays.values())
        if not has_named_modes or sum(display.length() for display in displays.values()) < _LONGEST_TRIED / 2:
            candidates.insert(0, derived())  # more can cancel in the model's own symbols
        best = tidied(candidates, symbols, arithmetic.variables, arithmetic.words)
        if is_linear or _fits(_as_measured(best, arithmetic), arithmetic):
            return best

    shape, wholes = _in_wholes(arithmetic.shape, operands)
    displays = {key: displays.get(key) or whole.arranged(whole.display) for key, whole in wholes.items()}
    names = {key: _name(whole.heading()) for key, whole in wholes.items()}
    in_parts = replace(arithmetic, shape=shape).in_named_parts(displays, names)
    return with_shared_names(in_parts) if in_parts.length() < LONGEST_TIDIED else in_parts


def _as_measured(display: Display, arithmetic: Arithmetic) -> Display:
    if display.length() >= LONGEST_TIDIED or not has_long_numbers(display):
        return display
    return in_decimals(display, _DIGITS_MEASURED, arithmetic.variables)


def _fits(display: Display, arithmetic: Arithmetic) -> bool:
    """Whether each denominator and each root fits on a line, and the whole on a few."""
    typesetter = InlineTypesetter(arithmetic.variables)
    unbroken = []
    for term in display.terms:
        unbroken.append(sp.Mul(*ordered_factors(term, arithmetic.variables).bottom))
        unbroken += [part for part in term.atoms(sp.Pow) if not part.exp.is_Integer]
    if any(typesetter.box(part).width > _WIDEST_UNBROKEN for part in unbroken):
        return False
    return sum(typesetter.box(term).width for term in display.terms) <= _WIDEST_FRACTION


def _in_wholes(shape: sp.Expr, operands: Mapping[sp.Symbol, Operand]) -> tuple[sp.Expr, dict[sp.Symbol, Operand]]:
    """The shape with the real and imaginary parts of an operand joined again, and the operands that it then has."""
    wholes: dict[sp.Symbol, Operand] = {}
    keys: dict[tuple[object, ...], sp.Symbol] = {}
    parts = {}
    for key, operand in operands.items():
        if isinstance(operand, ComplexPart):
            heading = operand.whole.heading()
            identity = [(quantity, quantity.model, quantity.values) for quantity in heading.quantities()]
            whole_key = keys.setdefault((heading.shape, *identity), sp.Dummy("f"))
            wholes[whole_key] = operand.whole
            parts[key] = sp.re(whole_key) if isinstance(operand, RealPartOf) else sp.im(whole_key)
        else:
            wholes[key] = operand
    shape = shape.xreplace(parts)
    for key in keys.values():
        x, y = sp.re(key), sp.im(key)
        shape = shape.xreplace({x**2 + y**2: sp.Abs(key) ** 2, x - sp.I * y: sp.conjugate(key)})
    return shape, wholes


def _name(heading: Heading) -> str:
    """A name for an operand: S_01 for a spectrum, C_01 or C_3 for a cumulant of counts, and M for a moment."""
    if heading.shape is not None or heading.derivatives:
        return "f_1"
    letter = KIND_LETTERS.get(heading.kind, "M" if heading.kind == "moments" else "C")
    types = [str(label[0][0]) for label in heading.labels if label and len(label) == 1 and label[0][0] is not None]
    if len(types) < len(heading.labels) or not all(name.isalnum() for name in types):
        return f"{letter}_{len(heading.labels)}"
    are_digits = all(len(name) == 1 and name.isdigit() for name in types)
    return f"{letter}_{('' if are_digits else '_').join(types)}"
