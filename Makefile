BIN := .venv/bin
export OUTER_PATH := $(or $(OUTER_PATH),$(PATH))
# As after activation, so that another MPI's programs are never found first.
export PATH := $(CURDIR)/$(BIN):$(PATH)
# Most installed modules are never imported, so Python compiles each on first use, and keeps it.
unexport PYTHONDONTWRITEBYTECODE
RANKS := $(shell [ "$$(nproc)" -gt 1 ] && echo 2 || echo 1)
TESTING := OMP_NUM_THREADS=1 R13FEM_CFLAGS=-O0

.PHONY: demo lint wheel test benchmark

demo: .venv/installed
	$(BIN)/mpirun -n $(RANKS) $(BIN)/r13fem run demos/channel.toml --output results/channel --overwrite

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# It makes an environment of its own, and so must not find .venv while that is being made.
wheel:
	PATH="$(OUTER_PATH)" scripts/check-wheel

# Each of the two installs keeps only one core busy, so they run side by side. The tests' meshes are
# so small that optimising their forms would take longer than it saves.
test:
	$(MAKE) -j $(RANKS) lint wheel
	$(TESTING) $(BIN)/pytest -q -n $(RANKS) --dist loadfile --no-loadscope-reorder
	$(TESTING) $(BIN)/mpirun -n 2 $(BIN)/pytest -q -x -m parallel -p no:cacheprovider

benchmark: .venv/installed
	$(BIN)/python benchmarks/run.py

.venv/installed: pyproject.toml
	[ -x $(BIN)/pip ] || { python=$$(scripts/find-python) && "$$python" -m venv --clear .venv; }
	$(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	touch $@
