import pytest

from tests.exported import run_exported


@pytest.fixture(params=["python", "c", "r"])
def run(request, program, tmp_path):
    """Evaluates a formula's exported source, in its own language, at rows of arguments."""
    return lambda formula, rows: run_exported(request.param, formula, rows, tmp_path, program)
