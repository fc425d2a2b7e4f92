"""What users hold: a quantity that can be printed, differentiated, evaluated and exported."""

from __future__ import annotations

import itertools
import operator
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from hawkes_sym.codegen.export import source_file
from hawkes_sym.codegen.floating import NumbaFunction, NumpyFunction
from hawkes_sym.codegen.jax_backend import JaxFunction
from hawkes_sym.codegen.precise import MpmathFunction
from hawkes_sym.display.tidying import tidied
from hawkes_sym.display.written import Display, in_decimals
from hawkes_sym.errors import HawkesError, TooLargeError, brief, require_choice, require_integer
from hawkes_sym.formula.arithmetic import combined
from hawkes_sym.formula.limits import MAX_POWER, limit_of, series_of
from hawkes_sym.formula.source import Source
from hawkes_sym.kernels.constructors import Kernel
from hawkes_sym.model.observables import Observable
from hawkes_sym.progress import working
from hawkes_sym.render import latex, plots
from hawkes_sym.render.statement import Heading, Statement, told_apart
from hawkes_sym.render.sweeps import Sweep
from hawkes_sym.render.text import heading_text, statement_text
from hawkes_sym.scalars.exact import exact, find_symbol, is_sequence, substitution
from hawkes_sym.scalars.parsing import MAX_EXPONENT
from hawkes_sym.scalars.powers import power, substitute

