"""Known identities on random small models, each of which joins two algebras or two folds."""

from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import hawkes_sym as hs
from tests.strategies import build, lengths, models_and_types, tables

starts = st.sampled_from(["stationary", "empty"])


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=1e-300)


@given(models_and_types(4))
def test_spectrum_at_zero_is_the_integrated_cumulant(drawn):
    model, types = drawn
    assert hs.polyspectrum(model, types=types)(*[0] * (len(types) - 1)) == close(
        float(hs.integrated_cumulant(model, types=types))
    )


@given(models_and_types(), starts)
def test_a_count_cumulant_over_t_tends_to_t_times_the_integrated_cumulant(drawn, start):
    model, types = drawn
    slope = hs.count_cumulant(model, types=types, start=start)(1e14) / 1e14
    assert slope == close(float(hs.integrated_cumulant(model, types=types)))


@given(models_and_types(), lengths, lengths, lengths, starts)
def test_counts_are_additive_over_adjacent_windows(drawn, a, b, c, start):
    model, types = drawn

    def cumulant(first):
        return float(
            hs.count_cumulant(model, types=types, windows=[first, *[(c, c + 1)] * (len(types) - 1)], start=start)
        )

    assert cumulant((0, a)) + cumulant((a, a + b)) == close(cumulant((0, a + b)))


@given(tables(), st.lists(st.integers(0, 1), min_size=2, max_size=3))
def test_relabelling_types_changes_nothing(table, picks):
    baseline, kernel = table
    types, last = [pick % len(baseline) for pick in picks], len(baseline) - 1
    model, mirror = build(baseline, kernel), build(baseline[::-1], [row[::-1] for row in kernel[::-1]])
    for quantity in (hs.cumulant_density, hs.count_cumulant, hs.polyspectrum):
        f, g = quantity(model, types=types), quantity(mirror, types=[last - k for k in types])
        point = [0.7, 0.2, 1.1][: len(f.variables)]
        assert f(*point) == close(g(*point))


@given(st.integers(1, 5), lengths, lengths, starts)
def test_a_zero_kernel_gives_the_poisson_process(order, rate, window, start):
    model = hs.Hawkes(rate, 0)
    assert hs.count_cumulant(model, order, start=start)(window) == close(float(rate * window))
    touchard = sp.bell(order, sp.Symbol("x")).subs("x", rate * window)
    assert hs.count_moment(model, order, start=start)(window) == close(float(touchard))
    assert hs.polyspectrum(model, order).expr == rate
    assert hs.cumulant_density(model, order).expr == (rate if order == 1 else 0)


@given(models_and_types(), lengths)
def test_a_density_is_the_mixed_derivative_of_counts(drawn, gap):
    model, types = drawn
    nested = hs.count_cumulant(model, types=types, windows="nested")
    times = [float(gap * k) for k in (2, 1, 3)][: len(types)]
    assert nested.diff(*nested.variables)(*times) == close(hs.cumulant_density(model, types=types)(*times))


@given(tables(), starts)
def test_weights_and_pooling_are_multilinear(table, start):
    model = build(*table)
    weights = dict(enumerate([Fraction(2), Fraction(-1, 2)][: model.dim]))
    entries = {(i, j): hs.count_cumulant(model, types=(i, j), start=start)(1.5) for i in weights for j in weights}
    assert hs.count_cumulant(model, 2, start=start)(1.5) == close(sum(entries.values()))
    weighted = hs.count_cumulant(model, types=(weights, weights), start=start)(1.5)
    assert weighted == close(sum(weights[i] * weights[j] * x for (i, j), x in entries.items()))


@given(tables(), starts)
def test_the_third_moment_follows_from_the_cumulants(table, start):
    model = build(*table)
    k1, k2, k3 = (hs.count_cumulant(model, order, start=start)(0.8) for order in (1, 2, 3))
    assert hs.count_moment(model, 3, start=start)(0.8) == close(k3 + 3 * k2 * k1 + k1**3)


@given(tables())
def test_the_spectrum_is_the_fourier_transform_of_the_density(table):
    model = build(*table)
    types = (0, model.dim - 1)
    density = hs.cumulant_density(model, types=types)
    halves = [
        quad(lambda t: density(t, 0) * np.exp(-0.7j * t), *ends, complex_func=True)[0] for ends in ((-400, 0), (0, 400))
    ]
    assert hs.polyspectrum(model, types=types)(0.7) == close(sum(halves) + model.rates[0] * (model.dim == 1), 1e-6)


@pytest.mark.parametrize("order", [1, 2, 5, 30])
def test_integrated_cumulants_of_one_type_are_moments_of_the_borel_distribution(order):
    n = 1 / 3
    size = np.arange(1, 400)
    log_mass = -n * size + (size - 1) * np.log(n * size) - np.cumsum(np.log(size))
    expected = np.exp(log_mass + order * np.log(size)).sum()
    assert hs.integrated_cumulant(hs.Hawkes.symbolic(), order)(alpha=1, beta=3, mu=1) == close(expected)
