PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test test-long lint

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@

demo: install
	$(BIN)/bt-cell run demo

test: install
	$(BIN)/pytest -n 2 -m "not real_time and not long"
	$(BIN)/pytest -m "real_time and not long"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

test-long: install
	$(BIN)/pytest -n 2 -m "long and not real_time"
	$(BIN)/pytest -m "long and real_time"
