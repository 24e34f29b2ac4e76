PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench tables figures schemas

run: .venv/.run
	$(BIN)/faultlab run demo

# The tests start faultlab hundreds of times, and many of them mostly wait.
test: .venv/.dev
	$(BIN)/python -m compileall -q db detectors drivers emulators harness plants signals
	$(BIN)/pytest -n 3 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright
	$(BIN)/lint-imports

bench: .venv/.bench
	$(BIN)/python -m benchmarks.speed

tables figures: .venv/.dev
	$(BIN)/python -m benchmarks.published $@

schemas: .venv/.dev
	$(BIN)/faultlab schema plan > testplans/plan.schema.json
	$(BIN)/faultlab schema bench > testplans/bench.schema.json

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[$*]'
	touch $@
