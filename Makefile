PYTHON ?= python3
BIN := .venv/bin

.PHONY: reproduce install test lint format bench tables lock

reproduce: install
	$(BIN)/mcgen reproduce --out results

install: .venv/.installed

test: .venv/.installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: .venv/.installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: install
	$(BIN)/python benchmarks/peers.py

tables: install
	for config in configs/shipped/*.yaml; do \
		$(BIN)/mcgen run $$config --out tables/$$(basename $$config .yaml).h5 || exit 1; \
	done
	rm -rf tables/*.tallies

lock: install
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-annotate \
		--custom-compile-command "make lock" --output-file requirements-dev.txt pyproject.toml

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-dev: pyproject.toml requirements-dev.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --requirement requirements-dev.txt --editable .
	@# On all cores, and without the libraries' own tests, this is much quicker than pip.
	-$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib mcgen
	touch $@ .venv/.installed
