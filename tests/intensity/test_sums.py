"""The fast sums over earlier events, against the sum over all pairs."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkes_sym as hs
from hawkes_sym.intensity import multipole, recursions
from hawkes_sym.intensity.derivatives import NO_PARAMETERS
from hawkes_sym.intensity.instants import Instants
from hawkes_sym.intensity.shapes import DecayShape, PowerShape, kernel_shapes
from hawkes_sym.kernels.kernel import parts_of

quick = settings(max_examples=40, deadline=None, derandomize=True)
decades = st.floats(-6, 6).map(lambda x: 10.0**x)


def clustered(rng, count, recordings):
    """Times in (0, 100), in bursts of many widths, with ties."""
    centres = rng.choice(rng.uniform(0, 50, 12), count)
    times = np.minimum(centres + rng.exponential(10 ** rng.uniform(-5, 1.5, count)), 99)
    times[: count // 20] = times[count - count // 20 :]
    owners = rng.integers(recordings, size=count)
    order = np.lexsort([times, owners])
    return Instants(times[order], owners[order] if recordings > 1 else None)


def pair_by_pair(kernel, sources, weights, targets):
    ages = targets.times[:, None] - sources.times
    counts = ages > 0
    if sources.recordings is not None:
        counts &= targets.recordings[:, None] == sources.recordings
    return np.where(counts, kernel(np.where(counts, ages, 1)), 0) @ weights


@quick
@given(decades, st.integers(0, 6), st.integers(1, 3), st.integers(0, 99))
def test_the_recursion_keeps_its_digits_at_any_decay(decay, power, recordings, seed):
    rng = np.random.default_rng(seed)
    sources, weights = clustered(rng, 200, recordings), rng.random(200)
    effect = DecayShape(power, sp.Float(decay), scale=sp.Float(decay)).effect(NO_PARAMETERS, 100, 0)

    def kernel(t):
        return (decay * t) ** power * np.exp(-decay * t) / float(sp.factorial(power))

    for targets in (sources, clustered(rng, 50, recordings)):
        found = effect.sums(sources, {(): weights}, targets)[()]
        np.testing.assert_allclose(found, pair_by_pair(kernel, sources, weights, targets), rtol=1e-11, atol=1e-290)


@quick
@given(decades, st.integers(0, 40), st.sampled_from([1, -1, 1j, 1 + 3j, 0]))
def test_the_integral_of_a_stage_never_cancels(delay, stage, rate):
    delay = delay if rate == 1 else min(delay, 50)
    stages = recursions.Stages(np.array([[rate * 1.0]]), np.array([[abs(rate) or 1.0]]))
    found = stages.integrals(np.array([delay]), stage + 1)[stage][0, 0]
    with mpmath.workdps(40):
        size = mpmath.mpf(delay) ** (stage + 1) * (abs(rate) or 1) ** stage / mpmath.factorial(stage + 1)
        expected = complex(size * mpmath.hyp1f1(stage + 1, stage + 2, -rate * mpmath.mpf(delay)))
    assert found == pytest.approx(expected, rel=1e-11, abs=1e-300)


@quick
@given(decades, st.sampled_from([0.01, 0.5, 1, 1.0001, 1.2, 3, 30, 300]))
def test_a_power_law_has_the_same_relative_error_at_all_delays(cutoff, exponent):
    delays = np.geomspace(1e-9, 100, 200)
    effect = PowerShape(sp.Float(cutoff), sp.Float(exponent)).effect(NO_PARAMETERS, 100, 0)
    found = effect.sums(Instants(np.zeros(1)), {(): np.ones(1)}, Instants(delays))[()]
    np.testing.assert_allclose(found, (1 + delays / cutoff) ** -exponent, rtol=2e-9, atol=1e-280)


KERNELS = {
    "t^-0.5*exp(-t)": lambda t: t**-0.5 * np.exp(-t),
    "1/(1 + t^2)": lambda t: 1 / (1 + t**2),
    "Heaviside(7.3 - t)": lambda t: 1.0 * (t < 7.3),
    "exp(-((t - 20)/0.01)^2)": lambda t: np.exp(-(((t - 20) / 0.01) ** 2)),
    "exp(-sqrt(t))*(1 + sin(3*t))": lambda t: np.exp(-np.sqrt(t)) * (1 + np.sin(3 * t)),
    hs.Histogram([0, 3, 3.001, 40], [1, 90, 1]): lambda t: np.select([t < 3, t < 3.001, t < 40], [1, 90, 1]),
}


@pytest.mark.parametrize("recordings", [1, 3])
@pytest.mark.parametrize("kernel", KERNELS, ids=str)
def test_boxes_miss_no_step_pole_or_narrow_peak(kernel, recordings, monkeypatch):
    monkeypatch.setattr(multipole, "_CHUNK", 500)
    rng = np.random.default_rng(recordings)
    sources, targets, weights = clustered(rng, 2500, recordings), clustered(rng, 700, recordings), rng.random(2500)
    found = 0
    for part in parts_of(kernel, "kernel"):
        for coefficient, shape in kernel_shapes(part):
            found += (
                float(coefficient) * shape.effect(NO_PARAMETERS, 100, 1e-20).sums(sources, {(): weights}, targets)[()]
            )
    np.testing.assert_allclose(found, pair_by_pair(KERNELS[kernel], sources, weights, targets), rtol=1e-8, atol=1e-15)


def test_a_heavy_tail_takes_few_values_of_the_kernel():
    (part,) = parts_of("1/(1 + t^2)", "kernel")
    ((_, shape),) = kernel_shapes(part)
    effect = shape.effect(NO_PARAMETERS, 20_000, 1e-20)
    events = Instants(np.sort(np.random.default_rng(0).uniform(0, 20_000, 20_000)))
    sizes = []

    def counted(delays):
        sizes.append(delays.size)
        return effect.curve.function(delays)

    multipole._Summation(effect, counted, events, events).run({(): np.ones(20_000)})
    assert sum(sizes) < 50 * 20_000
