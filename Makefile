PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: run test figures lab bench lock

run: .venv/installed
	$(BIN)/ieml reproduce --out build

test: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest

figures: .venv/installed-figures
	$(BIN)/dvc repro
	$(BIN)/python -m scripts.publish_results

lab: .venv/installed-putemg
	$(BIN)/ieml lab notebooks

bench: .venv/installed-test
	$(BIN)/python -m benchmarks.run

# Plain pins are used because uv.lock would record index addresses.
lock: .venv/created
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

.venv/created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --only-binary :all: uv || echo "There is no uv here; pip will do."
	@touch $@

# uv is several times faster, but reads none of pip's settings, such as a proxy or a private index.
INSTALL = $(BIN)/uv pip install --python $(BIN)/python --compile-bytecode $(1) || \
	{ echo "Installing with pip instead."; $(BIN)/python -m pip install $(1); }

.venv/installed: .venv/created requirements.lock pyproject.toml
	@echo "Installing what the notebooks need into .venv."
	@$(call INSTALL,--constraint requirements.lock --editable .)
	@touch $@

.venv/installed-%: .venv/created requirements.lock pyproject.toml
	@echo "Installing what the notebooks need, and the extra '$*', into .venv."
	@$(call INSTALL,--constraint requirements.lock --editable '.[$*]')
	@touch .venv/installed $@
