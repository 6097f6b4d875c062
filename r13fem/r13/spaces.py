"""The finite element spaces of the fields, and the layout of the vector of unknowns."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, la
from numpy.typing import NDArray
from ufl.core.expr import Expr

from r13fem.discrete.equations import Unknowns
from r13fem.discrete.grid import Grid
from r13fem.fields import FIELDS
from r13fem.forms import Moments
from r13fem.forms.moments import ODD, bases, expand
from r13fem.solvers.blocks import Vector


def component_names(with_z: bool, polyatomic: bool) -> list[str]:
    """The unknowns at a node: all, or those that are even in z."""
    names = bases(with_z, polyatomic)
    return [component for name in names for component in FIELDS[name].independent(name, with_z)]


class Spaces:
    """The five or six fields on a grid. A state is their owned values, one field after the other.

    For each pair of fields in `shifts`, it holds first + shift·second in place of the first.
    `WeakForm.shifts` says why.
    """

    def __init__(
        self, grid: Grid, with_z: bool, polyatomic: bool, shifts: Mapping[tuple[str, str], float]
    ) -> None:
        self.grid, self.with_z = grid, with_z
        self._shifts = shifts
        self._shift_constant = fem.Constant(grid.domain, np.array([*shifts.values()]))
        self.bases, self.names = bases(with_z, polyatomic), component_names(with_z, polyatomic)
        by_width = {1: grid.scalars}
        for width in sorted({len(basis) for basis in self.bases.values()} - {1}):
            by_width[width] = fem.functionspace(grid.domain, ("Lagrange", grid.degree, (width,)))
        self.spaces = {name: by_width[len(basis)] for name, basis in self.bases.items()}
        self.functions = {name: fem.Function(V) for name, V in self.spaces.items()}
        self.inputs = [*self.spaces.values(), *self.functions.values(), self._shift_constant]
        sizes = [V.dofmap.index_map.size_local * V.dofmap.bs for V in self.spaces.values()]
        ends = np.cumsum(sizes).tolist()
        self.rows = {
            f: slice(end - n, end) for f, n, end in zip(self.spaces, sizes, ends, strict=True)
        }
        self.size = ends[-1]
        self._assigned: Vector | None = None

    def uniform(self, *names: str) -> Vector:
        """The state that is 1 in these scalar fields and 0 elsewhere. "theta" includes θ_int."""
        state = np.zeros(self.size)
        for name, rows in self.rows.items():
            state[rows] = name.removesuffix("_internal") in names
        return self._shifted(state)

    def moments(self, components: Mapping[str, Expr]) -> Moments:
        """The fields that have these components."""
        fields = {name: expand(c, self.bases[name]) for name, c in components.items()}
        for (name, other), shift in zip(self._shifts, self._shift_constant, strict=True):
            if other in fields:
                fields[name] = fields.get(name, 0 * fields[other]) - shift * fields[other]
        return Moments.of(fields, self.grid.coordinates, self.grid.x)

    @cached_property
    def trials(self) -> list[Moments]:
        return [self.moments({f: ufl.TrialFunction(V)}) for f, V in self.spaces.items()]

    @cached_property
    def tests(self) -> list[Moments]:
        """A test function for each field. Those of v and q̄ are negated, for a symmetric matrix."""
        tests = {name: ufl.TestFunction(V) for name, V in self.spaces.items()}
        return [self.moments({f: -test if f in ODD else test}) for f, test in tests.items()]

    def assign(self, state: Vector) -> None:
        """Put a state into the functions, where forms and expressions find it."""
        if state is self._assigned:
            return
        self._assigned = state
        for name, function in self.functions.items():
            values = state[self.rows[name]]
            function.x.array[: len(values)] = values
            function.x.scatter_forward()

    def cell_values(self) -> NDArray[np.float64]:
        """The assigned state as (component of `names`, owned cell, node)."""
        columns = {
            name: f.x.array.reshape(-1, len(self.bases[name]))[self._cell_nodes(name)]
            for name, f in self.functions.items()
        }
        for (name, other), shift in self._shifts.items():
            columns[name] -= shift * columns[other]
        return np.concatenate(
            [np.tensordot(self._cartesian(name), columns[name], (1, 2)) for name in columns]
        )

    def from_cells(self, unknowns: Unknowns) -> NDArray[Any]:
        """The state with these components, which may be complex."""
        dtype = np.result_type(*unknowns.values())
        state = np.empty(self.size, dtype)
        for name, V in self.spaces.items():
            nodes, rows = self._cell_nodes(name), self.rows[name]
            absent = np.zeros(nodes.shape)
            given = [unknowns.get(c, absent) for c in FIELDS[name].independent(name, self.with_z)]
            values = np.stack(given, axis=2) @ np.linalg.inv(self._cartesian(name)).T
            # Each node takes the mean over the ranks that own a cell around it.
            total, count = (la.vector(V.dofmap.index_map, len(given), dtype) for _ in range(2))
            for vector, entries in [(total, values), (count, 1)]:
                vector.array.reshape(-1, len(given))[nodes] = entries
                vector.scatter_reverse(la.InsertMode.add)
            owned = rows.stop - rows.start
            state[rows] = total.array[:owned] / count.array[:owned]
        return self._shifted(state)

    def spread(self, labels: NDArray[np.integer]) -> NDArray[np.intp]:
        """For each row of a state, the label of one of the local cells around its node."""
        rows = np.empty(self.size, np.intp)
        for name, V in self.spaces.items():
            nodes = V.dofmap.index_map
            by_node = np.empty(nodes.size_local + nodes.num_ghosts, np.intp)
            by_node[V.dofmap.list] = labels[:, None]
            rows[self.rows[name]] = by_node[: nodes.size_local].repeat(V.dofmap.bs)
        return rows

    def _shifted(self, state: NDArray[Any]) -> NDArray[Any]:
        for (name, other), shift in self._shifts.items():
            state[self.rows[name]] += shift * state[self.rows[other]]
        return state

    def _cartesian(self, name: str) -> NDArray[np.float64]:
        """The matrix from a field's coefficients in its basis to its named components."""
        indices = FIELDS[name].independent(name, self.with_z).values()
        return np.array([np.moveaxis(self.bases[name], 0, -1)[index] for index in indices])

    def _cell_nodes(self, name: str) -> NDArray[np.int32]:
        return self.spaces[name].dofmap.list[: self.grid.cell_count]
