"""How a numeric mean or sum behaves at the point of a limit: whether it is continuous or smooth, and its limit.

These are numerical tests. They may depend on other symbols, which have no values yet. A test is then a function of
those, which is 1 where it passes and 0 elsewhere, so that a limit can carry it as a condition.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache

import sympy as sp

from hawkes_sym.errors import AccuracyWarning, HawkesError, without_warning
from hawkes_sym.scalars.opaque import Computed, Handle, Procedure

_Values = Mapping[sp.Symbol, sp.Expr]
#: Two numeric values that differ by less than this share are the same.
_ROUNDING = 1e-11
#: Distances from the point, as powers of 1/2. The near ones are lost wherever a double holds their sum with the
#: point. The nearest are closer to 0 than any unit makes a parameter, but a law may be too narrow for quadrature there.
_NEAR, _NEAREST = (30, 40), (120, 180)


class Neighbourhood:
    """The values of a procedure as one symbol nears its entry in `values`, which are all numbers."""

    def __init__(self, procedure: Procedure, symbol: sp.Symbol, values: _Values) -> None:
        self._procedure, self._symbol, self._values = procedure, symbol, values
        self._is_at_zero = values[symbol] == 0
        self._at = cache(self._value)

    def _value(self, side: int, halvings: int) -> float:
        """NaN if there is none. The distance is a share of the point, or of 1 if that is 0."""
        point = self._values[self._symbol]
        moved = point + side * (abs(point) or 1) / sp.Integer(2) ** halvings
        with suppress(HawkesError), without_warning(AccuracyWarning):
            return self._procedure.value({**self._values, self._symbol: moved})
        return math.nan

    @property
    def has_values(self) -> bool:
        return any(math.isfinite(self._at(side, _NEAR[0])) for side in (1, -1))

    def _closes_in(self, side: int, distances: tuple[int, int]) -> bool | None:
        """Whether the values at two distances close in on that at the point. None if one is missing."""
        here = self._at(0, 0)
        further, nearer = (abs(self._at(side, halvings) - here) for halvings in distances)
        if not math.isfinite(further + nearer):
            return None
        return nearer <= further / 4 + _ROUNDING * abs(here)

    def is_continuous(self, side: int) -> bool:
        at_nearest = self._closes_in(side, _NEAREST)
        if self._is_at_zero and at_nearest is not None:
            return at_nearest
        return at_nearest is not False and bool(self._closes_in(side, _NEAR))

    def beside_jump(self, side: int) -> float:
        """The value on which those on one side settle, or NaN if they do not."""
        distances = _NEAREST if self._is_at_zero else (_NEAR[-1], *_NEAREST)
        *others, nearest = (self._at(side, halvings) for halvings in distances)
        has_settled = all(math.isclose(other, nearest, rel_tol=_ROUNDING) for other in others)
        return nearest if has_settled else math.nan

    def is_smooth(self, order: int) -> bool:
        """Whether it has derivatives up to an order: it is continuous, and so many of its function's have a mean."""
        if not self._procedure.may_be_smooth(self._symbol, self._values):
            return False
        if not all(map(self.is_continuous, [1] if self._is_at_zero else [1, -1])):
            return False
        with suppress(HawkesError), without_warning(AccuracyWarning):
            return all(map(math.isfinite, self._procedure.of_derivatives(self._symbol, self._values, order)))
        return False


class _Test(Procedure):
    """`detail` is the side or the order that is tested."""

    quality: str

    def __init__(self, tested: Procedure, symbol: sp.Symbol, detail: int) -> None:
        super().__init__(f"is_{self.quality}_{tested.name}", set(tested.symbols))
        self.tested, self.symbol, self.detail, self.subject = tested, symbol, detail, tested.subject
        self.given = tested.given
        self.identity = f"{tested.identity} {self.quality} {symbol} {detail}"

    @abstractmethod
    def _passes(self, near: Neighbourhood) -> bool: ...

    def at(self, values: _Values) -> sp.Expr:
        return Computed(Handle(self), *(values[symbol] for symbol in self.symbols))

    def value(self, values: _Values) -> float:
        """NaN where the tested procedure has no value nearby, so that nothing is known."""
        near = Neighbourhood(self.tested, self.symbol, values)
        if self._passes(near):
            return 1.0
        return 0.0 if near.has_values else math.nan

    def may_be_smooth(self, symbol: sp.Symbol, values: _Values) -> bool:
        return False

    def of_derivatives(self, symbol: sp.Symbol, values: _Values, order: int) -> Iterator[float]:
        yield math.nan

    def derivative(self, symbol: sp.Symbol) -> Procedure:
        raise HawkesError(f"{self} is a condition and has no derivative; differentiate the formula instead")


class Continuity(_Test):
    quality = "continuous"

    def _passes(self, near: Neighbourhood) -> bool:
        return near.is_continuous(self.detail)


class Smoothness(_Test):
    quality = "smooth"

    def _passes(self, near: Neighbourhood) -> bool:
        return near.is_smooth(self.detail)
