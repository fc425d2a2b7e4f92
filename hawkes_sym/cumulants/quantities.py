"""The quantities that return a Formula.

Each takes `order` or `types`. ``types=(0, 0, 1)`` is a joint cumulant of order 3, and an entry may
be a dict of weights such as ``{"up": 1, "down": -1}``. `order` alone pools all types.
"""

from __future__ import annotations

from typing import Any

import sympy as sp

from hawkes_sym.cumulants.quantity import MAX_TERMS, Options
from hawkes_sym.cumulants.spectral import Spectral
from hawkes_sym.cumulants.timed import Timed
from hawkes_sym.cumulants.windows import read_windows
from hawkes_sym.errors import require_choice
from hawkes_sym.formula.formula import Formula
from hawkes_sym.model.hawkes import Hawkes, process_of
from hawkes_sym.model.weights import read_types
from hawkes_sym.scalars.exact import by_name, symbols_of
from hawkes_sym.tree_engine.terms import frequency_symbols, time_symbols


def pointwise(kind: str, model: Hawkes, order: Any, types: Any, options: Options, terms: Any = None) -> Formula:
    """A density, an integrated cumulant or a polyspectrum: of all trees, or of the given terms."""
    process = process_of(model)
    leaves = read_types(order, types, process.dim, process.names)
    if kind == "density":
        times = time_symbols(len(leaves))
        instants = tuple(zip(times, times))
        return Formula(Timed.create(kind, process, leaves, times, options, terms, base_windows=instants, is_free=True))
    variables = frequency_symbols(len(leaves)) if kind == "spectrum" else ()
    return Formula(Spectral.create(kind, process, leaves, variables, options, terms))


def cumulant_density(
    model: Hawkes,
    order: int | None = None,
    *,
    types: Any = None,
    max_terms: int = MAX_TERMS,
    tolerance: float | None = None,
    method: str = "auto",
) -> Formula:
    """The stationary cumulant density, in the times t1..tn.

    Parameters
    ----------
    model : Hawkes
    order : int, optional
        The order, for all types pooled.
    types : sequence, optional
        For each argument a type's number, its name, or a dict of weights.
    max_terms : int
        The largest closed form to build. Past it `.expr` is refused, and calls are numerical.
    tolerance : float, optional
        The relative error to aim for on the grid; 1e-6 by default.
    method : {"auto", "grid"}
        "grid" evaluates numerically even where there is a closed form.

    References
    ----------
    Jovanović, Hertz and Rotter, "Cumulants of Hawkes point processes", Phys. Rev. E 91, 042802 (2015).

    Examples
    --------
    >>> f = cumulant_density(Hawkes.exponential(1, alpha=0.5, beta=1), 3)
    >>> round(f(0.3, -0.5, 1.2), 12)
    0.83212559583
    """
    return pointwise("density", model, order, types, Options(max_terms, tolerance, method))


def integrated_cumulant(
    model: Hawkes, order: int | None = None, *, types: Any = None, max_terms: int = MAX_TERMS
) -> Formula:
    """The limit of cumulant(N(T), ..., N(T)) / T. Arguments are as for `cumulant_density`.

    Examples
    --------
    >>> print(integrated_cumulant(Hawkes.exponential("mu", branching="n", beta=1), 3))
    K_3 = mu*(2*n + 1)/(1 - n)**5
    """
    return pointwise("integrated", model, order, types, Options(max_terms))


def polyspectrum(model: Hawkes, order: int | None = None, *, types: Any = None, max_terms: int = MAX_TERMS) -> Formula:
    """The Fourier transform of the full density, in omega1..omega(n-1), with no factor of 2 pi.

    Arguments are as for `cumulant_density`. Values are complex, except at order 2 with equal types.

    Examples
    --------
    >>> print(polyspectrum(Hawkes.symbolic(), 2))
    S_2(omega1) = beta*mu*(omega1**2 + beta**2)/((beta - alpha)*(omega1**2 + (beta - alpha)**2))
    """
    return pointwise("spectrum", model, order, types, Options(max_terms))


def _counts(kind: str, model: Hawkes, order: Any, types: Any, windows: Any, start: str, options: Options) -> Formula:
    process = process_of(model)
    leaves = read_types(order, types, process.dim, process.names)
    require_choice("start", start, ("stationary", "empty"))
    stationary, is_nested = start == "stationary", isinstance(windows, str) and windows == "nested"
    if is_nested:
        variables = time_symbols(len(leaves))
        pairs = tuple((sp.S.Zero, time) for time in variables)
    else:
        pairs = read_windows([(0, "T")] * len(leaves) if windows is None else windows, len(leaves), stationary)
        variables = by_name(symbols_of(end for pair in pairs for end in pair))
    first = (kind, process, leaves, variables, options)
    return Formula(Timed.create(*first, stationary=stationary, base_windows=pairs, is_free=is_nested))


def count_cumulant(
    model: Hawkes,
    order: int | None = None,
    *,
    types: Any = None,
    windows: Any = None,
    start: str = "stationary",
    max_terms: int = MAX_TERMS,
    tolerance: float | None = None,
    method: str = "auto",
) -> Formula:
    """The joint cumulant of counts in windows. Other arguments are as for `cumulant_density`.

    Parameters
    ----------
    windows : None, "nested", or one (a, b) for each count
        None is (0, T] for every count, and "nested" is (0, t1], ..., (0, tn]. Ends are numbers, or
        expressions whose order follows from their symbols being positive.
    start : {"stationary", "empty"}
        "empty" has no events before time 0, and allows critical and supercritical models.

    Examples
    --------
    >>> round(count_cumulant(Hawkes.exponential(1, alpha=0.5, beta=1), 2)(5), 3)
    28.985
    """
    return _counts("counts", model, order, types, windows, start, Options(max_terms, tolerance, method))


def count_moment(
    model: Hawkes,
    order: int | None = None,
    *,
    types: Any = None,
    windows: Any = None,
    start: str = "stationary",
    max_terms: int = MAX_TERMS,
    tolerance: float | None = None,
    method: str = "auto",
) -> Formula:
    """The raw joint moment of counts in windows. Arguments are as for `count_cumulant`.

    Examples
    --------
    >>> print(count_moment(Hawkes("mu", 0), 2))
    E[N(T)**2] = mu**2*T**2 + mu*T
    """
    return _counts("moments", model, order, types, windows, start, Options(max_terms, tolerance, method))
