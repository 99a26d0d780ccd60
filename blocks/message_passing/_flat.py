"""Arrays as the elementwise kernels take them: one row of reals, two for each complex number."""

import numpy as np

from risflow import Array

from .._shared.numerics import read_only


def readable(values: Array, like: Array) -> Array:
    """In the shape and type of ``like``."""
    if values.shape != like.shape:
        full = np.empty(like.shape, like.dtype)
        full[...] = values
        values = full
    return writable(read_only(values, like.dtype))


def writable(values: Array) -> Array:
    """A view of a contiguous array."""
    return values.ravel().view(values.dtype.char.lower())
