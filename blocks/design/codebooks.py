"""The settings that a beam search tries: a word in each row, and an element in each column."""

from pathlib import Path

import numpy as np

from risflow import Array, InputError
from risflow.toolkit import split_options

from .._shared.notices import log
from .._shared.physics import EXCESS


def dft_shape(elements: int, oversampling: int, rows: int = 1) -> tuple[int, ...]:
    """The numbers of phase steps across the rows and along them."""
    return tuple(size * oversampling if size > 1 else 1 for size in (rows, elements // rows))


def dft_words(elements: int, oversampling: int, rows: int, numbers: Array) -> Array:
    """Evenly spaced phase steps along each side of a surface whose ``rows`` follow each other.

    There are as many words as elements or more, so only those with these numbers are made.
    """
    shape, sizes = dft_shape(elements, oversampling, rows), (rows, elements // rows)
    across, along = (
        np.exp(2j * np.pi * np.arange(steps) / steps)[np.outer(step, np.arange(size)) % steps]
        for step, steps, size in zip(np.unravel_index(numbers, shape), shape, sizes, strict=True)
    )
    return (across[:, :, None] * along[:, None]).reshape(len(numbers), elements)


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
    if largest < 0.9:
        log.warning("%s has moduli of %.3g at most, where a surface can have 1.", label, largest)
    if np.isin(words, (0, 1)).all() and not words.all():
        log.warning(
            "%s has only 0 and 1, which is off and on. Phases of one bit are 1 and -1.", label
        )
    return words


def stored_words(written: Path) -> Array:
    """The only array of a file, or the one that is named as in ``words.mat:C``."""
    from .._files.variables import read_variable

    path, options = split_options(str(written))
    found = read_variable(Path(path), options[1:] or None)
    return checked_words(found.array, found.label)
