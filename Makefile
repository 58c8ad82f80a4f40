PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: install lock lint test campaigns rehearsals drills demo chaos bench dashboards

install: .venv/installed

.venv/installed: requirements.lock pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --require-hashes -r requirements.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --editable .
	@touch $@

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

lock: | $(BIN)/uv
	$(BIN)/uv pip compile --quiet pyproject.toml --extra all --group dev --universal --python-version 3.11 \
		--generate-hashes --no-header --no-annotate --output-file requirements.lock

# What mypy infers for a tuple of unlike arrays varies with the hash seed.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONHASHSEED=0 $(BIN)/mypy
	$(BIN)/lint-imports

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not campaign"

campaigns: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m campaign

# Each drill exits 1 while its fault exists. They are kept outside the project.
DRILLS := $(filter-out %/lib.py,$(wildcard ../shared/drills/*.py))

drills: install $(DRILLS:../shared/drills/%.py=drill-%)
	@echo "$(words $(DRILLS)) drills passed"

drill-%: install
	$(BIN)/python ../shared/drills/$*.py

rehearsals: install
	$(BIN)/python -m tests.workflows.rehearsals

demo: install
	$(BIN)/python examples/demo.py demo-output

chaos: install
	$(BIN)/python -m tests.chaos.campaign $(CHAOS)

bench: install
	@$(BIN)/python -m benchmarks $(BENCH)

dashboards: install
	$(BIN)/python deploy/grafana/build_dashboards.py deploy/grafana/dashboards
