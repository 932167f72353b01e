PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint seeds

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@

demo: install
	$(BIN)/bt-cell run demo

test: install
	$(BIN)/pytest -n 2 -m "not real_time"
	$(BIN)/pytest -m real_time

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# The demo for 50 seeds at the full 1 kHz. `make test` runs the first 8 at 100 Hz.
seeds: install
	BT_CELL_ALL_SEEDS=1 $(BIN)/pytest -n 2 tests/scenarios/test_demo.py -k every_seed
