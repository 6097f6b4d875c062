"""A Pirani wire and a micro-hotplate: the temperature rise at a given power, against pressure.

At low pressure each molecule carries heat straight to the cold wall, so the gas cools in
proportion to its pressure. That makes a heater a pressure gauge. At high pressure Fourier's law
holds, and the cooling no longer depends on the pressure. Both limits are drawn as dashed lines.

The wire is long and lies along the axis of a tube, so its section is enough. The hotplate is a
round membrane between a substrate and a lid, with a metal heater at its middle. The membrane's own
conduction to its frame limits the rise in a vacuum. Radiation is left out of both.

The model is linear, so the rise is in proportion to the power, and holds up to about 30 K.
"""

import numpy as np
from scipy.special import i0e, i1e, k0e, k1e

import r13fem
from r13fem import Problem, Solid, Symmetry, Table, Units, Wall

GAS = "air"
TEMPERATURE = 300  # K, of the cold walls
PRESSURES = 10 ** np.arange(0, 6, 0.5)  # Pa
THERMAL_ACCOMMODATION = 0.85  # of the heated surfaces; helium has about 0.45
WIRE_RADIUS = 5  # µm
TUBE_RADIUS = 5000  # µm
WIRE_POWER = 0.8e-3  # W/m
HEATER_RADIUS = 100  # µm
MEMBRANE_RADIUS = 300  # µm
MEMBRANE_THICKNESS = 1  # µm
MEMBRANE_CONDUCTIVITY = 3  # W/(m K)
GAPS = (10, 20)  # µm, to the substrate and to the lid
HOTPLATE_POWER = 0.4e-3  # W
CELLS = 4  # sets the size of both meshes

gas = r13fem.Gas.named(GAS)
conductivity = gas.conductivity(TEMPERATURE)
hot = {"thermal_accommodation": THERMAL_ACCOMMODATION}


def free_molecular_cooling(pressure: float) -> float:
    """Knudsen's coefficient of heat transfer, in W/(m² K)."""
    energy = 2 + gas.at(TEMPERATURE).coefficients().heat_capacity  # over kT, of an arrival
    return THERMAL_ACCOMMODATION * energy * pressure * gas.mean_speed(TEMPERATURE) / TEMPERATURE / 4


def fin_rise(cooling: float, sheet: float) -> float:
    """The heater's rise if the membrane conducts `sheet` W/K, and loses `cooling` W/(m² K)."""
    a, b = 1e-6 * np.sqrt(cooling / sheet) * np.array([HEATER_RADIUS, MEMBRANE_RADIUS])
    frame = np.exp(2 * (a - b)) * k0e(b) / i0e(b)
    slope = (k1e(a) + frame * i1e(a)) / (k0e(a) - frame * i0e(a))
    return HOTPLATE_POWER / (np.pi * sheet * a * (a + 2 * slope))


mesh = r13fem.annulus_mesh((3 * CELLS, 16), grading=3, inner=WIRE_RADIUS, outer=TUBE_RADIUS)
boundaries = {"inner": Wall(power=WIRE_POWER, **hot), "outer": Wall()}
perimeter = 2e-6 * np.pi * WIRE_RADIUS
fourier = WIRE_POWER * np.log(TUBE_RADIUS / WIRE_RADIUS) / (2 * np.pi * conductivity)

wire = Table("results/pirani/wire.csv", f"Pirani wire in {GAS}, at {1e3 * WIRE_POWER:g} mW/m")
for pressure in PRESSURES:
    units = Units(pressure, TEMPERATURE, "um")
    solution = Problem(mesh, gas, boundaries=boundaries, units=units, equations="boltzmann").solve()
    wire.add(
        {
            "pressure [Pa]": pressure,
            "rise [K]": solution.wall_temperature("inner") - TEMPERATURE,
            "free molecules [K]": WIRE_POWER / (perimeter * free_molecular_cooling(pressure)),
            "continuum [K]": fourier,
        }
    )
wire.plot(["rise [K]", "free molecules [K]", "continuum [K]"])

layer = (GAPS[0], GAPS[0] + MEMBRANE_THICKNESS)
mesh = r13fem.rectangle_mesh(
    (4 * CELLS, 3 * (CELLS // 2 + 1)),
    grading=(8, 3),
    size=(MEMBRANE_RADIUS, layer[1] + GAPS[1]),
    regions={"membrane": [(0, MEMBRANE_RADIUS), layer], "heater": [(0, HEATER_RADIUS), layer]},
)
boundaries = {
    "heater": Wall(power=HOTPLATE_POWER, **hot),
    "membrane": Wall(**hot),
    "left": Symmetry(),  # the axis
    "*": Wall(temperature=TEMPERATURE),  # the substrate, the frame and the lid
}
solids = dict.fromkeys(["membrane", "heater"], Solid(MEMBRANE_CONDUCTIVITY))
sheet = 1e-6 * MEMBRANE_THICKNESS * MEMBRANE_CONDUCTIVITY
# A dense gas conducts across its gaps, and a third of each also conducts along the membrane.
gaps = 1e-6 * np.array(GAPS)
fourier = fin_rise(conductivity * sum(1 / gaps), sheet + conductivity * sum(gaps) / 3)

plate = Table("results/pirani/hotplate.csv", f"Hotplate in {GAS}, at {1e3 * HOTPLATE_POWER:g} mW")
for pressure in PRESSURES:
    solution = Problem(
        mesh,
        gas,
        boundaries=boundaries,
        solids=solids,
        units=Units(pressure, TEMPERATURE, "um"),
        coordinates="axisymmetric-y",
        equations="boltzmann",
    ).solve()
    plate.add(
        {
            "pressure [Pa]": pressure,
            "rise [K]": solution.wall_temperature("heater") - TEMPERATURE,
            "free molecules [K]": fin_rise(2 * free_molecular_cooling(pressure), sheet),
            "continuum [K]": fourier,
        }
    )
plate.plot(["rise [K]", "free molecules [K]", "continuum [K]"])
r13fem.plot(solution, "results/pirani/temperature.png", "theta", streamlines="q")
