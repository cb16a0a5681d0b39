"""The rows and columns of a CVXPY problem's cone program, by the problem's names."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ...conic.problem import ConeProgram
from ...core.arrays import Indices, entry_rows
from ...core.errors import ProblemError
from ...frontends.cvxpy.solver import InteriorPointSolver, cone_program
from .report import Part, shortened

_NOBODY = -1
_UNDEFINED = "its functions must be defined"


class CvxpySource:
    """Each entry of a constraint, and each of its cones, is one member, numbered by its first row.

    CVXPY adds rows of its own for variables' attributes and for atoms. Those that share a new
    variable are one member, which belongs to the constraint that uses that variable.
    """

    def __init__(self, model: cp.Problem) -> None:
        self._model, self._geometric = model, _is_geometric(model)
        twin = cp.Problem(model.objective, model.constraints)  # with caches of its own
        solver = InteriorPointSolver("selfreg")
        data, chain, inverse = twin.get_problem_data(
            solver.name(), self._geometric, ignore_dpp=True
        )
        self.program: ConeProgram = cone_program(data)
        m, n = self.program.A.shape

        self._variables = model.variables()
        self._variable, self._entry = np.full(n, _NOBODY), np.zeros(n, dtype=np.int64)
        stuffed, renamed = data[cp.settings.PARAM_PROB], chain.compose_var_id_map()
        for k, variable in enumerate(self._variables):
            for key in renamed.get(variable.id, [variable.id]):
                if key in stuffed.var_id_to_col:
                    first, size = stuffed.var_id_to_col[key], stuffed.id_to_var[key].size
                    self._variable[first : first + size] = k
                    self._entry[first : first + size] = _entries(variable, size)
        self.own_columns = self._variable != _NOBODY

        position = {c.id: k for k, c in enumerate(model.constraints)}
        for reduction, record in zip(chain.reductions, inverse, strict=True):
            # A complex constraint gets a second one for its imaginary part.
            for ids in (getattr(record, "real2imag", {}), reduction.cons_id_map):
                position |= {new: position[old] for old, new in ids.items() if old in position}
        blocks = inverse[-1][solver.EQ_CONSTR] + inverse[-1][solver.NEQ_CONSTR]
        sizes = np.array([block.size for block in blocks], dtype=np.int64)
        owners = [position.get(block.id, _NOBODY) for block in blocks]
        at = len(inverse[-1][solver.EQ_CONSTR])  # the variables' bounds follow the equations
        owners.insert(at, _NOBODY)
        sizes = np.insert(sizes, at, m - sizes.sum())
        self._owner = np.repeat(owners, sizes)
        self._offset = np.arange(m) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        self._size = np.repeat(sizes, sizes)
        self.members = self._group()

    def member(self, number: int) -> Part:
        rows = np.flatnonzero(self.members == number)
        if self._owner[number] != _NOBODY:
            return self._constraint(number, rows.size)
        columns = np.unique(self.program.A[rows].indices)
        added = columns[~self.own_columns[columns]]
        if not added.size and (bound := self._attribute(rows, columns)):
            return bound
        users = self._owner[entry_rows(self.program.A)[np.isin(self.program.A.indices, added)]]
        owners = users[users != _NOBODY].tolist() or (
            [] if added.size else self._restricting(columns)
        )
        if owners:
            return Part(
                "domain",
                self._name(owners[0]),
                self._model.constraints[owners[0]],
                None,
                _UNDEFINED,
            )
        return Part(
            "objective", shortened(self._model.objective), self._model.objective, None, _UNDEFINED
        )

    def column(self, j: int) -> Part:
        variable = self._variables[self._variable[j]]
        index = _index(int(self._entry[j]), variable.shape)
        return Part("variable", variable.name() + _subscript(index), variable, index)

    def _group(self) -> Indices:
        A, cones = self.program.A, self.program.cones
        m, n = A.shape
        sizes = cones.sizes()
        heads, rows = np.repeat(np.cumsum(sizes) - sizes, sizes), entry_rows(A)
        defining = (self._owner[rows] == _NOBODY) & ~self.own_columns[A.indices]
        ends = np.append(np.arange(m), rows[defining]), np.append(heads, m + A.indices[defining])
        graph = sp.coo_array((np.ones(ends[0].size), ends), shape=(m + n, m + n))
        labels = connected_components(graph, directed=False)[1][:m]
        _, first, label = np.unique(labels, return_index=True, return_inverse=True)
        return first[label]

    def _name(self, k: int) -> str:
        return getattr(self._model.constraints[k], "label", None) or f"constraints[{k}]"

    def _constraint(self, row: int, count: int) -> Part:
        k, index = int(self._owner[row]), None
        constraint, offset, size = self._model.constraints[k], self._offset[row], self._size[row]
        if row < self.program.cones.linear:
            if size == constraint.size:
                index = _index(int(offset), constraint.shape)
        elif size > count and isinstance(constraint, (cp.SOC, cp.ExpCone, cp.PowCone3D)):
            index = _index(int(offset // count), constraint.args[0].shape)
        name = self._name(k) + _subscript(index)
        text = shortened(constraint).removeprefix(f"{self._name(k)}: ")
        return Part("constraint", name, constraint, index, text)

    def _attribute(self, rows: Indices, columns: Indices) -> Part | None:
        """Return the bound or other attribute of one variable that the rows state, if any."""
        if np.unique(self._variable[columns]).size != 1:
            return None
        part = self.column(int(columns[0]))._replace(kind="bound")
        variable, program = part.component, self.program
        if rows[0] >= program.cones.linear:
            word = next((word for word in ("PSD", "NSD") if variable.attributes[word]), None)
            whole = Part("bound", variable.name(), variable, None, f"{variable.name()} is {word}")
            return whole if word else None
        if columns.size > 1:
            return None
        a = program.A[rows].data[0]
        bound = program.b[rows[0]] / a + 0.0
        if self._geometric:
            bound = np.exp(bound)
        signs = ("nonpos", "neg") if a > 0 else ("nonneg", "pos")
        signed = bound == 0 and any(variable.attributes[sign] for sign in signs)
        limit = None if variable.bounds is None else variable.bounds[int(a > 0)]
        limit = getattr(limit, "value", limit)
        limited = limit is not None and (sp.issparse(limit) or np.isclose(limit, bound).any())
        if not signed and not limited:
            return None
        return part._replace(text=f"{part.name} {'<=' if a > 0 else '>='} {bound:.15g}")

    def _restricting(self, columns: Indices) -> list[int]:
        """Return the constraints whose atoms may have added a row on the user's own columns."""
        keys = {self._variables[k].id for k in self._variable[columns]}
        return [
            k
            for k, constraint in enumerate(self._model.constraints)
            for side in constraint.args
            if not side.is_affine()
            and any(keys <= {v.id for v in limit.variables()} for limit in side.domain)
        ]


