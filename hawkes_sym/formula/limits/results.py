"""A limit or a series as the source of a formula: its terms, and the conditions that calls and exports enforce."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import sympy as sp

from hawkes_sym.codegen.routine import Case, Pattern, Plan, all_of
from hawkes_sym.display.algebraic import Constant
from hawkes_sym.display.vocabulary import Vocabulary
from hawkes_sym.display.written import Display, Note
from hawkes_sym.errors import HawkesError, NoClosedFormError
from hawkes_sym.formula.limits.assumptions import UnknownSign
from hawkes_sym.formula.limits.branches import Branch
from hawkes_sym.formula.limits.questions import LimitQuestion, Question, SeriesQuestion
from hawkes_sym.formula.limits.series import INFINITESIMAL
from hawkes_sym.formula.position import substituted_symbols
from hawkes_sym.formula.premises import Chains, Premise, on_tape
from hawkes_sym.formula.source import Operand
from hawkes_sym.formula.values import from_closed_form
from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.render.statement import Heading, told_apart
from hawkes_sym.render.text import heading_text
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.tape.nodes import Node, schedule
from hawkes_sym.tape.rewriting import replayed
from hawkes_sym.typesetting.text import expr_text

#: The digits to which the value of a named number, such as a mode, is printed below the formula.
_DIGITS_OF_NAMED_NUMBERS = 12


def limit_of(source: Operand, symbol: sp.Symbol, point: sp.Expr) -> LimitOrSeries:
    """The limit of a source, which needs the terms of its series that do not vanish."""
    return _answered(LimitQuestion(source, symbol, point, below=INFINITESIMAL / 2))


def series_of(source: Operand, symbol: sp.Symbol, point: sp.Expr, below: sp.Expr | None) -> LimitOrSeries:
    """The terms of a source's series below a power, or with None its first term."""
    return _answered(SeriesQuestion(source, symbol, point, below))


