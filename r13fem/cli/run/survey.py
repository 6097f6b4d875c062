"""The description of the domain that precedes a solve.

It gives the mesh's size, its regions, its connected parts, and the Knudsen number of its most
rarefied gap or body, so that a wrong unit or a wrong mesh shows at once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from r13fem import arguments
from r13fem.forms import Axisymmetric, Cartesian
from r13fem.mesh import Mesh
from r13fem.mesh.geometry import owned_cells, total_cells
from r13fem.mesh.groups import UNNAMED, Key, describe_box, describe_entities
from r13fem.mesh.sizes import cell_sizes
from r13fem.problem import Problem
from r13fem.support.display import aligned
from r13fem.units import Units, length_name

_MOST_PARTS = 6  # that are listed with their place
_PLURALS = {"tetrahedron": "tetrahedra", "hexahedron": "hexahedra"}


@dataclass(frozen=True)
class Survey:
    """A mesh with its solids, coordinates and units. Every method is collective."""

    mesh: Mesh
    solids: Sequence[Key]
    coordinates: Cartesian
    units: Units | None
    problem: Problem | None = None  # if the case is complete

    @classmethod
    def of(cls, problem: Problem) -> Survey:
        coordinates = arguments.coordinates(problem.coordinates)
        return cls(problem.mesh, list(problem.solids), coordinates, problem.units, problem)

    @cached_property
    def content(self) -> dict[str, Any]:
        """The `domain` of summary.json. Lengths are in mesh units."""
        mesh = self.mesh
        found = {
            "cells": total_cells(mesh.domain),
            "cell_type": mesh.domain.topology.cell_name(),
            "order": mesh.geometry_degree,
            "bounds": mesh.bounds.tolist(),
            "regions": self._regions(),
            "parts": self._gas.parts[0],
        }
        if self.problem:
            knudsen, feature = self.problem.model.feature[:2]
            found |= {"feature_knudsen": knudsen, "feature": feature}
        return found

    @cached_property
    def in_solid(self) -> np.ndarray:
        """Whether each local cell, ghosts included, lies in a solid."""
        return self.mesh.cells_of(self.solids)

    def text(self) -> str:
        content = self.content
        kind = _PLURALS.get(content["cell_type"], f"{content['cell_type']}s")
        order = f" of order {content['order']}" * (content["order"] > 1)
        regions = [
            f"{name if name == UNNAMED else repr(name)} is {each['material']}: "
            f"{self.size_text(each['size'])}, {100 * each['share']:.3g} % of the mesh"
            for name, each in content["regions"].items()
        ]
        lines = {
            "Size": [self._extent(), f"{content['cells']:,} {kind}{order}"],
            "Regions": regions,
            "Parts": self._parts(),
        }
        rows = [[label * (i == 0), t] for label in lines for i, t in enumerate(lines[label])]
        if self.problem:
            return (
                f"{aligned(rows)}\nKn is {content['feature_knudsen']:.3g} on {content['feature']}"
            )
        return aligned(rows)

    def size_text(self, size: float, surface: bool = False) -> str:
        """A volume or an area in mesh units, with the unit in which the extent is shown."""
        power = self.coordinates.measure_dimension(self.mesh.dimension) - surface
        factor, unit = self._shown_unit
        unit += f"^{power}" * bool(unit and power > 1)
        return f"{_rounded(size * factor**power)} {unit}".strip() if power else "-"

    @property
    def _gas(self) -> Mesh:
        return self.problem.model.grid.mesh if self.problem else self.mesh

    @property
    def _shown_unit(self) -> tuple[float, str]:
        """The unit of length that suits the mesh: how many of it make a mesh unit, and its name."""
        if self.units is None:
            return 1.0, ""
        metres = np.ptp(self.mesh.bounds, axis=1).max() * self.units.length
        step = min(max(-math.floor(math.log10(metres) / 3 + 1e-9), 0), 3)
        return self.units.length * 1000**step, ("m", "mm", "um", "nm")[step]

    def _extent(self) -> str:
        factor, unit = self._shown_unit
        sides = " by ".join(_rounded(side * factor) for side in np.ptp(self.mesh.bounds, axis=1))
        text = f"{sides} {unit}".strip() + f": {describe_box(self.mesh.bounds)}"
        if self.units:
            text += f", in units of {length_name(self.units)}"
        if isinstance(self.coordinates, Axisymmetric):
            text += f", turned about the {self.coordinates.axis} axis"
        return text

    def _regions(self) -> dict[str, dict[str, Any]]:
        mesh = self.mesh
        sizes = cell_sizes(mesh.domain, self.coordinates.weight)
        cells, solid = np.arange(len(sizes)), self.in_solid[: len(sizes)]
        members = {name: np.isin(cells, mesh.region(name)) for name in mesh.region_names}
        members[UNNAMED] = ~np.any([cells < 0, *members.values()], axis=0)
        local = [[m.sum(), (m & solid).sum(), sizes[m].sum()] for m in members.values()]
        whole = mesh.comm.allreduce(sizes.sum())
        return {
            name: {
                "material": "solid" if solids == count else "gas and solid" if solids else "gas",
                "cells": int(count),
                "size": size,
                "share": size / whole,
            }
            for name, (count, solids, size) in zip(
                members, mesh.comm.allreduce(np.array(local)).tolist(), strict=True
            )
            if count
        }

    def _parts(self) -> list[str]:
        gas = self._gas
        count, labels = gas.parts
        what = "gas" if self.problem else "mesh"
        if count == 1:
            return [f"1: the {what} is connected"]
        own = labels[: owned_cells(gas.domain)]
        places = [
            describe_entities(gas.domain, gas.dimension, np.flatnonzero(own == part))
            for part in range(min(count, _MOST_PARTS))
        ]
        more = [f"and {count - _MOST_PARTS} more"] * (count > _MOST_PARTS)
        return [f"{count}: the {what} is not connected", *places, *more]


def _rounded(value: float) -> str:
    """To four digits, with no exponent below a million."""
    return f"{float(f'{value:.4g}'):g}"
