# make run [CONFIG=my.yaml] [CORES=4]   screen the example, or your own data
# make test | test-oldest | lint | bench
PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
# A file's tests share a worker, so that its fixtures are made once. conftest.py gives their order.
PYTEST := pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder
# Idle threads of OpenBLAS would spin, on cores that the other workers need.
test test-oldest: export OPENBLAS_THREAD_TIMEOUT = 4

.PHONY: run test test-oldest lint bench bench-scale bench-screening bench-expression bench-mixture bench-traits

run: .venv/.installed
	@$(BIN)/clusterlasso run --cores $(CORES) $(if $(CONFIG),--configfile "$(CONFIG)")

test: .venv/.installed-test .venv-gwas/.installed .venv-pgs/.installed
	$(BIN)/python tests/compile_first.py
	$(BIN)/$(PYTEST)

# With every dependency at the lower bound that pyproject.toml gives it.
test-oldest: .venv-oldest/.installed
	.venv-oldest/bin/$(PYTEST)

lint: .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/Snakefile rules
	$(BIN)/snakemake --lint

bench: .venv/.installed-bench .venv-adelie/.installed
	@$(call need_r,glmnet)
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/sweep.py
	$(BIN)/python benchmarks/signatures.py
	$(BIN)/python benchmarks/headlines.py

bench-scale: .venv/.installed-bench
	@$(call need_r,edgeR)
	@dpkg -s r-bioc-all >/dev/null 2>&1 || apt-get install -y r-bioc-all
	$(BIN)/python benchmarks/whole_runs.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/many_datasets.py
	$(BIN)/python benchmarks/special_code.py

bench-screening: .venv/.installed-bench
	@$(call need_r,susieR)
	@dpkg -s plink1.9 qtltools-example >/dev/null 2>&1 || apt-get install -y plink1.9 qtltools-example
	$(BIN)/python benchmarks/screening.py
	$(BIN)/python benchmarks/findings.py
	$(BIN)/python benchmarks/untyped.py
	$(BIN)/python benchmarks/large_cohort.py
	$(BIN)/python benchmarks/pedigrees.py
	$(BIN)/python benchmarks/populations.py
	$(BIN)/python benchmarks/loci.py
	$(BIN)/python benchmarks/outcomes.py
	$(BIN)/python benchmarks/reproduction.py
	$(BIN)/python benchmarks/sparse_groups.py
	$(BIN)/python benchmarks/thresholds.py
	$(BIN)/python benchmarks/trust.py
	$(BIN)/python benchmarks/verdicts.py
	$(BIN)/python benchmarks/replication.py
	$(BIN)/python benchmarks/headlines.py

bench-expression: .venv/.installed-bench
	@$(call need_r,edgeR)
	$(BIN)/python benchmarks/real_expression.py
	$(BIN)/python benchmarks/expression_designs.py
	$(BIN)/python benchmarks/designs.py
	$(BIN)/python benchmarks/headlines.py

bench-traits: .venv/.installed-bench
	@$(call need_r,susieR)
	@dpkg -s qtltools qtltools-example >/dev/null 2>&1 || apt-get install -y qtltools qtltools-example
	$(BIN)/python benchmarks/traits.py

bench-mixture: .venv/.installed-bench
	@dpkg -s bolt-lmm gemma plink2 >/dev/null 2>&1 || apt-get install -y bolt-lmm gemma plink2
	$(BIN)/python benchmarks/prediction.py
	$(BIN)/python benchmarks/association.py
	$(BIN)/python benchmarks/heritability.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml envs/constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint envs/constraints.txt --editable .
	@touch $@

.venv/.installed-%: pyproject.toml envs/constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint envs/constraints.txt --editable '.[$*]'
	@touch $@ .venv/.installed

.venv-oldest/.installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-oldest
	sed -nE 's/^    "([a-z0-9-]+)(\[.*\])?>=([0-9.]+).*/\1==\3/p' $< > .venv-oldest/bounds.txt
	.venv-oldest/bin/pip install --quiet --constraint .venv-oldest/bounds.txt --editable '.[test]'
	@touch $@

# The catalogues' own readers, for the tests of our files. Their dependencies conflict.
.venv-gwas/.installed: READER = gwas-sumstats-tools==1.0.25 'numpy<2'
.venv-pgs/.installed: READER = pgscatalog-core==1.1.1
.venv-gwas/.installed .venv-pgs/.installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet $(READER)
	@touch $@

# adelie needs NumPy 1.
.venv-adelie/.installed:
	$(PYTHON) -m venv .venv-adelie
	.venv-adelie/bin/pip install --quiet adelie
	@touch $@

# An R peer that is absent is installed where that is possible.
need_r = Rscript -e 'library($(1))' >/dev/null 2>&1 \
	|| { apt-get update -qq && apt-get install -y --no-install-recommends r-bioc-edger r-cran-glmnet r-cran-susier; } \
	|| { echo "Install R and its package $(1)."; exit 1; }
