# Each target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)-lowest

.PHONY: docs explore demo test lowest verify lint benchmark gallery

explore: $(VENV)/.has-core
	$(BIN)/epinetics explore

demo: $(VENV)/.has-core
	rm -f out/sweden.toml
	$(BIN)/epinetics example sweden --folder out
	$(BIN)/epinetics run out/sweden.toml --plot out/sweden.png

test: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m "not slow"

# Needs Python 3.11, for which the oldest versions have wheels. Unoptimised kernels compile sooner.
lowest: $(LOWEST)/.has-lowest
	NUMBA_CACHE_DIR=$(LOWEST)/kernels NUMBA_OPT=0 $(LOWEST)/bin/pytest -q tests/cli/test_end_to_end.py

verify: $(VENV)/.has-test $(VENV)/.has-verify
	$(BIN)/pytest -q -m slow
	$(BIN)/pytest -q -rP verify

docs: $(VENV)/.has-docs
	$(BIN)/mkdocs build --strict

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.has-verify
	$(BIN)/python benchmarks/run.py $(SECTIONS)

gallery: $(VENV)/.has-test
	$(BIN)/python scripts/gallery.py $(EXAMPLES)
	$(BIN)/python scripts/explorer_picture.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(LOWEST)/.has-lowest: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) scripts/lowest_versions.py > $(LOWEST)/versions.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/versions.txt \
		--editable '.[cluster]' hypothesis openpyxl pytest
	touch $@

$(VENV)/.has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
