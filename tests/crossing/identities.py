"""Checks of a generated request that need no reference. Each gives two values that must agree, and their tolerance."""

import re
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import sympy as sp

import hawkes_sym as hs
from hawkes_sym.numeric import routes
from hawkes_sym.scalars.gauss import gauss_rule
from tests.crossing.along_events import likelihood_and_direct_sum, path_and_direct_sum, residuals_and_direct_sum
from tests.crossing.requests import FADING_BASELINES, GRID_KERNELS, IN_TWO_MARKS, KERNELS, draw
from tests.exported import run_exported

#: Numeric routes aim at 1e-6 on each side, and a sum of observables may cancel a little.
NUMERIC, EXACT = 1e-5, 1e-8


def closed_form_and_numbers(seed):
    request = draw(seed, is_closed=True)
    formula = request.formula()
    closed = float(formula.subs(request.arguments(formula)).lambdify("mpmath")())
    return request.value(method="grid"), closed, NUMERIC


def state_space_and_grid(seed):
    requests = (draw(seed), *(draw([seed, k]) for k in range(20)))
    request = next(x for x in requests if x.kernel not in GRID_KERNELS)
    with (
        mock.patch.object(routes, "has_state_space", return_value=False),
        mock.patch.object(routes.Tables, "of", return_value=None),
    ):
        on_grid = request.value(method="grid")
    return request.value(), on_grid, NUMERIC


def window_and_halves(seed):
    request = next(x for x in (draw([seed, k]) for k in range(100)) if x.in_halves())
    return request.in_halves().value(), request.value(), NUMERIC


def one_type_and_many(seed):
    """A type may be split at random into equal ones. With 35 of them there is no state space."""
    request = next(x for x in (draw([seed, k]) for k in range(100)) if x.can_be_split)
    return replace(request, copies=(3, 35)[seed % 2]).value(), request.value(), NUMERIC


def one_mark_and_two(seed):
    request = next(x for x in (draw([seed, k]) for k in range(200)) if x.law in IN_TWO_MARKS)
    return replace(request, has_two_marks=True).value(), request.value(), NUMERIC


def free_and_fixed_time(seed):
    def times_of(request):
        return [time for leaf in request.leaves for reading in leaf for time in reading.times if time]

    request = next(x for x in (draw([seed, k], is_closed=seed % 2) for k in range(100)) if times_of(x))
    return replace(request, free_time=times_of(request)[0]).value(), request.value(), NUMERIC


def fixed_service_and_law(seed):
    """A constant is added too, which a covariance must ignore."""
    request = draw(seed)
    model = request.model().subs({s.name: request.values[s.name] for s in request.model().parameters})
    end, service = request.unit * 3, request.unit * (0.5, 2, 4)[seed % 3]
    count = hs.Count(request.unit, request.unit * 2)
    fixed = hs.cumulant(model, hs.Queue(end, "D") - 3, count, start=request.begin())
    return fixed(D=service), float(hs.cumulant(model, hs.Queue(end, [service]), count, start=request.begin())), NUMERIC


def total_and_long_window(seed):
    request = next(x for x in (draw([seed, k], is_closed=True) for k in range(100)) if x.kernel != "constant")
    request = replace(request, dim=1, unit=1.0, point=(0, 0.25, request.point[2]))
    model = replace(request, baseline=list(FADING_BASELINES)[seed % 2]).model()
    start = "empty" if request.start == "stationary" else request.begin()
    formulas = [hs.cumulant(model, hs.Count(0, end), order=len(request.leaves), start=start) for end in (sp.oo, 400)]
    return *(formula(**request.arguments(formula)) for formula in formulas), NUMERIC


def bins_and_windows(seed):
    request = next(x for x in (draw([seed, k], is_closed=True) for k in range(100)) if x.kernel != "constant")
    request = replace(request, baseline="constant", point=(0, 0.25, request.point[2]))
    model = request.model().subs({s.name: request.values[s.name] for s in request.model().parameters})
    width, omega, types = 2 * request.unit, 0.3 + seed % 7, (0, request.dim - 1)
    covariance = hs.cumulant(
        model, hs.Count("s", f"s + {width}", types[0]), hs.Count(200 * width, 201 * width, types[1])
    )
    lags = np.arange(-150, 151)
    series = covariance((200 + lags) * width) @ np.exp(-1j * omega * lags)
    return hs.polyspectrum(model, types=types, bin=width)(omega), series, NUMERIC


