"""Choosing the form that an author would: the shortest, with the names that the field uses."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import sympy as sp
from flint import fmpq

from hawkes_sym.display.algebraic import RealPart
from hawkes_sym.display.factoring import InExponentials, with_common_factors
from hawkes_sym.display.lengths import awkwardness, factor_length, kept_product, printed_length, replaced
from hawkes_sym.display.written import Display, Namer, Note
from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.polynomials.factoring import factored
from hawkes_sym.polynomials.fractions import OverBudget
from hawkes_sym.scalars.exact import by_name, symbols_of
from hawkes_sym.tape.generic import GenericEvaluator
from hawkes_sym.tape.nodes import Tape

#: Displays longer than these are not rearranged, and not even searched for common factors.
_LONGEST_REARRANGED, _LONGEST_FACTORED = 8000, 60_000
#: A display with more definitions than this keeps just those.
_MOST_NAMES = 80


@dataclass(frozen=True)
class Vocabulary:
    """What a model's symbols mean."""

    decays: set[sp.Symbol] = field(default_factory=set)
    #: For a model of one type, the symbol of its baseline, and the mean rate.
    rates: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    #: For two or more types, the determinant of I - G, without its denominator.
    determinants: tuple[sp.Expr, ...] = ()

    def joined(self, other: Vocabulary) -> Vocabulary:
        return Vocabulary(
            self.decays | other.decays, {**other.rates, **self.rates}, self.determinants + other.determinants
        )


def display_length(display: Display) -> int:
    notes = sum(printed_length(note.value) + sum(map(printed_length, note.names)) + 6 for note in display.notes)
    return sum(printed_length(term) + 3 for term in display.terms) + notes + 6 * bool(notes)


def tidied(
    displays: Sequence[Display], symbols: Collection[sp.Symbol], variables: Collection[sp.Symbol], words: Vocabulary
) -> Display:
    """The best arrangement of any of several displays of one formula."""
    displays = [display for display in displays if display_length(display) < _LONGEST_FACTORED] or displays[:1]
    if display_length(displays[0]) >= _LONGEST_FACTORED or any(term.has(sp.Sum) for term in displays[0].terms[:1]):
        return displays[0]
    longest = display_length(displays[0])
    candidates = [sorted(_arrangements(display, symbols, variables, words), key=_score)[:4] for display in displays]
    named = [
        form if len(form.notes) > _MOST_NAMES else _without_idle_names(_with_names(form, symbols, variables, words))
        for form in itertools.chain(*candidates)
    ]
    return min([form for form in named if display_length(form) <= longest] or displays[:1], key=_score)


def _score(display: Display) -> float:
    """The length, less for names that the field uses, and more for what an author would avoid."""
    stems = [str(note.names[0]).partition("_")[0] for note in display.notes]
    extra = sum(awkwardness(term) - printed_length(term) for term in display.terms)
    is_complex = any(expr.has(sp.I) for expr in (*display.terms, *(note.value for note in display.notes)))
    length = display_length(display) + extra + 30 * sum(stem in ("A", "c") for stem in stems)
    return length * (0.6 if {"R", "Rhat"} & {*stems} else 1) * (2 if is_complex else 1)


def _arrangements(
    display: Display, symbols: Collection[sp.Symbol], variables: Collection[sp.Symbol], words: Vocabulary
) -> Iterator[Display]:
    if display.is_series:
        yield replace(display, terms=[sp.Add(*with_common_factors([term])) for term in display.terms])
        return
    forms = [display, *_from_one(display, variables)]
    if display_length(display) < _LONGEST_REARRANGED:
        forms += [replace(display, terms=terms) for terms in _rearranged(sp.Add(*display.terms), variables, words)]
        if display.meanings and all(note.relation == "=" and note.names[0].is_Symbol for note in display.notes):
            whole = replace(display, take_real_part=False).expr(fold=False)
            if printed_length(whole) < 8 * _LONGEST_REARRANGED and _has_plain_roots(whole):
                forms += [Display(terms) for terms in _rearranged(whole, variables, words)]
    for form in forms:
        yield form
        notes = [
            n._replace(value=sp.Add(*with_common_factors([n.value]))) if n.relation == "=" else n for n in form.notes
        ]
        yield replace(form, terms=with_common_factors(form.terms), notes=notes)
        for baseline, rate in words.rates.items() if not form.notes else ():
            name = Namer(symbols).symbol("lambda")
            terms = [term.xreplace({baseline: name * baseline / rate}) for term in form.terms]
            if terms != form.terms:
                yield Display(with_common_factors(terms), [Note((name,), "=", rate)], {name: rate})


