"""Benchmarks of `fit`: statistical studies over seeded runs, and speed."""

import tracemalloc
import warnings
from functools import cache

import numpy as np
import scipy.optimize
from timing import case, seconds

import hawkes_sym as hs

ONE = hs.Hawkes.exponential("mu", branching="n", beta="beta")
TRUTH = {"mu": 0.8, "n": 0.6, "beta": 2}
TWO = hs.Hawkes.symbolic(2)
TWO_TRUTH = {"mu_0": 0.5, "mu_1": 0.3, "alpha_00": 0.6, "alpha_01": 0.4, "alpha_10": 0.2, "alpha_11": 0.8, "beta": 2}
POWER = hs.Hawkes("mu", hs.PowerLaw("n", "c", "p"))
POWER_TRUTH = {"mu": 0.8, "n": 0.6, "c": 0.5, "p": 2.3}
#: The root-mean-square errors of the Whittle estimator of R's hawkesbow, in bins of width 1.
WHITTLE = {"mu": 0.074, "n": 0.014, "beta": 0.172}


def _minus_log_likelihood(x, times, end):
    mu, n, beta = x
    total, past = mu * end + n * (1 - np.exp(-beta * (end - times))).sum() - np.log(mu), 0.0
    for k in range(1, len(times)):
        past = (past + 1) * np.exp(-beta * (times[k] - times[k - 1]))
        total -= np.log(mu + n * beta * past)
    return total


@cache
def _compiled():
    import numba

    return numba.njit(_minus_log_likelihood)


def maximum_likelihood(events):
    function = _compiled()
    bounds, options = [(1e-3, None)] * 3, {"xatol": 1e-5, "fatol": 1e-5}
    start, data = list(TRUTH.values()), (events.times[0], events.end)
    return scipy.optimize.minimize(function, start, data, "Nelder-Mead", bounds=bounds, options=options).x


def in_bins(events):
    return hs.read_events(np.bincount(events.times[0].astype(int), minlength=int(events.end)), bin=1)


def study(what, model, truth, runs, end=10_000, prepare=lambda events: events):
    """Yields the coverage and the size of the test, and returns the records and each parameter's errors."""
    records = [hs.simulate(model.subs(truth), end, seed=1000 + k) for k in range(runs)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hs.AccuracyWarning)
        fits = [hs.fit(model, prepare(events)) for events in records]
    errors = {name: np.array([fit.values[name] - value for fit in fits]) for name, value in truth.items()}
    covered = [100 * np.mean(np.abs(errors[name]) <= 1.96 * np.array([x.stderr[name] for x in fits])) for name in truth]
    yield f"{what}, {runs} runs: least coverage of 95% intervals", min(covered), "%", (">=", 90)
    yield "greatest coverage", max(covered), "%", ("<=", 99)
    yield "true model rejected at 5%", 100 * np.mean([fit.p_value < 0.05 for fit in fits]), "%", ("<=", 10)
    return records, {name: np.sqrt(np.mean(x**2)) for name, x in errors.items()}


@case
def fit_one_type():
    records, errors = yield from study("fit, one type", ONE, TRUTH, 200)
    best = np.sqrt(np.mean((np.array(list(map(maximum_likelihood, records))) - list(TRUTH.values())) ** 2, axis=0))
    for name, baseline in zip(TRUTH, best):
        yield (
            f"error of {name} over that of maximum likelihood ({baseline:.2g})",
            errors[name] / baseline,
            "x",
            ("<=", 1.5),
        )


@case
def fit_binned():
    _, errors = yield from study("fit, bins of width 1", ONE, TRUTH, 200, prepare=in_bins)
    for name, baseline in WHITTLE.items():
        yield (
            f"error of {name} over that of Whittle's estimator ({baseline})",
            errors[name] / baseline,
            "x",
            ("<=", 1.2),
        )


@case
def fit_two_types():
    yield from study("fit, two types", TWO, TWO_TRUTH, 200)


@case
def fit_power_law():
    yield from study("fit, power law", POWER, POWER_TRUTH, 100, 20_000)


@case
def fit_wrong_model():
    truth = hs.Hawkes(0.8, hs.Exponential(branching=0.3, beta=5) + hs.Exponential(branching=0.3, beta=0.2))
    warnings.simplefilter("ignore", hs.AccuracyWarning)
    rejected = [hs.fit(ONE, hs.simulate(truth, 10_000, seed=k)).p_value < 0.05 for k in range(20)]
    yield "one exponential for decays of 5 and 0.2, 20 runs: rejected", 100 * np.mean(rejected), "%", (">=", 95)


def quiet_fits(model, records):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hs.AccuracyWarning)
        return [hs.fit(model, events) for events in records]


def seeded(truth, end, runs, **options):
    return [hs.simulate(truth, end, seed=2000 + k, **options) for k in range(runs)]


def warned(what, fits, words, target):
    """The share of the fits that have a warning with these words."""
    share = np.mean([any(words in text for text in fit.warnings) for fit in fits])
    return f"{what}, {len(fits)} runs: warned" + (f' "{words}"' if words else ""), 100 * share, "%", target


def network(dim):
    alpha = [[f"a_{i}_{j}" for j in range(dim)] for i in range(dim)]
    return hs.Hawkes.exponential([f"mu_{i}" for i in range(dim)], alpha=alpha, beta="beta")


