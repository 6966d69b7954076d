PYTHON ?= python3
# The extras of pyproject.toml to install. Add `oracles` for the comparisons with KenLM and Kaldi.
EXTRAS ?= test
BIN := .venv/bin

.PHONY: demo test lint clean

demo: .venv/installed-$(EXTRAS)
	$(BIN)/wfst demo -o wfst-demo

test: .venv/installed-$(EXTRAS)
	$(BIN)/python -m pytest

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf .venv wfst-demo

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
