"""Read a table whose columns have names and units, as CSV or as the variables of a binary file."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from risflow import Array, InputError
from risflow.toolkit import as_text, locate, read_bytes

from .._shared.notices import log
from .arrays import holds_arrays, parse_arrays
from .tables import Parsed, parse_columns

_SPELLINGS = {"degrees": "deg", "degree": "deg", "radians": "rad", "sec": "s"}


def read_columns(
    path: Path,
    units: Mapping[str, Mapping[str, float]],
    other_names: Mapping[str, str],
    complex_columns: Collection[str] = (),
) -> dict[str, Array]:
    """The columns that ``units`` knows, each times the factor of the unit that its name ends in."""
    data = read_bytes(path)
    try:
        found: dict[str, Array] = {}
        columns, _, doubts = _columns(data, path.suffix.lower(), units, other_names)
        for doubt in doubts:
            log.warning("%s %s", path.name, doubt)
        for written, values in columns.items():
            name, unit = _meaning(written, units, other_names)
            if name not in units:
                log.warning('%s: the column "%s" is not used.', path.name, written)
                continue
            if unit not in units[name]:
                choices = " or ".join(f"{name}_{each}".strip("_") for each in units[name])
                raise InputError(f'the unit of "{written}" is not known. Name it {choices}.')
            if name in found:
                raise InputError(f'"{written}" repeats another column.')
            if not np.isfinite(values).all() or (values.imag.any() and name not in complex_columns):
                raise InputError(f'"{written}" holds a value that is not a finite, real number.')
            found[name] = units[name][unit] * (values if name in complex_columns else values.real)
        if len({len(values) for values in found.values()}) > 1:
            lengths = ", ".join(f"{name} {len(values)}" for name, values in found.items())
            raise InputError(f"the columns differ in length: {lengths}.")
    except InputError as error:
        raise InputError(f"{locate(path)}: {error}") from None
    return found


def _meaning(written: str, names: Collection[str], others: Mapping[str, str]) -> tuple[str, str]:
    """A column's name and unit, from such as "AoD (deg)" or "delay_ns"."""
    spelled = re.sub("[\u00b5\u03bc]", "u", written.lower().replace("\u00b0", " deg"))
    text = "_".join(_SPELLINGS.get(word, word) for word in re.findall("[a-z]+", spelled))
    whole = others.get(text, text)
    name, _, unit = (whole, "", "") if whole in names else whole.rpartition("_")
    return others.get(name, name), unit


def _columns(data: bytes, suffix: str, names: Collection[str], others: Mapping[str, str]) -> Parsed:
    def is_known(written: str) -> bool:
        return _meaning(written, names, others)[0] in names

    if not holds_arrays(data, suffix):
        if (text := as_text(data)) is None:
            raise InputError("this is no NumPy, MATLAB, HDF5 or text file.")
        return parse_columns(text, is_known)
    arrays = parse_arrays(data, suffix)
    dense = {name: array for name, array in arrays.items() if isinstance(array, np.ndarray)}
    for name, array in dense.items():
        if is_known(name) and not 0 < array.size == max(array.shape, default=1):
            raise InputError(f'"{name}" has the shape {array.shape}, but a column is a vector.')
    return Parsed({name: array.ravel().astype(complex) for name, array in dense.items()}, {}, [])
