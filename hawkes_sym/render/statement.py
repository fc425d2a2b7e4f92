"""What a printed formula says: which quantity it is, what it equals, and where."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp

from hawkes_sym.display.written import Display

#: The names and weights of the types that a leaf counts, or None if it counts them all.
Label: TypeAlias = tuple[tuple[Hashable, sp.Expr], ...] | None


@dataclass(frozen=True)
class Heading:
    #: "density", "integrated", "spectrum", "counts" or "moments".
    kind: str
    labels: tuple[Label, ...]
    #: Times or frequencies; or for counts, the two ends of each window.
    arguments: tuple[sp.Expr, ...] = ()
    windows: tuple[tuple[sp.Expr, sp.Expr], ...] = ()
    derivatives: tuple[sp.Symbol, ...] = ()
    is_empty_start: bool = False
    #: Whether it is a chosen combination of trees, and so perhaps not the whole cumulant.
    is_partial: bool = False


@dataclass(frozen=True)
class Statement:
    heading: Heading
    display: Display
    #: Chains of expressions, each in increasing order where the formula holds.
    chains: tuple[tuple[sp.Expr, ...], ...] = ()
    #: For a formal expansion by shape, the number of labellings that each term stands for.
    labellings: tuple[int, ...] = ()
