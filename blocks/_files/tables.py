"""Real or complex numbers as CSV: a matrix, or a table with one coefficient on each line."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from risflow import Array, InputError
from risflow.toolkit import read_table

from .labels import Row, are_names, counts, without_labels
from .listings import is_listing, listed, refuse_polar

_LIKE_A_NUMBER = re.compile(r"\W*[0-9]|#|(n/?a|none|null)$", re.I)


class Parsed(NamedTuple):
    arrays: dict[str, Array]
    """A table's only array is named ""."""
    axes: dict[str, Array]
    """The sorted indices along each axis, if a header names the axes."""
    doubts: list[str]


def parse_table(text: str) -> Parsed:
    rows, doubts = _rows(text)
    first = next((i for i, row in enumerate(rows) if _holds_numbers(row)), None)
    if first is None:
        raise InputError("the file holds no numbers.")
    while first and _are_entries(rows[first - 1].cells, len(rows[first].cells)):
        first -= 1
    above, rows = rows[:first][::-1], rows[first:]
    rows = rows[:-1] if [cell.upper() for cell in rows[-1].cells] == ["END"] else rows
    width = len(rows[0].cells)
    if listing := next((row.cells for row in above if is_listing(row.cells, rows)), None):
        if len(listing) != width:
            raise InputError(
                f"the header has {len(listing)} cells, but line {rows[0].line} has {width}."
            )
        skipped = int(not listing[0])  # pandas' row labels
        return Parsed(*listed(listing[skipped:], _values(rows, skipped), rows), doubts)
    header = above[0].cells if above else []
    if has_header := len(header) == width:
        refuse_polar(header)
    elif len(header) > width > 1 and are_names(header):
        doubts.append(f"has {len(header)} names on line {above[0].line}, but {width} columns.")
    rows, guesses = without_labels(
        above[:has_header] + rows, _judge, "write 0.0 for 0 and 1.0 for 1", has_header
    )
    return Parsed({"": _values(rows)}, {}, doubts + guesses)


def parse_columns(text: str, is_wanted: Callable[[str], bool]) -> Parsed:
    """By the names in its header, the columns of a table. Those not wanted are left empty."""
    rows, doubts = _rows(text)
    first = next((i for i, row in enumerate(rows) if _holds_numbers(row)), 0)
    headers = [i for i, row in enumerate(rows[:first]) if any(map(is_wanted, row.cells))]
    if not headers:
        raise InputError("it needs a header that names its columns, and numbers below that.")
    (line, names), *body = rows[headers[-1] :]
    for row in (row for row in body if len(row.cells) != len(names)):
        raise InputError(
            f"line {row.line} has {len(row.cells)} cells, but the header {len(names)}."
        )
    if len(set(names)) < len(names):
        raise InputError(f"line {line} names a column twice.")
    columns = {
        name: np.array([_number(row.cells[at], row.line) for row in body if is_wanted(name)])
        for at, name in enumerate(names)
        if name
    }
    return Parsed(columns, {}, doubts)


def _rows(text: str) -> tuple[list[Row], list[str]]:
    """The rows without their empty last cells, a header with its units, and the doubts."""
    table = read_table(text)
    rows = [Row(r.line, table.heading(r) if r.line in table.units else r.cells) for r in table.rows]
    for row in rows:
        while len(row.cells) > 1 and not row.cells[-1]:
            row.cells.pop()
    return rows, table.doubts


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
