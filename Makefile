PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: demo ui test test-system lint

demo: $(READY)
	$(BIN)/indexsmith demo

ui: $(READY)
	$(BIN)/indexsmith ui --demo

test: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadscope -m "not system"

# Needs Chromium and git.
test-system: $(READY)
	$(BIN)/pytest -q -m system

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "indexsmith needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[dev]"
	touch $@
