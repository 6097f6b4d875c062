"""The scalar finite element spaces on a mesh, and the quadrature rules for integrals over it."""

from functools import cached_property
from typing import Any

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from ufl.core.expr import Expr

from r13fem.forms import Cartesian
from r13fem.forms.tensors import padded
from r13fem.mesh import Mesh

_LAST_XIAO_GIMBUTAS = {2: 30, 3: 15}  # the highest degree of these rules, by the dimension


class Grid:
    """A mesh with its coordinate system, and continuous Lagrange elements of one degree.

    `scalars` is their function space, and `nodes` has the positions of its local nodes as
    (3, node). `cell_count` and `node_count` count what this rank owns. `x` and `n` are UFL's
    position and outward normal, padded to three components.
    """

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
        """The function space of `interior_element`. Its nodes are called the interior nodes."""
        return fem.functionspace(self.domain, self.interior_element)

    @property
    def interior_nodes(self) -> NDArray[np.int32]:
        """The nodes of `interiors`, as (owned cell, node)."""
        return self.interiors.dofmap.list[: self.cell_count]

    @property
    def height(self) -> Expr:
        """A cell's height above its facet, which is the relevant size for thin cells at a wall."""
        volume = abs(ufl.JacobianDeterminant(self.domain))
        if self.mesh.dimension == 1:
            return volume
        return volume / abs(ufl.geometry.FacetJacobianDeterminant(self.domain))

    def integral(self, integrand: Expr, measure: ufl.Measure, degree: int) -> ufl.Form:
        """The form for an integral, with the coordinates' weight and quadrature of this degree."""
        weight = self.coordinates.weight(self.x)
        degree = max(1, degree + (0 if weight == 1 else 1))
        rule: dict[str, Any] = {"quadrature_degree": degree}
        dimension = self.mesh.dimension - (measure.integral_type() != "cell")
        if dimension > 1 and self.domain.ufl_cell().is_simplex:
            # Both have positive weights, which keep the entropy law. The first has fewer points.
            tabulated = degree <= _LAST_XIAO_GIMBUTAS[dimension]
            rule["quadrature_rule"] = "xiao_gimbutas" if tabulated else "Gauss-Jacobi"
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
    def jump_degree(self) -> int:
        """The quadrature degree for products of two normal derivatives on a facet.

        On quadrilaterals and hexahedra, such a derivative keeps the full degree along the facet.
        """
        return 2 * self.degree - (2 if self.domain.ufl_cell().is_simplex else 0)

    @property
    def balance_degree(self) -> int:
        """The quadrature degree at which force and torque obey Gauss's theorem exactly."""
        return max(2 * self.degree, self.degree - 1 + self._moment_degree)

    @property
    def surface_degree(self) -> int:
        """The counterpart of `balance_degree` for integrals over facets."""
        if self.domain.ufl_cell().is_simplex:
            return self.balance_degree + 1
        return self.balance_degree

    @property
    def _moment_degree(self) -> int:
        """The polynomial degree of x times a cofactor of the Jacobian."""
        d, g = self.mesh.dimension, self.mesh.geometry_degree
        return g + (d - 1) * (g - 1 if self.domain.ufl_cell().is_simplex else g)


def _exact_nodes(space: fem.FunctionSpace) -> NDArray[np.float64]:
    """The nodes' positions, cleaned of roundoff that could put them across a jump in a formula."""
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
