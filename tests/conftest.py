from mpi4py import MPI

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def folder(tmp_path):
    """A scratch folder that is the same on every rank."""
    return MPI.COMM_WORLD.bcast(tmp_path)
