"""Sets of functions of the velocity, and the transforms between their coefficients and h."""

from pathlib import Path
from typing import Any, NamedTuple

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray

from r13fem.discrete.compiler import compile_library
from r13fem.kinetic.basis import Array
from r13fem.support.native import aligned, aligned_copy, call

_ROWS, _SLACK = 12, 8  # as in transform.c, and the widest vector


class Products(NamedTuple):
    """Functions that are each a function of the direction times a function of the speed.

    Those that share the function of the speed form a group, so a transform splits into two small
    sums. The 56 polynomials up to degree 5 fall into 12 groups, which saves two thirds of the work.
    """

    angular: Array  # (direction, column)
    radial: Array  # (direction, speed, group)
    sizes: list[int]  # of the groups, in columns

    @classmethod
    def of(cls, values: Array) -> "Products":
        """Any functions, given as (direction, speed, column)."""
        return cls(np.ones(values.shape[::2]), values, [1] * values.shape[2])

    @classmethod
    def by_degree(cls, harmonics: list[Array], radial: list[Array]) -> "Products":
        """Each harmonic of degree l times each radial function of that degree."""
        pairs = zip(harmonics, radial, strict=True)
        angular = [y for y, functions in pairs for _ in functions.T]
        tiled = np.tile(np.hstack(radial), (len(angular[0]), 1, 1))
        return cls(np.hstack(angular), tiled, [y.shape[1] for y in angular])

    @property
    def values(self) -> Array:
        """As (direction, speed, column)."""
        return self.angular[:, None] * self.radial.repeat(self.sizes, axis=2)

    def joined(self, other: "Products") -> "Products":
        angular, radial = (np.concatenate([self[i], other[i]], axis=-1) for i in (0, 1))
        return Products(angular, radial, self.sizes + other.sizes)

    def times(self, by_speed: Array) -> "Products":
        return self._replace(radial=self.radial * by_speed[:, None])


class Transform:
    """Calls transform.c. h is (direction, …, speed), and its coefficients are (…, column)."""

    def __init__(self, comm: MPI.Comm, speeds: int) -> None:
        source = Path(__file__).with_name("transform.c")
        self._library = compile_library(comm, source, {"SPAN": speeds})

    def expand(
        self, functions: Products, directions: slice, a: NDArray[Any], h: NDArray[Any]
    ) -> NDArray[Any]:
        """Fill h with the sum of the functions times their coefficients."""
        if np.iscomplexobj(h):
            part = np.empty(h.shape)
            h.real = self.expand(functions, directions, a.real, part)
            h.imag = self.expand(functions, directions, a.imag, part)
        else:
            tables = functions.angular[directions].T, functions.radial[directions].mT
            self._call("expand", functions, tables, np.ascontiguousarray(a), h)
        return h

    def contract(
        self, functions: Products, directions: slice, h: NDArray[Any], a: NDArray[Any]
    ) -> None:
        """Add to a the sum of h times each function, over these velocities."""
        if np.iscomplexobj(h):
            for given, total in [(h.real, a.real), (h.imag, a.imag)]:
                self.contract(functions, directions, given, part := np.zeros(a.shape))
                total += part
        else:
            tables = functions.angular[directions], functions.radial[directions]
            self._call("contract", functions, tables, a, np.ascontiguousarray(h))

    def _call(
        self, name: str, functions: Products, tables: tuple[Array, Array], a: Array, h: Array
    ) -> None:
        columns, groups, width = a.shape[-1], len(functions.sizes), len(h)
        sizes = np.array([a.size // columns, columns, groups, width])
        work = aligned((_ROWS * ((groups + _SLACK) * (width + _SLACK) + columns),))
        starts = np.cumsum([0, *functions.sizes])
        call(getattr(self._library, name), sizes, starts, *map(aligned_copy, tables), a, h, work)
