"""Measures of a mesh that need no compiled form, and small meshes made by Gmsh itself."""

from contextlib import contextmanager
from types import SimpleNamespace

from mpi4py import MPI

import basix
import numpy as np
import pytest

from r13fem.mesh.geometry import CellMaps, owned_cells, sides
from r13fem.support.parallel import on_root


def volume(mesh, region=None):
    maps, cells = CellMaps.of(mesh.domain), np.arange(owned_cells(mesh.domain))
    if region is not None:
        cells = np.intersect1d(cells, mesh.region(region))
    points, weights = basix.make_quadrature(maps.element.cell_type, 3 * mesh.geometry_degree)
    total = sum(
        weight * abs(np.linalg.det(maps.at(cells, point)[1])).sum()
        for point, weight in zip(points, weights, strict=True)
    )
    return mesh.comm.allreduce(total)


def wall_vertices(mesh, key):
    """From all ranks, shape (facets, vertices of a facet, dimension)."""
    maps = CellMaps.of(mesh.domain)
    cells, facets = sides(mesh.domain, mesh.boundary(key))
    nodes = np.take_along_axis(maps.nodes[cells], maps.facets[facets], axis=1)
    return np.concatenate(mesh.comm.allgather(maps.x[nodes]))


@pytest.fixture
def measure():
    return SimpleNamespace(volume=volume, wall_vertices=wall_vertices)


@contextmanager
def session():
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        yield gmsh
    finally:
        gmsh.finalize()


@pytest.fixture
def gmsh_session():
    return session


@pytest.fixture
def save(folder):
    """save(script, name, **options) has Gmsh mesh a script and save it with these Mesh options."""

    def work(script, path, options):
        source = path.with_suffix(".geo")
        source.write_text(script + "\n", encoding="utf-8")
        with session() as gmsh:
            gmsh.open(str(source))
            for option, value in options.items():
                gmsh.option.setNumber(f"Mesh.{option}", value)
            gmsh.model.mesh.generate(3)
            if "NbPartitions" in options:
                gmsh.model.mesh.partition(options["NbPartitions"])
            gmsh.write(str(path))
        return path

    def save(script, name="mesh.msh", **options):
        return on_root(MPI.COMM_WORLD, lambda: work(script, folder / name, options))

    return save


@pytest.fixture
def squares():
    """Two unit squares side by side, without groups. Curve 7 is the side that they share."""
    return """
    Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
    Point(4) = {2, 1, 0}; Point(5) = {1, 1, 0}; Point(6) = {0, 1, 0};
    For i In {1:6}
      Line(i) = {i, i % 6 + 1};
    EndFor
    Line(7) = {2, 5};
    Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
    Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
    Transfinite Curve{:} = 3;
    """


@pytest.fixture
def tagged(squares):
    return f"""{squares}
    Physical Curve("entrée froide", 11) = {{6}};
    Physical Curve("walls", 12) = {{1:5}};
    Physical Surface("near", 21) = {{1}};
    Physical Surface("far", 22) = {{2}};
    """
