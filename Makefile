BIN := .venv/bin
UV := $(or $(shell command -v uv),.uv/bin/uv)
INSTALLED := .venv/installed
COMPILE := $(UV) pip compile --quiet --universal --generate-hashes --python-version 3.11 --custom-compile-command "make lock"

.PHONY: setup test lint demo bench lock

setup: $(INSTALLED)

test: $(INSTALLED)
	$(BIN)/pytest -q -n auto

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

demo: $(INSTALLED)
	$(BIN)/python -m demo

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks

lock: | $(UV)
	$(COMPILE) pyproject.toml --all-extras --group dev -o locks/dev.txt
	$(COMPILE) pyproject.toml --constraint locks/dev.txt --no-annotate -o locks/action.txt

$(INSTALLED): locks/dev.txt pyproject.toml | $(UV)
	$(UV) venv --quiet --allow-existing --python ">=3.11" .venv
	$(UV) pip install --quiet --python .venv --compile-bytecode --require-hashes -r locks/dev.txt
	$(UV) pip install --quiet --python .venv --no-deps --editable .
	touch $@

.uv/bin/uv:
	python3 -m venv .uv
	.uv/bin/pip install --quiet uv
