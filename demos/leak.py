"""The leak rate of a long capillary and of a slit, at any ratio of pressures down to vacuum.

In a duct much longer than it is wide, the pressure changes little over one width. So the flow is
locally that of a small gradient, ṁ = −M(p) dp/dx, however large the whole drop is. `duct_flow`
finds M on the cross-section alone. The same ṁ passes every section, and so over the length L

    ṁ = (1/L) ∫ M(p) dp,   from the outlet's pressure to the inlet's.

The gas may be viscous at the inlet and free-molecular at the outlet. The losses at the two ends and
the gas's inertia are left out, so L should be 100 widths or more, and the Reynolds number small.
"""

from pathlib import Path

import numpy as np
from scipy.integrate import quad
from scipy.interpolate import CubicSpline

import r13fem
from r13fem import Table, Units, Wall

GAS = "helium"
TEMPERATURE = 293  # K
INLETS = np.geomspace(100, 1e6, 13)  # Pa
OUTLETS = 0  # Pa; INLETS / 5 would keep a ratio of 5
LENGTH = 10  # mm
DIAMETER = 10  # µm, of the capillary
SLIT = (2, 100)  # µm, its height and width
ACCOMMODATION = 1  # the share of molecules that the walls scatter diffusely
CELLS = 3  # sets the size of both meshes

gas = r13fem.Gas.named(GAS)
wall = Wall(accommodation=ACCOMMODATION)
disc = r13fem.read_mesh(
    Path(__file__).parent / "../meshes/tube.geo", parameters={"size": 1 / CELLS}
)
rectangle = r13fem.rectangle_mesh((CELLS, 2 * CELLS), grading=(4, 30), size=(1, SLIT[1] / SLIT[0]))
ducts = {"capillary": (disc, DIAMETER / 2), "slit": (rectangle, SLIT[0])}  # mesh, its unit in µm

# M is solved for at two pressures a decade. Below the lowest, it is taken as constant.
lowest, highest = np.clip(np.min(OUTLETS), min(INLETS) / 30, min(INLETS)), max(INLETS)
pressures = np.geomspace(lowest, highest, 3 + round(2 * np.log10(highest / lowest)))


def coefficient(mesh: r13fem.Mesh, unit: float, pressure: float) -> float:
    """M, in (kg/s)/(Pa/m)."""
    units = Units(pressure, TEMPERATURE, 1e-6 * unit)
    flow = r13fem.duct_flow(mesh, gas, boundaries={"*": wall}, units=units, equations="boltzmann")
    return -flow.mass_by_pressure


def mass_flow(curve: CubicSpline, inlet: float, outlet: float) -> float:
    """ṁ in kg/s, from the curve of log M against log p."""
    integral, _ = quad(lambda p: np.exp(curve(np.log(max(p, lowest)))), outlet, inlet, epsabs=0)
    return integral / (1e-3 * LENGTH)


tables = {}
for name, (mesh, unit) in ducts.items():
    table = tables[name] = Table(f"results/leak/{name}.csv", f"Leak of {GAS} through a {name}")
    curve = CubicSpline(np.log(pressures), np.log([coefficient(mesh, unit, p) for p in pressures]))
    for inlet, outlet in np.broadcast(INLETS, OUTLETS):
        rate = gas.throughput(mass_flow(curve, inlet, outlet), TEMPERATURE, "mbar l/s")
        table.add({"inlet [mbar]": inlet / 100, "leak rate [mbar l/s]": rate})
    table.plot()
