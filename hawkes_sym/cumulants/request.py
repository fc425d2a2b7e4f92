"""What a user asked for: a model, a start, the arguments of the cumulant, and options."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Hashable, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from hawkes_sym.errors import HawkesError, brief, require_choice, require_integer
from hawkes_sym.model.averaging import Survey
from hawkes_sym.model.immigration import Immigration
from hawkes_sym.model.marks import Mark
from hawkes_sym.model.notation import Label
from hawkes_sym.model.process import Process
from hawkes_sym.model.readings import Counted, InService, Instant, IntegratedIntensity, Leaf, Reading, Wave
from hawkes_sym.model.starts import STATIONARY, Start
from hawkes_sym.model.weights import ALL_TYPES
from hawkes_sym.scalars.conditions import Condition
from hawkes_sym.scalars.exact import require_real
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.symbols import by_name, symbols_of, unify
from hawkes_sym.tree_engine.enumeration import count_trees
from hawkes_sym.tree_engine.fold import Fold, number_alike
from hawkes_sym.tree_engine.nested import Nested

#: The default limit on the size of a closed form. `sizes.py` counts so that this is under a minute's work.
MAX_TERMS = 50_000


@dataclass(frozen=True)
class Options:
    """How a quantity is to be computed. The first three are the public arguments of those names, and are checked."""

    max_terms: int = MAX_TERMS
    tolerance: float | None = None
    method: str = "auto"
    #: Whether the model must be stable even if the process has a start.
    is_stable: bool = False

    def __post_init__(self) -> None:
        limit: object = self.max_terms
        if isinstance(limit, float) and limit.is_integer():  # as 1e6 is
            limit = int(limit)
        object.__setattr__(self, "max_terms", require_integer("max_terms", limit))
        require_choice("method", self.method, ("auto", "grid"))
        tolerance = self.tolerance
        if tolerance is not None and not (isinstance(tolerance, numbers.Real) and 0 < tolerance < 1):
            raise HawkesError(f"tolerance={brief(tolerance)} is not allowed; give a relative error such as 1e-6")

    @property
    def allows_closed_form(self) -> bool:
        return self.method == "auto"


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """A joint cumulant or moment of some leaves, for a model and a start."""

    process: Process
    leaves: tuple[Leaf, ...]
    options: Options
    start: Start = STATIONARY
    #: Coefficients and trees, or None for the sum over all trees.
    terms: tuple[tuple[sp.Expr, Nested], ...] | None = None
    is_moment: bool = False
    #: Where times may come in any order: their numbers in the order that the closed form is for, if one was chosen.
    sequence: tuple[int, ...] | None = None

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def immigration(self) -> Immigration:
        return Immigration(self.process, self.start)

    @property
    def readings(self) -> list[Reading]:
        """The terms of all the leaves."""
        return [reading for leaf in self.leaves for reading in leaf]

    @property
    def times(self) -> list[sp.Expr]:
        """The times of all the readings, or their frequencies."""
        return [time for reading in self.readings for time in reading.times]

    @property
    def are_counts(self) -> bool:
        """Whether each leaf is the count in one window."""
        return all(len(leaf) == 1 and type(leaf[0]) is Counted for leaf in self.leaves)

    @property
    def is_variance(self) -> bool:
        """Whether it is the variance of one observable, a power spectrum, or the density of those over long windows."""
        if len(self.leaves) != 2 or self.terms is not None:
            return False
        first, second = self.leaves
        if isinstance(first[0], Wave):
            return [wave.at() for wave in first] == [wave.at() for wave in second]
        return first == second and type(first[0]) is not Instant

    @property
    def is_partial(self) -> bool:
        """Whether it is a combination of trees other than each tree once."""
        if self.terms is None:
            return False
        taken_once = {tree for coefficient, tree in self.terms if coefficient == 1}
        return not len(taken_once) == len(self.terms) == count_trees(len(self.leaves))

    def fold(self, leaves: Sequence[Hashable]) -> Fold:
        """The sum over trees. Leaves are taken to be alike where these stand-ins for them are equal."""
        return Fold(number_alike(leaves), self.terms, self.is_moment)

    @cached_property
    def survey(self) -> Survey:
        """The means over marks that are needed."""
        plain = [tuple(map(_over_unit_window, leaf)) for leaf in self.leaves]
        return Survey(plain, self.process, self.fold(plain))

    # Symbols

    @property
    def _coefficients(self) -> list[sp.Expr]:
        """Those of the chosen trees."""
        return [coefficient for coefficient, _ in self.terms or ()]

    def _own_symbols(self) -> set[sp.Symbol]:
        """The symbols that stand outside the model and outside the times."""
        in_readings = (reading.symbols for reading in self.readings)
        return symbols_of(self._coefficients).union(self.start.symbols, *in_readings)

    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The symbols outside the times, sorted by name. Marks are averaged over, and so are not among them."""
        symbols = self.process.symbols | self._own_symbols()
        if self.process.marks:
            symbols |= symbols_of(self.survey.scalars)
        return by_name(symbol for symbol in symbols if not isinstance(symbol, Mark))

    def expressions(self) -> list[sp.Expr]:
        """Every expression in which a symbol may stand, for a model with exact kernels."""
        kernels = [part.expr() for parts in self.process.pairs.pairs.values() for part in parts]
        details = [reading.area if isinstance(reading, InService) else reading.detail for reading in self.readings]
        return [
            *self.process.exact_baseline,
            *self.times,
            *self.survey.scalars,
            *self.start.caption.values,
            *kernels,
            *self._coefficients,
            *(detail for detail in details if isinstance(detail, sp.Expr)),
        ]

    def matched_by_name(self) -> Request:
        """The request with one symbol for each name, and with the model's marks where their names stand."""
        own = self._own_symbols()
        in_times = symbols_of(self.times)
        as_marks = self.process.marks.renaming(own | in_times)
        self._refuse_misplaced_marks(as_marks.keys())
        same = unify(own - as_marks.keys(), self.process.symbols) | unify(in_times)
        return self.subs(same | as_marks)

    def _refuse_misplaced_marks(self, marks: Set[sp.Symbol]) -> None:
        """A mark may stand only in the weights and the factor of a reading."""
        for reading in self.readings:
            unweighted = dataclasses.replace(reading, weights=ALL_TYPES, factor=sp.S.One)
            if misplaced := unweighted.symbols & marks:
                raise HawkesError(
                    f"the mark {min(map(str, misplaced))} stands in a response or a service law; "
                    "put it into the weights of type instead"
                )
        if misplaced := (symbols_of(self.times) | self.start.symbols) & marks:
            raise HawkesError(f"the mark {min(map(str, misplaced))} stands in a time or a start; rename one of the two")

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Request:
        if all(symbol == value for symbol, value in values.items()):
            return self
        terms = self.terms
        if terms is not None:
            terms = tuple((substitute(coefficient, values), tree) for coefficient, tree in terms)
        return dataclasses.replace(
            self,
            process=self.process.subs(values),
            leaves=tuple(tuple(reading.subs(values) for reading in leaf) for leaf in self.leaves),
            start=self.start.subs(values),
            terms=terms,
        )

    # Validity

    def conditions(self) -> list[Condition]:
        """What the parameters must satisfy, beyond the model's own conditions."""
        conditions = []
        for reading in self.readings:
            conditions += reading.conditions()
            if self.immigration.has_past:
                conditions += reading.fading()
        conditions += self.start.conditions()
        if self.process.marks:
            conditions += self.survey.conditions
        return conditions

    def validate(self) -> None:
        """Raise HawkesError if the numbers in the request already make it invalid."""
        weights = [weight for reading in self.readings for _, weight in reading.weights.weights or ()]
        factors = [reading.factor for reading in self.readings]
        for value in {*weights, *factors, *self._coefficients}:
            require_real(value, f"after substitution, {brief(value)}")
        self.start.check(self.process)
        if self.options.is_stable:
            self.process.require_stationary()
        for condition in self.conditions():
            condition.check()

    # How a reading is printed

    def detail(self, reading: Reading) -> sp.Expr | str | None:
        """The response or the service law. Queues with equal laws but separate service times are numbered."""
        if not isinstance(reading, InService):
            return reading.detail
        queues = [other for other in self.readings if isinstance(other, InService)]
        draws = sorted({queue.number for queue in queues if queue.detail == reading.detail})
        if len(draws) == 1:
            return reading.detail
        return f"{reading.detail}, in independent draw {draws.index(reading.number) + 1}"

    def label(self, reading: Reading) -> Label:
        """The names and weights of the types that a reading counts, or None if that goes without saying."""
        process = self.process
        weights = reading.weights.weights
        if weights is None:
            return None
        if process.dim == 1 and not process.names:
            ((_, weight),) = weights
            return None if weight == 1 else ((None, weight),)
        names = process.names or range(process.dim)
        return tuple((names[type_], weight) for type_, weight in weights)


def _over_unit_window(reading: Reading) -> Reading:
    """A simple reading that needs the same means over marks. Those depend neither on its times nor on its shape."""
    kind = Counted if reading.counts_own_event else IntegratedIntensity
    return kind(times=(sp.S.Zero, sp.S.One), weights=reading.weights, factor=reading.factor)
