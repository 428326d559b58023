# Each target sets up .venv first. PYTHON=/path/to/python chooses the interpreter.
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses=auto --dist=worksteal

.PHONY: demo test lint slow browser exhaustive benchmarks docs notebooks clean

demo: .venv/runtime
	$(BIN)/tailcast demo

test: .venv/dev
	$(PYTEST)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

slow: .venv/dev
	$(PYTEST) -m slow

browser: .venv/dev
	$(BIN)/pytest -m browser

exhaustive: .venv/dev
	$(PYTEST) -m exhaustive

benchmarks: .venv/dev
	$(BIN)/python benchmarks/run.py

docs: .venv/dev
	$(BIN)/mkdocs build --strict --quiet

notebooks: .venv/dev
	$(BIN)/python scripts/refresh_notebooks.py notebooks/*.ipynb

clean:
	find src -name __pycache__ -prune -exec rm -r {} +
	rm -rf dist site tailcast-output

$(BIN)/python:
	"$$(PYTHON='$(PYTHON)' sh scripts/find-python.sh)" -m venv .venv

# The demo imports few of the modules installed, so Python compiles and keeps just those.
unexport PYTHONDONTWRITEBYTECODE
.venv/runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --editable .
	touch $@

.venv/dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/runtime
