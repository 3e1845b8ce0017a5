PYTHON ?= python3
VENV ?= .venv
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := $(VENV)/$(SCRIPTS)
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal

.PHONY: demo test test-slow test-bounds test-lowest test-sdist test-install notebooks lint docs dist clean
.PRECIOUS: $(VENV)/.installed-%

demo: $(VENV)/.installed
	$(BIN)/garchflex fit data/wti.csv --vol tgarch --dist gtl
	$(BIN)/garchflex risk data/wti.csv --vol tgarch --dist gtl

test: $(VENV)/.installed-test
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.installed-test
	$(PYTEST) -m slow

# The main kernels, with every index checked.
test-bounds: $(VENV)/.installed-test
	NUMBA_BOUNDSCHECK=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q \
		tests/numerics/test_bounds.py tests/numerics/test_frames.py tests/numerics/test_step.py

# All the tests, on the lowest version that pyproject.toml declares of each dependency.
test-lowest:
	mkdir -p build
	$(PYTHON) tests/lowest_versions.py > build/lowest.txt
	$(MAKE) test test-slow VENV=build/lowest PIP_OPTIONS="--constraint build/lowest.txt"

# All the tests, from an unpacked source distribution.
test-sdist: dist
	rm -rf build/sdist && mkdir -p build/sdist
	tar -xzf dist/garchflex-*.tar.gz -C build/sdist --strip-components=1
	$(MAKE) -C build/sdist test test-slow VENV=.venv

# Both tutorials, outside the checkout, on the wheel and on the last commit.
test-install: dist
	set -e; for source in "$(CURDIR)"/dist/garchflex-*.whl "git+file://$(CURDIR)"; do \
		folder=$$(mktemp -d); \
		$(PYTHON) -m venv "$$folder"; \
		"$$folder/$(SCRIPTS)/python" -m pip install -q "$$source"; \
		"$$folder/$(SCRIPTS)/python" -I tests/pages.py docs/tutorial.md; \
		"$$folder/$(SCRIPTS)/python" -I tests/pages.py docs/tutorial-research.md; \
		"$$folder/$(SCRIPTS)/garchflex" --version; \
		rm -rf "$$folder"; \
	done

notebooks: $(VENV)/.installed-dev
	$(BIN)/python notebooks/run.py

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.installed-docs
	rm -rf build/site
	$(BIN)/python -m sphinx -q --fail-on-warning -c docs/_site -d build/doctrees -E . build/site

dist: $(VENV)/.installed-dev
	rm -rf dist
	$(BIN)/python -m build

clean:
	rm -rf $(VENV) build dist docs/api *.egg-info

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install -q --no-compile $(PIP_OPTIONS) -e ".[$*]"
	touch $@
