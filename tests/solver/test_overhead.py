"""What keeps the work around a solve small changes no result."""

import numpy as np
import pytest
from support import launch

import r13fem
from r13fem.mesh import periodic

SMALL_RUN = """
import os, sys, r13fem
walls = {"left": r13fem.Wall(), "right": r13fem.Wall(1)}
r13fem.Problem(r13fem.channel_mesh(8), r13fem.Gas.maxwell(), 0.1, walls).solve().mass()
print(*sys.modules, *os.environ)
"""


def test_a_small_run_loads_no_library_that_it_does_not_use():
    exec(SMALL_RUN, {})  # fills the cache
    loaded = set(launch("-c", SMALL_RUN).stdout.split())
    unused = {"scipy", "matplotlib", "pint", "h5py", "gmsh", "pycparser", "r13fem.boltzmann"}
    assert "r13fem.r13" in loaded and not loaded & {*unused, "UCX_MEM_EVENTS"}


@pytest.mark.parallel
def test_an_integral_in_batches_counts_each_cell_once(monkeypatch):
    monkeypatch.setattr("r13fem.discrete.sampling._CELLS_AT_ONCE", 2)
    walls = {"left": r13fem.Wall(), "right": r13fem.Wall()}
    problem = r13fem.Problem(r13fem.channel_mesh(11, 3), r13fem.Gas.maxwell(), 0.1, walls)
    assert problem.initial_state({"theta": "x**2"}).mean("theta") == pytest.approx(1 / 12)


def test_few_and_many_periodic_facets_are_paired_alike(monkeypatch):
    mesh = r13fem.box_mesh((2, 3, 4), grading=3)
    few = periodic.match_faces(mesh, "left", "right")
    monkeypatch.setattr(periodic, "_FEW_PAIRS", 0)
    many = periodic.match_faces(mesh, "left", "right")
    assert len(few.cells) == 2 * 3 * 4 and np.array_equal(few.cells, many.cells)
