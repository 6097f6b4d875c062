"""Values on triangles as an image, whose size does not grow with the mesh."""

from mpi4py import MPI

import numpy as np


def rasterize(
    comm: MPI.Comm, triangles: np.ndarray, window: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """Merge all ranks' triangles into an image on rank 0, which is NaN outside them. Collective.

    `triangles` has the shape (triangle, corner, two coordinates and the values), and the image
    (value, row from below, column).
    """
    # Pixel centres are at whole numbers.
    corners = (triangles[:, :, :2] - window[:, 0]) / np.diff(window).T * shape[::-1] - 0.5
    area = np.linalg.det(corners[:, 1:] - corners[:, :1])
    corners, values = corners[abs(area) > 1e-9], triangles[abs(area) > 1e-9, :, 2:]
    slopes = np.linalg.solve(corners[:, 1:] - corners[:, :1], values[:, 1:] - values[:, :1])
    triangle, row = _whole_numbers(corners[..., 1].min(1), corners[..., 1].max(1), shape[0])
    x, y = corners.T.take(triangle, axis=2)
    span, column = _whole_numbers(*_crossings(x, y, row), shape[1])

    offsets = np.stack([np.zeros(len(row)), row], axis=1) - corners[triangle, 0]
    starts = values[triangle, 0] + np.einsum("sd,sdv->sv", offsets, slopes[triangle])
    pixels = (row * shape[1])[span] + column
    image = np.full((values.shape[2], *shape), -np.inf)
    for layer, start, slope in zip(image, starts.T, slopes[triangle, 0].T, strict=True):
        layer.ravel()[pixels] = start[span] + slope[span] * column
    image[np.isnan(image)] = -np.inf
    if comm.size > 1:
        comm.Reduce(MPI.IN_PLACE if comm.rank == 0 else image, image, MPI.MAX)
    image[np.isinf(image)] = np.nan
    return image


def _crossings(x: np.ndarray, y: np.ndarray, height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where a level line enters and leaves each triangle, given as (corner, triangle)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        along = (height - y) / (np.roll(y, 1, axis=0) - y)
        x = x + along * (np.roll(x, 1, axis=0) - x)
    hits = abs(along - 0.5) <= 0.5 + 1e-6
    return np.where(hits, x, np.inf).min(axis=0), np.where(hits, x, -np.inf).max(axis=0)


def _whole_numbers(low: np.ndarray, high: np.ndarray, end: int) -> tuple[np.ndarray, np.ndarray]:
    """Every whole number below `end` in each range: the range's index, and the number."""
    first = np.ceil(low - 1e-9).clip(0, end).astype(int)
    counts = (np.floor(high + 1e-9).clip(-1, end - 1).astype(int) + 1 - first).clip(0)
    owner = np.repeat(np.arange(len(low)), counts)
    return owner, np.arange(len(owner)) + np.repeat(first + counts - counts.cumsum(), counts)
