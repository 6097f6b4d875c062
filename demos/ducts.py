"""Flow along a long tube and a 2:1 rectangle, and the thermomolecular pressure difference.

Only the section is meshed. With its area A, its size L (the tube's radius, or the rectangle's
short side) and the speed c = √(2RT), the mass flow is

    A L p/c (−G_P ∇p/p + G_T ∇T/T).

G_P and G_T depend on the rarefaction parameter δ = p L/(μ c). If the ends are closed, the warm one
takes the higher pressure: Δp/p = γ ΔT/T, with γ = G_T/G_P. The Boltzmann equation gives them
from slip flow to nearly free molecules.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import r13fem
from r13fem.kinetic import convert_knudsen

SIZE = 0.2
DELTAS = [20, 10, 5, 2, 1, 0.5, 0.2, 0.1]

gas = r13fem.Gas.named("argon")
tube = r13fem.read_mesh(Path(__file__).parent / "../meshes/tube.geo", parameters={"size": SIZE})
rectangle = r13fem.rectangle_mesh((round(1.2 / SIZE), round(0.8 / SIZE)), grading=4, size=(2, 1))
sections = {"tube": (tube, np.pi), "rectangle": (rectangle, 2)}

figure = Figure(figsize=(10, 6.5), layout="constrained")
maps, curves = figure.subfigures(2)
maps, curves = maps.subplots(1, 2, width_ratios=[1, 1.6]), curves.subplots(1, 3)

tables = {}
for (name, (mesh, area)), axes in zip(sections.items(), maps, strict=True):
    rows = []
    for delta in DELTAS:
        knudsen = convert_knudsen(gas, delta, "delta")
        flow = r13fem.duct_flow(mesh, gas, knudsen, equations="boltzmann")
        # In the model's units p = T = 1 and c = √2.
        g_p = -flow.mass_by_pressure * np.sqrt(2) / area
        g_t = flow.mass_by_temperature * np.sqrt(2) / area
        rows.append([g_p, g_t, flow.thermomolecular_exponent])
    tables[name] = np.array(rows)
    r13fem.plot(flow.temperature_driven, field="v", title=f"Creep at δ = {delta}", axes=axes)

if tube.comm.rank == 0:
    for name, table in tables.items():
        print(f"{name}\ndelta      G_P      G_T    gamma   Pa between 300 and 310 K, at 100 Pa")
        for delta, (g_p, g_t, gamma) in zip(DELTAS, table, strict=True):
            rise = 100 * ((310 / 300) ** gamma - 1)
            print(f"{delta:5} {g_p:8.4f} {g_t:8.4f} {gamma:8.4f} {rise:8.4f}")
        for axes, column, label in zip(curves, table.T, ["$G_P$", "$G_T$", "γ"], strict=True):
            axes.plot(DELTAS, column, "o-", label=name)
            axes.set(xscale="log", xlabel="δ", ylabel=label)
    curves[0].legend(frameon=False)

    picture = Path("results/ducts/ducts.png")
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture)
    print("Drew", picture)
