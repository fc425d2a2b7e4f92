"""Paths of observables, against the effects of the events one by one."""

import numpy as np
import pytest

import hawkes_sym as hs
from hawkes_sym.model.observables import read_observable
from hawkes_sym.simulation.effects import EventColumns, background, effects

KERNELS = [[hs.PowerLaw("0.3*Y", 0.1, 1.5), "exp(-t^2)/4"], [hs.Erlang(0.3, 2, 3), 0]]
MODEL = hs.Hawkes(["1 + sin(t)/2", 0.5], KERNELS, names=["b", "a"], marks={"Y": "exponential(1)"})
HISTORY = hs.History([[-2.0, -0.1], [-1.0]], 0, {"Y": [[1.0, 3.0], [2.0]]})
OBSERVABLES = [
    lambda t: hs.Rate(t, {"a": 2, "b": -1}),
    lambda t: hs.Compensator(1, t, "b"),
    lambda t: hs.Count(1, t, {"a": "Y"}),
    lambda t: hs.ShotNoise(t, "exp(-t) + (1 + t)^-2 + Heaviside(1.5 - t)", "b") * "Y",
    lambda t: hs.Queue(t, 2),
]


@pytest.mark.parametrize("start", ["empty", HISTORY], ids=str)
@pytest.mark.parametrize("observable", OBSERVABLES)
def test_a_path_is_the_sum_of_the_effects(observable, start):
    events = hs.simulate(MODEL, 30, seed=1, start=start)
    times = np.array([30, 2.5, events.times[0][10], 17.25, 2.5])
    process, types = events._run.process, np.repeat([0, 1], list(map(len, events.times)))
    columns = EventColumns(np.concatenate(events.times), types, events._drawn)
    expected = []
    for time in times:
        (reading,) = read_observable(observable(time), 2, MODEL.names)
        reading = reading.subs(process.marks.renaming(reading.symbols))
        ends = list(map(float, reading.times))
        expected.append(
            effects(reading, ends, columns, process).sum() + background(reading, ends, events._run.immigration)
        )
    np.testing.assert_allclose(events.path(observable("s"), times), expected, rtol=1e-6)


def test_one_huge_weight_does_not_swallow_the_later_ones():
    events = hs.read_events({"time": [1.0, 50.0, 60.0], "M": [9, 2, 0]}, marks={"M": "M"}, end=70)
    for observable in (hs.Count("t - 5", "t"), hs.Queue("t", 5), hs.ShotNoise("t", "Heaviside(5 - t)")):
        np.testing.assert_allclose(events.path(observable * "10^(3*M)", [5, 52, 60, 70]), [1e27, 1e6, 1, 0], rtol=1e-12)


def read_back(events):
    table = {"time": np.concatenate(events.times), "size": np.concatenate(events.marks["Y"])}
    table["type"] = np.repeat(events.names, list(map(len, events.times)))
    return hs.read_events(table, marks={"Y": "size"}, begin=0, end=events.end)


def test_events_that_were_read_have_the_same_paths_in_any_order_of_types(figures):
    events = hs.simulate(MODEL, 30, seed=1, start="empty")
    read, times = read_back(events), np.linspace(2, 30, 9)
    assert read.names == ("a", "b")
    for observable in (own("s") for own in OBSERVABLES):
        np.testing.assert_allclose(read.path(observable, times, model=MODEL), events.path(observable, times))
    np.testing.assert_allclose(read.path(OBSERVABLES[3]("s"), times), events.path(OBSERVABLES[3]("s"), times))
    for drawn, expected in zip(read.plot(rate=True, model=MODEL).lines, events.plot(rate=True).lines, strict=True):
        np.testing.assert_allclose(drawn.get_xydata(), expected.get_xydata())


@pytest.mark.parametrize(
    "message, observable, model",
    [
        ("model=", hs.Rate("t"), None),
        ("needs numbers", hs.Rate("t"), hs.Hawkes.symbolic(2)),
        ("1 types and the events have 2", hs.Rate("t"), hs.Hawkes(1, 0)),
        ("random service", hs.Queue("t", "exponential(1)"), MODEL),
    ],
)
def test_bad_requests_name_their_cause(message, observable, model):
    events = read_back(hs.simulate(MODEL, 10, seed=1, start="empty"))
    with pytest.raises(hs.HawkesError, match=message):
        events.path(observable, [1.0], model=model)
