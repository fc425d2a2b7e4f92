"""What importing the package offers, and what it loads."""

import subprocess
import sys

import hawkes_sym as hs


def test_the_public_names_are_those_of_the_design():
    assert " ".join(sorted(hs.__all__)) == (
        "AccuracyWarning Compensator Count Erlang Exponential Formula Hawkes HawkesError Histogram History "
        "InhibitionWarning InitialRate Kernel NoClosedFormError PowerLaw Queue Rate ShotNoise Tabulated TooLargeError "
        "Tree UnstableModelError collapse count_cumulant count_moment count_trees cumulant cumulant_density "
        "cumulant_tensor draw_trees estimate_cumulant fit integrated_cumulant load_model log_likelihood moment "
        "motif_expansion motifs polyspectrum read_events residuals simulate tikz tree_expansion tree_shapes tree_term "
        "trees verify"
    )
    assert all(getattr(hs, name).__doc__ for name in hs.__all__)


def test_no_optional_library_is_imported_by_the_main_job():
    job = "import sys, hawkes_sym as hs; hs.cumulant_density(hs.Hawkes.symbolic(), 3).latex(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", job], capture_output=True, text=True, check=True).stdout.split()
    assert not {"tick", "jax", "numba", "matplotlib", "pandas"} & set(loaded)
