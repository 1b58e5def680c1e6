PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
DAPPER_READY := .venv-dapper/.ready
DOCS_READY := .venv-docs/.ready
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1
PYTEST := $(ONE_THREAD) $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile
PIN := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate

.PHONY: setup setup-dapper figures reference test test-end-to-end test-floors test-cluster
.PHONY: lint bench pin docs docs-tables docs-pictures

setup: $(READY)

$(READY): requirements/pinned.txt pyproject.toml workflow/pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Python 3.11 or newer is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@echo "Installing about 2 GB of packages; this takes a few minutes."
	$(BIN)/python -m pip install --quiet --no-deps --requirement requirements/pinned.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable . --editable workflow
	@touch $@

# DAPPER pins old packages, so it gets an environment of its own.
setup-dapper: $(DAPPER_READY)

$(DAPPER_READY): requirements/dapper.txt
	$(PYTHON) -m venv .venv-dapper
	.venv-dapper/bin/python -m pip install --quiet --no-deps --requirement $<
	@touch $@

# The site is built from the source's text, so it needs none of the library's packages.
$(DOCS_READY): requirements/docs.txt
	$(PYTHON) -m venv .venv-docs
	.venv-docs/bin/python -m pip install --quiet --no-deps --requirement $<
	@touch $@

docs: $(DOCS_READY)
	NO_MKDOCS_2_WARNING=1 .venv-docs/bin/mkdocs build --strict
	@echo "Open site/index.html"

docs-tables: $(READY)
	PYTHONPATH=tools $(BIN)/python -m manual.fill

# ERA5 is the path of the second tutorial's file.
docs-pictures: $(READY)
	PYTHONPATH=tools $(BIN)/python -m manual.follow $(ERA5)

figures: $(READY)
	$(BIN)/python -m snakemake --cores all $(STUDY) $(if $(SCALE),--config scale=$(SCALE))

reference: $(READY)
	$(BIN)/python workflow/scripts/keep_reference.py $(STUDY)

test: $(READY)
	$(PYTEST) -m "not end_to_end"

test-end-to-end: $(READY)
	$(PYTEST) -m end_to_end

test-floors:
	PYTHON=$(PYTHON) .ci/check-floors

test-cluster: $(READY)
	$(BIN)/python tests/cluster/one_node_slurm.py

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow/rules workflow/scripts/plan.smk
	$(BIN)/python -m snakemake --lint

bench: $(READY) $(DAPPER_READY)
	@for script in benchmarks/bench_*.py; do $(ONE_THREAD) $(BIN)/python $$script || exit; done

# Needs uv. It keeps the versions in the lists wherever they still fit.
pin:
	$(PIN) pyproject.toml $(addprefix --extra ,studies cluster speedy dask jobqueue tables grib dev) \
		--output-file requirements/pinned.txt
	echo dapper==1.7.1 | $(PIN) - --output-file requirements/dapper.txt
	printf '%s\n' 'mkdocs<2' mkdocs-material 'mkdocstrings[python]' latex2mathml ruff | \
		$(PIN) - --output-file requirements/docs.txt
