"""Real or complex numbers as CSV: a matrix, or a table with one coefficient on each line."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from risflow import Array, InputError
from risflow.toolkit import split_cells, table_lines

from .labels import Row, are_names, counts, without_labels

_PARTS = {"re": "re", "real": "re", "im": "im", "imag": "im", "imaginary": "im"}
_POLAR = {"phase", "angle", "arg", "deg", "rad", "db", "dbm"}
_AXES = {"frame", "subcarrier", "tap", "rx", "tx"}
_EMPTY_CELLS = re.compile(r'[ \t]*[,;"][ \t,;"]*')
_LIKE_A_NUMBER = re.compile(r"\W*[0-9]|#|(n/?a|none|null)$", re.I)
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")
_DECIMAL_COMMA = re.compile(r"-?[0-9]+,(?!0$)[0-9]+(e[-+]?[0-9]+)?", re.I)


class Table(NamedTuple):
    values: Array
    axes: dict[str, Array]
    """The sorted indices along each axis, if a header names the axes."""
    doubts: list[str]


def parse_table(text: str) -> Table:
    rows, doubts = _rows(text)
    first = next((i for i, row in enumerate(rows) if _holds_numbers(row)), None)
    if first is None:
        raise InputError("the file holds no numbers.")
    while first and _are_entries(rows[first - 1].cells, len(rows[first].cells)):
        first -= 1
    above, rows = rows[:first][::-1], rows[first:]
    width = len(rows[0].cells)
    headers = [_column_names(row.cells) for row in above]
    if listing := next((names for names in headers if _is_listing(names, rows)), None):
        if len(listing) != width:
            raise InputError(
                f"the header has {len(listing)} cells, but line {rows[0].line} has {width}."
            )
        _refuse_polar(listing[-1:] if "re" not in listing else [])
        skipped = int(not listing[0])  # pandas' row labels
        return Table(*_listed(listing[skipped:], _values(rows, skipped), rows), doubts)
    has_header = bool(above) and len(headers[0]) == width
    if has_header:
        _refuse_polar(headers[0])
    elif above and len(headers[0]) > width > 1 and are_names(above[0].cells):
        doubts.append(f"has {len(headers[0])} names on line {above[0].line}, but {width} columns.")
    rows, guesses = without_labels(
        above[:has_header] + rows, _judge, "write 0.0 for 0 and 1.0 for 1", has_header
    )
    return Table(_values(rows), {}, doubts + guesses)


def parse_columns(text: str, is_wanted: Callable[[str], bool]) -> dict[str, Array]:
    """By the names in its header, the columns of a table. Those not wanted are left empty."""
    rows = [row for row in _rows(text)[0] if not re.fullmatch(r"[-:| ]*", "".join(row.cells))]
    first = next((i for i, row in enumerate(rows) if _holds_numbers(row)), 0)
    headers = [i for i, row in enumerate(rows[:first]) if any(map(is_wanted, row.cells))]
    if not headers:
        raise InputError("it needs a header that names its columns, and numbers below that.")
    (line, names), *body = rows[headers[-1] :]
    for row in (row for row in body if len(row.cells) != len(names)):
        raise InputError(
            f"line {row.line} has {len(row.cells)} cells, but the header {len(names)}."
        )
    _refuse_thousands(_rows(text, with_points=False)[0])
    if len(set(names)) < len(names):
        raise InputError(f"line {line} names a column twice.")
    return {
        name: np.array([_number(row.cells[at], row.line) for row in body if is_wanted(name)])
        for at, name in enumerate(names)
        if name
    }


def _refuse_thousands(rows: list[Row]) -> None:
    """A comma is a decimal one if some number shows that. A point then cannot be."""
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    has_commas = any(_DECIMAL_COMMA.fullmatch(c) and not _THOUSANDS.fullmatch(c) for _, c in cells)
    for line, cell in cells:
        if _THOUSANDS.fullmatch(cell) and ("." if has_commas else ",") in cell:
            raise InputError(
                f"line {line}: {cell} may hold a separator of thousands. Write numbers without "
                "one, and with decimal points."
            )


def _rows(text: str, with_points: bool = True) -> tuple[list[Row], list[str]]:
    """The cells of each line that has any, with decimal points, and the doubts about them."""
    lines = list(table_lines(text).items())
    # From the end, as a title may hold any mark.
    marks = (mark for _, line in reversed(lines) for mark in ";\t," if mark in line.strip())
    delimiter = next(marks, None)
    rows = []
    for number, line in lines:
        joined = line if delimiter else re.sub(r"\s+([-+])\s+", r"\1", line)  # 1 + 2j
        cells = [c.replace(",", ".") if with_points else c for c in split_cells(joined, delimiter)]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(Row(number, cells))
    filled = [(n, line) for (n, line), row in zip(lines, rows, strict=True) if _holds_numbers(row)]
    empty = (n for n, line in enumerate(text.split("\n"), 1) if _EMPTY_CELLS.fullmatch(line))
    doubts = []
    if filled and (gap := next((n for n in empty if filled[0][0] < n < filled[-1][0]), None)):
        doubts.append(f"has only empty cells on line {gap}, which is skipped.")
    if filled and all(_DECIMAL_COMMA.fullmatch(line.strip()) for _, line in filled):
        doubts.append("is read as two columns. If its commas are decimal, end each line with a ;.")
    return rows, doubts


def _words(name: str) -> list[str]:
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


def _column_names(cells: list[str]) -> list[str]:
    """In lower case, with re and im for a pair such as h_re, h_im or Real(H), Imag(H) or I, Q."""
    names = [cell.lower() for cell in cells]
    parts = [next((_PARTS[w] for w in _words(cell) if w in _PARTS), None) for cell in cells]
    if not any(parts):
        parts = [{"i": "re", "q": "im"}.get(name) for name in names]
    if not {"re", "im"} <= set(parts):
        parts = [_PARTS.get(name) for name in names]
    return [part or name for part, name in zip(parts, names, strict=True)]


def _is_listing(names: list[str], rows: list[Row]) -> bool:
    """Whether this header is that of a list. A matrix may name the labels of its rows, as rx."""
    if {"re", "im", "tap"} & set(names) or _AXES & set(names[1:]):
        return True
    return names[0] in _AXES and (len(names) < 3 or not counts([row.cells[0] for row in rows]))


def _refuse_polar(names: list[str]) -> None:
    for name in names:
        if _POLAR & set(_words(name)):
            raise InputError(
                f'the column "{name:.30}" appears to hold a phase or decibels. Save the real and '
                "imaginary parts, in the columns re and im."
            )


def _judge(edge: list[str], entries: list[list[str]]) -> bool | None:
    """Labels stand out as the only whole numbers, apart from zeros beside a long run of them."""
    whole = {cell for row in entries for cell in row if cell.lstrip("-").isdigit()}
    if len(edge) > 2 and not whole - {"0"}:
        return True
    if counts(edge) and edge != ["1"] and not whole:
        return True
    return False if (len(edge) > 2 and counts(edge)) or (len(edge) > 1 and not whole) else None


def _parsed(cell: str) -> complex | None:
    """NumPy writes (1+2j), MATLAB 1+2i, Julia 1 + 2im, and Mathematica 1*^-3 + 2*I."""
    spelled = re.sub(r"\s*([-+])\s*", r"\1", cell).replace("+-", "-").replace("*^", "e")
    if re.fullmatch(r"\([^ij]*\)", spelled, re.I):
        return None  # A spreadsheet may mean a negative number.
    try:
        value = complex(re.sub(r"\*?(im|[iIj])(?=\)?$)", "j", spelled))
    except ValueError:
        return None
    return value if re.search(r"[0-9]|nan|inf", cell, re.I) and "_" not in cell else None


def _number(cell: str, line: int) -> complex:
    if (value := _parsed(cell)) is None:
        raise InputError(f"line {line}: expected a number such as 0.5 or 1-2j, not {cell!r:.30}.")
    return value


def _values(rows: list[Row], skipped: int = 0) -> Array:
    width = len(rows[0].cells)
    for line, cells in rows:
        if len(cells) != width:
            raise InputError(f"line {line} has {len(cells)} cells, but the first row has {width}.")
    return np.array([[_number(cell, line) for cell in cells[skipped:]] for line, cells in rows])


def _holds_numbers(row: Row) -> bool:
    return any(_parsed(cell) is not None for cell in row.cells)


def _are_entries(cells: list[str], width: int) -> bool:
    """Whether a line without a readable number is a row all the same, and no title or header."""
    alike = [bool(_LIKE_A_NUMBER.match(cell)) for cell in cells]
    return any(alike) if len(cells) == width else len(cells) > 1 and all(alike)


def _listed(header: list[str], values: Array, rows: list[Row]) -> tuple[Array, dict[str, Array]]:
    """The coefficient is in the columns re and im, or in the last. The others are its indices."""
    real, imaginary = ([i for i, n in enumerate(header) if n == part] for part in ("re", "im"))
    is_complex_column = not real and not imaginary and header[-1] not in _AXES
    if not is_complex_column and not len(real) == len(imaginary) == 1:
        raise InputError("the header needs one column re and one column im, beside the indices.")
    if len(set(header)) < len(header):
        raise InputError("the header names a column twice.")
    real = real or [len(header) - 1]
    coefficients = values[:, real[0]] + 1j * values[:, imaginary].sum(axis=1)
    columns = [i for i in range(len(header)) if i not in real + imaginary]
    if not columns:
        return coefficients, {}
    indices = values[:, columns]
    for row, column in np.argwhere((indices.imag != 0) | ~np.isfinite(indices))[:1]:
        raise InputError(
            f'line {rows[row].line}: "{header[columns[column]]}" counts as an index, so it must be '
            "a real number. List one coefficient on each line."
        )
    labels, places = zip(
        *(np.unique(column, return_inverse=True) for column in indices.real.T), strict=True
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
    return coefficients[order].reshape(shape), dict(zip(names, labels, strict=True))
