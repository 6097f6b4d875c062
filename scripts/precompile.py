"""Fill the form cache by solving a tiny problem of each common kind, for an image or a whole site.

Run it as `R13FEM_CACHE=FOLDER python scripts/precompile.py`. To build more in, add to
`common_kinds`. Solids, reservoirs and inflows are not covered, and compile on first use.

Compiled forms depend on the cell type, the geometry's order, the degree, the coordinates, on
whether the data drive a flow along z, and on whether the gas is polyatomic. They do not depend on
Kn or any other values. The Boltzmann equation's C libraries also differ with the number of speeds,
of which only the default is covered, and for a harmonic run. They are built for every level of
vector instructions, whichever this machine has.
"""

import warnings
from collections.abc import Iterator
from itertools import chain, product
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

import r13fem
from r13fem.boltzmann.cost import MOMENT_COUNTS
from r13fem.boltzmann.smoother import smoother_library
from r13fem.discrete.compiler import EVERY_LEVEL, cache_folder

FEW_DIRECTIONS = 128  # no library depends on their number


class Kind(NamedTuple):
    """One combination of the things that compiled forms depend on, apart from the gas."""

    cell_type: str
    order: int
    degree: int
    coordinates: str = "cartesian"
    along_z: bool = False


def common_kinds() -> Iterator[Kind]:
    for degree in (1, 2, 3):
        yield Kind("interval", 1, degree)
    # An error estimate takes one degree more than the default.
    for degree in (2, 3):
        yield Kind("interval", 1, degree, along_z=True)
        for order in (1, 2):
            yield Kind("triangle", order, degree, coordinates="axisymmetric")
            yield Kind("triangle", order, degree, along_z=True)
            yield Kind("tetrahedron", order, degree)
    for order, degree in [*product((1, 2), (1, 2, 3)), (3, 3)]:
        yield Kind("triangle", order, degree)
    for order in (1, 2):
        yield Kind("quadrilateral", order, 2)
        yield Kind("tetrahedron", order, 1)
        yield Kind("hexahedron", order, 2)


def tiny_mesh(kind: Kind) -> r13fem.Mesh:
    if kind.cell_type == "interval":
        return r13fem.channel_mesh(4)
    if kind.cell_type in ("tetrahedron", "hexahedron"):
        return r13fem.shell_mesh((1, 2), inner=1, order=kind.order, cell_type=kind.cell_type)
    ring = r13fem.annulus_mesh((2, 8), inner=1, order=kind.order, cell_type=kind.cell_type)
    description, arrays = ring.to_arrays()
    clear_of_axis = arrays | {"points": arrays["points"] + 3}
    return r13fem.Mesh.from_arrays(description, clear_of_axis, ring.comm)


def exercise(kind: Kind, gas: r13fem.Gas) -> None:
    """Ask for everything that compiles: each solver and set of equations, and each kind of run."""
    mesh = tiny_mesh(kind)
    driven, other = mesh.boundary_names
    wall = r13fem.Wall(temperature=1, velocity=(0, 0, int(kind.along_z)))
    problem = r13fem.Problem(
        mesh,
        gas,
        knudsen=0.5,
        boundaries={driven: wall, other: r13fem.Wall()},
        degree=kind.degree,
        coordinates=kind.coordinates,
    )
    solutions = []
    for solver in ("direct", "iterative"):
        problem = problem.replace(solver=solver)
        solutions += [problem.solve(), *problem.evolve(end=0.1, step=0.1)]
    problem = problem.replace(solver="auto", equations="boltzmann", directions=FEW_DIRECTIONS)
    solutions += [problem.solve(), problem.harmonic(1.0), *problem.evolve(end=0.1, step=0.1)]
    for solution in solutions:
        solution.mean("q")
        solution.heat_flow(driven)
        solution.entropy()


if __name__ == "__main__":
    warnings.simplefilter("ignore", r13fem.R13Warning)  # these meshes resolve no Knudsen layer
    EVERY_LEVEL.set(True)
    print(f"Compiling into {cache_folder()}")
    # Tiny meshes take no multigrid, and so never reach the smoother.
    for count, dtype in product(chain(*MOMENT_COUNTS), (float, complex)):
        smoother_library(MPI.COMM_WORLD, count, np.dtype(dtype))
    for kind in common_kinds():
        print(kind, flush=True)
        for name in ("argon", "air"):
            exercise(kind, r13fem.Gas.named(name))
