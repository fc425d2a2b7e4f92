"""The public `Formula`. Each method reads its arguments and hands the work to another module of this package."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from hawkes_sym.codegen.floating import NumbaFunction, NumpyFunction
from hawkes_sym.codegen.functions import Function
from hawkes_sym.codegen.jax_backend import JaxFunction
from hawkes_sym.codegen.precise import MpmathFunction
from hawkes_sym.display.decimals import readable
from hawkes_sym.display.written import Display
from hawkes_sym.errors import HawkesError, require_choice
from hawkes_sym.formula.arguments import (
    read_derivatives,
    read_digits,
    read_format,
    read_label,
    read_point,
    read_power,
    require_small_exponent,
)
from hawkes_sym.formula.arithmetic import Combination, combined, in_parts
from hawkes_sym.formula.exporting import guarded_source, plain_source
from hawkes_sym.formula.forms import WrittenForms
from hawkes_sym.formula.left_sides import Approached, Labelled, LeftSide, OfSource, Operated, differentiated
from hawkes_sym.formula.limits.results import LimitOrSeries, limit_of, series_of
from hawkes_sym.formula.other_libraries import numpy_result, refuse_sympy
from hawkes_sym.formula.plotting import plot_source
from hawkes_sym.formula.source import Computable, Source, as_computable, as_operand, as_sum_over_shapes
from hawkes_sym.kernels.kernel import Kernel
from hawkes_sym.model.observables import Observable
from hawkes_sym.progress import working
from hawkes_sym.render import latex
from hawkes_sym.scalars.arrays import is_sequence
from hawkes_sym.scalars.exact import exact, substitution
from hawkes_sym.scalars.powers import power
from hawkes_sym.scalars.symbols import find_symbol
from hawkes_sym.scalars.types import Parameter, SymbolOrName

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BACKENDS: dict[str, Callable[[Computable, str], Function]] = {
    "numpy": NumpyFunction,
    "mpmath": MpmathFunction,
    "numba": NumbaFunction,
    "jax": JaxFunction,
}

#: `float` takes an imaginary part below this share of the real part to be rounding error.
_NEGLIGIBLE_IMAGINARY_SHARE = 1e-12


class Formula:
    """A cumulant, moment or spectrum of a model, which can be printed, transformed, evaluated and exported.

    Formulas come from functions such as `count_cumulant`, `cumulant_density` and `tree_expansion`, and from other
    formulas by ``+ - * / **``, `subs`, `diff`, `limit` and `series`. They are immutable, and they pickle.

    Nothing is derived until it is needed. So it is `expr`, `latex` and `code` that raise when there is no closed
    form, and ``print`` then gives the reason. Such a formula can still be called, which evaluates it numerically.

    Parameters
    ----------
    source : object
        What the formula stands for. It is internal: the functions above supply it, and users do not call this
        constructor.
    left : object, optional
        A left side in place of the source's own. It is internal too, and `labelled` sets it.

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

    _op_priority = 100.0  # so that a SymPy expression times a formula is a formula

    def __init__(self, source: Source, left: LeftSide | None = None) -> None:
        self._source = source
        self._forms = WrittenForms(source, left)

    def __reduce__(self) -> tuple[object, ...]:
        return Formula, (self._source, self._forms.left)

    # Symbols and closed forms

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """The times, windows or frequencies, as SymPy symbols in the order in which a call takes them.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.cumulant_density(hs.Hawkes.symbolic(), 3).variables
        (t1, t2, t3)
        """
        return self._source.variables

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """All other symbols, such as the model's, sorted by name. A call takes them after the variables.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.cumulant_density(hs.Hawkes.symbolic(), 3).parameters
        (alpha, beta, mu)
        """
        return self._source.parameters

    @property
    def domain(self) -> sp.Basic:
        """Where `expr` holds, as a SymPy condition.

        That is ``t1 <= t2 <= ...`` for a density or for nested windows, together with whatever a limit or a series
        has assumed. Otherwise it is true. The model's own conditions, such as stability, are not repeated here.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.cumulant_density(hs.Hawkes.symbolic(), 2).domain
        t1 <= t2
        """
        return self._forms.domain()

    @property
    def expr(self) -> sp.Expr:
        """The closed form on `domain`, as a SymPy expression in `variables` and `parameters` only.

        Raises
        ------
        NoClosedFormError
            If there is none, as for most quantities of a power law, or if ``method="grid"`` was asked for.
        TooLargeError
            If it would have more terms than the ``max_terms`` of the quantity.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.integrated_cumulant(hs.Hawkes.exponential("mu", branching="n", beta=1), 2).expr
        mu/(1 - n)**3
        """
        return self._forms.expr

    @property
    def full_expr(self) -> sp.Expr:
        """The closed form everywhere: for every order of the times and, for a density, with its Dirac terms.

        Raises
        ------
        NoClosedFormError
            If there is no closed form.
        TooLargeError
            If all the orders together would have more terms than the ``max_terms`` of the quantity.
        HawkesError
            For a product or a ratio of densities, or the derivative of a density by a time.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.cumulant_density(hs.Hawkes("mu", 0), 2).full_expr
        mu*DiracDelta(-t1 + t2)
        """
        return self._forms.full_expr

    # Substitution and derivatives

    def subs(self, /, *arguments: object, **values: Parameter) -> Formula:
        """Replace parameters or variables by numbers or expressions. Symbols match by name.

        The result is derived afresh, so it is right at resonances and other removable singularities.

        Parameters
        ----------
        *arguments : dict, list of pairs, or one symbol and its value
            As for SymPy: ``subs({alpha: n*beta})``, ``subs([(alpha, 1)])`` or ``subs(alpha, 1)``. A name may stand
            for a symbol. All replacements are made at once.
        **values : number, str or SymPy expression
            Values by name, as in ``subs(alpha=0.5, beta="2*b")``. A float means the decimal that was typed.

        Returns
        -------
        Formula
            The formula with those values. It keeps its label.

        Raises
        ------
        HawkesError
            If a name is unknown or given twice, if a value is not valid, or for a tree expansion.
        UnstableModelError
            If the quantity is stationary and the values make the model unstable.

        Warns
        -----
        InhibitionWarning
            If the values make a kernel negative somewhere.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> mean = hs.count_cumulant(hs.Hawkes.symbolic(), 1, start="empty")
        >>> print(mean.subs(alpha="beta"))
        cum_1[N(T)] = mu*T*(beta*T/2 + 1)
        with no events before time 0
        """
        exact_values = substitution(arguments, values, self._source.symbols)
        source = as_computable(self._source).subs(exact_values)
        left = self._forms.left
        return Formula(source, None if left is None else left.subs(exact_values))

    def diff(self, *symbols: SymbolOrName | int) -> Formula:
        """Differentiate by parameters or variables, each in turn.

        Parameters
        ----------
        *symbols : str, SymPy symbol or int
            The symbols, as in ``diff("alpha", "beta")``. A whole number repeats the one before it, as in
            ``diff("T", 2)``. There may be up to 12 derivatives in all.

        Returns
        -------
        Formula
            The derivative, which keeps a label. Where there is no closed form, its calls differentiate numerically.

        Raises
        ------
        HawkesError
            If a name is unknown, if there are no symbols or too many, or for a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> rate = hs.integrated_cumulant(hs.Hawkes.exponential("mu", branching="n", beta=1), 1)
        >>> rate.diff("n").expr
        mu/(1 - n)**2
        """
        source = self._source
        steps = read_derivatives(symbols, source.symbols)
        for symbol in steps:
            source = as_computable(source).diff(symbol)
        if self._forms.left is None and not isinstance(source, Combination):
            return Formula(source)
        return Formula(source, differentiated(_left_side(self), steps))

    # Arithmetic

    def __add__(self, other: Formula | Parameter) -> Formula:
        """Add a formula or a value: ``f + other``.

        Parameters
        ----------
        other : Formula, number, str or SymPy expression
            The term to add. Symbols match by name.

        Returns
        -------
        Formula
            The sum, with the symbols of both sides.

        Raises
        ------
        HawkesError
            If ``other`` is not a finite real value, or for a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> mean = hs.count_cumulant(hs.Hawkes("mu", 0), 1)
        >>> (mean + mean).expr
        2*T*mu
        """
        return _arithmetic(operator.add, self, other)

    def __radd__(self, other: Parameter) -> Formula:
        """Add the formula to a value: ``other + f``.

        Parameters
        ----------
        other : number, str or SymPy expression
            The term on the left. Symbols match by name.

        Returns
        -------
        Formula
            The sum, with the symbols of both sides.

        Raises
        ------
        HawkesError
            If ``other`` is not a finite real value, or for a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> mean = hs.count_cumulant(hs.Hawkes("mu", 0), 1)
        >>> (1 + mean).expr
        T*mu + 1
        """
        return _arithmetic(operator.add, other, self)

    def __sub__(self, other: Formula | Parameter) -> Formula:
        """Subtract a formula or a value: ``f - other``. Calls keep their digits where the two cancel.

        Parameters
        ----------
        other : Formula, number, str or SymPy expression
            The term to subtract. Symbols match by name.

        Returns
        -------
        Formula
            The difference, with the symbols of both sides.

        Raises
        ------
        HawkesError
            If ``other`` is not a finite real value, or for a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> mean = hs.count_cumulant(hs.Hawkes("mu", 0), 1)
        >>> (mean - 1).expr
        T*mu - 1
        """
        return _arithmetic(operator.sub, self, other)

    def __rsub__(self, other: Parameter) -> Formula:
        """Subtract the formula from a value: ``other - f``.

        Parameters
        ----------
        other : number, str or SymPy expression
            The term on the left. Symbols match by name.

        Returns
        -------
        Formula
            The difference, with the symbols of both sides.

        Raises
        ------
        HawkesError
            If ``other`` is not a finite real value, or for a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> mean = hs.count_cumulant(hs.Hawkes("mu", 0), 1)
        >>> (1 - mean).expr
        -T*mu + 1
        """
        return _arithmetic(operator.sub, other, self)

    def __mul__(self, other: Formula | Parameter) -> Formula:
        """Multiply by a formula or a value: ``f * other``.

        Parameters
        ----------
        other : Formula, number, str or SymPy expression
            The factor. Symbols match by name.

        Returns
        -------
        Formula
            The product, with the symbols of both sides.

        Raises
        ------
        HawkesError
            If ``other`` is not a finite real value, or for a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> mean = hs.count_cumulant(hs.Hawkes("mu", 0), 1)
        >>> (mean * "c").expr
        T*c*mu
        """
        return _arithmetic(operator.mul, self, other)

    def __rmul__(self, other: Parameter) -> Formula:
        """Multiply a value by the formula: ``other * f``.

        Parameters
        ----------
        other : number, str or SymPy expression
            The factor on the left. Symbols match by name.

        Returns
        -------
        Formula
            The product, with the symbols of both sides.

        Raises
        ------
        HawkesError
            If ``other`` is not a finite real value, or for a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> mean = hs.count_cumulant(hs.Hawkes("mu", 0), 1)
        >>> (2 * mean).expr
        2*T*mu
        """
        return _arithmetic(operator.mul, other, self)

    def __truediv__(self, other: Formula | Parameter) -> Formula:
        """Divide by a formula or a value: ``f / other``.

        Parameters
        ----------
        other : Formula, number, str or SymPy expression
            The divisor. Symbols match by name.

        Returns
        -------
        Formula
            The ratio, with the symbols of both sides.

        Raises
        ------
        HawkesError
            If ``other`` is not a finite real value, if the divisor is 0, or for a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> mean = hs.count_cumulant(hs.Hawkes("mu", 0), 1)
        >>> (mean / "T").expr
        mu
        """
        return _arithmetic(operator.truediv, self, other)

    def __rtruediv__(self, other: Parameter) -> Formula:
        """Divide a value by the formula: ``other / f``.

        Parameters
        ----------
        other : number, str or SymPy expression
            The dividend. Symbols match by name.

        Returns
        -------
        Formula
            The ratio, with the symbols of both sides.

        Raises
        ------
        HawkesError
            If ``other`` is not a finite real value, if the divisor is 0, or for a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> mean = hs.count_cumulant(hs.Hawkes("mu", 0), 1)
        >>> (1 / mean).expr
        1/(T*mu)
        """
        return _arithmetic(operator.truediv, other, self)

    def __pow__(self, exponent: Formula | Parameter) -> Formula:
        """Raise to a power: ``f ** exponent``.

        Parameters
        ----------
        exponent : Formula, number, str or SymPy expression
            The power. A number may be at most 100 in size.

        Returns
        -------
        Formula
            The power, with the symbols of both sides.

        Raises
        ------
        TooLargeError
            If the exponent is past that limit.
        HawkesError
            If the exponent is not a finite real value, or for a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> variance = hs.count_cumulant(hs.Hawkes(4, 0), 2)
        >>> (variance**0.5)(9)
        6.0
        """
        if not isinstance(exponent, Formula):
            require_small_exponent(exponent)
        return _arithmetic(power, self, exponent)

    def __neg__(self) -> Formula:
        """Change the sign: ``-f``.

        Returns
        -------
        Formula
            The formula times -1.

        Raises
        ------
        HawkesError
            For a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> (-hs.count_cumulant(hs.Hawkes("mu", 0), 1)).expr
        -T*mu
        """
        return _arithmetic(operator.neg, self)

    def __pos__(self) -> Formula:
        """Leave the sign as it is: ``+f``.

        Returns
        -------
        Formula
            The formula itself.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> mean = hs.count_cumulant(hs.Hawkes("mu", 0), 1)
        >>> +mean is mean
        True
        """
        return self

    def __abs__(self) -> Formula:
        """Take the absolute value, or of a complex formula the modulus: ``abs(f)``.

        Returns
        -------
        Formula
            The absolute value, which is real.

        Raises
        ------
        HawkesError
            For a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> model = hs.Hawkes.exponential([1, 0], alpha=[[0, 0], [1, 0]], beta=1)
        >>> cross = hs.polyspectrum(model, types=(0, 1))
        >>> (abs(cross) ** 2).expr
        1/(omega1**2 + 1)
        """
        return _in_parts(sp.Abs, self)

    # Functions

    def log(self) -> Formula:
        """Take the natural logarithm. ``numpy.log(f)`` does the same.

        Returns
        -------
        Formula
            The logarithm. That of a complex formula is on the principal branch.

        Raises
        ------
        HawkesError
            If the formula is 0, or for a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> mean = hs.count_cumulant(hs.Hawkes("mu", 0), 1)
        >>> mean.log().diff("T").expr
        1/T
        """
        return _arithmetic(sp.log, self)

    def exp(self) -> Formula:
        """Take the exponential. ``numpy.exp(f)`` does the same.

        Returns
        -------
        Formula
            The exponential.

        Raises
        ------
        HawkesError
            For a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> mean = hs.count_cumulant(hs.Hawkes("mu", 0), 1)
        >>> (-mean).exp().expr
        exp(-T*mu)
        """
        return _arithmetic(sp.exp, self)

    @property
    def real(self) -> Formula:
        """The real part, as a formula. That of a cross-spectrum is the co-spectrum.

        Raises
        ------
        HawkesError
            For a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> model = hs.Hawkes.exponential([1, 0], alpha=[[0, 0], [1, 0]], beta=1)
        >>> cross = hs.polyspectrum(model, types=(0, 1))
        >>> cross.real.expr
        1/(omega1**2 + 1)
        """
        return _in_parts(sp.re, self)

    @property
    def imag(self) -> Formula:
        """The imaginary part, as a formula. It is 0 for a real one.

        Raises
        ------
        HawkesError
            For a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> model = hs.Hawkes.exponential([1, 0], alpha=[[0, 0], [1, 0]], beta=1)
        >>> cross = hs.polyspectrum(model, types=(0, 1))
        >>> cross.imag.expr
        omega1/(omega1**2 + 1)
        """
        return _in_parts(sp.im, self)

    def conjugate(self) -> Formula:
        """Take the complex conjugate.

        Returns
        -------
        Formula
            The conjugate, which equals the formula if that is real.

        Raises
        ------
        HawkesError
            For a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> model = hs.Hawkes.exponential([1, 0], alpha=[[0, 0], [1, 0]], beta=1)
        >>> cross = hs.polyspectrum(model, types=(0, 1))
        >>> cross.conjugate()(1)
        (0.5-0.5j)
        """
        return _in_parts(sp.conjugate, self)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *operands: Formula | Parameter, **options: object
    ) -> Formula:
        """Let NumPy's ``sqrt``, ``log``, ``exp``, ``abs``, ``conjugate`` and arithmetic take formulas.

        Parameters
        ----------
        ufunc : numpy.ufunc
            The function, which NumPy supplies with the other arguments.
        method : str
            How it was called. Only a plain call is supported.
        *operands : Formula or number
            Its arguments.
        **options : object
            None are supported.

        Returns
        -------
        Formula
            The result.

        Raises
        ------
        TypeError
            For any other function, or with an array.

        Examples
        --------
        >>> import numpy as np
        >>> import hawkes_sym as hs
        >>> np.sqrt(hs.count_cumulant(hs.Hawkes(4, 0), 2))(9)
        6.0
        """
        return numpy_result(ufunc, method, operands, options)

    @property
    def __sympy__(self) -> None:
        """The first thing that SymPy asks of an object to be converted. A formula without symbols goes by `float`."""
        if self._source.symbols:
            refuse_sympy()

    # Limits and series

    def limit(self, symbol: SymbolOrName, point: Parameter) -> Formula:
        """Take the limit as a variable or a parameter tends to a point.

        The point is approached from the side on which the formula is valid, and from above if both sides are.

        Parameters
        ----------
        symbol : str or SymPy symbol
            The variable or the parameter that moves.
        point : number, str or SymPy expression
            Where it tends: a number, an expression in the other symbols, or infinity as ``sympy.oo``,
            ``math.inf`` or ``"oo"``, with either sign.

        Returns
        -------
        Formula
            The limit, in the remaining symbols. A sign that it rests on and that cannot be proved becomes part of its
            `domain`, and calls refuse values that break it.

        Raises
        ------
        HawkesError
            If the limit is infinite or does not exist, if it depends on a sign that is not known, if the formula is
            not valid near the point, or for a tree expansion.
        NoClosedFormError
            If the limit needs a closed form and there is none.
        TooLargeError
            If the closed form or the coefficients of its series are too long.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> model = hs.Hawkes.exponential("mu", branching="n", beta="beta")
        >>> fano = hs.count_cumulant(model, 2) / hs.count_cumulant(model, 1)
        >>> fano.limit("T", "oo").expr
        (1 - n)**(-2)
        """
        with working("taking the limit"):
            moving = find_symbol(symbol, self._source.symbols)
            target = read_point(point, moving, self._source.symbols)
            return _approached(self, limit_of(as_operand(self._source), moving, target))

    def series(self, symbol: SymbolOrName, point: Parameter = 0, n: Parameter | None = None) -> Formula:
        """Expand in powers of the distance from a point, or at infinity in powers of ``1/symbol``.

        Powers may be negative or fractional. The point is approached from the same side as in `limit`.

        Parameters
        ----------
        symbol : str or SymPy symbol
            The variable or the parameter to expand in.
        point : number, str or SymPy expression, default 0
            Where to expand: a number, an expression in the other symbols, or infinity as ``sympy.oo``,
            ``math.inf`` or ``"oo"``, with either sign.
        n : int or rational number, optional
            Keep the terms below ``(symbol - point)**n``, or at infinity those larger than ``symbol**-n``. It may be
            from -20 to 20. By default only the leading term is kept.

        Returns
        -------
        Formula
            The sum of those terms. The order of the remainder is printed, and is no part of the value. The `domain`
            holds any sign that had to be assumed.

        Raises
        ------
        HawkesError
            If a term is not a power, as for a logarithm or a growing exponential; if the terms depend on a sign that
            is not known; if the formula is not valid near the point; if ``n`` is out of range; or for a tree expansion.
        NoClosedFormError
            If the terms need a closed form and there is none. Without one, only the first term can be known.
        TooLargeError
            If the closed form or the coefficients of the series are too long.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.count_cumulant(hs.Hawkes.exponential(1, alpha=0.5, beta=1), 2).series("T", 0, 3).expr
        3*T**2/2 + 2*T
        """
        below = read_power(n)
        with working("expanding"):
            moving = find_symbol(symbol, self._source.symbols)
            target = read_point(point, moving, self._source.symbols)
            return _approached(self, series_of(as_operand(self._source), moving, target, below))

    # Values

    @cached_property
    def _function(self) -> Callable[..., Any]:
        return self.lambdify()

    # The result is typed Any, as in NumPy, since it is a float, a complex number or an array as the arguments decide.
    def __call__(self, /, *variables: ArrayLike, **parameters: ArrayLike) -> Any:
        """Evaluate the formula: ``f(2.5, mu=1)``. All arguments broadcast against each other.

        A closed form is evaluated to a relative error of 1e-10, even where its terms cancel. If there is none, or
        while deriving it would take longer, a numeric route gives the value to the ``tolerance`` of the quantity.

        Parameters
        ----------
        *variables : number or array_like
            Values for `variables` and then, if there are more, for `parameters`. The times of a density or of nested
            windows need not be in increasing order.
        **parameters : number or array_like
            Values by name, for parameters or variables. A parameter that the value does not depend on may be left
            out, if the closed form shows that quickly.

        Returns
        -------
        float, complex or numpy.ndarray
            A number if every argument is one, and otherwise an array. Only a polyspectrum gives complex values.

        Raises
        ------
        HawkesError
            If a value is missing, unknown or not valid, or for a tree expansion.
        UnstableModelError
            If the quantity is stationary and the values make the model unstable.
        TooLargeError
            If the quantity is past the limits of both the closed form and the numeric routes.

        Warns
        -----
        AccuracyWarning
            If a numeric route does not reach its tolerance.
        InhibitionWarning
            If the values make a kernel negative somewhere.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> variance = hs.count_cumulant(hs.Hawkes.symbolic(), 2)
        >>> round(variance(5, alpha=0.5, beta=1, mu=1), 3)
        28.985
        >>> variance([1, 5], alpha=0.5, beta=1, mu=1).round(3).tolist()
        [3.278, 28.985]
        """
        return self._function(*variables, **parameters)

    def __complex__(self) -> complex:
        """Evaluate a formula that needs no arguments, as a complex number: ``complex(f)``.

        Returns
        -------
        complex
            The value.

        Raises
        ------
        HawkesError
            If a symbol still needs a value, or for a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> complex(hs.polyspectrum(hs.Hawkes(2, 0), 3).subs(omega1=1, omega2=2))
        (2+0j)
        """
        return complex(self())

    def __float__(self) -> float:
        """Evaluate a formula that needs no arguments, as a real number: ``float(f)``.

        Returns
        -------
        float
            The value.

        Raises
        ------
        HawkesError
            If a symbol still needs a value, if the value is complex, or for a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> float(hs.integrated_cumulant(hs.Hawkes.exponential(1, alpha=0.5, beta=1), 2))
        8.0
        """
        value = complex(self)
        if abs(value.imag) > _NEGLIGIBLE_IMAGINARY_SHARE * abs(value.real):
            raise HawkesError(f"the value {value} is complex; use complex(f)")
        return value.real

    def lambdify(self, backend: str = "numpy", *, on_invalid: str = "raise") -> Function:
        """Make a function of the variables and then the parameters, which broadcasts and pickles.

        Parameters
        ----------
        backend : {"numpy", "mpmath", "numba", "jax"}, default "numpy"
            NumPy and Numba give a relative error of 1e-10, JAX gives 1e-8, and mpmath gives its working precision at
            the time of the call. Numba compiles the loop over points. With JAX, ``jit``, ``vmap`` and ``grad`` work.
            Only NumPy and Numba can evaluate a formula that has no closed form.
        on_invalid : {"raise", "nan"}, default "raise"
            Whether unstable or otherwise invalid arguments raise an error or give NaN. With JAX they always give NaN.

        Returns
        -------
        callable
            The function. It takes its arguments by position or by name, and ``help`` on it says what it computes.

        Raises
        ------
        HawkesError
            If an option is not known, or for a tree expansion.
        ImportError
            If Numba or JAX is asked for and is not installed.
        NoClosedFormError
            If JAX is asked for and there is no closed form. With mpmath, the call raises it.
        TooLargeError
            Likewise, if the closed form would have more terms than the ``max_terms`` of the quantity.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> variance = hs.count_cumulant(hs.Hawkes.symbolic(), 2).lambdify(on_invalid="nan")
        >>> variance
        <function count_cumulant(T, alpha, beta, mu)>
        >>> variance(5, [0.5, 1.5], 1, 1).round(3).tolist()
        [28.985, nan]
        """
        require_choice("backend", backend, tuple(_BACKENDS))
        require_choice("on_invalid", on_invalid, ("raise", "nan"))
        return _BACKENDS[backend](as_computable(self._source), on_invalid)

    def code(self, language: str, name: str | None = None, *, plain: bool = False) -> str:
        """Write one self-contained source file with a function that computes the formula.

        The function takes the variables and then the parameters. It gives a relative error of 1e-8, or else NaN, as it
        does for invalid arguments. The header states the formula, if that fits in 20 lines.

        Parameters
        ----------
        language : {"python", "c", "r"}
            The language. The Python file needs NumPy only.
        name : str, optional
            The name of the function. By default it is that of the quantity, such as ``count_cumulant``.
        plain : bool, default False
            Whether to give just the printed formula, with its named parts. That code is short, but checks nothing: it
            holds only on `domain` and for a valid model, and a comment says where it loses digits.

        Returns
        -------
        str
            The text of the file.

        Raises
        ------
        HawkesError
            If the language is not known or the name is not valid, if the formula holds a function that cannot be
            exported, or for a tree expansion.
        NoClosedFormError
            If there is no closed form.
        TooLargeError
            If the closed form would have more terms than the ``max_terms`` of the quantity.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> text = hs.count_cumulant(hs.Hawkes("mu", 0), 1).code("python", "mean_count")
        >>> namespace = {}
        >>> exec(text, namespace)
        >>> float(namespace["mean_count"](3, mu=2))
        6.0
        """
        with working("deriving"):
            write = plain_source if plain else guarded_source
        return write(self._forms, language, name)

    # Text, LaTeX and pictures

    def labelled(self, label: str) -> Formula:
        """Give the formula a left side of your own.

        Parameters
        ----------
        label : str
            Up to 60 printable characters, such as ``"F(T)"``. It is text, and is never read as LaTeX.

        Returns
        -------
        Formula
            The same formula, which prints, plots and exports under that label. So do the formulas made from it.

        Raises
        ------
        HawkesError
            If the label is empty, too long, or not printable text.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> print(hs.integrated_cumulant(hs.Hawkes.exponential("mu", branching="n", beta=1), 1).labelled("rate"))
        rate = mu/(1 - n)
        """
        unchanged = tuple((symbol, symbol) for symbol in self._source.symbols)
        return Formula(self._source, Labelled(read_label(label), unchanged))

    def latex(
        self, columns: int = 1, standalone: bool = False, *, by_shape: bool = False, digits: int | None = None
    ) -> str:
        r"""Write the formula as an amsmath display, broken into lines that fit the page.

        Parameters
        ----------
        columns : {1, 2}, default 1
            With 1, lines fit the ``article`` class. With 2, they fit one column of a REVTeX page.
        standalone : bool, default False
            Whether to give a complete document.
        by_shape : bool, default False
            For a tree expansion, give one term for each tree shape, with its number of labellings.
        digits : int, optional
            Write numbers as decimals with this many digits, up to 1000. ``format(f, ".4")`` does the same for text.
            By default they are exact, but a model in decimals gets six digits if its exact numbers are long.

        Returns
        -------
        str
            The LaTeX source.

        Raises
        ------
        NoClosedFormError
            If there is no closed form.
        TooLargeError
            If it would have more terms than the ``max_terms`` of the quantity, or if there are too many digits.
        HawkesError
            If an option is not valid, or if ``by_shape`` is given for anything but a tree expansion.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> print(hs.integrated_cumulant(hs.Hawkes.exponential("mu", branching="n", beta=1), 1).latex())
        \begin{align*}
        K_{1} &= \frac{\mu}{1 - n}
        \end{align*}
        """
        require_choice("columns", columns, tuple(latex.WIDTHS))
        if by_shape:
            statement = as_sum_over_shapes(self._source).by_shape()
        else:
            statement = self._forms.statement(read_digits(digits))
        body = latex.display(statement, self.variables, columns)
        if standalone:
            return latex.document(body, columns)
        return body

    def plot(
        self, /, *ranges: ArrayLike, ax: Axes | None = None, curves: bool | None = None, **values: ArrayLike
    ) -> Axes:
        """Draw a curve over one symbol, or a heat map or a family of curves over two.

        Every parameter needs a value or a sweep. A density has ``t1 = 0`` unless one of its times is fixed, so it is
        drawn over lags.

        Parameters
        ----------
        *ranges : (low, high) or array_like
            Sweeps for the variables that ``values`` leaves free, in their order. By default each gets a range that
            suits the model.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        curves : bool, optional
            Whether the second of two sweeps is drawn as a family of curves and not as a heat map. By default it is
            when it is a list of three to eight values.
        **values : number, (low, high) or array_like
            For a variable or a parameter, by name: a number fixes it, and a pair or an array sweeps it.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        HawkesError
            If a parameter has no value, if a value is not valid, if there are not one or two sweeps, or for a tree
            expansion.
        ImportError
            If Matplotlib is not installed.

        Warns
        -----
        AccuracyWarning
            If a numeric route does not reach its tolerance.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> from matplotlib.figure import Figure
        >>> variance = hs.count_cumulant(hs.Hawkes.exponential(1, branching="n", beta=1), 2)
        >>> ax = variance.plot(T=(0, 10), n=[0.2, 0.4, 0.6], ax=Figure().subplots())
        >>> len(ax.lines)
        3
        """
        return plot_source(self._source, self._forms.heading(), ranges, values, ax, curves)

    def __str__(self) -> str:
        """Write the formula as text, in the most readable of several equal forms: ``str(f)`` or ``print(f)``.

        Returns
        -------
        str
            The equation, its domain and its named parts. If there is no closed form, the left side and the reason.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> print(hs.count_cumulant(hs.Hawkes.exponential(1, alpha=0.5, beta=1), 2))
        cum_2[N(T)] = 8*T - 12 + 12*exp(-T/2)
        """
        return self._forms.text_or_reason()

    __repr__ = __str__

    def __format__(self, specification: str) -> str:
        """Write the formula as text with decimals: ``format(f, ".4")`` or ``f"{f:.4}"``.

        Parameters
        ----------
        specification : str
            A point and the number of significant digits, up to 1000. A final ``g``, ``f`` or ``e`` is accepted and
            changes nothing. The empty format gives ``str(f)``.

        Returns
        -------
        str
            The text.

        Raises
        ------
        HawkesError
            If the format is not of that kind.
        NoClosedFormError
            If digits are asked for and there is no closed form.
        TooLargeError
            If there are too many digits, or the closed form is too long.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> format(hs.integrated_cumulant(hs.Hawkes.exponential(1, branching=0.3, beta=1), 1), ".4")
        'K_1 = 1.429'
        """
        digits = read_format(specification)
        if digits is None:
            return str(self)
        return self._forms.text(digits)

    def _repr_latex_(self) -> str | None:
        return self._forms.notebook_latex()


