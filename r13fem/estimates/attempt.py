"""One step of a refinement: the best solution on a mesh, its error, and what to refine next.

Thin cells along the walls are the cheapest remedy, so a step tries them first, and keeps the fewest
that meet the goals. If that fails, the next step gets more velocities where those cause much of the
error, and otherwise the cells that `indicators` picks are bisected.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from r13fem.estimates import goals, history, indicators, walls
from r13fem.estimates.comparison import (
    USUAL_TOLERANCE,
    Comparison,
    Difference,
    more_velocities,
    on_the_side,
)
from r13fem.estimates.goals import Goal, Miss
from r13fem.mesh.geometry import total_cells
from r13fem.mesh.refinement import refined
from r13fem.support.parallel import holding_warnings

# Three shares of the tolerance. The estimate must meet the first, since it can be too low. A step
# aims at the second, so as not to fall just short. The velocities' error may take up the third.
_SAFE, _AIM, _FOR_VELOCITIES = 0.85, 0.7, 0.4
_BOLDEST = 0.4  # a step never aims to leave less than this share of the error
_WORTH = 0.75  # thin cells are kept if they leave at most this share of it


class Attempt:
    """The `solution` of a problem, with thin cells at its walls if they help. Collective.

    The error due to the discrete `velocities` hardly depends on the mesh, so an earlier attempt's
    is reused until the goals seem to be met. If no goals are `given`, the default ones apply.
    """

    def __init__(
        self,
        problem: Any,
        omega: float | None,
        tolerance: float,
        given: Sequence[Goal],
        velocities: Sequence[Difference] = (),
    ) -> None:
        self.problem, self._tolerance, self.velocities = problem, tolerance, velocities
        with holding_warnings() as self.warnings:
            self.solution = history.solved(problem, omega)
        self._goals = goals.of(self.solution, given)
        comparison = Comparison()
        self._lining = walls.lined(
            self.solution.whole, problem.mesh, min(tolerance, USUAL_TOLERANCE)
        )
        self.mesh = comparison.of_mesh(self.solution, self._lining.mesh)
        self.miss = self.worst(self.mesh, *velocities)
        if not self.is_met:
            self._try_thin_cells()
        if self.solution.report.equations == "boltzmann" and (self.is_met or not velocities):
            found = comparison.difference(self.solution, "velocities")
            self.velocities = [found._replace(worse=self.solution)]
            self.miss = self.worst(self.mesh, *self.velocities)
        self.solution = replace(self.solution, estimator=comparison)

    @property
    def is_met(self) -> bool:
        return self.miss.ratio <= _SAFE

    def worst(self, *differences: Difference) -> Miss:
        """The goal whose error, by these differences, is largest relative to the tolerance."""
        return max(self._misses(*differences), key=lambda miss: miss.ratio)

    def changes(self) -> dict[str, Any]:
        """The arguments of the next problem."""
        if self.velocities and self.worst(*self.velocities).ratio > _FOR_VELOCITIES:
            return more_velocities(self.solution.report)
        mesh, partners = self.problem.mesh, self.problem.model.layout.partners
        reduction = max(_AIM / self.miss.ratio, _BOLDEST)
        shrink = indicators.shrinkage(self._shares, mesh.dimension, reduction)
        return {"mesh": refined(mesh, shrink, partners)}

    def _try_thin_cells(self) -> None:
        """Solve with thin wall cells. If that meets the goals, try fewer for as long as it does."""
        plain, meshes = self.solution, [self.problem.mesh]
        bound = max(_WORTH * self.miss.ratio, _SAFE)
        for slack in (1, 4, 16, 64):
            mesh = walls.lined(plain.whole, meshes[0], slack * self._tolerance, self._shares).mesh
            if total_cells(mesh.domain) in [total_cells(each.domain) for each in meshes]:
                continue
            meshes.append(mesh)
            with holding_warnings():  # the user has seen these when building the problem
                problem = self.problem.replace(mesh=mesh)
            with holding_warnings() as said:
                best, self.solution = self.solution, history.solved(problem, plain.omega)
            if (miss := self.worst(self.mesh, *self.velocities)).ratio > bound:
                self.solution = best
                return
            self.miss, self.warnings, bound = miss, said, _SAFE
            if not self.is_met:
                return

    def _misses(self, *differences: Difference) -> list[Miss]:
        return goals.misses(self.solution, differences, self._goals, self._tolerance)

    @cached_property
    def _shares(self) -> indicators.Shares:
        """Each cell's share in the errors of those goals that are not yet safely met."""
        misses = [each for each in self._misses(self.mesh, *self.velocities) if each.ratio > _AIM]
        with on_the_side("Refinement needs the adjoint solution."):
            return np.bincount(self._lining.parents, indicators.shares(self.mesh.better, misses))
