# Every target sets up what it needs, in a virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml setup.py $(wildcard gpu_lsv/_kernels/*.[ch] gpu_lsv/_kernels/*.cu)

.PHONY: table1 test sanitize lint notebooks

table1: $(VENV)/has-core
	$(BIN)/gpu-lsv table1 $(ARGS)

test: $(VENV)/has-test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal $(ARGS)

# The kernels under AddressSanitizer, UBSan and ThreadSanitizer. It needs GCC.
sanitize: $(VENV)/has-test
	GPU_LSV_SANITIZE=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 tests/kernels/test_sanitizers.py

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/hadolint docker/Dockerfile

# Runs the notebooks and stores their outputs. With STORE= it only runs them.
STORE ?= --store
notebooks: $(VENV)/has-dev
	PATH="$(abspath $(BIN)):$$PATH" python .ci/notebooks.py $(STORE)

$(BIN)/pip:
	$(PYTHON) -c "import sys; sys.exit('gpu_lsv needs Python 3.11 or newer: make PYTHON=python3.12' * (sys.version_info < (3, 11)) or 0)"
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-core: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install -q -e . >&2
	touch $@

$(VENV)/has-%: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install -q -e ".[$*]"
	touch $@
