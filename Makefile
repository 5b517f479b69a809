ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
PIP := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt
# Python compiles a library when it first imports it. Told not to keep the result, as in many
# containers, it would compile torch at every start. A few files are for newer Pythons, and fail.
COMPILE := $(if $(PYTHONDONTWRITEBYTECODE),$(BIN)/python -m compileall -qq -j 0 .venv/lib || true)

.PHONY: run app test test-slow install lint format docs pretrained

run: .venv/.run  ## Train and score the default model on simulated cells. ARGS adds overrides.
	$(BIN)/python run.py $(ARGS)

app: .venv/.app  ## Start the app in a browser. ARGS may name a folder of cells.
	$(BIN)/python -m battbench app $(ARGS)

test: .venv/.all  ## The tests.
	$(BIN)/python -m pytest -n 2 -m "not slow" $(ARGS)

test-slow: .venv/.all  ## The tests that install the package, train on real cells or read every board.
	$(BIN)/python -m pytest -n 2 -m slow $(ARGS)

install: .venv/.all  ## The package, its development tools and every extra.

pretrained: .venv/.run  ## Rebuild the models that `battbench predict` comes with.
	$(BIN)/python run.py model=flagship data=matr data.protocols=measured split=none logger=none hydra.run.dir=outputs/pretrained
	cp outputs/pretrained/model/fold0/* battbench/pretrained/
	$(BIN)/python run.py model=general data=all_labs +data.without.set=stanford_formation split=none observe=faded logger=none hydra.run.dir=outputs/general
	cp outputs/general/model/fold0/* battbench/pretrained/general/

docs: .venv/.all  ## Build the documentation's site into site/.
	$(BIN)/python docs/build_site.py

lint: .venv/.all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.all
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "battbench is tried on Python 3.11 to 3.14, and takes no other: make PYTHON=python3.13")'
	$(PYTHON) -m venv .venv

# torch goes first and pinned, so that nothing else pulls in another build of it.
# TORCH_INDEX may name PyTorch's index of CPU builds, which spares Linux gigabytes of CUDA.
.venv/.run: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(PIP) torch $(if $(TORCH_INDEX),--index-url $(TORCH_INDEX))
	$(PIP) --editable .
	$(COMPILE)
	touch $@

.venv/.app: .venv/.run
	$(PIP) --editable '.[app]'
	touch $@

.venv/.all: .venv/.run
	$(PIP) --editable '.[dev,all]'
	$(COMPILE)
	touch $@
