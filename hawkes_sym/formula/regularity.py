"""Whether a numeric mean or sum is continuous, or smooth, at the point of a limit.

That may depend on other symbols, which have no values yet. The test is then a function of them, which is 1 where it
passes and 0 elsewhere, so that the limit can carry it as a condition.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from contextlib import suppress

import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.scalars.opaque import Procedure

_Values = Mapping[sp.Symbol, sp.Expr]


class _Test(Procedure):
    def __init__(self, quality: str, tested: Procedure, symbol: sp.Symbol, side: int = 0) -> None:
        super().__init__(f"is_{quality}_{tested.name}", set(tested.symbols))
        self.tested, self.symbol, self.side = tested, symbol, side
        self.subject = tested.subject
        self.identity = f"{tested.identity} {quality} {symbol} {side}"

    @abstractmethod
    def _passes(self, values: _Values) -> bool: ...

    def value(self, values: _Values) -> float:
        with suppress(HawkesError):  # the values are outside the range of a law
            return float(self._passes(values))
        return 0.0

    def is_smooth(self, symbol: sp.Symbol, values: _Values) -> bool:
        return False

    def derivative(self, symbol: sp.Symbol) -> Procedure:
        raise HawkesError(f"{self} is a condition and has no derivative; differentiate the formula instead")


class Continuity(_Test):
    def __init__(self, tested: Procedure, symbol: sp.Symbol, side: int) -> None:
        super().__init__("continuous", tested, symbol, side)

    def _passes(self, values: _Values) -> bool:
        return self.tested.is_continuous(self.symbol, values, self.side)


class Smoothness(_Test):
    def __init__(self, tested: Procedure, symbol: sp.Symbol) -> None:
        super().__init__("smooth", tested, symbol)

    def _passes(self, values: _Values) -> bool:
        return bool(self.tested.is_smooth(self.symbol, values))
