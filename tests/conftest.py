import gc
import os

from mpi4py import MPI

import petsc4py
import pytest
from hypothesis import settings
from support import BIN

# As after activation, so that `r13fem doctor` and the jobs of the tests find this MPI's mpirun.
os.environ["PATH"] = os.pathsep.join([str(BIN), os.environ.get("PATH", os.defpath)])

# Under PETSc's handler a crash would leave an exit status, and not pytest's traceback.
petsc4py.init(["pytest", "-no_signal_handler"])

# Compiling a form makes millions of objects, which the collector would scan again and again.
gc.set_threshold(100_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Workers take whole files in this order: the longest first, and short ones at the end."""

    def turn(item):
        if item.path.name == "test_space.py":
            return 0
        return 2 if item.path.parent.name in ("data", "kinetic", "mesh") else 1

    items.sort(key=turn)


@pytest.fixture
def folder(tmp_path):
    """A scratch folder that is the same on every rank."""
    return MPI.COMM_WORLD.bcast(tmp_path)
