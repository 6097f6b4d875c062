"""Flow through a periodic Sierpinski carpet of level 3, which is the tutorial case of PIKS2D.

The sides are symmetry planes. r13fem uses 512 quadrilaterals, and `convergence` recomputes its
converged values. PIKS2D (Ho and others), built by GCC 12 with -O3 -march=native, has 540 × 540
pixels and 64 velocities. It is stopped at the first iteration within 1 % of the value to which it
converges on that grid: the 155th at Kn = 0.01, and the 67th at 0.1.

Those values are 3.433e-4 and 2.232e-3, or 3.1 and 0.2 % below r13fem's. The first difference comes
mostly from PIKS2D's grid: with half as many pixels along a side, it is 9 %.
"""

from math import pi, sqrt
from pathlib import Path

import numpy as np
from measure import RESULTS, Case, Measured, Table, cost, figure, run, run_peer, warm_run

_SQUARES = 27  # along a side; the smallest posts are one square wide
_EDGES = range(_SQUARES + 1)
_JUMP = 1e-3

# For each Kn: the cheapest velocities that are within 1 %, and the last row of `convergence`.
_CHEAPEST = {0.01: {"directions": 128, "speeds": 4}, 0.1: {"directions": 224, "speeds": 4}}
_CONVERGED = {0.01: 3.544e-4, 0.1: 2.235e-3}

_REFINEMENTS = [(1, 640), (2, 640), (3, 1280)]  # as (parts, directions)


def table(piks2d: str | None) -> Table:
    """The carpet's permeability, and how far it is from each code's converged value."""
    head = ["Kn", "Code", "Directions × speeds", "Permeability", "Error"]
    yield [*head, "Seconds", "MB", "Times as fast"]
    for knudsen, cheapest in _CHEAPEST.items():
        if peer := piks2d and run_peer(piks2d, f"{knudsen}"):
            yield [f"{knudsen}", "PIKS2D", "", *_compared(*peer.result), *cost(peer), ""]
        for name, settings in [("r13fem", cheapest), ("r13fem, default velocities", {})]:
            done = warm_run(case(knudsen, 1, **settings))
            compared = _compared(permeability(done), _CONVERGED[knudsen])
            ratio = figure(peer.seconds / done.seconds) if peer else ""
            yield [f"{knudsen}", name, done.velocities, *compared, *cost(done), ratio]


def convergence() -> Table:
    """The carpet's permeability on finer meshes, with more velocities."""
    yield ["Cells", "Directions × speeds", *(f"Kn = {each}" for each in _CHEAPEST)]
    for parts, directions in _REFINEMENTS:
        runs = [run(case(knudsen, parts, directions=directions)) for knudsen in _CHEAPEST]
        found = [f"{permeability(done):.3e}" for done in runs]
        yield [f"{runs[0].cells:,}", runs[0].velocities, *found]


def case(knudsen: float, parts: int, **settings: int) -> Case:
    """Each square has `parts` × `parts` cells. `knudsen` is PIKS2D's, √π/(2δ).

    PIKS2D solves the BGK model. Maxwell molecules are the nearest gas, since their collision
    frequency does not depend on the speed either.
    """
    return {
        "mesh": {"file": str(_mesh_file(parts))},
        "gas": {"eta": 5, "delta": sqrt(pi) / (2 * knudsen)},
        "boundaries": {
            "left": {"type": "periodic", "partner": "right", "pressure_jump": -_JUMP},
            "sides": {"type": "symmetry"},
            '"*"': {"type": "wall"},
        },
        "problem": {"equations": "boltzmann"} | settings,
        "output": {"pictures": False},
    }


def permeability(done: Measured) -> float:
    """Darcy's permeability over the period squared: viscosity times flow over pressure jump."""
    return done.summary["knudsen"] * done.summary["boundaries"]["right"]["mass_flow"] / _JUMP


def _compared(found: float, converged: float) -> list[str]:
    return [f"{found:.3e}", f"{100 * (found / converged - 1):+.2f} %"]


def _edges() -> list[float]:
    """The positions of the squares' edges. PIKS2D's walls pass through its outermost solid pixels.

    A square has 20 pixels, so a post ends one pixel early, and so does the period.
    """
    ends = [k == _SQUARES or np.base_repr(k, 3).rstrip("0").endswith("2") for k in _EDGES]
    return [(20 * k - end) / 539 for k, end in enumerate(ends)]


def _mesh_file(parts: int) -> Path:
    """Quadrilaterals in Gmsh's format, finer toward the squares' edges, where the corners lie."""
    count = _SQUARES * parts
    square, part = np.divmod(np.arange(count + 1), parts)
    axis = np.interp(square + (1 - np.cos(pi * part / parts)) / 2, _EDGES, _edges())
    middle = np.array([square[:-1] // 3**level % 3 == 1 for level in range(3)])
    gas = ~(middle[:, :, None] & middle[:, None, :]).any(axis=0)
    node = np.arange((count + 1) ** 2).reshape(count + 1, -1) + 1
    cells = np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], axis=2)[gas]
    edges = [(1, node[0]), (2, node[-1]), (3, node[:, 0]), (3, node[:, -1])]
    elements = [(1, tag, line[i : i + 2]) for tag, line in edges for i in range(count)]
    elements += [(3, 4, cell) for cell in cells]
    sections = {
        "PhysicalNames": ['1 1 "left"', '1 2 "right"', '1 3 "sides"', '2 4 "gas"'],
        "Nodes": [
            f"{n} {axis[(n - 1) // (count + 1)]} {axis[(n - 1) % (count + 1)]} 0"
            for n in np.unique(cells)
        ],
        "Elements": [
            f"{i} {kind} 2 {tag} {tag} {' '.join(map(str, nodes))}"
            for i, (kind, tag, nodes) in enumerate(elements, 1)
        ],
    }
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for name, entries in sections.items():
        lines += [f"${name}", f"{len(entries)}", *entries, f"$End{name}"]
    path = RESULTS / f"carpet-{parts}.msh"
    RESULTS.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")
    return path.resolve()
