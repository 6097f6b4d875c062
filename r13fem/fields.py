"""The table of the fields that users see, with their shapes, units and labels.

Sampling, initial values, files and pictures all read this table, so that they agree on the names
and the order of the fields.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray

type Index = tuple[int, ...]

SCALAR, VECTOR, TENSOR = (), (3,), (3, 3)


@dataclass(frozen=True)
class Quantity:
    """A kind of physical quantity: its SI unit, its shape, and how it is made dimensionless."""

    unit: str  # the SI unit, on a 3D mesh
    powers: tuple[int, int, int, int]  # its scale is p₀, T₀, c and L to these powers: see `units`
    shape: tuple[int, ...] = SCALAR
    absolute: bool = False  # absolute in SI, but a deviation from rest in the model
    integral: bool = False  # whether its unit is per metre in 2D, and per square metre in 1D

    def components(self, name: str) -> dict[str, Index]:
        """Each component's name, such as "v_x" or "sigma_xy", with its index.

        Tensors are symmetric, so only their upper triangle is listed.
        """
        indices = combinations_with_replacement(range(3), len(self.shape))
        return {
            f"{name}_{''.join('xyz'[i] for i in index)}".rstrip("_"): index for index in indices
        }


@dataclass(frozen=True, kw_only=True)
class Field(Quantity):
    """A field of the solution, with the `words` and the `symbol` that label it in pictures."""

    words: str
    symbol: str
    derived: bool = False  # computed from other fields' gradients, so it takes no initial value
    secondary: bool = False  # adds little to the other fields, so it is plotted only on request

    def independent(self, name: str, with_z: bool) -> dict[str, Index]:
        """The components that determine the field, each with its index.

        A tensor's zz is left out because its trace is zero. Components that are odd in z are
        included only `with_z`.
        """
        return {
            component: index
            for component, index in self.components(name).items()
            if index != (2, 2) and (with_z or not is_odd_in_z(index))
        }


_STRESS, _FLUX, _BAR = (1, 0, 0, 0), (1, 0, 1, 0), "\N{COMBINING MACRON}"

# fmt: off
FIELDS = {
    "rho": Field("kg/m^3", (1, 0, -2, 0), absolute=True, words="Density", symbol="ρ",
                 secondary=True),
    "theta": Field("K", (0, 1, 0, 0), absolute=True, words="Temperature", symbol="θ"),
    "p": Field("Pa", _STRESS, absolute=True, words="Pressure", symbol="p"),
    "v": Field("m/s", (0, 0, 1, 0), VECTOR, words="Velocity", symbol="v"),
    "q": Field("W/m^2", _FLUX, VECTOR, words="Heat flux", symbol="q", derived=True),
    "sigma": Field("Pa", _STRESS, TENSOR, words="Stress", symbol="σ", derived=True),
    "q_bar": Field("W/m^2", _FLUX, VECTOR, words="Heat flux variable", symbol="q" + _BAR,
                   secondary=True),
    "sigma_bar": Field("Pa", _STRESS, TENSOR, words="Stress variable", symbol="σ" + _BAR,
                       secondary=True),
    "theta_internal": Field("K", (0, 1, 0, 0), absolute=True, words="Internal temperature",
                            symbol="θ_int", secondary=True),
}
# fmt: on

INITIAL_FIELDS = tuple(name for name, field in FIELDS.items() if not field.derived)
# The order of the columns of tables: scalars, then vectors, then tensors.
TABULATED_FIELDS = tuple(sorted(FIELDS, key=lambda name: FIELDS[name].shape))


def field_names(polyatomic: bool) -> tuple[str, ...]:
    """The names of a gas's fields. Only a polyatomic gas has `theta_internal`."""
    return tuple(name for name in FIELDS if polyatomic or name != "theta_internal")


def is_odd_in_z(index: Index) -> bool:
    """Whether a component changes sign under the reflection z → −z, as v_z and σ_xz do.

    Such components vanish in most flows in 1D and 2D, and are then not solved for.
    """
    return index.count(2) % 2 == 1


def entry(values: NDArray[Any], index: Index) -> NDArray[Any]:
    """One component of a vector or tensor field, whose indices are the array's last axes."""
    place: Any = (..., *index)
    return values[place]


def unpacked(values: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Split an array into fields. Its last axis holds all their entries, in the order of FIELDS."""
    fields, start = {}, 0
    for name, field in FIELDS.items():
        end = start + math.prod(field.shape)
        fields[name], start = values[..., start:end].reshape(values.shape[:-1] + field.shape), end
    return fields


def from_components(components: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    """Build the array that `unpacked` takes from the fields' `independent` components."""
    zero, entries = np.zeros_like(components["p"]), []
    for name, field in FIELDS.items():
        known = {index: components.get(c, zero) for c, index in field.components(name).items()}
        if field.shape == TENSOR:
            known[2, 2] = -known[0, 0] - known[1, 1]
        entries += [known[tuple(sorted(index))] for index in np.ndindex(field.shape)]
    return np.stack(entries, axis=-1)
