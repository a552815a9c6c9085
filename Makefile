PYTHON ?= python3
BIN := .venv/bin

.PHONY: app test lint

app: .venv/app.installed
	$(BIN)/drbp app $(ARGS)

test: .venv/dev.installed
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "drbp needs Python 3.11 or newer. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/app.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -e '.[gis]'
	touch $@

.venv/dev.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -e '.[dev]'
	touch $@ .venv/app.installed
