"""From the arguments of the public functions to a request, and from that to the formula of a quantity."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias, cast

import sympy as sp

from hawkes_sym.cumulants.binned import Binned
from hawkes_sym.cumulants.of_observables import formula_of_request
from hawkes_sym.cumulants.request import Options, Request
from hawkes_sym.cumulants.spectral import Integrated, Spectral
from hawkes_sym.cumulants.timed import Timed
from hawkes_sym.cumulants.unordered import CumulantDensity, Unordered
from hawkes_sym.cumulants.windows import read_windows
from hawkes_sym.errors import HawkesError, TooLargeError, require_integer
from hawkes_sym.formula.formula import Formula
from hawkes_sym.hawkes import Hawkes, process_of
from hawkes_sym.model.observables import Observable, constant_of, read_observable
from hawkes_sym.model.process import Process
from hawkes_sym.model.readings import BinnedWave, Counted, Instant, Leaf, Reading, Wave, with_shared_services
from hawkes_sym.model.starts import read_start
from hawkes_sym.model.weights import MAX_ORDER, read_types
from hawkes_sym.scalars.exact import exact
from hawkes_sym.scalars.types import Parameter, TypeWeights
from hawkes_sym.tree_engine.nested import Nested
from hawkes_sym.tree_engine.terms import frequency_symbols, leaf_frequencies, time_symbols

#: What each argument of a cumulant counts: a type, or a dict of weights by type. A type's name may be any hashable
#: object, as a node of a graph may. One entry may stand alone.
TypeArguments: TypeAlias = Sequence[object] | TypeWeights


def formula_of_kind(
    kind: str,
    model: Hawkes,
    order: int | None,
    types: TypeArguments | None,
    options: Options,
    terms: tuple[tuple[sp.Expr, Nested], ...] | None = None,
) -> Formula:
    """A "density", a "spectrum" or an "integrated" cumulant: over all trees, or of these coefficients and trees."""
    process = process_of(model)
    weights = read_types(order, types, process.dim, process.names)

    def request(reading: type[Reading], times: Sequence[sp.Expr]) -> Request:
        leaves = tuple((reading(times=(sp.S(time),), weights=own),) for time, own in zip(times, weights))
        return Request(process=process, leaves=leaves, options=options, terms=terms)

    if kind == "density":
        times = time_symbols(len(weights))
        return Formula(CumulantDensity.create(request(Instant, times), times))
    if kind == "spectrum":
        frequencies = frequency_symbols(len(weights))
        return Formula(Spectral.create(request(Wave, leaf_frequencies(frequencies)), frequencies))
    return Formula(Integrated.create(request(Wave, [sp.S.Zero] * len(weights))))


def formula_of_bins(
    model: Hawkes, order: int | None, types: TypeArguments | None, width: Parameter, options: Options
) -> Formula:
    """The spectrum of counts in bins of some width."""
    process = process_of(model)
    weights = read_types(order, types, process.dim, process.names)
    if len(weights) != 2:
        raise HawkesError(
            f"bin is for a spectrum of order 2, and this one has order {len(weights)}; leave it out, or take "
            "count_cumulant with a window for each bin"
        )
    frequencies = frequency_symbols(2)
    leaves = tuple(
        (BinnedWave(times=(sp.S(frequency),), weights=own, width=exact(width, "bin")),)
        for frequency, own in zip(leaf_frequencies(frequencies), weights)
    )
    return Formula(Binned.create(Request(process=process, leaves=leaves, options=options), frequencies))


def formula_of_counts(
    model: Hawkes,
    order: int | None,
    types: TypeArguments | None,
    windows: str | Sequence[Sequence[Parameter]] | None,
    given_start: object,
    options: Options,
    *,
    is_moment: bool,
) -> Formula:
    """The joint cumulant or moment of counts in windows."""
    process = process_of(model)
    start = read_start(given_start)
    weights = read_types(order, types, process.dim, process.names)
    count = len(weights)
    begin = start.first_time

    def request(pairs: Sequence[Sequence[Parameter]]) -> Request:
        leaves = tuple((Counted(times=ends, weights=own),) for ends, own in zip(read_windows(pairs, count), weights))
        return Request(process=process, leaves=leaves, options=options, start=start, is_moment=is_moment)

    if windows is None:
        return Formula(Timed.create(request([(begin, begin + exact("T", "T"))] * count)))
    if isinstance(windows, str) and windows == "nested":
        lengths = time_symbols(count)
        return Formula(Unordered.create(request([(begin, begin + length) for length in lengths]), lengths))
    return formula_of_request(request(windows))


def formula_of_observables(
    model: Hawkes,
    observables: Sequence[Observable | Sequence[Observable]],
    order: int | None,
    given_start: object,
    options: Options,
    *,
    is_moment: bool,
) -> Formula:
    """The joint cumulant or moment of any observables."""
    process = process_of(model)
    leaves, constants = _read_observables(observables, order, process)
    start = read_start(given_start)
    request = Request(process=process, leaves=leaves, options=options, start=start, is_moment=is_moment)
    return formula_of_request(request, constants)


def _read_observables(
    observables: Sequence[object], order: int | None, process: Process
) -> tuple[tuple[Leaf, ...], tuple[sp.Expr, ...]]:
    """A leaf and a constant for each observable, which may come in one list. One alone is repeated `order` times."""
    if len(observables) == 1 and isinstance(observables[0], list | tuple):
        observables = observables[0]
    if not observables:
        raise HawkesError('give at least one observable, as in cumulant(model, Rate("t"), order=2)')
    leaves = tuple(read_observable(given, process.dim, process.names) for given in observables)
    count = len(leaves) if order is None else require_integer("order", order)
    if len(leaves) not in (1, count):
        raise HawkesError(f"order={order} but there are {len(leaves)} observables; order repeats a single one")
    if count > MAX_ORDER:
        raise TooLargeError(f"order={count} is past the limit of {MAX_ORDER}; give a lower order")
    repeats = count // len(leaves)
    constants = tuple(constant_of(cast(Observable, given)) for given in observables)
    return with_shared_services(leaves, []) * repeats, constants * repeats
