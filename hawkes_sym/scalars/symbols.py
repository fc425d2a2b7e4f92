"""Symbols matched by name.

To SymPy, ``Symbol("a")`` and ``Symbol("a", positive=True)`` are different. To a user both are the parameter a, whether
it was written as text, as a keyword or as a symbol. So each model and formula keeps one symbol for each name.
"""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from hawkes_sym.errors import HawkesError, brief, suggest
from hawkes_sym.scalars.parsing import plain_name


def symbols_of(exprs: Iterable[sp.Expr]) -> set[sp.Symbol]:
    """The free symbols of all these expressions."""
    return {symbol for expr in exprs for symbol in expr.free_symbols}


def by_name(symbols: Iterable[sp.Symbol]) -> tuple[sp.Symbol, ...]:
    """The distinct symbols, sorted by name."""
    return tuple(sorted(set(symbols), key=lambda symbol: symbol.name))


def unify(symbols: Iterable[sp.Symbol], known: Iterable[sp.Symbol] = ()) -> dict[sp.Symbol, sp.Symbol]:
    """The replacements that leave one symbol for each name.

    A `known` symbol wins, and then a user's own symbol over one that was made from text.
    """
    chosen = {plain_name(symbol.name): symbol for symbol in known}
    replacements = {}
    for symbol in sorted(symbols, key=_precedence):
        winner = chosen.setdefault(plain_name(symbol.name), symbol)
        if winner != symbol:
            replacements[symbol] = winner
    return replacements


def _precedence(symbol: sp.Symbol) -> tuple[bool, str]:
    """A key that sorts the parser's symbols last, and the others in an order that is the same on every run."""
    is_as_from_text = symbol == sp.Symbol(symbol.name, positive=True)
    return is_as_from_text, sp.srepr(symbol)


def find_symbol(key: object, known: Iterable[sp.Symbol]) -> sp.Symbol:
    """The known symbol with the name of `key`, which is a symbol or a name. Raises HawkesError if there is none."""
    (symbol,) = find_symbols([key], known)
    return symbol


def find_symbols(keys: Iterable[object], known: Iterable[sp.Symbol]) -> list[sp.Symbol]:
    """The same for many keys, in linear time."""
    names = {plain_name(symbol.name): symbol for symbol in known}
    return [_named(key, names) for key in keys]


def _named(key: object, names: dict[str, sp.Symbol]) -> sp.Symbol:
    name = key.name if isinstance(key, sp.Symbol) else key
    if not isinstance(name, str) or plain_name(name) not in names:
        raise HawkesError(f"{brief(name)} is not a parameter or variable here; {suggest(name, names)}")
    return names[plain_name(name)]
