"""The sizes of cells and facets, by quadrature in NumPy: no form has to be compiled."""

from collections.abc import Callable
from typing import Any

from mpi4py import MPI  # noqa: F401

import basix
import dolfinx
import numpy as np

from r13fem.mesh.geometry import CellMaps, cell_facets, owned_cells

# The coordinate system's weight in integrals, at points of shape (dimension, n).
type Weight = Callable[[Any], Any]

_CELLS_AT_ONCE = 1000  # so that their values stay in the processor's cache


def cell_sizes(domain: dolfinx.mesh.Mesh, weight: Weight) -> np.ndarray:
    """The volume of each owned cell."""
    maps, count, sizes = CellMaps.of(domain), owned_cells(domain), []
    points, shares = _rule(maps.element.cell_type, maps)
    table = maps.element.tabulate(1, points)[..., 0]
    for nodes in np.array_split(maps.nodes[:count], count // _CELLS_AT_ONCE + 1):
        # As (value or derivative, axis, point, cell), so that each entry is one long array.
        values = table[:, None] @ maps.x.T[:, nodes.T]
        density = weight(values[0].reshape(len(values[0]), -1))
        volumes = abs(_determinant(values[1:]))
        sizes.append(shares @ (volumes.ravel() * density).reshape(volumes.shape))
    return np.concatenate(sizes)


def facet_sizes(domain: dolfinx.mesh.Mesh, facets: np.ndarray, weight: Weight) -> np.ndarray:
    """The area of each of these local facets, which in 1D is 1."""
    maps, dimension = CellMaps.of(domain), domain.topology.dim
    if dimension == 1 or not len(facets):
        return np.ones(len(facets))
    first = np.unique(cell_facets(domain), return_index=True)[1]
    cells, numbers = np.divmod(first[facets], len(maps.facets))
    corners = maps.vertices[maps.facets[numbers]]
    edges = (corners[:, 1:dimension] - corners[:, :1]).transpose(0, 2, 1)
    shape = basix.cell.subentity_types(maps.element.cell_type)[-2][0]
    sizes = np.zeros(len(facets))
    for point, share in zip(*_rule(shape, maps), strict=True):
        x, jacobian = maps.at(cells, corners[:, 0] + edges @ point)
        tangents = jacobian @ edges
        stretch = np.sqrt(abs(np.linalg.det(tangents.transpose(0, 2, 1) @ tangents)))
        sizes += share * stretch * weight(x.T)
    return sizes


def _determinant(matrices: np.ndarray) -> Any:
    """Determinants over the first two axes, by Laplace's expansion, which beats LAPACK here."""
    if len(matrices) == 1:
        return matrices[0, 0]
    minors = [_determinant(np.delete(matrices[1:], i, axis=1)) for i in range(len(matrices))]
    return sum((-1) ** i * matrices[0, i] * minor for i, minor in enumerate(minors))


def _rule(shape: basix.CellType, maps: CellMaps) -> tuple[Any, Any]:
    return basix.make_quadrature(shape, 1 if maps.affine else 2 * maps.element.degree)
