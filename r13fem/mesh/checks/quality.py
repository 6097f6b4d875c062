"""Refusing cells that are flat, or turned inside out so that they cover others.

A cell whose nodes merely run the other way round is valid: the forms use |det J|.
"""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import dolfinx
import numpy as np

from r13fem.mesh.geometry import CellMaps, cell_facets, is_simplex, lagrange, owned_cells
from r13fem.mesh.groups import describe_entities
from r13fem.mesh.records import keys
from r13fem.support.errors import InputError

_BATCH = 20_000


def check_cells(domain: dolfinx.mesh.Mesh, name: str) -> None:
    """Raise InputError on every rank, giving the place, if any cell is flat or inverted."""
    maps, owned = CellMaps.of(domain), owned_cells(domain)
    flat, tangled, folded = _faults(maps, cell_facets(domain))
    remedy = (
        "Refine the curved walls, or set Mesh.HighOrderOptimize = 2 in Gmsh."
        if maps.element.degree > 1
        else "A node may be out of place, or the nodes of a cell out of order."
    )
    faults = [
        (flat, "cells without volume", "Their nodes coincide or lie in line."),
        (tangled, "inverted cells, whose Jacobian changes sign", remedy),
        (folded, "inverted cells, which cover a neighbour", remedy),
    ]
    for mask, fault, advice in faults:
        if domain.comm.allreduce(mask[:owned].any()):
            where = describe_entities(domain, domain.topology.dim, np.flatnonzero(mask[:owned]))
            raise InputError(f"{name} has {fault}: {where}. {advice}")


def inverted(description: Mapping[str, Any], points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """A mask of the cells that `check_cells` would refuse, for whole arrays on one rank.

    Both cells at a fold are marked.
    """
    element = lagrange(description["cell_type"], description["degree"], description["variant"])
    maps = CellMaps(points, cells, element)
    facets = np.unique(keys(cells[:, : len(maps.vertices)], maps.facets), return_inverse=True)[1]
    return np.any(_faults(maps, facets.reshape(len(cells), len(maps.facets))), axis=0)


def _faults(maps: CellMaps, facets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Masks of the flat, the tangled and the folded cells."""
    least, greatest = _determinants(maps)
    flat = np.maximum(-least, greatest) < 1e-13
    return flat, (least < 0) & (greatest > 0), _folded(maps, facets, greatest > 0)


def _determinants(maps: CellMaps) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest det J of each cell, relative to a cube of its longest edge."""
    middle = maps.vertices.mean(axis=0)
    # Just inside the nodes, since a valid cell may have a straight angle at a vertex.
    samples = middle[None] if maps.affine else middle + 0.95 * (maps.element.points - middle)
    slopes = maps.element.tabulate(1, samples)[1:, :, :, 0]
    least, greatest = np.empty((2, len(maps.nodes)))
    for start in range(0, len(maps.nodes), _BATCH):
        batch = slice(start, start + _BATCH)
        jacobians = np.tensordot(slopes, maps.x.T[:, maps.nodes[batch]], axes=(2, 2))
        scale = np.maximum(abs(jacobians).max(axis=(0, 1, 2)), 1e-100) ** len(slopes)
        values = _determinant(jacobians.transpose(0, 2, 1, 3)) / scale
        least[batch], greatest[batch] = values.min(axis=0), values.max(axis=0)
    return least, greatest


def _determinant(rows: np.ndarray) -> np.ndarray:
    """Determinants over the first two axes. For millions of tiny matrices, this beats LAPACK."""
    if len(rows) == 1:
        return rows[0, 0]
    if len(rows) == 2:
        return rows[0, 0] * rows[1, 1] - rows[0, 1] * rows[1, 0]
    return (rows[0] * np.cross(rows[1], rows[2], axis=0)).sum(axis=0)


def _folded(maps: CellMaps, facets: np.ndarray, positive: np.ndarray) -> np.ndarray:
    """A mask of the simplices that lie on the same side of a facet as their neighbour.

    Two cells on opposite sides give the facet opposite orientations. Other shapes cannot fold
    without a change of sign within some cell.
    """
    if not is_simplex(maps.vertices):
        return np.zeros(len(maps.nodes), bool)
    flipped = positive[:, None] ^ (np.arange(len(maps.facets)) % 2 == 1)
    for first, second in combinations(maps.facets.T, 2):
        flipped ^= maps.nodes[:, first] > maps.nodes[:, second]
    net = np.bincount(facets.ravel(), weights=np.where(flipped, -1, 1).ravel())
    return (abs(net[facets]) > 1).any(axis=1)
