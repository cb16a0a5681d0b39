"""Compiles the Cython kernels. Everything else is declared in pyproject.toml."""

import os
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("IPM_BACKENDS_BOUNDS_CHECKS") == "1"
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv"]
FLAGS += ["-fno-plt"] if sys.platform == "linux" else []
if CHECKED and sys.platform == "linux":  # Cython cannot check a plain pointer
    FLAGS += ["-O1", "-g1", "-fsanitize=address"]
# Double-double relies on each rounding, so no product may be fused with a sum.
OWN_FLAGS = {} if sys.platform == "win32" else {"_twofold": ["-ffp-contract=off"]}

# Every solve runs through some plain Python files. One that has a .pxd beside it is compiled as it
# stands, with the types declared there. In the methods, an annotated float becomes C's own too.
TYPED = [path for path in sorted(Path("src").rglob("*.py")) if path.with_suffix(".pxd").exists()]
METHODS = [path for path in TYPED if path.parent.name == "methods"]
GLUE = [path for path in TYPED if path not in METHODS]


def extension(path: Path, flags: list[str]) -> Extension:
    """Return the module that is made from a source file."""
    return Extension(
        ".".join(path.with_suffix("").parts[1:]),
        [str(path)],
        include_dirs=["src", numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        extra_compile_args=FLAGS + flags + OWN_FLAGS.get(path.stem, []),
    )


def compiled(paths: list[Path], flags: list[str], **directives: bool) -> list[Extension]:
    """Translate some source files to C."""
    return cythonize(
        [extension(path, flags) for path in paths],
        build_dir="build/checked" if CHECKED else "build/cython",
        include_path=["src"],
        nthreads=os.cpu_count() or 0,
        compiler_directives={
            "language_level": 3,
            "auto_pickle": False,
            **directives,
        },
    )


if __name__ == "__main__":  # Cython's worker processes may import this file
    kernels = compiled(
        sorted(Path("src").rglob("*.pyx")),
        [],
        boundscheck=CHECKED,
        initializedcheck=CHECKED,
        wraparound=False,
        cdivision=True,
    )
    lighter = [] if sys.platform == "win32" or CHECKED else ["-O2"]
    glue = compiled(GLUE, lighter, annotation_typing=False)
    methods = compiled(METHODS, [], cpow=True)
    setup(
        ext_modules=kernels + glue + methods,
        options={"build_ext": {"parallel": os.cpu_count(), "force": CHECKED}},
    )
