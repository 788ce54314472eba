# Each target makes a virtual environment of its own. PYTHON chooses the interpreter.
PYTHON ?= python3
VENV ?= .venv
# The extra that make bench-gpu installs: JAX for NVIDIA cards where there is one.
GPU ?= $(shell nvidia-smi -L >/dev/null 2>&1 && echo cuda || echo demo)

.PHONY: demo test test-all lint docs bench bench-gpu experiments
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

docs: $(VENV)-docs/installed
	NO_MKDOCS_2_WARNING=1 $(VENV)-docs/bin/python -m mkdocs build

bench: $(VENV)-bench/installed
	$(VENV)-bench/bin/python -m experiments.benchmarks $(ARGS)

bench-gpu: $(VENV)-$(GPU)/installed
	$(VENV)-$(GPU)/bin/python -m experiments.benchmarks.accelerator $(ARGS)

experiments: $(VENV)-bench/installed
	$(VENV)-bench/bin/python -m experiments $(ARGS)

# The manual is built from jaxur's source, so it needs the docs extra and not jaxur or JAX.
$(VENV)-docs/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(PYTHON) -c 'import sys, tomllib; project = tomllib.load(sys.stdin.buffer)["project"]; print(*project["optional-dependencies"]["docs"], sep="\n")' <$< >$(@D)/requirements.txt
	$(@D)/bin/python -m pip install -q --no-compile -r $(@D)/requirements.txt
	touch $@

$(VENV)-%/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install -q --no-compile -e ".$(if $(filter demo,$*),,[$*])"
	touch $@
