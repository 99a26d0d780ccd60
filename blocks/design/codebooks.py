"""The settings that a beam search tries: a word in each row, and an element in each column."""

from pathlib import Path

import numpy as np

from risflow import Array, InputError

from .._shared.physics import EXCESS


def dft_words(elements: int, oversampling: int, rows: int = 1) -> Array:
    """Evenly spaced phase steps along each side of a surface whose ``rows`` follow each other."""

    def along(size: int) -> Array:
        words = size * oversampling if size > 1 else 1
        return np.exp(2j * np.pi * np.outer(np.arange(words) / words, np.arange(size)))

    return np.kron(along(rows), along(elements // rows))


def checked_words(given: object, label: str) -> Array:
    try:
        words = np.array(given, complex)
    except (TypeError, ValueError):
        raise InputError(f"{label} should hold numbers, in rows of equal length.") from None
    if words.ndim != 2 or not words.size:
        raise InputError(f"{label} needs a row for each word, but has the shape {words.shape}.")
    if not np.isfinite(words).all():
        raise InputError(f"{label} holds NaN or infinity.")
    if (largest := abs(words).max()) ** 2 > EXCESS:
        raise InputError(
            f"{label} has a coefficient of modulus {largest:.4g}, but a passive surface cannot "
            "amplify. It takes complex coefficients, and not phase angles."
        )
    return words


def stored_words(file: Path) -> Array:
    """The only array of a file."""
    from .._files.arrays import read_arrays

    arrays = read_arrays(file)
    dense = [name for name, array in arrays.items() if isinstance(array, np.ndarray)]
    if len(choices := arrays.foremost(dense)) != 1:
        raise InputError(f"{file.name} should hold one array. It holds: {arrays.listing()}.")
    return checked_words(arrays[choices[0]], file.name)
