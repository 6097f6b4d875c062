"""One stage of a Knudsen pump: the flow against the back pressure.

Gas creeps along a wall toward its warm end. The walls of this stage get warmer along a narrow
channel, and cool again along a wide one. Gas flows back more easily through the wide channel, so
the narrow one wins, and the stage pumps with no moving part. A pump has many such stages, which
makes each a periodic cell with a rise in pressure from one end to the other: the back pressure.

The flow falls linearly with the back pressure, until the stage stalls. The dashed lines are for
two long channels in series, which leaves out what happens at their ends. The channels are plane,
and the model is linear, so it holds for a difference of up to about 30 K along them.
"""

from functools import cache
from pathlib import Path

import numpy as np

import r13fem
from r13fem import Periodic, Problem, Solution, Symmetry, Table, Units, Wall

GAS = "air"
TEMPERATURE = 300  # K, the mean of the walls
WARMING = 20  # K, from the cold end of a channel to its warm end
PRESSURE = 1e5  # Pa, at which the flow is drawn against the back pressure
PRESSURES = [3e3, 1e4, 3e4, 1e5, 3e5]  # Pa, at which the two ends of that line are found
GAPS = (1, 5)  # µm, of the narrow and the wide channel
LENGTHS = (40, 40)  # µm
DEPTH = 1000  # µm, across the flow; it must be much more than the gaps
SIZE = 0.1  # of the smallest cells, over the narrow gap

gas = r13fem.Gas.named(GAS)
sccm = gas.throughput(1e-6 * DEPTH, TEMPERATURE, "sccm")  # in 1 kg/s per metre of depth
sizes = {"narrow": GAPS[0], "wide": GAPS[1], "narrow_length": LENGTHS[0], "wide_length": LENGTHS[1]}
geometry = Path(__file__).parent / "../meshes/pump_stage.geo"
mesh = r13fem.read_mesh(geometry, parameters=sizes | {"corner": SIZE * GAPS[0]})
kinetic = {"equations": "boltzmann", "speeds": 6, "collision_degree": 5}


@cache
def solve(pressure: float, warming: float, back_pressure: float) -> Solution:
    """The walls are coldest where the narrow channel starts, and warmest where it ends."""
    extremes = [TEMPERATURE - warming / 2, TEMPERATURE + warming / 2]
    boundaries = {
        "walls": Wall(lambda x: np.interp(x[0], [0, LENGTHS[0]], extremes, period=sum(LENGTHS))),
        "left": Periodic("right", pressure_jump=back_pressure),
        "middle": Symmetry(),
    }
    units = Units(pressure, TEMPERATURE, "um")
    return Problem(mesh, gas, boundaries=boundaries, units=units, **kinetic).solve()


def stage(pressure: float) -> tuple[float, float]:
    """The flow in sccm with no back pressure, and the back pressure in Pa that stops it."""
    pumped = solve(pressure, WARMING, 0).mass_flow("right")
    leaked = -solve(pressure, 0, 0.01 * pressure).mass_flow("right")
    return 2 * sccm * pumped, 0.01 * pressure * pumped / leaked  # the mesh is half of the stage


def long_channels(pressure: float) -> tuple[float, float]:
    """The same two numbers, from the fully developed flow in each channel."""
    stall = resistance = 0.0
    for gap, length, warming in zip(GAPS, LENGTHS, (WARMING, -WARMING), strict=True):
        units = Units(pressure, TEMPERATURE, 1e-6 * gap)
        section = r13fem.channel_mesh(16, grading=3)
        duct = r13fem.duct_flow(section, gas, units=units, equations="boltzmann")
        stall += duct.thermomolecular_exponent * pressure * warming / TEMPERATURE
        resistance -= 1e-6 * length / duct.mass_by_pressure
    return sccm * stall / resistance, stall


(flow, stall), (long_flow, long_stall) = stage(PRESSURE), long_channels(PRESSURE)
title = f"One stage in {GAS} at {PRESSURE:g} Pa, with {WARMING:g} K along its channels"
curve = Table("results/pump_stage/curve.csv", title)
for back_pressure in np.linspace(0, stall, 6):
    curve.add(
        {
            "back pressure [Pa]": back_pressure,
            "flow [sccm]": flow * (1 - back_pressure / stall),
            "long channels [sccm]": long_flow * (1 - back_pressure / long_stall),
        }
    )
curve.plot(["flow [sccm]", "long channels [sccm]"])
outlet = ((LENGTHS[0] - GAPS[1] / 2, LENGTHS[0] + GAPS[1]), (0, GAPS[1] / 2))
r13fem.plot(solve(PRESSURE, WARMING, 0), "results/pump_stage/outlet.png", "v", window=outlet)

ends = Table("results/pump_stage/range.csv", "The flow with no back pressure, and the stall")
for pressure in PRESSURES:
    (flow, stall), (long_flow, long_stall) = stage(pressure), long_channels(pressure)
    ends.add(
        {
            "pressure [Pa]": pressure,
            "flow [sccm]": flow,
            "long channels [sccm]": long_flow,
            "stall pressure [Pa]": stall,
            "long channels [Pa]": long_stall,
        }
    )
ends.plot(["flow [sccm]", "long channels [sccm]"], ["stall pressure [Pa]", "long channels [Pa]"])
