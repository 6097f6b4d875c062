"""Built-in meshes: channel, rectangle, box, annulus and spherical shell.

All can be graded toward their walls, where the Knudsen layers are. The grading is a smooth map that
does not depend on `cells`, so doubling `cells` keeps the old vertices and converges at full order.
Each rank builds only its own share of the mesh.
"""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from mpi4py import MPI

import numpy as np

from r13fem.mesh.core import Mesh
from r13fem.mesh.lattice import Lattice, check_size
from r13fem.mesh.surfaces import Spheres, Surfaces
from r13fem.support.checks import is_number
from r13fem.support.errors import InputError, unknown_name

type Counts = int | Sequence[int]
type Numbers = float | Sequence[float]
type Regions = Mapping[str, Any] | None

_CELL_TYPES = {1: ["interval"], 2: ["triangle", "quadrilateral"], 3: ["tetrahedron", "hexahedron"]}
_SIDES = [("left", "right"), ("bottom", "top"), ("back", "front")]
_SAME = 1e-9  # of the mesh's size: faces of regions that are closer are one
_RADIAL_WALLS = {"inner": (0, 0), "outer": (0, 1)}


def channel_mesh(
    cells: int = 200,
    grading: float = 1,
    *,
    comm: MPI.Comm = MPI.COMM_WORLD,
    regions: Regions = None,
) -> Mesh:
    """A 1D mesh of the gap between two plates: [−0.5, 0.5], with boundaries "left" and "right".

    `cells` is the number of cells, and `grading` the ratio of the largest spacing to the spacing at
    the walls. `regions` names intervals, as in {"slab": (0.2, 0.5)}; see `rectangle_mesh`.
    """
    return _block(1, cells, grading, 1.0, -0.5, "interval", comm, regions)


def rectangle_mesh(
    cells: Counts = 32,
    grading: Numbers = 1,
    *,
    size: Numbers = 1.0,
    origin: Numbers = 0.0,
    cell_type: str = "triangle",
    comm: MPI.Comm = MPI.COMM_WORLD,
    regions: Regions = None,
) -> Mesh:
    """A rectangle from `origin` to `origin + size`.

    Its boundaries are "left" and "right" at the ends of x, and "bottom" and "top" at the ends of y.
    `cells`, `grading`, `size` and `origin` each take one value, or one for each direction.
    `grading` is the ratio of the largest spacing to the spacing at the walls. `cell_type` is
    "triangle" or "quadrilateral".

    `regions` names blocks by their (low, high) along each axis. An example of such a block is
    {"plate": [(0.2, 0.8), (0, 0.1)]}. Where blocks overlap the later one counts, and the rest is
    the region "gas". The blocks' faces cut each axis into stretches, which share its `cells`
    equally, rounded up, and are each graded toward both ends.
    """
    return _block(2, cells, grading, size, origin, cell_type, comm, regions)


def box_mesh(
    cells: Counts = 8,
    grading: Numbers = 1,
    *,
    size: Numbers = 1.0,
    origin: Numbers = 0.0,
    cell_type: str = "tetrahedron",
    comm: MPI.Comm = MPI.COMM_WORLD,
    regions: Regions = None,
) -> Mesh:
    """A box, with the arguments and boundaries of `rectangle_mesh` in three dimensions.

    The boundaries "back" and "front" are at the low and high end of z. `cell_type` is "tetrahedron"
    or "hexahedron".
    """
    return _block(3, cells, grading, size, origin, cell_type, comm, regions)


