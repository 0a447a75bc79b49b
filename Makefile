PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
CLUSTER := $(VENV)/cluster
LOWEST := $(VENV)/lowest
# Compiling every module of every dependency would take longer than the rest of an install.
INSTALL := -m pip install --quiet --disable-pip-version-check --no-compile
# So modules are compiled when first used, and that must be kept, or every process pays 10 s.
unexport PYTHONDONTWRITEBYTECODE
# Stores sync every write, which costs nothing in memory. Each worker has one core to compute on.
IN_MEMORY := $(shell df -k /dev/shm 2>/dev/null | awk 'NR == 2 && $$4 > 4e6 {print "PYTEST_DEBUG_TEMPROOT=/dev/shm"}')
QUICKLY := $(IN_MEMORY) OPENBLAS_NUM_THREADS=1
PARALLEL := -q -n auto --maxprocesses 4 --dist loadscope

.PHONY: demo ui test test-lowest test-system test-cluster lint

demo: $(READY)
	$(BIN)/indexsmith demo

ui: $(READY)
	$(BIN)/indexsmith ui --demo

test: $(READY)
	$(QUICKLY) $(BIN)/pytest $(PARALLEL) -m "not system"

test-lowest: $(LOWEST)/.installed
	$(QUICKLY) $(LOWEST)/bin/pytest $(PARALLEL) -m "not system"

# Needs Chromium and git.
test-system: $(READY)
	$(QUICKLY) $(BIN)/pytest $(PARALLEL) -m "system and not cluster"

# Needs PostgreSQL and Redis, and starts servers of its own.
test-cluster: $(CLUSTER)/.installed
	$(CLUSTER)/bin/pytest -q -m cluster tests/system

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "indexsmith needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python $(INSTALL) -c constraints.txt -e ".[dev]"
	touch $@

# An environment apart: the extras decide the release of Dagster, and so what Dagster caps.
$(CLUSTER)/.installed: $(READY)
	$(PYTHON) -m venv $(CLUSTER)
	grep -Eiv '^(dagster|grpcio|protobuf)' constraints.txt > $(CLUSTER)/constraints.txt
	$(CLUSTER)/bin/python $(INSTALL) -c $(CLUSTER)/constraints.txt -e ".[dev,cluster,dg]"
	touch $@

$(LOWEST)/.installed: $(READY) .ci/lowest.py
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python $(INSTALL) -c $(LOWEST)/constraints.txt -e ".[dev]"
	touch $@
