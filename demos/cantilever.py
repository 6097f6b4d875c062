"""Gas damping of a cantilever and of a perforated plate, close above a substrate.

A beam that vibrates toward a substrate squeezes gas out of the gap. The force per length is
−c·speed − k·displacement. With the beam's mass per length m, the quality factor is Q = mω/c, and
the resonance shifts by Δf/f = k/(2mω²): up where the film is a spring, and down where the gas adds
mass. Both assume a Q well above 1. At low pressure, c is in proportion to the pressure.

Only the beam's section is solved, so the gas that escapes at the tip is left out. In a dense gas
that makes Q too low by about width/length. The dashed line is Reynolds's equation for a thin film,
with the flow rate of a rarefied gas. It holds for a beam that is many gaps wide, while the mean
free path is short against the width.

Holes let the gas out of a large plate. One cell of their pattern gives the damping of each hole,
at frequencies low enough for the film not to be a spring.
"""

from pathlib import Path

import numpy as np

import r13fem
from r13fem import Problem, Reservoir, Symmetry, Table, Units, Wall

GAS = "air"
TEMPERATURE = 300  # K
PRESSURES = np.geomspace(1, 1e5, 11)  # Pa
GAP = 2  # µm
LENGTH = 400  # µm, of the beam
WIDTH = 20  # µm
THICKNESS = 5  # µm, of the beam and of the plate
DENSITY = 2330  # kg/m³, of silicon
YOUNGS_MODULUS = 169e9  # Pa
PITCH = 10  # µm, from hole to hole
HOLE = 4  # µm, the side of a square hole
PLATE_PRESSURES = np.geomspace(10, 1e5, 5)  # Pa
BEAM_SIZE = 0.1  # of the cells at the beam's corners, in gaps
PLATE_SIZE = 0.15  # of the cells at the hole's edges, in gaps

gas = r13fem.Gas.named(GAS)
mass = DENSITY * 1e-12 * WIDTH * THICKNESS  # kg/m
# The first mode of an Euler–Bernoulli beam that is clamped at one end.
omega = 1.8751**2 * 1e6 * THICKNESS / LENGTH**2 * np.sqrt(YOUNGS_MODULUS / (12 * DENSITY))


def reynolds_damping(pressure: float) -> float:
    """c of an isothermal film that has the ambient pressure at the beam's edges."""
    gap, width = 1e-6 * GAP, 1e-6 * WIDTH
    channel, units = r13fem.channel_mesh(8, grading=10), Units(pressure, TEMPERATURE, gap)
    flow = r13fem.duct_flow(channel, gas, units=units, equations="boltzmann")
    # In the film, pressure diffuses.
    diffusivity = -gas.throughput(flow.mass_by_pressure, TEMPERATURE, "Pa m^3/s") / gap
    z = width / 2 * np.sqrt(1j * omega / diffusivity)
    return (pressure * width / gap * (1 - np.tanh(z) / z)).imag / omega


sizes = {"width": WIDTH, "thickness": THICKNESS, "gap": GAP, "size": BEAM_SIZE}
mesh = r13fem.read_mesh(Path(__file__).parent / "../meshes/beam.geo", parameters=sizes)
boundaries = {
    "beam": Wall(velocity=[0, "1 mm/s"]),
    "substrate": Wall(),
    "far": Reservoir(),
    "middle": Symmetry(),
}
beam = Table(
    "results/cantilever/beam.csv", f"Cantilever in {GAS}, at {omega / 2e3 / np.pi:.3g} kHz"
)
for pressure in PRESSURES:
    units = Units(pressure, TEMPERATURE, "um")
    half = Problem(
        mesh, gas, boundaries=boundaries, units=units, equations="boltzmann", directions=256
    ).harmonic(omega)
    damping, stiffness = 2 * half.damping("beam"), 2 * half.stiffness("beam")
    beam.add(
        {
            "pressure [Pa]": pressure,
            "Q": mass * omega / damping,
            "Reynolds's Q": mass * omega / reynolds_damping(pressure),
            "frequency shift [Hz]": stiffness / (4 * np.pi * mass * omega),
        }
    )
beam.plot(["Q", "Reynolds's Q"], "frequency shift [Hz]")

sizes = {"pitch": PITCH, "hole": HOLE, "thickness": THICKNESS, "gap": GAP, "size": PLATE_SIZE}
mesh = r13fem.read_mesh(Path(__file__).parent / "../meshes/perforation.geo", parameters=sizes)
boundaries = {
    "plate": Wall(velocity=[0, 0, "1 mm/s"]),
    "substrate": Wall(),
    "above": Reservoir(),
    "*": Symmetry(),
}
plate = Table("results/cantilever/plate.csv", f"One cell of a perforated plate in {GAS}")
for pressure in PLATE_PRESSURES:
    units = Units(pressure, TEMPERATURE, "um")
    quarter = Problem(
        mesh,
        gas,
        boundaries=boundaries,
        units=units,
        equations="boltzmann",
        directions=128,
        speeds=4,
    ).solve()
    plate.add({"pressure [Pa]": pressure, "damping [N s/m]": 4 * quarter.damping("plate")})
plate.plot()
