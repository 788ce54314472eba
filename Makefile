# Each target makes a virtual environment of its own. PYTHON chooses the interpreter.
PYTHON ?= python3
VENV ?= .venv
# The extra that make bench-gpu installs: JAX for NVIDIA cards where there is one.
GPU ?= $(shell nvidia-smi -L >/dev/null 2>&1 && echo cuda || echo demo)

.PHONY: demo test test-all lint bench bench-gpu experiments
.PRECIOUS: $(VENV)-%/installed

demo: $(VENV)-demo/installed
	$(VENV)-demo/bin/python -m experiments.figures.demo

PYTEST = OPENBLAS_NUM_THREADS=1 $(VENV)-test/bin/python -m pytest -q -n auto --maxprocesses 4 \
	--dist loadgroup --no-loadscope-reorder

test: $(VENV)-test/installed
	$(PYTEST) -m "not slow" $(ARGS)

test-all: $(VENV)-test/installed
	$(PYTEST) $(ARGS)

lint: $(VENV)-lint/installed
	$(VENV)-lint/bin/ruff check .
	$(VENV)-lint/bin/ruff format --check .
	$(VENV)-lint/bin/mypy
	$(VENV)-lint/bin/lint-imports --no-cache --no-logo

bench: $(VENV)-bench/installed
	$(VENV)-bench/bin/python -m experiments.benchmarks $(ARGS)

bench-gpu: $(VENV)-$(GPU)/installed
	$(VENV)-$(GPU)/bin/python -m experiments.benchmarks.accelerator $(ARGS)

experiments: $(VENV)-bench/installed
	$(VENV)-bench/bin/python -m experiments $(ARGS)

$(VENV)-%/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install -q --no-compile -e ".$(if $(filter demo,$*),,[$*])"
	touch $@
