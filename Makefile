# Each target sets up what it needs in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)-lowest
# Byte-compiling every dependency would take longer than installing it, so Python does it on import.
unexport PYTHONDONTWRITEBYTECODE
define install
$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --editable '$(1)'
@$(BIN)/python -m compileall -q pine algorithms
@touch $@ $(VENV)/has-core
endef

.PHONY: demo test test-slurm test-lowest lint docs benchmarks dev

demo: $(VENV)/has-core
	$(BIN)/pine-run examples/demo.yaml

# A file's tests stay in one process, where they share graphs and sessions.
test: $(VENV)/has-test
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --ignore tests/slurm $(ARGS)

test-slurm: $(VENV)/has-test
	$(BIN)/python -m pytest tests/slurm $(ARGS)

# The readers and the runtime are what lean on the dependencies.
test-lowest: $(LOWEST)/has-test
	$(LOWEST)/bin/python -m pytest -p no:cacheprovider tests/graph/reading tests/graph/databases tests/runtime $(ARGS)

lint: dev
	@status=0; for check in "ruff check ." "ruff format --check ." mypy; do \
		echo "$$check"; $(BIN)/$$check || status=1; \
	done; exit $$status

docs: $(VENV)/has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs docs/_build/html
	@echo "Open docs/_build/html/index.html"

benchmarks: $(VENV)/has-benchmarks
	$(BIN)/python -m benchmarks $(ARGS)

dev: $(VENV)/has-dev

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"PINE needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(LOWEST)/has-test: pyproject.toml .ci/lowest-versions.py
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest-versions.py >$(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --disable-pip-version-check \
		--only-binary :all: --constraint $(LOWEST)/constraints.txt --editable '.[test]'
	@touch $@

$(VENV)/has-core: pyproject.toml | $(BIN)/pip
	$(call install,.)

$(VENV)/has-dev: pyproject.toml | $(BIN)/pip
	$(call install,.[dev])
	@touch $(VENV)/has-test $(VENV)/has-docs

$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(call install,.[$*])
