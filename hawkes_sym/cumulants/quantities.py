"""The public cumulants, moments and spectra. Each returns a `Formula`, and derives nothing until that is used."""

from __future__ import annotations

from collections.abc import Sequence

from hawkes_sym.cumulants.building import (
    TypeArguments,
    formula_of_bins,
    formula_of_counts,
    formula_of_kind,
    formula_of_observables,
)
from hawkes_sym.cumulants.request import MAX_TERMS, Options
from hawkes_sym.formula.formula import Formula
from hawkes_sym.hawkes import Hawkes
from hawkes_sym.model.history import History
from hawkes_sym.model.initial_rate import InitialRate
from hawkes_sym.model.observables import Observable
from hawkes_sym.scalars.types import Parameter


def cumulant_density(
    model: Hawkes,
    order: int | None = None,
    *,
    types: TypeArguments | None = None,
    max_terms: int = MAX_TERMS,
    tolerance: float | None = None,
    method: str = "auto",
) -> Formula:
    """The cumulant density: the joint cumulant of dN(t1), ..., dN(tn), divided by dt1 ... dtn.

    The process has always been running. At order 1 the density is the mean rate, and at order 2 the covariance density.

    Parameters
    ----------
    model : Hawkes
        The model, with numbers or symbols for its parameters.
    order : int, optional
        The order, from 1 to 100, which is the number of arguments. Give this, ``types`` or both.
    types : sequence or one entry, optional
        What each argument counts: a type's number, its name, or a dict of weights such as ``{"up": 1, "down": -1}``.
        So ``types=(0, 0, 1)`` is of order 3. A single entry is repeated ``order`` times. By default all types are
        pooled.
    max_terms : int, default 50000
        The largest closed form to build. Past it, ``expr``, ``latex`` and ``code`` are refused, and calls are
        numerical.
    tolerance : float, optional
        The relative error that numerical evaluation aims for. By default it is 1e-6, or 1e-10 where such evaluation
        only stands in for a closed form (1e-9 on the adaptive grid).
    method : {"auto", "grid"}, default "auto"
        ``"auto"`` uses a closed form where there is one. ``"grid"`` never does: ``expr`` is refused, and every call
        is numerical. It does not choose the numerical method. As under ``"auto"``, that is a state space for
        exponential polynomials and power laws of up to 30 types, a lattice for tables whose samples share a step, and
        an adaptive grid for the rest.

    Returns
    -------
    Formula
        The density in the times ``t1`` to ``tn``. Its ``expr`` is the regular part for ``t1 <= t2 <= ...``, and its
        ``full_expr`` has every order and the Dirac terms. A call gives the regular part, for times in any order.

    Raises
    ------
    HawkesError
        If an argument is not valid, or neither ``order`` nor ``types`` is given.
    UnstableModelError
        If the model is numeric and has no stationary state. A symbolic one is checked when it gets values.
    TooLargeError
        If the order is past 100.

    See Also
    --------
    integrated_cumulant : Its integral over all lags.
    polyspectrum : Its Fourier transform.

    References
    ----------
    Jovanović, Hertz and Rotter, "Cumulants of Hawkes point processes", Phys. Rev. E 91, 042802 (2015).

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> f = hs.cumulant_density(hs.Hawkes.exponential(1, alpha=0.5, beta=1), 3)
    >>> round(f(0.3, -0.5, 1.2), 12)
    0.83212559583
    """
    return formula_of_kind("density", model, order, types, Options(max_terms, tolerance, method))


