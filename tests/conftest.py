from mpi4py import MPI

import petsc4py
import pytest
from hypothesis import settings

# Under PETSc's handler a crash would leave an exit status, and not pytest's traceback.
petsc4py.init(["pytest", "-no_signal_handler"])

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def folder(tmp_path):
    """A scratch folder that is the same on every rank."""
    return MPI.COMM_WORLD.bcast(tmp_path)
