"""Windows: reading them, and putting their ends in order."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cmp_to_key
from typing import Any, TypeAlias

import sympy as sp

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.scalars.exact import as_positive, exact, is_sequence, show, symbols_of, unify

Window: TypeAlias = tuple[sp.Expr, sp.Expr]


def compare(a: sp.Expr, b: sp.Expr) -> int | None:
    """The sign of a - b for positive symbols, or None if that depends on their values."""
    gap = as_positive(sp.expand(a - b))
    if gap == 0 or gap.is_zero:
        return 0
    return 1 if gap.is_nonnegative else -1 if gap.is_nonpositive else None


def read_windows(windows: Any, order: int, stationary: bool) -> tuple[Window, ...]:
    example = 'give None, "nested", or one (a, b) for each count, such as [(0, "T"), ("T", "2*T")]'
    if not is_sequence(windows) or not all(is_sequence(window) and len(window) == 2 for window in windows):
        raise HawkesError(f"windows={brief(windows)} is not a list of pairs; {example}")
    if len(windows) != order:
        raise HawkesError(f"there are {len(windows)} windows for {order} counts; {example}")
    pairs = [[exact(end, f"the end of windows[{k}]") for end in window] for k, window in enumerate(windows)]
    same = unify(symbols_of(end for pair in pairs for end in pair))
    found = tuple((a.xreplace(same), b.xreplace(same)) for a, b in pairs)
    check_windows(found, stationary)
    return found


def check_windows(windows: Sequence[Window], stationary: bool) -> None:
    for a, b in windows:
        if compare(b, a) == -1:
            raise HawkesError(f"the window ({show(a)}, {show(b)}] is reversed; a window's length must be 0 or more")
        if not stationary and compare(a, sp.S.Zero) == -1:
            raise HawkesError(
                f"the window ({show(a)}, {show(b)}] begins before 0, where an empty start has no process; "
                'begin at 0 or later, or use start="stationary"'
            )


def sorted_ends(windows: Sequence[Window], stationary: bool) -> tuple[list[sp.Expr], list[tuple[int, int]]]:
    """The distinct ends in order, and the positions among them of each window's two."""

    def decided(a: sp.Expr, b: sp.Expr) -> int:
        if (sign := compare(a, b)) is None:
            raise HawkesError(
                f"cannot tell which of the window ends {a} and {b} comes first; write the later one as the "
                'earlier one plus a positive symbol, such as "T + lag", or give numbers'
            )
        return sign

    ends: list[sp.Expr] = []
    given = dict.fromkeys([*[sp.S.Zero] * (not stationary), *(end for window in windows for end in window)])
    position = {}
    for end in sorted(given, key=cmp_to_key(decided)):
        if not ends or decided(ends[-1], end):
            ends.append(end)
        position[end] = len(ends) - 1
    return ends, [(position[a], position[b]) for a, b in windows]
