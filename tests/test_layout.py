"""Imports point down the layers, the modelling languages stay at the top, and tests mirror both."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "src"
LAYERS = [
    {"__init__", "__main__", "_moved"},
    {"cli", "tools"},
    {"frontends", "formats"},
    {"solver"},
    {"integer"},
    {"separable", "lcp"},
    {"conic"},
    {"engine"},
    {"methods"},
    {"linalg"},
    {"runtime"},
    {"core"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
# Parts that share a layer and know nothing of each other.
STRANGERS = [{"separable", "lcp"}, {"frontends", "formats"}]
OTHER_SOLVERS = {"clarabel", "cvxopt", "ecos", "highspy", "osqp", "piqp", "qdldl", "scs"}
CYTHON_IMPORT = re.compile(r"^[ \t]*((?:from \S+ )?c?import (?:\([^)]*\)|.*))", re.MULTILINE)


def imported_names(path, text):
    """Yield the absolute name of everything that a file imports, inside functions too."""
    if path.suffix in (".pyx", ".pxd", ".pxi"):
        text = "\n".join(CYTHON_IMPORT.findall(text)).replace("cimport ", "import ")
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), ".".join(path.parts[:-1]))
            yield from (f"{module}.{alias.name}" for alias in node.names)


def forbidden_imports(path, text):
    home = Path(path.parts[1]).stem
    depth = DEPTH[home]

    def is_forbidden(package, part="__init__", *_):
        if package == "ipm_backends":
            return DEPTH.get(part, 0) < depth or {home, part} in STRANGERS
        if package in ("cvxpy", "pyomo"):
            return depth > DEPTH["frontends"]
        if package == "highspy" and path.parts[1:] == ("integer", "highs.py"):
            return False  # the linear master is the one job that another solver does for us
        return package in OTHER_SOLVERS and depth > DEPTH["tools"]

    return [name for name in imported_names(path, text) if is_forbidden(*name.split("."))]


def test_imports_point_down():
    suffixes = (".py", ".pyi", ".pyx", ".pxd", ".pxi")
    files = [path for path in (SOURCE / "ipm_backends").rglob("*") if path.suffix in suffixes]
    assert files
    faults = {
        str(path): names
        for path in files
        if (names := forbidden_imports(path.relative_to(SOURCE), path.read_text(encoding="utf-8")))
    }
    assert faults == {}


def test_each_folder_of_tests_mirrors_one_of_the_package():
    tests = Path(__file__).parent
    folders = {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")}
    strays = {str(one) for one in folders if not (SOURCE / "ipm_backends" / one).is_dir()}
    assert strays == {"released"}  # what earlier releases stored


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("engine/a.py", "from ..conic.route import solve_conic"),
        ("lcp/a.py", "from ..separable.problem import Cost"),
        ("conic/kinds/a.py", "from ...lcp import problem"),
        ("core/a.py", "from ..methods.catalogue import METHODS"),
        ("methods/a.py", "from .. import engine"),
        ("methods/a.py", "from ipm_backends import solve"),
        ("methods/a.py", "import ipm_backends"),
        ("engine/a.py", "def f():\n    import cvxpy as cp"),
        ("engine/a.py", "from pyomo.environ import Var"),
        ("frontends/cvxpy/a.py", "import scs"),
        ("linalg/_a.pyx", "from ipm_backends.conic._b cimport (\n    f,\n)\ncdef int n"),
    ],
)
def test_a_wrong_import_is_noticed(file, text):
    assert len(forbidden_imports(Path("ipm_backends", file), text)) == 1
