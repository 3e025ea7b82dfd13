PYTHON ?= python3
BIN := .venv/bin
VENV := .venv/.installed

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

pin:  ## Rewrite requirements.txt from pyproject.toml; needs uv
	uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make pin" -o requirements.txt

clean:
	rm -rf _build

$(VENV): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt -e .
	touch $@
