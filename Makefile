BIN := .venv/bin
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo test lint docs package r-package test-newest bench validate setup setup-dev setup-bench

demo: setup
	$(BIN)/fishpower demo demo --r-check require

test: setup-dev
	$(ONE_THREAD) $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m "not slow"

lint: setup-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	Rscript scripts/lint.R

docs: setup-dev
	$(BIN)/mkdocs build --strict

package: setup-dev
	bash scripts/try_package.sh

r-package: setup-dev
	$(ONE_THREAD) FISHPOWER=$(abspath $(BIN))/fishpower Rscript scripts/check_r_package.R

test-newest: setup-dev
	$(ONE_THREAD) bash scripts/test_newest.sh $(TESTS)

# Each is also a target of its own. `make -k bench` goes on after a missed target.
BENCHMARKS := $(addprefix bench-,speed command from_r penalised families space fleets screen scale)
.PHONY: $(BENCHMARKS)

bench: $(BENCHMARKS)

bench-%: COMMAND = $(BIN)/python benchmarks/$*.py
bench-from_r: COMMAND = FISHPOWER=$(abspath $(BIN))/fishpower Rscript benchmarks/from_r.R
bench-screen: COMMAND = $(BIN)/python -m benchmarks.screen --speed

$(BENCHMARKS): bench-%: setup-bench
	$(ONE_THREAD) $(COMMAND)

# The longest come first, for `make -j2 -k -O validate`. Each is also a target of its own.
VALIDATIONS := $(addprefix validate-,analyses slow validity agreement families_validity space \
	ages screen targeting power_validity fleets assessment realistic leaving model_choice)
.PHONY: $(VALIDATIONS)

validate: $(VALIDATIONS)

validate-%: COMMAND = benchmarks/$*.py
validate-slow: COMMAND = -m pytest -m slow
validate-analyses validate-screen: COMMAND = -m benchmarks.$*
validate-space validate-fleets: COMMAND = benchmarks/$*.py --validity

$(VALIDATIONS): validate-%: setup-dev
	$(ONE_THREAD) $(BIN)/python $(COMMAND)

setup:
	@bash scripts/setup.sh

setup-bench: setup
	$(BIN)/pip install --quiet --editable '.[bench]'

setup-dev:
	@bash scripts/setup.sh dev
