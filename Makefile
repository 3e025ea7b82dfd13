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

.PHONY: book test lab record lint pin clean

book: $(VENV)  ## Run every chapter and build the site in _build/html
	$(BIN)/python -m tools.book

test: $(VENV)  ## Tests never download, so fetch first; without the data they name what they skip
	@$(BIN)/sirdlib fetch || true
	$(BIN)/python -m pytest $(ARGS)

lab: $(VENV)  ## Open the chapters in JupyterLab
	$(BIN)/jupyter lab book

record: $(VENV)  ## Refresh tests/recorded; CHAPTERS="model data" limits it
	$(BIN)/python -m tools.notebooks $(CHAPTERS)

lint: $(VENV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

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
