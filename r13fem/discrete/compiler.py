"""Compiling weak forms and this package's C files, into a cache that jobs can share.

Each module is built in a private folder, which is then renamed into place. So the cache needs no
locks, and a killed compilation leaves nothing that another job would wait for. A module's name
includes the libraries' versions and the compiler's flags, so unlike nodes can share a cache too.

Forms are compiled with -O1, followed by $R13FEM_CFLAGS. With -O0 the C compiler takes under half
the time and assembly is slower, which pays only on tiny meshes. 3D cells of order or degree 6 take
minutes, since their tables of basis functions run to hundreds of megabytes.
"""

import atexit
import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import Any

from mpi4py import MPI

import basix
import cffi
import ffcx
import numpy as np
import ufl
from numpy.typing import NDArray
from ufl.algorithms.check_arities import ArityMismatch

from r13fem.support import internals
from r13fem.support.errors import InputError, SolveError
from r13fem.support.parallel import together
from r13fem.support.processor import VectorLevel, vector_level, vector_levels

# Whether C libraries are also built for other processors, as a cache for a whole site needs.
EVERY_LEVEL = ContextVar("every_level", default=False)


def cache_folders() -> list[Path]:
    """The folders searched for compiled code: those in $R13FEM_CACHE, or else the user's cache."""
    default = os.path.join(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "r13fem")
    listed = (os.environ.get("R13FEM_CACHE") or default).split(os.pathsep)
    expanded = [os.path.expanduser(entry) for entry in listed if entry]
    return [Path(entry) for entry in expanded if not entry.startswith("~")]  # "~": no home


def cache_folder() -> Path:
    """Where new code goes: the first writable of the `cache_folders`, or a temporary folder."""
    for folder in cache_folders():
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    return _scratch()


def compile_forms[K](comm: MPI.Comm, forms: Mapping[K, ufl.Form]) -> dict[K, internals.Kernel]:
    """Compile forms as one module, since starting the C compiler costs more than a small form."""
    listed = list(forms.values())

    def build(options: dict[str, Any]) -> list[internals.Kernel]:
        try:
            return internals.compile_together(listed, _FFCX_OPTIONS, options)
        except ArityMismatch as error:
            raise InputError(f"A term must be linear in u and in test. UFL says: {error}") from None

    return dict(zip(forms, _cached(comm, listed, build), strict=True))


def compile_at_points(
    comm: MPI.Comm, expression: ufl.core.expr.Expr, points: NDArray[np.float64]
) -> internals.Kernel:
    """The expression, compiled for these points of the reference cell."""
    build = partial(internals.compile_at_points, expression, points, _FFCX_OPTIONS)
    return _cached(comm, [(expression, points)], build)


def compile_library(comm: MPI.Comm, source: Path, macros: Mapping[str, object]) -> ctypes.CDLL:
    """A C file of this package, compiled with these macros for this rank's processor.

    The vector level is part of the library's name in the cache, so unlike nodes find their own.
    """
    for level in vector_levels() if EVERY_LEVEL.get() else []:
        _library(comm, source, macros, level)  # loading it runs none of its code
    return _library(comm, source, macros, vector_level())


def _library(
    comm: MPI.Comm, source: Path, macros: Mapping[str, object], extensions: VectorLevel
) -> ctypes.CDLL:
    options = [*_LIBRARY_FLAGS, *(f"-m{extension}" for extension in extensions)]
    options += [f"-D{name}={value}" for name, value in macros.items()]

    def build_in(folder: Path) -> ctypes.CDLL:
        library = folder / "library.so"
        if not library.exists():
            compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
            command = [*compiler, *options, str(source), "-o", str(library)]
            if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
                raise OSError(done.stderr.strip())
        return ctypes.CDLL(str(library))

    texts = [path.read_text() for path in (source, *sorted(source.parent.glob("*.h")))]
    return _shared(comm, repr((texts, options, platform.machine())), build_in)