def _steady(seed, kernels=KERNELS):
    """A model that does not change in time, its unit, and the types and weights of the leaves of a request."""
    request = next(x for x in (draw([seed, k]) for k in range(100)) if x.kernel in kernels and len(x.leaves) > 1)
    model = replace(request, baseline="constant").model()
    model = model.subs({symbol.name: request.values[symbol.name] for symbol in model.parameters})
    types = [{first.type or 0: first.weight or 1} for first, *_ in request.leaves]
    return model, request.unit, types


def density_and_short_windows(seed):
    """The lags keep away from the kinks of the kernels, which are at multiples of 1/2."""
    model, unit, types = _steady(seed)
    times, width = unit * np.array([0, 1.703125, 0.296875][: len(types)]), unit * 2.0**-12
    counts = [hs.Count(time - width / 2, time + width / 2, type) for time, type in zip(times, types)]
    density = hs.cumulant_density(model, types=types)(*times)
    return density * unit ** len(types), hs.cumulant(model, *counts)() * (unit / width) ** len(types), NUMERIC


def spectrum_and_shot_noises(seed):
    """Parseval's identity, for a bell whose squared transform is pi * exp(-omega^2 / 2). A spectrum may have a cusp."""
    model, unit, types = _steady(seed)
    noises = [hs.ShotNoise(0, f"exp(-(t/{unit!r} - 7)^2)", type) for type in types[:2]]
    omega, weights = (x.ravel() for x in gauss_rule(np.append(np.geomspace(1e-10, 0.5, 20), np.arange(1, 9)), 12))
    spectrum = hs.polyspectrum(model, types=types[:2])(omega / unit).real * unit
    return weights @ (spectrum * np.exp(-(omega**2) / 2)), hs.cumulant(model, *noises)(), NUMERIC


def integrated_and_long_windows(seed):
    """Without a heavy tail, a count cumulant ends as a straight line."""
    model, unit, types = _steady(seed, [name for name in KERNELS if "power" not in name])
    shorter, longer = hs.count_cumulant(model, types=types)([2000 * unit, 4000 * unit])
    return hs.integrated_cumulant(model, types=types)() * unit, (longer - shorter) / 2000, NUMERIC


def shifted_clock(seed):
    request = next(x for x in (draw([seed, k]) for k in range(100)) if x.start in ("stationary", "history"))
    return replace(request, shift=(1000, 1_700_000_000)[seed % 2]).value(), request.value(), NUMERIC


def other_unit(seed):
    request = draw(seed)
    return replace(request, unit=request.unit * (2.0**-14, 2.0**9)[seed % 2]).value(), request.value(), NUMERIC


def subs_and_call(seed):
    request = draw(seed, is_closed=seed % 2)
    formula = request.formula()
    if seed % 3 == 0:
        formula = formula.diff((formula.variables + formula.parameters)[seed % 2])
    arguments = request.arguments(formula)
    return float(formula.subs(arguments)), formula(**arguments), 10 * NUMERIC


def _combined(request, seed, of=lambda formula: formula):
    """Arithmetic on the request and on the mean of its first observable."""
    whole, mean = of(request.formula()), of(replace(request, leaves=request.leaves[:1]).formula())
    return [lambda: whole / mean, lambda: whole - mean * 2, lambda: (whole * whole + 1) ** 0.5, lambda: whole][
        seed % 4
    ]()


def arithmetic_and_its_operands(seed):
    request = draw(seed, is_closed=seed % 3)
    formula = _combined(request, seed)
    return (
        formula(**request.arguments(formula)),
        _combined(request, seed, lambda f: f(**request.arguments(f))),
        10 * NUMERIC,
    )


#: A symbol, its point, and a value so close that the formula is at its limit there.
_APPROACHES = [("T", 0, 1e-30), ("T", sp.oo, 1e30), ("a", 0, 1e-30), ("b", sp.oo, 1e30), ("b", 2, 2), ("T", 1, 1)]


