PYTHON ?= python3
BIN := .venv/bin

.PHONY: report test lint package bench mutate

report: .venv/run  ## Test every claim, and write reports/validation.html, .md and .json
	$(BIN)/crosscheck report --out reports

test: .venv/dev  ## The test suite
	$(BIN)/pytest -q -n auto --maxprocesses 4 --benchmark-disable

lint: .venv/dev  ## Style, types, and the independence of the engines
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

package: .venv/dev  ## Install a wheel outside the checkout and run it there
	$(BIN)/python tools/try_install.py wheel

bench: .venv/dev  ## Speed and memory, in about seven minutes
	$(BIN)/pytest -q tests/benchmarks --benchmark-quiet

mutate: .venv/mutate  ## A seeded sample of mutants, in about half an hour
	$(BIN)/python tools/mutate.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev .venv/mutate: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$(@F)]'
	touch $@ .venv/run
