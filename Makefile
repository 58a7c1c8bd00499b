PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PROVIDER := $(VENV)/oidc/node_modules/oidc-provider

.PHONY: report demo test lint installation bench generated pictures pins

report: $(VENV)/installed
	$(BIN)/qckit run examples/release

demo: $(VENV)/installed
	$(BIN)/qckit serve --demo

test: lint $(PROVIDER)
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# A real OpenID Connect provider, for the tests of log-in. Without npm they are skipped.
$(PROVIDER): | $(VENV)/installed
	if command -v npm >/dev/null; then npm install --silent --no-audit --no-fund --no-package-lock --ignore-scripts \
		--prefix $(VENV)/oidc oidc-provider@9.16.1; fi

installation: $(VENV)/installed
	$(BIN)/python -m tests.installation wheel

# The peers live in an environment of their own; they are not qckit's dependencies.
# They are byte-compiled, so qckit is too, as in any installation.
bench: $(VENV)/installed .venv-peers/installed
	$(BIN)/python -m compileall -q qckit
	$(BIN)/python -m benchmarks

.venv-peers/installed: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --disable-pip-version-check -r benchmarks/peers.txt
	touch $@

# Rewrites what is generated from the code; a test fails while it is stale.
generated: $(VENV)/installed
	$(BIN)/python -m tools.generate

# Needs Chromium. Renews the manual's pictures, and what its example commands print.
pictures: $(VENV)/installed
	$(BIN)/python -m tools.browser_pictures
	$(BIN)/python -m tools.transcripts
	$(BIN)/python -m tools.report_picture

# Needs uv. Its output names no package index.
pins:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -o requirements.txt

$(VENV)/installed: pyproject.toml requirements.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation -e .
	$(BIN)/python -m compileall -q qckit
	touch $@
