"""The list of definitions after a formula: merging those of several displays, and putting them in reading order."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter

import sympy as sp

from hawkes_sym.display.lengths import replaced
from hawkes_sym.display.written import Display, Namer, Note, stem_of

#: The stem of a name that means nothing, and so can take any index.
_PLAIN_STEM = "c"


class MergedDefinitions:
    """The notes and meanings of several displays. Equal parts share a name, and no name is one of the `taken`."""

    def __init__(self, taken: Iterable[sp.Symbol]) -> None:
        self._taken = list(taken)
        self._notes: list[Note] = []
        self._meanings: dict[sp.Expr, sp.Expr] = {}
        self._has_complex_names = False

    def display(self, terms: list[sp.Expr]) -> Display:
        """These terms with all the definitions so far."""
        return Display(terms, list(self._notes), dict(self._meanings), may_have_complex_names=self._has_complex_names)

    def add(self, display: Display) -> sp.Expr:
        """Take in a display's definitions, and return the sum of its terms in the merged names."""
        self._has_complex_names |= display.take_real_part or display.may_have_complex_names
        if self._defines_function_differently(display):
            return display.expr(fold=False)
        renamed = self._numbers_renamed(display)
        known = {meaning: name for name, meaning in self._meanings.items()}
        for name in _used_first(display.meanings):
            meaning = replaced(display.meanings[name], renamed)
            if name.is_Symbol:
                renamed[name] = known[meaning] if meaning in known else self.new_name(name.name)
            self._meanings[renamed.get(name, name)] = meaning
        defined = {note.names[0] for note in self._notes}
        for note in display.notes:
            names = tuple(renamed.get(name, name) for name in note.names)
            if names[0] not in defined:
                self._notes.append(note._replace(names=names, value=replaced(note.value, renamed)))
        return sp.Add(*(replaced(term, renamed) for term in display.terms))

    def define(self, name: str, value: sp.Expr) -> sp.Symbol:
        """Give a value this name, or one like it that is free."""
        symbol = self.new_name(name)
        self._notes.append(Note((symbol,), "=", value, is_kept=True))
        self._meanings[symbol] = value
        return symbol

    def new_name(self, wanted: str) -> sp.Symbol:
        """The wanted name if it is free. Otherwise a plain one takes another index, and any other a prime."""
        stem, _, index = wanted.partition("_")
        if stem == _PLAIN_STEM:
            names = {symbol.name for symbol in self._taken}
            index = next(str(k) for k in itertools.count(1) if f"{stem}_{k}" not in names)
        symbol = Namer(self._taken).symbol(stem, index)
        self._taken.append(symbol)
        return symbol

    def _defines_function_differently(self, display: Display) -> bool:
        """Whether a function of the frequency, such as R(omega), already means something else."""
        ours = {note.names[0]: note.value for note in self._notes}
        functions = [note for note in display.notes if not note.names[0].is_Atom]
        return any(ours.get(note.names[0], note.value) != note.value for note in functions)

    def _numbers_renamed(self, display: Display) -> dict[sp.Expr, sp.Expr]:
        """A free name for each named number that is not defined here already."""
        earlier = {name for note in self._notes for name in note.names}
        numbers = [note.names[0] for note in display.notes if note.relation == "~" and note.names[0] not in earlier]
        renamed = {number: number.renamed(self.new_name(number.name).name) for number in numbers}
        # Where such numbers are listed as roots, they stand as symbols.
        return renamed | {sp.Symbol(old.name): sp.Symbol(new.name) for old, new in renamed.items()}


def _used_first(meanings: Mapping[sp.Expr, sp.Expr]) -> list[sp.Expr]:
    """The names, each after those in its meaning, and otherwise in their order."""
    ordered: dict[sp.Expr, None] = {}

    def add(name: sp.Expr) -> None:
        if name not in ordered:
            for used in sorted(meanings[name].atoms(sp.Symbol) & meanings.keys(), key=str):
                add(used)
            ordered[name] = None

    for name in meanings:
        add(name)
    return list(ordered)


def in_reading_order(display: Display, symbols: Iterable[sp.Symbol]) -> Display:
    """Each definition before those that it uses, with names of one kind together, and plain ones numbered from 1."""
    notes = _users_first(display.notes)
    plain = [note.names[0] for note in notes if note.names[0].is_Symbol and stem_of(note.names[0]) == _PLAIN_STEM]
    namer = Namer(symbols)
    indices: Sequence[object] = range(1, len(plain) + 1)
    renamed = {name: namer.symbol(_PLAIN_STEM, index) for name, index in zip(plain, indices)}
    if all(old == new for old, new in renamed.items()):
        return replace(display, notes=notes)
    notes = [note._replace(names=tuple(renamed.get(name, name) for name in note.names)) for note in notes]
    used = {
        name: meaning for name, meaning in display.meanings.items() if name in renamed or name not in renamed.values()
    }
    meanings = {renamed.get(name, name): replaced(meaning, renamed) for name, meaning in used.items()}
    return replace(display, notes=notes, meanings=meanings).mapped(lambda expr: replaced(expr, renamed))


def _distances(notes: Sequence[Note]) -> list[int]:
    """For each note, the length of the longest chain of other notes that lead to it, each using the next."""
    users: dict[sp.Expr, list[int]] = {}
    for k, note in enumerate(notes):
        for name in note.value.atoms(sp.Symbol) - set(note.names):
            users.setdefault(name, []).append(k)
    users_of_note = {k: [user for name in note.names for user in users.get(name, ())] for k, note in enumerate(notes)}
    distances = [0] * len(notes)
    for k in TopologicalSorter(users_of_note).static_order():
        distances[k] = max((distances[user] + 1 for user in users_of_note[k]), default=0)
    return distances


def _users_first(notes: Sequence[Note]) -> list[Note]:
    """The notes by how far they are from the formula. All the names of one kind count as far as the farthest."""
    depths = _distances(notes)
    stems = [stem_of(note.names[0]) for note in notes]
    deepest = {stem: max(depth for own, depth in zip(stems, depths) if own == stem) for stem in stems}

    def place(k: int) -> tuple[int, int, bool, str]:
        if stems[k] == _PLAIN_STEM:
            return depths[k], stems.index(stems[k]), True, ""
        return deepest[stems[k]], stems.index(stems[k]), notes[k].relation != "roots", str(notes[k].names[0])

    return [notes[k] for k in sorted(range(len(notes)), key=place)]
