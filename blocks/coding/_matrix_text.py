"""Parity-check matrices as text: alist, quasi-cyclic shifts, and plain rows of 0 and 1."""

import re
from typing import Any, NamedTuple

import numpy as np

from risflow import Array, InputError

from ._matrices import check_size, from_entries, lift

# A spreadsheet's #N/A or #VALUE! is no comment: taking it for one would drop a check.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|%|//|^sep=")
_SEPARATORS = str.maketrans(',;"', "   ")
_PLAIN = re.compile(r"[0-9 \t]*")
_NUMBER = re.compile(r"[-+]?[0-9]{1,12}(\.[0-9]*)?(e[-+]?[0-9]{1,2})?", re.I)


class LineError(InputError):
    """A fault at a line of the file."""

    def __init__(self, line: int, text: str) -> None:
        super().__init__(text)
        self.line = line


class Line(NamedTuple):
    number: int
    values: list[int]


def _whole(word: str, line: int) -> int:
    if not _NUMBER.fullmatch(word) or not float(word).is_integer() or abs(float(word)) > 1e12:
        raise LineError(line, f"expected a whole number, not {word!r:.30}.")
    return int(float(word))


def numbered_lines(text: str) -> list[Line]:
    """The numbers on each line that has any. Comments are dropped."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        line = _COMMENT.split(line, maxsplit=1)[0].translate(_SEPARATORS)
        if words := line.split():
            quick = _PLAIN.fullmatch(line) and max(map(len, words)) < 12
            values = list(map(int, words)) if quick else [_whole(word, number) for word in words]
            lines.append(Line(number, values))
    if not lines:
        raise LineError(1, "the file holds no numbers.")
    return lines


def _check_size(line: int, rows: int, columns: int, ones: int = 0) -> None:
    try:
        check_size(rows, columns, ones)
    except InputError as error:
        raise LineError(line, str(error)) from None


class _Numbers:
    """The numbers of a file in one run, since some writers wrap long lists."""

    def __init__(self, lines: list[Line]) -> None:
        self.values = np.array([value for line in lines for value in line.values], np.int64)
        self.lines = np.repeat([line.number for line in lines], [len(v) for _, v in lines])
        self.last = lines[-1].number

    def take(self, count: int, what: str, low: int, high: int) -> tuple[Array, Array]:
        """The next numbers, and the line of each."""
        values, lines = self.values[:count], self.lines[:count]
        for bad in np.flatnonzero((values < low) | (values > high))[:1]:
            raise LineError(lines[bad], f"{values[bad]} is outside {low} to {high}, in {what}.")
        if len(values) < count:
            raise LineError(self.last, f"the file ends early, in {what}.")
        self.values, self.lines = self.values[count:], self.lines[count:]
        return values, lines

    def drop_padding(self) -> None:
        self.values, self.lines = self.values[self.values != 0], self.lines[self.values != 0]


def _places(numbers: _Numbers, degrees: Array, size: int, owner: str) -> tuple[Array, Array, Array]:
    """One half of an alist: for each one, whose list it is in, its index there, and its line."""
    indices, lines = numbers.take(int(degrees.sum()), f"the lists of the {owner}s", 1, size)
    owners = np.arange(len(degrees)).repeat(degrees)
    keys = owners * size + indices
    order = keys.argsort(kind="stable")
    for bad in np.sort(order[1:][np.diff(keys[order]) == 0])[:1]:
        raise LineError(int(lines[bad]), f"{owner} {owners[bad] + 1} lists {indices[bad]} twice.")
    return owners, indices - 1, lines


def _check_lengths(lines: list[Line], degrees: Array, n: int) -> None:
    """Where each list has a line of its own, find the one that is too long or too short."""
    if len(lines) != 4 + len(degrees) or len(lines[2].values) != n:
        return
    for (number, values), degree in zip(lines[4:], degrees, strict=True):
        if (count := len(values) - values.count(0)) != degree:
            raise LineError(number, f"this list has {count} entries, but its degree is {degree}.")


def parse_alist(lines: list[Line]) -> Any:
    """MacKay's format: sizes, largest degrees, all degrees, then each column's and row's list."""
    numbers = _Numbers(lines)
    n, m = numbers.take(2, "the sizes", 1, 10**12)[0].tolist()
    _check_size(lines[0].number, m, n)
    numbers.take(2, "the largest degrees", 1, max(m, n))
    column_degrees, _ = numbers.take(n, "the degrees of the columns", 0, m)
    row_degrees, at = numbers.take(m, "the degrees of the rows", 0, n)
    ones = int(column_degrees.sum())
    _check_size(at[0], m, n, ones)
    _check_lengths(lines, np.r_[column_degrees, row_degrees], n)
    if ones != row_degrees.sum():
        text = f"the degrees of the columns add up to {ones}, those of the rows to "
        raise LineError(at[0], f"{text}{row_degrees.sum()}.")
    numbers.drop_padding()
    columns, rows, _ = _places(numbers, column_degrees, m, "column")
    owners, listed, at = _places(numbers, row_degrees, n, "row")
    for bad in np.flatnonzero(~np.isin(owners * n + listed, rows * n + columns))[:1]:
        row, column = owners[bad] + 1, listed[bad] + 1
        raise LineError(at[bad], f"row {row} lists column {column}, which does not list that row.")
    if len(numbers.values):
        raise LineError(numbers.lines[0], "there are numbers after the last row's list.")
    return from_entries(rows, columns, (m, n))


def _table(lines: list[Line], width: int, low: int, high: int) -> Array:
    for number, values in lines:
        if len(values) != width:
            raise LineError(number, f"expected {width} numbers on this line, not {len(values)}.")
        for value in (min(values), max(values)):
            if not low <= value <= high:
                raise LineError(number, f"{value} is outside {low} to {high}.")
    return np.array([values for _, values in lines])


def parse_qc(lines: list[Line]) -> tuple[Any, Array | None]:
    """Block columns, block rows and Z; the shifts; and perhaps which block columns are sent."""
    (top, header), *rest = lines
    if len(header) != 3 or min(header) < 1:
        raise LineError(top, "expected three positive numbers: block columns, block rows and Z.")
    columns, rows, size = header
    _check_size(top, rows * size, columns * size)
    shifts = _table(rest[:rows], columns, -1, 10**6)
    if len(rest) < rows:
        raise LineError(lines[-1].number, f"the file ends after {len(rest)} of {rows} rows.")
    if len(rest) > rows + 1:
        raise LineError(rest[rows + 1].number, f"expected only {rows} rows and one line of flags.")
    sent = np.flatnonzero(_table(rest[rows:], columns, 0, 1).repeat(size)) if rest[rows:] else None
    return lift(shifts, size), sent


def parse_rows(lines: list[Line]) -> Array:
    """One check a line, as zeros and ones."""
    return _table(lines, len(lines[0].values), 0, 1)