def _answered(question: Question) -> LimitOrSeries:
    """The result for a question.

    A process with a start may be unstable. If a sign is not known, the question is asked again for stable models only,
    and the result then refuses others.
    """
    try:
        branch = question.first
        is_for_stable = False
    except UnknownSign:
        question = replace(question, source=question.source.if_stable())
        branch = question.first
        is_for_stable = True
    source = question.source
    return LimitOrSeries(
        question=question,
        branch=branch,
        origin=source,
        point=question.point,
        variables=tuple(symbol for symbol in source.variables if symbol not in question.removed_symbols),
        parameters=tuple(symbol for symbol in source.parameters if symbol not in question.removed_symbols),
        is_for_stable=is_for_stable,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class LimitOrSeries(Operand):
    """The answer to a question, with the substitutions and derivatives that have been applied to it since."""

    question: Question
    #: The branch that is printed.
    branch: Branch
    #: The source and the point of the question, after the substitutions. The source says which arguments are valid.
    origin: Operand
    point: sp.Expr
    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    #: Whether the answer holds for stable models only, although the source allows others.
    is_for_stable: bool
    #: What has been done since, to be repeated on the other branches: a substitution, or the symbol of a derivative.
    steps: tuple[dict[sp.Symbol, sp.Expr] | sp.Symbol, ...] = ()

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def _derivatives(self) -> tuple[sp.Symbol, ...]:
        return tuple(step for step in self.steps if not isinstance(step, dict))

    @cached_property
    def branches(self) -> list[Branch]:
        """All the branches that may still hold, with the printed one first."""
        present = [self._after_steps(branch) for branch in self.question.branches]
        return [branch for branch in dict.fromkeys([self.branch, *present]) if not branch.fails]

    def _after_steps(self, branch: Branch) -> Branch:
        for step in self.steps:
            branch = branch.subs(step) if isinstance(step, dict) else branch.diff(step)
        return branch

    @property
    def _genericity_premises(self) -> list[Premise]:
        """The premises that exclude only special values of the parameters, such as a divisor's first term being 0.

        Such values are not refused. The question is asked again with them, and may have another answer.
        """
        if not self.question.has_one_order or self._derivatives:
            return []
        nonzero = [premise for premise in self.branch.premises if premise.relation == "!="]
        return [premise for premise in nonzero if not premise.value.has(*self.variables)]

    def _is_inherited(self, condition: sp.Basic) -> bool:
        """Whether a condition of the source still applies. One on the symbol of a limit has become a premise."""
        return not condition.has(*self.question.removed_symbols)

    # Printing

    def heading(self) -> Heading:
        """The heading of the source, as the one part of a heading that names the limit or the series."""
        inner = self.origin.heading()
        words, values = inner.caption
        if self.is_for_stable and words:
            words = f"for a stable model {words}"
        placeholder = sp.Dummy("f")
        heading = Heading(
            inner.kind,
            (),
            inner.arguments,
            derivatives=self._derivatives,
            caption=(words, values),
            shape=placeholder,
            parts=((placeholder, inner),),
        )
        return self.question.marked(heading, self.point)

    def display(self) -> Display:
        expr = self.branch.expr
        if expr.has(sp.nan, sp.zoo):
            raise NoClosedFormError("the closed form is 0/0 at these values; substitute them before taking the limit")
        named_numbers = sorted(expr.atoms(Constant), key=str)
        notes = [Note((number,), "~", number.evalf(_DIGITS_OF_NAMED_NUMBERS)) for number in named_numbers]
        terms = [term for term in self.branch.terms if term != 0]
        return Display(terms, notes, keeps_terms=isinstance(self.question, SeriesQuestion))

    def remainder(self) -> sp.Expr | None:
        """It is not known once the symbol of the series has been given a value or been differentiated by.

        Nor is it for a series of a series.
        """
        symbol = self.question.symbol
        is_untouched = not any(symbol in step if isinstance(step, dict) else step == symbol for step in self.steps)
        is_of_series = bool(self.origin.heading().approaches())
        if not isinstance(self.question, SeriesQuestion) or not is_untouched or is_of_series:
            return None
        return self.branch.remainder

    def vocabulary(self) -> Vocabulary:
        return self.origin.vocabulary()

    def chains(self) -> Chains:
        return tuple(chain for chain in self.branch.chains if any(time.free_symbols for time in chain))

    def premises(self) -> tuple[sp.Basic, ...]:
        inherited = [relation for relation in self.origin.premises() if self._is_inherited(relation)]
        shown = [premise for premise in self.branch.premises if premise.is_shown and premise.value.free_symbols]
        return tuple(dict.fromkeys([*inherited, *(premise.as_relation() for premise in shown)]))

    def full_expr(self, expr: Callable[[], sp.Expr]) -> sp.Expr:
        if len(self.branches) == 1:
            return expr()
        # The order of any branch includes its borders, so the branches for those must come first.
        most_tied_first = sorted(self.branches, key=lambda branch: -len(branch.ties))
        return sp.Piecewise(*((branch.expr, branch.order) for branch in most_tied_first))

    # Substitution and derivatives

    def subs(self, values: dict[sp.Symbol, sp.Expr]) -> LimitOrSeries:
        """With these values. If the printed branch fails for them, another one takes its place if there is one."""
        variables, parameters = substituted_symbols(self.variables, self.parameters, values)
        result = replace(
            self,
            branch=self.branch.subs(values),
            origin=self.origin.subs(values),
            point=substitute(self.point, values),
            variables=variables,
            parameters=parameters,
            steps=(*self.steps, values),
        )
        if not result.branch.fails:
            return result
        if result.branches:
            return replace(result, branch=result.branches[0])
        self._require_only_special(values)
        return _answered(replace(self.question, source=result.origin, point=result.point))

    def _require_only_special(self, values: dict[sp.Symbol, sp.Expr]) -> None:
        """Refuse values that break any condition but the premises of genericity."""
        genericity = self._genericity_premises
        for condition in self.branch.conditions:
            if condition not in genericity and condition.subs(values).fails:
                raise HawkesError(
                    f"the limit or series holds only for {expr_text(condition.as_relation())}; "
                    "for other values, substitute them before taking it"
                )

    def diff(self, symbol: sp.Symbol) -> LimitOrSeries:
        return replace(self, branch=self.branch.diff(symbol), steps=(*self.steps, symbol))

    # Values

    @property
    def is_complex(self) -> bool:
        return self.origin.is_complex

    def describe(self) -> list[str]:
        first = f"Computes {self.question.description}: {heading_text(told_apart(self.heading()))}."
        if self.premises():
            first += f" It holds for {' and '.join(map(expr_text, self.premises()))}."
        return [first, *(sentence.replace("Computes", "It is of", 1) for sentence in self.origin.describe())]

    def _inherited_nodes(self, conditions: list[Node]) -> list[Node]:
        """Those conditions of the source that still apply, copied to this tape."""
        removed = self.question.removed_symbols

        def has_removed_symbol(condition: Node) -> bool:
            return any(node.op == "symbol" and node.data in removed for node in schedule([condition]))

        return replayed([condition for condition in conditions if not has_removed_symbol(condition)], self.tape, {})

    def _test(self, branch: Branch) -> Node | None:
        """Whether a branch holds, as a node; or None if it always does."""
        genericity = self._genericity_premises
        tested = [premise for premise in branch.conditions if premise.value.free_symbols and premise not in genericity]
        return all_of([premise.node(self.tape) for premise in tested])

    def _any_branch_holds(self) -> list[Node]:
        """The condition that some branch holds. The list is empty if one always does."""
        tests = [self._test(branch) for branch in self.branches]
        needed = [test for test in tests if test is not None]
        if len(needed) < len(tests):
            return []
        return [reduce(lambda a, b: a.apply("or", b), needed)]

    def inside(self) -> list[Node]:
        own = self._any_branch_holds()
        return self._inherited_nodes(self.origin.inside()) + own

    def conditions(self) -> Plan:
        plan = self.origin.conditions()
        valid = self._inherited_nodes(plan.valid)
        assumed = [premise.node(self.tape) for premise in self._genericity_premises if premise.value.free_symbols]
        return replace(plan, valid=valid, assumed=assumed, inside=self.inside(), exact=self.tape.node(0))

    def plan(self, pattern: Pattern | None) -> Plan:
        """One case, whose value is that of the first branch that holds."""
        values = [on_tape(branch.expr, self.tape) for branch in self.branches]
        if not self.is_complex:
            values = [value.apply("real") for value in values]
        chosen = values[-1]
        for branch, value in zip(reversed(self.branches[:-1]), reversed(values[:-1])):
            test = self._test(branch)
            chosen = value if test is None else test.apply("select", value, chosen)
        return replace(self.conditions(), cases=[Case((), chosen)], exact=chosen)

    def approximate(self, points: np.ndarray) -> Approximation:
        return from_closed_form(self, list(points.T), len(points))

    def timescale(self) -> float:
        # After a limit in a parameter, the source still has that parameter and so has no time scale.
        return 1.0 if self.origin.parameters else self.origin.timescale()

    # As an operand of arithmetic, or of a further limit

    def requirements(self) -> list[Premise]:
        inherited = [premise for premise in self.origin.requirements() if self._is_inherited(premise.value)]
        return [*inherited, *self.branch.premises]

    def other_orders(self) -> Iterator[LimitOrSeries]:
        return (replace(self, branch=branch) for branch in self.branches[1:] if not branch.ties)
