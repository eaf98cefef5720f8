PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNEL := $(wildcard pipeline/symdispatch/runtime/kernel/*.[ch] pipeline/symdispatch/control/*.[ch] \
  pipeline/symdispatch/control/*/*.py pipeline/symdispatch/control/si*.py \
  pipeline/symdispatch/fleet/physics.py)
export PATH := $(abspath $(BIN)):$(PATH)
export DVC_NO_ANALYTICS := 1

.PHONY: demo test operon check api repro bench

demo: $(VENV)/.plain
	$(BIN)/symdispatch build thermal10 -o out/thermal10

test: $(VENV)/.test
	$(BIN)/pytest -n auto $(ARGS)

# Apart from the rest, since pyoperon has no wheel for some platforms.
operon: $(VENV)/.operon

check: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

api: $(VENV)/.test
	$(BIN)/python tools/api.py

repro: $(VENV)/.dev
	$(BIN)/dvc repro $(ARGS)
	$(BIN)/dvc metrics show

bench: $(VENV)/.dev $(VENV)/.operon
	$(BIN)/python benchmarks/all.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Each stamp stands for an install, which also satisfies the stamps of the extras within it.
INSTALL = $(BIN)/python -m pip install --quiet --editable
SOURCES := pyproject.toml setup.py $(KERNEL)

$(VENV)/.plain: $(SOURCES) | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.operon $(VENV)/.test: $(SOURCES) | $(BIN)/python
	$(INSTALL) ".[$(subst .,,$(@F))]"
	touch $@ $(VENV)/.plain

$(VENV)/.dev: $(SOURCES) | $(BIN)/python
	$(INSTALL) ".[dev]"
	touch $@ $(VENV)/.test $(VENV)/.plain
