# Each target makes its own virtual environment; all it needs is Python 3.11+ and a C compiler.
PYTHON ?= python3

KERNELS := $(sort $(shell find src -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi'))
SOURCES := pyproject.toml setup.py MANIFEST.in $(KERNELS) \
	$(sort $(shell find src -name '*.py' -o -name '*.pyi' -o -name '*.h' -o -name py.typed))
# Named after the sources' checksum, so that an edit, a rename or a deletion forces a rebuild.
BUILT := built-$(firstword $(shell cksum $(SOURCES) | cksum))

.PHONY: demo test test-checked benchmark lint wheel clean

demo: .venv-demo/$(BUILT)
	.venv-demo/bin/python examples/demo.py

test: .venv-test/$(BUILT)
	.venv-test/bin/python -m pytest $(ARGS)

# The same tests, with every array index in the compiled kernels checked. On Linux, GCC's
# AddressSanitizer checks the plain pointers too; it needs each block to come from malloc.
ifeq ($(shell uname),Linux)
SANITIZED = PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)"
endif
test-checked: .venv-checked/$(BUILT)
	$(SANITIZED) .venv-checked/bin/python -m pytest $(ARGS)

# For example: make benchmark ARGS="folder models/ --out report/"
benchmark: .venv-benchmark/$(BUILT)
	.venv-benchmark/bin/python benchmarks/run.py $(ARGS)

lint: .venv-lint/ready
	.venv-lint/bin/ruff check .
	.venv-lint/bin/ruff format --check .
	PATH="$(CURDIR)/.venv-lint/bin:$$PATH" cython-lint $(KERNELS)
	.venv-lint/bin/mypy

# A wheel in dist/ for this Python on Linux. It is built from the source archive, and auditwheel
# tags it with the oldest C library that it can run on.
wheel: .venv-wheel/ready
	rm -rf .venv-wheel/plain
	.venv-wheel/bin/python -m build --quiet --outdir .venv-wheel/plain .
	PATH="$(CURDIR)/.venv-wheel/bin:$$PATH" auditwheel repair --strip -w dist .venv-wheel/plain/*.whl

clean:
	rm -rf .venv-demo .venv-test .venv-checked .venv-benchmark .venv-lint .venv-wheel
	rm -rf build dist src/*.egg-info

EXTRAS = ecos,test
CHECKS = 0
.venv-demo/$(BUILT): EXTRAS = ecos
.venv-benchmark/$(BUILT): EXTRAS = ecos,plots,peers,test
.venv-checked/$(BUILT): CHECKS = 1

# Builds from a copy, so that no build picks up what another left behind.
.venv-%/$(BUILT):
	test -x $(@D)/bin/pip || $(PYTHON) -m venv $(@D)
	rm -rf $(@D)/built-* $(@D)/source && mkdir $(@D)/source
	@tar cf - $(SOURCES) $(wildcard README.md LICENSE*) | tar xf - -C $(@D)/source
	@echo "Installing the dependencies and compiling the kernels; this can take a few minutes."
	IPM_BACKENDS_BOUNDS_CHECKS=$(CHECKS) $(@D)/bin/python -m pip install --quiet \
		--disable-pip-version-check "./$(@D)/source[$(EXTRAS)]"
	touch $@

LIST_LINTERS = import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
	print(*project['optional-dependencies']['lint'], sep='\n')

# The linters read the source, so they need neither the package nor a compiler.
.venv-lint/ready: pyproject.toml
	test -x $(@D)/bin/pip || $(PYTHON) -m venv $(@D)
	$(@D)/bin/python -c "$(LIST_LINTERS)" > $(@D)/requirements.txt
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check -r $(@D)/requirements.txt
	touch $@

.venv-wheel/ready:
	test -x $(@D)/bin/pip || $(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check "build>=1.4" auditwheel patchelf
	touch $@
