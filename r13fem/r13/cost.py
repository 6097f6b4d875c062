"""The memory that a solve will need, estimated before assembly, and the choice of its solver."""

import math
from dataclasses import dataclass
from typing import Literal

from r13fem.discrete.grid import Grid
from r13fem.support.memory import check_fit, job_memory

type RunKind = Literal["steady", "harmonic", "time"]

# Up to this many unknowns, in 1D, 2D and 3D, a direct solve is quicker or hardly slower. The limits
# are higher for a time run, where one factorization serves every step.
_DIRECT_UP_TO = {
    "steady": (math.inf, 400_000, 8_000),
    "harmonic": (math.inf, 400_000, 8_000),
    "time": (math.inf, math.inf, 60_000),
}


@dataclass(frozen=True)
class Cost:
    """Estimates of memory, fitted to runs on bulky meshes. A slender mesh has smaller factors."""

    grid: Grid
    components: int
    run: RunKind
    compact: bool = False  # whether an iterative solve holds scalar matrices alone

    @property
    def nodes(self) -> int:
        return self.grid.scalars.dofmap.index_map.size_global

    @property
    def unknowns(self) -> int:
        return self.nodes * self.components

    def bytes(self, method: str) -> float:
        """The memory of all ranks together."""
        dimension, degree = self.grid.mesh.dimension, self.grid.degree
        neighbours = (degree + 2) ** dimension
        if self.grid.domain.ufl_cell().is_simplex:
            neighbours *= (1, 0.75, 0.43)[dimension - 1]
        matrix = 12 * 0.7 * neighbours * self.components
        matrices = {"steady": 1, "time": 1.5, "harmonic": 3.5}[self.run] * matrix
        doubling = 2 if self.run == "harmonic" else 1
        if method == "iterative" and self.compact:
            vectors = {"steady": 1100, "time": 1300, "harmonic": 2400}[self.run]
            return self.nodes * 500 * neighbours + self.unknowns * vectors
        if method == "iterative":
            return self.unknowns * (matrices + matrix / 3 + doubling * 700)
        return self.unknowns * (
            matrices + doubling**2 * (matrix + 10 * self._fill * self.components)
        )

    @property
    def _fill(self) -> float:
        """The nodes in a column of the factor, on average, after nested dissection."""
        n, degree = self.nodes, self.grid.degree
        match self.grid.mesh.dimension:
            case 1:
                return 1.6 * (degree + 1)
            case 2:
                return max(10.7 * math.log(n) - 40, 10) * (2 + degree) / 4
            case _:
                return min(n ** (2 / 3), 25 * n ** (1 / 3))

    def method(self, solver: str, check_memory: bool) -> str:
        """Resolve `solver` to "direct" or "iterative", and refuse what cannot fit. Collective."""
        memory, dimension = job_memory(self.grid.comm), self.grid.mesh.dimension
        if solver == "auto":
            quick = self.unknowns <= _DIRECT_UP_TO[self.run][dimension - 1]
            fits = self.bytes("direct") < max(memory / 2, self.bytes("iterative"))
            solver = "direct" if quick and fits else "iterative"
        if check_memory:
            other = f"solver='iterative' (about {self.bytes('iterative') / 1e9:.3g} GB), "
            check_fit(
                f"The {solver} solve of {self.unknowns:,} unknowns",
                self.bytes(solver),
                memory,
                other * (solver == "direct") + "a coarser mesh, a lower degree or more nodes",
            )
        return solver
