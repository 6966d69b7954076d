PYTHON ?= python3
# The extras of pyproject.toml to install. Add `oracles` for the comparisons with KenLM and Kaldi.
EXTRAS ?= test
BIN := .venv/bin
FLOORS := .venv/floors
INSTALL := -m pip install --quiet --disable-pip-version-check

.PHONY: demo test benchmark floors lint clean

demo: .venv/installed-$(EXTRAS)
	$(BIN)/wfst demo -o wfst-demo

test: .venv/installed-$(EXTRAS)
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

benchmark: .venv/installed-benchmark
	$(BIN)/python tools/benchmark_compile.py wfst-benchmark
	$(BIN)/python tools/benchmark_start.py wfst-benchmark

# Two versions of Numba would keep replacing each other's caches.
floors: $(FLOORS)/installed
	NUMBA_CACHE_DIR=$(abspath $(FLOORS))/cache $(FLOORS)/bin/python -m pytest -p no:cacheprovider tests/test_dependencies.py

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf .venv wfst-demo wfst-benchmark

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python $(INSTALL) --editable ".[$*]"
	touch $@

$(FLOORS)/installed: pyproject.toml tools/floors.py
	$(PYTHON) -m venv --clear $(FLOORS)
	$(PYTHON) tools/floors.py > $(FLOORS)/pins.txt
	$(FLOORS)/bin/python $(INSTALL) --no-compile -r $(FLOORS)/pins.txt editables
	$(FLOORS)/bin/python $(INSTALL) --no-compile -r $(FLOORS)/pins.txt --no-build-isolation --editable ".[test]"
	touch $@
