"""A sphere and a two-sphere aggregate in air: the slip correction and the thermophoretic speed.

A particle that is not much larger than the mean free path λ feels less drag than Stokes's law
says. The slip correction is the ratio of the two. In a temperature gradient the particle also
drifts toward the cold side, at the speed where its drag balances the thermal force. So each
pressure takes two solutions about the fixed particle, one in a stream and one in a gradient.

As in aerosol science, Kn is λ over a sphere's radius, and the drift is K ν ∇T/T with the kinematic
viscosity ν. The aggregate is two equal spheres that touch in a small neck. It moves along the line
of their centres, which makes the flow axisymmetric; broadside on, its drag would be higher.
"""

from pathlib import Path

import numpy as np

import r13fem
from r13fem import Problem, Reservoir, Solid, Symmetry, Table, Units, Wall

GAS = "air"
TEMPERATURE = 296.15  # K
PRESSURES = np.geomspace(1.34e5, 13.4, 7)  # Pa, for Kn from 0.01 to 100
DIAMETER = 10  # µm, of each sphere
CONDUCTIVITY = 0.2  # W/(m K), of the particle
ACCOMMODATION = 0.9  # the share of molecules that it reflects diffusely
GRADIENT = 1000  # K/m
SIZE = 0.4  # of the cells on the surface, in radii

gas = r13fem.Gas.named(GAS)
radius, viscosity = 0.5e-6 * DIAMETER, gas.viscosity(TEMPERATURE)
geometry = Path(__file__).parent / "../meshes/particle.geo"

# The limits for free molecules. Waldmann's force comes from the heat that their translation
# carries, so the conductivity in it leaves out that of their rotation.
model = gas.at(TEMPERATURE).coefficients()
epstein = 1 + np.pi * ACCOMMODATION / 8
waldmann = (model.conductivity - model.internal_conductivity) / model.viscosity / (5 * epstein)


def measured(knudsen: float) -> float:
    """The slip correction in air, as fitted by Kim et al. (2005), whose λ is 1.8 % longer."""
    knudsen *= 1.018
    return 1 + knudsen * (1.165 + 0.483 * np.exp(-0.997 / knudsen))


def respond(mesh: r13fem.Mesh, pressure: float, stokes: float) -> dict[str, float]:
    """The row of a particle whose drag in a continuum is `stokes` times that of one sphere."""
    knudsen = gas.mean_free_path(pressure, TEMPERATURE) / radius
    boundaries = {"surface": Wall(accommodation=ACCOMMODATION), "axis": Symmetry()}

    def force(far: Reservoir) -> float:
        problem = Problem(
            mesh,
            gas,
            boundaries=boundaries | {"far": far},
            solids={"particle": Solid(CONDUCTIVITY)},
            units=Units(pressure, TEMPERATURE, radius),
            coordinates="axisymmetric",
            equations="boltzmann",
            degree=3 if knudsen < 0.2 else 2,  # Stokes flow reaches far, into the large cells
            speeds=6,  # these three are below their defaults, to save time
            collision_degree=5,
            petsc_options={"ksp_rtol": 1e-7},
        )
        return problem.solve().force("surface")[0]

    # Both forces are linear: the drag is per m/s, and the thermal force per K/m.
    drag = force(Reservoir(velocity=(1, 0)))
    thermal = force(Reservoir(temperature="T0 - x mK")) * radius / 1e-3
    density = 8 * pressure / (np.pi * gas.mean_speed(TEMPERATURE) ** 2)
    return {
        "Kn": knudsen,
        "pressure [Pa]": pressure,
        "slip correction": 6 * np.pi * viscosity * radius * stokes / drag,
        "drift [µm/s]": 1e6 * GRADIENT * thermal / drag,
        "K": thermal / drag * density * TEMPERATURE / viscosity,
    }


setting = f"of {DIAMETER:g} µm in {GAS}, at {GRADIENT:g} K/m"
mesh = r13fem.read_mesh(geometry, parameters={"spheres": 1, "size": SIZE})
sphere = Table("results/particle/sphere.csv", f"A sphere {setting}")
for pressure in PRESSURES:
    row = respond(mesh, pressure, stokes=1)
    free = {"Epstein": 2.25 * row["Kn"] / epstein, "Waldmann": waldmann}
    sphere.add(row | {"measured in air": measured(row["Kn"])} | free)
sphere.plot(["slip correction", "measured in air", "Epstein"], "drift [µm/s]", ["K", "Waldmann"])

mesh = r13fem.read_mesh(geometry, parameters={"spheres": 2, "size": SIZE})
pair = Table("results/particle/aggregate.csv", f"Two spheres {setting}, end on")
for pressure in PRESSURES:
    pair.add(respond(mesh, pressure, stokes=2 * 0.645))  # Stimson and Jeffery's, at contact
pair.plot("slip correction", "drift [µm/s]", "K")
