"""Observables and starts from text that is written as calls, such as "Count(0, T)". None of it is run as code."""

from __future__ import annotations

import inspect
import operator
import re
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import sympy as sp

import hawkes_sym as hs
from hawkes_sym.cli import arguments
from hawkes_sym.cli.event_files import read_history
from hawkes_sym.errors import HawkesError, brief, suggest
from hawkes_sym.model.observables import Observable
from hawkes_sym.scalars.exact import exact
from hawkes_sym.scalars.parsing import split_items

_OBSERVABLES = ("Count", "Rate", "Compensator", "ShotNoise", "Queue")
_OPENING = re.compile(rf"\b({'|'.join(_OBSERVABLES)})\s*\(", re.IGNORECASE)
_QUOTED = re.compile(r"""(?<!\w)(['"]).*?\1""")


class _WrittenCall(NamedTuple):
    """The parts of text such as "Count(0, T, type=up)"."""

    name: str
    positional: list[str]
    keywords: dict[str, str]


def _read_call(text: str, names: Sequence[str], what: str) -> _WrittenCall:
    """Split a call of one of `names`, which may be written in any case. Arguments lose their quotes."""
    found = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text, re.DOTALL)
    known = {name.lower(): name for name in names}
    if not found or found[1].lower() not in known:
        raise HawkesError(f"{what} {brief(text)} is not understood; {suggest(text.partition('(')[0].strip(), names)}")
    call = _WrittenCall(known[found[1].lower()], [], {})
    for item in _arguments(found[2]):
        if keyword := re.fullmatch(r"(\w+|[a-z]+-[a-z]+)\s*=\s*(.*)", item, re.DOTALL):
            call.keywords[keyword[1]] = keyword[2].strip("'\"")
        else:
            call.positional.append(item.strip("'\""))
    return call


def _arguments(text: str) -> list[str]:
    """The arguments of a call, which are split at the commas outside brackets and quotes.

    >>> _arguments("'a, b.csv', decimal=',', time=(a, b)")
    ["'a, b.csv'", "decimal=','", 'time=(a, b)']
    """
    placeholder = "\0"  # which no argument of a program can hold
    hidden = _QUOTED.sub(lambda quoted: quoted[0].replace(",", placeholder), text)
    return [item.replace(placeholder, ",") for item in split_items(hidden)]


def read_combination(text: str, model: hs.Hawkes) -> Observable:
    """An observable from text such as "Count(0,T) - 2*Compensator(0,T,type=up)".

    Each call is replaced by a symbol. What is left is read as an expression, whose derivatives are the coefficients.
    """
    calls: dict[sp.Symbol, Observable] = {}
    while opening := _OPENING.search(text):
        end = _after_closing_bracket(text, opening.end())
        symbol = sp.Symbol(f"observable_{len(calls)}", positive=True)
        calls[symbol] = _one_observable(text[opening.start() : end], model)
        text = f"{text[: opening.start()]} {symbol} {text[end:]}"
    if not calls:
        _read_call(text, _OBSERVABLES, "the observable")  # raises, and suggests the nearest name
    whole = exact(text, "the sum of observables")
    coefficients = {symbol: whole.diff(symbol) for symbol in calls}
    is_linear = not any(coefficient.has(*calls) for coefficient in coefficients.values())
    if not is_linear:
        raise HawkesError("an observable is a linear combination; for a product, use --moment")
    terms = (calls[symbol] * coefficient for symbol, coefficient in coefficients.items())
    return reduce(operator.add, terms) + whole.xreplace(dict.fromkeys(calls, sp.S.Zero))


def _after_closing_bracket(text: str, inside: int) -> int:
    """The position after the bracket that closes the one before `inside`, or the end of the text if none does."""
    depth = 1
    for position in range(inside, len(text)):
        if text[position] == "(":
            depth += 1
        elif text[position] == ")":
            depth -= 1
        if depth == 0:
            return position + 1
    return len(text)


def _one_observable(text: str, model: hs.Hawkes) -> Observable:
    """The observable for one call. Its times and its response stay text, which the library reads."""
    call = _read_call(text, _OBSERVABLES, "the observable")
    constructor = getattr(hs, call.name)
    signature = inspect.signature(constructor)
    try:
        given = signature.bind(*call.positional, **call.keywords).arguments
    except TypeError:
        raise HawkesError(f"{text} does not fit {call.name}({', '.join(signature.parameters)})") from None
    if "type" in given:
        listed = arguments.types(given["type"], model)
        given["type"] = listed[0] if listed else None
    if given.get("service", "").startswith("["):
        given["service"] = split_items(given["service"].strip("[]"))
    return constructor(**given)


def read_start_option(text: str, model: hs.Hawkes, encoding: str | None) -> str | hs.InitialRate | hs.History:
    """A start from "stationary", "empty", "InitialRate(3, r)" or "History(events.csv, end=10, time=date)"."""
    if "(" not in text:
        return text
    call = _read_call(text, ("InitialRate", "History"), "--start")
    if call.name == "InitialRate":
        return _initial_rate(call)
    if len(call.positional) not in (1, 2):
        raise HawkesError(
            f"--start {brief(text)} does not fit History(FILE, end, NAME=VALUE, ...); "
            "put a value that has commas in quotes or brackets"
        )
    path, *end = call.positional
    return read_history(path, dict(zip(["end"], end)) | call.keywords, model, encoding)


def _initial_rate(call: _WrittenCall) -> hs.InitialRate:
    """Rates by the names of types, one rate for all, or a list in which "none" leaves a type at its baseline."""
    if call.keywords:
        return hs.InitialRate(call.keywords)
    rates = [rate.strip("[] ") for rate in call.positional]
    if len(rates) == 1:
        return hs.InitialRate(rates[0])
    return hs.InitialRate([None if rate.lower() == "none" else rate for rate in rates])
