"""Compile a function with Numba, for the diagram placer and for the library's kernels."""

from collections.abc import Callable
from typing import Any

import numba

from .files import cache_folder


def compiled(function: Callable[..., object], **options: object) -> Any:
    """It is compiled on first use, and the machine code stays on disk."""
    jit = numba.njit(cache=True, error_model="numpy", **options)
    try:
        return jit(function)
    except RuntimeError:  # Neither the installation nor the home folder can be written.
        numba.config.CACHE_DIR = str(cache_folder())
        return jit(function)
