"""Random small models for property tests."""

from fractions import Fraction

from hypothesis import strategies as st

import hawkes_sym as hs

lengths = st.integers(1, 12).map(lambda k: Fraction(k, 4))


@st.composite
def tables(draw, max_dim=2):
    """A baseline, and (branching, shape, decay) for each pair of types, of a stable model with few modes."""
    dim = draw(st.integers(1, max_dim))
    decays = [draw(st.integers(1, 3)) for _ in range(dim)]
    shapes = st.integers(1, 2 if dim == 1 else 1)
    kernel = [[(Fraction(draw(st.integers(0, 4)), 5 * dim), draw(shapes), decay) for decay in decays] for _ in decays]
    return [Fraction(draw(st.integers(1, 4)), 2) for _ in decays], kernel


def build(baseline, kernel):
    return hs.Hawkes(baseline, [[hs.Erlang(*entry) for entry in row] for row in kernel])


@st.composite
def models_and_types(draw, max_order=3):
    model = build(*draw(tables()))
    return model, draw(st.lists(st.integers(0, model.dim - 1), min_size=1, max_size=max_order))
