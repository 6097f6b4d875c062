"""The map from the reference cell to the cells of a DOLFINx mesh, for many cells at once."""

import math
from dataclasses import dataclass

from mpi4py import MPI  # noqa: F401

import basix
import dolfinx
import numpy as np
from basix.finite_element import FiniteElement

from r13fem.mesh.records import mix

CELL_TYPES = ("interval", "triangle", "quadrilateral", "tetrahedron", "hexahedron")
FACET_TYPES = {1: "point", 2: "interval", 3: "triangle", 4: "quadrilateral"}  # by their vertices


def lagrange(cell_type: str, degree: int, variant: str = "equispaced") -> FiniteElement:
    """The scalar element whose points are the nodes of a cell."""
    return basix.create_element(
        basix.ElementFamily.P, basix.CellType[cell_type], degree, basix.LagrangeVariant[variant]
    )


def reference_vertices(cell_type: str) -> np.ndarray:
    """Shape (vertices, dimension)."""
    return np.zeros((1, 0)) if cell_type == "point" else basix.geometry(basix.CellType[cell_type])


def reference_facets(cell_type: str) -> np.ndarray:
    """The vertex numbers of each facet of a cell."""
    return np.array(basix.topology(basix.CellType[cell_type])[-2])


def order_of(cell_type: str, nodes: int) -> int | None:
    """The order of a cell with so many nodes, if there is one."""
    vertices = reference_vertices(cell_type)
    dimension = vertices.shape[1]
    for order in range(1, 11):
        simplex, cube = math.comb(order + dimension, dimension), (order + 1) ** dimension
        if nodes == (simplex if is_simplex(vertices) else cube):
            return order
    return None


def node_keys(cell_type: str, degree: int, vertices: np.ndarray) -> np.ndarray:
    """A hash for each (cell, node), equal in all cells that share the node.

    It is computed from the node's interpolation weights on the cell's numbered `vertices`.
    """
    points = lagrange(cell_type, degree).points
    weights = lagrange(cell_type, 1).tabulate(0, points)[0, :, :, 0]
    return mix(vertices) @ np.rint(weights.T * degree ** points.shape[1]).astype(np.uint64)


def is_simplex(vertices: np.ndarray) -> bool:
    """Whether the reference cell with these vertices is a simplex rather than a cube."""
    return len(vertices) == vertices.shape[1] + 1


@dataclass(frozen=True)
class CellMaps:
    """The node coordinates `x`, each local cell's `nodes`, and the element that joins them."""

    x: np.ndarray
    nodes: np.ndarray
    element: FiniteElement

    @classmethod
    def of(cls, domain: dolfinx.mesh.Mesh) -> "CellMaps":
        geometry = domain.geometry
        cmap = geometry.cmaps[0]
        variant = basix.LagrangeVariant(cmap.variant).name if cmap.degree > 2 else "equispaced"
        element = lagrange(domain.topology.cell_name(), cmap.degree, variant)
        return cls(geometry.x[:, : geometry.dim], geometry.dofmaps[0], element)

    @property
    def vertices(self) -> np.ndarray:
        """The vertices of the reference cell."""
        return reference_vertices(self.element.cell_type.name)

    @property
    def facets(self) -> np.ndarray:
        """The vertex numbers of each facet of the reference cell."""
        return reference_facets(self.element.cell_type.name)

    @property
    def affine(self) -> bool:
        """Whether the cells are straight simplices, each with a constant Jacobian."""
        return self.nodes.shape[1] == self.x.shape[1] + 1

    def at(self, cells: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Position and Jacobian in each cell, at one reference point for each or one for all."""
        table = self.element.tabulate(1, np.ascontiguousarray(np.atleast_2d(reference)))[..., 0]
        values = table.transpose(1, 0, 2) @ self.x[self.nodes[cells]]
        return values[:, 0], values[:, 1:].transpose(0, 2, 1)


def solve(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Solve many small systems, giving zero for a singular one instead of raising."""
    try:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        regular = np.linalg.det(matrices) != 0
        solution = np.zeros_like(vectors)
        solution[regular] = np.linalg.solve(matrices[regular], vectors[regular, :, None])[..., 0]
        return solution


def total_cells(domain: dolfinx.mesh.Mesh) -> int:
    """How many cells all ranks have together."""
    return domain.topology.index_map(domain.topology.dim).size_global


def owned_cells(domain: dolfinx.mesh.Mesh) -> int:
    """How many cells this rank owns. They come before its ghosts."""
    return domain.topology.index_map(domain.topology.dim).size_local


def owned_facets(domain: dolfinx.mesh.Mesh) -> int:
    """How many facets this rank owns, once they are created. They come before its ghosts."""
    return domain.topology.index_map(domain.topology.dim - 1).size_local


def input_cells(domain: dolfinx.mesh.Mesh) -> np.ndarray:
    """Each local cell's row in the input, which does not depend on the partition."""
    return np.asarray(domain.topology.original_cell_index)


def cell_facets(domain: dolfinx.mesh.Mesh) -> np.ndarray:
    """The facets of each local cell, shape (cells, facets of a cell)."""
    tdim = domain.topology.dim
    domain.topology.create_entities(tdim - 1)
    domain.topology.create_connectivity(tdim, tdim - 1)
    count = len(reference_facets(domain.topology.cell_name()))
    return domain.topology.connectivity(tdim, tdim - 1).array.reshape(-1, count)


def exterior_facets(domain: dolfinx.mesh.Mesh) -> np.ndarray:
    """The boundary facets that this rank owns, sorted."""
    tdim = domain.topology.dim
    domain.topology.create_entities(tdim - 1)
    domain.topology.create_connectivity(tdim - 1, tdim)
    return dolfinx.mesh.exterior_facet_indices(domain.topology)


def sides(domain: dolfinx.mesh.Mesh, facets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The owned cells at these facets, and the facet's number in each."""
    cells, numbers = np.nonzero(np.isin(cell_facets(domain)[: owned_cells(domain)], facets))
    return cells, numbers
