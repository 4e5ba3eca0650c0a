PYTHON ?= python3
BIN := .venv/bin
CPP := $(wildcard cpp/*/*.cpp python/*.cpp)
HEADERS := $(wildcard cpp/*/*.hpp python/*.hpp)

.PHONY: demo test lint bench wheel

demo: .venv/built
	$(BIN)/railcore study --example light-rail --out out/demo

test: .venv/built
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --concise --mypy-config-file pyproject.toml railcore._core
	$(BIN)/clang-format --dry-run --Werror $(CPP) $(HEADERS)
	echo $(CPP) | xargs -n 1 | xargs -P "$$(getconf _NPROCESSORS_ONLN)" -I {} \
		$(BIN)/clang-tidy --quiet {} -- -std=c++20 -Icpp \
		$$($(BIN)/python -m pybind11 --includes | sed 's/-I/-isystem /g')

bench: .venv/has-bench
	$(BIN)/pytest bench --benchmark-columns=min,median,max,rounds

# The wheel is built from the sdist, which shows that the sdist is whole.
wheel: .venv/has-package
	rm -rf dist
	$(BIN)/python -m build --outdir dist .
	if [ "$$(uname)" = Linux ]; then \
		PATH="$(CURDIR)/$(BIN):$$PATH" auditwheel repair --wheel-dir dist dist/*-linux_*.whl && \
		rm dist/*-linux_*.whl; \
	fi

# Python files are used where they lie; a change to the C++ builds the core again.
.venv/built: pyproject.toml CMakeLists.txt $(CPP) $(HEADERS)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[test]"
	touch $@

.venv/has-%: pyproject.toml | .venv/built
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@

lint bench wheel: .venv/built
