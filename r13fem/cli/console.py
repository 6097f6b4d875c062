"""What a run prints while it works."""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from r13fem.support.progress import pause

_LONG = 1.0  # seconds after which a run gets a progress bar


def drop_output() -> None:
    """Print to nowhere from now on, once the reader of a pipe has left as `head` does."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@dataclass(frozen=True)
class Console:
    """Prints on one rank, or on none if the user asked for quiet."""

    speaks: bool

    def say(self, text: str) -> None:
        try:
            if self.speaks:
                print(text, flush=True)
        except BrokenPipeError:
            drop_output()  # the files are still wanted

    def track[T](self, items: Iterable[T], done: int, total: int, unit: str) -> Iterator[T]:
        """The items, counted on a bar if they take long. A short run never imports tqdm."""
        remaining, started = iter(items), time.monotonic()
        for count, item in enumerate(remaining, done + 1):
            yield item
            if self.speaks and count < total and time.monotonic() - started > _LONG:
                from tqdm import tqdm

                yield from tqdm(
                    remaining, total=total, initial=count, unit=unit, mininterval=pause()
                )
