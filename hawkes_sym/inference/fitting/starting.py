"""Points from which a fit may start: values of the symbols that give the kernels plausible sizes and time scales.

The symbols may stand anywhere in the model, so they cannot be set one by one. Instead, expressions with a known meaning
get targets: a baseline, the integral of a part, a decay. The symbols are then solved for, to come near those.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy as sp

from hawkes_sym.hawkes import Hawkes, process_of
from hawkes_sym.inference.targets import meet_targets
from hawkes_sym.model.process import Process
from hawkes_sym.scalars.in_numpy import numpy_function

#: The branchings that reach each type at the start: halfway to instability, and weak. Without the second, a weak and
#: fast kernel would seem nearer to one that is too slow to show than to one of its own speed.
_BRANCHINGS = (0.5, 0.15)
#: The exponent at which a power law starts, which gives it a finite mean delay.
_EXPONENT = 2.2
#: Where one kernel has several inverse times, each is tried at these multiples of the one before, to set them apart.
_SPEED_RATIOS = (6, 40)
#: Wider ratios follow, each this many times the last, for as long as the windows span them.
_RATIO_STEP = 6
#: Searches from two points tend to end in one place unless some parameter differs by this factor.
_FAR_FACTOR = 12
#: Turns through all the candidates. After the first, symbols that nothing settles are drawn at random.
_ROUNDS = 12
#: The spread of the logarithm of such a draw.
_LOG_SPREAD = 1.5
#: Stands in for a given value of 0, which has no logarithm.
_NEARLY_ZERO = 1e-9


def candidates(
    model: Hawkes, rates: np.ndarray, marks: Mapping[str, float], windows: Sequence[float], given: Mapping[str, float]
) -> Iterator[list[np.ndarray]]:
    """Batches of points. A later batch is wanted only if the model is invalid at all the earlier ones.

    `rates` and `marks` are the data's means, and `given` holds the user's own starting values.
    """
    process, symbols = process_of(model), model.parameters
    sizes = {branching: _target_sizes(process, rates, marks, branching) for branching in _BRANCHINGS}
    speeds = _ranked_speeds(process)
    function = numpy_function(symbols, sp.Tuple(*sizes[_BRANCHINGS[0]], *speeds))
    is_free = np.array([symbol.name not in given for symbol in symbols])
    given_values = [given[symbol.name] for symbol in symbols if symbol.name in given]
    time_scales = windows[::-2] if is_free.any() else windows[:1]
    highest_rank = max(speeds.values(), default=0)
    trials = [(scale, ratio) for scale in time_scales for ratio in _ratios(scale / windows[0], highest_rank)]
    rng = np.random.default_rng(0)

    def point(branching: float, time_scale: float, ratio: float, is_random: bool) -> np.ndarray:
        # A symbol may be a time, a pure number or a rate, so a draw has the time scale to the power 1, 0 or -1.
        drawn = _LOG_SPREAD * rng.normal(size=len(symbols)) + np.log(time_scale) * rng.integers(-1, 2, len(symbols))
        logs = drawn if is_random else np.zeros(len(symbols))
        logs[~is_free] = [np.log(abs(value) or _NEARLY_ZERO) for value in given_values]
        targets = np.array([*sizes[branching].values(), *(ratio**rank / time_scale for rank in speeds.values())])
        with np.errstate(all="ignore"):
            if not len(targets):
                return np.exp(logs)
            values = np.exp(meet_targets(function, targets, logs, is_free))
        values[~is_free] = given_values
        return values

    for turn in range(_ROUNDS):
        yield [point(branching, *trial, is_random=turn > 0) for branching in _BRANCHINGS for trial in trials]


def far_apart(points: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The points in their order, but with those that resemble an earlier one moved to the end."""
    distinct: list[np.ndarray] = []
    alike = []
    for point in points:
        logs = [np.log(np.abs(values) + np.finfo(float).tiny) for values in (point, *distinct)]
        if all(np.abs(logs[0] - other).max() > np.log(_FAR_FACTOR) for other in logs[1:]):
            distinct.append(point)
        else:
            alike.append(point)
    return distinct + alike


def _ratios(room: float, steps: int) -> list[float]:
    """The ratios to try between speeds that rise in so many steps, if the windows show a factor of `room` in all."""
    if not steps:
        return [1]
    ratios: list[float] = list(_SPEED_RATIOS)
    while (_RATIO_STEP * ratios[-1]) ** steps < room:
        ratios.append(_RATIO_STEP * ratios[-1])
    return ratios


def _target_sizes(
    process: Process, rates: np.ndarray, marks: Mapping[str, float], branching: float
) -> dict[sp.Expr, float]:
    """Values for the baselines, the means of observed marks, and the parts' integrals and exponents."""
    sizes = {baseline: (1 - branching) * rate for baseline, rate in zip(process.exact_baseline, rates)}
    for mark, _ in process.marks.laws:
        if marks.get(mark.name, 0) > 0:
            sizes[process.marks.mean(mark).value] = marks[mark.name]
    pairs = process.pairs.pairs
    parts_reaching = Counter(receiver for (receiver, _), parts in pairs.items() for _ in parts)
    for (receiver, _), parts in pairs.items():
        for part in parts:
            sizes[part.integral()] = branching / parts_reaching[receiver]
            if part.tail_exponent is not None:
                sizes[part.tail_exponent] = _EXPONENT
    return {expr: size for expr, size in sizes.items() if expr.free_symbols and _is_quick(expr)}


def _ranked_speeds(process: Process) -> dict[sp.Expr, int]:
    """For each inverse time in the kernels, the most others that stand before it in any one kernel."""
    ranks: dict[sp.Expr, int] = {}
    for parts in process.pairs.pairs.values():
        speeds = dict.fromkeys(speed for part in parts for speed in part.inverse_times() if speed.free_symbols)
        for rank, speed in enumerate(speeds):
            ranks[speed] = max(rank, ranks.get(speed, 0))
    return ranks


def _is_quick(expr: sp.Expr) -> bool:
    """Whether an expression hides no numerical integral, so that it is quick to evaluate."""
    calls = expr.atoms(sp.Function)
    return not expr.has(sp.Integral) and all(type(call).__module__.startswith("sympy.functions") for call in calls)
