"""What a run prints while it works."""

import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

_LONG = 1.0  # seconds after which a run gets a progress bar


@dataclass(frozen=True)
class Console:
    """Prints on one rank, or on none if the user asked for quiet."""

    speaks: bool

    def say(self, text: str) -> None:
        if self.speaks:
            print(text, flush=True)

    def track[T](self, items: Iterable[T], done: int, total: int, unit: str) -> Iterator[T]:
        """The items, counted on a bar if they take long. A short run never imports tqdm."""
        remaining, started = iter(items), time.monotonic()
        for count, item in enumerate(remaining, done + 1):
            yield item
            if self.speaks and count < total and time.monotonic() - started > _LONG:
                from tqdm import tqdm

                # Under mpirun, as in a batch job's log, stderr is not a terminal.
                pause = 0.1 if sys.stderr.isatty() else 2.0
                yield from tqdm(remaining, total=total, initial=count, unit=unit, mininterval=pause)
