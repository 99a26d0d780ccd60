"""Real or complex numbers as CSV: a matrix, or a table with one coefficient on each line."""

import csv
import math
import re
from typing import NamedTuple

import numpy as np

from risflow import Array, InputError

_REAL, _IMAGINARY = {"re", "real"}, {"im", "imag", "imaginary"}
_AXES = {"frame", "subcarrier", "tap", "rx", "tx"}
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|sep=)")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def parse_table(text: str) -> tuple[Array, tuple[str, ...]]:
    """The array, and the names of its axes if a header gives them."""
    rows = _rows(text)
    first = next((i for i, row in enumerate(rows) if _holds_numbers(row)), None)
    if first is None:
        raise InputError("the file holds no numbers.")
    above = [[cell.lower() for cell in row.cells] for row in reversed(rows[:first])]
    listing = next((cells for cells in above if set(cells) & (_AXES | _REAL | _IMAGINARY)), None)
    header = listing or next(iter(above), [])
    rows = rows[first:]
    if not listing and _counts_columns(rows):
        header, rows = rows[0].cells, rows[1:]
    width = len(rows[0].cells)
    for line, cells in rows:
        if len(cells) != width:
            raise InputError(f"line {line} has {len(cells)} cells, but the first row has {width}.")
    if listing and len(header) != width:
        raise InputError(
            f"the header has {len(header)} cells, but line {rows[0].line} has {width}."
        )
    skipped = int(len(header) == width and not header[0])  # pandas' row labels
    values = np.array([[_number(cell, line) for cell in cells[skipped:]] for line, cells in rows])
    return _listed(header[skipped:], values, rows) if listing else (values, ())


def _rows(text: str) -> list[_Row]:
    """The cells of each line that has any, with decimal points."""
    numbered = enumerate(text.split("\n"), 1)
    lines = [(n, line) for n, line in numbered if line.strip(" \t,;") and not _COMMENT.match(line)]
    # From the end, as a title may hold any mark.
    marks = (mark for _, line in reversed(lines) for mark in ";\t," if mark in line.strip())
    delimiter = next(marks, None)
    rows = []
    for number, line in lines:
        cells = next(csv.reader([line], delimiter=delimiter)) if delimiter else line.split()
        cells = [cell.strip().replace(",", ".") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(_Row(number, cells))
    return rows


def _parsed(cell: str) -> complex | None:
    """NumPy writes (1+2j), and MATLAB 1+2i."""
    spelled = re.sub(r"\s*([-+])\s*", r"\1", cell).replace("+-", "-")
    if re.fullmatch(r"\([^ij]*\)", spelled, re.I):
        return None  # A spreadsheet may mean a negative number.
    try:
        value = complex(re.sub(r"[iI](?=\)?$)", "j", spelled))
    except ValueError:
        return None
    return value if re.search(r"[0-9]|nan|inf", cell, re.I) and "_" not in cell else None


def _number(cell: str, line: int) -> complex:
    if (value := _parsed(cell)) is None:
        raise InputError(f"line {line}: expected a number such as 0.5 or 1-2j, not {cell!r:.30}.")
    return value


def _holds_numbers(row: _Row) -> bool:
    return any(_parsed(cell) is not None for cell in row.cells)


def _counts_columns(rows: list[_Row]) -> bool:
    """Whether the first row is the 0, 1, 2, ... with which pandas labels columns."""
    cells = rows[0].cells
    labels = cells[1:] if not cells[0] else cells
    counts = len(rows) > 1 and labels == [str(n) for n in range(len(labels))]
    return counts and (not cells[0] or not any(cell.isdigit() for cell in rows[1].cells))


def _listed(header: list[str], values: Array, rows: list[_Row]) -> tuple[Array, tuple[str, ...]]:
    """The coefficient is in the columns re and im, or in the last. The others are its indices."""
    real, imaginary = ([i for i, n in enumerate(header) if n in s] for s in (_REAL, _IMAGINARY))
    is_complex_column = not real and not imaginary and header[-1] not in _AXES
    if not is_complex_column and not len(real) == len(imaginary) == 1:
        raise InputError("the header needs one column re and one column im, beside the indices.")
    real = real or [len(header) - 1]
    coefficients = values[:, real[0]] + 1j * values[:, imaginary].sum(axis=1)
    columns = [i for i in range(len(header)) if i not in real + imaginary]
    if not columns:
        return coefficients, ()
    labels, places = zip(
        *(np.unique(values[:, i], return_inverse=True) for i in columns), strict=True
    )
    names, shape = tuple(header[i] for i in columns), tuple(map(len, labels))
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
    return coefficients[order].reshape(shape), names
