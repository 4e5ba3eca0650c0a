PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(wildcard cpp/*/*.cpp)
CPP := $(KERNELS) $(wildcard python/*.cpp)
HEADERS := $(wildcard cpp/*/*.hpp python/*.hpp)
WITH_TOOLS := PATH="$(CURDIR)/$(BIN):$$PATH"
INSTALL := $(WITH_TOOLS) $(BIN)/pip install --quiet --no-compile
LIST_EXTRA := import sys, tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	print(*project["optional-dependencies"][sys.argv[1]], sep="\n")
LIST_LOWEST := import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	needs = [*project["dependencies"], *project["optional-dependencies"]["test"]]; \
	print(*(need.replace(">=", "==") for need in needs), sep="\n")
# With LOWEST=1 the tests run on the wheel, beside the lowest versions that it declares.
TESTED := $(if $(LOWEST),.venv/lowest/built,.venv/built .venv/has-test)
PYTEST := OPENBLAS_NUM_THREADS=1 $(if $(LOWEST),.venv/lowest/bin,$(BIN))/pytest \
	--numprocesses=auto --maxprocesses=4

# Packages are installed without bytecode. Unless Python may keep it, every start takes seconds more.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint tidy docs bench wheel

demo: .venv/built
	$(BIN)/railcore study --example light-rail --out out/demo

test: $(TESTED)
	$(PYTEST) --dist=worksteal -m "not slow"

test-slow: $(TESTED) .venv/has-docs
	$(PYTEST) --dist=loadfile --no-loadscope-reorder -m slow --durations=25

lint: .venv/built .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --concise --mypy-config-file pyproject.toml \
		--allowlist python/stubtest_allowlist.txt --ignore-unused-allowlist railcore._core
	$(BIN)/clang-format --dry-run --Werror $(CPP) $(HEADERS)

tidy: .venv/has-lint
	echo $(sort $(dir $(KERNELS))) | xargs -n 1 -P "$$(getconf _NPROCESSORS_ONLN)" .ci/tidy

docs: .venv/built .venv/has-docs
	$(WITH_TOOLS) NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "The manual is at out/site/index.html"

bench: .venv/built .venv/has-test .venv/has-bench
	$(BIN)/pytest bench --benchmark-columns=min,median,max,rounds

wheel: .venv/built .venv/has-package
	rm -rf dist
	$(WITH_TOOLS) $(BIN)/python -m build --no-isolation --sdist --wheel --outdir dist .
	if [ "$$(uname)" = Linux ]; then \
		$(WITH_TOOLS) $(BIN)/auditwheel repair --wheel-dir dist dist/*-linux_*.whl && \
		rm dist/*-linux_*.whl; \
	fi

# Python files are used where they lie. The build tools stay in .venv, so that a change to the C++
# compiles only what it touches.
.venv/built: pyproject.toml CMakeLists.txt $(CPP) $(HEADERS) | .venv/has-compile
	$(INSTALL) --no-build-isolation --editable .
	touch $@

# Python files change without make's knowing, so the wheel is made and installed each time.
.venv/lowest/built: wheel .venv/lowest/has-needs
	$(@D)/bin/pip install --quiet --no-compile --no-deps --force-reinstall dist/*.whl

.venv/lowest/has-needs: pyproject.toml
	test -x $(@D)/bin/pip || $(PYTHON) -m venv $(@D)
	$(@D)/bin/python -c '$(LIST_LOWEST)' > $@.txt
	$(@D)/bin/pip install --quiet --no-compile --requirement $@.txt
	touch $@

.venv/has-%: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -c '$(LIST_EXTRA)' $* > $@.txt
	$(INSTALL) --requirement $@.txt
	touch $@

.PRECIOUS: .venv/has-%