def integrated_cumulant(
    model: Hawkes, order: int | None = None, *, types: TypeArguments | None = None, max_terms: int = MAX_TERMS
) -> Formula:
    """The integrated cumulant: the limit of the joint cumulant of counts in (0, T], divided by T, for long windows.

    It is the integral of the cumulant density over all lags, Dirac terms included. It depends on the kernels only
    through their integrals, so it has a closed form for any kernel.

    Parameters
    ----------
    model : Hawkes
        The model, with numbers or symbols for its parameters. Its baseline must be constant.
    order : int, optional
        The order, from 1 to 100, which is the number of arguments. Give this, ``types`` or both.
    types : sequence or one entry, optional
        What each argument counts: a type's number, its name, or a dict of weights such as ``{"up": 1, "down": -1}``.
        So ``types=(0, 0, 1)`` is of order 3. A single entry is repeated ``order`` times. By default all types are
        pooled.
    max_terms : int, default 50000
        The largest closed form to build. Past it, ``expr``, ``latex`` and ``code`` are refused, and calls are
        numerical.

    Returns
    -------
    Formula
        The cumulant, which has parameters but no variables.

    Raises
    ------
    HawkesError
        If an argument is not valid, neither ``order`` nor ``types`` is given, or the baseline varies in time.
    UnstableModelError
        If the model is numeric and has no stationary state. A symbolic one is checked when it gets values.
    TooLargeError
        If the order is past 100.

    See Also
    --------
    count_cumulant : The cumulant over a finite window.
    cumulant_tensor : Its values for all combinations of types.

    References
    ----------
    Jovanović, Hertz and Rotter, "Cumulants of Hawkes point processes", Phys. Rev. E 91, 042802 (2015).

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> print(hs.integrated_cumulant(hs.Hawkes.exponential("mu", branching="n", beta=1), 3))
    K_3 = mu*(2*n + 1)/(1 - n)**5
    """
    return formula_of_kind("integrated", model, order, types, Options(max_terms))


def polyspectrum(
    model: Hawkes,
    order: int | None = None,
    *,
    types: TypeArguments | None = None,
    bin: Parameter | None = None,
    max_terms: int = MAX_TERMS,
) -> Formula:
    """The polyspectrum: the Fourier transform of the cumulant density, Dirac terms included.

    It is the integral of ``k(tau_1, ..., tau_(n-1), 0) * exp(-i * sum(omega_j * tau_j))`` over the lags, with no factor
    of 2 pi. At order 2 it is the power spectrum or a cross-spectrum, and at order 3 the bispectrum.

    Parameters
    ----------
    model : Hawkes
        The model, with numbers or symbols for its parameters. Its baseline must be constant.
    order : int, optional
        The order, from 1 to 100, which is the number of arguments. Give this, ``types`` or both.
    types : sequence or one entry, optional
        What each argument counts: a type's number, its name, or a dict of weights such as ``{"up": 1, "down": -1}``.
        So ``types=(0, 0, 1)`` is of order 3. A single entry is repeated ``order`` times. By default all types are
        pooled.
    bin : number, symbol or text, optional
        At order 2, the width of bins. The spectrum is then that of the counts in them: the sum over k of
        ``Cov(X_k, Y_0) * exp(-i * omega1 * k)``, where X is the first argument's count and Y the second's. ``omega1``
        is in radians per bin. There is a closed form for exponential polynomials, and numbers for any kernel.
    max_terms : int, default 50000
        The largest closed form to build. Past it, ``expr``, ``latex`` and ``code`` are refused, and calls are
        numerical.

    Returns
    -------
    Formula
        The spectrum in the angular frequencies ``omega1`` to ``omega(n-1)``. Its values are complex, except at order 1,
        and at order 2 with equal types.

    Raises
    ------
    HawkesError
        If an argument is not valid, neither ``order`` nor ``types`` is given, or the baseline varies in time.
    UnstableModelError
        If the model is numeric and has no stationary state. A symbolic one is checked when it gets values.
    TooLargeError
        If the order is past 100.

    See Also
    --------
    cumulant_density : The same in the time domain.
    integrated_cumulant : Its value where all frequencies are 0.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> print(hs.polyspectrum(hs.Hawkes.symbolic(), 2))
    S_2(omega1) = beta*mu*(omega1**2 + beta**2)/((beta - alpha)*(omega1**2 + (beta - alpha)**2))
    >>> round(hs.polyspectrum(hs.Hawkes.exponential(1, branching=0.5, beta=2), 2, bin=1)(1), 6)
    4.767557
    """
    if bin is not None:
        return formula_of_bins(model, order, types, bin, Options(max_terms))
    return formula_of_kind("spectrum", model, order, types, Options(max_terms))


