PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
COMPILE := uv pip compile --quiet --universal --generate-hashes --no-header --python-version 3.11

.PHONY: serve test test-slow test-queue test-all lint openapi warnings lock

serve: $(VENV)/.runtime
	@exec $(BIN)/cofilter serve $(ARGS)

test: $(VENV)/.dev
	$(BIN)/pytest --numprocesses 3 --dist loadfile -m "not slow" $(ARGS)

test-slow: $(VENV)/.dev .venv-workflows/.installed
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m slow $(ARGS)

# With COFILTER_TEST_REDIS_SERVER=redis-server, against that in place of the embedded server.
test-queue: $(VENV)/.dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m queue $(ARGS)

test-all: test test-slow

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

openapi: $(VENV)/.runtime
	$(BIN)/python -m cofilter_service.api.openapi openapi/openapi.json

warnings: $(VENV)/.runtime
	$(BIN)/python -m cofilter_service.analysis.warnings_page docs/warnings.md

# Needs uv. The lock files hold versions and hashes, and no address of a registry.
lock:
	$(COMPILE) pyproject.toml --group build -o requirements.lock
	$(COMPILE) pyproject.toml --group build --group dev -c requirements.lock -o requirements-dev.lock
	$(COMPILE) examples/requirements.in -o examples/requirements.lock

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "CoFilter needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: requirements.lock pyproject.toml | $(BIN)/python
	$(INSTALL) --require-hashes -r requirements.lock
	$(INSTALL) --no-deps --no-build-isolation --editable .
	@touch $@

$(VENV)/.dev: requirements-dev.lock $(VENV)/.runtime
	$(INSTALL) --require-hashes -r requirements-dev.lock
	@touch $@

.venv-workflows/.installed: examples/requirements.lock
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --require-hashes -r $<
	@touch $@
