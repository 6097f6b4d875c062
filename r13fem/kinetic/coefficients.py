"""The coefficients of the R13 equations and their wall conditions, derived for one gas."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import numpy as np

from r13fem.kinetic.basis import ROUNDING, THETA, Array
from r13fem.kinetic.boltzmann_moments import ORDER, boltzmann_sector
from r13fem.kinetic.calibration import calibrated_factor
from r13fem.kinetic.closure import MomentBasis, bulk_coefficients, select_moments
from r13fem.kinetic.contact import EFFUSION, law_with_contact, sector_with_contact
from r13fem.kinetic.internal_energy import InternalRates
from r13fem.kinetic.limits import alpha_tilde, check_entropy_law, check_wall_matrix, chi_tilde
from r13fem.kinetic.molecules import Molecules
from r13fem.kinetic.onsager import (
    WallSector,
    cross_coefficient,
    heat_conditions,
    shear_conditions,
)
from r13fem.kinetic.polyatomic import joined
from r13fem.kinetic.sectors import HEAT, Sector
from r13fem.kinetic.wall_table import wall_coefficients
from r13fem.support.errors import InputError

WALL_MODELS = ("modified", "original", "calibrated")


@dataclass(frozen=True, eq=False)
class WallLaw:
    """The wall conditions in the form that the weak form uses (docs/model.md).

    `heat` is W_heat, which acts on (θ − θ_wall, q̄_n, σ̄_nn), and `shear` is W_shear, which acts on
    (v_t − v_wall, σ̄_nt, q̄_t). Their middle entries are infinite at a specular wall. So those are
    left 0, and their inverses are stored as `heat_compliance` and `shear_compliance`.

    `cross` is k9 χ̃ m71. `internal` is the flux of internal energy into the wall, divided by θ_int
    − θ_wall.
    """

    heat: Array
    shear: Array
    heat_compliance: float
    shear_compliance: float
    cross: float
    chi_tilde: float
    internal: float = 0.0


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The paper's coefficients for one gas and wall model; made by `Gas.coefficients`.

    `heat_capacity`, `exchange` and `internal_conductivity` are the C, C/τ and κ_int of a polyatomic
    gas, and are 0 in a monatomic one.
    """

    k0: float
    k1: float
    k2: float
    k3: float
    k4: float
    k5: float
    k6: float
    k7: float
    k8: float
    k9: float
    k10: float
    l1: float
    l2: float
    wall_model: str
    _molecules: Molecules = field(repr=False)
    _moments: MomentBasis = field(repr=False)
    _heat: WallSector = field(repr=False)
    _shear: WallSector = field(repr=False)
    _cross: float = field(repr=False)
    _rates: InternalRates | None = field(default=None, repr=False)
    heat_capacity: float = 0.0
    exchange: float = 0.0
    internal_conductivity: float = 0.0

    @property
    def polyatomic(self) -> bool:
        """Whether the gas has internal energy, and so the field θ_int."""
        return self._rates is not None

    @property
    def viscosity(self) -> float:
        """The shear viscosity divided by Kn."""
        return self.k5**2 / self.l2 + self.k3 / 2

    @property
    def conductivity(self) -> float:
        """The heat conductivity divided by Kn, including that of internal energy."""
        return 15 * self.k0**2 / (4 * self.l1) + 3 * self.k1 / 2 + self.internal_conductivity

    @property
    def layers(self) -> dict[str, tuple[float, ...]]:
        """Decay rates λ of the Knudsen layers exp(−λ d/Kn): "heat", "shear" and "cross".

        Only the original wall model has the thin, spurious layers. Internal energy adds a layer.
        """
        rates = {}
        for name, part, whole in [
            ("heat", self._heat, _whole_heat_sector(self, 1.0, 1.0, 1.0)),
            ("shear", self._shear, self._shear.sector),
        ]:
            widths = whole.layers.widths
            if self.wall_model != "original":
                widths = np.delete(widths, abs(widths - part.sector.layers.widths[-1]).argmin())
            rates[name] = tuple(float(1 / width) for width in widths if width > ROUNDING)
        return rates | {"cross": (math.sqrt(3 * self.l2 / (2 * self.k9)),)}

    @property
    def layer_rates(self) -> tuple[float, ...]:
        """All the rates of `layers`, slowest first."""
        return tuple(sorted(rate for rates in self.layers.values() for rate in rates))

    def as_dict(self, accommodation: float = 1.0) -> dict[str, float]:
        """The paper's k_i, l_i and m_ij by name, such as "k0" and "m11".

        The accommodation matters only for calibrated walls. Maxwell molecules have no wall
        conditions 2 and 5, so their m2j and m5j are the limits as η → 5.
        """
        names = [f"k{i}" for i in range(11)] + ["l1", "l2"]
        names += ["heat_capacity", "exchange", "internal_conductivity"] * self.polyatomic
        chi = chi_tilde(accommodation)
        heat = self._heat.with_compliance(1 / _factor(self, chi, chi))
        walls = wall_coefficients(self._moments, heat, self._shear)
        walls |= {"m71": self._cross, "m81": self._cross}
        return {name: getattr(self, name) for name in names} | _cleaned(self._moments, walls)

    def wall(self, accommodation: float, thermal_accommodation: float | None = None) -> WallLaw:
        """The conditions at a wall with Maxwell's accommodation coefficient χ, 0 ≤ χ < 2.

        The thermal accommodation coefficient α lies between 0 and χ, and is χ by default.
        """
        chi, alpha = chi_tilde(accommodation), alpha_tilde(accommodation, thermal_accommodation)
        factor = _factor(self, chi, alpha)
        sectors = self._heat.with_compliance(1 / factor), self._shear
        (heat, heat_compliance), (shear, shear_compliance) = (s.weak_form(chi) for s in sectors)
        if self._moments.departure < ROUNDING:
            heat[0] = shear[0] = heat[2, 0] = shear[2, 0] = 0
        heat, heat_compliance = law_with_contact(heat, heat_compliance, chi, alpha)
        cross = self.k9 * chi * self._cross
        internal = (
            self.heat_capacity * EFFUSION / (factor / chi + 1 / alpha - 1 / chi) if alpha else 0.0
        )
        return WallLaw(heat, shear, heat_compliance, shear_compliance, cross, chi, internal)