# Inserting into the matrix costs more than the kernels do, so -O2 and AVX2 gain nothing, while
# -O1 nearly halves the compilation. No flag names a processor: unlike nodes can share a cache.
_FLAGS = ["-O1", "-g0", "-w", *shlex.split(os.environ.get("R13FEM_CFLAGS", ""))]
_LIBRARY_FLAGS = [
    "-O3",
    "-fopenmp-simd",
    "-fcx-limited-range",
    "-ffp-contract=fast",
    "-fPIC",
    "-shared",
]

# FFCx otherwise rounds table entries to 0 and ±1 within 1e-6, which fine meshes notice.
_FFCX_OPTIONS = {"table_rtol": 1e-13, "table_atol": 1e-13}


def form_setting() -> str:
    """The flags, options and library versions that a compiled form depends on, as text."""
    compiler = sysconfig.get_config_vars("CFLAGS", "SOABI")
    versions = (basix.__version__, ufl.__version__)
    return repr(((_FLAGS, ffcx.get_options(_FFCX_OPTIONS), compiler), versions))


def cache_name(signature: str) -> str:
    """The cache's folder name for a module with this signature, under this system's C library."""
    return hashlib.sha1(repr((signature, platform.libc_ver())).encode()).hexdigest()[:24]


def _cached[T](comm: MPI.Comm, objects: list[Any], build: Callable[[dict[str, Any]], T]) -> T:
    signature = internals.signature(objects, form_setting())

    def build_in(folder: Path) -> T:
        return build({"cache_dir": folder, "cffi_extra_compile_args": _FLAGS, "timeout": 1})

    return _shared(comm, signature, build_in)


def _shared[T](comm: MPI.Comm, signature: str, build_in: Callable[[Path], T]) -> T:
    """Load a module, which rank 0 builds if need be. A rank that cannot see it builds its own."""
    name = cache_name(signature)
    with together(comm):
        if comm.rank == 0:
            module = _load_or_build(name, build_in)
    with together(comm):
        if comm.rank > 0:
            module = _load_or_build(name, build_in)
    return module


def _load_or_build[T](name: str, build_in: Callable[[Path], T]) -> T:
    for folder in [*cache_folders(), _scratch()]:
        if os.path.isdir(folder / name):
            try:
                return build_in(folder / name)
            except (OSError, ImportError):
                shutil.rmtree(folder / name, ignore_errors=True)  # damaged: build it again
    folder = cache_folder()
    private = Path(tempfile.mkdtemp(prefix="building-", dir=folder), name)
    try:
        private.mkdir()
        module = _with_room(build_in, private)
        for leftover in private.glob("*.[co]"):
            leftover.write_bytes(b"")  # FFCx looks for the names alone
        private.chmod(0o755)
        with suppress(OSError):  # another job may have been quicker
            private.rename(folder / name)
        return module
    except (OSError, cffi.VerificationError) as error:
        raise SolveError(
            f"The forms could not be compiled in {folder}: {error}. They need a C compiler, "
            "Python's headers and free space; `r13fem doctor` checks the first two."
        ) from error
    finally:
        shutil.rmtree(private.parent, ignore_errors=True)


def _with_room[T](build_in: Callable[[Path], T], folder: Path) -> T:
    """Call `build_in` from a very large stack frame, which speeds up FFCx's code generation.

    CPython keeps frames in blocks of 16 kB, and unmaps a block as soon as it is empty. Where FFCx's
    recursion keeps crossing the end of a block, generating the code takes six times as long. A
    large frame gets a large block, with room for all the calls below it.
    """
    return build_in(folder)


_with_room.__code__ = _with_room.__code__.replace(co_stacksize=2**16)


@cache
def _scratch() -> Path:
    """A folder for this process alone, removed when it ends."""
    folder = Path(tempfile.mkdtemp(prefix="r13fem-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
