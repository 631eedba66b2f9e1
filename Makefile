PYTHON ?= python3
BIN := .venv/bin
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: setup test lint wheel validate bench paper

setup:
	@$(PYTHON) bootstrap.py dev

test: setup
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

wheel:
	PYTHON=$(PYTHON) bash .ci/check-wheel

validate: setup
	$(BIN)/python -m benchmarks.validation

bench:
	@$(PYTHON) bootstrap.py bench
	$(BIN)/python -m benchmarks.speed

paper:
	$(PYTHON) run.py paper