def annulus_mesh(
    cells: Counts = 16,
    grading: float = 1,
    *,
    inner: float = 0.5,
    outer: float = 2.0,
    order: int = 2,
    cell_type: str = "triangle",
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Mesh:
    """The ring between the radii `inner` and `outer`, with boundaries of those names.

    `cells` is (radial, around), and a single n means (n, 4n). The radial spacing grows in
    proportion to the radius, and `grading` shrinks it at both walls by that factor relative to the
    middle. `order` is the polynomial degree of the cells' shape, from 1 (straight) to 4.
    `cell_type` is "triangle" or "quadrilateral".
    """
    radial, around = _counts(cells, 2)
    around *= 4 if np.ndim(cells) == 0 else 1
    if around < 3:
        raise InputError(f"An annulus needs at least 3 cells around, not {around}.")
    cell_type = _cell_type(cell_type, 2)
    check_size(comm, radial * around, cell_type)
    radii = _radii(inner, outer, radial, grading, order)
    count = order * around
    angles = 2 * np.pi * np.arange(count) / count
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    lattice = Lattice(
        boxes=(radial, around),
        nodes=len(radii) * count,
        number=lambda _, indices: indices[..., 0] * count + indices[..., 1] % count,
        position=lambda nodes: radii[nodes // count, None] * directions[nodes % count],
        walls=_RADIAL_WALLS,
        mirrored=(False, False),
        order=order,
    )
    return lattice.mesh(comm, cell_type).on(Surfaces(Spheres((radii[0], radii[-1]))))


def shell_mesh(
    cells: Counts = 4,
    grading: float = 1,
    *,
    inner: float = 0.5,
    outer: float = 2.0,
    order: int = 2,
    cell_type: str = "tetrahedron",
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Mesh:
    """The space between spheres of the radii `inner` and `outer`, with boundaries of those names.

    Each sphere is meshed as a cube projected onto it. `cells` is one number or (radial, around),
    where `around` counts along one edge of that cube. `grading` and `order` are as for
    `annulus_mesh`, and `cell_type` is "tetrahedron" or "hexahedron".
    """
    radial, around = _counts(cells, 2)
    cell_type = _cell_type(cell_type, 3)
    check_size(comm, 6 * radial * around**2, cell_type)
    radii = _radii(inner, outer, radial, grading, order)
    directions, faces = _cubed_sphere(order * around)
    count = len(directions)
    lattice = Lattice(
        boxes=(radial, around, around),
        nodes=len(radii) * count,
        number=lambda face, at: at[..., 0] * count + faces[face, at[..., 1], at[..., 2]],
        position=lambda nodes: radii[nodes // count, None] * directions[nodes % count],
        walls=_RADIAL_WALLS,
        mirrored=(False, True, True),
        order=order,
        patches=6,
    )
    return lattice.mesh(comm, cell_type).on(Surfaces(Spheres((radii[0], radii[-1]))))


def _block(
    dimension: int,
    cells: Counts,
    grading: Numbers,
    size: Numbers,
    origin: Numbers,
    cell_type: str,
    comm: MPI.Comm,
    regions: Regions,
) -> Mesh:
    boxes, gradings = _counts(cells, dimension), _gradings(grading, dimension)
    sizes = _numbers("size", size, dimension, "a positive number", above=0)
    starts = _numbers("origin", origin, dimension, "a finite number")
    cell_type = _cell_type(cell_type, dimension)
    check_size(comm, math.prod(boxes), cell_type)
    blocks = _region_blocks({} if regions is None else regions, starts, sizes)
    axes, ends = [], np.empty(blocks.shape, np.int64)
    for i in range(dimension):
        vertices, ends[:, i] = _stretches(boxes[i], gradings[i], blocks[:, i])
        axes.append(starts[i] + sizes[i] * vertices)
    shape = [len(axis) for axis in axes]

    def position(nodes: np.ndarray) -> np.ndarray:
        indices = np.unravel_index(nodes, shape)
        return np.column_stack([axis[i] for axis, i in zip(axes, indices, strict=True)])

    lattice = Lattice(
        boxes=[count - 1 for count in shape],
        nodes=int(np.prod(shape)),
        number=lambda _, indices: np.ravel_multi_index(tuple(np.moveaxis(indices, -1, 0)), shape),
        position=position,
        walls={_SIDES[axis][end]: (axis, end) for axis in range(dimension) for end in (0, 1)},
        mirrored=[dimension > 1] * dimension,
        regions=dict(zip(regions or {}, ends, strict=True)),
    )
    return lattice.mesh(comm, cell_type).on(Surfaces(None))


def _region_blocks(regions: Any, starts: list[float], sizes: list[float]) -> np.ndarray:
    """As (region, axis, end), in fractions of the mesh's size."""
    bounds = np.column_stack([starts, np.add(starts, sizes)])
    example = (bounds if len(bounds) > 1 else bounds[0]).tolist()
    if not isinstance(regions, Mapping) or not all(isinstance(name, str) for name in regions):
        raise InputError(f"regions must be like {{'plate': {example}}}, not {regions!r}.")
    if "gas" in regions:
        raise InputError("'gas' is the name of all that lies outside the regions. Use another.")
    blocks = np.empty((len(regions), *bounds.shape))
    for block, (name, given) in zip(blocks, regions.items(), strict=True):
        ends = np.array(given, object, ndmin=2)
        usable = ends.shape == bounds.shape and all(map(is_number, ends.flat))
        block[:] = (ends.astype(float) - bounds[:, :1]) / np.c_[sizes] if usable else np.nan
        if not ((abs(block - 0.5) < 0.5 + _SAME) & (np.diff(block) > 2 * _SAME)).all():
            raise InputError(
                f"Region {name!r} must be a [low, high] along each axis, within {example}, not "
                f"{given!r}."
            )
    return blocks


def _stretches(cells: int, grading: float, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Vertices on [0, 1] among which are these ends, and the index of each end."""
    cuts = np.sort([0, *ends[abs(ends - 0.5) < 0.5 - _SAME], 1])
    cuts = cuts[np.diff(cuts, prepend=-1) > _SAME]
    steps = _graded(math.ceil(cells / (len(cuts) - 1)), grading)
    stretches = cuts[:-1, None] + np.diff(cuts)[:, None] * steps[:-1]
    indices = abs(ends[..., None] - cuts).argmin(axis=-1) * stretches.shape[1]
    return np.append(stretches, 1), indices


def _graded(cells: int, grading: float) -> np.ndarray:
    """Vertices on [0, 1] from tanh(βu), whose slope at u = 0 is cosh²β times that at u = ±1."""
    u = np.linspace(-1, 1, cells + 1)
    beta = np.arccosh(np.sqrt(grading))
    vertices = (1 + (np.tanh(beta * u) / np.tanh(beta) if beta else u)) / 2
    if vertices[1] < 1e-10:
        raise InputError(f"grading = {grading:g} makes the wall cells too thin to compute with.")
    return vertices


def _radii(inner: float, outer: float, cells: int, grading: float, order: int) -> np.ndarray:
    """The radius of each layer of nodes. Before grading, cells grow in proportion to it."""
    if not is_number(order, Integral) or not 1 <= order <= 4:
        raise InputError(f"order must be 1, 2, 3 or 4, not {order!r}.")
    (low,) = _numbers("inner", inner, 1, "a positive radius", above=0)
    (high,) = _numbers("outer", outer, 1, f"a radius above inner = {low:g}", above=low)
    vertices = low * (high / low) ** _graded(cells, *_gradings(grading, 1))
    # Even steps within a cell: graded ones would fold a cell whose halves differ threefold.
    return np.interp(np.arange(order * cells + 1) / order, np.arange(cells + 1), vertices)


def _cubed_sphere(steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors at equal angles over a cube, and their numbers on each of its six faces."""
    grid = np.indices((steps + 1, steps + 1))
    faces = np.array([np.insert(grid, axis, end, 0) for axis in range(3) for end in (0, steps)])
    points, numbers = np.unique(
        np.moveaxis(faces, 1, -1).reshape(-1, 3), axis=0, return_inverse=True
    )
    on_cube = np.tan(np.pi / 4 * (2 * points - steps) / steps)
    directions = on_cube / np.linalg.norm(on_cube, axis=1, keepdims=True)
    return directions, numbers.reshape(6, steps + 1, steps + 1)


def _cell_type(given: str, dimension: int) -> str:
    name = str(given).casefold()
    if name not in _CELL_TYPES[dimension]:
        raise unknown_name("cell_type", given, _CELL_TYPES[dimension])
    return name


def _counts(cells: Counts, directions: int) -> list[int]:
    values = _numbers("cells", cells, directions, "a positive whole number", 0, Integral)
    return [int(value) for value in values]


def _gradings(grading: Numbers, directions: int) -> list[float]:
    return _numbers("grading", grading, directions, "a number from 1 up", np.nextafter(1, 0))


def _numbers(
    name: str, given: Any, count: int, wanted: str, above: float = -np.inf, kind: type = Real
) -> list[float]:
    """One finite value for each of `count` directions, from one or from that many."""
    several = isinstance(given, list | tuple) or np.ndim(given) > 0
    values = list(given) if several else [given] * count
    if len(values) != count or not all(is_number(v, kind) and above < v < np.inf for v in values):
        each = f", or {count} of them" if count > 1 else ""
        raise InputError(f"{name} must be {wanted}{each}, not {given!r}.")
    return [float(value) for value in values]
