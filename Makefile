# Every target first makes the environment in .venv, with the versions in constraints.txt.

PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: run test lint wheel-test slurm-test validate bench columns

# Screen the built-in example, into results/.
run: .venv/installed
	$(BIN)/snakemake --cores all

test: .venv/installed
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	folder=$$(mktemp -d) && $(BIN)/snakemake --lint --directory "$$folder" && rm -r "$$folder"

wheel-test: .venv/installed
	scripts/test_install.sh

# Needs root. Installs, starts and stops a single-node SLURM.
slurm-test: .venv/installed
	scripts/test_slurm.sh

# These two need ../shared/data. `make bench BENCHMARKS=kernels` runs one part.
VALIDATIONS = hinge_calls known_motions states conformers classify artefacts proteins reading \
	assemblies shape_search shape_hinges
BENCHMARKS = kernels waiting alignment reading screening families trajectories shape scaling

validate: .venv/installed
	for part in $(VALIDATIONS); do $(BIN)/python -m validation.$$part || exit; done

bench: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[bench]'
	for part in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$part || exit; done

columns: .venv/installed
	$(BIN)/python scripts/column_reference.py > docs/columns.md

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev,cluster]'
	touch $@
