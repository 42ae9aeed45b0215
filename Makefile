# Every target sets up what it needs in .venv. Pick an interpreter with PYTHON=python3.12.
PYTHON ?= python3
STUDY ?= studies/quick.toml
JOBS ?= 2
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest -n $(JOBS) --dist loadfile
LOWEST := .venv-lowest

.PHONY: study test test-slow test-lowest lint docs bench notebooks wheel

# The ITU's maps are large, so they are installed only for a study that asks for a site's weather.
study: .venv/with-geo $(shell grep -qsE '^[^=]*rain_exceedance|^ *rain *=.*itu' "$(STUDY)" && echo .venv/with-rain)
	$(BIN)/python -m ntnrobust.study run $(STUDY)

test: .venv/with-dev
	$(PYTEST) -m "not slow" $(TESTS)

# The tests marked `slow`: those that start Ray, an S3 server or a notebook, compile afresh,
# fail a write at every step, or solve many hard cases.
test-slow: .venv/with-dev
	$(PYTEST) -m slow $(TESTS)

# The quick tests, with the oldest version that pyproject.toml allows of each library.
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/python -m pytest -n $(JOBS) --dist loadfile -m "not slow" $(TESTS)

$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -oE '"[A-Za-z0-9_-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' > $(LOWEST)/bounds.txt
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check \
		-c $(LOWEST)/bounds.txt -e '.[dev]'
	@touch $@

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format CITATION.cff

# The manual, with the notebooks' output. A change of the code alone would not renew a page, so -E.
docs: .venv/with-docs
	PATH="$(abspath $(BIN)):$$PATH" sphinx-build -E -W --keep-going -q -c docs -d build/doctrees . build/docs
	@echo "The manual is build/docs/index.html"

bench: .venv/with-bench
	$(BIN)/python -m benchmarks $(NAMES)

notebooks: .venv/with-notebooks
	$(BIN)/jupyter lab notebooks

wheel: $(BIN)/pip
	$(BIN)/pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir dist .

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "ntnrobust needs Python 3.11 to 3.14; name one, as in: make study PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

# The stamp of an installed extra.
.PRECIOUS: .venv/with-%
.venv/with-%: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv; this takes a minute or two."
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[$*]'
	@touch $@
