PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run quick test test-lowest lint generate docs lock

run: .venv/product
	$(BIN)/mortality serve --download

# The library alone, in under a minute, with no browser or server. Without make:
#     python -m pytest -n 2 -m "not slow" tests/core tests/reference tests/packaging/test_surface.py
quick: .venv/tools
	$(BIN)/python -m pytest --numprocesses 2 -m "not slow" tests/core tests/reference tests/packaging/test_surface.py

test: .venv/tools
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

# The oldest versions that pyproject.toml allows. The test tools come second, and may not raise them.
LOWEST := .venv/lowest
TESTS ?= tests/core tests/reference tests/service tests/browser
INSTALL_LOWEST := $(BIN)/uv pip install --quiet --system-certs --python $(LOWEST)
test-lowest: .venv/tools
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(INSTALL_LOWEST) --resolution lowest-direct --requirement pyproject.toml --extra cluster --extra postgres
	$(BIN)/uv pip freeze --quiet --python $(LOWEST) > $(LOWEST)/versions.txt
	$(INSTALL_LOWEST) --constraint $(LOWEST)/versions.txt --editable '.[dev]'
	$(LOWEST)/bin/python -m pytest $(TESTS)

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

generate: .venv/tools
	$(BIN)/python -m docs.generate

docs: .venv/tools
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet --conf-dir docs . build/site
	@echo "Open build/site/docs/index.html"

# The locks hold versions only, so they work with any package index.
COMPILE := $(BIN)/uv pip compile pyproject.toml --universal --system-certs --python-version 3.11 --no-header --no-annotate --quiet
lock:
	$(COMPILE) --output-file requirements.txt
	$(COMPILE) --extra cluster --extra postgres --constraint requirements.txt --output-file requirements-server.txt
	$(COMPILE) --all-extras --constraint requirements-server.txt --output-file requirements-dev.txt

.venv/product: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("Mortality Lab needs Python 3.11 or later: make run PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	@echo "Installing into .venv. The first time takes a few minutes."
	$(INSTALL) --constraint requirements.txt --editable .
	$(BIN)/mortality prepare
	touch $@

.venv/tools: .venv/product requirements-dev.txt
	$(INSTALL) --requirement requirements-dev.txt
	touch $@
