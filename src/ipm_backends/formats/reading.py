"""The entry point: finds a file's format, and hands it to that format's reader."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..core.errors import ProblemError
from ..lcp.problem import LCP
from .cbf import read_cbf
from .lp import read_lp
from .matrix_market import holds_vector, read_matrix_market
from .model import FileProgram
from .mps import read_mps
from .sdpa import read_sdpa
from .source import Malformed, Source
from .text import load_text

_Reader: TypeAlias = Callable[[Source, bool], FileProgram | LCP]

_READERS: dict[str, _Reader] = {
    ".mps": read_mps,
    ".qps": read_mps,
    ".lp": read_lp,
    ".dat-s": read_sdpa,
    ".sdpa": read_sdpa,
    ".cbf": read_cbf,
    ".mtx": read_matrix_market,
}
_COMPRESSED = (".gz", ".bz2", ".xz", ".zip")
_LP_OPENINGS = {stem + end for stem in ("MIN", "MAX") for end in ("", "IMIZE", "IMISE", "IMUM")}


def read(path: str | os.PathLike[str], relax: bool = False) -> FileProgram | LCP:
    """Return the problem in a model file, ready for `solve` or `compare`.

    MPS, QPS, LP, sparse SDPA and CBF files give a ConeProgram that also has `name`, `sense`,
    `variable_names` and `constraint_names`. Matrix Market files give an LCP. Any of them may be
    compressed. A fault raises ProblemError, with the line and the cause.

    Parameters
    ----------
    relax : treat integer variables as continuous. Without it, they are the program's `integer`.
    """
    if not isinstance(path, (str, os.PathLike)):
        raise ProblemError(f"read needs the path of a file, not {type(path).__name__}")
    file = Path(path)
    source = Source(file, load_text(file))
    if not source.text:
        raise ProblemError(f"{file}, line 1: the file is empty")
    try:
        reader = _READERS.get(_plain(file).suffix.lower()) or _by_content(source)
        with np.errstate(over="raise"):
            problem = reader(source, relax)
    except FloatingPointError:
        raise ProblemError(f"{file}: a coefficient is too large for floating point") from None
    except Malformed as error:
        raise ProblemError(str(error)) from None
    for message in source.warnings.values():
        warnings.warn(message, stacklevel=2)
    if isinstance(problem, FileProgram):
        problem.name = problem.name or model_name(file)
    return problem


def model_name(path: Path) -> str:
    """Return a file's name without the endings for its format and compression."""
    return _plain(path).stem


def model_files(folder: Path) -> list[Path]:
    """Return the model files in a folder, by name."""
    try:
        files = [path for path in sorted(folder.iterdir()) if not path.name.startswith(".")]
    except OSError as error:
        raise ProblemError(f"cannot read {folder}: {error.strerror}") from None
    files = [path for path in files if _plain(path).suffix.lower() in _READERS and path.is_file()]
    if not files:
        raise ProblemError(f"{folder} holds no file that ends in {', '.join(_READERS)}")
    return [path for path in files if not holds_vector(path)]


def _plain(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path


def _by_content(source: Source) -> _Reader:
    for line in source.lines():
        word = "".join(line.upper().split(None, 1)[:1])
        if word.lstrip("%") == "MATRIXMARKET":
            return read_matrix_market
        if word == "VER":
            return read_cbf
        if word in ("NAME", "ROWS", "OBJSENSE"):
            return read_mps
        if word.startswith("\\") or word.rstrip(":") in _LP_OPENINGS:
            return read_lp
        if word.isdecimal():
            return read_sdpa
        if word and word[0] not in '*#"':
            break
    raise source.error("this does not start like an MPS, QPS, LP, SDPA, CBF or Matrix Market file")
