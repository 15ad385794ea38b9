# Each target makes the virtual environment that it needs. Only Python 3.11 or later is assumed.
PYTHON ?= python3
BIN := .venv/bin
COMPILED := .venv-compiled/bin
INSTALL := -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# One worker more than there are cores, up to four, since many tests wait on a socket or a process.
PYTEST = pytest -n $(shell $(PYTHON) -c 'import os; print(min(4, os.cpu_count() + 1))')
# These test code that is the same in both builds.
NOT_COMPILED := codecs/tables codecs/test_span.py config/importing docker web/test_console.py
SOURCES := $(shell find strikegate -type f -not -name '*.pyc')

.PHONY: demo test test-compiled dist lint conformance simulate fuzz bench apart constraints clean

demo: .venv/runtime.stamp
	$(BIN)/strikegate demo $(ARGS)

test: .venv/develop.stamp
	$(BIN)/$(PYTEST) $(ARGS)

test-compiled: apart
	cd build/apart && ../../$(COMPILED)/$(PYTEST) $(NOT_COMPILED:%=--ignore tests/%) $(ARGS)

# `build` makes the wheel from the sdist, which shows that the sdist is whole. LDSHARED leaves out
# the library path that some Pythons link with, since it means nothing on another machine.
dist: .venv/dist.stamp
	rm -rf dist build/dist strikegate.egg-info/SOURCES.txt
	STRIKEGATE_COMPILE=1 LDSHARED='$(CC) -shared' $(BIN)/python -m build --outdir build/dist
	PATH="$(CURDIR)/$(BIN):$$PATH" auditwheel repair --strip --wheel-dir dist build/dist/*.whl
	cp build/dist/*.tar.gz dist
	$(BIN)/twine check --strict dist/*

lint: .venv/develop.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# CONFORMANCE is a folder with QuickFIX's acceptance scripts and a player for them.
CONFORMANCE ?= ../shared/fix-conformance
conformance: .venv/develop.stamp
	$(BIN)/python $(CONFORMANCE)/replay.py \
		--acceptor '$(BIN)/python -m tests.conformance.acceptor {cfg}' $(CONFORMANCE)/scripts/*

simulate: .venv/develop.stamp
	$(BIN)/python -m tests.simulation --seeds 10000

# Ten minutes for each native part, or as in `make fuzz PART=scan TIME=60`. It needs clang.
TIME ?= 600
fuzz: .venv/develop.stamp
	$(BIN)/python $(INSTALL) atheris setuptools
	$(BIN)/python -m tests.fuzz --seconds $(TIME) $(addprefix --part ,$(PART)) $(ARGS)

bench: apart .venv/runtime.stamp
	$(COMPILED)/python $(INSTALL) openpit
	cd build/apart && ../../$(COMPILED)/python -m benchmarks \
		--interpreted $(CURDIR)/$(BIN)/python --plot $(CURDIR)/build/latency.svg $(ARGS)

# A copy of the project without its source, which would shadow the compiled package.
apart: .venv-compiled/installed.stamp
	rm -rf build/apart && mkdir -p build/apart
	cp -R .ci $(filter-out build dist strikegate%,$(wildcard *)) build/apart
	ln -sfn ../../shared build/shared

$(BIN)/python $(COMPILED)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Strikegate needs Python 3.11 or later; name one with PYTHON=")'
	$(PYTHON) -m venv $(dir $(@D))

.venv/runtime.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable .
	touch $@

.venv/develop.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable '.[test,lint]'
	touch $@ .venv/runtime.stamp

.venv/dist.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable '.[dist]'
	touch $@ .venv/runtime.stamp

.venv-compiled/installed.stamp: $(SOURCES) setup.py pyproject.toml constraints.txt | $(COMPILED)/python
	@echo "Compiling the order path, which takes a few minutes."
	rm -rf build/lib.* build/bdist.*
	STRIKEGATE_COMPILE=1 $(COMPILED)/python $(INSTALL) '.[test]'
	touch $@

# Pins the newest versions that pyproject.toml allows.
constraints:
	rm -rf build/pins && $(PYTHON) -m venv build/pins
	build/pins/bin/python -m pip install --quiet --editable '.[test,lint,dist]'
	build/pins/bin/python -m pip freeze --exclude-editable > constraints.txt

clean:
	rm -rf .venv .venv-compiled build dist strikegate.egg-info
