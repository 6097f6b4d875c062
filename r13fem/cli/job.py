"""How a command ends on one rank or many: one message, one exit status, and no hang."""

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
    """Run a collective command. If only some ranks fail, they end the whole job."""
    if status := alone(check_launcher):
        # A launcher kills the whole job when one process fails, perhaps before the message is out.
        time.sleep(0 if speaks() else _PATIENCE)
        return status

    # Other ranks may be inside a collective call on the usual communicator.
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
    """Take back from PETSc two signals that it would report as a crash."""
    signal.signal(signal.SIGPIPE, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def deferred(signals: Iterable[int]) -> Iterator[list[int]]:
    """Collect these signals in a list, and go on. A second Ctrl-C ends the process."""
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
    arrival, deadline = comm.Ibarrier(), time.monotonic() + _PATIENCE
    while not arrival.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True


def _verdict(error: BaseException) -> tuple[int, str]:
    """The exit status and the message. Only a fault of the program shows a traceback."""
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
