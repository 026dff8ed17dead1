PYTHON ?= python3
CORES ?= all
BIN := $(CURDIR)/.venv/bin

.PHONY: study setup lint test test-studies test-install examples bench coverage reference

study: setup
	"$(BIN)/netspread" run --cores $(CORES)

setup: .venv/installed

.venv/installed: envs/requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "netspread needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet --disable-pip-version-check --requirement envs/requirements.txt
	"$(BIN)/python" -m pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation --editable .
	"$(BIN)/python" -m compileall -q src
	touch $@

lint: setup
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

test: lint
	OPENBLAS_NUM_THREADS=1 "$(BIN)/pytest" --numprocesses 2 --dist loadgroup -m "not study and not install"

test-studies: setup
	OPENBLAS_NUM_THREADS=1 "$(BIN)/pytest" --numprocesses 2 --dist loadgroup -m study

test-install: setup
	"$(BIN)/pytest" --numprocesses 2 -m install

examples: setup
	set -e; for config in examples/*/config.yaml; do (cd "$${config%/*}" && "$(BIN)/netspread" run --cores $(CORES)); done

bench: setup
	"$(BIN)/python" benchmarks/run.py

coverage: setup
	OPENBLAS_NUM_THREADS=1 "$(BIN)/python" benchmarks/run_levels.py

reference: setup
	"$(BIN)/python" docs/reference/generate.py
