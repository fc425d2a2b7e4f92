"""What stands in exponentials and waves: a rate times a lag, each kept whole, and named if it recurs.

>>> a, s, t = sp.symbols("a s t", positive=True)
>>> with_rates_in_front(sp.sin(a * t / 2 - a * s / 2), [s, t], large=set())
sin(a*(-s + t)/2)
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import sympy as sp

from hawkes_sym.display.lengths import kept_product, printed_length, replaced
from hawkes_sym.display.written import Display, Namer, Note
from hawkes_sym.polynomials.factoring import factored

#: Lags keep their names if they stand this often in all. Otherwise t2 - t1 is as easy to read.
_FREQUENT_LAGS = 4
#: A frequency that prints shorter than this, such as 2*w, needs no name.
_SHORTEST_NAMED_FREQUENCY = 6

_WITH_RATES = (sp.exp, sp.sin, sp.cos)


def with_rates_in_front(expr: sp.Expr, variables: Collection[sp.Symbol], large: set[sp.Symbol]) -> sp.Expr:
    """The expression with the argument of each exponential and wave as one rate times one lag, where it is that."""
    changed = {}
    for call in expr.atoms(*_WITH_RATES):
        argument = call.args[0]
        if argument.is_Add and argument.has(*variables):
            product = _as_rate_times_lag(argument, variables, large)
            if product is not None:
                changed[call] = call.func(product, evaluate=not isinstance(call, sp.exp))
    return replaced(expr, changed)


def _as_rate_times_lag(argument: sp.Expr, variables: Collection[sp.Symbol], large: set[sp.Symbol]) -> sp.Expr | None:
    times = sorted(argument.free_symbols.intersection(variables), key=sp.default_sort_key)
    slopes = [argument.diff(time) for time in times]
    if any(slope.has(*variables) for slope in slopes):
        return None
    shift = factored(argument.xreplace(dict.fromkeys(times, 0)) / slopes[-1])
    if not (shift.is_Rational or shift.as_coeff_Mul()[1].is_Symbol):
        return None
    ratios = [factored(slope / slopes[-1]) for slope in slopes]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    content, lag = sp.Add(*(ratio * time for ratio, time in zip(ratios, times))).primitive()
    return kept_product([content, factored(slopes[-1], large), lag + shift / content])


def in_lags(display: Display, chain: Sequence[sp.Symbol], namer: Namer) -> Display:
    """The display in the first of these increasing times, and in the lags tau between neighbours."""
    indices: Sequence[object] = range(1, len(chain)) if len(chain) > 2 else [""]
    lags = {namer.symbol("tau", k): later - earlier for k, (earlier, later) in zip(indices, itertools.pairwise(chain))}
    times = dict(zip(chain, itertools.accumulate(lags, initial=chain[0])))
    terms = [replaced(term, times) for term in display.terms]
    notes = [Note((name,), "=", lag, is_kept=True) for name, lag in lags.items()]
    return replace(display, terms=terms, notes=[*display.notes, *notes], meanings=lags | display.meanings)


def without_rare_lags(display: Display, lags: Collection[sp.Symbol]) -> Display:
    """The display with the lags written out, unless they are frequent."""
    if sum(term.count(lag) for term in display.terms for lag in lags) >= _FREQUENT_LAGS:
        return display
    written = {lag: display.meanings[lag] for lag in lags}
    notes = [note for note in display.notes if note.names[0] not in lags]
    return replace(display, notes=notes).mapped(lambda expr: replaced(expr, written))


def _rates(
    display: Display, kinds: tuple[type[sp.Function], ...], variables: Collection[sp.Symbol]
) -> Iterator[sp.Expr]:
    """The factor without variables in the argument of each such function, once for each time that it stands."""
    for term in display.terms:
        for part in sp.preorder_traversal(term):
            if isinstance(part, kinds) and part.args[0].is_Mul and part.has(*variables):
                yield _split(part.args[0], variables)[0]


def _split(argument: sp.Expr, variables: Collection[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """A product as its factors without variables, and the others."""
    factors = sp.Mul.make_args(argument)
    varying = [factor for factor in factors if factor.has(*variables)]
    return kept_product(factor for factor in factors if factor not in varying), kept_product(varying)


def with_named_frequency(display: Display, variables: Collection[sp.Symbol], namer: Namer) -> Display:
    """The display with the name nu for the frequency that all its waves share, if that is long and has symbols."""
    uses = Counter(_rates(display, (sp.sin, sp.cos), variables))
    if len(uses) != 1:
        return display
    ((frequency, count),) = uses.items()
    if count < 2 or frequency.is_number or printed_length(frequency) < _SHORTEST_NAMED_FREQUENCY:
        return display
    name = namer.symbol("nu")
    waves = {wave: _split(wave.args[0], variables) for term in display.terms for wave in term.atoms(sp.sin, sp.cos)}
    named = {wave: wave.func(name * lag) for wave, (rate, lag) in waves.items() if rate == frequency}
    terms = [replaced(term, named) for term in display.terms]
    return replace(display, terms=terms).with_note(Note((name,), "=", frequency, is_kept=True))


def modes_in(display: Display, variables: Collection[sp.Symbol], large: set[sp.Symbol]) -> set[sp.Expr]:
    """The rates of its exponentials, without their numbers."""
    return {factored(rate, large).as_coeff_Mul()[1] for rate in set(_rates(display, (sp.exp,), variables))}


def in_mode(display: Display, variables: Collection[sp.Symbol], large: set[sp.Symbol], namer: Namer) -> Display | None:
    """For a single mode such as beta (1 - n): the display with the decay beta expressed by that mode, kappa."""
    modes = modes_in(display, variables, large)
    if len(modes) != 1 or display.meanings.keys() - set(variables):
        return None
    (mode,) = modes
    decays = [factor for factor in sp.Mul.make_args(mode) if factor in large]
    if len(decays) != 1 or not mode.is_Mul or (mode / decays[0]).has(decays[0]):
        return None
    name = namer.symbol("kappa")
    terms = [replaced(term, {decays[0]: name * decays[0] / mode}) for term in display.terms]
    return replace(display, terms=terms).with_note(Note((name,), "=", mode, is_kept=True))
