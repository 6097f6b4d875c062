"""An index of the form cache, by which a new process finds its compiled kernels without UFL.

FFCx finds a compiled form by a hash of the UFL form, and writing that form takes longer than a
small solve. An entry here instead gives the library, the kernels' names, and the indices of their
inputs in a list. It is filed under the caller's key and all else that could change the kernels: the
libraries' versions, the compiler's options, and a hash of this package's source.

So after an edit or an upgrade the forms are written again, but compiled only if they have changed.
A user's own terms are written in every run.
"""

import hashlib
import inspect
import json
import os
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ffcx import __version__ as ffcx_version

from r13fem.discrete.compiler import cache_folder, cache_folders, cache_name, form_setting
from r13fem.support.files import write_atomically
from r13fem.support.internals import Kernel, load_kernels

type Block = tuple[int, ...]  # (row, column) of a matrix, (row,) of a vector
type Module = dict[str, dict[Block, Kernel]]


def look_up(key: str) -> Module | None:
    """The kernels that were recorded under this key, unless they are lost or damaged."""
    if name := _entry_name(key):
        for folder in cache_folders():
            with suppress(OSError, ImportError, ValueError, TypeError, LookupError):
                return _loaded(**json.loads((folder / name).read_bytes()))
    return None


def record(key: str, module: Module) -> None:
    """Store an entry for kernels that were compiled together, and whose inputs are list indices."""
    libraries = {kernel.module.__file__ for group in module.values() for kernel in group.values()}
    unedited = _source_digest() == _SOURCE  # otherwise the loaded modules may be old or new
    if len(libraries) == 1 and unedited and (name := _entry_name(key)):
        groups = {
            label: [(block, kernel.name, *kernel[2:]) for block, kernel in group.items()]
            for label, group in module.items()
        }
        entry = {"library": Path(libraries.pop()).parts[-2:], "groups": groups}
        with suppress(OSError):  # the next process will then write the forms again
            write_atomically(cache_folder() / name, json.dumps(entry))


def _loaded(library: list[str], groups: dict[str, list[Any]]) -> Module:
    paths = (folder.joinpath(*library) for folder in cache_folders())
    module = load_kernels(max(paths, key=os.path.exists))  # the first that exists, if any does
    return {
        label: {tuple(block): Kernel(name, module, *places) for block, name, *places in group}
        for label, group in groups.items()
    }


def _entry_name(key: str) -> str | None:
    """An entry's file name; None if a program has patched a term, which no hash would show."""
    members = _members_of_terms()
    functions = [member for member in members if inspect.isfunction(member)]
    homes = {function.__globals__["__name__"].partition(".")[0] for function in functions}
    if homes - {"r13fem", "ufl", *sys.stdlib_module_names}:
        return None
    if any(isinstance(member, partial) for member in members):
        return None
    numbers = [member for member in members if isinstance(member, float)]
    return cache_name(repr((key, _SOURCE, numbers, form_setting(), ffcx_version))) + ".json"


def _members_of_terms() -> list[Any]:
    """Every member of the modules and classes that define the terms of the weak form."""
    names = sorted(n for n in list(sys.modules) if n.startswith(("r13fem.forms", "r13fem.boundar")))
    members = [member for name in names for member in vars(sys.modules[name]).values()]
    classes = [m for m in members if inspect.isclass(m) and m.__module__ in names]
    return members + [member for each in classes for member in vars(each).values()]


def _source_digest() -> str:
    """A hash of all the package's source files that can affect a form."""
    package, digest = Path(__file__).parent.parent, hashlib.sha1()
    for part in (".", "support", "kinetic", "forms", "discrete", "r13", "boltzmann"):
        for path in sorted((package / part).glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


_SOURCE = _source_digest()
