PYTHON ?= python3
JOBS ?= logical
BIN := .venv/bin

.PHONY: demo test lint lowest-test cab-test arm-test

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

# What leans on the cab's libraries, with each at the lowest version that pyproject.toml allows.
LOWEST := .venv/lowest
LOWEST_TESTS := tests/formats/bus tests/formats/logs tests/formats/settings tests/formats/storage \
  tests/onboard/inputs tests/onboard/test_mqtt.py tests/cli/test_check_bus.py tests/released \
  hil_tests/test_other_buses.py
lowest-test: $(LOWEST)/installed
	XDG_CACHE_HOME=$(CURDIR)/$(LOWEST)/cache NUMBA_CACHE_DIR= \
	  $(LOWEST)/bin/python -m pytest $(LOWEST_TESTS) -k "not benchmark" $(ARGS)

# These two need root on Debian 12, and take long: see docs/develop/maintenance.md.
cab-test arm-test: %-test: .venv/dev
	apt-get install --yes -qq --no-install-recommends \
	  e2fsprogs mmdebstrap qemu-system-x86 qemu-user-static
	$(BIN)/pytest cab_tests/test_$*.py --exitfirst --verbose --capture=no $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/cab: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable .
	touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable '.[dev]'
	touch $@ .venv/cab

$(LOWEST)/installed: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv --clear $(LOWEST)
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' $< > $(LOWEST)/bounds.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/bounds.txt \
	  --editable '.[office]' pytest hypothesis xmlschema
	touch $@

# For the installer's test, which works offline. It is skipped if these cannot be had.
.venv/wheels/fetched: deploy/requirements.txt | $(BIN)/python
	-$(BIN)/python -m pip download --quiet --only-binary=:all: --dest $(@D) -r $< hatchling && touch $@
