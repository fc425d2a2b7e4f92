PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test crossing lint bench docs generated package

demo: .venv/core
	$(BIN)/python examples/demo.py

# One BLAS thread for each worker, or the workers fight over the cores.
test: .venv/dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal

# Generated requests, by each of the identities in tests/crossing. The default takes about two hours on two cores.
CASES ?= 400
crossing: .venv/dev
	OMP_NUM_THREADS=1 $(BIN)/python -m tests.crossing.run $(CASES)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/dev
	$(BIN)/python tests/benchmarks/accuracy.py
	$(BIN)/python tests/benchmarks/run.py

# The manual as a site, in build/html. It takes the runs of the examples that `make test` left, if they are current.
docs: .venv/docs
	$(BIN)/python -m docs.website.build

# The generated files that are committed: the formulary, the gallery of formulas, and the README's pictures.
generated: .venv/dev
	$(BIN)/python docs/formulary.py > docs/formulary.md
	$(BIN)/python docs/formula_gallery.py > docs/formula-gallery.md
	cd docs && ../$(BIN)/python pictures.py

package: .venv/dev
	bash tests/packaging.sh 3.11 3.13

.venv/core: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/docs: .venv/core
	$(BIN)/pip install -q -e ".[docs]"
	touch $@

.venv/dev: .venv/core
	$(BIN)/pip install -q -e ".[dev]"
	touch $@
