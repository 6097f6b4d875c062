"""Matching the edges, facets and cells of a split list of cells by their vertices."""

from mpi4py import MPI

import basix
import numpy as np

from r13fem.mesh.exchange import Route, first_row
from r13fem.mesh.geometry import lagrange
from r13fem.mesh.records import keys, ranges


class EntityIndex:
    """A distributed table that finds the cells' edges, facets or cells by their vertices.

    A hash of an entity's vertices decides which rank holds its entry.
    """

    def __init__(self, comm: MPI.Comm, vertices: np.ndarray, entities: np.ndarray) -> None:
        self._comm, self._per_cell = comm, len(entities)
        hashes = keys(vertices, entities).ravel()
        self._route = _route(self._comm, hashes)
        start = first_row(comm, len(vertices)) * self._per_cell
        arrived = self._route.send(hashes)
        self._order = np.argsort(arrived)
        self._hashes = arrived[self._order]
        self._places = self._route.send(start + np.arange(len(hashes)))[self._order]

    def crowded(self, most: int) -> np.ndarray:
        """A mask of local cells, with at least one set wherever over `most` share an entity."""
        excess = np.zeros(len(self._order), np.int8)
        excess[self._order[most:]] = self._hashes[most:] == self._hashes[:-most]
        return self._route.answer(excess).reshape(-1, self._per_cell).any(axis=1)

    def match(self, tagged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows of (cell, its entity, group) for tagged elements, and the unmatched ones' groups."""
        hashes = keys(tagged[:, :-1])
        route = _route(self._comm, hashes)
        hashes, numbers = route.send(hashes), route.send(tagged[:, -1])
        order = np.argsort(hashes)
        hashes, numbers = hashes[order], numbers[order]
        first = np.searchsorted(self._hashes, hashes)
        counts = np.searchsorted(self._hashes, hashes, side="right") - first
        cells, entities = np.divmod(self._places[ranges(first, counts)], self._per_cell)
        return np.column_stack([cells, entities, np.repeat(numbers, counts)]), numbers[counts == 0]


def mismatched(comm: MPI.Comm, cells: np.ndarray, cell_type: str, order: int) -> np.ndarray:
    """A mask of curved cells that disagree with another on the nodes of an edge or a face.

    DOLFINx takes that agreement for granted, and corrupts its memory without it.
    """
    if order == 1:
        return np.zeros(len(cells), bool)
    element = lagrange(cell_type, order)
    owners = np.empty(cells.shape, np.uint64)  # the entity within which each node lies
    wrong = np.zeros(len(cells), bool)
    for vertices, nodes in zip(basix.topology(element.cell_type), element.entity_dofs, strict=True):
        entities, inner = keys(cells, np.array(vertices)), np.array(nodes, int)
        owners[:, inner] = entities[..., None]
        if inner.size and len(vertices) > 1 and len(vertices[0]) > 1:
            wrong |= _ambiguous(comm, entities, keys(cells, inner))
    return wrong | _ambiguous(comm, cells, owners)


def _ambiguous(comm: MPI.Comm, names: np.ndarray, meanings: np.ndarray) -> np.ndarray:
    """A mask of rows, set for at least one use of each name that has several meanings."""
    route = _route(comm, names.ravel())
    arrived, meant = route.send(names.ravel()), route.send(meanings.ravel())
    order = np.argsort(arrived)
    differs = np.zeros(len(order), np.int8)
    differs[order[1:]] = (np.diff(arrived[order]) == 0) & (np.diff(meant[order]) != 0)
    return route.answer(differs).reshape(names.shape).any(axis=1)


def _route(comm: MPI.Comm, hashes: np.ndarray) -> Route:
    return Route(comm, (hashes % comm.size).astype(np.int32))