def _from_one(display: Display, variables: Collection[sp.Symbol]) -> list[Display]:
    """With each c exp(...) as -c (1 - exp(...)), if that uses up the constant term."""
    constant, terms = [], []
    for term in display.terms if display.meanings and not display.take_real_part else ():
        coefficient, varying = term.as_independent(*variables, as_Add=False)
        constant += [coefficient] * (varying == 1 or isinstance(varying, sp.exp))
        terms += [kept_product([-coefficient, 1 - varying]) if isinstance(varying, sp.exp) else term] * (varying != 1)
    if len(terms) == len(display.terms) or not constant:
        return []
    rest = Display(constant, meanings=display.meanings).expr(fold=False)
    values = {
        symbol: fmpq(pow(5, 7 + k, 1009), 1009)
        for k, symbol in enumerate(by_name(symbols_of(display.meanings.values()) | symbols_of(constant)))
    }
    (ball,) = GenericEvaluator(values).balls([Tape(may_be_complex=True).convert(rest)], 400)
    return [replace(display, terms=terms)] if ball.is_finite() and ball.contains(0) and ball.rad() < 1e-60 else []


def _has_plain_roots(expr: sp.Expr) -> bool:
    """Whether every square root is of a product, such as 4 n beta^2, and not of a sum."""
    radicands = (x.base for x in expr.atoms(sp.Pow) if not x.exp.is_Integer)
    return not any(part.is_Add for x in radicands for part in sp.Mul.make_args(factored(x)))


def _rearranged(expr: sp.Expr, variables: Collection[sp.Symbol], words: Vocabulary) -> list[list[sp.Expr]]:
    """Real forms of an expression, as terms."""
    if expr.is_number or expr.has(sp.Abs, sp.Integral, sp.Piecewise, RealPart):
        return []
    with suppress(OverBudget, NoClosedFormError, ZeroDivisionError):
        forms = InExponentials(expr, variables, words.decays).forms()
        return [terms for terms in forms if not any(term.has(sp.I) for term in terms)]
    return []


def _sums(expr: sp.Expr, found: Counter[sp.Expr]) -> Counter[sp.Expr]:
    found[expr] += expr.is_Add
    for argument in expr.args:
        _sums(argument, found)
    return found


def _with_names(
    display: Display, symbols: Collection[sp.Symbol], variables: Collection[sp.Symbol], words: Vocabulary
) -> Display:
    """Name the modes, determinants and discriminants, and then any other sum that repays its definition."""
    for _ in range(12):
        exprs = [*display.terms, *(note.value for note in display.notes if note.relation == "=")]
        counts = sum((_sums(expr, Counter()) for expr in exprs), Counter())
        taken = [*symbols, *(name for note in display.notes for name in note.names if name.is_Symbol)]
        phases = (term for expr in exprs for x in expr.atoms(sp.exp) for term in sp.Add.make_args(x.exp))
        rates = ([x for x in sp.Mul.make_args(phase) if not x.is_number and not x.has(*variables)] for phase in phases)
        modes = {factors[0] for factors in rates if len(factors) == 1}
        radicands = {x.base for expr in exprs for x in expr.atoms(sp.Pow) if abs(x.exp) == sp.S.Half}
        hidden = {x for note in display.notes for name in note.names for x in name.args}
        options = []
        for part, count in counts.items():
            if count < 2 or printed_length(part) < 9 or part.is_number or part.has(*variables, *hidden, sp.I):
                continue
            is_determinant = any(sp.expand(part - sign * x) == 0 for x in words.determinants for sign in (1, -1))
            stem = "kappa" if part in modes else "D" if is_determinant else "Delta" if part in radicands else "c"
            saving = (
                count * (factor_length(part) - len(stem) - 1)
                - printed_length(part)
                - len(stem)
                - 8
                - 6 * (not display.notes)
            )
            if saving > (30 if stem == "c" else 0) or (stem == "kappa" and count > 2 and printed_length(part) > 8):
                options.append((stem != "c", saving, stem, part))
        if not options:
            break
        *_, stem, part = max(options, key=lambda option: (*option[:2], sp.default_sort_key(option[3])))
        is_only = stem != "c" and sum(option[2] == stem for option in options) == 1
        is_only &= not any(symbol.name.startswith(stem) for symbol in taken)
        spelled = {symbol.name for symbol in taken}
        index = next(k for k in itertools.count(1) if f"{stem}_{k}" not in spelled)
        name = Namer(taken).symbol(stem, "" if is_only else index)
        display = _rewritten(display, {part: name})
        display = replace(
            display, notes=[*display.notes, Note((name,), "=", part)], meanings={name: part} | display.meanings
        )
    display = replace(display, notes=[note._replace(value=_as_discriminant(note.value)) for note in display.notes])
    return _rewritten(display, {sp.expand(sign * x): sign * x for x in words.determinants for sign in (1, -1)})


