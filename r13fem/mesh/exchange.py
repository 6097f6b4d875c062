"""Moving rows of arrays between ranks, so that no rank ever needs a whole array.

A *split* array is one whose rows are dealt out in rank order: rank 0 has the first ones.
"""

from mpi4py import MPI

import numpy as np


def share(comm: MPI.Comm, total: int) -> range:
    """This rank's rows in an even split of `total` rows."""
    return range(total * comm.rank // comm.size, total * (comm.rank + 1) // comm.size)


def first_row(comm: MPI.Comm, count: int) -> int:
    """Where this rank's `count` rows begin in a split array."""
    return sum(comm.allgather(count)[: comm.rank])


class Route:
    """A pattern of communication that sends row i of any array to rank `destinations[i]`.

    `answer` returns one reply for each row along the same way. Every method is collective.
    """

    def __init__(self, comm: MPI.Comm, destinations: np.ndarray) -> None:
        self._comm = comm
        self._order = np.argsort(destinations, kind="stable")
        self._sent = np.bincount(destinations, minlength=comm.size)
        self._received = np.array(comm.alltoall(self._sent.tolist()))

    def send(self, rows: np.ndarray) -> np.ndarray:
        """The rows that all ranks address to this one."""
        return self._swap(rows[self._order], self._sent, self._received)

    def answer(self, rows: np.ndarray) -> np.ndarray:
        """Given one answer for each row received, the answers to the rows sent."""
        arrived = self._swap(rows, self._received, self._sent)
        answers = np.empty_like(arrived)
        answers[self._order] = arrived
        return answers

    def _swap(self, rows: np.ndarray, sent: np.ndarray, received: np.ndarray) -> np.ndarray:
        if self._comm.size == 1:
            return rows
        width = int(np.prod(rows.shape[1:]))
        arrived = np.empty((received.sum(), *rows.shape[1:]), rows.dtype)
        self._comm.Alltoallv(
            (np.ascontiguousarray(rows), sent * width), (arrived, received * width)
        )
        return arrived


def fetch(comm: MPI.Comm, split: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The rows of a split array with the global indices `wanted`, from any rank. Collective."""
    starts = np.cumsum([0, *comm.allgather(len(split))])
    route = Route(comm, np.searchsorted(starts, wanted, side="right") - 1)
    return route.answer(split[route.send(wanted) - starts[comm.rank]])


def spread(comm: MPI.Comm, split: np.ndarray) -> np.ndarray:
    """The same array, split evenly."""
    rows = first_row(comm, len(split)) + np.arange(len(split))
    return Route(comm, rows * comm.size // max(comm.allreduce(len(split)), 1)).send(split)


def distinct(comm: MPI.Comm, values: np.ndarray) -> list[int]:
    """The few different values that occur on any rank, sorted."""
    return np.unique(np.concatenate(comm.allgather(np.unique(values)))).tolist()


def sort_rows(comm: MPI.Comm, keys: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """All ranks' rows as a split array, in the order of their non-negative keys."""
    if comm.size == 1:  # saves a copy
        return rows[np.argsort(keys)]
    end = comm.allreduce(int(keys.max(initial=0)), MPI.MAX) + 1
    route = Route(comm, keys.astype(np.int64) * comm.size // end)
    return route.send(rows)[np.argsort(route.send(keys))]


def numbered(
    comm: MPI.Comm, names: np.ndarray, ranks: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Merge rows with equal `names` into a split array, and give each name's index in it.

    `ranks` says which rank each row goes to, and must be equal for equal names.
    """
    route = Route(comm, ranks.astype(np.int32))
    _, first, same = np.unique(route.send(names), return_index=True, return_inverse=True)
    return route.send(rows)[first], route.answer(first_row(comm, len(first)) + same)


def gathered_in_order(comm: MPI.Comm, places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """All ranks' values in the order of their places, on every rank."""
    places, values = (np.concatenate(comm.allgather(each)) for each in (places, values))
    return values[np.argsort(places)]


def extent(comm: MPI.Comm, points: np.ndarray) -> np.ndarray:
    """The least and greatest value of each coordinate on any rank, shape (dimension, 2)."""
    box = np.stack([points.min(axis=0, initial=np.inf), -points.max(axis=0, initial=-np.inf)], 1)
    comm.Allreduce(MPI.IN_PLACE, box, MPI.MIN)
    return box * [1, -1]
