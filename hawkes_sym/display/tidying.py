"""Choosing the form that an author would: short, flat, and with the names that the field uses.

Many arrangements of one formula are made, and each is scored (`scoring.py`). The few best are given names for their
recurring parts, and the best of those wins.

>>> alpha, beta, T = sp.symbols("alpha beta T", positive=True)
>>> display = Display([alpha / (beta - alpha), -alpha * sp.exp(-beta * T) / (beta - alpha)])
>>> tidied([display], [alpha, beta, T], [T], Vocabulary(decays={beta})).terms
[alpha*(1 - exp(-T*beta))/(-alpha + beta)]
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from hawkes_sym.display.abbreviations import with_names, without_idle_names
from hawkes_sym.display.blocks import blocks_in_exponents, with_blocks
from hawkes_sym.display.exponentials import LONGEST_REARRANGED, real_forms, real_sums
from hawkes_sym.display.factoring import with_common_factors, with_factor_in_front
from hawkes_sym.display.lengths import kept_product, printed_length
from hawkes_sym.display.modal import with_squares_of_modes
from hawkes_sym.display.orientation import oriented
from hawkes_sym.display.rates import (
    in_lags,
    in_mode,
    modes_in,
    with_named_frequency,
    with_rates_in_front,
    without_rare_lags,
)
from hawkes_sym.display.scoring import score
from hawkes_sym.display.vocabulary import Vocabulary
from hawkes_sym.display.written import Display, Namer, Note, stem_of
from hawkes_sym.display.zeros import is_zero
from hawkes_sym.polynomials.factoring import factored

#: A display of this many characters or more is left as it is.
LONGEST_TIDIED = 60_000
#: With its names written out a formula is much longer, but much of that may cancel.
_LONGEST_WRITTEN_OUT = 8 * LONGEST_REARRANGED
#: Naming is the costly step, so only this many arrangements of each display get that far.
_FINALISTS = 3
#: A display with more definitions than this keeps just those.
_MOST_NAMES = 80


def tidied(
    displays: Sequence[Display],
    symbols: Collection[sp.Symbol],
    variables: Collection[sp.Symbol],
    words: Vocabulary,
    chain: Sequence[sp.Symbol] = (),
) -> Display:
    """The best arrangement of any of several displays of one formula.

    The `symbols` are all the user's, which new names must avoid. The `variables` are the times or frequencies, and
    those in `chain` are known to increase.
    """
    manageable = [display for display in displays if display.length() < LONGEST_TIDIED]
    if not manageable:
        return displays[0]
    is_tree_expansion = bool(manageable[0].terms) and manageable[0].terms[0].has(sp.Sum)
    if is_tree_expansion:
        return manageable[0]

    if any(display.named_modes() for display in manageable):
        manageable = [display for display in manageable if not _is_outdone_by_modes(display)]
    tidier = _Tidier(symbols, variables, words)
    forms = [form for display in manageable for form in tidier.best_forms(display, chain)]
    return min(forms, key=tidier.score)


def _is_outdone_by_modes(display: Display) -> bool:
    """Whether it names amplitudes that cannot be written out, so that the form in the modes alone is better."""
    is_in_amplitudes = any(stem_of(name) == "A" for name in display.defined_symbols())
    return is_in_amplitudes and not _has_plain_roots(sp.Tuple(*display.meanings.values()))


@dataclass(frozen=True)
class _Tidier:
    """Arranges displays in these symbols."""

    symbols: Collection[sp.Symbol]
    variables: Collection[sp.Symbol]
    words: Vocabulary

    def _namer(self, display: Display) -> Namer:
        return Namer([*self.symbols, *display.defined_symbols()])

    def score(self, display: Display) -> float:
        return score(display, self.words, self.variables)

    def best_forms(self, display: Display, chain: Sequence[sp.Symbol]) -> list[Display]:
        """The finalists in the times themselves, and in their lags. If only the lags matter, just the latter."""
        if len(chain) < 2 or any(note.value.has(*chain) for note in display.notes):
            return self.finalists(display)
        lagged = in_lags(display, chain, self._namer(display))
        lags = [name for name in lagged.meanings if name not in display.meanings]
        in_own_variables = replace(self, variables=[*self.variables, *lags])
        forms = [without_rare_lags(form, lags) for form in in_own_variables.finalists(lagged)]
        if any(term.has(chain[0]) for term in lagged.terms):
            forms += self.finalists(display)
        return forms

    def finalists(self, display: Display) -> list[Display]:
        """The best few arrangements of the display as it is, and of the one in its mode, each with names."""
        finalists = []
        for start in filter(None, [display, in_mode(display, self.variables, self.words.decays, self._namer(display))]):
            ranked = sorted(self._arrangements(start), key=self.score)
            distinct = {tuple(form.terms): form for form in reversed(ranked)}
            finalists += [form for form in ranked if distinct[tuple(form.terms)] is form][:_FINALISTS]
        return [self._named(form) for form in finalists]

    def _named(self, display: Display) -> Display:
        if len(display.notes) > _MOST_NAMES:
            return display
        display = with_named_frequency(with_squares_of_modes(display), self.variables, self._namer(display))
        modes = display.named_modes()
        display = display.mapped(lambda expr: oriented(expr, modes))
        return without_idle_names(with_names(display, self.symbols, self.variables, self.words))

    def _arrangements(self, display: Display) -> Iterator[Display]:
        """Each grouping of the terms as it is, with common factors pulled out, and in terms of the mean rate."""
        blocks = [*self.words.blocks, *blocks_in_exponents(display.terms, self.variables)]
        blocks = list(dict.fromkeys(blocks)) if display.length() < LONGEST_REARRANGED else []

        def polished(expr: sp.Expr) -> sp.Expr:
            in_blocks = with_blocks(expr, blocks, self.words.decays)
            return with_rates_in_front(in_blocks, self.variables, self.words.decays)

        notes = [_shortened_note(note._replace(value=polished(note.value))) for note in display.notes]
        if display.keeps_terms:
            yield replace(display, terms=[_shortened(polished(term)) for term in display.terms], notes=notes)
            return
        for grouping in self._groupings(display):
            terms = [polished(term) for term in grouping.terms]
            form = replace(grouping, terms=terms, notes=notes if grouping.notes is display.notes else grouping.notes)
            yield form
            yield replace(form, terms=with_factor_in_front(terms))
            if not self._has_several_modes(form):
                yield replace(form, terms=with_common_factors(terms))
            if not form.notes:
                yield from self._in_mean_rate(form)

    def _has_several_modes(self, display: Display) -> bool:
        """Such a formula reads best with a term for each mode, even where one bracket around them is shorter."""
        return len(modes_in(display, self.variables, self.words.decays)) > 1

    def _groupings(self, display: Display) -> Iterator[Display]:
        """The display itself, and others in which its terms are collected differently."""
        yield display
        if in_complements := _in_complements(display, self.variables):
            yield in_complements
        if display.length() >= LONGEST_REARRANGED:
            return
        arrange = real_sums if self._has_several_modes(display) and len(display.terms) > 1 else real_forms
        for terms in arrange(sp.Add(*display.terms), self.variables, self.words.decays | set(display.named_modes())):
            yield replace(display, terms=terms)

        kept = [note for note in display.notes if note.is_kept]
        has_only_plain_names = all(note.relation == "=" and note.names[0].is_Symbol for note in display.notes)
        if len(kept) < len(display.notes) and has_only_plain_names:
            kept_meanings = {note.names[0]: display.meanings[note.names[0]] for note in kept}
            others = {name: meaning for name, meaning in display.meanings.items() if name not in kept_meanings}
            if any(expr.has(*others) for expr in (*kept_meanings.values(), *(note.value for note in kept))):
                return
            written_out = Display(display.terms, meanings=others).expr(fold=False)
            if printed_length(written_out) < _LONGEST_WRITTEN_OUT and _has_plain_roots(written_out):
                for terms in real_forms(written_out, self.variables, self.words.decays):
                    yield Display(terms, kept, kept_meanings)

    def _in_mean_rate(self, display: Display) -> Iterator[Display]:
        """The display with the baseline expressed by the mean rate lambda, which is proportional to it."""
        for baseline, rate in self.words.rates.items():
            name = self._namer(display).symbol("lambda")
            terms = [term.xreplace({baseline: name * baseline / rate}) for term in display.terms]
            if terms != display.terms:
                yield Display(with_common_factors(terms), [Note((name,), "=", rate)], {name: rate})


def _shortened(expr: sp.Expr) -> sp.Expr:
    return sp.Add(*with_common_factors([expr]))


def _shortened_note(note: Note) -> Note:
    return note._replace(value=_shortened(note.value)) if note.relation == "=" else note


def _in_complements(display: Display, variables: Collection[sp.Symbol]) -> Display | None:
    """The display with each c exp(...) as -c (1 - exp(...)), if that uses up the constant term.

    This is for coefficients with named parts, between which `real_forms` would see no relation.
    """
    if not display.notes or display.take_real_part:
        return None
    left_over = []
    terms = []
    for term in display.terms:
        coefficient, varying = term.as_independent(*variables, as_Add=False)
        if varying == 1:
            left_over.append(coefficient)
        elif isinstance(varying, sp.exp):
            left_over.append(coefficient)
            terms.append(kept_product([-coefficient, 1 - varying]))
        else:
            terms.append(term)
    had_constant_term = len(terms) < len(display.terms)
    if had_constant_term and is_zero(Display(left_over, meanings=display.meanings).expr(fold=False)):
        return replace(display, terms=terms)
    return None


def _has_plain_roots(expr: sp.Expr) -> bool:
    """Whether every root is of a product, such as 4 n beta^2, and not of a sum."""
    radicands = (power.base for power in expr.atoms(sp.Pow) if not power.exp.is_Integer)
    return not any(factor.is_Add for radicand in radicands for factor in sp.Mul.make_args(factored(radicand)))