def cumulant(
    model: Hawkes,
    *observables: Observable | Sequence[Observable],
    order: int | None = None,
    start: str | InitialRate | History = "stationary",
    max_terms: int = MAX_TERMS,
    tolerance: float | None = None,
    method: str = "auto",
) -> Formula:
    """The joint cumulant of any observables: the mean of one, the covariance of two, and so on.

    Parameters
    ----------
    model : Hawkes
        The model, with numbers or symbols for its parameters.
    *observables : Count, Rate, Compensator, ShotNoise, Queue, or linear combinations of them
        The arguments, one by one or in one list. Their times may be free, as ``"s"`` and ``"t"`` are. A call then takes
        them in any order, and the closed form is for the one in ``domain``.
    order : int, optional
        How often to repeat a single observable, up to 100. By default each observable stands once.
    start : "stationary", "empty", InitialRate or History, default "stationary"
        How the process begins. ``"stationary"`` has always been running, and ``"empty"`` has no events before time 0.
        All but the first allow critical and supercritical models.
    max_terms : int, default 50000
        The largest closed form to build. Past it, ``expr``, ``latex`` and ``code`` are refused, and calls are
        numerical.
    tolerance : float, optional
        The relative error that numerical evaluation aims for. By default it is 1e-6, or 1e-10 where such evaluation
        only stands in for a closed form (1e-9 on the adaptive grid).
    method : {"auto", "grid"}, default "auto"
        ``"auto"`` uses a closed form where there is one. ``"grid"`` never does: ``expr`` is refused, and every call
        is numerical. It does not choose the numerical method. As under ``"auto"``, that is a state space for
        exponential polynomials and power laws of up to 30 types, a lattice for tables whose samples share a step, and
        an adaptive grid for the rest.

    Returns
    -------
    Formula
        The cumulant. Its variables are the symbols in the observables' times, sorted by name.

    Raises
    ------
    HawkesError
        If an argument is not valid, a time lies before the start, or a count up to infinity is not finite.
    UnstableModelError
        If the start is stationary, and the model is numeric and has no stationary state.
    TooLargeError
        If the order is past 100.

    See Also
    --------
    moment : The mean of their product.
    count_cumulant : A shorter way to ask for counts.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> model = hs.Hawkes.exponential(1, alpha=0.5, beta=1)
    >>> float(hs.cumulant(model, hs.Rate(0), order=2))
    0.5
    >>> hs.cumulant(model, hs.Rate(0), hs.Rate("lag")).expr
    exp(-lag/2)/2
    """
    options = Options(max_terms, tolerance, method)
    return formula_of_observables(model, observables, order, start, options, is_moment=False)


