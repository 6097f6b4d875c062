"""Calling this package's C functions."""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


def call(function: Callable[..., int], *arguments: NDArray[Any] | int | None) -> int:
    """Call a C function, with arrays as pointers, None as NULL and numbers as 64-bit integers."""
    return function(*map(_for_c, arguments))


def _for_c(argument: NDArray[Any] | int | None) -> Any:
    if isinstance(argument, np.ndarray):
        assert argument.flags.c_contiguous
        return ctypes.c_void_p(argument.ctypes.data)
    return None if argument is None else ctypes.c_int64(argument)


def aligned(shape: tuple[int, ...], dtype: DTypeLike = float) -> NDArray[Any]:
    """An empty array that starts on a cache line, so that no SIMD load straddles two lines."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.empty(size + 64, np.uint8)
    start = -room.ctypes.data % 64
    return room[start : start + size].view(dtype).reshape(shape)


def aligned_copy(values: NDArray[Any]) -> NDArray[Any]:
    """A flat, aligned copy, followed by a cache line of zeros that the last SIMD load may read."""
    copy = aligned((values.size + 64 // values.itemsize,), values.dtype)
    copy[: values.size], copy[values.size :] = values.ravel(), 0
    return copy
