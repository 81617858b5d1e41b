BIN := .venv/bin
UV := $(or $(shell command -v uv),.uv/bin/uv)
BIOME := node_modules/.bin/biome
INSTALLED := .venv/installed
WORKFLOWS := $(wildcard .github/workflows/*.yml examples/workflows/*.yml)
ENGINE ?= $(or $(shell command -v docker),$(shell command -v podman))
COMPILE := $(UV) pip compile --quiet --universal --generate-hashes --python-version 3.11 --custom-compile-command "make lock"

.PHONY: setup test test-package test-image lint demo bench docs lock

setup: $(INSTALLED)

# Many tests start hubbot as a program, and without bytecode each would compile it again.
test: $(INSTALLED)
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n auto --dist worksteal
	@echo 'Fresh installs of the package are tested apart, by `make test-package`.'

test-package: $(INSTALLED)
	UV=$(abspath $(UV)) $(BIN)/pytest -q -n auto -m package

# With ENGINE=podman STAND_IN=1, a base image is made from this machine's Python, and none is pulled.
test-image: $(INSTALLED)
	HUBBOT_ENGINE="$(ENGINE)" $(BIN)/pytest -q tests/packaging/test_image.py

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	if [ -x $(BIOME) ]; then $(BIOME) check --error-on-warnings; else echo 'The scripts of the site were not linted. Run `npm ci`.'; fi
	$(BIN)/hadolint Dockerfile
	$(BIN)/pytest -q tests/packaging/test_workflow_files.py
	$(BIN)/zizmor --offline --quiet action.yml $(WORKFLOWS)

demo: $(INSTALLED)
	$(BIN)/python -m demo

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks

docs: $(INSTALLED)
	$(BIN)/python -c "from hubbot.checks.reference import manual_page; print(manual_page(), end='')" > docs/checks.md
	$(BIN)/hubbot rules --schema > docs/hubbot.schema.json
	UPDATE_MANUAL=1 $(BIN)/pytest -q tests/manual/test_walk_throughs.py
	$(BIN)/python -m demo.screenshots

lock: | $(UV)
	$(COMPILE) pyproject.toml --all-extras --group dev -o locks/dev.txt
	$(COMPILE) pyproject.toml --constraint locks/dev.txt --no-annotate -o locks/action.txt
	echo uv | $(COMPILE) - --no-annotate -o locks/installer.txt

$(INSTALLED): locks/dev.txt pyproject.toml | $(UV)
	$(UV) venv --quiet --allow-existing --python ">=3.11" .venv
	$(UV) pip install --quiet --python .venv --compile-bytecode --require-hashes -r locks/dev.txt
	$(UV) pip install --quiet --python .venv --no-deps --editable .
	touch $@

.uv/bin/uv:
	python3 -m venv .uv
	.uv/bin/pip install --quiet uv
