# Each target makes its own environment in .venv; only Python 3.10 or later is needed.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test thorough lint bench pictures clean

demo: $(VENV)/has-plot
	$(BIN)/python examples/demo.py

test: $(VENV)/has-test
	$(BIN)/pytest -n 2 --dist loadgroup -rs $(ARGS)

thorough: $(VENV)/has-test
	$(BIN)/pytest -n 2 --dist load -rs -m "thorough and not exhaustive" $(ARGS)

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

pictures: $(VENV)/has-plot
	$(BIN)/python docs/draw.py

clean:
	rm -rf $(VENV) places.png

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