def wall_sectors(
    c: Coefficients, accommodation: float, thermal_accommodation: float | None = None
) -> tuple[WallSector, WallSector]:
    """The heat and shear sectors at a wall. The first includes internal energy."""
    chi, alpha = chi_tilde(accommodation), alpha_tilde(accommodation, thermal_accommodation)
    heat = _whole_heat_sector(c, chi, alpha, _factor(c, chi, alpha))
    physical = np.append(c._heat.physical, [0.0] * c.polyatomic)
    return replace(c._heat, sector=heat, physical=physical), c._shear


@lru_cache(maxsize=256)
def _factor(c: Coefficients, chi: float, alpha: float) -> float:
    """By how much calibration raises the wall's resistance to heat."""
    if c.wall_model != "calibrated":
        return 1.0
    boltzmann = boltzmann_sector(c._molecules, HEAT, ORDER, c._rates)
    return calibrated_factor(partial(_whole_heat_sector, c), boltzmann, chi, alpha)


def _whole_heat_sector(c: Coefficients, chi: float, alpha: float, factor: float) -> Sector:
    """The heat sector at a wall, with thermal accommodation, calibration and internal energy.

    A polyatomic gas adds the moments q_int/√C and √C θ_int, which obey Fourier's law.
    """
    heat = sector_with_contact(c._heat.with_compliance(1 / factor).sector, 2 / THETA**2, chi, alpha)
    if not c.polyatomic:
        return heat
    one, damping = np.ones((1, 1)), c.heat_capacity / c.internal_conductivity
    wall = EFFUSION / factor * one
    internal = sector_with_contact(Sector(one, damping * one, 0 * one, wall, wall), 1, chi, alpha)
    return joined(heat, internal, c.heat_capacity, c.exchange, resistance=np.zeros((2, 2)))


@lru_cache(maxsize=256)
def derive(
    molecules: Molecules, wall_model: str, terms: int, rates: InternalRates | None = None
) -> Coefficients:
    """Derive the coefficients, and refuse a gas whose equations or walls could destroy entropy.

    In a polyatomic gas, inelastic collisions couple the translational and the internal heat flux.
    R13 leaves that coupling out, but keeps the two conductivities that result from it. The internal
    one goes into Fourier's law for θ_int. The translational one is imposed by damping q further,
    which matters because thermal creep depends on that conductivity alone.
    """
    internal = {}
    try:
        moments = select_moments(molecules, terms)
        if rates:
            resistance = rates.resistance + np.diag([1 / moments.conductivity, 0])
            translational, rest = np.linalg.solve(resistance, [1, 1]).tolist()
            moments = moments.with_conductivity(translational)
            internal = {
                "heat_capacity": rates.heat_capacity,
                "exchange": rates.exchange,
                "internal_conductivity": rest,
            }
        heat, shear = heat_conditions(moments), shear_conditions(moments)
        if wall_model != "original":
            heat, shear = heat.without_thin_layer(), shear.without_thin_layer()
    except np.linalg.LinAlgError as error:
        raise InputError(
            "The collision operator of this gas does not produce entropy in every moment. "
            "Its cross-sections must be positive and span the thermal energies."
        ) from error
    bulk = _cleaned(moments, bulk_coefficients(moments))
    check_entropy_law(bulk)
    check_wall_matrix(heat.sector.wall, "heat")
    check_wall_matrix(shear.sector.wall, "shear")
    return Coefficients(
        **bulk,
        **internal,
        _rates=rates,
        wall_model=wall_model,
        _molecules=molecules,
        _moments=moments,
        _heat=heat,
        _shear=shear,
        _cross=cross_coefficient(moments),
    )


def _cleaned(moments: MomentBasis, values: dict[str, float]) -> dict[str, float]:
    """Exact zeros for Maxwell molecules, so that solvers can leave those terms out."""
    if moments.departure >= ROUNDING:
        return values
    return {name: value if abs(value) > ROUNDING else 0.0 for name, value in values.items()}
