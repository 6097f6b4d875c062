"""A hash that tells whether two meshes are equal, and is the same on any number of ranks."""

import hashlib
from collections.abc import Sequence

import dolfinx
import numpy as np

from r13fem.mesh.geometry import CellMaps, input_cells, owned_cells, sides
from r13fem.mesh.groups import Group
from r13fem.mesh.records import mix

# Coordinates are rounded to this fraction of the mesh's size, so that machines whose sines differ
# in the last bit almost always agree.
_RESOLUTION = 2.0**-24


def fingerprint(
    domain: dolfinx.mesh.Mesh,
    bounds: np.ndarray,
    boundaries: Sequence[Group],
    regions: Sequence[Group],
) -> str:
    """A digest of the cells in their input order, their nodes' positions, and the groups."""
    maps, owned = CellMaps.of(domain), owned_cells(domain)
    original = input_cells(domain)
    low, size = bounds[:, 0], bounds[:, 1] - bounds[:, 0]
    nodes = _hash_rows(np.rint((maps.x - low) / size / _RESOLUTION).astype(np.int64).T)
    tables = [[original[:owned], *nodes[maps.nodes[:owned]].T]]
    for group in boundaries:
        cells, facets = sides(domain, group.members)
        tables.append([original[cells], facets])
    tables += [[original[group.members[group.members < owned]]] for group in regions]
    sums = np.array([_hash_rows(table).sum() for table in tables], np.uint64)
    summary = (
        domain.topology.cell_name(),
        [f"{value:.6e}" for value in size],
        (np.round(low / size, 6) + 0.0).tolist(),
        [(group.number, group.name) for group in (*boundaries, *regions)],
        np.sum(domain.comm.allgather(sums), axis=0, dtype=np.uint64).tolist(),
    )
    return hashlib.sha256(ascii(summary).encode()).hexdigest()[:32]


def _hash_rows(columns: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """A hash of each row. The sum of these does not depend on the order of the rows."""
    state = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        state = mix(state + column.astype(np.uint64))
    return state
