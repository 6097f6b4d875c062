BIN := .venv/bin
# As after activation, so that another MPI's programs are never found first.
export PATH := $(CURDIR)/$(BIN):$(PATH)
RANKS := $(shell [ "$$(nproc)" -gt 1 ] && echo 2 || echo 1)

.PHONY: demo test benchmark

demo: .venv/installed
	$(BIN)/mpirun -n $(RANKS) $(BIN)/r13fem run demos/channel.toml --output results/channel --overwrite

test: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n $(RANKS) --dist loadfile
	$(BIN)/mpirun -n 2 $(BIN)/pytest -q -x -m parallel -p no:cacheprovider
	scripts/check-wheel

benchmark: .venv/installed
	$(BIN)/python benchmarks/run.py

.venv/installed: pyproject.toml
	[ -x $(BIN)/pip ] || { python=$$(scripts/find-python) && "$$python" -m venv --clear .venv; }
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
