"""The three operations of refinement: curving the walls, bisecting cells, and adding wall layers.

All are collective, but rank 0 does the work on the whole mesh, so the result is the same on any
number of ranks. Groups are inherited. Quadrilaterals and hexahedra are split into simplices before
they are cut.

Array arguments have a value for each input row of the whole mesh, and are the same on every rank.
`partners` pairs the keys of periodic faces, which stay matched node for node.
"""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from r13fem.mesh.arrays import Arrays, Description
from r13fem.mesh.core import Mesh
from r13fem.mesh.dividing.splitting import simplices
from r13fem.mesh.geometry import (
    input_cells,
    is_simplex,
    owned_cells,
    reference_facets,
    reference_vertices,
    total_cells,
)
from r13fem.mesh.groups import Key, describe_box
from r13fem.mesh.periodic import match_faces
from r13fem.mesh.refinement.cells import Faces, LooseCells
from r13fem.mesh.refinement.cutting import bisected
from r13fem.mesh.refinement.layers import with_graded_ridges, with_layers
from r13fem.mesh.refinement.rounding import rounded
from r13fem.mesh.refinement.snapping import TrueWalls
from r13fem.mesh.surfaces import Surfaces
from r13fem.mesh.wall_facets import wall_mask
from r13fem.support.parallel import on_root, warn

type Partners = Mapping[Key, Key] | None
# From the cells, a mask of their walls and the true walls to new cells, or None for no change.
type Work = Callable[[LooseCells, np.ndarray, TrueWalls | None], LooseCells | None]


def curved(mesh: Mesh, partners: Partners = None) -> Mesh:
    """The same cells in order 2 or more, with their walls on the exact geometry.

    Where that geometry is unknown, straight walls are rounded where they bend gently, and curved
    cells stay as they are. If no node moves, `mesh` itself is returned.
    """
    straight = mesh.geometry_degree == 1
    if mesh.dimension == 1 or (not mesh.surfaces.shape if mesh.surfaces else not straight):
        return mesh

    def work(cells: LooseCells, walls: np.ndarray, true: TrueWalls | None) -> LooseCells | None:
        raised = cells.of_order(2) if straight else cells
        new = rounded(raised, walls, true.unknown(cells) if true else walls) if straight else raised
        new = true.snapped(new) if true else new
        return None if new is raised else new

    return _rebuilt(mesh, partners, work, mesh.surfaces)[0]


def refined(mesh: Mesh, shrink: np.ndarray, partners: Partners = None) -> Mesh:
    """Bisect each cell until its size is divided by about its `shrink`.

    New wall nodes are put on the exact geometry. A first mesh that does not resemble the body, such
    as Gmsh's default for a thin torus, cannot follow that geometry, and a warning then says where.
    """
    mesh, parents, _ = _simplicial(mesh, np.empty((0, 3), np.int64))
    # Each bisection halves a cell's volume. The nearest number of them is within a factor √2.
    largest = np.sqrt(2) / np.asarray(shrink, float)[parents] ** mesh.dimension

    def work(cells: LooseCells, _: np.ndarray, true: TrueWalls | None) -> LooseCells:
        while (marked := cells.shares > largest[cells.parents]).any():
            cells = bisected(cells, marked)
            cells = true.snapped(true.loosened(cells)) if true else cells
        if true and len(astray := true.astray(cells)):
            box = np.column_stack([astray.min(axis=0), astray.max(axis=0)])
            warn(
                mesh.comm,
                f"The refined mesh cannot follow the true wall at {describe_box(box)}, since the "
                "first mesh is too coarse there. In Gmsh, set Mesh.MeshSizeFromCurvature = 12.",
            )
        return cells

    return _rebuilt(mesh, partners, work, mesh.surfaces)[0]


