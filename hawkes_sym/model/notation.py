"""What is needed to write an observable down, in plain text or in LaTeX."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import NamedTuple, TypeAlias

import sympy as sp

from hawkes_sym.kernels.part import DELAY
from hawkes_sym.scalars.exact import exact

#: The names and weights of the types that a leaf counts, or None if it counts them all. The only type of a model
#: needs no name, and has the name None.
Label: TypeAlias = tuple[tuple[Hashable, sp.Expr], ...] | None
#: A shot noise's response, or the name of a queue's service law.
Detail: TypeAlias = sp.Expr | str
#: The primes that follow a letter, for each detail that it has in one formula.
Primes: TypeAlias = dict[tuple[str, Detail], str]


#: The variable of a response, as it is printed.
AGE = sp.Symbol("age")


class Term(NamedTuple):
    """One term of an observable, such as 2 N_up(0, T]."""

    letter: str
    label: Label
    #: An instant, or the two ends of a window.
    times: tuple[sp.Expr, ...]
    factor: sp.Expr
    detail: Detail | None

    @staticmethod
    def constant(value: sp.Expr) -> Term:
        """A constant that is added to an observable. It has no letter, and is its own factor."""
        return Term("", None, (), value, None)

    @property
    def written_times(self) -> tuple[sp.Expr, ...]:
        """The times without a window's start at 0, since N(0, T] is written N(T)."""
        return self.times[-1:] if self.times[0] == 0 else self.times

    @property
    def has_closed_end(self) -> bool:
        """Whether it is written as a window (a, b], which holds its end."""
        return len(self.written_times) > 1 and self.times[-1] != sp.oo


def name_of_detail(letter: str, detail: Detail) -> str:
    """What the detail of a shot noise or of a queue is called."""
    if letter == "X":
        return "response"
    return "service law" if isinstance(detail, str) else "service time"


def as_label(type_: object) -> Label:
    """The label for an observable's `type` argument: None, one type, or a dict of weights."""
    if type_ is None:
        return None
    if isinstance(type_, dict):
        return tuple((name, exact(weight, "a weight")) for name, weight in type_.items())
    return ((type_, sp.S.One),)


def primes_by_detail(terms: Iterable[Term]) -> Primes:
    """Tell apart the terms that share a letter but not a detail: the first is X, the second X', and so on."""
    primes: Primes = {}
    for term in terms:
        if term.detail is not None and (term.letter, term.detail) not in primes:
            earlier = [letter for letter, _ in primes].count(term.letter)
            primes[term.letter, term.detail] = "'" * earlier
    return primes


def in_age(response: sp.Expr) -> sp.Expr:
    """A response as a function of the event's age, since t may be one of the formula's times."""
    return response.xreplace({DELAY: AGE})
