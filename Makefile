# Each target does its own set-up in .venv. SfePy compiles from source, which takes a few minutes once.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: example test test-slow lint docs gallery system

example: .venv/.installed | system
	$(BIN)/geodinv run datasets/laquila/study.toml --out results/laquila

test: .venv/.tools | system
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

test-slow: .venv/.tools | system
	$(BIN)/pytest -m slow

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

# Any warning, such as a dead link, fails the build.
docs: .venv/.tools
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/site
	@echo "Open build/site/index.html"

gallery: .venv/.tools | system
	cd docs/gallery && for script in ../../examples/gallery/*.py; do ../../$(BIN)/python $$script || exit; done

.venv/.installed: pyproject.toml build-constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "geodinv needs Python 3.11 or newer; name it with make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.3"
	$(BIN)/python -m pip install --quiet --editable .
	@echo "Building SfePy: a few minutes."
	$(BIN)/python -m pip install --quiet --build-constraint build-constraints.txt --editable ".[sfepy]" \
		|| echo "SfePy did not build (it needs a C compiler); the stand-by assembly gives the same matrix."
	$(BIN)/python -m compileall -q geodinv
	touch $@

.venv/.tools: .venv/.installed
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

# gmsh's wheel for Linux needs some system libraries.
system: .venv/.installed
	@$(BIN)/python -c "import gmsh" 2>/dev/null || sh .ci/system-packages gmsh
