"""The spaces of the five fields, and the layout of a state vector."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem, la
from numpy.typing import NDArray
from ufl.core.expr import Expr

from r13fem.discrete.grid import Grid
from r13fem.forms import Moments
from r13fem.forms.moments import ODD, UNKNOWNS, bases, expand
from r13fem.solvers.blocks import Vector


class Spaces:
    """The five fields on a grid. A state is their owned values, one field after the other.

    In place of q̄ it holds q̄ + shift·v; `Model.shift` says why.
    """

    def __init__(self, grid: Grid, with_z: bool, shift: float) -> None:
        self.grid, self.with_z = grid, with_z
        self._shift = fem.Constant(grid.domain, np.array([shift]))
        self.bases = bases(with_z)
        by_width = {1: grid.scalars}
        for width in sorted({len(basis) for basis in self.bases.values()} - {1}):
            by_width[width] = fem.functionspace(grid.domain, ("Lagrange", grid.degree, (width,)))
        self.spaces = {name: by_width[len(basis)] for name, basis in self.bases.items()}
        self.functions = {name: fem.Function(V) for name, V in self.spaces.items()}
        sizes = [V.dofmap.index_map.size_local * V.dofmap.bs for V in self.spaces.values()]
        ends = np.cumsum(sizes).tolist()
        self.rows = {
            f: slice(end - n, end) for f, n, end in zip(UNKNOWNS, sizes, ends, strict=True)
        }
        self.size = ends[-1]
        self._assigned: Vector | None = None
        self.unknowns = grid.comm.allreduce(self.size)

    def moments(self, components: Mapping[str, Expr]) -> Moments:
        """The fields that have these components."""
        fields = {name: expand(c, self.bases[name]) for name, c in components.items()}
        if "v" in fields:
            fields["q_bar"] = fields.get("q_bar", ufl.zero(3)) - self._shift[0] * fields["v"]
        return Moments.of(fields, self.grid.coordinates, self.grid.x)

    @cached_property
    def trials(self) -> list[Moments]:
        return [self.moments({f: ufl.TrialFunction(V)}) for f, V in self.spaces.items()]

    @cached_property
    def tests(self) -> list[Moments]:
        """One field's tests each. Those of the odd fields are negated, for a symmetric matrix."""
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
        """The assigned state as (owned cell, node, component), which no partition changes."""
        columns = {
            name: f.x.array.reshape(-1, len(self.bases[name]))[self._cell_nodes(name)]
            for name, f in self.functions.items()
        }
        columns["q_bar"] -= self._shift.value * columns["v"]
        return np.concatenate(list(columns.values()), axis=2)

    def from_cells(self, values: NDArray[np.float64]) -> Vector:
        """The inverse of `cell_values`."""
        state, start = np.empty(self.size), 0
        for name, V in self.spaces.items():
            width, rows = len(self.bases[name]), self.rows[name]
            total, count = (la.vector(V.dofmap.index_map, width) for _ in range(2))
            for vector, entries in [(total, values[..., start : start + width]), (count, 1)]:
                vector.array.reshape(-1, width)[self._cell_nodes(name)] = entries
                vector.scatter_reverse(la.InsertMode.add)
            owned = rows.stop - rows.start
            state[rows] = total.array[:owned] / count.array[:owned]
            start += width
        state[self.rows["q_bar"]] += self._shift.value * state[self.rows["v"]]
        return state

    def spread(self, labels: NDArray[np.integer]) -> NDArray[np.intp]:
        """For each row of a state, the label of one of the local cells around its node."""
        rows = np.empty(self.size, np.intp)
        for name, V in self.spaces.items():
            nodes = V.dofmap.index_map
            by_node = np.empty(nodes.size_local + nodes.num_ghosts, np.intp)
            by_node[V.dofmap.list] = labels[:, None]
            rows[self.rows[name]] = by_node[: nodes.size_local].repeat(V.dofmap.bs)
        return rows

    def _cell_nodes(self, name: str) -> NDArray[np.int32]:
        return self.spaces[name].dofmap.list[: self.grid.cell_count]
