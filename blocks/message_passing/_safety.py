"""Keep a diverging iteration finite until its monitor ends it."""

import numpy as np

from risflow import Array

LIMIT = 1e15
"""Beyond any value of a sound run, while its square still fits single precision."""


def bound(values: Array) -> Array:
    """Clip a fresh, contiguous array in place. NaN becomes the limit, which reads as divergence."""
    parts = values.reshape(-1).view(values.real.dtype)
    if not np.dot(parts, parts) < LIMIT**2:
        np.nan_to_num(parts, copy=False, nan=LIMIT)
        np.clip(parts, -LIMIT, LIMIT, out=parts)
    return values
