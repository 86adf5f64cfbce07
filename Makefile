PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PENGUINS := bill_length_mm,bill_depth_mm,flipper_length_mm,body_mass_g

.PHONY: demo serve test test-long lint docs bench check-wheel

demo: $(VENV)/with-base
	$(BIN)/mvnlab test --example penguins --by species --columns $(PENGUINS)

serve: $(VENV)/with-base
	$(BIN)/mvnlab serve

test: $(VENV)/with-test
	$(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal

test-long: $(VENV)/with-test
	$(BIN)/pytest -q -m long

lint: $(VENV)/with-test $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/with-base
	$(BIN)/python docs/generate.py

bench: $(VENV)/with-bench
	$(BIN)/python -m benchmarks $(ONLY)

check-wheel: $(VENV)/with-lint
	.ci/check-wheel $(BIN)/python

$(VENV)/with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.$(if $(filter base,$*),,[$*])'
	@touch $@

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)
