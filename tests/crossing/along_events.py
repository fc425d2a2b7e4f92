"""Identities for generated models along given events: the likelihood, residuals and paths, against direct sums."""

from dataclasses import replace

import numpy as np

import hawkes_sym as hs
from tests.crossing.requests import BASELINES, KERNELS, LASTING_KERNELS, draw
from tests.direct_sums import Direct, Function

EXPONENTIAL_POLYNOMIALS = ("exponential", "two exponentials", "erlang", "damped wave", "constant")
TABLES = {
    "table": Function(lambda x: np.interp(x, [0, 1, 2], [0.8, 0.6, 0], 0, 0), (1, 2)),
    "histogram": Function(lambda x: np.select([x < 0.5, x < 1, x < 3], [0.8, 0.4, 0.2]), (0.5, 1, 3)),
}
#: Where any of the baselines is not smooth.
BREAKS = (-1, -0.32, -0.3, -0.28, 0.5, 0.7, *(np.pi / 3 * np.arange(-3, 40)))
OF_MARKS = {
    None: np.ones_like,
    "Y": lambda y: y,
    "sqrt(Y)": np.sqrt,
    "Heaviside(Y - 1)": lambda y: 1.0 * (y >= 1),
    "exp(-Y) + 1/2": lambda y: np.exp(-y) + 0.5,
}


def _recording(request, rng, count):
    """Events in the request's unit, some of them tied, and their direct sums in the unit 1."""
    _, a, b = request.point
    begin, end = rng.choice([0, 0, -2, 1.5]), rng.choice([4, 30])
    pool = rng.uniform(begin, end, 4 * count)
    pool[:count] = np.minimum(end, pool[0] + rng.exponential(10 ** rng.uniform(-4, 0), count))
    if request.baseline == "rectified wave":  # or events would be impossible
        pool = np.append(pool[np.sin(3 * pool) > 0], 2.5)
    times = [
        np.sort(rng.choice(pool, count, replace=rng.random() < 0.5 or len(pool) < count)) for _ in range(request.dim)
    ]
    marks = [rng.exponential(1, count) for _ in times]

    text = (KERNELS | LASTING_KERNELS)[request.kernel]
    kernel = TABLES.get(request.kernel) or Function.of_text(text, (1, b), b=b)
    baselines = [Function.of_text(BASELINES[request.baseline], BREAKS), Function.of_text("1/2")]
    weights = [a * OF_MARKS[request.in_kernel](own) for own in marks]
    kernels = [[[(weights[0], kernel)]]]
    if request.dim == 2:
        other = [(1, Function.of_text("exp(-2*x)/2"))]
        kernels = [[[(weights[0] / 2, kernel)], [(weights[1] / 4, kernel)]], [other, other]]

    table = {"t": np.concatenate(times) * request.unit, "Y": np.concatenate(marks)}
    table["kind"] = np.repeat(range(request.dim), count)
    span = {"begin": begin * request.unit, "end": end * request.unit}
    events = hs.read_events(table, time="t", type="kind", marks={"Y": "Y"}, **span)
    return events, Direct(baselines, kernels, times, begin, end)


def _case(seed, count):
    rng = np.random.default_rng(seed)
    request = replace(draw(seed), kernel=str(rng.choice([*KERNELS, *LASTING_KERNELS])))
    model = request.model()
    model = model.subs({symbol.name: request.values[symbol.name] for symbol in model.parameters})
    recordings = [_recording(request, rng, count) for _ in range(rng.choice([1, 1, 3]))]
    tolerance = 1e-10 if request.kernel in EXPONENTIAL_POLYNOMIALS else 1e-8
    return request, model, recordings, tolerance


def likelihood_and_direct_sum(seed):
    request, model, recordings, tolerance = _case(seed, 150)
    since = (None, None, 2.25)[seed % 3]
    value = hs.log_likelihood(model, [events for events, _ in recordings], since=since and since * request.unit)
    scored = sum((times > (since or -np.inf)).sum() for _, direct in recordings for times in direct.times)
    expected = sum(direct.log_likelihood(since) for _, direct in recordings)
    return value + scored * np.log(request.unit), expected, tolerance


def residuals_and_direct_sum(seed):
    """The gaps are summed with random weights."""
    request, model, recordings, tolerance = _case(seed, 16)
    gaps = np.concatenate(hs.residuals(model, [events for events, _ in recordings]).gaps)
    expected = [np.diff(own.compensators(i, own.times[i])) for i in range(request.dim) for _, own in recordings]
    weights = np.random.default_rng(seed).random(len(gaps))
    return gaps @ weights, np.concatenate(expected) @ weights, tolerance


def path_and_direct_sum(seed):
    request, model, ((events, direct), *_), tolerance = _case(seed, 150)
    rng = np.random.default_rng(seed)
    times = np.append(rng.uniform(direct.begin, direct.end, 200), direct.times[0])
    rates = events.path(hs.Rate("t", 0), times * request.unit, model=model) * request.unit
    total = events.path(hs.Compensator(events.begin, "t"), events.end, model=model)
    expected = sum(direct.compensators(i, np.array([direct.end]))[0] for i in range(request.dim))
    weights = rng.random(len(times))
    return rates @ weights + total, direct.rates(0, times) @ weights + expected, tolerance
