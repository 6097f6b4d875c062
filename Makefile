BIN := .venv/bin
# As after activation, so that another MPI's programs are never found first.
export PATH := $(CURDIR)/$(BIN):$(PATH)
RANKS := $(shell [ "$$(nproc)" -gt 1 ] && echo 2 || echo 1)

.PHONY: demo lint wheel test benchmark

demo: .venv/installed
	$(BIN)/mpirun -n $(RANKS) $(BIN)/r13fem run demos/channel.toml --output results/channel --overwrite

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel: .venv/installed
	scripts/check-wheel

# Lint and the wheel's install each keep only one core busy, so they run side by side.
test: .venv/installed
	$(MAKE) -j $(RANKS) lint wheel
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n $(RANKS) --dist loadfile
	$(BIN)/mpirun -n 2 $(BIN)/pytest -q -x -m parallel -p no:cacheprovider

benchmark: .venv/installed
	$(BIN)/python benchmarks/run.py

.venv/installed: pyproject.toml
	[ -x $(BIN)/pip ] || { python=$$(scripts/find-python) && "$$python" -m venv --clear .venv; }
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
