"""A line on stderr that shows how a long solve is going."""

from __future__ import annotations

import sys
import time
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from mpi4py import MPI

SHOWN = ContextVar("progress", default=True)
_LONG = 5.0  # seconds


def pause() -> float:
    """The seconds between two updates: longer if stderr is no terminal, as in a job's log."""
    return 0.1 if sys.stderr.isatty() else 2.0


class Progress:
    """A line with the iteration and residual, which appears on rank 0 after five seconds.

    Shorter work shows nothing, and does not pay for importing tqdm.
    """

    def __init__(self, comm: MPI.Comm) -> None:
        self._bar: Any = None
        self._due = time.monotonic() + (_LONG if comm.rank == 0 and SHOWN.get() else float("inf"))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def show(self, count: int, residual: float) -> None:
        if time.monotonic() < self._due:
            return
        text = f"residual {residual:.1e}"
        if self._bar is None:
            from tqdm import tqdm

            form = "iteration {n}{postfix}"
            self._bar = tqdm(initial=count, postfix=text, bar_format=form, mininterval=pause())
        self._bar.set_postfix_str(text, refresh=False)
        self._bar.update(count - self._bar.n)
