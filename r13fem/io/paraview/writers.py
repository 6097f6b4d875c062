"""Fields for ParaView: one solution as a .vtu file, or a series of them with a .pvd index."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from xml.etree import ElementTree

from mpi4py import MPI  # noqa: F401

import basix
import basix.ufl
import dolfinx
import numpy as np

from r13fem.discrete.sampling import batches
from r13fem.io.materials import materials
from r13fem.io.paraview.vtu import FORMAT_VERSION, GridPiece, write_vtu
from r13fem.mesh.geometry import CellMaps, owned_cells
from r13fem.mesh.handedness import left_handed, mirrored
from r13fem.support.checks import check_version
from r13fem.support.errors import InputError
from r13fem.support.files import PathLike, share_of, write_atomically
from r13fem.support.parallel import on_root

if TYPE_CHECKING:
    from r13fem.solution import Solution


def write_fields(solution: Solution, path: PathLike) -> None:
    """Write all fields of a solution to one .vtu file for ParaView. Every rank must call this.

    The cells are curved and have the solution's degree; raise ParaView's Nonlinear Subdivision
    Level to see that. A 1D mesh is written as straight lines from node to node. q and σ jump
    between cells, so a node has their mean. A harmonic solution gives NAME_real and NAME_imag for
    each field. The units, the time and the frequency are in the file's field data.

    The gas and each solid have their own nodes, which keeps the temperature jump between them. In a
    solid, all fields but theta and q are NaN. The array "solid" is 0 in the gas, and numbers the
    solids from 1.

    All cells are written right-handed, so that ParaView's Integrate Variables gives positive
    volumes. That filter joins the nodes by straight lines, so the solution's own integrals are more
    accurate.
    """
    path, problem = _with_suffix(path, ".vtu"), solution.problem
    piece = _piece(solution, max(problem.degree, problem.mesh.geometry_degree))
    units = problem.scales.units
    numbers = {
        "TimeValue": solution.time,
        "omega": solution.omega,
        "mesh_unit_in_metres": units.length if units else None,
    }
    known = {name: value for name, value in numbers.items() if value is not None}
    write_vtu(problem.mesh.comm, path, piece, known)


class FieldSeries:
    """A time series for ParaView, to which `write` adds one solution at a time.

    `path` is the index NAME.pvd, and the steps go into the folder NAME. The index lists only
    complete files, so the series can be opened while the run goes on, or after it was killed.

    A new series replaces an earlier one. With the time `resume_at`, it keeps the earlier steps up
    to that time.
    """

    def __init__(self, path: PathLike, resume_at: float | None = None) -> None:
        self.path = _with_suffix(path, ".pvd")
        self._resume_at = resume_at
        self._times: list[float] | None = None

    def write(self, solution: Solution) -> None:
        """Add a solution as the next step. Every rank must call this.

        Any steps at the same time or later are removed.
        """
        comm = solution.problem.mesh.comm
        times = on_root(comm, lambda: self._make_room(solution.time))
        write_fields(solution, self._step(len(times) - 1))
        on_root(comm, lambda: self._write_index(times))

    def _step(self, number: int) -> Path:
        return self.path.with_suffix("") / f"{number:06d}.vtu"

    def _make_room(self, time: float | None) -> list[float]:
        """Drop the steps that a new one replaces, and return the times with the new one."""
        listed = self.kept_times() if self._times is None else self._times
        time = float(len(listed)) if time is None else time
        kept = [earlier for earlier in listed if is_before(earlier, time)]
        if self._times is None or kept != listed:
            self._keep(kept)
        return [*kept, time]

    def rewind(self) -> None:
        """Remove the steps after `resume_at` now, without waiting for the next `write`."""
        self._keep(self.kept_times())

    def _keep(self, times: list[float]) -> None:
        if self.path.exists():
            self._write_index(times)
            for step in self._step(0).parent.glob("[0-9]" * 6 + ".vtu"):
                if int(step.stem) >= len(times):
                    step.unlink()

    def kept_times(self) -> list[float]:
        """The times of the earlier run's steps that `resume_at` keeps.

        A run that was killed during its first step may have left that step without an index.
        """
        if self._resume_at is None or not (self.path.exists() or self._step(1).exists()):
            return []
        try:
            root = ElementTree.parse(self.path).getroot()
            version = int(root.attrib["format_version"])
            times = [float(entry.attrib["timestep"]) for entry in root.iter("DataSet")]
        except (FileNotFoundError, ElementTree.ParseError, KeyError, ValueError, LookupError):
            raise InputError(
                f"Cannot go on with {str(self.path)!r}: it is missing, damaged, or not a series "
                "that r13fem wrote. Move it and its folder away to start a new series."
            ) from None
        check_version(repr(str(self.path)), version, FORMAT_VERSION)
        return [time for time in times if not is_before(self._resume_at, time)]

    def _write_index(self, times: list[float]) -> None:
        root = ElementTree.Element(
            "VTKFile", type="Collection", version="1.0", format_version=str(FORMAT_VERSION)
        )
        collection = ElementTree.SubElement(root, "Collection")
        for number, time in enumerate(times):
            file = self._step(number).relative_to(self.path.parent).as_posix()
            ElementTree.SubElement(collection, "DataSet", timestep=repr(float(time)), file=file)
        ElementTree.indent(root)
        write_atomically(self.path, ElementTree.tostring(root, "utf-8", xml_declaration=True))
        self._times = times


def is_before(earlier: float, later: float) -> bool:
    """Whether one time precedes another by more than the roundoff of a resumed run."""
    return earlier < later and not math.isclose(earlier, later, rel_tol=1e-10)


def _with_suffix(given: PathLike, suffix: str) -> Path:
    path = Path(given)
    if not path.name or path.suffix.lower() not in ("", suffix):
        raise InputError(f"The file name {str(given)!r} must end in {suffix}.")
    return path if path.suffix else path.with_suffix(suffix)


class _Part(NamedTuple):
    """The gas or one solid: its cells on this rank, numbered in the whole mesh, and their nodes."""

    cells: np.ndarray
    nodes: np.ndarray
    index_map: dolfinx.common.IndexMap


def _piece(solution: Solution, degree: int) -> GridPiece:
    """This rank's cells, made right-handed, and the fields at VTK's evenly spaced nodes.

    The gas and each solid have nodes of their own, since the temperature jumps between them.
    """
    problem, layout = solution.problem, solution.problem.model.layout
    domain, variant = layout.whole.domain, basix.LagrangeVariant.equispaced
    element = basix.ufl.element("Lagrange", domain.basix_cell(), degree, variant)
    material = materials(problem)[: owned_cells(domain)]
    # Only the gas's own mesh tells the two sides of a baffle apart where it stands on a solid.
    gas = dolfinx.fem.functionspace(layout.gas.domain, element).dofmap
    parts = [_Part(layout.gas_cells, gas.list[: len(layout.gas_cells)], gas.index_map)]
    if problem.solids:
        whole = dolfinx.fem.functionspace(domain, element).dofmap
        solids = (np.flatnonzero(material == 1 + each) for each in range(len(problem.solids)))
        parts += [_Part(cells, whole.list[cells], whole.index_map) for cells in solids]
    means = [_node_means(solution, element.basix_element.points, part) for part in parts]
    used = [each.pop("used") for each in means]
    values = {name: np.concatenate([each[name] for each in means]) for name in means[0]}
    points = values.pop("x").real
    fields: dict[str, tuple[np.ndarray, str]] = {}
    for name, array in values.items():
        ends = {"": array} if solution.omega is None else {"_real": array.real, "_imag": array.imag}
        fields |= {name + end: (part, solution.unit(name)) for end, part in ends.items()}
    if problem.solids:
        fields["solid"] = np.repeat(range(len(used)), [u.sum() for u in used])[:, None], ""
    cells = _cells(parts, used)
    maps, shape = CellMaps.of(domain), domain.topology.cell_name()
    cells = mirrored(shape, cells, left_handed(shape, maps.x[maps.nodes[: len(cells)]]))
    if shape == "interval":  # VTK's integrals over Lagrange curves are wrong
        along = cells[:, np.argsort(element.basix_element.points[:, 0])]
        cells = np.column_stack([along[:, :-1].ravel(), along[:, 1:].ravel()])
    return GridPiece(domain.topology.cell_type, points, cells, fields)


def _cells(parts: list[_Part], used: list[np.ndarray]) -> np.ndarray:
    """For each of this rank's cells, the numbers that its nodes have among the file's points.

    `used` marks, for each part, which of this rank's nodes are written.
    """
    first, _ = share_of(parts[0].index_map.comm, sum(int(mask.sum()) for mask in used))
    cells = np.empty((sum(len(part.cells) for part in parts), parts[0].nodes.shape[1]), np.int64)
    for part, mask in zip(parts, used, strict=True):
        rows = dolfinx.la.vector(part.index_map, dtype=np.int64)
        rows.array[: len(mask)] = first + mask.cumsum() - 1
        rows.scatter_forward()
        cells[part.cells] = rows.array[part.nodes]
        first += int(mask.sum())
    return cells


def _node_means(solution: Solution, reference: np.ndarray, part: _Part) -> dict[str, np.ndarray]:
    """The fields at this rank's nodes of a part, averaged over the cells that meet there.

    The average is needed because q and σ jump between cells. The entry "used" marks which of the
    rank's nodes belong to the part.
    """
    chosen, nodes, index_map = part
    sums: dict[str, dolfinx.la.Vector] = {}
    for rows in batches(solution.problem.mesh.comm, len(chosen)):
        at, cells = nodes[rows].ravel(), chosen[rows].astype(np.int32)
        sampled = solution.sample_cells(cells, reference) | {"count": np.ones(nodes[rows].shape)}
        for name, values in sampled.items():
            width = math.prod(values.shape[2:])
            if name not in sums:
                sums[name] = dolfinx.la.vector(index_map, width, dtype=values.dtype)
            places = at[:, None] * np.int64(width) + np.arange(width)
            np.add.at(sums[name].array, places.ravel(), values.ravel())
    for total in sums.values():
        total.scatter_reverse(dolfinx.la.InsertMode.add)
    owned = {
        name: v.array.reshape(-1, v.block_size)[: index_map.size_local] for name, v in sums.items()
    }
    count = owned.pop("count")
    used = count[:, 0] > 0
    return {name: total[used] / count[used] for name, total in owned.items()} | {"used": used}