def _as_discriminant(expr: sp.Expr) -> sp.Expr:
    """a^2 - 2ad + d^2 + 4bc as (a - d)^2 + 4bc, wherever it stands."""
    if expr.is_Add and 3 < len(expr.args) < 16 and expr.is_polynomial():
        for number, product in sorted((term.as_coeff_Mul() for term in expr.args), key=lambda pair: -pair[0]):
            term = number * product if number % 4 == 0 else 2 * number * product
            if number % 2 == 0 and (rest := factored(expr - term)).is_Pow and rest.exp == 2:
                return rest + term
    inner = {x.base: _as_discriminant(x.base) for x in expr.atoms(sp.Pow) if abs(x.exp) == sp.S.Half}
    return replaced(expr, inner)


def _rewritten(display: Display, names: dict[sp.Expr, sp.Expr]) -> Display:
    notes = [note._replace(value=replaced(note.value, names)) for note in display.notes]
    return replace(display, terms=[replaced(term, names) for term in display.terms], notes=notes)


def _without_idle_names(display: Display) -> Display:
    """Write out each name that saves nothing. A mode keeps its name if it is used more than twice."""
    for name in [note.names[0] for note in reversed(display.notes) if note.relation != "roots"][:200]:
        note = next(note for note in display.notes if note.names[0] == name)
        others = replace(display, notes=[other for other in display.notes if other is not note])
        uses = sum(expr.count(name) for expr in (*others.terms, *(other.value for other in others.notes)))
        if name.is_Atom and not uses:
            display = others
        elif (uses > 2 and str(name).startswith("kappa")) or (
            str(name).startswith("lambda_") and "R_" in str(note.value)
        ):
            continue
        elif name.is_Symbol and (uses <= 2 or printed_length(note.value) < 30):
            display = min(_rewritten(others, {name: note.value}), display, key=display_length)
    return display


def combined_display(
    shape: sp.Expr,
    displays: Mapping[sp.Symbol, Display],
    variables: Collection[sp.Symbol],
    parameters: Collection[sp.Symbol],
    words: Vocabulary,
) -> Display:
    """Arithmetic on displays, with what cancels taken out. Names that clash get a prime."""
    whole, taken, parts = Display(), [*variables, *parameters], {}
    for key, display in displays.items():
        same = {
            n: n
            for n in display.meanings
            if whole.meanings.get(n) == display.meanings[n] and not display.meanings[n].has(*display.meanings)
        }
        renamed = {}
        for name in (name for note in display.notes for name in note.names if name.is_Atom and name not in same):
            if any(name == other for note in whole.notes for other in note.names) and not name.is_Symbol:
                same[name] = name
            elif name in display.meanings or not name.is_Symbol:
                stem, _, index = name.name.partition("_")
                label = Namer(taken)(stem, index)
                renamed[name] = sp.Symbol(label) if name.is_Symbol else name.renamed(label)
                taken.append(sp.Symbol(label))
        if any(not name.is_Atom for name in display.meanings):  # functions of the frequency are written out
            display = Display([display.expr(fold=False)])
        whole.notes += [
            Note(tuple(renamed.get(x, x) for x in note.names), note.relation, note.value.xreplace(renamed))
            for note in display.notes
            if note.names[0] not in same
        ]
        whole.meanings |= {renamed.get(name, name): value.xreplace(renamed) for name, value in display.meanings.items()}
        value = sp.Add(*(term.xreplace(renamed) for term in display.terms))
        if display_length(display) < _LONGEST_REARRANGED:
            forms = [list(sp.Add.make_args(value)), *_rearranged(value, variables, words)]
            value = min((sp.Add(*with_common_factors(terms)) for terms in forms), key=awkwardness)
        parts[key] = RealPart(value) if display.take_real_part else value
    value = _with_roots_of_positive_factors(shape.xreplace(parts))
    if value.has(sp.nan, sp.zoo):
        raise NoClosedFormError("the formula divides by zero; take its limit instead")
    forms = [list(sp.Add.make_args(value))]
    if printed_length(value) < _LONGEST_REARRANGED:
        forms += _rearranged(value, variables, words)
    whole.terms = min(forms, key=lambda terms: (len(symbols_of(terms)), sum(map(printed_length, terms))))
    return whole


def _with_roots_of_positive_factors(expr: sp.Expr) -> sp.Expr:
    """sqrt(mu x) as sqrt(mu) sqrt(x), so that the factors can cancel."""
    return sp.expand_power_base(expr, deep=True) if any(not x.exp.is_Integer for x in expr.atoms(sp.Pow)) else expr