def _forms_of(formula: Formula) -> WrittenForms:
    return formula._forms  # noqa: SLF001


def source_of(formula: object) -> Source:
    """What stands behind a formula that a user has passed."""
    if not isinstance(formula, Formula):
        raise HawkesError(f"a {type(formula).__name__} is not a Formula; give one, such as count_cumulant(model, 2)")
    return _forms_of(formula).source


def display_of(formula: Formula) -> Display:
    """The closed form as it was derived, in which only irrational parts have names."""
    return readable(_forms_of(formula).display)


def _arithmetic(operation: Callable[..., sp.Expr], *operands: Formula | Parameter) -> Formula:
    """The result of an operator. For an operand of another kind it is NotImplemented, so that Python asks that one."""
    if any(is_sequence(operand) or isinstance(operand, Kernel | Observable) for operand in operands):
        return NotImplemented
    values = [_read_operand(operand) for operand in operands]
    source = combined(operation, values)
    if all(_forms_of(operand).left is None for operand in operands if isinstance(operand, Formula)):
        return Formula(source)
    lefts = [_left_side(operand) if isinstance(operand, Formula) else value for operand, value in zip(operands, values)]
    return Formula(source, Operated.of(operation, lefts))


def _in_parts(function: Callable[..., sp.Expr], formula: Formula) -> Formula:
    """One of the functions that need the real and the imaginary part."""
    return Formula(in_parts(function, source_of(formula)), Operated.of(function, [_left_side(formula)]))


def _left_side(formula: Formula) -> LeftSide:
    return _forms_of(formula).left or OfSource(as_computable(source_of(formula)))


def _approached(formula: Formula, result: LimitOrSeries) -> Formula:
    """A limit or a series of a formula, under the left side that the formula was given."""
    left = _forms_of(formula).left
    return Formula(result, None if left is None else Approached(left, result.question, result.point))


def _read_operand(operand: Formula | Parameter) -> Source | sp.Expr:
    if isinstance(operand, Formula):
        return source_of(operand)
    return exact(operand, "a formula's operand")
