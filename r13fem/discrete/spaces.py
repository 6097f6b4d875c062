"""The finite element spaces, the measures, and the layout of a state vector."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, la
from numpy.typing import NDArray
from ufl.core.expr import Expr

from r13fem.forms import Cartesian, Moments
from r13fem.forms.moments import FIELDS, ODD, bases, expand
from r13fem.forms.tensors import padded
from r13fem.mesh import Mesh
from r13fem.solvers.blocks import Vector


class Grid:
    """A mesh in its coordinates, with continuous Lagrange nodes of one degree."""

    def __init__(self, mesh: Mesh, coordinates: Cartesian, degree: int) -> None:
        self.mesh, self.coordinates, self.degree = mesh, coordinates, degree
        self.domain, self.comm = mesh.domain, mesh.comm
        self.x = padded(ufl.SpatialCoordinate(self.domain))
        self.n = padded(ufl.FacetNormal(self.domain))
        self.cell_count = self.domain.topology.index_map(mesh.dimension).size_local
        self.scalars = fem.functionspace(self.domain, ("Lagrange", degree))
        self.node_count = self.scalars.dofmap.index_map.size_local
        self.nodes = _exact_nodes(self.scalars).T

    @cached_property
    def interior_element(self) -> Any:
        """A discontinuous element with no node on a facet, where data jump and 1/r blows up."""
        variant = basix.LagrangeVariant.gl_centroid
        return basix.ufl.element("DG", self.domain.basix_cell(), self.degree, variant)

    @cached_property
    def interiors(self) -> fem.FunctionSpace:
        return fem.functionspace(self.domain, self.interior_element)

    @property
    def height(self) -> Expr:
        """On a facet, the height of the cell above it: what counts on meshes graded to a wall."""
        volume = abs(ufl.JacobianDeterminant(self.domain))
        if self.mesh.dimension == 1:
            return volume
        return volume / abs(ufl.geometry.FacetJacobianDeterminant(self.domain))

    def integral(self, integrand: Expr, measure: ufl.Measure, degree: int) -> ufl.Form:
        """The integral in the coordinates' own measure, by a rule of the given degree."""
        weight = self.coordinates.weight(self.x)
        rule: dict[str, Any] = {"quadrature_degree": max(1, degree + (0 if weight == 1 else 1))}
        dimension = self.mesh.dimension - (measure.integral_type() != "cell")
        if dimension > 1 and self.domain.ufl_cell().is_simplex:
            rule["quadrature_rule"] = "xiao_gimbutas"  # positive weights keep the entropy law
        if measure.integral_type() == "interior_facet":
            weight = ufl.avg(ufl.as_ufl(weight))
        return integrand * weight * measure(domain=self.domain, metadata=rule)

    @property
    def gradient_degree(self) -> int:
        """The quadrature degree for products of two gradients."""
        if not self.domain.ufl_cell().is_simplex:
            return 2 * self.degree
        return 2 * self.degree - (2 if self.mesh.geometry_degree == 1 else 1)

    @property
    def kink_degree(self) -> int:
        """That for two normal derivatives, which keep the full degree along a box's facet."""
        return 2 * self.degree - (2 if self.domain.ufl_cell().is_simplex else 0)

    @property
    def balance_degree(self) -> int:
        """The quadrature degree at which force and torque obey Gauss's theorem exactly."""
        return max(2 * self.degree, self.degree - 1 + self._moment_degree)

    @property
    def surface_degree(self) -> int:
        """The same on facets."""
        if self.domain.ufl_cell().is_simplex:
            return self.balance_degree + 1
        return self.balance_degree

    @property
    def _moment_degree(self) -> int:
        """The polynomial degree of x times a cofactor of the Jacobian."""
        d, g = self.mesh.dimension, self.mesh.geometry_degree
        return g + (d - 1) * (g - 1 if self.domain.ufl_cell().is_simplex else g)


def _exact_nodes(space: fem.FunctionSpace) -> NDArray[np.float64]:
    """The nodes, without the roundoff that puts some across the line where a formula changes."""
    x, geometry = space.tabulate_dof_coordinates(), space.mesh.geometry
    grain = 16 * np.spacing(space.mesh.comm.allreduce(abs(geometry.x).max(initial=0), max))
    x = np.round(x / grain) * grain
    # A node in line with a vertex gets that vertex's own coordinate.
    for vertices in geometry.dofmaps[0].T[: space.mesh.ufl_cell().num_vertices]:
        for axis in range(geometry.dim):
            exact = geometry.x[vertices, axis]
            cells, nodes = np.nonzero(abs(x[space.dofmap.list, axis] - exact[:, None]) <= grain)
            x[space.dofmap.list[cells, nodes], axis] = exact[cells]
    return x


class Spaces:
    """The five fields on a grid. A state is their owned values, one field after the other.

    In place of q̄ it holds q̄ + tie·v; `Model.tie` says why.
    """

    def __init__(self, grid: Grid, with_z: bool, tie: float) -> None:
        self.grid, self.with_z = grid, with_z
        self._tie = fem.Constant(grid.domain, np.array([tie]))
        self.bases = bases(with_z)
        by_width = {1: grid.scalars}
        for width in sorted({len(basis) for basis in self.bases.values()} - {1}):
            by_width[width] = fem.functionspace(grid.domain, ("Lagrange", grid.degree, (width,)))
        self.spaces = {name: by_width[len(basis)] for name, basis in self.bases.items()}
        self.functions = {name: fem.Function(V) for name, V in self.spaces.items()}
        sizes = [V.dofmap.index_map.size_local * V.dofmap.bs for V in self.spaces.values()]
        ends = np.cumsum(sizes).tolist()
        self.rows = {f: slice(end - n, end) for f, n, end in zip(FIELDS, sizes, ends, strict=True)}
        self.size = ends[-1]
        self._held: Vector | None = None
        self.unknowns = grid.comm.allreduce(self.size)

    def moments(self, components: Mapping[str, Expr]) -> Moments:
        """The fields that have these components."""
        fields = {name: expand(c, self.bases[name]) for name, c in components.items()}
        if "v" in fields:
            fields["q_bar"] = fields.get("q_bar", ufl.zero(3)) - self._tie[0] * fields["v"]
        return Moments.of(fields, self.grid.coordinates, self.grid.x)

    @cached_property
    def trials(self) -> list[Moments]:
        return [self.moments({f: ufl.TrialFunction(V)}) for f, V in self.spaces.items()]

    @cached_property
    def tests(self) -> list[Moments]:
        """One field's tests each. Those of the odd fields are negated, for a symmetric matrix."""
        tests = {name: ufl.TestFunction(V) for name, V in self.spaces.items()}
        return [self.moments({f: -test if f in ODD else test}) for f, test in tests.items()]

    def hold(self, state: Vector) -> None:
        """Put a state into the functions, where forms and expressions find it."""
        if state is self._held:
            return
        self._held = state
        for name, function in self.functions.items():
            values = state[self.rows[name]]
            function.x.array[: len(values)] = values
            function.x.scatter_forward()

    def cell_values(self) -> NDArray[np.float64]:
        """The held state as (owned cell, node, component), which no partition changes."""
        columns = {
            name: f.x.array.reshape(-1, len(self.bases[name]))[self._cell_nodes(name)]
            for name, f in self.functions.items()
        }
        columns["q_bar"] -= self._tie.value * columns["v"]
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
        state[self.rows["q_bar"]] += self._tie.value * state[self.rows["v"]]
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
