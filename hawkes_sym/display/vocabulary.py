"""What the symbols of a model mean, as far as that decides the signs and the names in a printed formula."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp


@dataclass(frozen=True)
class Vocabulary:
    """The parts of a model that an author would recognise in a formula."""

    #: The symbols for the kernels' decays. Factors are signed to be positive when these are large: beta - alpha.
    decays: set[sp.Symbol] = field(default_factory=set)
    #: For a model of one type, the symbol of its baseline, and the mean rate.
    rates: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    #: For two or more types, the determinant of I - G, without its denominator.
    determinants: tuple[sp.Expr, ...] = ()
    #: The diagonal of I - G without its denominators, such as beta - alpha_00. An author keeps these whole.
    blocks: tuple[sp.Expr, ...] = ()
    #: Whether the model's numbers are decimals, such as 0.37, and not fractions, such as 1/3.
    is_decimal: bool = False
    #: The shortest decay time of a kernel, if any is a number.
    timescale: float | None = None

    def joined(self, other: Vocabulary) -> Vocabulary:
        """The vocabulary for a formula in two models. Where they share a baseline, this one's rate is kept."""
        return Vocabulary(
            decays=self.decays | other.decays,
            rates={**other.rates, **self.rates},
            determinants=tuple(dict.fromkeys(self.determinants + other.determinants)),
            blocks=tuple(dict.fromkeys(self.blocks + other.blocks)),
            is_decimal=self.is_decimal or other.is_decimal,
            timescale=min(filter(None, [self.timescale, other.timescale]), default=None),
        )
