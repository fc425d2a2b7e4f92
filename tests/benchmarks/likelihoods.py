"""Benchmarks of the likelihood: the coverage of its intervals over seeded runs, and speed."""

import json
import math
import re
import warnings
from collections import defaultdict

import numpy as np
import numpy_by_hand
from cases import in_fresh_processes
from fits import ONE, TRUTH, peak
from timing import CASES, seconds

import hawkes_sym as hs

ETAS = hs.Hawkes("mu", hs.PowerLaw("K*exp(a*M)", "c", "p"), marks={"M": "exponential(s)"})
ETAS_TRUTH = {"mu": 0.3, "K": 0.25, "a": 1.5, "c": 0.01, "p": 1.3, "s": 0.434}
CYCLE = hs.Hawkes.exponential("mu*(1 + A*sin(2*pi*t/24))", branching="n", beta="beta")
DOUBLE = hs.Hawkes("mu", hs.Exponential(branching="m", beta="slow") + hs.Exponential(branching="n", beta="fast"))
RUNS = 400


def fit(model, events):
    with warnings.catch_warnings(action="ignore", category=hs.AccuracyWarning):
        return hs.fit(model, events, method="likelihood")


def ring():
    """Six types that each excite the next. All 36 couplings are fitted."""
    names = [[f"{'ring' if i == (j + 1) % 6 else 'zero'}_{i}{j}" for j in range(6)] for i in range(6)]
    model = hs.Hawkes.exponential([f"mu_{i}" for i in range(6)], branching=names, beta="beta")
    by_kind = {"ring": 0.4, "zero": 0, "mu": 0.5, "beta": 2}
    return model, {symbol.name: by_kind[symbol.name.split("_")[0]] for symbol in model.parameters}


def study(name, what, model, truth, end, recordings=1, runs=RUNS):
    """Parameters that differ only in their types are counted together."""

    def measure():
        numeric, covered, p_values = model.subs(truth), defaultdict(list), []
        warned = []
        for run in range(runs):
            seeds = range(run * recordings, (run + 1) * recordings)
            result = fit(model, [hs.simulate(numeric, end, seed=1000 + seed, start="empty") for seed in seeds])
            p_values.append(result.p_value)
            warned.append(any(not text.startswith("zero_") for text in result.warnings))
            for key, value in truth.items():
                covered[re.sub(r"_\d+", "", key)].append(abs(result.values[key] - value) <= 1.96 * result.stderr[key])
        shares = {key: 100 * np.mean(own) for key, own in covered.items()}
        least, most = min(shares, key=shares.get), max(shares, key=shares.get)
        yield f"likelihood, {what}, {runs} runs: least coverage ({least})", shares[least], "%", (">=", 90)
        yield f"greatest coverage ({most})", shares[most], "%", ("<=", 99)
        yield "true model rejected at 5%", 100 * np.mean(np.array(p_values) < 0.05), "%", ("<=", 10)
        yield "warned, of other things than a coupling at 0", 100 * np.mean(warned), "%", ("<=", 10)

    CASES[name] = measure


study("likelihood_small", "200 events", ONE, TRUTH, 100)
study("likelihood_etas", "ETAS with a = 1.5, 3,000 events", ETAS, ETAS_TRUTH, 3000, runs=200)
study("likelihood_ring", "a ring of 6 types, 5,000 events", *ring(), 1000)
study("likelihood_short", "1,000 recordings of length 10", ONE, TRUTH | {"n": 0.8}, 10, recordings=1000, runs=200)
study("likelihood_cycle", "a daily cycle over 60 days", CYCLE, {"mu": 1, "A": 0.8, "n": 0.3, "beta": 1}, 1440)
study(
    "likelihood_decays",
    "decays of 0.1 and 1000",
    DOUBLE,
    {"mu": 1, "m": 0.4, "n": 0.3, "slow": 0.1, "fast": 1000},
    2000,
)


def first_events(model, count):
    """A simulation that is cut after so many events."""
    events = hs.simulate(model, 2 * count / model.rates.sum(), seed=1, start="empty")
    table = {"time": np.concatenate(events.times), "type": np.repeat(events.names, list(map(len, events.times)))}
    table |= {name: np.concatenate(rows) for name, rows in events.marks.items()}
    end = np.sort(table["time"])[count - 1]
    return hs.read_events(table, type="type", marks={name: name for name in events.marks}, begin=0, end=end)


def median_seconds(work):
    return np.median([seconds(work) for _ in range(9)])


def growth(work, small, large):
    """Rows for the time and the memory at ten times the events."""
    work(small)
    ratio = seconds(lambda: work(large)) / seconds(lambda: work(small))
    yield "time at ten times the events", ratio, "x", ("<=", 15)
    yield "memory at ten times the events", peak(lambda: work(large)) / peak(lambda: work(small)), "x", ("<=", 15)


