# Needs only Python 3.11 or newer. Choose one with `make reproduce PYTHON=python3.13`.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: reproduce test setup

reproduce: setup
	$(BIN)/python -m snakemake --cores all --rerun-incomplete

test: setup
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/python -m mypy
	$(BIN)/python -m snakemake --lint
	$(BIN)/python -m pytest

setup: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "spinmem needs Python 3.11 or newer: name one with make PYTHON=python3.11")'
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@