def moment(
    model: Hawkes,
    *observables: Observable | Sequence[Observable],
    order: int | None = None,
    start: str | InitialRate | History = "stationary",
    max_terms: int = MAX_TERMS,
    tolerance: float | None = None,
    method: str = "auto",
) -> Formula:
    """The raw joint moment of any observables: the mean of their product.

    Parameters
    ----------
    model : Hawkes
        The model, with numbers or symbols for its parameters.
    *observables : Count, Rate, Compensator, ShotNoise, Queue, or linear combinations of them
        The arguments, one by one or in one list. Their times may be free, as ``"s"`` and ``"t"`` are. A call then takes
        them in any order, and the closed form is for the one in ``domain``.
    order : int, optional
        How often to repeat a single observable, up to 100. By default each observable stands once.
    start : "stationary", "empty", InitialRate or History, default "stationary"
        How the process begins. ``"stationary"`` has always been running, and ``"empty"`` has no events before time 0.
        All but the first allow critical and supercritical models.
    max_terms : int, default 50000
        The largest closed form to build. Past it, ``expr``, ``latex`` and ``code`` are refused, and calls are
        numerical.
    tolerance : float, optional
        The relative error that numerical evaluation aims for. By default it is 1e-6, or 1e-10 where such evaluation
        only stands in for a closed form (1e-9 on the adaptive grid).
    method : {"auto", "grid"}, default "auto"
        ``"auto"`` uses a closed form where there is one. ``"grid"`` never does: ``expr`` is refused, and every call
        is numerical. It does not choose the numerical method. As under ``"auto"``, that is a state space for
        exponential polynomials and power laws of up to 30 types, a lattice for tables whose samples share a step, and
        an adaptive grid for the rest.

    Returns
    -------
    Formula
        The moment. Its variables are the symbols in the observables' times, sorted by name.

    Raises
    ------
    HawkesError
        If an argument is not valid, a time lies before the start, or a count up to infinity is not finite.
    UnstableModelError
        If the start is stationary, and the model is numeric and has no stationary state.
    TooLargeError
        If the order is past 100.

    See Also
    --------
    cumulant : Their joint cumulant.
    count_moment : A shorter way to ask for counts.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> float(hs.moment(hs.Hawkes.exponential(1, alpha=0.5, beta=1), hs.Rate(0), order=2))
    4.5
    """
    options = Options(max_terms, tolerance, method)
    return formula_of_observables(model, observables, order, start, options, is_moment=True)


def count_cumulant(
    model: Hawkes,
    order: int | None = None,
    *,
    types: TypeArguments | None = None,
    windows: str | Sequence[Sequence[Parameter]] | None = None,
    start: str | InitialRate | History = "stationary",
    max_terms: int = MAX_TERMS,
    tolerance: float | None = None,
    method: str = "auto",
) -> Formula:
    """The joint cumulant of the numbers of events in windows: the mean at order 1, the variance at order 2.

    Parameters
    ----------
    model : Hawkes
        The model, with numbers or symbols for its parameters.
    order : int, optional
        The order, from 1 to 100, which is the number of arguments. Give this, ``types`` or both.
    types : sequence or one entry, optional
        What each argument counts: a type's number, its name, or a dict of weights such as ``{"up": 1, "down": -1}``.
        So ``types=(0, 0, 1)`` is of order 3. A single entry is repeated ``order`` times. By default all types are
        pooled.
    windows : None, "nested", or a sequence of (a, b), default None
        The window (a, b] of each count. None is (0, T] for every count. ``"nested"`` is (0, t1], ..., (0, tn], whose
        ends a call takes in any order. Given ends are numbers or expressions, as in
        ``[(0, "T"), ("T + lag", "2*T + lag")]``, and may also come in any order. With a history, the windows of None
        and ``"nested"`` begin at its end.
    start : "stationary", "empty", InitialRate or History, default "stationary"
        How the process begins. ``"stationary"`` has always been running, and ``"empty"`` has no events before time 0.
        All but the first allow critical and supercritical models.
    max_terms : int, default 50000
        The largest closed form to build. Past it, ``expr``, ``latex`` and ``code`` are refused, and calls are
        numerical.
    tolerance : float, optional
        The relative error that numerical evaluation aims for. By default it is 1e-6, or 1e-10 where such evaluation
        only stands in for a closed form (1e-9 on the adaptive grid).
    method : {"auto", "grid"}, default "auto"
        ``"auto"`` uses a closed form where there is one. ``"grid"`` never does: ``expr`` is refused, and every call
        is numerical. It does not choose the numerical method. As under ``"auto"``, that is a state space for
        exponential polynomials and power laws of up to 30 types, a lattice for tables whose samples share a step, and
        an adaptive grid for the rest.

    Returns
    -------
    Formula
        The cumulant. Its variables are ``T``; or ``t1`` to ``tn``; or the symbols in the given ends, sorted by name.

    Raises
    ------
    HawkesError
        If an argument is not valid, a window lies before the start, or a count up to infinity is not finite.
    UnstableModelError
        If the start is stationary, and the model is numeric and has no stationary state.
    TooLargeError
        If the order is past 100.

    See Also
    --------
    count_moment : The mean of their product.
    cumulant : The same for any observables.
    integrated_cumulant : Its growth per unit of time over long windows.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> model = hs.Hawkes.exponential(1, alpha=0.5, beta=1)
    >>> round(hs.count_cumulant(model, 2)(5), 3)
    28.985
    >>> print(hs.count_cumulant(model, 2, windows=[(0, "T"), ("T + lag", "2*T + lag")]))
    cum[N(T), N(T + lag, 2*T + lag]] = 6*(1 - exp(-T/2))**2*exp(-lag/2)
    """
    options = Options(max_terms, tolerance, method)
    return formula_of_counts(model, order, types, windows, start, options, is_moment=False)


