# Every target first sets up $(VENV). See docs/installation.md for PYTHON= and DOLFINX_ROUTE=.
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: setup test demo bench lint

setup: $(READY)

$(READY): pyproject.toml scripts/setup.sh $(wildcard setup.py solvers/*.[ch] solvers/*/*.[ch])
	@VENV="$(VENV)" bash scripts/setup.sh
	@touch "$@"

# The test processes already fill the cores, so BLAS threads would only compete with them.
test: setup
	OPENBLAS_NUM_THREADS=1 "$(BIN)/python" -m pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

demo: setup
	"$(BIN)/python" examples/demo.py $(ARGS)

bench: setup
	"$(BIN)/python" benchmarks/engine_speed.py $(ARGS)

lint: setup
	"$(BIN)/python" -m ruff check .
	"$(BIN)/python" -m ruff format --check .
	"$(BIN)/python" -m mypy
