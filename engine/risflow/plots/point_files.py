"""Reference points from CSV files, as digitisers and spreadsheets save them."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .. import files
from ..errors import InputError
from ..tables import split_cells, table_lines

Points = list[tuple[float, float]]
_LARGEST_FILE = 16 * 2**20
_EMPTY = re.compile(r"|-+|nan|n/?a|none|null|no errors|#.*", re.IGNORECASE)
_UNIT = re.compile(r"-+|dBm?|[(\[].*[)\]]")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?) ?(%)?", re.IGNORECASE)


class _Line(NamedTuple):
    number: int
    cells: list[str]


def read_points(path: Path) -> dict[str, Points]:
    """The curves in a file, by the names that it gives them. One without a name has "".

    The first column is x, and each further one a curve. A heading that repeats the first one, or
    is x, starts a new x; a header further down starts new curves; a column of text names them.
    """
    curves: dict[str, Points] = {}
    try:
        for headers, rows in _tables(_lines(files.read_text(path, _LARGEST_FILE))):
            for name, points in _curves(headers, rows).items():
                curves[f"{name} ({len(curves) + 1})".strip() if name in curves else name] = points
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}:{error}") from None
    if not curves:
        raise InputError(f"{path}: found no points, which take a column of x and one of y.")
    return curves


def _lines(text: str) -> list[_Line]:
    lines = [(n, line.strip(" ")) for n, line in table_lines(text).items()]
    # The lines of numbers decide, as a title may hold any mark.
    numbers = "\n".join(t for _, t in lines if re.match(r'[\s,;"]*[-+.]*\d', t) or _ends_so(t))
    numbers = re.sub('"[^"]*"', "0", numbers)
    if re.search(r"\d,\d", numbers) and re.search(r"\d,? +[-+]?\d", numbers):
        lines, numbers = [(n, re.sub(", +", " ", line)) for n, line in lines], ""  # 0,5, 1,5
    delimiter = next((mark for mark in ";\t," if mark in numbers), " ")
    return [_Line(n, split_cells(line, delimiter)) for n, line in lines]


def _ends_so(line: str) -> bool:
    """Whether a line ends in two numbers, as one that begins with its curve's name does."""
    return bool(re.search(r"\d[\s,;]+[-+\d.eE]+$", line))


def _number(cell: str) -> float | None:
    """NaN for an empty cell, and ``None`` for text."""
    if found := _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell).replace(",", ".")):
        return float(found[1]) / (100 if found[2] else 1)
    return math.nan if _EMPTY.fullmatch(cell) else None


def _tables(lines: list[_Line]) -> list[tuple[list[_Line], list[_Line]]]:
    """Each run of lines with numbers, after the lines of text that head it."""
    tables: list[tuple[list[_Line], list[_Line]]] = [([], [])]
    for line in lines:
        values = list(map(_number, line.cells))
        numbers = sum(value is not None and not math.isnan(value) for value in values)
        # Curves may be headed by numbers, as in "SNR, 16, 64".
        is_word = values[0] is None and not re.search(r"(?<![^\W\d])\d", line.cells[0])
        heads = is_word and not tables[-1][1] and _is_numeric_below(lines, line)
        if numbers and not heads:
            tables[-1][1].append(line)
        elif tables[-1][1]:
            tables.append(([line], []))
        else:
            tables[-1][0].append(line)
    return [table for table in tables if table[1]]


def _is_numeric_below(lines: list[_Line], line: _Line) -> bool:
    below = next((other for other in lines if other.number > line.number), line)
    return _number(below.cells[0]) is not None


def _curves(headers: list[_Line], rows: list[_Line]) -> dict[str, Points]:
    width = max(i for row in rows for i, cell in enumerate(row.cells, 1) if cell)

    def padded(line: _Line) -> list[str]:
        return (line.cells + [""] * width)[:width]

    headers = [line for line in headers if not any(map(_UNIT.fullmatch, line.cells))]
    heading = padded(headers[-1]) if headers and len(headers[-1].cells) >= width else [""] * width
    above = padded(headers[-2]) if len(headers) > 1 else [""] * width
    cells = [padded(row) for row in rows]
    texts = [i for i in range(width) if all(_number(row[i]) is None for row in cells)]
    columns = [i for i in range(width) if i not in texts and any(row[i] for row in cells)]
    if not heading[0] and any(heading) and len(columns) > 2 and cells[0][0] == "0":
        columns = columns[1:]  # The row labels of pandas.
    if not any(heading) and len(columns) == 4 and all(_is_two_decimals(row) for row in cells):
        raise ValueError(f"{rows[0].number}: these commas may be decimal. Separate cells with ;.")
    curves: dict[str, Points] = {}
    for x, y in _pairs(heading, columns):
        if heading[y].lower() == "y":  # WebPlotDigitizer names a curve above its X and Y.
            name = above[x] or f"column {y + 1}" * (len(columns) > 2)
        elif len(columns) > 2:
            is_unique = heading[y] and heading.count(heading[y]) == 1
            name = heading[y] if is_unique else f"{heading[y]} column {y + 1}".lstrip()
        else:
            name = "" if texts else heading[y]
        for row, line in zip(cells, rows, strict=True):
            unit = 0.01 if "%" in heading[y] and "%" not in row[y] else 1
            point = _cell(row[x], line), unit * _cell(row[y], line)
            if all(map(math.isfinite, point)):
                full_name = ", ".join(filter(None, [*(row[i] for i in texts), name]))
                curves.setdefault(full_name, []).append(point)
    return curves


def _pairs(heading: list[str], columns: list[int]) -> Iterator[tuple[int, int]]:
    """The columns of x and y of each curve. The intervals in our own tables are left out."""
    x = columns[0] if columns else 0
    for column in columns[1:]:
        title = heading[column]
        if title and (title == heading[x] or re.fullmatch(r"x\d*|.*_x", title, re.IGNORECASE)):
            x = column
        elif not title.endswith(("_low", "_high")):
            yield x, column


def _is_two_decimals(cells: list[str]) -> bool:
    return all(re.fullmatch(r"-?\d+", cell) for cell in cells[:3])


def _cell(text: str, line: _Line) -> float:
    if (value := _number(text)) is None:
        raise ValueError(f"{line.number}: expected a number such as 0.5 or 1e-3, not {text!r:.30}.")
    return value