def ring_study(dim, runs):
    """Each type excites the next, and all couplings are fitted, to about 5,000 events."""
    couplings = 0.4 * np.roll(np.eye(dim), 1, axis=0)
    fits = quiet_fits(
        network(dim), seeded(hs.Hawkes.exponential([0.5] * dim, alpha=couplings, beta=1), 6000 / dim, runs)
    )
    what = f"fit, ring of {dim} types"
    yield (
        f"{what}, {runs} runs: true model rejected at 5%",
        100 * np.mean([x.p_value < 0.05 for x in fits]),
        "%",
        ("<=", 10),
    )
    links = [f"a_{i}_{j}" for i, j in np.argwhere(couplings)]
    covered = [abs(fit.values[name] - 0.4) <= 1.96 * fit.stderr[name] < 0.4 for fit in fits for name in links]
    yield "coverage of the links' 95% intervals", 100 * np.mean(covered), "%", (">=", 90)
    yield warned(what, fits, "", ("<=", 10))


@case
def fit_ring_of_4():
    return ring_study(4, 100)


@case
def fit_ring_of_6():
    return ring_study(6, 60)


@case
def fit_ring_of_10():
    return ring_study(10, 20)


@case
def fit_wrong_network():
    links = np.roll(np.eye(6), 1, axis=0)
    fast, slow = hs.Exponential(branching=0.25, beta=10), hs.Exponential(branching=0.3, beta=0.5)
    truth = hs.Hawkes([0.5] * 6, [[fast + slow if link else 0 for link in row] for row in links])
    rejected = [fit.p_value < 0.05 for fit in quiet_fits(network(6), seeded(truth, 750, 10))]
    yield "one decay for a ring of 6 types with two, 10 runs: rejected", 100 * np.mean(rejected), "%", (">=", 90)


@case
def fit_warns_of_heavy_marks():
    model = hs.Hawkes.exponential("mu", branching="k*exp(a*M)", beta="beta", marks={"M": "exponential(s)"})
    heavy = seeded(model.subs(mu=1, k=0.2, a=1.5, s=0.434, beta=2), 1300, 12)
    light = seeded(model.subs(mu=1, k=0.3, a=0.4, s=0.5, beta=3), 10_000, 30)
    yield warned("marks of infinite variance", quiet_fits(model, heavy), "heavy", (">=", 90))
    yield warned("the same, fitted without marks", quiet_fits(ONE, heavy), "heavy", (">=", 50))
    yield warned("light marks", quiet_fits(model, light), "", ("<=", 10))


@case
def fit_warns_of_empty_starts():
    truth = ONE.subs(mu=1, n=0.8, beta=1)

    def fits(runs, **options):
        seeds = np.arange(100 * runs).reshape(runs, 100).tolist()
        return quiet_fits(ONE, [[hs.simulate(truth, 10, seed=seed, **options) for seed in row] for row in seeds])

    yield warned("100 recordings that start empty", fits(20, start="empty"), "start empty", (">=", 90))
    yield warned("100 stationary recordings", fits(30), "", ("<=", 10))


@case
def fit_warns_of_cycles():
    truth = hs.Hawkes.exponential("10*(1 + 0.8*sin(2*pi*t))", branching=0.3, beta=20)
    cyclic = quiet_fits(ONE, seeded(truth, 60, 30, start="empty"))
    yield warned("a daily cycle over 60 days", cyclic, "cycle", (">=", 90))
    yield warned("no cycle", quiet_fits(ONE, seeded(ONE.subs(mu=10, n=0.3, beta=20), 60, 100)), "", ("<=", 5))


@case
def fit_warns_of_short_records():
    yield warned("200 events", quiet_fits(ONE, seeded(ONE.subs(TRUTH), 100, 60)), "too short", ("<=", 20))
    short = seeded(ONE.subs(mu=1, n=0.95, beta=1), 100, 20)
    yield warned("a record of five correlation times", quiet_fits(ONE, short), "too short", (">=", 80))


@case
def fit_poisson():
    records = seeded(hs.Hawkes(1, 0), 1000, 60)
    fits = quiet_fits(ONE, records)
    yield warned("Poisson events", fits, "not identified", (">=", 95))
    forecasts = np.array([hs.cumulant(fit.model, hs.Count(0, 1000), start="empty")() for fit in fits])
    counts = np.array([len(events.times[0]) for events in records])
    yield "largest error of the count forecast from empty", 100 * np.abs(forecasts / counts - 1).max(), "%", ("<=", 5)


def peak(work):
    tracemalloc.start()
    work()
    try:
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def scaling(what, limit, small, large):
    yield what, (first := seconds(small)), "s", ("<=", limit)
    yield "time at ten times the size", seconds(large) / first, "x", ("<=", 15)
    yield "memory at ten times the size", peak(large) / peak(small), "x", ("<=", 15)


def fit_speed(what, limit, model, truth):
    rate = model.subs(truth).rates.sum()
    small, large = (hs.simulate(model.subs(truth), size / rate, seed=1) for size in (1e5, 1e6))
    fit = hs.fit
    return scaling(f"fit, {what}, 100,000 events", limit, lambda: fit(model, small), lambda: fit(model, large))


@case
def fit_speed_one():
    return fit_speed("one type", 1, ONE, TRUTH)


@case
def fit_speed_two():
    return fit_speed("two types, 7 parameters", 10, TWO, TWO_TRUTH)


@case
def fit_speed_power():
    return fit_speed("power law", 20, POWER, POWER_TRUTH)
