"""The fields that users see, at any points of any cells."""

from functools import cached_property

import basix
import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from r13fem.discrete.compiler import compile_expression
from r13fem.forms import bulk
from r13fem.r13.weak_form import WeakForm

type Array = NDArray[np.float64]

SHAPES: dict[str, tuple[int, ...]] = {
    "rho": (),
    "theta": (),
    "p": (),
    "v": (3,),
    "q": (3,),
    "sigma": (3, 3),
    "q_bar": (3,),
    "sigma_bar": (3, 3),
}
WIDTH = sum(int(np.prod(shape)) for shape in SHAPES.values())
_CHUNK = 4096  # cells at a time, to bound the memory


def split(values: NDArray) -> dict[str, NDArray]:
    """The fields in an array whose last axis holds all their components."""
    fields, start = {}, 0
    for name, shape in SHAPES.items():
        width = int(np.prod(shape))
        fields[name] = values[..., start : start + width].reshape(values.shape[:-1] + shape)
        start += width
    return fields


class Sampler:
    """Evaluates the state that a weak form holds. Results have WIDTH components on the last axis.

    q and σ contain gradients, so every field is taken at a cell's interior nodes and interpolated
    from there. For the unknowns themselves that is exact.
    """

    def __init__(self, form: WeakForm) -> None:
        self._form, self._grid, u = form, form.grid, form.state
        self._element = self._grid.interior_element.basix_element
        derived = {"q": bulk.heat_flux(u, form.at), "sigma": bulk.stress(u, form.at)}
        fields = {name: derived[name] if name in derived else getattr(u, name) for name in SHAPES}
        flat = [f[i] if i else f for name, f in fields.items() for i in np.ndindex(SHAPES[name])]
        points = self._element.points
        self._expression = compile_expression(self._grid.comm, ufl.as_vector(flat), points)

    def at_points(self, cells: NDArray[np.int32], reference: Array) -> Array:
        """One point a cell, given in reference coordinates: (points, WIDTH)."""
        values = np.empty((len(cells), WIDTH))
        for chunk in _chunks(len(cells)):
            basis = self._element.tabulate(0, reference[chunk])[0, :, :, 0]
            distinct, where = np.unique(cells[chunk], return_inverse=True)
            values[chunk] = np.einsum("pn,pnc->pc", basis, self._at_nodes(distinct)[where])
        return values

    def in_cells(self, cells: NDArray[np.int32], reference: Array) -> Array:
        """The same reference points in every cell: (cells, points, WIDTH)."""
        return self._element.tabulate(0, reference)[0, :, :, 0] @ self._at_nodes(cells)

    def positions(self, cells: NDArray[np.int32], reference: Array) -> Array:
        """Where those points lie: (cells, points, 3)."""
        domain = self._grid.domain
        element: basix.finite_element.FiniteElement = (
            domain.ufl_domain().ufl_coordinate_element().basix_element
        )
        basis = element.tabulate(0, reference)[0, :, :, 0]
        return basis @ domain.geometry.x[domain.geometry.dofmaps[0][cells]]

    def means(self) -> Array:
        """The averages over the volume: (WIDTH,)."""
        cells, sums = np.arange(self._grid.cell_count, dtype=np.int32), np.zeros(WIDTH)
        weights = self._weights  # collective, so not in a loop that a rank without cells skips
        for chunk in _chunks(len(cells)):
            sums += np.einsum("cn,cnk->k", weights[chunk], self._at_nodes(cells[chunk]))
        return self._grid.comm.allreduce(sums) / self._grid.comm.allreduce(weights.sum())

    @cached_property
    def _weights(self) -> Array:
        volumes = fem.assemble_vector(self._form.bulk["interior_volumes"][()]).array
        return volumes[self._grid.interiors.dofmap.list[: self._grid.cell_count]]

    def _at_nodes(self, cells: NDArray[np.int32]) -> Array:
        return self._expression.eval(self._grid.domain, cells)


def _chunks(count: int) -> list[slice]:
    return [slice(start, start + _CHUNK) for start in range(0, count, _CHUNK)]
