# Each target makes a virtual environment of its own. PYTHON chooses the interpreter.
PYTHON ?= python3
VENV ?= .venv
# The extra that make bench-gpu installs: JAX for NVIDIA cards where there is one.
GPU ?= $(shell nvidia-smi -L >/dev/null 2>&1 && echo cuda || echo demo)
# make gpu-census needs this JAX, and so the first of these Pythons that is new enough for it.
CENSUS_JAX ?= 0.12.1
CENSUS_PYTHON = $(shell for p in $(PYTHON) python3.13 python3.12 $${PYENV_ROOT:-$$HOME/.pyenv}/versions/3.1[23]*/bin/python; \
	do $$p -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null && echo $$p && break; done)

.PHONY: demo test test-all lint docs bench bench-gpu gpu-census experiments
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

gpu-census: $(VENV)-census/installed
	PATH="$$(dirname "$$(find $(abspath $(VENV)-census) -name ptxas | head -1)"):$$PATH" JAXUR_ALGORITHMS=gpu \
		$(VENV)-census/bin/python -m experiments.benchmarks.gpu_census $(ARGS)

experiments: $(VENV)-bench/installed
	$(VENV)-bench/bin/python -m experiments $(ARGS)

# The manual is built from jaxur's source, so it needs the docs extra and not jaxur or JAX.
$(VENV)-docs/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(PYTHON) -c 'import sys, tomllib; project = tomllib.load(sys.stdin.buffer)["project"]; print(*project["optional-dependencies"]["docs"], sep="\n")' <$< >$(@D)/requirements.txt
	$(@D)/bin/python -m pip install -q --no-compile -r $(@D)/requirements.txt
	touch $@

# XLA's compiler for NVIDIA cards, without the gigabytes of libraries that only running needs.
$(VENV)-census/installed: pyproject.toml
	@test -n "$(CENSUS_PYTHON)" || { echo "gpu-census needs Python 3.12 or later; set PYTHON to one"; exit 1; }
	$(CENSUS_PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install -q --no-compile -e . "jax==$(CENSUS_JAX)"
	$(@D)/bin/python -m pip install -q --no-deps jax-cuda13-pjrt==$(CENSUS_JAX) jax-cuda13-plugin==$(CENSUS_JAX)
	command -v ptxas || $(@D)/bin/python -m pip install -q --no-deps "nvidia-cuda-nvcc==13.*" "nvidia-nvvm==13.*"
	touch $@

$(VENV)-%/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install -q --no-compile -e ".$(if $(filter demo,$*),,[$*])"
	touch $@
