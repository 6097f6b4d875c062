"""Printing a command's messages and progress bar, from one rank only."""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from r13fem.support.progress import pause

_LONG = 1.0  # seconds after which a run gets a progress bar


def drop_output() -> None:
    """Discard all further standard output. This is for a pipe that was closed, as by `head`."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@dataclass(frozen=True)
class Console:
    """Prints only if `speaks` is true, which it is on one rank, or on none under --quiet."""

    speaks: bool

    def say(self, text: str) -> None:
        try:
            if self.speaks:
                print(text, flush=True)
        except BrokenPipeError:
            drop_output()  # and carry on, since the run's files are still wanted

    def track[T](self, items: Iterable[T], done: int, total: int, unit: str) -> Iterator[T]:
        """Yield the items, with a progress bar once they have taken over a second.

        The bar counts from `done` up to `total`. A short run never imports tqdm.
        """
        remaining, started = iter(items), time.monotonic()
        for count, item in enumerate(remaining, done + 1):
            yield item
            if self.speaks and count < total and time.monotonic() - started > _LONG:
                from tqdm import tqdm

                yield from tqdm(
                    remaining, total=total, initial=count, unit=unit, mininterval=pause()
                )
