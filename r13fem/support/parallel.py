"""Errors and warnings under MPI.

If one rank raises an exception alone, the others wait for it for ever at their next communication.
So errors are raised on all ranks together, while warnings are given on rank 0 only.
"""

from __future__ import annotations

import os
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from types import TracebackType
from typing import TYPE_CHECKING

from r13fem.support.errors import InputError, R13Warning, SolveError

if TYPE_CHECKING:
    from mpi4py import MPI

_persistent: list[MPI.Comm] = []
_editor: ContextVar[Callable[[str], str]] = ContextVar("editor", default=str)


@contextmanager
def together(comm: MPI.Comm) -> Iterator[None]:
    """Raise on every rank what the block raises on any. The block must not communicate."""
    failure: Exception | None = None
    try:
        yield
    except Exception as error:
        failure = error
    if comm.allreduce(failure is not None):
        first = next(error for error in comm.allgather(_portable(failure)) if error is not None)
        raise failure if failure is not None and repr(failure) == repr(first) else first


def on_root[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Run `work` on rank 0 alone, and give every rank its result or its exception."""
    with together(comm):
        result = work() if comm.rank == 0 else None
    return comm.bcast(result)


def persistent_comm(comm: MPI.Comm) -> MPI.Comm:
    """A communicator with the same ranks as `comm`, which is never freed. Collective.

    In parallel, PETSc frees a dropped object only during a later cleanup of its communicator. Each
    mesh has a communicator of its own, and once the mesh is gone, no such cleanup would come.
    """
    from mpi4py import MPI

    for known in _persistent:
        if known.Compare(comm) in (MPI.IDENT, MPI.CONGRUENT):
            return known
    _persistent.append(comm.Dup())
    return _persistent[-1]


def warn(comm: MPI.Comm, message: str) -> None:
    """Issue an R13Warning on rank 0 only, attributed to the user's line of code."""
    if comm.rank == 0 and (text := _editor.get()(message)):
        warnings.warn(
            text,
            R13Warning,
            skip_file_prefixes=(
                os.path.dirname(os.path.dirname(__file__)),
                os.path.dirname(os.__file__) + "/contextlib",
                "<str",  # a dataclass's __init__ is in "<string>"; the whole name would not match
            ),
        )


@contextmanager
def editing_warnings(edit: Callable[[str], str]) -> Iterator[None]:
    """Have `warn` pass its messages through a function, which returns "" to drop one."""
    outer = _editor.get()
    token = _editor.set(lambda message: (text := edit(message)) and outer(text))
    try:
        yield
    finally:
        _editor.reset(token)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Have `warn` put its messages in a list, on the first rank, and give none."""
    held: list[str] = []

    def hold(message: str) -> str:
        held.append(message)
        return ""

    with editing_warnings(hold):
        yield held


def end_job_on_lone_failure(comm: MPI.Comm) -> None:
    """Make an uncaught exception on one rank end the job, or the others would wait for ever.

    This package's own errors are raised on every rank, so they need no abort. If the user has set a
    `sys.excepthook`, it is left in place.
    """

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        from mpi4py import MPI

        sys.__excepthook__(kind, error, trace)
        if not isinstance(error, InputError | SolveError):
            sys.stdout.flush()
            time.sleep(0.5)  # for the launcher to pass the traceback on
            MPI.COMM_WORLD.Abort(1)

    if comm.size > 1 and sys.excepthook is sys.__excepthook__:
        sys.excepthook = hook


@cache
def share_cores(ranks: int) -> None:
    """With several ranks, hold BLAS to one thread each, unless the user has chosen a number."""
    if ranks > 1 and not any(name.endswith("_NUM_THREADS") for name in os.environ):
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)


def _portable(error: Exception | None) -> Exception | None:
    """The error itself, or a substitute if it would not survive the trip to another rank."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
