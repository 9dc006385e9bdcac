PYTHON ?= python3
JOBS ?= logical
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/cab
	$(BIN)/daas demo $(ARGS)

# Both parts run, whatever the first finds. One of them may be empty, for which pytest returns 5.
test: .venv/dev .venv/wheels/fetched
	@$(BIN)/pytest --part=untimed --numprocesses=$(JOBS) --maxprocesses=8 --dist=worksteal $(ARGS); \
	untimed=$$?; \
	case $$untimed in 2|4) exit $$untimed;; esac; \
	$(BIN)/pytest --part=timed $(ARGS); \
	timed=$$?; \
	case $$untimed$$timed in 00|05|50) ;; *) \
	  echo "pytest returned $$untimed for the untimed tests and $$timed for the timed ones" >&2; \
	  exit 1;; \
	esac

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
