# `make run` and `make test` do their own set-up, in .venv. PYTHON names the interpreter to build it with.
RECENT := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for each in python3 python3.13 python3.12 python3.11; do \
	$$each -c '$(RECENT)' 2>/dev/null && echo $$each && break; done)
BIN := .venv/bin

.PHONY: run test lint benchmark release-check clean

run: .venv/product
	$(BIN)/groundstation $(ARGS)

# Compiling comes first, or every worker would do it for itself.
test: .venv/tools
	$(BIN)/groundstation compile
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/tools
	$(BIN)/python -m tests.benchmarks $(ARGS)

release-check: .venv/made
	$(BIN)/pip install --quiet uv
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/release-check $(ARGS)

clean:
	rm -rf .venv

.venv/made:
	@$(or $(PYTHON),false) -c '$(RECENT)' 2>/dev/null || { \
		echo "Python 3.11 or newer is needed: install it, or name it, as in \`make run PYTHON=python3.12\`" >&2; exit 2; }
	@$(PYTHON) -c 'import ensurepip, venv' 2>/dev/null || { \
		echo "$(PYTHON) cannot make a virtual environment: on Debian or Ubuntu, run \`sudo apt install $(notdir $(PYTHON))-venv\`" >&2; exit 2; }
	$(PYTHON) -m venv .venv
	@touch $@

.venv/product: .venv/made pyproject.toml
	@echo "Installing into .venv, which takes a minute or two."
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/tools: .venv/made pyproject.toml
	$(BIN)/pip install --quiet --editable '.[test]'
	@touch $@ .venv/product
