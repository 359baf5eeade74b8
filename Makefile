PYTHON ?= python3
BIN := .venv/bin
BUILD_INPUTS := pyproject.toml CMakeLists.txt $(wildcard gpuwise/trace/kernels/*.* gpuwise/trace/kernels/*/*.h)
# CuPy and NVRTC compile the GPU's kernels for the tests and the simulator, with or without a GPU. They exist for Linux only.
ifeq ($(shell uname -s),Linux)
CUPY ?= cupy-cuda13x 'cuda-toolkit[cudart,nvrtc]==13.*'
# Without NVRTC the tests of the GPU's code would skip. Here they fail instead.
export REQUIRE_NVRTC = 1
endif

.PHONY: demo test lint benchmarks mutants

demo: .venv/.core
	$(BIN)/gpuwise demo

test: .venv/.test
	$(BIN)/pytest -n auto --maxprocesses 4 $(ARGS)

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: .venv/.core
	$(BIN)/pip install -q -e '.[benchmarks]' $(CUPY)
	$(BIN)/python benchmarks/run.py $(ARGS)

mutants: .venv/.test
	$(BIN)/pip install -q -e '.[mutants]'
	$(BIN)/python ci/mutants.py $(PACKAGE) $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.core: $(BUILD_INPUTS) | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

.venv/.test: $(BUILD_INPUTS) | $(BIN)/pip
	$(BIN)/pip install -q -e '.[test,lint]' $(CUPY)
	touch $@ .venv/.core
