"""How far R13 is from the linearized Boltzmann equation, in the four standard channel flows."""

import warnings
from dataclasses import replace

from r13fem.kinetic.boltzmann_moments import ORDER, boltzmann_plates
from r13fem.kinetic.coefficients import wall_sectors
from r13fem.kinetic.gas import Gas
from r13fem.kinetic.limits import alpha_tilde, channel_knudsen, chi_tilde
from r13fem.kinetic.plates import Plates, diffusivity, slip_length
from r13fem.support.checks import checked_number
from r13fem.support.errors import InputError, R13Warning


def boltzmann_channel(
    gas: Gas,
    knudsen: float,
    accommodation: float = 1.0,
    *,
    order: int = ORDER,
    thermal_accommodation: float | None = None,
) -> dict[str, float]:
    """Four standard flows by the linearized Boltzmann equation, between walls a unit apart.

    Returns a dictionary with these keys, in model units:

    heat   the heat flux per difference of the walls' temperatures
    shear  the shear stress per difference of the walls' speeds
    flow   the mean speed per body force, or per pressure gradient
    creep  the mean speed per gradient of the walls' temperature; by Onsager's reciprocity,
           minus the mean heat flux per body force

    The solution is exact in x, and has all moments up to `order` in the molecular velocity. At
    large Kn, `flow` and `creep` converge slowly and come out too low: for hard spheres at Kn = 1,
    order 80 raises them by 0.7 % and 2 %.
    """
    knudsen = channel_knudsen(knudsen)
    allowed = "an even number from 4 to 100"
    order = int(checked_number(order, "order", allowed, lambda n: 4 <= n <= 100 and n % 2 == 0))
    plates = _boltzmann(gas, accommodation, thermal_accommodation, order)
    if knudsen**2 > order / ORDER:
        warnings.warn(
            f"At Kn = {knudsen:g}, moments up to order {order} put the Boltzmann equation's flow "
            "and creep too low by over 1 %. The error grows with Kn.",
            R13Warning,
            stacklevel=2,
        )
    return plates.flows(knudsen)


def accuracy(
    gas: Gas,
    knudsen: float,
    accommodation: float = 1.0,
    wall_model: str = "modified",
    *,
    thermal_accommodation: float | None = None,
) -> dict[str, dict[str, float]]:
    """Compare R13 and Navier-Stokes-Fourier with the Boltzmann equation in a plane channel.

    Returns a dictionary for each flow of `boltzmann_channel`, with three values and two relative
    errors.

    The keys are "boltzmann", "r13", "nsf", "r13_error" and "nsf_error". Navier-Stokes-Fourier
    gets the best first-order slip, jump and creep coefficients: the Boltzmann equation's own.
    """
    plates = _boltzmann(gas, accommodation, thermal_accommodation)
    heat, shear = wall_sectors(gas.coefficients(wall_model), accommodation, thermal_accommodation)
    exact = boltzmann_channel(
        gas, knudsen, accommodation, thermal_accommodation=thermal_accommodation
    )
    r13 = replace(plates, heat=heat.sector, shear=shear.sector, heat_flux=shear.physical).flows(
        knudsen
    )
    nsf = _slip_flows(plates, knudsen)
    return {
        flow: {
            "boltzmann": value,
            "r13": r13[flow],
            "nsf": nsf[flow],
            "r13_error": r13[flow] / value - 1,
            "nsf_error": nsf[flow] / value - 1,
        }
        for flow, value in exact.items()
    }


def _slip_flows(plates: Plates, knudsen: float) -> dict[str, float]:
    viscosity, conductivity = diffusivity(plates.shear), 3 / 2 * diffusivity(plates.heat)
    slip = slip_length(plates.shear, plates.chi_tilde)
    jump = slip_length(plates.heat, plates.chi_tilde, plates.alpha_tilde)
    # Once the layers are apart the creep is a Kn + b Kn², and two values give a.
    small = 1e-3
    creep = (2 * plates.forced(small)["creep"] - plates.forced(2 * small)["creep"] / 2) / small
    return {
        "heat": conductivity * knudsen / (1 + 2 * jump * knudsen),
        "shear": viscosity * knudsen / (1 + 2 * slip * knudsen),
        "flow": (1 / (12 * knudsen) + slip / 2) / viscosity,
        "creep": creep * knudsen,
    }


def _boltzmann(
    gas: Gas, accommodation: float, thermal_accommodation: float | None, order: int = ORDER
) -> Plates:
    """The Boltzmann equation between plates, which must exchange momentum and heat with the gas."""
    chi = checked_number(accommodation, "accommodation", "above 0 and below 2", lambda x: x > 0)
    alpha = alpha_tilde(chi, thermal_accommodation)
    if not alpha:
        raise InputError("thermal_accommodation must be above 0, or no heat passes the walls.")
    rates = gas.internal.rates(gas.molecules) if gas.internal else None
    return boltzmann_plates(gas.molecules, chi_tilde(chi), alpha, order, rates)
