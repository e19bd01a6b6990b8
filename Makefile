PYTHON ?= python3
BIN := .venv/bin
LOWEST := build/lowest
NEWEST := build/newest
PARALLEL := -q -n auto --maxprocesses 4 -p no:benchmark
# A machine that names its own kernel may need it.
OLD_KERNEL ?= $(or $(OPENBLAS_CORETYPE),$(if $(filter x86_64,$(shell uname -m)),Nehalem,ARMV8))
NUMERICAL := tests/hierarchy tests/exactfock tests/transport tests/trajectories $(addprefix tests/crosscheck/, \
	test_claims.py::test_claim test_certify.py test_replay.py test_check.py \
	test_matrix_layouts.py test_matrix_round_trips.py)

.PHONY: report test slow lint docs pictures lowest newest package bench mutate

report: .venv/run  ## Test every claim, and write reports/validation.html, .md and .json
	$(BIN)/crosscheck report --out reports

test: .venv/dev  ## The test suite, with the claims at their quick sizes
	$(BIN)/pytest $(PARALLEL) -m "not slow"

slow: .venv/dev  ## The rest: claims at their full sizes, planted faults, examples and long tests
	$(BIN)/pytest $(PARALLEL) -m slow

lowest: $(LOWEST)/ready  ## The numerical tests at our lower bounds, rounding as a 2008 processor does
	OPENBLAS_CORETYPE=$(OLD_KERNEL) $(LOWEST)/bin/pytest $(PARALLEL) $(NUMERICAL)

newest: $(NEWEST)/ready  ## The quick report and the trajectories on the newest Python. Needs micromamba
	$(NEWEST)/bin/python --version
	$(NEWEST)/bin/crosscheck report --quick --out $(NEWEST)/report
	$(NEWEST)/bin/pytest $(PARALLEL) tests/trajectories

docs: .venv/dev  ## The manual and the reference as a site, in build/site, tried in a browser
	$(BIN)/mkdocs build --strict
	$(BIN)/pytest -q tests/site

pictures: .venv/dev  ## Draw the pictures of the manual again, by running its examples
	mkdir -p build
	$(BIN)/pytest -q tests/test_docs.py::test_examples --basetemp build/pictures
	cp build/pictures/*[0-9]/*.svg docs

lint: .venv/dev  ## Style, types, and the layers of the packages
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

package: .venv/dev  ## Install a wheel outside the checkout and run it there
	$(BIN)/python tools/try_install.py wheel

bench: .venv/dev  ## Speed and memory, in about ten minutes
	$(BIN)/pytest -q tests/benchmarks $(ARGS)

mutate: .venv/mutate  ## A seeded sample of mutants, in about twenty minutes
	$(BIN)/python tools/mutate.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev .venv/mutate: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$(@F)]'
	touch $@ .venv/run

$(LOWEST)/ready: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -oE '[a-z0-9-]+>=[0-9.]+' pyproject.toml | sed 's/>=/==/' > $(LOWEST)/bounds.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/bounds.txt --editable '.[test]'
	touch $@

# Asking for QuTiP here gives the newest Python for which it need not be compiled.
$(NEWEST)/ready: pyproject.toml
	micromamba create --yes --quiet --prefix $(abspath $(NEWEST)) --channel conda-forge python pip qutip
	$(NEWEST)/bin/python -m pip install --quiet --editable . pytest pytest-xdist hypothesis distributed
	touch $@
