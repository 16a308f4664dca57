PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
PACKAGES := models estimators comparisons reports cli

.PHONY: compare test check wheel-check

compare: $(VENV)/installed
	"$(BIN)/copulse" compare

test: $(VENV)/installed-dev
	"$(BIN)/python" -m pytest -q -n 2

# mypy and import-linter need the name copulse on disk, so it is linked in a temporary folder.
check: $(VENV)/installed-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	root=$$(mktemp -d) && trap 'rm -rf "$$root"' EXIT && ln -s "$(CURDIR)" "$$root/copulse" && \
	cd "$$root" && \
	MYPYPATH="$$root" "$(BIN)/mypy" --config-file copulse/pyproject.toml \
		--cache-dir "$(CURDIR)/.mypy_cache" $(PACKAGES:%=-p copulse.%) && \
	"$(BIN)/lint-imports" --no-cache copulse/pyproject.toml

wheel-check:
	PYTHON="$(PYTHON)" bash .ci/wheel-check

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "copulse needs Python 3.11 or newer; name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv "$(VENV)"
	"$(BIN)/python" -m pip install --quiet -e .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	"$(BIN)/python" -m pip install --quiet -e ".[dev]"
	touch $@
