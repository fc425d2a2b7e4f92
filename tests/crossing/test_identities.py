"""A quick sample of the generated requests. `make crossing` runs thousands."""

import pytest

from tests.crossing import identities

#: For each identity, seeds whose requests are answered within a second or two.
SEEDS = {
    "closed_form_and_numbers": [0, 1, 2, 3, 4, 5, 7, 8],
    "state_space_and_grid": [0, 1, 2, 3, 5, 7, 8, 9],
    "window_and_halves": [0, 1, 2, 3, 4, 5, 7, 8],
    "one_type_and_many": [0, 2, 4],
    "one_mark_and_two": [2, 5, 11],
    "density_and_short_windows": [0, 1, 2, 3, 4, 5, 7, 8],
    "spectrum_and_shot_noises": [0, 2, 3, 4, 5, 6],
    "integrated_and_long_windows": [0, 1, 2, 3, 4, 7, 8],
    "shifted_clock": [1, 5, 6, 7, 8, 11, 12, 18],
    "other_unit": [0, 1, 2, 3, 5, 7, 8, 14],
    "subs_and_call": [0, 1, 2, 3, 5, 7, 8, 36],
    "arithmetic_and_its_operands": [0, 1, 2, 3, 4, 5, 7, 8],
    "limit_and_nearby_value": [0, 2, 3, 7, 13, 24, 26, 35, 117],
    "series_and_nearby_value": [0, 1, 3, 4, 8, 12, 16, 17],
    "back_end_and_call": [0, 1, 2, 3, 4, 8, 9, 11, 27, 85],
    "free_and_fixed_time": [0, 1, 2, 3],
    "fixed_service_and_law": [0, 1, 2, 3],
    "total_and_long_window": [0, 1, 2, 3],
    "bins_and_windows": [0, 1],
    "likelihood_and_direct_sum": range(12),
    "residuals_and_direct_sum": range(12, 18),
    "path_and_direct_sum": range(18, 24),
    "printed_and_called": [0, 1, 3, 5, 13, 15],
    "simulation": [0, 1, 2, 3, 5, 7, 8, 11],
}


@pytest.mark.parametrize(("name", "seed"), [(name, seed) for name, seeds in SEEDS.items() for seed in seeds])
def test_the_identity_holds(name, seed, program):
    if name == "back_end_and_call":
        program("gcc"), program("Rscript")
    assert identities.outcome(getattr(identities, name), seed) == ("right", "")
