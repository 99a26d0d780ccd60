"""A table with one coefficient on each line, beside its indices."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from risflow import Array, InputError

from .labels import Row, counts
from .parts import PAIRS, PHASES, combined, part_in, words_of

_AXES = {"frame", "subcarrier", "tap", "rx", "tx"}
_POLAR = {*PHASES, "deg", "rad", "db", "dbm"}


class _Coefficient(NamedTuple):
    name: str
    columns: dict[str, int]
    """By part."""


def _coefficients(header: list[str]) -> Iterator[_Coefficient]:
    """Each pair of columns such as h_re and h_im, I and Q, or S21 (dB) and S21 (deg)."""
    parts = list(map(part_in, header))
    if not {"re", "im"} & {part for part, _ in parts} and {"i", "q"} <= {*map(str.lower, header)}:
        parts = [({"i": "re", "q": "im"}.get(cell.lower()), "") for cell in header]
    kinds = [part for part, _ in parts]
    is_cartesian = {"re", "im"} <= set(kinds)  # An angle is then an index.
    for first, second in PAIRS[:1] if is_cartesian else PAIRS[1:]:
        for at in (at for at, kind in enumerate(kinds) if kind == first):
            fitting = [i for i, kind in enumerate(kinds) if kind == second]
            named = [i for i in fitting if parts[i][1] == parts[at][1] != ""]
            near = [i for i in fitting if i == at + 1 or "phase" in words_of(header[i])]
            near = [i for i in near if not (parts[i][1] and parts[at][1])]
            is_only = is_cartesian and kinds.count("re") == 1
            for other in (named or near or fitting * is_only)[:1]:
                whole = re.search(re.escape(parts[at][1]), header[at], re.IGNORECASE)
                yield _Coefficient(whole[0] if whole else parts[at][1], {first: at, second: other})


def is_listing(header: list[str], rows: list[Row]) -> bool:
    """Whether this header is that of a list. A matrix may name the labels of its rows, as rx."""
    names = [cell.lower() for cell in header]
    has_parts = any(_coefficients(header)) or {"re", "im", "real", "imag"} & set(names)
    if has_parts or "tap" in names or _AXES & set(names[1:]):
        return True
    return names[0] in _AXES and (len(names) < 3 or not counts([row.cells[0] for row in rows]))


def refuse_polar(names: list[str]) -> None:
    for name in names:
        if _POLAR & set(words_of(name)):
            raise InputError(
                f'the column "{name:.30}" appears to hold a phase or decibels. Such values need '
                "two columns whose names give their units: db or abs, and then deg or rad."
            )


def listed(
    header: list[str], values: Array, rows: list[Row]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The arrays by name, and the indices along each axis.

    A coefficient is in a pair of columns, or in the last. The other columns are its indices.
    """
    names, found = [cell.lower() for cell in header], list(_coefficients(header))
    if len(set(names)) < len(names) or len({each.name for each in found}) < len(found):
        raise InputError("the header names a column twice.")
    if found:
        arrays = {name: combined({p: values[:, i] for p, i in at.items()}) for name, at in found}
        used = {column for each in found for column in each.columns.values()}
    else:
        refuse_polar(header[-1:])
        if names[-1] in _AXES or {"re", "im", "real", "imag"} & set(names):
            raise InputError(
                "the header needs one column re and one column im, beside the indices."
            )
        arrays, used = {"": values[:, -1]}, {len(header) - 1}
    arrays = {"": next(iter(arrays.values()))} if len(arrays) == 1 else arrays
    if not (columns := [i for i in range(len(header)) if i not in used]):
        return arrays, {}
    order, axes = _sorted([_as_axis(names[i]) for i in columns], values[:, columns], rows)
    shape = tuple(map(len, axes.values()))
    return {name: array[order].reshape(shape) for name, array in arrays.items()}, axes


def _as_axis(heading: str) -> str:
    """A word that ``axes`` can name, such as freq_hz."""
    return re.sub(r"\W+", "_", heading).strip("_") or heading


def _sorted(names: list[str], indices: Array, rows: list[Row]) -> tuple[Array, dict[str, Array]]:
    """The order of the lines in the array, and the indices along each axis."""
    for row, column in np.argwhere((indices.imag != 0) | ~np.isfinite(indices))[:1]:
        raise InputError(
            f'line {rows[row].line}: "{names[column]}" counts as an index, so it must be '
            "a real number. List one coefficient on each line."
        )
    labels, places = zip(
        *(np.unique(column, return_inverse=True) for column in indices.real.T), strict=True
    )
    shape = tuple(map(len, labels))
    if math.prod(shape) > len(rows):
        sizes = " x ".join(f"{size} {name}" for size, name in zip(shape, names, strict=True))
        raise InputError(
            f"{sizes} need {math.prod(shape):,} lines, but there are {len(rows):,}. List every "
            "coefficient, in the columns re and im; all other columns count as indices."
        )
    flat = np.asarray(np.ravel_multi_index(places, shape))
    order = flat.argsort(kind="stable")
    for repeated in np.sort(order[1:][np.diff(flat[order]) == 0])[:1]:
        raise InputError(f"line {rows[repeated].line} repeats the indices of an earlier line.")
    return order, dict(zip(names, labels, strict=True))
