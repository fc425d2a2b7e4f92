"""Reading a law as a user gives it: as text, as values, or as a distribution of SymPy's or SciPy's.

>>> print(read_law("gamma(2, scale=s)", "the mark"))
gamma(2, s)
>>> print(read_law([1, 1, 3], "the mark"))
{1: 2/3, 3: 1/3}
"""

from __future__ import annotations

import difflib
import numbers
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
import sympy as sp

from hawkes_sym.errors import HawkesError, brief, suggest
from hawkes_sym.laws.families import FAMILIES
from hawkes_sym.laws.from_scipy import read_newer_scipy_law, read_scipy_law
from hawkes_sym.laws.from_sympy import read_sympy_law
from hawkes_sym.laws.law import Law
from hawkes_sym.laws.listed import FEW_VALUES, Finite, Observed, finite_law
from hawkes_sym.laws.named import named_law
from hawkes_sym.scalars.arrays import is_sequence
from hawkes_sym.scalars.exact import exact, is_random_variable
from hawkes_sym.scalars.labels import require_unmasked
from hawkes_sym.scalars.parsing import FUNCTIONS, split_items

#: A name, which arguments in brackets may follow.
_CALL = re.compile(r"\s*(?P<name>\w+)\s*(?:\((?P<arguments>.*)\))?\s*", re.DOTALL)

#: Families whose names are also those of Greek letters. Without arguments they are taken as the letters.
_LETTERS = ("beta", "gamma")
_SHORTEST_ABBREVIATION = 3


def read_law(given: object, what: str) -> Law:
    """The law that a user means by `given`. `what` names it in messages."""
    if isinstance(given, str):
        return _from_text(given, what)
    if is_random_variable(given):
        return read_sympy_law(given, what)
    if hasattr(given, "ppf") and hasattr(given, "rvs"):
        return read_scipy_law(given, what)
    if hasattr(given, "icdf") and hasattr(given, "logpdf") and not isinstance(given, type):
        return read_newer_scipy_law(given, what)
    if isinstance(given, Mapping) and given:
        return _from_chances(given, what)
    if is_sequence(given):
        values = cast(Sequence[object], given)
        if len(values):
            return _from_values(values, what)
    raise HawkesError(
        f'{what} = {brief(given)} is not a law; give text such as "exponential(2)", a sympy.stats variable, '
        "a frozen scipy.stats distribution, a list of observed values, or a dict from values to their chances"
    )


def is_fixed_value(given: object) -> bool:
    """Whether it is a number or an expression. Text that may have been meant as a law, such as "exp(2)", is not."""
    if not isinstance(given, str):
        return isinstance(given, numbers.Number | sp.Expr) and not is_random_variable(given)
    call = _CALL.fullmatch(given)
    if call is None:
        return True
    if call["arguments"] is not None:
        return call["name"] in FUNCTIONS and not _resembles_family(call["name"])
    return call["name"] in _LETTERS or not _resembles_family(call["name"])


def _resembles_family(word: str) -> bool:
    """Whether a word of letters is the name of a law, its first three letters or more, or a misspelling of it."""
    if not word.isalpha() or len(word) < _SHORTEST_ABBREVIATION:
        return False
    names = [*FAMILIES, "erlang"]
    is_abbreviation = any(name.startswith(word.lower()) for name in names)
    return is_abbreviation or bool(difflib.get_close_matches(word.lower(), names, cutoff=0.8))


def _from_text(text: str, what: str) -> Law:
    """The law for a call of one of the `FAMILIES`, such as "gamma(2, scale=s)"."""
    subject = f"{what} = {brief(text)}"
    call = _CALL.fullmatch(text)
    name = call["name"].lower() if call else text
    if not call or name not in FAMILIES:
        # `suggest` would cut the list of families short, so only its opening is used.
        opening, _, _ = suggest(name, FAMILIES).partition("choices are")
        raise HawkesError(f"{subject} is not a known law; {opening}known ones are {', '.join(FAMILIES)}")
    arguments = _bound_arguments(name, call["arguments"] or "", subject)
    return named_law(name, tuple(exact(value, f"{key} in {what}") for key, value in arguments.items()))


def _bound_arguments(name: str, text: str, subject: str) -> dict[str, str]:
    """The text of each of a family's arguments, in order, whether it was given by position, by name or by default."""
    family = FAMILIES[name]
    names = family.argument_names
    remedy = f"write {name}({family.signature})"
    items = split_items(text) if text.strip() else []
    given: dict[str, str] = {}
    for position, item in enumerate(items):
        key, _, value = item.rpartition("=")
        key = key.strip()
        if not key and position < len(names):
            key = names[position]
        if key not in names or key in given:
            raise HawkesError(f"{subject} has a wrong argument, {item!r}; {remedy}")
        given[key] = value
    if name == "integers" and set(given) == {"low"}:  # as in NumPy, one argument is the upper end
        given = {"low": "0", "high": given["low"]}
    given = family.defaults | given
    for key in names:
        if key not in given:
            raise HawkesError(f"{subject} has no {key}; {remedy}")
    return {key: given[key] for key in names}


def _from_values(values: Sequence[object], what: str) -> Law:
    """The law that gives each entry the same chance. It is exact unless there are many distinct numbers."""
    require_unmasked(values, what)
    array = np.asarray(values)
    if array.ndim != 1:
        raise HawkesError(f"{what} has shape {array.shape}; give a flat list of observed values")
    is_long_and_numeric = array.dtype.kind in "iuf" and len(array) > FEW_VALUES
    if not is_long_and_numeric:
        return _from_counts(Counter(exact(value, f"{what}[{k}]") for k, value in enumerate(values)))
    if not np.isfinite(array).all():
        raise HawkesError(f"{what} holds NaN or infinity; give finite values")
    distinct, counts = np.unique(array, return_counts=True)
    if len(distinct) > FEW_VALUES:
        return Observed(np.sort(array.astype(float)).tobytes())
    return _from_counts({exact(value, what): int(count) for value, count in zip(distinct, counts)})


def _from_counts(counts: Mapping[sp.Expr, int]) -> Law:
    values = sorted(counts, key=sp.default_sort_key)
    total = sum(counts.values())
    return Finite(tuple(values), tuple(sp.Rational(counts[value], total) for value in values))


def _from_chances(given: Mapping[object, object], what: str) -> Law:
    """The law for a dict from values to chances. Keys with one value, such as 0.5 and "1/2", are joined."""
    chances: dict[sp.Expr, sp.Expr] = {}
    for key, given_chance in given.items():
        value = exact(key, f"a value of {what}")
        chance = exact(given_chance, f"the chance of {brief(key)} in {what}")
        if chance.is_negative:
            raise HawkesError(f"the chance of {brief(key)} in {what} is negative; give one from 0 to 1")
        chances[value] = chances.get(value, sp.S.Zero) + chance
    values = sorted((value for value, chance in chances.items() if chance != 0), key=sp.default_sort_key)
    return finite_law(tuple(values), tuple(chances[value] for value in values), what)
