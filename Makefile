PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: setup test lint wheel validate bench docs paper

setup:
	@$(PYTHON) bootstrap.py dev

test:
	$(PYTHON) bootstrap.py test

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

wheel:
	PYTHON=$(PYTHON) bash .ci/check-wheel

validate:
	@$(PYTHON) bootstrap.py dev validate
	$(BIN)/python -m benchmarks.validation

bench:
	@$(PYTHON) bootstrap.py bench
	$(BIN)/python -m benchmarks.speed

docs: setup
	$(BIN)/python run.py schema > scenarios/scenario.schema.json
	$(BIN)/python -m docs.keys

paper:
	$(PYTHON) run.py paper
