import json

from mpi4py import MPI

import numpy as np
import pytest
from support import launch

import r13fem
from r13fem import Mesh
from r13fem.mesh.geometry import CellMaps, input_cells

SHAPES = [
    lambda comm: r13fem.channel_mesh(1, comm=comm),
    lambda comm: r13fem.annulus_mesh(2, comm=comm),
    lambda comm: r13fem.shell_mesh((1, 2), order=3, comm=comm),
    lambda comm: r13fem.shell_mesh(1, order=4, cell_type="hexahedron", comm=comm),
]


@pytest.mark.parallel
@pytest.mark.parametrize("make", SHAPES)
def test_arrays_and_fingerprint_do_not_depend_on_the_ranks(make):
    mesh, serial = make(MPI.COMM_WORLD), make(MPI.COMM_SELF)
    description, arrays = mesh.to_arrays()
    assert json.loads(json.dumps(description)) == serial.to_arrays()[0]
    for name, whole in serial.to_arrays()[1].items():
        assert np.array_equal(np.concatenate(mesh.comm.allgather(arrays[name])), whole)
    assert mesh.fingerprint == serial.fingerprint


@pytest.mark.parallel
@pytest.mark.parametrize("make", SHAPES)
def test_any_split_rebuilds_each_cell_with_its_index_and_node_order(make):
    comm = MPI.COMM_WORLD
    description, whole = make(MPI.COMM_SELF).to_arrays()
    holder = {"points": 0, "cells": comm.size - 1, "boundaries": 0, "regions": comm.size - 1}
    arrays = {name: rows if comm.rank == holder[name] else rows[:0] for name, rows in whole.items()}
    mesh = Mesh.from_arrays(description, arrays)
    maps = CellMaps.of(mesh.domain)
    expected = whole["points"][whole["cells"][input_cells(mesh.domain)]]
    assert np.array_equal(maps.x[maps.nodes], expected)


def test_the_fingerprint_tells_meshes_apart():
    description, arrays = r13fem.rectangle_mesh(3).to_arrays()
    swapped = arrays["boundaries"].copy()
    swapped[:, 2] = 5 - swapped[:, 2]
    meshes = [
        r13fem.rectangle_mesh(3),
        r13fem.rectangle_mesh(3, grading=1.001),
        r13fem.rectangle_mesh(3, size=2),
        r13fem.rectangle_mesh(3, origin=1),
        Mesh.from_arrays(description, arrays | {"boundaries": swapped}),
        Mesh.from_arrays(description, arrays | {"cells": np.roll(arrays["cells"], 1, axis=1)}),
    ]
    assert len({mesh.fingerprint for mesh in meshes}) == len(meshes)


def test_three_ranks_read_what_one_does_without_heavy_imports(save, tagged):
    path = save(tagged)
    script = """
import sys, r13fem
mesh = r13fem.read_mesh(sys.argv[1])
small = r13fem.channel_mesh(2)
assert small.parts[0] == 1 and not small.locate([[0.0]]).outside.any()
assert not {"gmsh", "scipy", "h5py", "matplotlib"} & set(sys.modules)
assert mesh.fingerprint == sys.argv[2]
"""
    done = launch("-c", script, path, r13fem.read_mesh(path).fingerprint, ranks=3, timeout=60)
    assert done.returncode == 0, done.stderr
