PYTHON ?= python3
VENV ?= .venv
CONFIG ?= configs/quick.yaml
RUNS ?= runs
PAPER := synthetic mnist yaleb
RESULTS ?= $(PAPER)
BIN := $(VENV)/bin
READY := $(VENV)/.installed
export SSCOMP := $(BIN)/sscomp
export RUNS

.PHONY: run install test lint reproduce-all check-results update-results

run: $(READY)
	$(SSCOMP) run $(CONFIG)

install: $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e ".[dev,cluster]"
	touch $@

test: $(READY)
	$(BIN)/python -m pytest

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

reproduce-all: $(READY)
	scripts/reproduce.sh $(PAPER)

check-results: $(READY)
	scripts/check-results.sh

# Finishes the full runs in $(RUNS), or takes them as they are, and stores them.
update-results: $(READY)
	COMPARE=no scripts/reproduce.sh $(RESULTS)
	for name in $(RESULTS); do \
		rm -rf results/$$name && mkdir -p results/$$name && \
		find $(RUNS)/$$name -maxdepth 1 -type f ! -name '.*' -exec cp {} results/$$name \; || exit 1; \
	done