def _is_geometric(model: cp.Problem) -> bool:
    """Say whether the problem needs `gp=True`, and refuse one that has no cone program."""
    for parameter in model.parameters():
        if parameter.value is None:
            raise ProblemError(f"parameter {parameter.name()} has no value")
    if not model.variables():
        raise ProblemError("explain needs a problem with variables")
    if model.is_mixed_integer() or any(isinstance(one, cp.FiniteSet) for one in model.constraints):
        raise ProblemError("explain takes continuous variables only; explain the relaxation")
    if not model.is_dcp() and not model.is_dgp():
        raise ProblemError("explain needs a problem that follows CVXPY's DCP or DGP rules")
    return not model.is_dcp()


def _entries(variable: cp.Variable, size: int) -> Indices:
    """Return the entry of a variable that each of its `size` columns holds, or -1 if unknown."""
    if size == variable.size:
        return np.arange(size)
    if variable.ndim == 2 and variable.is_symmetric():
        n = variable.shape[0]
        i, j = np.diag_indices(n) if variable.attributes["diag"] else np.triu_indices(n)
        if i.size == size:
            return i + n * j
    return np.full(size, -1)


def _index(entry: int, shape: tuple[int, ...]) -> Any:
    """Return the subscript of an entry in CVXPY's order: None, a number or a tuple."""
    if entry < 0 or not shape:
        return None
    index = tuple(map(int, np.unravel_index(entry, shape, order="F")))
    return index[0] if len(index) == 1 else index


def _subscript(index: Any) -> str:
    return "" if index is None else str(list(index) if isinstance(index, tuple) else [index])
