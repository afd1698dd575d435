PYTHON ?= python3
BIN = .venv/bin

# Packages are installed uncompiled, so without bytecode files each process would compile them anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint

demo: .venv/.demo
	$(BIN)/steadyfront run examples/engine/drive-cycle.toml
	$(BIN)/steadyfront pick runs/drive-cycle --maps runs/drive-cycle/calibration.dcm
	@echo "The report is runs/drive-cycle/report.html"

test: .venv/.dev
	$(BIN)/pytest -q -n 3 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable '.[engine]'
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@ .venv/.demo
