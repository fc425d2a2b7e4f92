"""A model's marks: their laws, averages over them, and how the kernels depend on them.

Each event draws every mark afresh, and the marks are independent of each other. They may stand only in the amplitudes
of the kernels. So the kernel matrix is a sum of *components*, each a function of the marks times kernels without
marks, and all that a cumulant needs of the laws is the means of products of those functions.
"""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.laws.law import Law
from hawkes_sym.laws.listed import Unspecified
from hawkes_sym.laws.numeric_mean import NumericMean
from hawkes_sym.laws.reading import read_law
from hawkes_sym.model.couplings import Coupling, PairCoupling, Pairs
from hawkes_sym.scalars.conditions import Condition
from hawkes_sym.scalars.expanding import multiplied_out
from hawkes_sym.scalars.in_numpy import vectorised
from hawkes_sym.scalars.messages import with_short_numbers
from hawkes_sym.scalars.parsing import plain_name
from hawkes_sym.scalars.powers import exponential, power, substitute
from hawkes_sym.scalars.steps import with_closed_steps

#: A function of n marks is searched for a negative value on a grid with about this many values, over n^2, of each.
_GRID_VALUES = 800


class Mark(sp.Symbol):
    """The symbol of a mark. It is real, and it is not a parameter."""

    def __new__(cls, name: str, **assumptions: bool) -> Mark:
        return super().__new__(cls, name, real=True)


def parameters_of(expr: sp.Expr) -> set[sp.Symbol]:
    """The symbols that are not marks."""
    return {symbol for symbol in expr.free_symbols if not isinstance(symbol, Mark)}


def as_marks(symbols: Iterable[sp.Symbol], names: Iterable[str]) -> dict[sp.Symbol, sp.Expr]:
    """The replacements that turn the symbols with one of these names into marks."""
    marks = {plain_name(name): Mark(name) for name in names}
    return {symbol: marks[name] for symbol in symbols if (name := plain_name(symbol.name)) in marks}


