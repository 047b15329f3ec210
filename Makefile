# `make` alone lists the targets. Each makes the virtual environment it needs.
PYTHON ?= python3
VENV ?= .venv
DATA ?= ../shared/data
FUZZ_SECONDS ?= 1200
BIN := $(VENV)/bin
KERNELS := vqtool/native/_kernels.abi3.so
WARNINGS := -Wall -Wextra -Wshadow -Wvla -Werror
# Modules are compiled when they are first imported. The tests start hundreds of processes, which share that.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help demo test lint lint-web web installs oldest bench codebooks papers fuzz clean

help:
	@sed -n 's/^\([a-z]*\):.*## /\1\t/p' Makefile | expand -t 11

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# has-EXTRA is the package with that extra. Installing it also rebuilds the kernels.
.PRECIOUS: $(VENV)/has-%
$(VENV)/has-%: pyproject.toml setup.py $(shell find vqtool/native -name '*.[ch]') | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable "$(if $(filter vqtool,$*),.,.[$*])"
	@touch $(VENV)/has-vqtool $@

demo: $(VENV)/has-vqtool ## encode, inspect and decode some photographs, train a codebook, and write a gallery
	$(BIN)/python -m scripts.demo build/demo

test: $(VENV)/has-dev ## run the tests
	$(BIN)/python -m pytest -n auto --dist worksteal

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund --loglevel=error

# The compiler has an environment of its own, so that it installs while the package builds.
$(VENV)/zig/ready: scripts/web-requirements.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --no-compile --requirement $<
	@touch $@

lint: lint-web $(VENV)/has-dev ## ruff, mypy, tsc, ESLint, and the C with warnings as errors; needs Node
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	CFLAGS="$(WARNINGS) -fsyntax-only" LDSHARED=true $(BIN)/python setup.py --quiet build_ext --force -b build/lint -t build/lint

lint-web: node_modules/.package-lock.json
	npm run --silent lint

web: $(VENV)/zig/ready node_modules/.package-lock.json ## rebuild the browser's decoder; CHECK=1 only compares
	$(VENV)/zig/bin/python -m scripts.web $(if $(CHECK),--check)

# Some warnings come only from the optimiser, which `lint` does not wait for.
installs: $(VENV)/has-dev ## build a wheel from the sdist, install it outside the checkout, and run it
	CFLAGS="$(WARNINGS)" $(BIN)/python -m scripts.installs $(ONLY)

oldest: $(VENV)/has-dev ## run the image tests on the oldest dependencies that pyproject.toml allows
	$(BIN)/python -m scripts.oldest

bench: $(VENV)/has-bench ## measure size, speed and memory against the peers; ONLY=name picks one
	$(BIN)/python -m scripts.benchmarks $(DATA) $(ONLY)

codebooks: $(VENV)/has-vqtool ## retrain the built-in codebooks; ONLY=name picks one
	$(BIN)/python -m scripts.codebooks $(DATA) $(ONLY)

papers: $(VENV)/has-plot ## redraw the papers' tables and figures; ONLY=name picks one
	$(BIN)/python -m scripts.papers $(DATA) $(ONLY)

fuzz: $(VENV)/has-fuzz ## fuzz the parsers and kernels under ASan and UBSan, with clang; ONLY=name picks one
	$(BIN)/python -m scripts.fuzz $(FUZZ_SECONDS) $(ONLY)

clean: ## remove what the other targets made
	rm -rf $(VENV) build dist node_modules *.egg-info $(KERNELS)
