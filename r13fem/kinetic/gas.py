"""The gas as users name it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from r13fem.errors import unknown_name
from r13fem.kinetic.checks import number, whole
from r13fem.kinetic.coefficients import WALL_MODELS, Coefficients, derive
from r13fem.kinetic.molecules import PowerLaw


@dataclass(frozen=True)
class Gas:
    """A monatomic gas. Make one with a class method."""

    molecules: PowerLaw

    @classmethod
    def power_law(cls, eta: float) -> "Gas":
        """Molecules that repel with a force proportional to r^−η, for η > 3."""
        return cls(PowerLaw(number(eta, "eta", "above 3 (inf for hard spheres)", lambda x: x > 3)))

    @classmethod
    def maxwell(cls) -> "Gas":
        return cls.power_law(5)

    @classmethod
    def hard_sphere(cls) -> "Gas":
        return cls.power_law(math.inf)

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Gas":
        return cls.power_law(float(description["eta"]))

    @property
    def description(self) -> dict[str, Any]:
        eta = self.molecules.eta
        return {"model": "power_law", "eta": eta if math.isfinite(eta) else "inf"}

    def at(self, temperature: float) -> "Gas":
        return self

    def coefficients(self, wall_model: str = "modified", terms: int = 31) -> Coefficients:
        """The coefficients of the equations and walls, from `terms` radial functions a degree."""
        if wall_model not in WALL_MODELS:
            raise unknown_name("wall model", wall_model, WALL_MODELS)
        return derive(self.molecules, wall_model, whole(terms, "terms", 4, 60))
