"""What a picture shows, collected on rank 0 in amounts that do not grow with the mesh."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mpi4py import MPI

import numpy as np

from r13fem.forms.coordinates import radial_index
from r13fem.io.materials import GAS, materials
from r13fem.io.pictures.raster import rasterize
from r13fem.io.pictures.section import Section, View, subdivisions
from r13fem.io.pictures.streamlines import streamlines
from r13fem.io.scalars import Scalar, named_scalar
from r13fem.mesh.geometry import owned_cells
from r13fem.support.errors import InputError
from r13fem.support.parallel import on_root
from r13fem.units import Units, length_name

if TYPE_CHECKING:
    from r13fem.solution import Solution

DPI = 130
_LARGEST = np.array([7.5, 4.8])  # inches across and up that a map may fill
_SLENDEREST = 10  # a map longer than this many times its width is stretched
_ALIGNED = 0.8  # the mean of a resolved flow in a cell, over its root mean square there
_PROFILES = "theta q_x p v_x v_y sigma_xy q_y v_z sigma_xz q_z"


type Fields = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Curve:
    """A line in a panel, with what is needed to choose and label its axes."""

    x_label: str
    x: np.ndarray
    y_label: str
    y: np.ndarray
    log_x: bool = False
    log_y: bool = False
    noise: float = 1e-9  # relative changes below this are not magnified to fill the panel
    solid: np.ndarray | None = None  # which points lie in a solid
    error: np.ndarray | None = None  # half the width of a band around the line
    references: tuple[Curve, ...] = ()  # dashed lines to compare with, which may leave the panel
    name: str = ""  # in the legend; named curves with the same y_label share a panel


@dataclass(frozen=True)
class Map:
    """An image of a field. Streamlines are in pixels, each with its share of the top speed."""

    values: np.ndarray
    solid: np.ndarray  # which pixels lie in a solid
    window: np.ndarray
    outline: np.ndarray
    streamlines: list[tuple[np.ndarray, np.ndarray]]
    is_size: bool
    label: str
    axis_labels: tuple[str, str]
    title: str

    @property
    def stretch(self) -> float:
        """The length of a unit up over that of a unit across."""
        width, height = np.diff(self.window).ravel()
        return self.values.shape[0] / height / (self.values.shape[1] / width)


def profiles(solution: Solution, shown: Scalar | None) -> list[Curve]:
    """The profile of a field across a 1D mesh, or else of each field that does not vanish.

    Collective. Only rank 0 gets the curves.
    """
    mesh = solution.problem.model.layout.whole.mesh
    owned = owned_cells(mesh.domain)
    total = mesh.comm.allreduce(owned)
    cells = np.arange(0, owned, total // 10_000 + 1)
    reference = np.linspace(1e-6, 1 - 1e-6, subdivisions(1, total) + 1)[:, None]
    fields = solution.sample_cells(cells, reference)
    chosen = [shown] if shown else _excited(solution, fields)
    in_solid = np.repeat(materials(solution.problem)[cells, None] != GAS, len(reference), axis=1)
    rows = mesh.comm.gather([fields["x"][..., 0], in_solid, *(each.of(fields) for each in chosen)])
    if rows is None:
        return []
    x, solid, *columns = (np.concatenate(parts).ravel() for parts in zip(*rows, strict=True))
    order, across = np.argsort(x), length_label("x", solution.problem.units)
    # Steady fluxes are constant, but only to the accuracy of the gradients in them.
    noise = {"q": 1e-3, "sigma": 1e-3}
    return [
        Curve(
            across,
            x[order],
            _label(solution, each),
            y[order],
            noise=noise.get(each.field, 1e-9),
            solid=solid[order],
        )
        for each, y in zip(chosen, columns, strict=True)
    ]


def field_map(
    solution: Solution, view: View, shown: Scalar | None, flow: str | None, title: str | None
) -> Map | None:
    """The map of a field, with streamlines of `flow`, which may be "auto".

    Collective. Only rank 0 gets the map.
    """
    grid = solution.problem.model.layout.whole  # in which baffles are open
    comm, section = grid.mesh.comm, Section.of(grid.mesh, view)
    fields = solution.sample_cells(section.cells, section.reference)
    shown = shown or _most_telling(solution, fields)
    material = materials(solution.problem)
    in_gas = material[section.cells] == GAS
    if flow:
        in_the_gas = {name: values[in_gas] for name, values in fields.items()}
        flow = _flowing(solution, in_the_gas, section.thinned(section.cells[in_gas]), shown, flow)
    values = shown.of(fields) if solution.omega is None else abs(shown.of(fields))
    layers = [values, np.broadcast_to(~in_gas[:, None], values.shape)]
    if flow:
        vectors = np.full((*values.shape, 2), np.nan)
        vectors[in_gas] = _at_peak(comm, fields[flow][in_gas][..., list(view.axes)])
        layers += list(np.moveaxis(vectors, -1, 0))
    triangles = section.triangles(fields["x"], np.stack(layers, axis=-1))
    image = rasterize(comm, triangles, view.window, pixels(view.window))
    if on_root(comm, lambda: bool(np.isnan(image[0]).all())):
        raise InputError("No gas lies in the picture. Choose another plane or window.")
    outlines = comm.gather(section.outline(fields["x"], material))
    if outlines is None:
        return None
    outline = np.concatenate(outlines)
    radial, units = radial_index(grid.coordinates), solution.problem.units
    across, up = (length_label("r" if axis == radial else "xyz"[axis], units) for axis in view.axes)
    return Map(
        image[0],
        image[1] > 0,
        view.window,
        outline,
        _streamlines(image[2:], outline, view.window) if flow else [],
        shown.is_size or solution.omega is not None,
        _label(solution, shown, ", amplitude" * (solution.omega is not None)),
        (across, up),
        _map_title(solution, view, flow) if title is None else title,
    )


def moment(solution: Solution) -> str:
    """The time or frequency in words, or "" if steady."""
    if solution.omega is not None:
        return f"ω = {solution.omega:.4g} {solution.unit('frequency')}".strip()
    if solution.time is not None:
        return f"t = {solution.time:.4g} {solution.unit('time')}".strip()
    return ""


def _sizes(solution: Solution, fields: Fields, names: list[str]) -> np.ndarray:
    """The largest departure of each named quantity from the gas at rest, in model units."""
    scales, sizes = solution.problem.scales, []
    for each in map(named_scalar, names):
        rest = scales.result(each.field, 0.0, amplitude=solution.omega is not None)
        unit = scales.result(each.field, 1.0, amplitude=True)
        sizes.append(np.nanmax(abs(each.of(fields) - rest), initial=0) / unit)
    return np.max(solution.problem.mesh.comm.allgather(sizes), axis=0)


def _excited(solution: Solution, fields: Fields) -> list[Scalar]:
    names = _PROFILES.split()
    sizes = _sizes(solution, fields, names)
    # What is smaller is likely the discretization's error in a field that should vanish.
    excited = [name for name, size in zip(names, sizes, strict=True) if size > 1e-4 * sizes.max()]
    return [named_scalar(name) for name in excited or ["theta"]]


def _most_telling(solution: Solution, fields: Fields) -> Scalar:
    """The field to show by default: the temperature, or the speed in a nearly isothermal flow."""
    theta, speed = _sizes(solution, fields, ["theta", "v"])
    return named_scalar("theta" if theta >= 0.02 * speed else "v")


def _flowing(
    solution: Solution, fields: Fields, section: Section, shown: Scalar, flow: str
) -> str | None:
    """The field to draw streamlines of, if it flows within the view by more than its error."""
    axes = list(section.view.axes)
    sizes = {
        name: _sizes(solution, fields, [f"{name}_{'xyz'[axis]}" for axis in axes]).max()
        for name in ("v", "q")
    }
    if flow != "auto":
        return flow if sizes[flow] > 0 else None
    floor = max(1e-4 * _sizes(solution, fields, ["v", "q"]).max(), 1e-12)
    sampled = solution.sample_cells(section.cells, section.reference)
    for name in ("q", "v") if shown.field.startswith("q") else ("v", "q"):
        if sizes[name] > floor and _is_resolved(section.mesh.comm, sampled[name][..., axes]):
            return name
    return None


def _is_resolved(comm: MPI.Comm, vectors: np.ndarray) -> bool:
    """Whether a field of shape (cell, point, component) is more than discretization error.

    Its size does not tell, since the spurious velocity of a gas at rest on a coarse mesh can exceed
    that of a real thermal creep. But the error reverses within each cell, so that its mean there is
    small, whereas a resolved flow keeps its direction. The field must keep its direction in most
    cells, which allows for singular corners, or in the cells that hold most of its square, which
    allows for regions at rest.
    """
    squares = np.sum(abs(vectors) ** 2, axis=2).mean(axis=1)
    smooth = np.sum(abs(vectors.mean(axis=1)) ** 2, axis=1) > _ALIGNED**2 * squares
    weights = np.array([np.ones_like(squares), squares])
    part, whole = comm.allreduce(np.array([weights @ smooth, weights.sum(axis=1)]))
    return bool((part > 0.5 * whole).any())


def _at_peak(comm: MPI.Comm, amplitudes: np.ndarray) -> np.ndarray:
    """An oscillating field at the phase when it is strongest. A real field is left as it is."""
    if not np.iscomplexobj(amplitudes):
        return amplitudes
    return (amplitudes * np.exp(-0.5j * np.angle(comm.allreduce(np.sum(amplitudes**2))))).real


def pixels(window: np.ndarray) -> tuple[int, int]:
    """The rows and columns of a map. A slender window is stretched."""
    size = np.diff(window).ravel()
    if size.max() > _SLENDEREST * size.min():
        size = np.maximum(size, size.max() / 4)
    columns, rows = np.rint(size * DPI * min(_LARGEST / size)).astype(int)
    return int(rows), int(columns)


def _streamlines(
    vectors: np.ndarray, outline: np.ndarray, window: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    to_pixels = vectors.shape[:0:-1] / np.diff(window).ravel() * [1, 1j]
    flow = vectors[0] * to_pixels[0] + vectors[1] * to_pixels[1]
    lines = streamlines(flow, (outline - window[:, 0]) @ to_pixels)
    speeds = [np.hypot(*vectors[:, line.imag.astype(int), line.real.astype(int)]) for line in lines]
    top = max((speed.max() for speed in speeds), default=1)
    return [(line, speed / top) for line, speed in zip(lines, speeds, strict=True)]


def _map_title(solution: Solution, view: View, flow: str | None) -> str:
    parts = []
    if flow:
        peak = " at the peak" * (solution.omega is not None)
        parts.append(f"{'Streamlines' if flow == 'v' else 'Lines of heat flux'}{peak}")
    if view.normal is not None:
        parts.append(f"{'xyz'[view.normal]} = {view.level:.4g}")
    return ", ".join(filter(None, [*parts, moment(solution)]))


def _label(solution: Solution, shown: Scalar, remark: str = "") -> str:
    unit = solution.unit(shown.field).replace("^2", "²").replace("^3", "³")
    return shown.label + remark + (f" ({unit})" if unit else "")


def length_label(axis: str, units: Units | None) -> str:
    """The label of a coordinate in mesh units, such as "x (mm)" or "x (units of 100 µm)"."""
    if units is None:
        return axis
    name = length_name(units).replace("um", "µm")
    if name[0].isdigit():
        step = min(max(-math.floor(math.log10(units.length) / 3), 0), 3)
        name = f"units of {units.length * 1000**step:g} {('m', 'mm', 'µm', 'nm')[step]}"
    return f"{axis} ({name})"
