"""What users hold: a quantity that can be printed, differentiated, evaluated and exported."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import sympy as sp

from hawkes_sym.codegen.export import source_file
from hawkes_sym.codegen.floating import NumbaFunction, NumpyFunction
from hawkes_sym.codegen.jax_backend import JaxFunction
from hawkes_sym.codegen.precise import MpmathFunction
from hawkes_sym.codegen.routine import Evaluable
from hawkes_sym.display.written import Display, in_decimals
from hawkes_sym.errors import HawkesError, require_choice, require_integer
from hawkes_sym.progress import working
from hawkes_sym.render import latex, plots
from hawkes_sym.render.statement import Heading, Statement
from hawkes_sym.render.sweeps import Sweep
from hawkes_sym.render.text import heading_text, statement_text
from hawkes_sym.scalars.exact import find_symbol, substitution

MAX_DERIVATIVES = 12
_BACKENDS = {"numpy": NumpyFunction, "mpmath": MpmathFunction, "numba": NumbaFunction, "jax": JaxFunction}


class Source(Evaluable, Protocol):
    """What a Formula needs of the quantity behind it."""

    def heading(self) -> Heading: ...

    def chains(self) -> tuple[tuple[sp.Expr, ...], ...]:
        """The domain, as chains of expressions in increasing order."""

    def display(self) -> Display: ...

    def by_shape(self) -> Statement: ...

    def full_expr(self, expr: Callable[[], sp.Expr]) -> sp.Expr:
        """The formula everywhere, given a way to get it on its domain."""

    def has_closed_form(self) -> bool:
        """Whether values come from a formula, and so are cheap."""

    def timescale(self) -> float:
        """Roughly how long correlations last, for a quantity without parameters."""


class Formula:
    """A cumulant, moment or spectrum of a model. Nothing is derived until it is needed.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> f = hs.cumulant_density(hs.Hawkes.symbolic(), 2)
    >>> print(f)
    k_2(t1, t2) = alpha*beta*mu*(2*beta - alpha)/(2*(beta - alpha)**2)*exp(-(beta - alpha)*(t2 - t1))
    for t1 <= t2
    >>> f(0, 0, alpha=0.5, beta=1, mu=1)
    1.5
    """

    def __init__(self, source: Source) -> None:
        self._source = source

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self._source,)

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """The times, windows or frequencies."""
        return self._source.variables

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The model's symbols, sorted by name."""
        return self._source.parameters

    @property
    def domain(self) -> sp.Basic:
        """Where `expr` holds: t1 <= t2 <= ... for a density or nested windows, and else true."""
        return sp.And(*(a <= b for chain in self._source.chains() for a, b in itertools.pairwise(chain)))

    @cached_property
    def _display(self) -> Display:
        with working("deriving"):
            return self._source.display()

    @cached_property
    def _statement(self) -> Statement:
        return Statement(self._source.heading(), in_decimals(self._display, None), self._source.chains())

    @cached_property
    def _expr(self) -> sp.Expr:
        with working("deriving"):
            return self._display.expr()

    @property
    def expr(self) -> sp.Expr:
        """The closed form on `domain`, in `variables` and `parameters` only."""
        return self._expr

    @cached_property
    def _full_expr(self) -> sp.Expr:
        with working("deriving"):
            return self._source.full_expr(lambda: self._expr)

    @property
    def full_expr(self) -> sp.Expr:
        """The closed form everywhere: every ordering and, for a density, its Dirac terms."""
        return self._full_expr

    def subs(self, /, *arguments: Any, **values: Any) -> Formula:
        """Replace parameters or variables, by name: ``subs(alpha=0.5)`` or ``subs({alpha: n*beta})``.

        The result is derived afresh, so it is right at resonances and other removable singularities.
        """
        return Formula(self._source.subs(substitution(arguments, values, self.variables + self.parameters)))

    def diff(self, *symbols: Any) -> Formula:
        """The derivative by each parameter or variable in turn: ``diff("alpha", "beta")``, ``diff("T", 2)``."""
        steps: list[sp.Symbol] = []
        for item in symbols:
            if isinstance(item, int | sp.Integer) and steps:
                steps[-1:] = steps[-1:] * min(
                    require_integer("a derivative's order", int(item), 0), MAX_DERIVATIVES + 1
                )
            else:
                steps.append(find_symbol(item, self.variables + self.parameters))
        if not symbols or len(steps) > MAX_DERIVATIVES:
            raise HawkesError(f'diff takes from 1 to {MAX_DERIVATIVES} derivatives; write diff("alpha")')
        source = self._source
        for symbol in steps:
            source = source.diff(symbol)
        return Formula(source)

    @cached_property
    def _function(self) -> Callable[..., Any]:
        return self.lambdify()

    def __call__(self, /, *variables: Any, **parameters: Any) -> Any:
        """The value, as a number or an array. Times may come in any order; parameters by name or position."""
        return self._function(*variables, **parameters)

    def __complex__(self) -> complex:
        return complex(self())

    def __float__(self) -> float:
        value = complex(self)
        if abs(value.imag) > 1e-12 * abs(value.real):
            raise HawkesError(f"the value {value} is complex; use complex(f)")
        return value.real

    def lambdify(self, backend: str = "numpy", *, on_invalid: str = "raise") -> Callable[..., Any]:
        """A function of the variables and then the parameters, which broadcasts and pickles.

        Parameters
        ----------
        backend : {"numpy", "mpmath", "numba", "jax"}
        on_invalid : {"raise", "nan"}
            What unstable or otherwise invalid arguments do. With JAX they always give NaN.
        """
        require_choice("backend", backend, tuple(_BACKENDS))
        require_choice("on_invalid", on_invalid, ("raise", "nan"))
        return _BACKENDS[backend](self._source, on_invalid)

    def code(self, language: str, name: str | None = None) -> str:
        """One self-contained source file in "python", "c" or "r", with a function called `name`."""
        with working("deriving"):
            return source_file(self._source, language, name)

    def latex(self, columns: int = 1, standalone: bool = False, *, by_shape: bool = False) -> str:
        """An amsmath display, broken into lines that fit.

        Parameters
        ----------
        columns : {1, 2}
            With 2, lines fit one column of a REVTeX page.
        standalone : bool
            Whether to give a complete document.
        by_shape : bool
            For a tree expansion, give one term for each tree shape, with its number of labellings.
        """
        require_choice("columns", columns, tuple(latex.WIDTHS))
        body = latex.display(self._source.by_shape() if by_shape else self._statement, self.variables, columns)
        return latex.document(body, columns) if standalone else body

    def plot(self, /, *ranges: Any, ax: Any = None, **values: Any) -> Any:
        """Draw a curve over one free variable or lag, or a heat map over two, and return the axes.

        A keyword fixes a variable or a parameter at a number, or sweeps it over a (low, high) tuple
        or an array. `ranges` are for the variables left free, which otherwise get a range that suits
        the model. A density has t1 = 0 unless one of its times is fixed.
        """
        given = {find_symbol(name, self.variables + self.parameters): value for name, value in values.items()}
        heading = self._source.heading()
        sweep = Sweep(heading, self.variables, self.parameters, given, ranges)
        numeric = self.subs({symbol: np.ravel(given[symbol])[0] for symbol in self.parameters})._source
        grids = sweep.grids(numeric.timescale(), numeric.has_closed_form())
        mesh = np.meshgrid(*grids.values(), indexing="ij")
        result = self.subs(sweep.fixed)(**{symbol.name: points for symbol, points in zip(grids, mesh)})
        return plots.graph(ax, {sweep.label(symbol): x for symbol, x in grids.items()}, result, heading_text(heading))

    def __str__(self) -> str:
        try:
            return statement_text(self._statement, self.variables)
        except HawkesError as error:
            return f"{heading_text(self._source.heading())}, not written out: {error}"

    __repr__ = __str__

    def _repr_latex_(self) -> str | None:
        try:
            is_short = len(self._statement.display.terms) + len(self._statement.display.notes) <= 300
        except HawkesError:
            return None
        return latex.notebook(self._statement, self.variables) if is_short else None


def source_of(formula: Any) -> Source:
    if not isinstance(formula, Formula):
        raise HawkesError(f"a {type(formula).__name__} is not a Formula; give one, such as count_cumulant(model, 2)")
    return formula._source


def statement_of(formula: Formula) -> Statement:
    """The formula written out. Unlike `str`, this raises where there is no closed form."""
    return formula._statement
