"""Vectorized tools for parsing and matching the arrays of mesh files, without Python loops."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np


def runs(
    data: np.ndarray, width: Callable[[np.ndarray], int], header: Sequence[int]
) -> Iterator[np.ndarray]:
    """Split records of several widths into tables whose `header` columns are constant.

    `width` gives the length of the record with which its argument begins.
    """
    while len(data):
        size = width(data)
        if not max(header) < size <= len(data):
            raise ValueError("its last element is incomplete")
        table = data[: len(data) // size * size].reshape(-1, size)
        count = 1
        # Looking ahead by doubling keeps the work linear when the runs are short.
        while count < len(table):
            ahead = table[count : 2 * count + 16, header]
            differs = np.flatnonzero((ahead != table[0, header]).any(axis=1))
            count += differs[0] if len(differs) else len(ahead)
            if len(differs):
                break
        yield table[:count]
        data = data[count * size :]


def parse_numbers(text: bytes | str, dtype: type) -> np.ndarray:
    """The numbers in a text, which may be separated by any white space."""
    try:
        # NumPy reads a blank text as one number.
        return np.fromstring(text, dtype, sep=" ") if text.strip() else np.empty(0, dtype)
    except ValueError:
        for word in text.split():
            try:
                dtype(word)
            except (ValueError, OverflowError):
                shown = word.decode("latin-1") if isinstance(word, bytes) else word
                raise ValueError(f"it has {shown[:30]!r} in place of a number") from None
        raise


def unique(indices: np.ndarray) -> np.ndarray:
    """The distinct indices, sorted. For many distinct values, np.unique's hash table is slower."""
    ordered = np.sort(indices, axis=None)
    return ordered[np.diff(ordered, prepend=-1) != 0]


def mix(values: np.ndarray) -> np.ndarray:
    """A 64-bit hash of each integer: the finalizer of SplitMix64."""
    state = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> 27)) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> 31)


def keys(vertices: np.ndarray, subsets: np.ndarray | slice = slice(None)) -> np.ndarray:
    """A hash of each row of vertices, or of each of its `subsets`, whatever their order."""
    return mix(vertices)[:, subsets].sum(axis=-1, dtype=np.uint64)


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The ranges of `counts[i]` integers from `starts[i]`, one after another."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def matches(values: np.ndarray, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All pairs of a place in `values` and one in `table` that hold the same value, in order."""
    order = np.argsort(table, kind="stable")
    starts = np.searchsorted(table[order], values)
    counts = np.searchsorted(table[order], values, side="right") - starts
    return np.repeat(np.arange(len(values)), counts), order[ranges(starts, counts)]
