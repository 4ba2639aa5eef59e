# make [checks|simulations] [MIMIC=PATH] [EICU=PATH] [HOSPITAL=PATH] [CORES=N]
#      [ARGS="--configfile mine.yaml"] [PYTHON=PATH]

# The Pythons for which every compiled package in constraints.txt has a wheel.
HAS_WHEELS := import ensurepip, sys; \
	sys.exit(not (3, 11) <= sys.version_info < (3, 14) or "t" in sys.abiflags)
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11; do \
	$$python -c '$(HAS_WHEELS)' 2>/dev/null && echo $$python && break; done)
CORES ?= all
BIN := .venv/bin
INSTALLED := .venv/installed
PYTEST := $(BIN)/python -m pytest --numprocesses auto --dist loadgroup

# Paths travel in the environment, so that their spaces, quotes and dollar signs stay text.
override MIMIC := $(value MIMIC)
override EICU := $(value EICU)
override HOSPITAL := $(value HOSPITAL)
export MIMIC EICU HOSPITAL

.PHONY: all checks simulations install test test-slow lint

all checks simulations: $(INSTALLED)
	@$(BIN)/psimf run $@ $${MIMIC:+--mimic "$$MIMIC"} $${EICU:+--eicu "$$EICU"} \
		$${HOSPITAL:+--hospital "$$HOSPITAL"} --cores $(CORES) $(ARGS)

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(if $(PYTHON),,$(error No Python 3.11 to 3.13 with venv was found. Install one, or set PYTHON=PATH))
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@

test: $(INSTALLED)
	$(PYTEST) -m 'not slow' $(ARGS)

test-slow: $(INSTALLED)
	$(PYTEST) -m slow $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint
