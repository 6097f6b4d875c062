"""Mending curved cells that a mesher has bent inside out.

Gmsh puts nodes on a curved wall without regard to the cells behind them, which often inverts a few
cells on a coarse sphere or in a thin boundary layer. There are two remedies:

- First the edges behind the wall are bent to follow it, and the wall keeps its shape.
- If that is not enough, up to a quarter of the curved edges are straightened. Each keeps a share of
  its *bulge*, its offset from a straight line, and the nodes inside a face or a cell keep the mean
  share of its edges. Periodic faces still match afterwards.

A mesh that needs more is refused.
"""

from dataclasses import replace
from typing import Any

from mpi4py import MPI

import basix
import numpy as np

from r13fem.mesh.arrays import Arrays, Description
from r13fem.mesh.checks.quality import check_cells
from r13fem.mesh.core import Mesh
from r13fem.mesh.exchange import extent
from r13fem.mesh.geometry import CellMaps, lagrange
from r13fem.mesh.groups import describe_box
from r13fem.mesh.records import keys
from r13fem.mesh.wall_facets import wall_mask
from r13fem.support.errors import InputError
from r13fem.support.parallel import on_root, warn

_REACH = 8  # how many times its height a bulge reaches into the gas
_STEP = 0.25  # the share of an edge's bulge that one step removes
_SOUND = 0.02  # the least det J of a mended cell, over that of the straight one
_FEW = 0.25  # the share of the curved edges that may be straightened


def mended(mesh: Mesh, name: str) -> Mesh:
    """The mesh with its inverted curved cells mended, and a warning if there were any. Collective.

    Raises InputError for cells that cannot be mended. `name` is what messages call the mesh.
    """
    comm = mesh.comm
    try:
        check_cells(mesh.domain, name)
        return mesh
    except InputError as error:
        if mesh.geometry_degree == 1:
            raise
        refusal = str(error)
    description, arrays = mesh.to_arrays()
    shares = {key: comm.gather(rows) or [] for key, rows in arrays.items()}
    found = on_root(
        comm, lambda: _mend(description, {key: np.concatenate(shares[key]) for key in shares})
    )
    if found is None:
        raise InputError(refusal)
    points, note = found
    arrays["points"] = points[: len(points) * (comm.rank == 0)]
    mesh = Mesh.from_arrays(description, arrays, comm).on(mesh.surfaces)
    check_cells(mesh.domain, name)
    warn(comm, f"{name} has {note}")
    return mesh


def _mend(description: Description, arrays: Arrays) -> tuple[np.ndarray, str] | None:
    """The new points and what was done, or None if too much would have to change."""
    element = lagrange(description["cell_type"], description["degree"], description["variant"])
    bulges = _Bulges(CellMaps(arrays["points"], arrays["cells"], element))
    bad = bulges.quality() <= 0
    note = f"inverted curved cells, {bad.sum()} of {len(bad)}. They are mended by"
    bent = _Bulges(_bend(bulges, _wall_nodes(bulges.maps, arrays), bad))
    left = np.count_nonzero(bent.quality() <= 0)
    if not left:
        return bent.maps.x, f"{note} bending the edges behind the walls, which keep their shape."
    if 2 * left < bad.sum():
        bulges = bent
    if (shares := _straighten(bulges)) is None:
        return None
    points, nodes = bulges.maps.x.copy(), bulges.maps.nodes
    cells = np.flatnonzero((shares[bulges.edges] < 1).any(axis=1))
    points[nodes[cells]] = bulges.nodes(cells, shares[bulges.edges[cells]])
    shifts = np.linalg.norm(points - bulges.maps.x, axis=1)
    moved = points[shifts > 1e-6 * shifts.max()]
    return points, (
        f"{note} straightening {np.count_nonzero(shares[bulges.curved] < 1)} of the "
        f"{bulges.curved.sum()} curved edges, which moves nodes by up to {shifts.max():.2g}, at "
        f"{describe_box(extent(MPI.COMM_SELF, moved))}. Smaller cells there would keep the "
        "wall's shape."
    )


def _wall_nodes(maps: CellMaps, arrays: Arrays) -> np.ndarray:
    """The nodes on the boundary, between regions, and on facets in a group."""
    cells, facets = np.nonzero(wall_mask(maps.element.cell_type.name, arrays))
    closures = np.array(maps.element.entity_closure_dofs[-2])
    return np.unique(maps.nodes[cells[:, None], closures[facets]])


def _bend(bulges: "_Bulges", walls: np.ndarray, bad: np.ndarray) -> CellMaps:
    """Give the nodes behind the walls of bad cells the wall's bulge, fading with the distance."""
    from scipy.spatial import KDTree  # slow to import, and few runs need it

    maps = bulges.maps
    straight = maps.x.copy()
    straight[maps.nodes] = bulges.nodes(slice(None), np.zeros(bulges.edges.shape))
    inner = np.setdiff1d(maps.nodes[:, len(maps.vertices) :], walls)
    distances, nearest = KDTree(straight[walls]).query(straight[inner])
    offsets = (maps.x - straight)[walls[nearest]]
    reach = _REACH * np.linalg.norm(offsets, axis=1)
    near = (distances < reach) & np.isin(walls[nearest], maps.nodes[bad])
    points = maps.x.copy()
    fading = 1 - distances[near] / reach[near]
    points[inner[near]] = straight[inner[near]] + fading[:, None] * offsets[near]
    return replace(maps, x=points)


