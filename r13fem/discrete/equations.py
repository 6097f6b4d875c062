"""The protocol between `Problem` and `Solution` on one side, and a set of equations on the other.

R13 and the Boltzmann equation both implement it, so the rest of the package need not know which is
being solved. Everything here is in model units, and every method is collective.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from r13fem.discrete.inputs import Inputs
from r13fem.mesh.groups import Key
from r13fem.solvers.stepping import Method

# Values as (owned cell, node) by the name of their component, such as "v_x". No partition of the
# mesh changes them. A component that is absent is zero.
type Unknowns = Mapping[str, NDArray[Any]]
# Whatever else is needed to restore a state, as JSON. R13 needs nothing.
type Notes = Mapping[str, Any]

# The indices that `State.flows` takes for each integral over a boundary.
# "work" is ∮ t·conj(v^W), with the traction t of "force" and the boundary's own velocity v^W.
FLOWS = {"mass_flow": [0], "heat_flow": [1], "force": [2, 3, 4], "torque": [5, 6, 7], "work": [8]}
FLOW_COUNT = sum(map(len, FLOWS.values()))


@dataclass(frozen=True)
class Report:
    """How a solution was found. In a time run, `seconds` adds up all steps so far.

    `method` names the linear solver, and `unknowns` counts the degrees of freedom. `iterations` and
    the relative `residual` show how it converged. `feature_knudsen` is the Knudsen number on the
    gap, hole or body where it is greatest, which `feature` describes. `equations` is "r13" or
    "boltzmann", and the latter's resolution in velocity is in `directions`, `speeds` and
    `collision_degree`. `refinements` counts the steps that were needed to meet a tolerance.
    """

    method: str  # "direct" or "iterative"; "none" for a state that was given
    unknowns: int
    iterations: int = 0  # of the Krylov method; for Boltzmann, the sweeps through all velocities
    residual: float = 0.0  # relative to the right side
    seconds: dict[str, float] = field(default_factory=dict)
    feature_knudsen: float = math.nan  # Kn on the gap, hole or body where it is greatest
    feature: str = ""  # that feature's kind, size, boundaries and place
    equations: str = "r13"  # or "boltzmann", which alone has the next three
    directions: int | None = None  # over the whole sphere
    speeds: int | None = None
    collision_degree: int | None = None
    refinements: int | None = None  # the steps that it took to meet a tolerance


class State(Protocol):
    """A solution in the gas. For a harmonic run, its values are complex amplitudes."""

    @property
    def report(self) -> Report: ...

    @property
    def temperatures(self) -> NDArray[Any]:
        """This rank's rows of the model's `Conductors`; empty if it has none."""

    def fields(self, cells: NDArray[np.int32]) -> NDArray[Any]:
        """All entries of `fields.FIELDS`, as (cell, node of `Grid.interior_element`, entry)."""

    def largest(self, field: str) -> float:
        """The greatest magnitude of "p", "theta", "v" or "q_bar"."""

    def flows(self, boundary: Key, indices: Sequence[int]) -> NDArray[Any]:
        """The integrals over a boundary that have these `indices` in `FLOWS`."""

    def entropy(self) -> float:
        """The gas's entropy. For a harmonic run, it is the mean over a period."""

    def unknowns(self) -> Unknowns:
        """The arrays from which `Equations.restore` rebuilds this state."""

    def notes(self) -> Notes:
        """Whatever else `Equations.restore` needs, as JSON."""


class Equations(Protocol):
    """A set of equations on one `Model`, for any data. It warns where it may be inaccurate."""

    def solve(self, data: Inputs, omega: float | None = None) -> State:
        """The steady state, or the response to data that vary as exp(iωt)."""

    def stepper(
        self, data: Inputs, start: State, method: Method, step: float
    ) -> Callable[[float, float], State]:
        """A function that takes the next step after `start`, given the step's two times."""

    def restore(
        self,
        data: Inputs,
        unknowns: Unknowns,
        time: float,
        notes: Notes,
        temperatures: NDArray[Any],
        omega: float,
    ) -> State:
        """Rebuild a state from its saved values. `omega` is 0 unless the state is harmonic."""
