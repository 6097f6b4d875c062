"""What the picture of a mesh's boundaries shows, collected on rank 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from r13fem.io.pictures.content import pixels
from r13fem.io.pictures.raster import rasterize
from r13fem.io.pictures.section import Section, View
from r13fem.mesh import Mesh
from r13fem.mesh.features.outline import Outline
from r13fem.mesh.geometry import CellMaps, exterior_facets, owned_cells
from r13fem.mesh.groups import UNNAMED, Group

_SMALL = 0.06  # of the mesh's extent: a boundary that is smaller gets a close-up


class Stroke(NamedTuple):
    """How to show one boundary."""

    name: str
    legend: str
    style: str  # "plain", "unnamed", "baffle", "interface" or "inside"
    faulty: bool


@dataclass(frozen=True)
class Panel:
    box: np.ndarray  # (axis, low and high)
    solid: np.ndarray | None  # below 3D, an image: 1 in a solid, 0 in the gas, NaN outside


@dataclass(frozen=True)
class Sketch:
    """All that the picture of a mesh shows.

    `outline.boundary` holds each facet's index into `strokes`. The first panel shows the whole
    mesh, and any other a close-up.
    """

    strokes: Sequence[Stroke]
    outline: Outline
    on_solid: np.ndarray  # for each simplex of the outline
    panels: list[Panel]


def facet_groups(mesh: Mesh) -> list[Group]:
    """The mesh's groups of facets, and one more for outer facets that are in none. Collective."""
    groups = list(mesh.facet_groups)
    named = np.concatenate([np.empty(0, np.int32), *(group.members for group in groups)])
    unnamed = np.setdiff1d(exterior_facets(mesh.domain), named)
    return groups + [Group(-1, UNNAMED, unnamed)] * bool(mesh.comm.allreduce(len(unnamed)))


def mesh_sketch(mesh: Mesh, window: Any = None) -> Sketch:
    """The sketch of a mesh that has no conditions yet; in 2D, of a window on it. Collective."""
    groups, strokes = facet_groups(mesh), []
    for group in groups:
        if group.name in (UNNAMED, *mesh.boundary_names):
            style = "unnamed" if group.name == UNNAMED else "plain"
            strokes.append(Stroke(group.name, group.name, style, False))
        else:
            strokes.append(Stroke(group.name, f"{group.name} (inside)", "inside", False))
    box = None if window is None else View.of(mesh, "z", window).window
    return sketch(mesh, strokes, [group.members for group in groups], mesh.cells_of([]), box)


def sketch(
    mesh: Mesh,
    strokes: Sequence[Stroke],
    facets: Sequence[np.ndarray],
    in_solid: np.ndarray,
    box: np.ndarray | None = None,
) -> Sketch:
    """Collect a sketch, given each stroke's local facets and which local cells are solid.

    It shows the `box` alone, or else the whole mesh and a close-up of small boundaries. Collective.
    """
    outline = Outline.gather(mesh.domain, facets, in_solid)
    interfaces = [i for i, stroke in enumerate(strokes) if stroke.style == "interface"]
    # An interface is seen from the gas alone, so that in 3D it hides no more than a wall does.
    between = np.isin(outline.boundary, interfaces)
    kept = ~(between & outline.knudsen)
    boxes = mesh.comm.bcast(
        [mesh.bounds, *_close_ups(outline, mesh.bounds)] if box is None else [box]
    )
    panels = [Panel(each, _image(mesh, each, in_solid)) for each in boxes]
    return Sketch(strokes, outline[kept], (between | outline.knudsen)[kept], panels)


def _close_ups(outline: Outline, bounds: np.ndarray) -> list[np.ndarray]:
    """A box around the small boundaries, or if they lie far apart, around the smallest."""
    points = [outline.corners[outline.boundary == i] for i in np.unique(outline.boundary)]
    boxes = [np.column_stack([x.min(axis=(0, 1)), x.max(axis=(0, 1))]) for x in points]
    extent = np.ptp(bounds, axis=1)
    small = [box for box in boxes if (np.ptp(box, axis=1) < _SMALL * extent).all()]
    if len(bounds) == 1 or not small:
        return []
    box = np.column_stack([np.min(small, axis=(0, 2)), np.max(small, axis=(0, 2))])
    if (np.ptp(box, axis=1) > 3 * _SMALL * extent).any():
        box = min(small, key=lambda each: np.ptp(each, axis=1).max())
    return [box.mean(axis=1, keepdims=True) + np.ptp(box, axis=1).max() * np.array([-0.75, 0.75])]


def _image(mesh: Mesh, box: np.ndarray, in_solid: np.ndarray) -> np.ndarray | None:
    if mesh.dimension == 3:
        return None
    maps = CellMaps.of(mesh.domain)
    if mesh.dimension == 1:
        # Each cell is the base of a triangle that stands on the image's one row of pixels.
        cells = np.arange(owned_cells(mesh.domain))
        triangles = np.zeros((len(cells), 3, 3))
        triangles[:, :, 0] = maps.x[maps.nodes[cells][:, [0, 1, 1]], 0]
        triangles[:, 2, 1], triangles[:, :, 2] = 1, in_solid[cells, None]
        return rasterize(mesh.comm, triangles, np.array([box[0], [-1, 1]]), (1, 1000))[0]
    section = Section.of(mesh, View((0, 1), box))
    x = np.stack([maps.at(section.cells, point)[0] for point in section.reference], axis=1)
    solid = np.broadcast_to(in_solid[section.cells, None, None], (*x.shape[:2], 1))
    triangles = section.triangles(np.pad(x, [(0, 0), (0, 0), (0, 1)]), solid)
    return rasterize(mesh.comm, triangles, box, pixels(box))[0]
