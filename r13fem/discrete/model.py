"""A problem placed on its mesh: what every set of equations starts from."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from r13fem.boundaries import Boundary, Opening, Symmetry
from r13fem.discrete import assembly
from r13fem.discrete.feature import RarestFeature, rarest_feature
from r13fem.discrete.grid import Grid
from r13fem.discrete.inputs import (
    DataFunctions,
    Inputs,
    boundary_facets,
    boundary_nodes,
)
from r13fem.discrete.knudsen import log_knudsen
from r13fem.mesh.groups import Key
from r13fem.support.errors import InputError, unknown_name
from r13fem.units import Scales


class Model:
    """The gas, its Kn and its boundaries on a grid, with functions to hold the data."""

    def __init__(
        self,
        grid: Grid,
        scales: Scales,
        knudsen: Any,
        boundaries: Mapping[Key, Boundary],
        data: Inputs,
    ) -> None:
        self.grid, self.scales, self.boundaries = grid, scales, boundaries
        self.log_knudsen = log_knudsen(grid, knudsen)
        everywhere = np.arange(grid.nodes.shape[1], dtype=np.int32)
        self.sources = DataFunctions(grid, data.sources, everywhere)
        self.facets, self.wall_data = {}, {}
        for key, boundary in boundaries.items():
            self.facets[key], on_axis = boundary_facets(grid, key)
            if on_axis and not isinstance(boundary, Symmetry):
                raise InputError(
                    f"Boundary {key!r} runs along the axis, where the only condition is "
                    f"Symmetry(), not {type(boundary).__name__}. Give the axis a group of its own."
                )
            nodes = boundary_nodes(grid, self.facets[key])
            self.wall_data[key] = DataFunctions(grid, data.boundaries[key], nodes)

    @property
    def solid_walls(self) -> list[Key]:
        """The boundaries that grip the gas, and so have a Knudsen layer."""
        return [
            key
            for key, boundary in self.boundaries.items()
            if getattr(boundary, "accommodation", 0) > 0 and not isinstance(boundary, Opening)
        ]

    def reflects(self, key: Key) -> bool:
        """Whether a boundary mirrors some of the molecules."""
        boundary = self.boundaries[key]
        return isinstance(boundary, Symmetry) or getattr(boundary, "accommodation", 1) < 1

    @property
    def span(self) -> float:
        """The diagonal of the mesh's bounding box."""
        return float(np.linalg.norm(np.ptp(self.grid.mesh.bounds, axis=1)))

    @cached_property
    def least_knudsen(self) -> float:
        return np.exp(self.grid.comm.allreduce(self.log_knudsen.x.array.min(initial=np.inf), min))

    @cached_property
    def feature(self) -> RarestFeature:
        """Collective."""
        knudsen = np.exp(self.cell_log_knudsen.mean(axis=1))
        return rarest_feature(self.grid, self.boundaries, knudsen, self.scales.units)

    @property
    def cell_log_knudsen(self) -> NDArray[np.float64]:
        """ln Kn as (owned cell, interior node)."""
        return self.log_knudsen.x.array[self.grid.interior_nodes]

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """The volume that each interior node stands for, as (owned cell, node). Collective."""
        grid = self.grid
        form = grid.integral(ufl.TestFunction(grid.interiors), ufl.dx, grid.balance_degree)
        forms = assembly.bound(grid, assembly.compiled(grid, {"weights": {(): form}}))
        return fem.assemble_vector(forms["weights"][()]).array[grid.interior_nodes]

    @cached_property
    def volume(self) -> float:
        return self.grid.comm.allreduce(self.weights.sum())

    def boundary_key(self, boundary: Key) -> Key:
        """The key in `boundaries` of a boundary given by its name or its number."""
        if isinstance(boundary, Hashable) and boundary in self.boundaries:
            return boundary
        mesh = self.grid.mesh
        facets = mesh.boundary(boundary)
        for key in self.boundaries:
            if not mesh.comm.allreduce(not np.array_equal(mesh.boundary(key), facets)):
                return key
        raise unknown_name("boundary with a condition", boundary, self.boundaries)

    def assign(self, data: Inputs | None, time: float) -> None:
        """Put the data at this time where the forms find them."""
        self.sources.assign(data.sources if data else {}, time)
        for key, functions in self.wall_data.items():
            functions.assign(data.boundaries[key] if data else {}, time)
