"""Giving names to the sums that recur in a display, and taking back the names that save nothing.

A name is worth having when it saves more than its definition costs, and better if it means something. A mode is
called kappa, the determinant of I - G is D, and what stands under a square root is Delta. Any other sum is c.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from hawkes_sym.display.lengths import factor_length, printed_length, replaced
from hawkes_sym.display.vocabulary import Vocabulary
from hawkes_sym.display.written import WHERE_LENGTH, Display, Namer, Note, stem_of
from hawkes_sym.polynomials.factoring import factored

#: The most names that are added to one display.
_MOST_NEW_NAMES = 12
#: A sum that prints shorter than this, such as 1 - n, is as easy to read as a name.
_SHORTEST_NAMED = 9
#: The characters that a definition costs, beside its value and the stem of its name.
_DEFINITION_COST = 8
#: A name that means nothing must save more than this many characters.
_LEAST_SAVING_FOR_C = 30
#: A mode that is used this often has a name, even if that saves nothing.
_FREQUENT_USE = 3
#: A name that is used that often is written out only if its value is shorter than this.
_SHORT_VALUE = 30
#: The most definitions that are tried for writing out. Each try rebuilds the whole display.
_MOST_NAMES_TRIED = 200
#: The numbers of terms in a sum that may be a square and one more term. Each term costs one factoring.
_DISCRIMINANT_SIZES = range(4, 16)


class _NameOption(NamedTuple):
    """A sum that could be named, the stem of its name, and the characters that this would save."""

    part: sp.Expr
    stem: str
    saving: int


def with_names(
    display: Display, symbols: Collection[sp.Symbol], variables: Collection[sp.Symbol], words: Vocabulary
) -> Display:
    """Name the modes, determinants and discriminants, and then any other sum that repays its definition.

    The new names differ from the `symbols`. No sum that holds one of the `variables` is named.
    """
    display = _with_named_modes(display, symbols, variables, words)
    for _ in range(_MOST_NEW_NAMES):
        options = _options(display, variables, words)
        if not options:
            break
        best = max(options, key=lambda option: (option.stem != "c", option.saving, sp.default_sort_key(option.part)))
        taken = [*symbols, *display.defined_symbols()]
        display = _with_definition(
            display, _new_name(best.stem, [option.stem for option in options].count(best.stem) == 1, taken), best.part
        )
    display = replace(display, notes=[note._replace(value=_as_discriminant(note.value)) for note in display.notes])
    # A determinant is shown as the model writes it, and not multiplied out.
    determinants = {sp.expand(sign * x): sign * x for x in words.determinants for sign in (1, -1)}
    return _rewritten(display, determinants)


def _with_named_modes(
    display: Display, symbols: Collection[sp.Symbol], variables: Collection[sp.Symbol], words: Vocabulary
) -> Display:
    """Name all the modes that are sums, if any of them is frequent or repays its definition."""
    exprs = [*display.terms, *(note.value for note in display.notes if note.relation == "=")]
    uses = Counter(part for expr in exprs for part in _sums_in(expr))
    modes = _modes(exprs, variables)
    if words.rates and not display.named_modes():  # one type, whose mode need not stand in an exponent
        modes |= {block for block in words.blocks if block.has(*words.decays) and not modes}
    sums = [mode for mode in modes if uses[mode] and printed_length(mode) >= _SHORTEST_NAMED and not mode.has(sp.I)]
    sums = sorted((mode for mode in sums if not mode.is_number), key=sp.default_sort_key)
    cost = 0 if display.notes else WHERE_LENGTH
    if not any(uses[mode] >= _FREQUENT_USE or _saving(mode, "kappa", uses[mode]) > cost for mode in sums):
        return display
    for mode in sums:
        name = _new_name("kappa", len(sums) == 1, [*symbols, *display.defined_symbols()])
        display = _rewritten(display, {mode: name}).with_note(Note((name,), "=", mode, is_kept=True))
    return display


def with_shared_names(display: Display) -> Display:
    """For merged definitions: a sum that one of them names is written by that name in all the others too."""
    names = {note.value: note.names[0] for note in display.notes if note.relation == "=" and note.value.is_Add}

    def shared(note: Note) -> Note:
        others = {value: name for value, name in names.items() if name != note.names[0] and value != note.value}
        return note._replace(value=replaced(note.value, others))

    return replace(display, notes=[shared(note) for note in display.notes])


def _options(display: Display, variables: Collection[sp.Symbol], words: Vocabulary) -> list[_NameOption]:
    """The sums of parameters that are worth a name."""
    exprs = [*display.terms, *(note.value for note in display.notes if note.relation == "=")]
    radicands = {root.base for expr in exprs for root in _square_roots(expr)}
    # The definition of a function, such as R(omega), has a variable of its own.
    own_variables = {argument for note in display.notes for name in note.names for argument in name.args}

    options = []
    for part, uses in Counter(part for expr in exprs for part in _sums_in(expr)).items():
        if uses < 2 or printed_length(part) < _SHORTEST_NAMED:
            continue
        if part.is_number or part in words.blocks or part.has(*variables, *own_variables, sp.I):
            continue
        stem = _stem(part, radicands, words)
        saving = _saving(part, stem, uses)
        if not display.notes:
            saving -= WHERE_LENGTH
        least_saving = _LEAST_SAVING_FOR_C if stem == "c" else 0
        if saving > least_saving:
            options.append(_NameOption(part, stem, saving))
    return options


def _sums_in(expr: sp.Expr) -> Iterator[sp.Expr]:
    """Every sum in an expression, once for each time that it stands there."""
    if expr.is_Add:
        yield expr
    for argument in expr.args:
        yield from _sums_in(argument)


def _square_roots(expr: sp.Expr) -> list[sp.Expr]:
    return [power for power in expr.atoms(sp.Pow) if abs(power.exp) == sp.S.Half]


def _modes(exprs: Sequence[sp.Expr], variables: Collection[sp.Symbol]) -> set[sp.Expr]:
    """The rates that multiply a time in some exponent, where such a rate is a single factor."""
    modes = set()
    for exponential in (exponential for expr in exprs for exponential in expr.atoms(sp.exp)):
        for term in sp.Add.make_args(exponential.exp):
            rate = [factor for factor in sp.Mul.make_args(term) if not factor.is_number and not factor.has(*variables)]
            if len(rate) == 1:
                modes.add(rate[0])
    return modes


def _stem(part: sp.Expr, radicands: set[sp.Expr], words: Vocabulary) -> str:
    if any(sp.expand(part - sign * determinant) == 0 for determinant in words.determinants for sign in (1, -1)):
        return "D"
    if part in radicands:
        return "Delta"
    return "c"


def _saving(part: sp.Expr, stem: str, uses: int) -> int:
    name_length = len(stem) + 1  # with an index
    definition = len(stem) + _DEFINITION_COST + printed_length(part)
    return uses * (factor_length(part) - name_length) - definition


def _new_name(stem: str, is_only: bool, taken: Sequence[sp.Symbol]) -> sp.Symbol:
    """The bare stem for the only part of its kind, and otherwise the stem with the first index that is free."""
    names = {symbol.name for symbol in taken}
    if stem != "c" and is_only and not any(name.startswith(stem) for name in names):
        return Namer(taken).symbol(stem)
    index = next(k for k in itertools.count(1) if f"{stem}_{k}" not in names)
    return Namer(taken).symbol(stem, index)


def _with_definition(display: Display, name: sp.Symbol, part: sp.Expr) -> Display:
    is_kept = stem_of(name) != "c" and any(note.is_kept for note in display.notes)
    return _rewritten(display, {part: name}).with_note(Note((name,), "=", part, is_kept))


def _rewritten(display: Display, replacements: Mapping[sp.Expr, sp.Expr]) -> Display:
    return display.mapped(lambda expr: replaced(expr, replacements))


def _as_discriminant(expr: sp.Expr) -> sp.Expr:
    """a^2 - 2ad + d^2 + 4bc as (a - d)^2 + 4bc, in the expression itself or under its square roots."""
    if expr.is_Add and len(expr.args) in _DISCRIMINANT_SIZES and expr.is_polynomial():
        terms = [term.as_coeff_Mul() for term in expr.args]
        for number, product in sorted(terms, key=lambda term: -term[0]):
            if number % 2 != 0:
                continue
            # A term 2xy may be what is left of 4xy and the -2xy of a square.
            extra = number * product if number % 4 == 0 else 2 * number * product
            rest = factored(expr - extra)
            if rest.is_Pow and rest.exp == 2:
                return rest + extra
    return replaced(expr, {root.base: _as_discriminant(root.base) for root in _square_roots(expr)})


def without_idle_names(display: Display) -> Display:
    """Drop each name that is not used, and write out each that saves nothing, from the last to the first."""
    names = [note.names[0] for note in reversed(display.notes) if note.relation != "roots"]
    for name in names[:_MOST_NAMES_TRIED]:
        note = next(note for note in display.notes if note.names[0] == name)
        without = replace(display, notes=[other for other in display.notes if other is not note])
        uses = sum(expr.count(name) for expr in (*without.terms, *(other.value for other in without.notes)))
        if name.is_Atom and not uses:
            display = without
        elif not note.is_kept and _may_be_written_out(name, note.value, uses):
            display = min(_rewritten(without, {name: note.value}), display, key=Display.length)
    return display


def _may_be_written_out(name: sp.Expr, value: sp.Expr, uses: int) -> bool:
    """A frequent part keeps its name, unless it is short and no mode."""
    is_frequent = uses >= _FREQUENT_USE
    if not name.is_Symbol or (is_frequent and stem_of(name) == "kappa"):
        return False
    return not is_frequent or printed_length(value) < _SHORT_VALUE
