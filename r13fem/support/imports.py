"""Importing large libraries quickly, since a small run spends most of its time on imports.

Bytecode matters too. pip compiles it on installing, but an editable install in a read-only checkout
or under PYTHONDONTWRITEBYTECODE has none. There, run `python -m compileall r13fem` once.
"""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

_LAUNCHERS = ("PMI", "OMPI_", "MV2_", "SLURM_", "ALPS_", "PALS_")  # how their variables begin


def import_quickly(name: str, freeze: bool = False) -> ModuleType:
    """Import a module with the garbage collector switched off meanwhile.

    With `freeze`, the collector ignores all objects that exist afterwards, even at exit. That suits
    only a process that belongs to this package, such as the `r13fem` command.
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
    """Set UCX_MEM_EVENTS=n while MPI loads, in a process that no launcher has started.

    MPI's transport library UCX otherwise spends 40 ms on memory hooks that only a network needs.
    Nothing is set if the user has set any UCX_ variable. The setting is removed afterwards, so that
    no child process inherits it.
    """
    if any(name.startswith(("UCX_", *_LAUNCHERS)) for name in os.environ):
        yield
        return
    os.environ["UCX_MEM_EVENTS"] = "n"
    try:
        yield
    finally:
        del os.environ["UCX_MEM_EVENTS"]
