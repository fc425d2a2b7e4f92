"""The signs that a maximum of the likelihood should not be taken at face value."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from hawkes_sym.inference.fitting.advice import REJECTED, listed_names
from hawkes_sym.inference.likelihood.information import Covariances
from hawkes_sym.inference.likelihood.parameters import Roles
from hawkes_sym.intensity.terms import RateSummand

#: A term is plainly there if its amplitude is this many errors from 0. It is above 2, since its shape was fitted too.
_SIGNIFICANT = 2.5
#: A clock starts far from the events if its 0 is this many of their spans away.
_FAR_CLOCK = 100


def shapes_of_nothing(
    terms: Sequence[list[RateSummand]], roles: Roles, values: Mapping[str, float], covariances: Covariances
) -> set[str]:
    """The parameters that only shape terms which may well be absent, so that chance decides their values."""
    if not roles.in_shapes:
        return set()
    variances = {name: own for names, matrix in covariances.blocks for name, own in zip(names, np.diag(matrix))}

    def squared_score(amplitude: str | None) -> float:
        """How plainly a term is there, with its shape taken as known."""
        if amplitude is None:
            return math.inf
        return values[amplitude] ** 2 / variances[amplitude] if variances[amplitude] else 0.0

    amplitudes: dict[str, set[str | None]] = defaultdict(set)
    for coefficient, drive in (term for own in terms for term in own):
        for symbol in drive.symbols:
            amplitudes[symbol.name].add(roles.split(coefficient)[0])
    # By chance, each further amplitude adds up to 1.
    least = {name: _SIGNIFICANT**2 + len(amplitudes[name]) - 1 for name in roles.in_shapes}
    return {name for name in least if sum(map(squared_score, amplitudes[name])) < least[name]}


def about_parameters(
    unidentified: Collection[str], at_boundary: Collection[str], in_jumps: Collection[str]
) -> Iterator[str]:
    if unidentified:
        yield f"{listed_names(unidentified)}: not identified by these events; fix some, drop a term, or give more data"
    if at_boundary:
        yield (
            f"{listed_names(at_boundary)}: the fit ends on a boundary of the allowed values, where standard errors "
            "are at best a guide; fix them there, or try another model. A symbol that may be negative must be "
            "declared real"
        )
    if in_jumps:
        yield (
            f"{listed_names(in_jumps)}: these place a step, at which the likelihood jumps, so they come from a "
            "grid and have rough errors, and the other errors take them as known; the grid may miss a higher peak, "
            "so try start= too"
        )


def about_clock(
    unidentified: Collection[str], baselines: Sequence[RateSummand], span: tuple[float, float]
) -> Iterator[str]:
    """A hint if the parameters of a baseline are lost only because its clock starts far from the events."""
    low, high = span
    in_baselines = {symbol.name for term in baselines for symbol in term.drive.symbols}
    if abs(low) > _FAR_CLOCK * (high - low) and in_baselines & set(unidentified):
        yield f"the baseline's clock starts far from the events, which blurs its parameters; write it in t - {low:.10g}"


def about_search(is_settled: bool) -> Iterator[str]:
    if not is_settled:
        yield "the search did not settle, so this may not be the maximum; fix some parameters, or give start="


def about_residuals(p_value: float) -> Iterator[str]:
    if p_value < REJECTED:
        yield "the residuals reject the model, so its values are only a summary; see the plot, and try another"
