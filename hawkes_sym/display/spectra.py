"""Polyspectra and integrated cumulants as sums in R and Psi, which are defined after them.

The fold is run once more, with a name in place of each entry of R, of Psi and of the rates. That gives the paper's
nested sum, which stays short at any order, where the fraction in the parameters would fill pages.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import sympy as sp

from hawkes_sym.display.lengths import printed_length
from hawkes_sym.display.written import Display, Namer, Note
from hawkes_sym.model.averaging import Factored, OverMarks
from hawkes_sym.polynomials.factoring import factored
from hawkes_sym.simplify.frequency import Rows, Spectrum, Vectors, dot
from hawkes_sym.simplify.resolvent import transforms
from hawkes_sym.tree_engine.fold import Leaves

#: With more types than this an index has two digits, so a pair of them is written 1_10.
_MOST_ONE_DIGIT_TYPES = 10


def nested_display(spectrum: Spectrum, frequencies: Sequence[sp.Expr], namer: Namer, as_square: bool) -> Display:
    """The sum over trees with R, Psi and the rates named. Leaf k has the k-th of the `frequencies`.

    With `as_square`, a spectrum of order 2 with equal leaves is written as a sum of squared moduli.
    """
    edges = _NamedEdges(spectrum, frequencies, namer)
    algebra = _InResolvents(spectrum, edges)
    if as_square:
        moduli = [sp.Abs(entry, evaluate=False) for entry in algebra.averaged(algebra.leaf(0))]
        value = dot(edges.rates, [modulus**2 for modulus in moduli])
    else:
        value = algebra.run(spectrum.fold, lambda top: dot(top, edges.rates), _unchanged)
    return replace(edges.definitions, terms=list(sp.Add.make_args(sp.S(value))))


def _unchanged(scalar: sp.Expr) -> sp.Expr:
    return scalar


class _NamedEdges:
    """The rates, and the matrices on the edge above some leaves, with a name for each entry that is not trivial.

    An entry is defined when it is first asked for: at frequency 0 as R_01, and otherwise as a function Rhat_01(omega).
    """

    def __init__(self, spectrum: Spectrum, frequencies: Sequence[sp.Expr], namer: Namer) -> None:
        self._spectrum = spectrum
        self._frequencies = frequencies
        self._namer = namer
        self._dim = spectrum.process.dim
        self._omega = namer.symbol("omega")
        self._matrices: dict[tuple[str, sp.Expr], Rows] = {}
        self._defined: set[sp.Expr] = set()
        #: The notes and the meanings so far.
        self.definitions = Display()
        statics = spectrum.statics
        if spectrum.process.dim > 1 and not any(frequencies):
            self.resolvent(())  # the rates are defined through all of it
        self.rates = [self._named("lambda", str(i), statics.expr(rate)) for i, rate in enumerate(statics.rates)]

    def resolvent(self, leaves: Leaves) -> Rows:
        """R at the total frequency of these leaves."""
        return self._matrix("R", self._frequency(leaves))

    def psi(self, leaves: Leaves) -> Rows:
        """Psi at the total frequency of these leaves."""
        return self._matrix("Psi", self._frequency(leaves))

    def components(self, leaves: Leaves) -> list[Rows]:
        """R times the transform of each component of a marked kernel."""
        s = sp.I * self._frequency(leaves)
        types = range(self._dim)
        products: list[Rows] = []
        for _, coupling in self._spectrum.process.marks.components:
            kernels = transforms(coupling, s)
            columns = [[kernels.get((m, j), 0) for m in types] for j in types]
            products.append([[dot(row, column) for column in columns] for row in self.resolvent(leaves)])
        return products

    def _frequency(self, leaves: Leaves) -> sp.Expr:
        return sp.Add(*(self._frequencies[k] for k in leaves))

    @cached_property
    def _in_omega(self) -> dict[str, Rows]:
        resolvent, psi = self._spectrum.at_frequency(self._omega)
        return {"R": resolvent, "Psi": psi}

    def _at_zero(self, letter: str) -> Rows:
        statics = self._spectrum.statics
        matrix = statics.resolvent if letter == "R" else statics.psi
        return [[statics.expr(entry) for entry in row] for row in matrix]

    def _matrix(self, letter: str, frequency: sp.Expr) -> Rows:
        """R or Psi at a frequency, with its entries named."""
        if (letter, frequency) not in self._matrices:
            if frequency == 0:
                stem, rows = letter, self._at_zero(letter)
            else:
                stem, rows = letter + "hat", self._in_omega[letter]
            separator = "_" if self._dim > _MOST_ONE_DIGIT_TYPES else ""
            self._matrices[letter, frequency] = [
                [self._named(stem, f"{i}{separator}{j}", entry, frequency) for j, entry in enumerate(row)]
                for i, row in enumerate(rows)
            ]
        return self._matrices[letter, frequency]

    def _named(self, stem: str, index: str, value: sp.Expr, frequency: sp.Expr = sp.S.Zero) -> sp.Expr:
        """What stands for a value in omega at this frequency. A number or a symbol stands for itself."""
        if value.is_Atom:
            return value
        name = self._namer(stem, index if self._dim > 1 else "")
        if frequency == 0:
            defined = used = sp.Symbol(name)
        else:
            defined = sp.Function(name)(self._omega)
            used = sp.Function(name)(frequency)
        if defined not in self._defined:
            self._defined.add(defined)
            self.definitions.notes.append(Note((defined,), "=", value, is_kept=True))
        self.definitions.meanings[used] = value.xreplace({self._omega: frequency})
        return used


class _InResolvents(OverMarks[list[sp.Expr]]):
    """The algebra of named edges. Without marks a leaf is written with R, where the general rule would give 1 + Psi."""

    def __init__(self, spectrum: Spectrum, edges: _NamedEdges) -> None:
        self._edges = edges
        self._vectors = Vectors(_unchanged, spectrum.process.dim, edges.psi, edges.components)
        self._has_marks = bool(spectrum.process.marks)
        super().__init__(self._vectors, spectrum.leaves, spectrum.process)

    def leaf(self, k: int) -> Factored[list[sp.Expr]]:
        if self._has_marks:
            return super().leaf(k)
        sources = self.source(k)
        return {factor: self._vectors.carry(value, self._edges.resolvent((k,))) for factor, value in sources.items()}


def in_resolvents(display: Display, baseline: Sequence[sp.Expr]) -> Display:
    """A nested display as the paper writes it: the rates are R times the baseline, and Psi is R less the identity."""
    symbols = {symbol.name: symbol for symbol in display.defined_symbols()}
    off_diagonal = {}
    notes = []
    for note in display.notes:
        name = note.names[0]
        stem, _, index = str(name).partition("_")
        row = [symbols.get(f"R_{index}{j}") for j in range(len(baseline))]
        if stem == "Psi" and name.is_Symbol and f"R_{index}" in symbols:
            if index[0] != index[-1]:
                off_diagonal[name] = symbols[f"R_{index}"]
                continue
            note = note._replace(value=symbols[f"R_{index}"] - 1)
        elif stem == "lambda" and None not in row:
            through_resolvent = sp.Add(*(entry * rate for entry, rate in zip(row, baseline)))
            note = note._replace(value=min(note.value, through_resolvent, key=printed_length))
        notes.append(note)
    nested = [term.xreplace(off_diagonal) for term in display.terms]
    terms = [min(term, factored(term), key=printed_length) for term in nested]
    return replace(display, terms=sorted(terms, key=sp.default_sort_key), notes=notes, keeps_terms=True)