def timed(rows):
    """A case whose figures are the medians of five fresh processes."""

    def printed():
        print(json.dumps(list(rows())))

    printed.__name__ = rows.__name__
    CASES[rows.__name__] = lambda: in_fresh_processes(printed)
    return printed


def _loop(times, end, mu, n, beta):
    """One exponential and one logarithm for each event. The compensator comes from the last state."""
    total, past = math.log(mu), 0.0
    for k in range(1, len(times)):
        past = (past + 1) * math.exp(-beta * (times[k] - times[k - 1]))
        total += math.log(mu + n * beta * past)
    return total - mu * end - n * (len(times) - (past + 1) * math.exp(-beta * (end - times[-1])))


@timed
def likelihood_of_a_million():
    import numba

    model = ONE.subs(TRUTH)
    small, events = (first_events(model, count) for count in (10**5, 10**6))
    compiled, arguments = numba.njit(_loop), (events.times[0], events.end, 0.8, 0.6, 2.0)
    assert math.isclose(hs.log_likelihood(model, events), compiled(*arguments), rel_tol=1e-10)
    ours, baseline = (
        median_seconds(lambda: hs.log_likelihood(model, events)),
        median_seconds(lambda: compiled(*arguments)),
    )
    yield "one likelihood, one exponential, a million events", 1000 * ours, "ms", None
    yield "over a loop that Numba compiled", ours / baseline, "x", ("<=", 2)
    yield from growth(lambda own: hs.log_likelihood(model, own), events, first_events(model, 10**7))
    observable = hs.Rate("t")
    path_seconds = seconds(lambda: small.path(observable, small.times[0], model=model))
    yield "the rate at each of 100,000 events that were read", path_seconds, "s", ("<=", 1)


@timed
def likelihood_fit_one():
    small, large = (first_events(ONE.subs(TRUTH), count) for count in (10**5, 10**6))
    yield "a fit with a free decay, 100,000 events", seconds(lambda: fit(ONE, small)), "s", ("<=", 1)
    yield from growth(lambda own: fit(ONE, own), small, large)


def network(dim, count):
    """A model with a symbol for each coupling, and events from one whose spectral radius is about 0.6."""
    truth = hs.Hawkes.exponential(0.4, branching=np.random.default_rng(0).uniform(0, 1.2 / dim, (dim, dim)), beta=2)
    couplings = [[f"n_{i}_{j}" for j in range(dim)] for i in range(dim)]
    return hs.Hawkes.exponential([f"mu_{i}" for i in range(dim)], branching=couplings, beta=2), first_events(
        truth, count
    )


@timed
def likelihood_fit_ten():
    from tick.hawkes import HawkesExpKern

    model, events = network(10, 10**5)
    # tick fails from its default start and step. Its tolerance is the default, at which it stops a little short.
    learner, results = HawkesExpKern(2.0, gofit="likelihood", penalty="none", step=1.0), []
    ours = seconds(lambda: results.append(fit(model, events)))
    baseline = seconds(lambda: learner.fit(events.times, start=0.1))
    yield "10 types, 100 couplings, a given decay, 100,000 events", ours, "s", None
    yield "over tick's HawkesExpKern", ours / baseline, "x", ("<=", 1)
    gain = results[0].log_likelihood - hs.log_likelihood(hs.Hawkes.from_tick(learner), events)
    yield "log-likelihood above tick's", gain, "", (">=", 0)
    yield from growth(lambda own: fit(model, own), events, network(10, 10**6)[1])


@timed
def likelihood_fit_hundred():
    model, events = network(100, 200_000)
    yield (
        "100 types, all couplings, a given decay, 200,000 events",
        seconds(lambda: fit(model, events)),
        "s",
        ("<=", 60),
    )


@timed
def likelihood_fit_etas():
    model = ETAS.subs(ETAS_TRUTH)
    few, small, large = (first_events(model, count) for count in (1000, 10**4, 10**5))
    yield "ETAS with a power law, 1,000 events", seconds(lambda: fit(ETAS, few)), "s", ("<=", 2)
    yield "100,000 events", (whole := seconds(lambda: fit(ETAS, large))), "s", ("<=", 60)
    yield "time of that over 10,000 events", whole / seconds(lambda: fit(ETAS, small)), "x", ("<=", 15)
    memories = [peak(lambda own=own: hs.log_likelihood(model, own)) for own in (small, large)]
    yield "memory of one likelihood at those sizes", memories[1] / memories[0], "x", ("<=", 15)

    values, (marks,) = [], large.marks["M"]
    arguments = large.times[0], 0.25 * np.exp(1.5 * marks), 0.3, 0.01, 1.3, large.end
    yield "one likelihood of 100,000 events", seconds(lambda: values.append(hs.log_likelihood(model, large))), "s", None
    yield "the quadratic sum", seconds(lambda: values.append(numpy_by_hand.etas_log_likelihood(*arguments))), "s", None
    yield "their relative difference", abs(values[0] / values[1] - 1), "", ("<=", 1e-6)
