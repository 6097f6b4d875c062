"""`r13fem doctor`: what is installed, and whether its parts work together."""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from r13fem import __version__
from r13fem.cli.console import Console
from r13fem.cli.job import reclaim_signals
from r13fem.support.errors import InputError
from r13fem.support.launcher import check_launcher, launch, speaks
from r13fem.support.libraries import check_scalars

_LIBRARIES = ("dolfinx", "basix", "ufl", "ffcx", "numpy", "scipy", "matplotlib", "pint", "h5py")
_LITTLE_SHARED_MEMORY = 256 * 2**20
_PATIENCE = 30  # seconds to wait for each external program


class _Note(Exception):
    """A finding that limits what can be done, but leaves the package usable."""


def examine() -> int:
    """Print a line for each check, and return the exit status.

    That is 2 if the launcher belongs to another MPI, 1 for any other fault, and otherwise 0.
    """
    checks: dict[str, Callable[[], str]] = {
        "r13fem": _package,
        "MPI": _mpi,
        "mpirun": _mpirun,
        "libraries": _libraries,
        "solvers": _solvers,
        "compiler": _compiler,
        "form cache": _cache,
        "Gmsh": _gmsh,
        "shared memory": _shared_memory,
    }
    status = 0
    for name, check in checks.items():
        if not speaks() and check not in (_mpi, _libraries, _solvers):
            continue  # these three start MPI and PETSc, which every rank must do
        try:
            verdict, text = "ok", check()
        except _Note as note:
            verdict, text = "note", str(note)
        except Exception as error:
            verdict, text = "FAULT", str(error) or type(error).__name__
            status = 2 if isinstance(error, InputError) else 1
        Console(speaks()).say(f"{verdict:6}{name:15}{text}")
        if status == 2:
            break  # MPI cannot start, and the other checks need it
    # The other ranks return 0, or the launcher could kill the printing one before it is done.
    return status if speaks() else 0


def _package() -> str:
    where = Path(__file__).parents[1]
    return f"{__version__} in {where}, Python {platform.python_version()}, {platform.machine()}"


def _mpi() -> str:
    check_launcher()
    import mpi4py
    from mpi4py import MPI

    vendor, release = MPI.get_vendor()
    size, version = MPI.COMM_WORLD.size, ".".join(map(str, release))
    ranks = f"{size} ranks that see each other" if size > 1 else "1 rank"
    return f"{vendor} {version}, mpi4py {mpi4py.__version__}, {ranks}"


def _mpirun() -> str:
    """Start two ranks with the mpirun on PATH, and see whether they find each other."""
    if started := launch():
        return f"not tried, since {started.launcher} started this process"
    found, ours = shutil.which("mpirun"), Path(sys.executable).with_name("mpirun")
    advice = f" Use {ours}, or activate the environment." if ours.exists() else ""
    if found is None:
        raise _Note(f"none on PATH.{advice}")
    probe = "from mpi4py import MPI; print(f'<{MPI.COMM_WORLD.size}>')"
    done = _attempt([found, "-n", "2", sys.executable, "-c", probe])
    if "<2>" in done.stdout:
        return f"{found} starts ranks that see each other"
    open_mpi = re.search("Open ?(MPI|RTE)", _attempt([found, "--version"]).stdout)
    if "<1>" in done.stdout or (open_mpi and not _mpi().startswith("Open MPI")):
        raise RuntimeError(f"{found} belongs to another MPI, and cannot start r13fem.{advice}")
    raise _Note(f"{found} did not start two ranks here: {_gist(done)}{advice}")


def _libraries() -> str:
    import_module("mpi4py.MPI")
    versions = {name: import_module(name).__version__ for name in _LIBRARIES}
    if not versions["dolfinx"].startswith("0.11."):
        raise RuntimeError(f"DOLFINx is {versions['dolfinx']}, but r13fem needs 0.11.")
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _solvers() -> str:
    import_module("mpi4py.MPI")
    import numpy as np
    from petsc4py import PETSc

    reclaim_signals()
    version = ".".join(map(str, PETSc.Sys.getVersion()))
    scalar, index = np.dtype(PETSc.ScalarType), np.dtype(PETSc.IntType)
    try:
        check_scalars()
    except InputError as error:
        raise RuntimeError(error) from None  # a fault that leaves the other checks possible
    packages = [
        name for name in ("mumps", "superlu_dist", "hypre") if PETSc.Sys.hasExternalPackage(name)
    ]
    text = f"PETSc {version} ({scalar}, {index}) with {', '.join([*packages, 'gamg'])}"
    if "mumps" not in packages:
        raise RuntimeError(f"{text}. The direct solver needs MUMPS.")
    return text


def _compiler() -> str:
    """Compile a small file with Python's headers, as compiling the weak forms will need to."""
    command = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    if shutil.which(command[0]) is None:
        raise RuntimeError(f"{command[0]} is not on PATH. Install a C compiler, or set CC to one.")
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "probe.c")
        source.write_text("#include <Python.h>\nint probe(void) { return 0; }\n")
        flags = ["-shared", "-fPIC", "-I", sysconfig.get_path("include")]
        done = _attempt([*command, *flags, str(source), "-o", str(source.with_suffix(".so"))])
    if done.returncode:
        raise RuntimeError(f"{command[0]} cannot compile with Python's headers: {_gist(done)}")
    return _gist(_attempt([*command, "--version"]))


def _cache() -> str:
    from r13fem.discrete.compiler import cache_folder, cache_folders

    folder, wanted = cache_folder(), cache_folders()
    counts = [f"{each} ({len(list(each.glob('[0-9a-f]' * 24)))} modules)" for each in wanted]
    if folder not in wanted:
        raise _Note(
            f"{', '.join(counts)} cannot be written, so other forms are compiled in every run. "
            "Add a folder to R13FEM_CACHE."
        )
    return ", ".join(counts) + (f"; new ones go to {folder}" if len(wanted) > 1 else "")


def _gmsh() -> str:
    done = _attempt(
        [sys.executable, "-c", "import gmsh; gmsh.initialize(); print(gmsh.__version__)"]
    )
    if done.returncode:
        cause = (done.stderr.strip() or "no message").splitlines()[-1]
        raise _Note(f"did not load ({cause}). .geo, CAD and .med files need it; .msh files do not.")
    return _gist(done)


def _shared_memory() -> str:
    if not os.path.isdir("/dev/shm"):
        return "no /dev/shm on this system"
    free = shutil.disk_usage("/dev/shm").free
    text = f"{free / 2**20:,.0f} MiB free in /dev/shm"
    if free < _LITTLE_SHARED_MEMORY:
        raise _Note(f"{text}, which MPI may run out of. In Docker, pass --shm-size=1g.")
    return text


def _attempt(command: list[str]) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE,
        )
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(command, 1, "", f"no answer in {_PATIENCE} s.")


def _gist(done: subprocess.CompletedProcess[str]) -> str:
    """The first line of a program's output that has words in it."""
    lines = (done.stderr + done.stdout if done.returncode else done.stdout).splitlines()
    return next((line.strip() for line in lines if any(map(str.isalnum, line))), "no message.")
