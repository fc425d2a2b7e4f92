"""Warnings about the parameters of a fit: those that are not identified, and those that end on a boundary."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy

from hawkes_sym.hawkes import Hawkes, process_of
from hawkes_sym.inference.fitting.advice import USE_LIKELIHOOD, listed_names
from hawkes_sym.inference.fitting.search import Solution
from hawkes_sym.inference.fitting.uncertainty import Uncertainty, are_shapes

#: The chance that the data press plainly against 0 for any of the couplings that are truly 0.
_PRESSURE_LEVEL = 0.005


def about_parameters(
    model: Hawkes, solution: Solution, uncertainty: Uncertainty, at_boundary: np.ndarray, is_correlated: bool
) -> Iterator[str]:
    """`is_correlated` says whether the events differ from Poisson events, without which no kernel shows its shape."""
    names = np.array([symbol.name for symbol in model.parameters])
    errors = uncertainty.errors
    is_shape = are_shapes(model)
    # An amplitude that is smaller than its error is a finding. A decay or a cutoff that is so is not identified.
    is_lost = np.isinf(errors) | (is_shape & (errors > np.abs(solution.values)))
    if not is_correlated and is_shape.any():
        yield (
            f"{listed_names(names[is_lost | is_shape])}: not identified, since the counts show no plain "
            f"correlation, and so no decay; fix the kernels' shape, fit a model without excitation, "
            f"or, {USE_LIKELIHOOD}"
        )
        at_boundary = at_boundary & ~is_shape
    elif is_lost.any():
        yield (
            f"{listed_names(names[is_lost])}: not identified by these cumulants; fix some, add higher orders or "
            f"more data, or, {USE_LIKELIHOOD}"
        )
    at_boundary = at_boundary & ~_are_absent_couplings(model, uncertainty)
    if at_boundary.any():
        yield (
            f"{listed_names(names[at_boundary])}: the fit ends on a boundary of the valid, stable region or of the "
            "time scales that its windows show, where standard errors are only a guide; try a simpler model or "
            f"other windows, or, {USE_LIKELIHOOD}"
        )


def _are_absent_couplings(model: Hawkes, uncertainty: Uncertainty) -> np.ndarray:
    """For each parameter, whether it is an amplitude at 0 that the data do not plainly want below 0."""
    in_kernels = process_of(model).pairs.symbols
    is_amplitude = np.array([symbol in in_kernels for symbol in model.parameters]) & ~are_shapes(model)
    plain_pressure = -scipy.special.ndtri(_PRESSURE_LEVEL / max(1, is_amplitude.sum()))
    return is_amplitude & uncertainty.is_held & (uncertainty.pressures < plain_pressure)
