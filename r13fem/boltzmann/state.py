"""A solution of the Boltzmann equation: the fields and integrals of h, and in a time run h too."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from r13fem.boltzmann import distribution
from r13fem.boltzmann.kernel import Values
from r13fem.boltzmann.loads import ClosedParts
from r13fem.boltzmann.products import Products
from r13fem.boltzmann.resolution import Resolution
from r13fem.boltzmann.transport import Load, Transport
from r13fem.discrete.equations import FLOW_COUNT, Notes, Report, Unknowns
from r13fem.discrete.grid import Grid
from r13fem.fields import FIELDS, entry, from_components
from r13fem.mesh.groups import Key


@dataclass(frozen=True, eq=False)
class BoltzmannState:
    """The `State` of the Boltzmann equation. A steady or harmonic one has no `h`."""

    grid: Grid
    resolution: Resolution
    components: Unknowns  # of the fields
    boundary_flows: Mapping[str, Values]
    total_entropy: float
    report: Report
    temperatures: Values
    h: Values | None = None

    def fields(self, cells: NDArray[np.int32]) -> NDArray[Any]:
        points = self.grid.interior_element.basix_element.points
        table = self.grid.scalars.element.basix_element.tabulate(0, points)[0, ..., 0]
        return table @ from_components({name: c[cells] for name, c in self.components.items()})

    def largest(self, field: str) -> float:
        names = FIELDS[field].components(field).keys() & self.components.keys()
        squares = np.sum([abs(self.components[name]) ** 2 for name in names], axis=0)
        return self.grid.comm.allreduce(np.sqrt(squares.max(initial=0)), max)

    def flows(self, boundary: Key, indices: Sequence[int]) -> NDArray[Any]:
        """Earlier versions did not save the work, which is then NaN."""
        known = self.boundary_flows[str(boundary)]
        return np.append(known, [np.nan] * (FLOW_COUNT - len(known)))[list(indices)]

    def entropy(self) -> float:
        return self.total_entropy

    def unknowns(self) -> Unknowns:
        if self.h is None:
            return self.components
        return distribution.by_cell(self.grid, self.resolution, self.h)

    def notes(self) -> Notes:
        flows = {key: [f.real.tolist(), f.imag.tolist()] for key, f in self.boundary_flows.items()}
        return {"velocities": self.resolution._asdict(), "flows": flows, "entropy": self.entropy()}

    def solved(self, sweeps: int, residual: float, seconds: dict[str, float]) -> "BoltzmannState":
        report = replace(
            self.report, method="iterative", iterations=sweeps, residual=residual, seconds=seconds
        )
        return replace(self, report=report)


def given_report(grid: Grid, resolution: Resolution) -> Report:
    """The report of a state that was given or loaded, and not solved for."""
    directions = resolution.directions()
    return Report(
        "none",
        grid.interiors.dofmap.index_map.size_global * len(directions) * resolution.lanes,
        equations="boltzmann",
        directions=directions.sphere_count,
        speeds=resolution.speeds,
        collision_degree=resolution.collision_degree,
    )


def recalled(
    grid: Grid, components: Unknowns, notes: Notes, temperatures: Values
) -> BoltzmannState:
    """Rebuild a steady or harmonic state from its saved `unknowns` and `notes`."""
    resolution = Resolution(**notes["velocities"])
    joined = np.array([1, 1j] if np.iscomplexobj(components["p"]) else [1, 0])
    flows = {key: joined @ parts for key, parts in notes["flows"].items()}
    report = given_report(grid, resolution)
    return BoltzmannState(
        grid, resolution, components, flows, notes["entropy"], report, temperatures
    )


def observed(
    transport: Transport,
    h: Values | Iterator[Values],
    load: Load,
    closed: ClosedParts | None = None,
    held: Values | None = None,
) -> BoltzmannState:
    """Evaluate the fields, the flows and the entropy −½ ∫⟨h²⟩ of h. Collective.

    The state keeps h only if it is a whole array, and not an iterator over bundles. The mean
    density of closed parts is subtracted. In a time run, `held` gives the temperatures of the
    conductors that have a heat capacity.
    """
    cells, v, walls = transport.cells, transport.velocities, transport.walls
    shapes = v.measures(v.vectors)
    measures = {
        component: entry(shape, index) * v.weights
        for name, shape in shapes.items()
        for component, index in FIELDS[name].independent(name, v.directions.with_z).items()
    }
    kept, squares = h if isinstance(h, np.ndarray) else None, 0.0

    def squared(parts: Iterable[Values]) -> Iterator[Values]:
        nonlocal squares
        for bundle, part in zip(transport.bundles, parts, strict=True):
            for weights, values in zip(v.weights[bundle.directions], part, strict=True):
                transport.sweeper.add_mass(weights, values, weighted := np.zeros_like(values))
                squares += np.vdot(values, weighted).real
            yield part

    functions = Products.of(np.dstack([*measures.values()]))
    lagged = transport.lagged(squared(h if kept is None else transport.parts(kept)), functions)
    named = dict(zip(measures, np.moveaxis(lagged.moments, 2, 0), strict=True))
    level = closed.mean(named["rho"]) if closed else np.zeros(cells.count)
    for name in ("rho", "p"):
        named[name] -= level[cells.own, None]
    squares -= abs(level[cells.own]) ** 2 @ cells.mass[cells.own].sum(axis=(1, 2))
    if closed and kept is not None:
        kept -= level[:, None, None] * v.relaxation.translational
    at_walls = {"p": level[walls.points // cells.points // cells.facets]}
    uniform = walls.leaving(v.coefficients(len(walls.points), at_walls))
    lagged.outward[:] -= uniform[0]
    lagged.mirrored[:] -= uniform[1]
    emission, temperatures = transport.emit(lagged, load, held)
    flows = walls.flows(lagged.outward, emission, load.walls)
    return BoltzmannState(
        cells.grid,
        transport.resolution,
        {name: values.copy() for name, values in named.items()},
        {str(key): values for key, values in flows.items()},
        -cells.comm.allreduce(float(squares)) / (4 if transport.dtype.kind == "c" else 2),
        given_report(cells.grid, transport.resolution),
        temperatures,
        kept,
    )
