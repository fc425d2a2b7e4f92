"""The display of arithmetic on formulas, such as the ratio of a variance to a mean.

There are two ways to write it. Either the operands are put into the arithmetic, and what cancels is taken out; or each
operand keeps its own display, as a named part.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import sympy as sp

from hawkes_sym.display.definitions import MergedDefinitions
from hawkes_sym.display.exponentials import LONGEST_REARRANGED, real_forms
from hawkes_sym.display.factoring import with_common_factors
from hawkes_sym.display.lengths import awkwardness, printed_length, replaced
from hawkes_sym.display.signs import SignProver, in_names, with_known_signs
from hawkes_sym.display.vocabulary import Vocabulary
from hawkes_sym.display.written import Display
from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.scalars.symbols import symbols_of
from hawkes_sym.typesetting.symbols import RealPart

#: Little can cancel between named parts, so operands that have them are rearranged only below this length in all.
_LONGEST_WITH_NAMES = 1500


@dataclass(frozen=True)
class Arithmetic:
    """An expression in placeholders, with all that is needed to write it once those have displays."""

    shape: sp.Expr
    variables: Collection[sp.Symbol]
    parameters: Collection[sp.Symbol]
    words: Vocabulary
    sign: SignProver
    #: The placeholders of operands that are never negative, as a variance is.
    nonnegative: Collection[sp.Symbol]

    def cancelled(self, displays: Mapping[sp.Symbol, Display]) -> Display:
        """One expression, with the operands' definitions merged into one list."""
        definitions = MergedDefinitions([*self.variables, *self.parameters])
        values = {key: definitions.add(display) for key, display in displays.items()}
        merged = definitions.display([])
        longest = _LONGEST_WITH_NAMES if merged.meanings else LONGEST_REARRANGED
        is_short = sum(display.length() for display in displays.values()) < longest

        shape = self._with_equal_operands_joined(values)
        if is_short:
            values = {key: self._as_operand(key, value) for key, value in values.items()}
        values = {key: RealPart(value) if displays[key].take_real_part else value for key, value in values.items()}
        value = replaced(shape, values)
        if value.has(sp.nan, sp.zoo):
            raise NoClosedFormError("the formula divides by zero; take its limit instead")
        if not is_short:
            return definitions.display(list(sp.Add.make_args(value)))
        value = with_known_signs(value, in_names(self.sign, merged))
        return definitions.display(min(self._forms(value), key=_fewest_symbols_then_shortest))

    def in_named_parts(self, displays: Mapping[sp.Symbol, Display], names: Mapping[sp.Symbol, str]) -> Display:
        """The arithmetic on these names, each of which is defined as its operand's display."""
        definitions = MergedDefinitions([*self.variables, *self.parameters])
        values = {key: definitions.add(display) for key, display in displays.items()}
        shape = self._with_equal_operands_joined(values)
        named = {}
        for key in sorted(shape.free_symbols & values.keys(), key=names.__getitem__):
            value = RealPart(values[key]) if displays[key].take_real_part else values[key]
            named[key] = definitions.define(names[key], value)
        return definitions.display(list(sp.Add.make_args(replaced(shape, named))))

    def _with_equal_operands_joined(self, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
        """The shape with one placeholder for each distinct value, so that the root of a square can be taken."""
        first = {value: key for key, value in reversed(list(values.items()))}
        shape = self.shape.xreplace({key: first[value] for key, value in values.items()})
        return shape.xreplace({sp.Abs(key): key for key in self.nonnegative})

    def _as_operand(self, key: sp.Symbol, value: sp.Expr) -> sp.Expr:
        """The shortest form of a value. Under a root it is a product, so that its factors can come out."""
        forms = self._forms(value)
        roots = [part for part in self.shape.atoms(sp.Pow, sp.Abs) if not (part.is_Pow and part.exp.is_Integer)]
        if len(forms) > 1 and any(root.has(key) for root in roots):
            return sp.Add(*forms[1])
        return min((sp.Add(*with_common_factors(terms)) for terms in forms), key=awkwardness)

    def _forms(self, value: sp.Expr) -> list[list[sp.Expr]]:
        """The terms as they are; and then, if they can be found, as one product and as other sums."""
        return [list(sp.Add.make_args(value)), *real_forms(value, self.variables, self.words.decays)]


def _fewest_symbols_then_shortest(terms: list[sp.Expr]) -> tuple[int, int]:
    """A form from which a parameter has cancelled says more than a shorter one that still shows it."""
    return len(symbols_of(terms)), sum(map(printed_length, terms))
