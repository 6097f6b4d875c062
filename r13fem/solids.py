"""Solids: regions of the mesh that conduct heat and hold no gas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from r13fem.data.datum import detach


@dataclass(frozen=True)
class Solid:
    """A body at rest that conducts heat, and whose temperature is solved for with the gas.

    Give it to a region of the mesh, as in Problem(..., solids={"glass": Solid("1.1 W/(m K)")}). It
    conducts equally in all directions, does not radiate, and obeys

        heat_capacity ∂θ/∂t = ∇·(conductivity ∇θ) + heat_source.

    Args:
        conductivity: In W/(m K) with units. Without units, a gas of Maxwell molecules has 3.75 Kn.
        heat_capacity: Per volume, so the density times the specific heat, in J/(m³ K). Without
            units, a monatomic gas has 3/2. If it is left out the solid stores no heat, and a run
            that is not steady warns of that.
        heat_source: Per volume, in W/m³. All three may vary in space, but only this one in time.

    What happens on its surface depends on what it meets:

    - Toward the gas it is a diffuse wall. That interface may be given a `Wall` without a
      temperature, whose `heat_flux` or `power` is then a thin heater. `heat_flow` there is that out
      of the gas.
    - With another solid it is in perfect thermal contact.
    - An outer face takes `Symmetry`, `Periodic`, or a `Wall` with a temperature, heat flux or
      power. An inlet or outlet that extends over the solid holds it at the inlet's or outlet's
      temperature. `heat_flow` there is that out of the solid.

    In a solid, `sample` gives `theta` and `q`, and NaN for the other fields. A point on the
    interface belongs to the gas, and `wall_temperature` gives the mean on the solid's side.
    `entropy` includes solids, but `mean`, `mass` and the problem's own sources concern only the
    gas.

    The temperatures of solids and heated walls are unknowns in the same system as the gas, coupled
    to it by the gas's own wall term. So heat balances to the solver's tolerance, and Onsager's
    reciprocity and the entropy law hold for gas and solids together.
    """

    conductivity: Any
    heat_capacity: Any = None
    heat_source: Any = None

    # The attributes that hold data, each with its kind of quantity.
    DATA: ClassVar[Mapping[str, str]] = {
        name: name for name in ("conductivity", "heat_capacity", "heat_source")
    }

    def __post_init__(self) -> None:
        detach(self)
