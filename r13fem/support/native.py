"""Calling this package's C functions."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray


def call(function: Callable[..., int], *arguments: NDArray[Any] | int | None) -> int:
    """Arrays pass as pointers, and numbers as 64-bit integers."""
    return function(*map(_for_c, arguments))


def _for_c(argument: NDArray[Any] | int | None) -> Any:
    if isinstance(argument, np.ndarray):
        assert argument.flags.c_contiguous
        return ctypes.c_void_p(argument.ctypes.data)
    return None if argument is None else ctypes.c_int64(argument)
