"""Importing large libraries, without the work that they would cause for nothing."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

_LAUNCHERS = ("PMI", "OMPI_", "MV2_", "SLURM_", "ALPS_", "PALS_")  # how their variables begin


def import_quickly(name: str, freeze: bool = False) -> ModuleType:
    """Import a module while the garbage collector rests.

    With `freeze` it never searches what exists afterwards, not even at exit. That suits only a
    process that is this package's own.
    """
    if name in sys.modules or not gc.isenabled():
        return import_module(name)
    gc.disable()
    try:
        with _without_network_hooks():
            return import_module(name)
    finally:
        if freeze:
            gc.freeze()
        gc.enable()


@contextmanager
def _without_network_hooks() -> Iterator[None]:
    """As MPI's UCX loads, it spends 40 ms on watching memory for the network, which a lone process
    never uses. The setting is taken back, so that no job that we start inherits it.
    """
    if any(name.startswith(("UCX_", *_LAUNCHERS)) for name in os.environ):
        yield
        return
    os.environ["UCX_MEM_EVENTS"] = "n"
    try:
        yield
    finally:
        del os.environ["UCX_MEM_EVENTS"]
