"""Gmsh's element types and the order of their nodes (Gmsh manual, "Node ordering")."""

from functools import cache
from typing import NamedTuple

import numpy as np

from r13fem.mesh.geometry import lagrange


class ElementType(NamedTuple):
    shape: str
    dimension: int
    order: int
    nodes: int


class _Shape(NamedTuple):
    vertices: str  # the corners of the unit cell, one digit a coordinate
    edges: str
    faces: str
    inset: int  # the interior nodes form the same shape, of an order lower by this much


_SHAPES = {
    "interval": _Shape("0 1", "01", "", 0),
    "triangle": _Shape("00 10 01", "01 12 20", "", 3),
    "quadrilateral": _Shape("00 10 11 01", "01 12 23 30", "", 2),
    "tetrahedron": _Shape("000 100 010 001", "01 12 20 30 32 31", "021 013 032 312", 4),
    "hexahedron": _Shape(
        "000 100 110 010 001 101 111 011",
        "01 03 04 12 15 23 26 37 45 47 56 67",
        "0321 0154 0473 1265 2376 4567",
        2,
    ),
    "prism": _Shape(
        "000 100 010 001 101 011", "01 02 03 12 14 25 34 35 45", "021 345 0143 0352 1254", 0
    ),
    "pyramid": _Shape("000 100 110 010 001", "01 03 04 12 14 23 24 34", "014 304 124 234 0321", 3),
}
# VTK and Abaqus number the vertices as Gmsh does, but not the further nodes of order 2. Each word
# here lists the vertices whose mean is one such node, in VTK's order.
_VTK_MIDDLES = {
    "interval": "01",
    "triangle": "01 12 20",
    "quadrilateral": "01 12 23 30 0123",
    "tetrahedron": "01 12 20 03 13 23",
    "hexahedron": "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 2376 0123 4567 01234567",
    "prism": "01 12 20 34 45 53 03 14 25 0143 1254 2035",
    "pyramid": "01 12 23 30 04 14 24 34 0123",
}

# Shape, dimension, and {type number: nodes} for the orders 1, 2, ...
_COMPLETE = [
    ("point", 0, {15: 1}),
    ("interval", 1, {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7}),
    ("triangle", 2, {2: 3, 9: 6, 21: 10, 23: 15, 25: 21, 42: 28}),
    ("quadrilateral", 2, {3: 4, 10: 9, 36: 16, 37: 25, 38: 36, 47: 49}),
    ("tetrahedron", 3, {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 71: 84}),
    ("hexahedron", 3, {5: 8, 12: 27, 92: 64, 93: 125, 94: 216, 95: 343}),
    ("prism", 3, {6: 6, 13: 18, 90: 40, 91: 75, 106: 126, 107: 196}),
    ("pyramid", 3, {7: 5, 14: 14, 118: 30, 119: 55, 120: 91, 121: 140}),
]
# Types without interior nodes: shape, dimension, first order, and {type number: nodes}.
_INCOMPLETE = [
    ("triangle", 2, 3, {20: 9, 22: 12, 24: 15}),
    ("quadrilateral", 2, 2, {16: 8, 39: 12, 40: 16, 41: 20}),
    ("tetrahedron", 3, 3, {137: 16, 32: 22, 33: 28}),
    ("hexahedron", 3, 2, {17: 20, 99: 32, 100: 44, 101: 56}),
    ("prism", 3, 2, {18: 15, 111: 24, 112: 33, 113: 42}),
    ("pyramid", 3, 2, {19: 13, 125: 21, 126: 29, 127: 37}),
]
TYPES = {
    number: ElementType(shape, dimension, order, nodes)
    for shape, dimension, types in _COMPLETE
    for order, (number, nodes) in enumerate(types.items(), start=1)
} | {
    number: ElementType(shape, dimension, order, nodes)
    for shape, dimension, first, types in _INCOMPLETE
    for order, (number, nodes) in enumerate(types.items(), start=first)
}
# Complete 3D cells of order 2, by shape and count of nodes. Gmsh writes these in its own order into
# formats that have no such cells.
COMPLETE_SOLIDS = {(kind.shape, kind.nodes): kind for kind in (TYPES[12], TYPES[13], TYPES[14])}


def element_type(number: int) -> ElementType:
    if number not in TYPES:
        raise ValueError(f"it has elements of type {number}, not a usual cell of order 1 to 6")
    return TYPES[number]


@cache
def to_basix(shape: str, order: int) -> list[int]:
    """For each of Basix's nodes, its place among Gmsh's."""
    places = {tuple(node): i for i, node in enumerate(_nodes(shape, order).tolist())}
    wanted = np.rint(order * lagrange(shape, order).points).astype(int)
    return [places[tuple(node)] for node in wanted.tolist()]


def from_vtk(shape: str, nodes: np.ndarray) -> tuple[ElementType, np.ndarray]:
    """The type of elements whose nodes are in VTK's order, and those nodes in Gmsh's."""
    count = nodes.shape[1]
    kinds = [t for t in TYPES.values() if (t.shape, t.nodes) == (shape, count) and t.order < 3]
    if not kinds:
        raise ValueError(f"it has a {shape} of {count} nodes, which is not of order 1 or 2")
    if kinds[0].order == 1:
        return kinds[0], nodes
    vertices = 2 * _digits(_SHAPES[shape].vertices)
    middles = [vertices[_digits(word)[0]].mean(axis=0) for word in _VTK_MIDDLES[shape].split()]
    places = {tuple(node): i for i, node in enumerate([*vertices, *middles])}
    return kinds[0], nodes[:, [places[tuple(node)] for node in _nodes(shape, 2)[:count]]]


def _nodes(name: str, order: int) -> np.ndarray:
    """Reference coordinates times `order`: vertices, edges, faces, then the interior."""
    shape = _SHAPES[name]
    vertices = _digits(shape.vertices)
    if order <= 0:
        return vertices[: int(order == 0)]
    nodes = [order * vertices]
    steps = np.arange(1, order)[:, None]
    for start, end in vertices[_digits(shape.edges)]:
        nodes.append(order * start + steps * (end - start))
    for word in shape.faces.split():
        face = vertices[_digits(word)[0]]
        inner = _interior("triangle" if len(face) == 3 else "quadrilateral", order)
        nodes.append(order * face[0] + inner @ (face[[1, -1]] - face[0]))
    if shape.inset:
        nodes.append(_interior(name, order))
    if name == "prism":
        heights = 1 + _nodes("interval", order - 2)
        nodes += [[[*xy, *z]] for xy in _interior("triangle", order) for z in heights]
    return np.concatenate(nodes)


def _interior(name: str, order: int) -> np.ndarray:
    return 1 + _nodes(name, order - _SHAPES[name].inset)


def _digits(words: str) -> np.ndarray:
    return np.array([[int(digit) for digit in word] for word in words.split()], int)
