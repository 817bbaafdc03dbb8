# Every path is relative, so the checkout's own path may hold spaces.
BIN := .venv/bin
RANKS ?= 2
SEED ?= 0
# An environment from conda-forge has an MPI of its own.
MPIRUN ?= $(shell test -x $(BIN)/mpirun && echo $(BIN)/)mpirun

# Open MPI otherwise refuses root, as in a container, and more ranks than there are cores.
export OMPI_ALLOW_RUN_AS_ROOT := 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM := 1
export OMPI_MCA_rmaps_base_oversubscribe ?= 1
export PRTE_MCA_rmaps_default_mapping_policy ?= :oversubscribe

.PHONY: help setup setup-conda setup-test setup-bench setup-docs docs paper test pytest lint kill-test race-test census bench phase late

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-12s %s\n", $$1, $$2}' Makefile

setup: ## Install what is missing, and build .venv with parallel h5py
	@scripts/setup.sh run

setup-conda: ## Build .venv from conda-forge instead, with no root, compiler or MPI
	@scripts/setup.sh conda

setup-test setup-bench setup-docs: setup-%:
	@scripts/setup.sh $*

paper: setup ## Reproduce the paper in runs/paper, on RANKS=2 ranks
	$(MPIRUN) -n $(RANKS) $(BIN)/parkdv paper -o runs/paper -overwrite

# The small studies gain nothing from a second rank. In their options, $$eps is each run's ε.
phase: EPS := 0.08 0.04 0.02 0.01
phase: OPTIONS := -ts_max_time 1/$$eps -history_interval 0.01/$$eps -ts_rtol 1e-9
late: EPS := 0.2 0.14 0.1
late: OPTIONS := -ts_max_time 20/$$eps^2 -history_interval 0.02/$$eps^2 -output_interval 1/$$eps^2

phase: setup ## A small study of the position correction, in runs/phase
late: setup ## A small study of late times, in runs/late
phase late:
	for eps in $(EPS); do \
		$(BIN)/parkdv bkdv -options_file jobs/options/$@.opts $(OPTIONS) \
			-eps $$eps -o runs/$@/eps-$$eps -overwrite || exit; \
	done
	$(BIN)/parkdv post $@ $(EPS:%=runs/$@/eps-%) -csv runs/$@/$@.csv -plot runs/$@/$@.png

docs: setup-docs ## Build the manual as a site, in build/docs, running the examples for its gallery
	$(BIN)/python -m sphinx --fail-on-warning --builder html docs build/docs

# The first tests mostly wait for SLURM, which leaves a core free for the linters.
test: setup-test ## Lint, and run all tests
	@$(MAKE) --no-print-directory --jobs 2 lint pytest

pytest: setup-test
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: setup-test ## Check the style, the types and the shell scripts
	$(BIN)/python -m ruff check
	$(BIN)/python -m ruff format --check
	$(BIN)/python -m mypy
	shellcheck --external-sources .ci/run jobs/submit $(wildcard scripts/*.sh jobs/*.sh jobs/*.sbatch)

kill-test: setup-test ## Kill COUNT=100 runs at random moments, and resume each
	$(BIN)/python tests/kill_storm.py $(or $(COUNT),100) $(SEED)

race-test: setup-test ## Let two jobs race for one directory, COUNT=100 times
	$(BIN)/python tests/race.py $(or $(COUNT),100) $(SEED)

census: setup-test ## Compare COUNT=500 random problems, from SEED=0 on, with another solver; WAY=window or blocks forces that
	$(BIN)/python tests/census.py $(or $(COUNT),500) $(SEED) $(WAY)

bench: setup-bench ## Time parkdv beside NumPy, rkstiff and Dedalus
	$(BIN)/python benchmarks/run.py