def _straighten(bulges: "_Bulges") -> np.ndarray | None:
    """The share of its bulge that each edge keeps, or None if too many would have to change."""
    shares, quality = np.ones(len(bulges.curved)), bulges.quality()
    needed = np.where(quality > 0, np.minimum(quality, _SOUND), _SOUND)
    while len(bad := np.flatnonzero(quality < needed)):
        edges = bulges.edges[bad]
        steps = _STEP * np.eye(edges.shape[1])
        gains = np.transpose([bulges.quality(bad, shares[edges] - step) for step in steps])
        gains[shares[edges] == 0] = -np.inf
        chosen = edges[np.arange(len(bad)), gains.argmax(axis=1)]
        chosen = bulges.translates(chosen[shares[chosen] > 0])
        if not len(chosen):
            break
        shares[chosen] = np.maximum(shares[chosen] - _STEP, 0)
        if np.count_nonzero(shares[bulges.curved] < 1) > _FEW * bulges.curved.sum():
            return None
        touched = np.flatnonzero(np.isin(bulges.edges, chosen).any(axis=1))
        quality[touched] = bulges.quality(touched, shares[bulges.edges[touched]])
    return shares if (quality > 0).all() else None


class _Bulges:
    """Each cell as a straight one plus the offsets of its nodes."""

    def __init__(self, maps: CellMaps) -> None:
        self.maps, element, corners = maps, maps.element, len(maps.vertices)
        topology = basix.topology(element.cell_type)
        linear = lagrange(element.cell_type.name, 1).tabulate(0, element.points)[0, :, :, 0]
        self._straight = linear @ maps.x[maps.nodes[:, :corners]]
        self._offsets = maps.x[maps.nodes] - self._straight

        ends = np.array(topology[1])
        names = keys(maps.nodes[:, :corners], ends)
        _, first, edges = np.unique(names, return_index=True, return_inverse=True)
        self.edges = edges.reshape(names.shape)
        self._blend = np.zeros((len(ends), element.dim))
        for entities, dofs in zip(topology[1:], element.entity_dofs[1:], strict=True):
            for vertices, inner in zip(entities, dofs, strict=True):
                own = np.isin(ends, vertices).all(axis=1)
                self._blend[:, inner] = (own / own.sum())[:, None]

        cells, sides = np.divmod(first, len(ends))
        self._chords = np.diff(self._straight[cells[:, None], ends[sides]], axis=1)[:, 0]
        along = self._offsets[cells[:, None], np.array(element.entity_dofs[1])[sides]]
        self._bulges = along.mean(axis=1)
        self.curved = abs(along).max(axis=(1, 2)) > 1e-6 * np.linalg.norm(self._chords, axis=1)
        self._slack = 4e-6 * np.ptp(maps.x, axis=0).max()  # more than periodic faces may differ

        middle = maps.vertices.mean(axis=0)
        lattice = lagrange(element.cell_type.name, min(3 * element.degree, 9)).points
        samples = np.vstack([middle, middle + 0.99 * (lattice - middle)])
        self._slopes = element.tabulate(1, samples)[1:, :, :, 0]
        self._volumes = self._determinants(self._straight, self._slopes[:, :1])[:, 0]

    def nodes(self, cells: np.ndarray | slice, shares: np.ndarray) -> np.ndarray:
        """The nodes of cells whose edges keep these shares."""
        return self._straight[cells] + (shares @ self._blend)[..., None] * self._offsets[cells]

    def quality(self, cells: Any = None, shares: Any = None) -> np.ndarray:
        """Each cell's least det J over that of the straight cell. By default, bulges are full."""
        if cells is None:
            cells, shares = np.arange(len(self.edges)), np.ones(self.edges.shape)
        least = np.empty(len(cells))
        for start in range(0, len(cells), 2000):
            batch = slice(start, start + 2000)
            values = self._determinants(self.nodes(cells[batch], shares[batch]), self._slopes)
            with np.errstate(divide="ignore", invalid="ignore"):
                least[batch] = np.nan_to_num(values / self._volumes[cells[batch], None]).min(axis=1)
        return least

    def translates(self, edges: np.ndarray) -> np.ndarray:
        """These edges and their copies elsewhere, so that periodic faces stay alike."""
        alike = np.zeros(len(self._chords), bool)
        for edge in np.unique(edges):
            misfits = [abs(self._chords - s * self._chords[edge]).max(axis=1) for s in (1, -1)]
            bends = abs(self._bulges - self._bulges[edge]).max(axis=1)
            alike |= np.maximum(np.minimum(*misfits), bends) <= self._slack
        return np.flatnonzero(alike)

    @staticmethod
    def _determinants(nodes: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        return np.linalg.det(np.einsum("dsn,cnx->csdx", slopes, nodes, optimize=True))
