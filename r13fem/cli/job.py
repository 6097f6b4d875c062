"""Ending a command with one message and one exit status, on any number of ranks.

Under MPI, an error on all ranks would be printed many times, and an error on one would leave the
others waiting for ever. So a rank that fails waits four seconds for the others. If they fail too,
rank 0 prints the message. If not, the rank prints its own message and aborts the job.

A launcher of another MPI, or srun without the right --mpi, starts copies that each take themselves
for rank 0. That is refused with status 2 before anything is written. A run without checkpoints does
not catch SIGTERM, and mpirun may then report the status as 15 and not 143.
"""

import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from r13fem.cli.console import drop_output
from r13fem.support.errors import InputError, R13Warning, SolveError
from r13fem.support.imports import import_quickly
from r13fem.support.launcher import check_launcher, speaks

_PATIENCE = 4.0  # seconds for which a rank that has failed waits for the others to fail too


class Stopped(Exception):
    """A run that a signal ended after it had saved its state."""

    def __init__(self, signal_number: int, message: str) -> None:
        super().__init__(message)
        self.status = 128 + signal_number


def alone(work: Callable[[], int | None]) -> int:
    """Run a command that does not communicate, and return its exit status."""
    try:
        with _plain_warnings(speaks()):
            return work() or 0
    except (Exception, KeyboardInterrupt) as error:
        status, message = _verdict(error)
        if speaks():
            _complain(message)
        return status


def on_all_ranks(work: Callable[[], int | None]) -> int:
    """Run a command in which all ranks take part, and return its exit status.

    If only some ranks fail, they abort the whole job.
    """
    if status := alone(check_launcher):
        # A launcher kills the whole job when one process fails, perhaps before the message is out.
        time.sleep(0 if speaks() else _PATIENCE)
        return status

    # Failures need their own communicator, as other ranks may be blocked in a call on COMM_WORLD.
    comm = import_quickly("mpi4py.MPI").COMM_WORLD.Dup()
    try:
        with _plain_warnings(comm.rank == 0):
            return work() or 0
    except (Exception, KeyboardInterrupt) as error:
        status, message = _verdict(error)
    if not _all_arrive(comm):
        _complain(f"{message} (on rank {comm.rank} of {comm.size})")
        time.sleep(0.2)  # for the launcher to pass the message on
        comm.Abort(status)
    if comm.rank == 0:
        _complain(message)
    return comm.bcast(status)


def reclaim_signals() -> None:
    """Undo PETSc's handlers for SIGPIPE and SIGTERM, which would report them as a crash."""
    signal.signal(signal.SIGPIPE, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def deferred(signals: Iterable[int]) -> Iterator[list[int]]:
    """Note these signals in the yielded list, so that a run can finish its step and then stop.

    A second Ctrl-C ends the process at once.
    """
    received: list[int] = []

    def note(number: int, _: FrameType | None) -> None:
        received.append(number)
        if number == signal.SIGINT:
            signal.signal(number, signal.SIG_DFL)

    before = {number: signal.signal(number, note) for number in signals}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _all_arrive(comm: Any) -> bool:
    """Whether all ranks reach this call within `_PATIENCE` seconds."""
    arrival, deadline = comm.Ibarrier(), time.monotonic() + _PATIENCE
    while not arrival.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True


def _verdict(error: BaseException) -> tuple[int, str]:
    """The exit status and the message for an error. Only an unexpected one gets a traceback."""
    match error:
        case InputError():
            return 2, f"error: {error}"
        case SolveError():
            return 1, f"error: {error}"
        case Stopped():
            return error.status, str(error)
        case KeyboardInterrupt():
            return 128 + signal.SIGINT, "interrupted"
        case BrokenPipeError():
            drop_output()
            return 128 + signal.SIGPIPE, ""
        case OSError():
            return 1, f"error: {error}"
        case MemoryError():
            return 1, "error: Out of memory. Try a coarser mesh, a lower degree or more nodes."
    return 1, "unexpected error\n" + "".join(traceback.format_exception(error)).rstrip()


def _complain(message: str) -> None:
    if message:
        sys.stderr.write(f"r13fem: {message}\n")
        sys.stderr.flush()


@contextmanager
def _plain_warnings(shown: bool) -> Iterator[None]:
    """Print each warning once, without the line of source that raised it."""
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if shown and str(message) not in seen:
            seen.add(str(message))
            _complain(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", R13Warning)
        warnings.showwarning = show
        yield