def limit_and_nearby_value(seed):
    request = draw(seed, is_closed=True)
    formula, (symbol, point, near) = _combined(request, seed // 6), _APPROACHES[seed % 6]
    limit = formula.limit(symbol, point)
    nearby = formula.lambdify("mpmath")(**(request.arguments(formula) | {symbol: near}))
    return limit(**request.arguments(limit)), float(nearby), EXACT


def series_and_nearby_value(seed):
    """The first term that a series leaves out has the power that was asked for."""
    request = draw(seed, is_closed=True)
    formula, (symbol, point) = _combined(request, seed // 3), [("T", 0), ("a", 0), ("T", sp.oo)][seed % 3]
    series, near = formula.series(symbol, point, 2), 2.0 ** (-60 if point == 0 else 60)
    arguments = request.arguments(formula) | {symbol: near}
    rest = (formula - series).lambdify("mpmath")(**arguments)
    return 1 + float(rest) * 2.0**60, 1, EXACT


_BACK_ENDS = ("python", "c", "python", "r", "python", "c", "numba", "jax")


def back_end_and_call(seed):
    request = draw(seed, is_closed=True)
    formula, back_end = _combined(request, seed // 8), _BACK_ENDS[seed % 8]
    if seed % 3 == 0:
        formula = formula.diff("Tab"[seed // 3 % 3])
    elif seed % 5 == 0:
        formula = formula.limit("b", 2)
    arguments = list(request.arguments(formula).values())
    if back_end in ("numba", "jax"):
        return float(formula.lambdify(back_end)(*np.array([arguments] * 2).T)[0]), formula(*arguments), EXACT
    with tempfile.TemporaryDirectory() as folder:
        return run_exported(back_end, formula, [arguments], Path(folder))[0].real, formula(*arguments), EXACT


def printed_and_called(seed):
    """The plain export is the printed formula, with all its rearrangements and names."""
    request = draw(seed, is_closed=True)
    request = replace(request, point=(min(max(request.point[0], 0.5), 2), *request.point[1:]))
    formula = _combined(request, seed // 8)
    arguments = [value * (1 + k / 64) for k, value in enumerate(request.arguments(formula).values())]  # off resonances
    with tempfile.TemporaryDirectory() as folder:
        return (
            run_exported("python", formula, [arguments], Path(folder), plain=True)[0].real,
            formula(*arguments),
            NUMERIC,
        )


def simulation(seed):
    """Times stay close. What distant ones have in common is due to clusters too rare to be drawn."""
    request = draw(seed)
    request = replace(request, point=(min(request.point[0], 2), *request.point[1:]))
    formula = request.formula()
    found = hs.verify(formula, **request.arguments(formula), seed=seed, precision=0.03, max_events=2e6)
    return found.estimate, found.exact, 5 * found.stderr / max(abs(found.exact), 1e-300) + NUMERIC


IDENTITIES = [
    closed_form_and_numbers,
    state_space_and_grid,
    window_and_halves,
    shifted_clock,
    other_unit,
    subs_and_call,
    arithmetic_and_its_operands,
    limit_and_nearby_value,
    series_and_nearby_value,
    back_end_and_call,
    printed_and_called,
    simulation,
    one_type_and_many,
    one_mark_and_two,
    density_and_short_windows,
    spectrum_and_shot_noises,
    integrated_and_long_windows,
    free_and_fixed_time,
    fixed_service_and_law,
    total_and_long_window,
    bins_and_windows,
    likelihood_and_direct_sum,
    residuals_and_direct_sum,
    path_and_direct_sum,
]


def outcome(identity, seed):
    """One of "right", "warned", "refused" and "wrong", and what was found."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hs.AccuracyWarning)
        warnings.simplefilter("error", RuntimeWarning)
        try:
            value, expected, tolerance = identity(seed)
        except hs.HawkesError as error:
            return "refused", str(error)
    messages = [str(x.message) for x in caught if x.category is hs.AccuracyWarning]
    # A warning excuses no more error than it states.
    stated = (re.search(r"relative error (?:of|is up to) (\S+)", message) for message in messages)
    tolerance += sum(float(found[1]) for found in stated if found)
    # Exact results are judged by their own size. Numeric ones may be rounding, where the terms of size 1 cancel.
    if abs(value - expected) <= tolerance * abs(expected) + (1e-20 if tolerance == EXACT else 1e-11):
        return ("warned", messages[0]) if messages else ("right", "")
    return "wrong", f"{value} for {expected} {messages or ''}"