def count_moment(
    model: Hawkes,
    order: int | None = None,
    *,
    types: TypeArguments | None = None,
    windows: str | Sequence[Sequence[Parameter]] | None = None,
    start: str | InitialRate | History = "stationary",
    max_terms: int = MAX_TERMS,
    tolerance: float | None = None,
    method: str = "auto",
) -> Formula:
    """The raw joint moment of the numbers of events in windows: the mean of their product.

    Parameters
    ----------
    model : Hawkes
        The model, with numbers or symbols for its parameters.
    order : int, optional
        The order, from 1 to 100, which is the number of arguments. Give this, ``types`` or both.
    types : sequence or one entry, optional
        What each argument counts: a type's number, its name, or a dict of weights such as ``{"up": 1, "down": -1}``.
        So ``types=(0, 0, 1)`` is of order 3. A single entry is repeated ``order`` times. By default all types are
        pooled.
    windows : None, "nested", or a sequence of (a, b), default None
        The window (a, b] of each count. None is (0, T] for every count. ``"nested"`` is (0, t1], ..., (0, tn], whose
        ends a call takes in any order. Given ends are numbers or expressions, as in
        ``[(0, "T"), ("T + lag", "2*T + lag")]``, and may also come in any order. With a history, the windows of None
        and ``"nested"`` begin at its end.
    start : "stationary", "empty", InitialRate or History, default "stationary"
        How the process begins. ``"stationary"`` has always been running, and ``"empty"`` has no events before time 0.
        All but the first allow critical and supercritical models.
    max_terms : int, default 50000
        The largest closed form to build. Past it, ``expr``, ``latex`` and ``code`` are refused, and calls are
        numerical.
    tolerance : float, optional
        The relative error that numerical evaluation aims for. By default it is 1e-6, or 1e-10 where such evaluation
        only stands in for a closed form (1e-9 on the adaptive grid).
    method : {"auto", "grid"}, default "auto"
        ``"auto"`` uses a closed form where there is one. ``"grid"`` never does: ``expr`` is refused, and every call
        is numerical. It does not choose the numerical method. As under ``"auto"``, that is a state space for
        exponential polynomials and power laws of up to 30 types, a lattice for tables whose samples share a step, and
        an adaptive grid for the rest.

    Returns
    -------
    Formula
        The moment. Its variables are ``T``; or ``t1`` to ``tn``; or the symbols in the given ends, sorted by name.

    Raises
    ------
    HawkesError
        If an argument is not valid, a window lies before the start, or a count up to infinity is not finite.
    UnstableModelError
        If the start is stationary, and the model is numeric and has no stationary state.
    TooLargeError
        If the order is past 100.

    See Also
    --------
    count_cumulant : Their joint cumulant.
    moment : The same for any observables.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> print(hs.count_moment(hs.Hawkes("mu", 0), 2))
    E[N(T)**2] = mu*T*(mu*T + 1)
    """
    options = Options(max_terms, tolerance, method)
    return formula_of_counts(model, order, types, windows, start, options, is_moment=True)
