# make [checks|simulations] [MIMIC=PATH] [CORES=N] [ARGS="--configfile mine.yaml"]

PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$python && break; done)
CORES ?= all
BIN := .venv/bin
INSTALLED := .venv/installed

# The path travels in the environment, so that its spaces, quotes and dollar signs stay text.
override MIMIC := $(value MIMIC)
export MIMIC

.PHONY: all checks simulations install test lint

all checks simulations: $(INSTALLED)
	@$(BIN)/psimf run $@ $${MIMIC:+--mimic "$$MIMIC"} --cores $(CORES) --quiet rules host $(ARGS)

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(if $(PYTHON),,$(error Python 3.11 or later was not found. Install it, or set PYTHON=PATH))
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@

test: $(INSTALLED)
	$(BIN)/python -m pytest --numprocesses auto --dist loadgroup $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint
