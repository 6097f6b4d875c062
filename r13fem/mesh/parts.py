"""The connected parts of a mesh. Cells that share a vertex are connected."""

from mpi4py import MPI

import dolfinx
import numpy as np

from r13fem.mesh.exchange import distinct, fetch
from r13fem.mesh.geometry import reference_vertices


def connected_parts(domain: dolfinx.mesh.Mesh) -> tuple[int, np.ndarray]:
    """The number of parts and each local cell's, numbered by their first cell in the input."""
    comm, topology = domain.comm, domain.topology
    vertices = topology.index_map(0)
    corners = len(reference_vertices(topology.cell_name()))
    cells = topology.connectivity(topology.dim, 0).array.reshape(-1, corners)
    links = np.repeat(cells[:, 0], corners - 1), cells[:, 1:].ravel()
    roots = components(vertices.size_local + vertices.num_ghosts, *links)

    # A rank's connected pieces are named by their first input cell. Pieces on different ranks are
    # then joined where they share a vertex.
    first = np.full(len(roots), np.iinfo(np.int64).max)
    np.minimum.at(first, roots[cells[:, 0]], topology.original_cell_index)
    piece = first[roots]
    at_owner = fetch(comm, piece[: vertices.size_local], np.asarray(vertices.ghosts))
    joints = np.unique(np.column_stack([piece[vertices.size_local :], at_owner]), axis=0)
    own = piece[cells[:, 0]]
    return _merge(comm, own, joints)


def _merge(comm: MPI.Comm, pieces: np.ndarray, joints: np.ndarray) -> tuple[int, np.ndarray]:
    names = distinct(comm, pieces)
    links = np.searchsorted(names, np.concatenate(comm.allgather(joints)))
    roots, parts = np.unique(components(len(names), *links.T), return_inverse=True)
    return len(roots), parts[np.searchsorted(names, pieces)].astype(np.int32)


def components(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The least node connected to each node of a graph with edges (first[i], second[i]).

    Each pass hooks roots onto smaller neighbours and then shortens the paths to them (pointer
    jumping). The few passes take less time than importing SciPy's graph routines.
    """
    roots = np.arange(count)
    while len(first):
        np.minimum.at(roots, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(roots, jumped := roots[roots]):
            roots = jumped
        first, second = roots[first], roots[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return roots
