BIN := .venv/bin
VENV := .venv/.installed
VERSION = $(shell $(PYTHON) -c "import platform; print(platform.python_version())")

# Naming a PYTHON makes .venv again unless it has that version. Otherwise any .venv made here serves.
ifdef PYTHON
MADE := .venv/.made-$(VERSION)
else
PYTHON := python3
MADE := .venv/.made
endif

ifneq ($(wildcard ../shared/mirror),)
export SIRDLIB_DATA ?= $(abspath ../shared/mirror)
endif

.PHONY: book pdf test lab notebooks record lint citation pin clean

book: $(VENV)  ## Run every chapter and build the site in _build/html
	$(BIN)/python -m tools.book

pdf: $(VENV)  ## The same, with the book typeset as _build/html/deaths-alone.pdf; needs TeX
	$(BIN)/python -m tools.book --pdf

test: $(VENV)  ## Tests never download, so fetch first; without the data they name what they skip
	@$(BIN)/deaths-alone fetch || true
	$(BIN)/python -m pytest -n auto --maxprocesses 4 $(ARGS)

lab: notebooks  ## Open the introduction in JupyterLab
	$(BIN)/jupyter lab notebooks/00-intro.ipynb $(ARGS)

notebooks: $(VENV)  ## Write the chapters to notebooks/, keeping any that you have edited
	$(BIN)/python -m tools.standalone

record: $(VENV)  ## Refresh tests/recorded; CHAPTERS="model data" limits it
	$(BIN)/python -m tools.notebooks $(CHAPTERS)

lint: $(VENV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

citation: $(VENV)  ## Validate CITATION.cff. The validator needs an older jsonschema than Jupyter, so it lives apart
	$(BIN)/python -m venv .venv/citation
	.venv/citation/bin/pip install --quiet cffconvert==2.0.0
	.venv/citation/bin/cffconvert --validate

pin:  ## Rewrite requirements.txt from pyproject.toml; needs uv
	uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make pin" -o requirements.txt

clean:
	rm -rf _build

$(MADE):
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11))" || { \
		echo "Python 3.11 or later is needed, and $(PYTHON) is $(or $(VERSION),not found). Name one, as in: make PYTHON=python3.12"; \
		exit 1; }
	$(PYTHON) -m venv --clear .venv
	touch .venv/.made .venv/.made-$(VERSION)

$(VENV): $(MADE) requirements.txt pyproject.toml
	$(BIN)/python -m pip install --quiet -r requirements.txt -e .
	touch $@
