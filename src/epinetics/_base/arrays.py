"""Array types and helpers."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]


def frozen(values: ArrayLike, dtype: DTypeLike | None = None) -> Array:
    """A contiguous read-only view.

    Numba compiles a kernel anew for each mix of writable and read-only arguments, so whatever a
    kernel only reads goes through here.
    """
    view = np.ascontiguousarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An array on cache lines of its own: no vector straddles two, and no threads share one."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + 256, np.uint8)
    start = -room.ctypes.data % 128
    return room[start : start + size].view(dtype).reshape(shape)
