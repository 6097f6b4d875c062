"""Listing the nodes of cells so that their volumes are positive, as other programs need.

A mesh keeps the order that its input had, on which its fingerprint depends.
"""

import numpy as np

from r13fem.mesh.geometry import lagrange, order_of


def left_handed(cell_type: str, x: np.ndarray) -> np.ndarray:
    """Whether each cell's Jacobian is negative, from its nodes' positions as (cell, node, axis)."""
    element = lagrange(cell_type, order_of(cell_type, x.shape[1]) or 1)
    gradients = element.tabulate(1, element.points.mean(axis=0, keepdims=True))[1:, 0, :, 0]
    return np.linalg.det(gradients @ x[..., : len(gradients)]) < 0


def mirrored(cell_type: str, cells: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The cells' rows of nodes, with the orientation of the `chosen` ones reversed."""
    points = lagrange(cell_type, order_of(cell_type, cells.shape[1]) or 1).points
    # Exchanging the first and last axes reflects any reference cell but the interval onto itself.
    images = 1 - points if cell_type == "interval" else points[:, ::-1]
    order = np.linalg.norm(images[:, None] - points, axis=2).argmin(axis=1)
    return np.where(chosen[:, None], cells[:, order], cells)
