"""A closed form as it is printed: terms in reading order, and the parts that have been given names.

>>> alpha, beta, kappa = sp.symbols("alpha beta kappa")
>>> display = Display([1 / kappa], [Note((kappa,), "=", beta - alpha)], meanings={kappa: beta - alpha})
>>> display.expr()
1/(-alpha + beta)
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import sympy as sp

from hawkes_sym.display.folded import Body, Folded
from hawkes_sym.display.lengths import kept_power, printed_length, terms_length
from hawkes_sym.polynomials import build
from hawkes_sym.tape.nodes import Tape
from hawkes_sym.typesetting.symbols import RealPart

#: A coefficient with more nodes than this, once its named parts are written out, is folded.
LONGEST_PLAIN = 2000
#: The characters of the line "where", and those that a definition takes beside its name and its value.
WHERE_LENGTH, _DEFINITION_LENGTH = 6, 6


class Note(NamedTuple):
    """One line of a "where" clause."""

    #: The name that is defined. For "roots", the names of the roots and then that of the polynomial's unknown.
    names: tuple[sp.Expr, ...]
    #: "=", "~" for a rounded value, or "roots" when `value` is a polynomial with the names as roots.
    relation: str
    value: sp.Expr
    #: Whether the name is one that the field uses, and so stays even where writing it out would be shorter.
    is_kept: bool = False


def stem_of(name: sp.Expr) -> str:
    """What kind of name it is: "kappa" for kappa'_1, and "Rhat" for Rhat_01(omega)."""
    return re.split("[_'(]", name.name)[0]


@dataclass
class Display:
    """A sum of terms in which some parts have names. The `notes` tell a reader what those are; `meanings` is exact."""

    terms: list[sp.Expr] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    #: What each name stands for, perhaps in other names.
    meanings: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    #: Whether the terms may be complex, with a real sum.
    take_real_part: bool = False
    #: Whether some names may stand for complex modes, in a formula that need not be real as a whole.
    may_have_complex_names: bool = False
    #: Whether the terms stay apart and in their order, as those of a series do.
    keeps_terms: bool = False

    def expr(self, fold: bool = True) -> sp.Expr:
        """The sum of the terms, with every name written out. Very long parts are `Folded`, if allowed."""
        if not self.meanings:
            return build.total(self.terms)
        terms = _written_out(self.terms, self.meanings)
        if fold:
            terms = _with_long_coefficients_folded(terms)
        value = build.total(terms)
        return RealPart(value) if self.take_real_part else value

    def length(self) -> int:
        """About the number of characters in the terms and the notes."""
        length = terms_length(self.terms)
        if self.notes:
            length += WHERE_LENGTH
        for note in self.notes:
            length += sum(map(printed_length, note.names)) + _DEFINITION_LENGTH + printed_length(note.value)
        return length

    def expressions(self) -> list[sp.Expr]:
        """The terms, and the value of each note."""
        return [*self.terms, *(note.value for note in self.notes)]

    def defined_symbols(self) -> list[sp.Symbol]:
        return [name for note in self.notes for name in note.names if name.is_Symbol]

    def named_modes(self) -> list[sp.Symbol]:
        """The modes whose names are kept, in order."""
        names = [name for note in self.notes if note.is_kept for name in note.names if name.name.startswith("kappa")]
        unknowns = [note.names[-1] for note in self.notes if note.relation == "roots"]
        return sorted((name for name in names if name not in unknowns), key=str)

    def with_lags(self, variables: Iterable[sp.Symbol]) -> list[sp.Symbol]:
        """The variables, and the names of the lags between them, which are written where variables are."""
        return [*variables, *(symbol for symbol in self.defined_symbols() if stem_of(symbol) == "tau")]

    def with_note(self, note: Note) -> Display:
        """The display with one more definition, whose value is in the formula's own symbols or in other names."""
        return replace(self, notes=[*self.notes, note], meanings={note.names[0]: note.value} | self.meanings)

    def mapped(self, rewrite: Callable[[sp.Expr], sp.Expr]) -> Display:
        """The display with each term, and the value of each note, rewritten."""
        notes = [note._replace(value=rewrite(note.value)) for note in self.notes]
        return replace(self, terms=[rewrite(term) for term in self.terms], notes=notes)


def _written_out(terms: Iterable[sp.Expr], meanings: Mapping[sp.Expr, sp.Expr]) -> list[sp.Expr]:
    """The terms with every name replaced by its meaning. A part that is used many times is built once."""

    @cache
    def write_out(expr: sp.Expr) -> sp.Expr:
        if expr in meanings:
            return write_out(meanings[expr])
        args = tuple(map(write_out, expr.args))
        if all(new is old for new, old in zip(args, expr.args)):
            return expr
        return _rebuild(expr, args)

    for name in meanings:  # most come after those that they use, which keeps the recursion shallow
        write_out(name)
    return [write_out(term) for term in terms]


def _rebuild(expr: sp.Expr, args: tuple[sp.Expr, ...]) -> sp.Expr:
    """The expression with other arguments, which SymPy is kept from searching through."""
    if expr.is_Add:
        return build.total(args)
    if expr.is_Mul:
        return build.product(args)
    if expr.is_Pow:
        return kept_power(*args)
    if isinstance(expr, sp.Abs):
        return sp.Abs(*args, evaluate=False)
    if isinstance(expr, sp.exp):
        return build.exponential(*args)
    return expr.func(*args)


def _with_long_coefficients_folded(terms: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The terms, each as its exponentials times a coefficient that is `Folded` if it is very long."""

    # SymPy's own counts and `free_symbols` would visit a shared part once for each use.
    @cache
    def node_count(expr: sp.Expr) -> int:
        return 1 + sum(map(node_count, expr.args))

    @cache
    def symbols_in(expr: sp.Expr) -> frozenset[sp.Symbol]:
        if expr.is_Symbol:
            return frozenset([expr])
        return frozenset().union(*map(symbols_in, expr.args))

    tape = Tape(may_be_complex=True)
    result = []
    for term in terms:
        factors = sp.Mul.make_args(term)
        coefficient = build.product(factor for factor in factors if not isinstance(factor, sp.exp))
        if node_count(coefficient) > LONGEST_PLAIN:
            symbols = tuple(sorted(symbols_in(coefficient), key=str))
            exponentials = [factor for factor in factors if isinstance(factor, sp.exp)]
            term = build.product([Folded(Body(coefficient, symbols, tape), *symbols), *exponentials])
        result.append(term)
    return result


class Namer:
    """Makes names for parts of a formula, with primes where one would look like a name that is `taken`.

    >>> Namer([sp.Symbol("κ1")])("kappa", 1)
    "kappa'_1"
    """

    def __init__(self, taken: Iterable[sp.Symbol]) -> None:
        self._taken = {symbol.name.replace("_", "").replace("κ", "kappa").replace("λ", "lambda") for symbol in taken}

    def __call__(self, stem: str, index: object = "") -> str:
        while f"{stem}{index}".replace("_", "") in self._taken:
            stem += "'"
        return stem if index == "" else f"{stem}_{index}"

    def symbol(self, stem: str, index: object = "") -> sp.Symbol:
        """A symbol with such a name."""
        return sp.Symbol(self(stem, index))
