# `make run` and `make test` do their own set-up, in .venv. PYTHON names the interpreter to build it with.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint benchmark clean

run: .venv/product
	$(BIN)/groundstation $(ARGS)

test: .venv/tools
	$(BIN)/pytest -n auto $(ARGS)

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/tools
	$(BIN)/python -m tests.benchmarks $(ARGS)

clean:
	rm -rf .venv

.venv/product: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/tools: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@ .venv/product
