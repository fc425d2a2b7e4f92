"""The text of options as the arguments of the library's functions."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import sympy as sp

import hawkes_sym as hs
from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.scalars.exact import exact, symbols_of
from hawkes_sym.scalars.parsing import plain_name, split_items


def settings(given: Sequence[str], model: hs.Hawkes) -> list[tuple[str, sp.Expr]]:
    """Names and values. A number given to a name also goes into the other values that use it."""
    pairs = []
    for text in given:
        for item in split_items(text):
            name, sign, value = item.partition("=")
            if not sign:
                raise HawkesError(f"--set {brief(text)} is not NAME=VALUE; write --set alpha=0.5, with a decimal point")
            pairs.append((plain_name(name.strip()), exact(value, name.strip())))
    numbers = {sp.Symbol(name, positive=True): value for name, value in pairs if value.is_number}
    spent = {s.name for s in symbols_of(value for _, value in pairs) & numbers.keys()} - set(map(str, model.parameters))
    return [(name, value.xreplace(numbers)) for name, value in pairs if name not in spent]


def types(text: str | None, model: hs.Hawkes) -> list[Any] | None:
    if text is None:
        return None
    names = {str(name): name for name in model.names}

    def one(word: str) -> Any:
        return names.get(word, int(word) if re.fullmatch("[0-9]{1,9}", word) else word)

    def entry(item: str) -> Any:
        if item in names or not re.search("[-+*]", item):
            return one(item)
        weights: dict[Any, Any] = {}
        for sign, term in re.findall(r"([-+]?)([^-+]*)", item.replace(" ", ""))[:-1]:
            weight, _, word = term.rpartition("*")
            weights[one(word)] = weights.get(one(word), 0) + exact(sign + (weight or "1"), "a weight in --types")
        return weights

    return [entry(item) for item in split_items(text)]


def windows(text: str | None) -> Any:
    """From "nested", "0:T,T:2*T" or "(0,T),(T,2*T)"."""
    if text is None or text.strip() == "nested":
        return text and "nested"
    items = split_items(
        text.strip().removeprefix("[").removesuffix("]").replace(";", ",")
        if text.strip().startswith("[(")
        else text.replace(";", ",")
    )
    pairs = [item.split(":") if ":" in item else split_items(item[1:-1]) if item[:1] == "(" else [] for item in items]
    if any(len(pair) != 2 for pair in pairs):
        raise HawkesError(
            f'--windows {brief(text)} is not understood; write "nested", or a:b for each count, as in 0:T,T:2*T'
        )
    return pairs


def point(text: str | None, formula: hs.Formula) -> list[sp.Expr]:
    """Exact values for every variable of a formula, whose parameters must all be set."""
    values = [exact(item, "--at") for item in split_items(text)] if text and text.strip() else []
    if len(values) != len(formula.variables) or not all(value.is_number for value in values):
        names = ", ".join(map(str, formula.variables)) or "none"
        raise HawkesError(f"--at {brief(text or '')} does not fit the variables ({names}); give one number for each")
    require_set(formula.parameters)
    return values


def require_set(parameters: Sequence[sp.Symbol]) -> None:
    if parameters:
        raise HawkesError(f"no value for {', '.join(map(str, parameters))}; add --set {parameters[0]}=...")
