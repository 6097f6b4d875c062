"""The vacuum conductance of a short tube and of a thin orifice, against pressure.

The conductance C relates the throughput to the difference in pressure between two vessels:
Q = C Δp. Free molecules have a constant C. Collisions raise it, until in viscous flow it grows in
proportion to the pressure. Both limits are drawn as dashed lines.

The model is linear, so C is that of a small difference in pressure. In free-molecular flow it
holds at any ratio of pressures. For a large ratio across a long tube, see the demo `leak`.
"""

from pathlib import Path

import numpy as np

import r13fem
from r13fem import Problem, Reservoir, Symmetry, Table, Units, Wall

GAS = "helium"
TEMPERATURE = 300  # K
PRESSURES = np.geomspace(0.1, 1000, 9)  # Pa
DIAMETER = 0.5  # mm
LENGTHS = {"tube": 1, "orifice": 0}  # mm
SIZE = 0.4  # of the cells, as a fraction of their distance from a lip

gas = r13fem.Gas.named(GAS)
radius = 1e-3 * DIAMETER / 2  # m
geometry = Path(__file__).parent / "../meshes/tube_between_vessels.geo"
boundaries = {"high": Reservoir("1.01*p0"), "low": Reservoir(), "wall": Wall(), "axis": Symmetry()}

tables = {}
for name, length in LENGTHS.items():
    radii = 2 * length / DIAMETER  # the mesh's unit of length is the radius
    mesh = r13fem.read_mesh(geometry, parameters={"length": radii, "size": SIZE})
    # Santeler's fit to the share of free molecules that pass, which is good to 0.7 %.
    transmission = 1 / (1 + 3 / 8 * radii * (1 + 1 / (3 + 3 / 7 * radii)))
    free = transmission * np.pi * radius**2 * gas.mean_speed(TEMPERATURE) / 4
    # Sampson's resistance of the two ends, in series with Poiseuille's of the tube.
    resistance = gas.viscosity(TEMPERATURE) * (3 + 8 * radii / np.pi) / radius**3

    title = f"{name.capitalize()}, {DIAMETER:g} mm wide and {length:g} mm long, in {GAS}"
    table = tables[name] = Table(f"results/conductance/{name}.csv", title)
    for pressure in PRESSURES:
        solution = Problem(
            mesh,
            gas,
            boundaries=boundaries,
            units=Units(pressure, TEMPERATURE, radius),
            coordinates="axisymmetric",
            equations="boltzmann",
        ).solve()
        throughput = gas.throughput(solution.mass_flow("low"), TEMPERATURE, "Pa l/s")
        table.add(
            {
                "pressure [Pa]": pressure,
                "conductance [l/s]": throughput / (0.01 * pressure),
                "free molecules [l/s]": 1000 * free,
                "viscous [l/s]": 1000 * pressure / resistance,
            }
        )
    table.plot(["conductance [l/s]", "free molecules [l/s]", "viscous [l/s]"])
