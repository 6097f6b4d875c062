"""Reading the values in a file of format 1, which has a fixed order in place of names."""

import math
from typing import Any

from numpy.typing import NDArray

# The order of the components, by their number. The stress is in an orthonormal basis: `a`
# multiplies diag(2, −1, −1)/√6, `b` diag(0, 1, −1)/√2, and each other one a pair of entries 1/√2.
_LAYOUTS = {
    9: "p theta v_x v_y q_bar_x q_bar_y a b xy",
    13: "p theta v_x v_y v_z q_bar_x q_bar_y q_bar_z a b xy xz yz",
}


def named_unknowns(values: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Split values of shape (component, cell, node) into the current format's components."""
    named = dict(zip(_LAYOUTS[len(values)].split(), values, strict=True))
    a, b = named.pop("a") / math.sqrt(6), named.pop("b") / math.sqrt(2)
    for axes in named.keys() & {"xy", "xz", "yz"}:
        named[f"sigma_bar_{axes}"] = named.pop(axes) / math.sqrt(2)
    return named | {"sigma_bar_xx": 2 * a, "sigma_bar_yy": b - a}
