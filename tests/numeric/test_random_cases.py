"""A quick sample of the cases that `python -m tests.numeric.random_cases` runs by the thousand."""

import pytest

from tests.numeric.random_cases import against_closed_form, by_identity


@pytest.mark.parametrize("seed", range(12))
def test_the_numeric_route_meets_its_tolerance_at_any_scale(seed):
    assert against_closed_form(seed, 1e-10) == "right"


@pytest.mark.parametrize("seed", range(5))
def test_kernels_without_closed_forms_keep_their_identities(seed):
    assert by_identity(seed) == "right"
