"""The numeric model for the estimates, where putting them in is not enough to make one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np
import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.intensity.instants import EventSet
from hawkes_sym.laws.listed import Unspecified
from hawkes_sym.laws.reading import read_law
from hawkes_sym.model.marks import Mark
from hawkes_sym.model.process import Process
from hawkes_sym.scalars.exact import exact

#: The shares of the way from the estimates to a safe point that are tried, to lift a baseline that dips below 0.
_RETREATS = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)


def _numbers(process: Process, values: Mapping[str, float]) -> dict[sp.Symbol, sp.Expr]:
    return {symbol: exact(values[symbol.name], symbol.name) for symbol in process.symbols if symbol.name in values}


def with_observed_laws(process: Process, events: EventSet, names: Collection[str]) -> Process:
    """The process in which these marks are drawn from the values that the events have."""
    if not names:
        return process
    laws = []
    for mark, law in process.marks.laws:
        if mark.name in names:
            law = read_law(np.concatenate([own.marks[mark.name] for own in events.by_type]), mark.name)
        laws.append((mark, law))
    marks = replace(process.marks, laws=tuple(laws))
    return replace(process, marks=marks, coupling=marks.mean_kernels() if marks.components else process.coupling)


def marks_without_law(process: Process, events: EventSet) -> list[str]:
    """Those that were observed, but were given no law."""
    observed = events.by_type[0].marks
    return [mark.name for mark, law in process.marks.laws if isinstance(law, Unspecified) and mark.name in observed]


def marks_without_mean(process: Process, values: Mapping[str, float]) -> list[str]:
    """Those whose laws give a kernel no finite mean at these values."""
    if not process.marks.components:
        return []
    marks = process.marks.subs(_numbers(process, values))
    functions = [own for own, _ in marks.components if any(condition.fails for condition in marks.existence(own, 1))]
    return sorted({mark.name for function in functions for mark in function.atoms(Mark)})


def at_values(
    process: Process, values: Mapping[str, float], safe_values: Callable[[], Mapping[str, float]]
) -> tuple[Process, dict[str, float]]:
    """The numeric process, and its values.

    A baseline that touches 0 may dip just below it between the times at which the search looked. Then the values move
    as little as it takes towards the `safe_values`.
    """
    try:
        return process.subs(_numbers(process, values)), dict(values)
    except HawkesError as error:
        refusal = error
    safe = safe_values()
    for share in _RETREATS:
        moved = {name: value + share * (safe.get(name, value) - value) for name, value in values.items()}
        try:
            return process.subs(_numbers(process, moved)), moved
        except HawkesError:
            continue
    estimates = ", ".join(f"{name} = {value:.6g}" for name, value in sorted(values.items())[:20])
    raise HawkesError(f"the likelihood is greatest at {estimates}, but those values make no model: {refusal}")
