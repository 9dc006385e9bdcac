PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/cab
	$(BIN)/daas demo $(ARGS)

test: .venv/dev .venv/wheels/fetched
	$(BIN)/pytest $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/cab: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable .
	touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable '.[dev]'
	touch $@ .venv/cab

# For the installer's test, which works offline. It is skipped if these cannot be had.
.venv/wheels/fetched: deploy/requirements.txt | $(BIN)/python
	-$(BIN)/python -m pip download --quiet --only-binary=:all: --dest $(@D) -r $< hatchling && touch $@
