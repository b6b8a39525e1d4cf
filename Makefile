# Every target sets up what it needs in .venv. All that must be installed is Python and a compiler.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
PRODUCT := CMakeLists.txt $(shell find cmake cpp -type f)

.PHONY: demo test lint format docs bench accuracy sanitize fuzz floors dist manylinux arm64 clean

demo: $(VENV)/.built
	$(BIN)/firstpassage portfolio examples/synthetic_book.csv --corr 0.3 --horizon 5 --seed 1 \
	  --method importance --levels 99%,99.9%,99.999% --precision 0.1% --contributions

test: $(VENV)/.built $(VENV)/.with-test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.with-lint $(VENV)/.with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	find cpp -name '*.[ch]pp' | xargs $(BIN)/clang-format --dry-run --Werror
	$(BIN)/mypy

format: $(VENV)/.with-lint
	$(BIN)/ruff format .
	find cpp -name '*.[ch]pp' | xargs $(BIN)/clang-format -i

# The variable turns off the theme's advertisement of its successor.
docs: $(VENV)/.built $(VENV)/.with-docs
	PATH="$(abspath $(BIN)):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build
	@echo "Open build/site/index.html in a browser."

# FinancePy's pins would put older releases of NumPy, SciPy and pandas under every other peer.
bench: $(VENV)/.built $(VENV)/.with-bench $(VENV)/.with-test
	$(PIP) --no-deps financepy==1.1.2
	$(BIN)/python bench/run.py --write

accuracy: $(VENV)/.built $(VENV)/.with-test
	$(BIN)/python tools/accuracy.py --write

sanitize: $(VENV)/.with-test
	tools/sanitize $(BIN)/python

dist: $(VENV)/.with-dist
	$(BIN)/python -m build

manylinux: $(VENV)/.with-dist
	tools/manylinux $(BIN)/python

arm64: $(VENV)/.ready
	tools/arm64 $(BIN)/python

fuzz: $(VENV)/.built $(VENV)/.with-fuzz
	for target in numbers tenors dates formats text workbook_parts; do \
	  $(BIN)/python tools/fuzz.py $$target -max_total_time=60 || exit; \
	done

# The tests on the lowest version of each dependency, with the core that is already compiled.
floors: $(VENV)/.built
	$(PYTHON) -m venv build/floors
	$(BIN)/python tools/requirements.py test --lowest > build/floors/requirements.txt
	build/floors/bin/python -m pip install --quiet --requirement build/floors/requirements.txt
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m pip wheel --quiet --no-build-isolation --no-deps --config-settings build-dir=build/release --wheel-dir build/floors .
	build/floors/bin/python -m pip install --quiet --force-reinstall --no-deps build/floors/firstpassage-*.whl
	build/floors/bin/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

clean:
	rm -rf build dist wheelhouse $(VENV)

$(VENV)/.ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python tools/requirements.py build > $@.txt
	$(PIP) --requirement $@.txt cmake ninja
	touch $@

# An editable install with a kept build folder: after an edit, only what changed is compiled.
$(VENV)/.built: $(VENV)/.ready $(PRODUCT)
	@echo "Compiling the core; the first time takes a few minutes."
	PATH="$(abspath $(BIN)):$$PATH" $(PIP) --no-build-isolation --config-settings build-dir=build/release --editable .
	touch $@

$(VENV)/.with-%: $(VENV)/.ready
	$(BIN)/python tools/requirements.py $* > $@.txt
	$(PIP) --requirement $@.txt
	touch $@