MAX_DERIVATIVES = 12
_BACKENDS = {"numpy": NumpyFunction, "mpmath": MpmathFunction, "numba": NumbaFunction, "jax": JaxFunction}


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

    __array_ufunc__ = None  # so that a NumPy number times a formula is a formula
    _op_priority = 100.0  # and so is a SymPy expression times one

    def __init__(self, source: Source, label: str | None = None) -> None:
        self._source, self._label = source, label

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self._source, self._label)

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
        """Where `expr` holds: t1 <= t2 <= ... for a density or nested windows, what a limit assumes, and else true."""
        order = (a <= b for chain in self._source.chains() for a, b in itertools.pairwise(chain))
        return sp.And(*order, *self._source.premises())

    @cached_property
    def _display(self) -> Display:
        with working("deriving"):
            return self._source.display()

    @cached_property
    def _statement(self) -> Statement:
        return self._written(None)

    def _heading(self) -> Heading:
        return replace(told_apart(self._source.heading()), label=self._label)

    def _written(self, digits: int | None) -> Statement:
        """The shortest arrangement of the closed form, which is never longer than the one it was derived in."""
        source, symbols = self._source, (*self.variables, *self.parameters)
        plain = self._display
        with working("arranging"):
            best = tidied([plain, *source.other_displays()], symbols, self.variables, source.vocabulary())
        displays = [plain] if best is plain else [best, plain]
        statements = [
            Statement(self._heading(), in_decimals(x, digits), source.chains(), premises=source.premises())
            for x in displays
        ]
        return (
            min(statements, key=lambda x: len(statement_text(x, self.variables))) if statements[1:] else statements[0]
        )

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
        return Formula(
            self._source.subs(substitution(arguments, values, self.variables + self.parameters)), self._label
        )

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

    def _with(self, operation: Callable[..., sp.Expr], *operands: Any) -> Formula:
        if any(is_sequence(operand) or isinstance(operand, Kernel | Observable) for operand in operands):
            return NotImplemented
        given = [x._source if isinstance(x, Formula) else exact(x, "a formula's operand") for x in operands]
        result = combined(operation, given)
        if result.shape.has(sp.zoo, sp.nan):
            raise HawkesError("the formula is divided by zero; give another divisor")
        return Formula(result)

    def __add__(self, other: Any) -> Formula:
        return self._with(operator.add, self, other)

    def __radd__(self, other: Any) -> Formula:
        return self._with(operator.add, other, self)

    def __sub__(self, other: Any) -> Formula:
        return self._with(operator.sub, self, other)

    def __rsub__(self, other: Any) -> Formula:
        return self._with(operator.sub, other, self)

    def __mul__(self, other: Any) -> Formula:
        return self._with(operator.mul, self, other)

    def __rmul__(self, other: Any) -> Formula:
        return self._with(operator.mul, other, self)

    def __truediv__(self, other: Any) -> Formula:
        return self._with(operator.truediv, self, other)

    def __rtruediv__(self, other: Any) -> Formula:
        return self._with(operator.truediv, other, self)

    def __pow__(self, exponent: Any) -> Formula:
        if (
            not isinstance(exponent, Formula)
            and (size := exact(exponent, "the exponent")).is_number
            and abs(size) > MAX_EXPONENT
        ):
            raise TooLargeError(f"the exponent {exponent} is past the limit of {MAX_EXPONENT}; give a smaller one")
        return self._with(power, self, exponent)

    def __neg__(self) -> Formula:
        return self._with(operator.neg, self)

    def __pos__(self) -> Formula:
        return self

    def _approach(self, symbol: Any, point: Any) -> tuple[sp.Symbol, sp.Expr]:
        known = self.variables + self.parameters
        found = find_symbol(symbol, known)
        if is_sequence(point) or str(point).strip().lower().lstrip("+-") not in ("oo", "inf", "infinity"):
            value = exact(point, "the point")
            value = substitute(value, {other: find_symbol(other, known) for other in value.free_symbols})
            if value.has(found):
                raise HawkesError(f"the point {value} holds {found} itself; give a number, oo, or other symbols")
            return found, value
        return found, -sp.oo if "-" in str(point) else sp.oo

    def limit(self, symbol: Any, point: Any) -> Formula:
        """The limit as a variable or a parameter tends to a point, from the side where the formula is valid.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> model = hs.Hawkes.exponential("mu", branching="n", beta="beta")
        >>> (hs.count_cumulant(model, 2) / hs.count_cumulant(model, 1)).limit("T", sp.oo).expr
        (1 - n)**(-2)
        """
        with working("taking the limit"):
            return Formula(limit_of(self._source, *self._approach(symbol, point)))

    def series(self, symbol: Any, point: Any = 0, n: Any = None) -> Formula:
        """The terms below (symbol - point)**n, or at infinity below symbol**-n. Without `n`, the leading term.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.count_cumulant(hs.Hawkes.exponential(1, alpha=0.5, beta=1), 2).series("T", 0, 3).expr
        3*T**2/2 + 2*T
        """
        below = None if n is None else exact(n, "n")
        if below is not None and not (below.is_Rational and abs(below) <= MAX_POWER):
            raise HawkesError(f"n={brief(n)} is not allowed; give a power from {-MAX_POWER} to {MAX_POWER}")
        with working("expanding"):
            return Formula(series_of(self._source, *self._approach(symbol, point), below))

    def labelled(self, label: str) -> Formula:
        """The same formula with a left side of your own, such as "F(T)". It is text, and never read as LaTeX."""
        if not isinstance(label, str) or not 0 < len(label.strip()) <= 60 or not label.isprintable():
            raise HawkesError(f'label={brief(label)} is not allowed; give up to 60 characters, such as "F(T)"')
        return Formula(self._source, label.strip())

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

    def latex(
        self, columns: int = 1, standalone: bool = False, *, by_shape: bool = False, digits: int | None = None
    ) -> str:
        """An amsmath display, broken into lines that fit.

        Parameters
        ----------
        columns : {1, 2}
            With 2, lines fit one column of a REVTeX page.
        standalone : bool
            Whether to give a complete document.
        by_shape : bool
            For a tree expansion, give one term for each tree shape, with its number of labellings.
        digits : int, optional
            Write numbers as decimals with this many digits. ``format(f, ".4")`` does the same for text.
        """
        require_choice("columns", columns, tuple(latex.WIDTHS))
        if by_shape:
            statement = self._source.by_shape()
        else:
            statement = self._statement if digits is None else self._written(_digits(digits))
        body = latex.display(statement, self.variables, columns)
        return latex.document(body, columns) if standalone else body

    def plot(self, /, *ranges: Any, ax: Any = None, curves: bool | None = None, **values: Any) -> Any:
        """Draw a curve over one free variable or lag, or a heat map over two, and return the axes.

        A keyword fixes a variable or a parameter at a number, or sweeps it over a (low, high) tuple
        or an array. `ranges` are for the variables left free, which otherwise get a range that suits
        the model. A density has t1 = 0 unless one of its times is fixed.

        With `curves`, the second of two sweeps is drawn as a family of curves. That is the default
        when it is a list of three to eight values.
        """
        given = {find_symbol(name, self.variables + self.parameters): value for name, value in values.items()}
        heading = self._heading()
        sweep = Sweep(heading, self.variables, self.parameters, given, ranges)
        numeric = self.subs({symbol: np.ravel(given[symbol])[0] for symbol in self.parameters})._source
        grids = sweep.grids(numeric.timescale(), numeric.has_closed_form())
        mesh = np.meshgrid(*grids.values(), indexing="ij")
        result = self.subs(sweep.fixed)(**{symbol.name: points for symbol, points in zip(grids, mesh)})
        labels = {latex.for_plots(sweep.quantity(symbol)): points for symbol, points in grids.items()}
        draw = plots.family if sweep.is_family(curves) else plots.graph
        return draw(ax, labels, result, latex.for_plots(heading))

    def __str__(self) -> str:
        try:
            return statement_text(self._statement, self.variables)
        except HawkesError as error:
            return f"{heading_text(self._heading())}, not written out: {error}"

    __repr__ = __str__

    def __format__(self, specification: str) -> str:
        if found := re.fullmatch(r"\.([0-9]+)[gfe]?", specification):
            return statement_text(self._written(_digits(int(found[1]))), self.variables)
        if specification:
            raise HawkesError(f'the format {specification!r} is not known; write ".4" for four digits')
        return str(self)

    def _repr_latex_(self) -> str | None:
        try:
            is_short = len(self._statement.display.terms) + len(self._statement.display.notes) <= 300
        except HawkesError:
            return None
        return latex.notebook(self._statement, self.variables) if is_short else None


def _digits(digits: Any) -> int:
    if require_integer("digits", digits) > 1000:
        raise TooLargeError(f"digits={digits} is past the limit of 1000; give fewer")
    return int(digits)


def source_of(formula: Any) -> Source:
    if not isinstance(formula, Formula):
        raise HawkesError(f"a {type(formula).__name__} is not a Formula; give one, such as count_cumulant(model, 2)")
    return formula._source


def display_of(formula: Formula) -> Display:
    """The closed form as it was derived, in which only irrational parts have names."""
    return in_decimals(formula._display, None)
