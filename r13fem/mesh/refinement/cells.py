"""A whole mesh in one process, as cells that remember where in the original mesh they lie."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import basix
import numpy as np
from basix.finite_element import FiniteElement

from r13fem.mesh.arrays import Arrays, Description
from r13fem.mesh.geometry import lagrange, node_keys, reference_facets, reference_vertices
from r13fem.mesh.periodic import nearest
from r13fem.mesh.records import matches

type Faces = tuple[np.ndarray, np.ndarray, np.ndarray]  # two faces' origins, and their shift


@dataclass(frozen=True, eq=False)
class LooseCells:
    """Each cell has its own copy of its nodes, so that it can be cut without its neighbours.

    A facet's origin is the original facet in which it lies, counted over all facets of all
    original cells, or −1 if it lies within a cell.
    """

    element: FiniteElement  # equispaced
    x: np.ndarray  # (cell, node, axis)
    vertices: np.ndarray  # (cell, corner): vertex numbers, which alone define the connectivity
    parents: np.ndarray  # the row of the original cell
    shares: np.ndarray  # each cell's share of its parent's volume, on the reference cell
    origins: np.ndarray  # (cell, facet)
    periods: tuple[Faces, ...]

    @classmethod
    def of(
        cls, description: Description, arrays: Arrays, periods: tuple[Faces, ...]
    ) -> "LooseCells":
        cell_type, degree, nodes = description["cell_type"], description["degree"], arrays["cells"]
        count, facets = len(nodes), len(reference_facets(cell_type))
        cells = cls(
            lagrange(cell_type, degree, description["variant"]),
            arrays["points"][nodes],
            nodes[:, : len(reference_vertices(cell_type))],
            np.arange(count),
            np.ones(count),
            np.arange(count * facets).reshape(count, facets),
            periods,
        )
        return cells.of_order(degree)

    def of_order(self, order: int) -> "LooseCells":
        element = lagrange(self.cell_type, order)
        return replace(self, element=element, x=self.basis(element.points) @ self.x)

    def divided(self, rows: np.ndarray, weights: np.ndarray, vertices: np.ndarray) -> "LooseCells":
        """The mesh with the cells `rows` replaced by simplices that lie within them.

        `weights` has the barycentric coordinates of the new corners, as (piece, corner, weight),
        and `vertices` their numbers.
        """
        facets = self.corners(self.dimension - 1)
        # Facet f of a piece lies in facet g of its cell if it has no weight off g.
        off = np.array([~np.isin(np.arange(len(facets)), facet) for facet in facets])
        within = ~((weights[:, facets] > 0).any(axis=2) @ off.T)
        pieces = {
            "x": self.mapped(rows, weights),
            "vertices": vertices,
            "parents": self.parents[rows],
            "shares": self.shares[rows] * abs(np.linalg.det(weights)),
            "origins": np.where(within, self.origins[rows, None], -1).max(axis=2),
        }
        kept = np.bincount(rows, minlength=len(self.x)) == 0
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(self, name)[kept], pieces[name]]) for name in pieces
        }
        return replace(self, **joined)

    def mapped(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The nodes of the simplices with these barycentric corners in the cells `rows`."""
        points = self.element.points
        inside = np.column_stack([1 - points.sum(axis=1), points]) @ weights[..., 1:]
        basis = self.basis(inside.reshape(-1, self.dimension))
        return basis.reshape(-1, len(points), len(points)) @ self.x[rows]

    def basis(self, points: np.ndarray) -> np.ndarray:
        """The basis as (point, node), with exact zeros and ones so that nodes stay on an axis."""
        values = self.element.tabulate(0, np.ascontiguousarray(points))[0, :, :, 0]
        return np.where(abs(values - values.round()) < 1e-13, values.round(), values)

    def arrays(self, original: Arrays) -> Mapping[str, np.ndarray]:
        """The arrays of `Mesh.from_arrays`, with the groups of the original."""
        width = self.origins.shape[1]
        cell, facet, numbers = original["boundaries"].T
        places, rows = matches(self.origins.ravel(), cell * width + facet)
        cells, members = matches(self.parents, original["regions"][:, 0])
        return {
            "points": self.points,
            "cells": self.nodes,
            "boundaries": np.column_stack([*np.divmod(places, width), numbers[rows]]),
            "regions": np.column_stack([cells, original["regions"][members, 1]]),
        }

    @property
    def cell_type(self) -> str:
        return self.element.cell_type.name

    @property
    def dimension(self) -> int:
        return self.x.shape[2]

    @cached_property
    def nodes(self) -> np.ndarray:
        """The node numbers as (cell, node), equal wherever cells share a node."""
        names = node_keys(self.cell_type, self.element.degree, self.vertices)
        return np.unique(names, return_inverse=True)[1]

    @cached_property
    def points(self) -> np.ndarray:
        points = np.empty((self.nodes.max() + 1, self.dimension))
        points[self.nodes] = self.x
        return points

    def corners(self, dimension: int) -> np.ndarray:
        """The corners of each edge or face of a cell."""
        return np.array(basix.topology(self.element.cell_type)[dimension])

    def closures(self, dimension: int) -> np.ndarray:
        """The nodes of each edge or face of a cell."""
        return np.array(self.element.entity_closure_dofs[dimension])

    @property
    def edges_in_facets(self) -> np.ndarray:
        """A mask (facet, edge) of which edges of a cell lie in which of its facets."""
        return _within(self.corners(1), self.corners(self.dimension - 1))

    def facet_nodes(self, chosen: np.ndarray) -> np.ndarray:
        """The nodes of the facets in a mask (cell, facet), with the corners first."""
        cell, facet = np.nonzero(chosen)
        return self.nodes[cell[:, None], self.closures(self.dimension - 1)[facet]]

    def facet_corners(self, chosen: np.ndarray) -> np.ndarray:
        """The corners of the facets in a mask (cell, facet), as (facet, corner, axis)."""
        cell, facet = np.nonzero(chosen)
        return self.x[cell[:, None], self.corners(self.dimension - 1)[facet]]

    def slopes(self, cell: np.ndarray, facet: np.ndarray) -> np.ndarray:
        """For facets of simplices, the inward normal divided by the cell's height over them."""
        corners = self.x[cell, : self.dimension + 1]
        slopes = np.linalg.pinv(corners[:, 1:] - corners[:, :1])  # of barycentric coordinates
        slopes = np.concatenate([-slopes.sum(axis=2, keepdims=True), slopes], axis=2)
        return slopes[np.arange(len(cell)), :, 1 - facet if self.dimension == 1 else facet]

    def determinants(self, x: np.ndarray) -> np.ndarray:
        """det J of cells with the nodes `x`, at points all over them, as (cell, point)."""
        points = lagrange(self.cell_type, 2 * self.element.degree - 1).points
        slopes = self.element.tabulate(1, points)[1:, :, :, 0]
        return np.linalg.det(np.tensordot(x, slopes, (1, 2)).transpose(0, 3, 2, 1))

    def twins(self, entities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Matching entities on periodic faces, as two arrays of flat indices into (cell, entity).

        `entities` lists the nodes of each entity within a cell.
        """
        from scipy.spatial import KDTree  # slow to import, and few runs need it

        within = np.array(
            [np.flatnonzero(f) for f in _within(entities, self.closures(self.dimension - 1))]
        )

        def on(origins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            cell, facet = np.nonzero(np.isin(self.origins, origins))
            middles = self.x[cell[:, None, None], entities[within[facet]]].mean(axis=2)
            return cell[:, None] * len(entities) + within[facet], middles

        pairs = [np.empty((2, 0), np.int64)]
        for first, second, shift in self.periods if within.size else ():
            (places, here), (images, there) = on(first), on(second)
            facing = KDTree(there.mean(axis=1)).query(here.mean(axis=1) + shift)[1]
            images = images[facing[:, None], nearest(here + shift, there[facing])]
            pairs.append(np.array([places.ravel(), images.ravel()]))
        places, images = np.hstack(pairs)
        return places, images


def _within(entities: np.ndarray, facets: np.ndarray) -> np.ndarray:
    return np.array([np.isin(entities, facet).all(axis=1) for facet in facets])
