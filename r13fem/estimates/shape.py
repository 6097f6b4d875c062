"""Making the cells follow curved walls, since a higher degree cannot reveal errors of shape."""

from itertools import combinations
from typing import Any

import numpy as np

from r13fem.mesh import Mesh
from r13fem.mesh.exchange import gathered_in_order
from r13fem.mesh.geometry import CellMaps, input_cells, is_simplex, owned_cells
from r13fem.mesh.refinement import curved, refined
from r13fem.support.parallel import warn

# By dimension: quadratic facets whose edges turn by θ miss about this times θ⁴ of a body's area.
_MISSED = {2: 0.001, 3: 0.004}
_SHARE = 0.25  # of the tolerance, which the missed area may take up
_MOST_PASSES = 4
_POLYGON = 20  # degrees; a polygon that turns by more at a corner may be the intended shape


def true_to_shape(problem: Any, tolerance: float) -> Mesh:
    """The problem's mesh with curved cells, and smaller ones where a known wall bends sharply."""
    partners = problem.model.layout.partners
    mesh = curved(problem.mesh, partners)
    if not (mesh.surfaces and mesh.surfaces.shape):
        if mesh is not problem.mesh and (turn := np.degrees(_turns(mesh).max())) > _POLYGON:
            warn(
                mesh.comm,
                f"The mesh has straight facets that turn by up to {turn:.0f}°. To find the error "
                "they are taken for a smooth wall, and a tolerance moves them onto that. If the "
                "polygon is the real shape, give each side two facets or more, or read its .geo "
                "file.",
            )
        return mesh
    if mesh.geometry_degree != 2:
        return mesh
    allowed = (_SHARE * tolerance / _MISSED[mesh.dimension]) ** (1 / 4)
    for _ in range(_MOST_PASSES):
        excess = _turns(mesh) / allowed
        if excess.max() <= 1:
            break
        mesh = refined(
            mesh, np.where(excess > 1, excess.clip(2 ** (1 / mesh.dimension), 2), 1), partners
        )
    return mesh


def _turns(mesh: Mesh) -> np.ndarray:
    """For each input row, the greatest angle by which one of its edges turns. Collective."""
    maps, cells = CellMaps.of(mesh.domain), np.arange(owned_cells(mesh.domain))
    turns = np.zeros(len(cells))
    for start, end in combinations(maps.vertices, 2):
        if is_simplex(maps.vertices) or abs(end - start).sum() == 1:
            first, last = (maps.at(cells, point)[1] @ (end - start) for point in (start, end))
            cosines = (first * last).sum(axis=1) / np.linalg.norm([first, last], axis=2).prod(
                axis=0
            )
            turns = np.maximum(turns, np.arccos(cosines.clip(-1, 1)))
    return gathered_in_order(mesh.comm, input_cells(mesh.domain)[cells], turns)
