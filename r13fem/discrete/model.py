"""A problem placed on its mesh: what every set of equations starts from."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from r13fem.boundaries import Inflow, Opening, Symmetry, heating
from r13fem.discrete import assembly
from r13fem.discrete.anchors import Anchors
from r13fem.discrete.axis import other_choice
from r13fem.discrete.conductors import Conductors
from r13fem.discrete.faces import Face
from r13fem.discrete.feature import RarestFeature, rarest_feature
from r13fem.discrete.inputs import DataFunctions, Inputs, boundary_facets
from r13fem.discrete.knudsen import StoredKnudsen, log_knudsen
from r13fem.discrete.layout import Layout
from r13fem.discrete.regions import named_as_solids
from r13fem.discrete.solid_forms import SolidForms
from r13fem.discrete.ties import TiedGrid
from r13fem.mesh.groups import Key
from r13fem.solvers.blocks import Vector
from r13fem.support.errors import InputError
from r13fem.support.parallel import warn
from r13fem.units import Scales


class Model:
    """The gas, its Knudsen number and its boundaries on a grid, with functions to hold the data.

    `grid` and `boundaries` cover the gas alone, and `boundaries` leaves out the periodic faces,
    whose constraints are in `ties`. `conductors` has the unknown temperatures of solids and walls,
    if any.
    """

    def __init__(self, layout: Layout, scales: Scales, knudsen: Any, data: Inputs) -> None:
        grid = self.grid = layout.gas
        self.layout, self.scales = layout, scales
        self.boundaries = {
            key: boundary
            for key, boundary in layout.boundaries.items()
            if key in layout.gas_keys and key not in layout.partners
        }
        self.log_knudsen = log_knudsen(layout, knudsen)
        all_gas = grid.mesh.regions_chosen or isinstance(knudsen, Mapping | StoredKnudsen)
        if not all_gas and (doubt := layout.closed_off or named_as_solids(grid.mesh)):
            warn(grid.comm, doubt)
        everywhere = np.arange(grid.nodes.shape[1], dtype=np.int32)
        self.sources = DataFunctions(grid, data.sources, everywhere)
        self.facets, self.faces, self.wall_data = {}, {}, {}
        for key, boundary in self.boundaries.items():
            self.facets[key], on_axis = boundary_facets(grid, key)
            if on_axis and not isinstance(boundary, Symmetry):
                raise InputError(
                    f"Boundary {key!r} runs along the axis, where the only condition is "
                    f"Symmetry(), not {type(boundary).__name__}. Give the axis a group of its own, "
                    f'or leave it to "*".{other_choice(grid.coordinates)}'
                )
            self.faces[key] = Face(grid, self.facets[key])
            given = {n: d for n, d in data.boundaries[key].items() if n != heating(boundary)}
            self.wall_data[key] = DataFunctions(grid, given, self.faces[key].nodes)

        partners = {key: other for key, other in layout.partners.items() if key in layout.gas_keys}
        self.ties = TiedGrid(grid, partners)
        self.periods = self.ties.periods
        self.solids = SolidForms(layout, data) if data.solids else None
        self._whole_ties = TiedGrid(layout.whole, layout.partners) if self.solids else self.ties
        self.conductors = None
        if self.solids or layout.floating:
            self.conductors = Conductors(layout, self._whole_ties, self.faces, self.solids)

    @property
    def solid_walls(self) -> list[Key]:
        """The walls with an accommodation above 0, which have friction and so a Knudsen layer."""
        return [
            key
            for key, boundary in self.boundaries.items()
            if getattr(boundary, "accommodation", 0) > 0 and not isinstance(boundary, Opening)
        ]

    @property
    def span(self) -> float:
        """The diagonal of the mesh's bounding box."""
        return float(np.linalg.norm(np.ptp(self.grid.mesh.bounds, axis=1)))

    @cached_property
    def least_knudsen(self) -> float:
        return np.exp(self.grid.comm.allreduce(self.log_knudsen.x.array.min(initial=np.inf), min))

    @cached_property
    def anchors(self) -> Anchors:
        """What fixes the level of a steady temperature where no boundary does. Collective."""
        area = sum(self.faces[key].area for key in self.layout.floating)
        conductance = area * self.least_knudsen / (self.least_knudsen + self.span)
        return Anchors(self.layout, self._whole_ties, self.conductors, conductance)

    @cached_property
    def feature(self) -> RarestFeature:
        """The gap, hole or body on which Kn is greatest. Collective."""
        knudsen = np.exp(self.cell_log_knudsen.mean(axis=1))
        return rarest_feature(self.grid, self.boundaries, knudsen, self.scales.units, self.periods)

    @property
    def cell_log_knudsen(self) -> NDArray[np.float64]:
        """ln Kn as (owned cell, interior node)."""
        return self.log_knudsen.x.array[self.grid.interior_nodes]

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """The quadrature weight of each interior node, as (owned cell, node). Collective."""
        grid = self.grid

        def build() -> assembly.Module:
            form = grid.integral(ufl.TestFunction(grid.interiors), ufl.dx, grid.balance_degree)
            return assembly.compiled(grid, {"weights": {(): form}})

        forms = assembly.bound(grid, assembly.remembered(grid, "weights", [grid.interiors], build))
        return fem.assemble_vector(forms["weights"][()]).array[grid.interior_nodes]

    @cached_property
    def volume(self) -> float:
        return self.grid.comm.allreduce(self.weights.sum())

    def assign(self, data: Inputs, time: float, temperatures: Vector | None = None) -> None:
        """Set the functions that the forms refer to, from the data at this time.

        A wall of unknown temperature takes it from the conductors' `temperatures`, or else is at 0.
        """
        self.sources.assign(data.sources, time)
        for key, functions in self.wall_data.items():
            functions.assign(data.boundaries[key], time)
            if isinstance(self.boundaries[key], Inflow):
                flow = data.amount(key, "mass_flow", time)
                functions.overwrite("mass_flow", flow / self.faces[key].area)
        if self.conductors and temperatures is not None:
            for key in self.layout.floating:
                theta = self.conductors.on_wall(key, temperatures)
                self.wall_data[key].overwrite("temperature", theta)