def layered(
    mesh: Mesh,
    walls: np.ndarray,
    heights: np.ndarray,
    partners: Partners = None,
    corners: tuple[np.ndarray, np.ndarray] | None = None,
) -> tuple[Mesh, np.ndarray]:
    """A mesh of simplices with thin layers along some facets, and the old row of each new cell.

    `walls` has rows of a cell and one of its facets. The cells that then line such a facet are no
    higher than the old cell's entry in `heights`.

    `corners` asks for grading toward singular corners too, and is a pair of arrays. The first has
    rows of (cell, facet, label) for all facets that bound the gas, with the label 0 for a symmetry
    plane. The second has the size that each old cell's pieces should have at such a corner.

    If nothing needs cutting, `mesh` itself is returned.
    """
    labelled, sizes = corners or (np.empty((0, 3)), heights)
    facets = np.vstack([np.insert(np.reshape(walls, (-1, 2)), 2, -1, axis=1), labelled]).astype(int)
    split, rows, facets = _simplicial(mesh, facets)
    tagged = np.column_stack([facets[:, :2] @ [mesh.dimension + 1, 1], facets[:, 2]])
    walls, labelled = tagged[tagged[:, 1] < 0, 0], tagged[tagged[:, 1] >= 0]

    def work(cells: LooseCells, fixed: np.ndarray, _: TrueWalls | None) -> LooseCells | None:
        new = cells
        if len(labelled) and mesh.dimension > 1:
            new = with_graded_ridges(new, labelled, np.asarray(sizes)[rows])
        new = with_layers(new, walls, np.asarray(heights)[rows], cells.origins[fixed])
        return None if new is cells else new

    new, parents = _rebuilt(split, partners, work, None)
    return (mesh, np.arange(len(heights))) if new is split else (new, rows[parents])


def _simplicial(mesh: Mesh, facets: np.ndarray) -> tuple[Mesh, np.ndarray, np.ndarray]:
    """The mesh in simplices, the old row of each, and the pieces of rows (cell, facet, tag)."""
    if is_simplex(reference_vertices(mesh.domain.topology.cell_name())):
        return mesh, np.arange(total_cells(mesh.domain)), facets
    description, arrays = _gathered(mesh)
    spare = arrays["boundaries"][:, 2].max(initial=0) + 2  # beyond the groups, for tags from −1
    tagged = np.vstack([arrays["boundaries"], facets + np.array([0, 0, spare])])
    description, arrays, parents = simplices(description, arrays | {"boundaries": tagged})
    facets = arrays["boundaries"][arrays["boundaries"][:, 2] >= spare - 1] - [0, 0, spare]
    return _distributed(mesh, description, arrays).on(mesh.surfaces), parents, facets


def _rebuilt(
    mesh: Mesh, partners: Partners, work: Work, surfaces: Surfaces | None
) -> tuple[Mesh, np.ndarray]:
    periods, (description, arrays) = _periods(mesh, partners or {}), _gathered(mesh)

    def on_whole() -> tuple[Description, Arrays, np.ndarray, Surfaces | None] | None:
        cells, true, known = LooseCells.of(description, arrays, periods), None, mesh.surfaces
        walls = wall_mask(cells.cell_type, arrays)
        with ExitStack() as stack:
            if surfaces and surfaces.shape:
                true = TrueWalls.of(
                    cells, walls, stack.enter_context(surfaces.shape.faces()), surfaces
                )
            new = work(cells, walls, true)
        if new is None:
            return None
        if surfaces and true:
            known = Surfaces(surfaces.shape, *true.remembered(new))
        order = {"degree": new.element.degree, "variant": "equispaced"}
        return description | order, new.arrays(arrays), new.parents, known

    if not (result := on_root(mesh.comm, on_whole)):
        return mesh, np.arange(len(arrays["cells"]))
    return _distributed(mesh, *result[:2]).on(result[3]), result[2]


def _gathered(mesh: Mesh) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    description, arrays = mesh.to_arrays()
    return description, {name: np.concatenate(mesh.comm.allgather(arrays[name])) for name in arrays}


def _distributed(mesh: Mesh, description: Description, arrays: Arrays) -> Mesh:
    mine = {
        name: np.array_split(rows, mesh.comm.size)[mesh.comm.rank] for name, rows in arrays.items()
    }
    return Mesh.from_arrays(description, mine, mesh.comm)


def _periods(mesh: Mesh, partners: Mapping[Key, Key]) -> tuple[Faces, ...]:
    rows = np.concatenate(mesh.comm.allgather(input_cells(mesh.domain)[: owned_cells(mesh.domain)]))
    width = len(reference_facets(mesh.domain.topology.cell_name()))
    periods = [match_faces(mesh, key, partner) for key, partner in partners.items()]
    origins = [rows[period.cells] * width + period.facets for period in periods]
    return tuple(
        (both[:, 0], both[:, 1], p.shift) for both, p in zip(origins, periods, strict=True)
    )