def split_off_marks(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Two factors: one without marks, and one that is 1 or holds marks."""
    if not (marks := expr.atoms(Mark)):
        return expr, sp.S.One
    constant, function = sp.factor_terms(expr).as_independent(*marks, as_Add=False)
    return constant, with_closed_steps(function)


class Mean(NamedTuple):
    """An average over marks."""

    value: sp.Expr
    #: Expressions that must be positive for the mean to exist.
    requires: tuple[sp.Expr, ...]


_Laws: TypeAlias = tuple[tuple[Mark, Law], ...]


@lru_cache(maxsize=4096)
def _mean_of_factor(function: sp.Expr, laws: _Laws) -> Mean:
    """The mean of a function of just these marks: in closed form if a single law knows it, and else by quadrature."""
    closed = None
    if len(laws) == 1:
        ((mark, law),) = laws
        closed = law.closed_mean(function, mark)
    value, requires = closed or (NumericMean(function, laws).expr(), [])
    if value.has(sp.nan, sp.zoo, sp.oo):
        return Mean(value, (*requires, sp.S.Zero))  # that 0 be positive is a condition that always fails
    return Mean(value, tuple(requires))


def mean_of_law(law: Law) -> Mean:
    value = Mark("S")
    return _mean_of_factor(value, ((value, law),))


@dataclass(frozen=True)
class Marks:
    """The marks of one model. It is false if there are none."""

    laws: _Laws = ()
    #: If kernels hold marks: functions of the marks, and the kernels that each multiplies.
    components: tuple[tuple[sp.Expr, PairCoupling], ...] = ()

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Marks, (self.laws, self.components)

    def __bool__(self) -> bool:
        return bool(self.laws)

    @cached_property
    def symbols(self) -> set[sp.Symbol]:
        """The parameters of the laws and of the components."""
        symbols = {symbol for _, law in self.laws for symbol in law.symbols}
        for function, kernels in self.components:
            symbols |= parameters_of(function) | kernels.symbols
        return symbols

    def moment_parameters(self, names: Iterable[object]) -> list[sp.Symbol]:
        """The moments of unspecified laws that are among these names, whether or not anything uses them yet."""
        laws = [law for _, law in self.laws if isinstance(law, Unspecified)]
        return [sp.Symbol(str(name), positive=True) for name in names if any(law.order_of(name) for law in laws)]

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Marks:
        return Marks(
            tuple((mark, law.subs(values)) for mark, law in self.laws),
            tuple((substitute(f, values), kernels.subs(values)) for f, kernels in self.components),
        )

    def renaming(self, symbols: set[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
        """The replacements that turn symbols with the name of a mark into that mark."""
        return as_marks(symbols, [mark.name for mark, _ in self.laws])

    @cached_property
    def _means(self) -> dict[sp.Expr, Mean]:
        return {}

    def mean(self, function: sp.Expr) -> Mean:
        """The average of an expression over the marks in it."""
        if not function.has(Mark):
            return Mean(function, ())
        if function not in self._means:
            self._means[function] = self._mean_by_products(with_closed_steps(function))
        return self._means[function]

    def _mean_by_products(self, function: sp.Expr) -> Mean:
        """A mean is linear, and that of a product of functions of different marks is the product of their means."""
        marks = function.atoms(Mark)
        products = [term.as_independent(*marks, as_Add=False) for term in _as_products(function)]
        if self._is_best_taken_whole(function, [varying for _, varying in products]):
            products = [function.as_independent(*marks, as_Add=False)]
        terms, requires = [], []
        for constant, varying in products:
            means = [_mean_of_factor(factor, laws) for factor, laws in self._independent_factors(varying)]
            terms.append(constant * sp.Mul(*(mean.value for mean in means)))
            requires += [value for mean in means for value in mean.requires]
        return Mean(sp.Add(*terms), tuple(dict.fromkeys(requires)))

    def _laws_in(self, function: sp.Expr) -> _Laws:
        return tuple((mark, law) for mark, law in self.laws if function.has(mark))

    def _is_best_taken_whole(self, function: sp.Expr, products: list[sp.Expr]) -> bool:
        """Whether to average a function in one quadrature, and not as the sum of these products.

        That is better if a product has no closed mean, since the products might cancel or each lack a mean. It is
        done only for one mark and no parameters, which would otherwise be hidden inside the quadrature.
        """
        laws = self._laws_in(function)
        if len(laws) > 1 or len(products) < 2:
            return False
        ((mark, law),) = laws
        _, varying = function.as_independent(mark, as_Add=False)
        if parameters_of(varying):
            return False
        return any(law.closed_mean(product, mark) is None for product in products if product.has(mark))

    def _independent_factors(self, product: sp.Expr) -> list[tuple[sp.Expr, _Laws]]:
        """A product as factors that share no mark, each with the laws of its own marks."""
        if not product.has(Mark):
            return []
        groups: dict[frozenset[Mark], sp.Expr] = {}
        for factor in sp.Mul.make_args(product):
            marks = frozenset(factor.atoms(Mark))
            for overlapping in [other for other in groups if other & marks]:
                marks |= overlapping
                factor *= groups.pop(overlapping)
            groups[marks] = factor
        return [(factor, tuple(law for law in self.laws if law[0] in marks)) for marks, factor in groups.items()]

    def existence(self, function: sp.Expr, order: int) -> list[Condition]:
        """The conditions under which a function that is needed at some order has a mean."""
        laws = ", ".join(f"{mark} ~ {law}" for mark, law in self._laws_in(function))
        remedy = "give a lower order, or a law" if order > 1 else "give a law"
        message = (
            f"the cumulant of order {order} does not exist: it needs the mean of {with_short_numbers(function)}, "
            f"which is not finite, or not real, for {laws}; {remedy} with a lighter tail, such as a truncated one, "
            "on values where that function is defined"
        )
        return [Condition(value, True, message) for value in self.mean(function).requires]

    def conditions(self) -> list[Condition]:
        """What the laws' arguments must satisfy, and what the mean kernel needs."""
        own = [condition for _, law in self.laws for condition in law.conditions()]
        return own + [condition for f, _ in self.components for condition in self.existence(f, 1)]

    def mean_kernels(self) -> PairCoupling:
        """The kernels averaged over the marks. Raises if such a mean does not exist."""
        for condition in self.conditions():
            condition.check()
        pairs: Pairs = defaultdict(tuple)
        for function, kernels in self.components:
            for pair, parts in kernels.pairs.items():
                pairs[pair] += tuple(part.scaled(self.mean(function).value) for part in parts)
        return PairCoupling(self.components[0][1].dim, dict(pairs))

    @cached_property
    def negative_pair(self) -> tuple[int, int] | None:
        """A kernel that some value of the marks makes negative."""
        for function, kernels in self.components:
            if _takes_negative_values(function, self._laws_in(function)):
                return next(iter(kernels.pairs))
        return None


def _takes_negative_values(function: sp.Expr, laws: _Laws) -> bool:
    """Whether a function is found to be negative for some values of its marks."""
    never_negative = {mark: sp.Dummy(nonnegative=True) for mark, law in laws if not law.may_be_negative}
    if not laws or substitute(function, never_negative).is_nonnegative:
        return False
    if parameters_of(function) or any(law.symbols for _, law in laws):
        return any(function == mark and law.may_be_negative for mark, law in laws)
    axes = []
    for _, law in laws:
        values = np.sort(law.spread())
        step = 1 + len(values) * len(laws) ** 2 // _GRID_VALUES
        axes.append(np.append(values[::step], values[-1:]))
    on_grid = vectorised(function, tuple(mark for mark, _ in laws))
    return bool((on_grid(*np.meshgrid(*axes, sparse=True)) < 0).any())


def _as_products(function: sp.Expr) -> tuple[sp.Expr, ...]:
    """The terms of a function. Within each, a sum in an exponent is split between the marks that it holds."""
    marks = function.atoms(Mark)
    exponentials = (x for x in function.atoms(sp.exp, sp.Pow) if x.exp.has(Mark) and not x.base.has(Mark))
    split = {raised: _split_exponent(raised) for raised in exponentials}
    terms = multiplied_out(substitute(function, split), marks)
    return (function,) if terms is None else sp.Add.make_args(terms)


def _split_exponent(raised: sp.Expr) -> sp.Expr:
    """exp(a*(Y - 3) + Z^2) as exp(-3a) exp(aY) exp(Z^2). A square such as (Y - 40)^2 would overflow if split."""
    base, exponent = raised.as_base_exp()
    terms: list[sp.Expr] = []
    for term in sp.Add.make_args(exponent):
        marks = term.atoms(Mark)
        is_linear = not any(term.diff(mark).has(Mark) for mark in marks)
        if is_linear:
            terms += sp.Add.make_args(multiplied_out(term, marks) or term)
        else:
            terms.append(term)
    return sp.Mul(*(exponential(term) if base is sp.E else power(base, term) for term in terms))


def read_marks(given: object) -> Marks:
    """The laws from a model's `marks` argument. `with_kernels` adds the components."""
    if given is None:
        return Marks()
    if not isinstance(given, Mapping):
        raise HawkesError(f'marks={brief(given)} is not a dict; give one such as {{"Y": "exponential(m)"}}')
    laws = []
    for key, law in given.items():
        name = key.name if isinstance(key, sp.Symbol) else key
        if not isinstance(name, str) or not name.isidentifier() or name in ("t", "pi"):
            raise HawkesError(f"{brief(key)} cannot name a mark; give a name such as Y, other than t and pi")
        laws.append((Mark(name), Unspecified(name) if law is None else read_law(law, f"marks[{name!r}]")))
    marks = Marks(tuple(laws))
    if nested := marks.renaming(marks.symbols):
        raise HawkesError(f"a law holds the mark {min(map(str, nested))}; marks are independent, so use a parameter")
    return marks


def with_kernels(marks: Marks, coupling: Coupling) -> Marks:
    """The marks, with the kernels split by the function of the marks that each is multiplied by."""
    renaming = marks.renaming(coupling.symbols)
    if not renaming:
        return marks
    if coupling.is_floating:  # then its only symbols are in the decay
        raise _outside_amplitude(renaming)
    found: dict[sp.Expr, Pairs] = defaultdict(lambda: defaultdict(tuple))
    for pair, parts in coupling.as_pairs.pairs.items():
        summands = (summand for whole in parts for summand in whole.separated(set(renaming)))
        for part in summands:
            if inside := part.shape_symbols & renaming.keys():
                raise _outside_amplitude(inside)
            constant, function = split_off_marks(substitute(part.coefficient, renaming))
            found[function][pair] += (dataclasses.replace(part, coefficient=constant),)
    return Marks(marks.laws, tuple((f, PairCoupling(coupling.dim, dict(pairs))) for f, pairs in found.items()))


def _outside_amplitude(marks: Iterable[sp.Symbol]) -> HawkesError:
    return HawkesError(
        f"the mark {min(map(str, marks))} stands in a kernel's decay, delay or shape. Only amplitudes may be random, "
        "since otherwise no finite set of moments describes the model; use one type for each value of the mark"
    )
