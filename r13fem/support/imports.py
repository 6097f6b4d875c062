"""Importing large libraries without the garbage collector, which would find nothing in them."""

import gc
import sys
from importlib import import_module
from types import ModuleType


def import_quickly(name: str, freeze: bool = False) -> ModuleType:
    """With `freeze`, all that exists afterwards is never searched again, not even at exit.

    That suits a process that is this package's own.
    """
    if name in sys.modules or not gc.isenabled() or gc.get_freeze_count():
        return import_module(name)
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        if not freeze:
            gc.unfreeze()  # into the oldest generation, which is seldom searched
        gc.enable()
