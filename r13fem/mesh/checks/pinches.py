"""Finding pinches: vertices and edges at which the surface of a mesh meets itself.

Continuous finite elements share their values there, so gas would leak through a gap of zero width.
"""

import dolfinx
import numpy as np

from r13fem.mesh.exchange import Route
from r13fem.mesh.geometry import CellMaps, exterior_facets, sides
from r13fem.mesh.parts import components
from r13fem.mesh.records import mix


def find_pinches(domain: dolfinx.mesh.Mesh) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The vertices of the owned exterior facets as (facet, vertex, axis), and two masks of them.

    The first mask marks vertices where several sheets of the surface meet, so that cells may be
    joined by that vertex alone. The second marks the ends of edges that more than two exterior
    facets share. Collective.
    """
    maps = CellMaps.of(domain)
    cells, facets = sides(domain, exterior_facets(domain))
    rims = maps.facets[:, [0, 1, 3, 2]] if maps.facets.shape[1] == 4 else maps.facets
    nodes = np.take_along_axis(maps.nodes[cells], rims[facets], axis=1)
    names = np.asarray(domain.geometry.input_global_indices)[nodes]
    route = Route(domain.comm, names.ravel() % domain.comm.size)
    vertex, before, after = (route.send(np.roll(names, by, axis=1).ravel()) for by in (0, 1, -1))
    if domain.topology.dim < 3:
        pinched, on_edge = _repeats(vertex) > 2, np.zeros(len(vertex), bool)
    else:
        # Each facet joins two edges at a vertex, and the edges of one sheet form one ring.
        ends = mix(vertex) + np.stack([before, after]).astype(np.uint64)
        distinct, edges = np.unique(ends, return_inverse=True)
        rings = components(len(distinct), *edges)[edges[0]]
        on_edge = (_repeats(edges) > 2).any(axis=0)
        pinched = on_edge | (_repeats(rings) < _repeats(vertex))
    first, second = (route.answer(mask).reshape(names.shape) for mask in (pinched, on_edge))
    return maps.x[nodes], first, second


def _repeats(values: np.ndarray) -> np.ndarray:
    """How often each value occurs."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return counts[inverse]
