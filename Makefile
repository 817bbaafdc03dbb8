# Every path is relative, so the checkout's own path may hold spaces.
BIN := .venv/bin
RANKS ?= 2
MPIRUN ?= mpirun

# Open MPI otherwise refuses root, as in a container, and more ranks than there are cores.
export OMPI_ALLOW_RUN_AS_ROOT := 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM := 1
export OMPI_MCA_rmaps_base_oversubscribe ?= 1
export PRTE_MCA_rmaps_default_mapping_policy ?= :oversubscribe

.PHONY: help setup setup-test setup-bench paper test lint kill-test bench

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-10s %s\n", $$1, $$2}' Makefile

setup: ## Install what is missing, and build .venv with parallel h5py
	@scripts/setup.sh run

setup-test setup-bench: setup-%:
	@scripts/setup.sh $*

paper: setup ## Reproduce the paper in runs/paper, on RANKS=2 ranks
	$(MPIRUN) -n $(RANKS) $(BIN)/parkdv paper -o runs/paper -overwrite

test: lint ## Lint, then run all tests
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: setup-test ## Check the style, the types and the shell scripts
	$(BIN)/python -m ruff check
	$(BIN)/python -m ruff format --check
	$(BIN)/python -m mypy
	shellcheck --external-sources .ci/run $(wildcard scripts/*.sh jobs/*.sh jobs/*.sbatch)

kill-test: setup-test ## Kill 100 runs at random moments, and resume each
	$(BIN)/python tests/kill_storm.py 100

bench: setup-bench ## Time parkdv beside NumPy, rkstiff and Dedalus
	$(BIN)/python benchmarks/run.py
