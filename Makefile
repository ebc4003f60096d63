PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: bench broker demo test lint

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q curvedgreeks engine schemas
	touch $@

demo: $(INSTALLED)
	$(BIN)/curvedgreeks demo $(if $(PORT),--port $(PORT))

# Tests of running services have the machine to themselves: a starved worker would lose its group.
test: $(INSTALLED)
	$(BIN)/python -m pytest -n 2 --dist worksteal --ignore tests/engine/streaming --ignore tests/engine/web
	$(BIN)/python -m pytest tests/engine/streaming tests/engine/web

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

broker:
	@$(PYTHON) tools/broker.py $(if $(PORT),--port $(PORT)) $(if $(DATA),--data $(DATA))

.cache/peers/installed: benchmarks/peers.txt
	$(PYTHON) -m venv .cache/peers
	.cache/peers/bin/pip install --quiet --requirement $<
	touch $@

bench: $(INSTALLED) .cache/peers/installed
	$(BIN)/python -m benchmarks $(PARTS)
