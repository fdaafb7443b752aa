PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILT_FROM := pyproject.toml setup.py $(shell find kernels -name '*.[ch]')

.PHONY: demo test lint

demo: $(VENV)/.product
	$(BIN)/pvhotspot demo

test: $(VENV)/.development
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python
	$(BIN)/python .ci/check_layers.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: $(BUILT_FROM) | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.development: $(BUILT_FROM) | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[test,lint]'
	touch $@ $(VENV)/.product
