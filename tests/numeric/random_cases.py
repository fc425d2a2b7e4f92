"""Random cases over many decades, for the numeric routes. `python -m tests.numeric.random_cases N` runs N of each."""

import sys
import warnings
from collections import Counter

import numpy as np
import sympy as sp

import hawkes_sym as hs
from hawkes_sym.numeric import routes


def rounded(x):
    return float(f"{x:.2g}")


def random_times(rng, order, scale):
    """Windows that are equal, nested, adjacent or distant, with a large offset now and then."""
    length, offset = sp.Rational(str(rounded(scale * 10 ** rng.uniform(-6, 6)))), int(rng.choice([0, 0, 1_700_000_000]))
    lag = sp.Rational(str(rounded(scale * 10 ** rng.uniform(-3, 1))))
    kinds = [(0, length), (0, length), (0, length / 4), (length, 2 * length), (length + lag, 2 * length + lag)]
    return [tuple(offset + end for end in kinds[k]) for k in rng.integers(len(kinds), size=order)]


def exponential_case(seed):
    """A function from options to a formula without symbols, for a model with time scales from 1e-4 to 1e4."""
    rng = np.random.default_rng(seed)
    dim, order = rng.choice([1, 1, 2]), int(rng.choice([2, 2, 3]))
    decays, radius = [rounded(x) for x in 10 ** rng.uniform(-4, 4, 2)], rng.choice([0.01, 0.5, 0.9, 0.99])
    if dim == 1:
        shape = int(rng.integers(1, 3)) if order == 2 else 1
        kernel = hs.Erlang(radius / 2, shape, decays[0]) + hs.Exponential(branching=radius / 2, beta=decays[1])
        model = hs.Hawkes(1, kernel)
    else:
        branching = np.round(radius * rng.dirichlet([1, 1], 2), 4)
        model = hs.Hawkes.exponential([1, 2], branching=branching, beta=[decays])
    types, scale = rng.integers(dim, size=order).tolist(), 1 / rng.choice(decays) / (1 - radius)
    if rng.random() < 0.3:
        gaps = [sp.Rational(str(rounded(scale * 10 ** rng.uniform(-6, 1)))) * int(rng.random() < 0.7) for _ in types]
        times = rng.permutation(np.cumsum(gaps) + int(rng.choice([0, 1_700_000_000])))
        return lambda **options: hs.cumulant_density(model, types=types, **options).subs(
            {f"t{k + 1}": time for k, time in enumerate(times)}
        )
    windows = random_times(rng, order, scale)
    start = "empty" if rng.random() < 0.3 and windows[0][0] < 1e9 else "stationary"
    return lambda **options: hs.count_cumulant(model, types=types, windows=windows, start=start, **options)


def kernel_at_scale(seed, unit):
    rng = np.random.default_rng(seed)
    n, x = rng.choice([0.1, 0.5, 0.8]), f"(t/{unit})"
    return [
        hs.PowerLaw(n, unit, rng.choice([1.1, 1.5, 2.5, 6])),
        hs.Kernel.from_expr(f"{n}/{unit}*Heaviside(1 - {x})"),
        hs.Kernel.from_expr(f"{n}/{unit}*exp(1 - {x})*Heaviside({x} - 1)"),
        hs.Kernel.from_expr(f"{n}/{unit}*exp(-{x}^2)"),
        hs.Tabulated(unit * np.array([0, 1, 2]), n / unit * np.array([0.8, 0.6, 0])),
        hs.Histogram(unit * np.array([0, 0.37, 1, 2.9]), n / unit * np.array([1, 0.4, 0.2])),
    ][rng.integers(6)]


def identity_case(seed):
    """Two functions that must agree: by rescaling and shifting time, splitting a window, or a long window's slope."""
    rng = np.random.default_rng([seed, 1])
    model, order = hs.Hawkes(1, kernel_at_scale(seed, 1)), int(rng.choice([2, 2, 3]))
    windows = random_times(rng, order, 2)

    def value(windows, model=model):
        return float(hs.count_cumulant(model, order, windows=windows))

    kind = rng.integers(3)
    if kind == 0:
        unit = 2.0 ** int(rng.integers(-13, 14))
        moved = [(sp.Rational(unit) * a + 12345, sp.Rational(unit) * b + 12345) for a, b in windows]
        return lambda: value(windows), lambda: value(moved, hs.Hawkes(1 / unit, kernel_at_scale(seed, unit)))
    if kind == 1 or "+" in repr(kernel_at_scale(seed, 1)):
        (a, b), *rest = windows
        middle = a + (b - a) / 3
        return lambda: value(windows), lambda: value([(a, middle), *rest]) + value([(middle, b), *rest])
    long = int(10 ** rng.uniform(3, 6))
    return (
        lambda: float(hs.integrated_cumulant(model, order)),
        lambda: (value([(0, 101 * long)] * order) - value([(0, long)] * order)) / (100 * long),
    )


def outcome(compute, expected, tolerance):
    """ "right", "warned", or "wrong" with the two numbers."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hs.AccuracyWarning)
        value, reference = compute(), expected()
    if caught:
        return "warned"
    return "right" if abs(value - reference) <= tolerance * abs(reference) + 1e-290 else f"wrong: {value} {reference}"


def against_closed_form(seed, tolerance=1e-6):
    make = exponential_case(seed)
    return outcome(make(method="grid", tolerance=tolerance), lambda: float(make().lambdify("mpmath")()), tolerance)


def by_identity(seed):
    return outcome(*identity_case(seed), 2e-6)


if __name__ == "__main__":
    import time

    checks = {"state space": lambda seed: against_closed_form(seed, 1e-10), "identities": by_identity}
    for name, check in (checks | {"adaptive grid": against_closed_form}).items():
        if name not in sys.argv[2:] and sys.argv[2:]:
            continue
        if name == "adaptive grid":
            routes.has_state_space = lambda problem: False
        tally = Counter()
        for seed in range(int(sys.argv[1])):
            began, found = time.perf_counter(), check(seed)
            tally[found.partition(":")[0]] += 1
            if found != "right" or time.perf_counter() - began > 10:
                print(name, seed, found, f"{time.perf_counter() - began:.1f} s", flush=True)
        print(name, dict(tally), flush=True)
