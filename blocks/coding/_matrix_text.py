"""Parity-check matrices as text: alist, quasi-cyclic shifts, and plain rows of 0 and 1."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from risflow import Array, InputError
from risflow.toolkit import read_table

from .._files.labels import Row, are_names, counts, without_labels
from ._matrices import check_size, from_entries, lift

_PLAIN = re.compile(r"[0-9]*")
_NUMBER = re.compile(r"[-+]?[0-9]{1,12}(\.[0-9]*)?(e[-+]?[0-9]{1,2})?", re.I)
ADD_LIFTING = "It appears to be a table of shifts: add :lifting=Z to its name, with its Z."


class LineError(InputError):
    """A fault at a line of the file."""

    def __init__(self, line: int, text: str) -> None:
        super().__init__(text)
        self.line = line


class Written(NamedTuple):
    """A matrix or a table of shifts, the columns sent if the file names them, and any guesses."""

    matrix: Array | sparse.sparray
    sent: Array | None = None
    doubts: Sequence[str] = ()


class Line(NamedTuple):
    number: int
    values: list[int]


def _whole(word: str, line: int) -> int:
    if not _NUMBER.fullmatch(word) or not float(word).is_integer() or abs(float(word)) > 1e12:
        raise LineError(line, f"expected a whole number, not {word!r:.30}.")
    return int(float(word))


def _words(listed: Iterable[tuple[int, list[str]]]) -> list[Row]:
    """The words on each line that has any. Comments and titles go, but a table keeps its header."""
    if not (rows := [Row(*row) for row in listed]):
        raise LineError(1, "the file holds no numbers.")
    first = next((i for i, row in enumerate(rows) if not are_names(row.cells)), 0)
    widths = {len(row.cells) for row in rows[first:]}
    has_header = first > 0 and widths == {len(rows[first - 1].cells)}
    return rows[first - has_header :]


def _numbered(rows: list[Row]) -> list[Line]:
    lines = []
    for number, words in rows:
        quick = _PLAIN.fullmatch("".join(words)) and max(map(len, words)) < 12
        values = list(map(int, words)) if quick else [_whole(word, number) for word in words]
        lines.append(Line(number, values))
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


def _full_alist(lines: list[Line]) -> sparse.csr_array:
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


def _reduced_alist(lines: list[Line]) -> sparse.csr_array | None:
    """An alist that lacks degree lines or the rows' lists, or counts from 0, if it all agrees.

    Without degrees, only the ends of the lines part the lists. A 0 is padding only if some column
    lists the last row; otherwise it is the first row.
    """
    if len(lines) < 3 or len(lines[0].values) != 2 or len(lines[1].values) != 2:
        return None
    (n, m), largest = lines[0].values, lines[1].values
    degree_lines = {n + m + 2: 2, n + m + 1: 1, n + m: 0, n: 0, n + 1: 1, n + 2: 2}.get(
        len(lines) - 2
    )
    if degree_lines is None or min(n, m) < 1:
        return None
    lists = [values for _, values in lines[2 + degree_lines :]]
    indices = {index for listed in lists[:n] for index in listed}
    origin = int(0 not in indices or m in indices)
    lists = [[index + 1 - origin for index in listed if index != origin - 1] for listed in lists]
    rows = np.array([index for listed in lists[:n] for index in listed], np.int64)
    if not rows.size or rows.min() < 1 or rows.max() > m:
        return None
    _check_size(lines[0].number, m, n, len(rows))
    columns = np.arange(n).repeat([len(listed) for listed in lists[:n]])
    matrix = from_entries(rows - 1, columns, (m, n))
    degrees = [np.bincount(columns, minlength=n).tolist(), np.diff(matrix.indptr).tolist()]
    stated = [values for _, values in lines[2 : 2 + degree_lines]]
    row_lists = [row.tolist() for row in np.split(matrix.indices + 1, matrix.indptr[1:-1])]
    agrees = (
        matrix.nnz == len(rows)
        and largest == [max(side) for side in degrees]
        and stated == degrees[:degree_lines]
        and [sorted(listed) for listed in lists[n:]] in ([], row_lists)
    )
    return matrix if agrees else None


def parse_alist(lines: list[Line]) -> sparse.csr_array:
    try:
        return _full_alist(lines)
    except LineError:
        if (matrix := _reduced_alist(lines)) is None:
            raise
        return matrix


def _table(lines: list[Line], width: int, low: int, high: int) -> Array:
    for number, values in lines:
        if len(values) != width:
            raise LineError(number, f"expected {width} numbers on this line, not {len(values)}.")
        for value in (min(values), max(values)):
            if not low <= value <= high:
                raise LineError(number, f"{value} is outside {low} to {high}.")
    return np.array([values for _, values in lines])


def parse_qc(lines: list[Line]) -> tuple[sparse.csr_array, Array | None]:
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


def parse_shifts(text: str, as_written: bool) -> Written:
    """A bare table of shifts. Standards print a dash for a block of zeros."""
    with_numbers = re.sub(r"(?<![^\s,;])[-\u2013\u2014](?![^\s,;])", "-1", text)
    table = read_table(with_numbers, whole_numbers=True)
    rows, is_csv = _words(table.rows), table.delimiter != " "

    def judge(edge: list[str], entries: list[list[str]]) -> bool | None:
        """Shifts may count up too, as in array codes. Programs that add labels write CSV."""
        is_doubtful = len(edge) > 1 and counts(edge) and not as_written
        return is_csv and len(edge) > 2 if is_doubtful else None

    rows, doubts = without_labels(rows, judge, "add :as_written to its name")
    for number, _ in rows:
        if re.search(r"(^|[,;])\s*[,;]\s*-?[0-9]", table.lines[number]):
            raise LineError(number, "a cell is empty. Write -1 for a block of zeros.")
    lines = _numbered(rows)
    if len(lines) > 1 and len(lines[0].values) == 3 != len(lines[1].values):
        raise LineError(lines[0].number, "this appears to be a .qc file, which gives its own Z.")
    return Written(_table(lines, len(lines[0].values), -1, 10**6), None, doubts)


def _judge_bits(edge: list[str], entries: list[list[str]]) -> bool | None:
    """Numbers that count past 1 are no bits."""
    is_beside_bits = counts(edge) and all(
        set(row[1:]) <= {"0", "1", "0.0", "1.0"} for row in entries
    )
    return True if is_beside_bits and int(edge[-1]) > 1 else None


def parse_text(text: str, suffix: str) -> Written:
    """Unless the suffix tells the format, the first line does."""
    if re.fullmatch(r"(\s*+[01]{2,}+[ \t]*+\n)++\s*", f"{text}\n"):  # Bits without separators.
        text = "\n".join(map(" ".join, text.split("\n")))
    lines: list[Line] = []
    doubts: list[str] = []
    try:
        rows = _words(read_table(text, whole_numbers=True).rows)
        is_named = suffix in (".alist", ".qc")
        if not is_named:
            rows, doubts = without_labels(rows, _judge_bits, "they must be 0 or 1")
        lines = _numbered(rows)
        first = lines[0].values
        if not is_named:
            suffix = "" if max(first) <= 1 else ".qc" if len(first) == 3 else ".alist"
        if suffix == ".qc":
            return Written(*parse_qc(lines))
        return Written(
            parse_alist(lines) if suffix else _table(lines, len(first), 0, 1), None, doubts
        )
    except LineError as error:
        raise LineError(error.line, f"{error} {_appearance(text, lines, suffix)}".strip()) from None


def _appearance(text: str, lines: list[Line], suffix: str) -> str:
    """What a file appears to be that could not be read as ``suffix``, and what it needs."""
    widths = [len(values) for _, values in lines]
    is_table = len(set(widths)) == 1 and len(lines) > 1
    numbers = {value for _, values in lines for value in values}
    if re.match(r"\W*row index", text, re.I):
        return "It appears to be a table of 5G NR, which is built in as nr:K,N."
    if text.startswith("%%MatrixMarket") or (is_table and widths[0] == 2 and len(lines) > 4):
        return "It appears to list the places of the ones: save it with scipy.sparse.save_npz."
    if is_table and numbers <= {0, 1}:
        return "It appears to be rows of 0 and 1: name it .txt."
    has_dashes = not lines and re.search(r"[0-9][ \t,;]+[-\u2013\u2014][\s,;]", text)
    if has_dashes or (is_table and widths[0] > len(lines) and min(numbers) >= -1):
        return ADD_LIFTING
    if len(lines) < 2 or not suffix:
        return ""
    if suffix == ".qc" and widths[:2] == [2, 2]:
        return "It appears to be an alist: name it .alist."
    if suffix == ".alist" and widths[0] == 3 and widths[1] == lines[0].values[0]:
        return "It appears to be quasi-cyclic: name it .qc."
    if suffix == ".alist" and (widths[0] == 2 != widths[1] or 2 < widths[0] < len(lines)):
        return 'It appears to hold lists: start it with the lines "N M" and the largest degrees.'
    if suffix == ".alist" and any(values[0] == 0 < max(values) for _, values in lines[4:]):
        return "It appears to count from 0: then give each list a line, and pad none with 0."
    if suffix == ".alist" and len(lines) - lines[0].values[0] in (2, 3, 4):
        return "It appears to lack the rows' lists, and the columns' do not fit its first lines."
    return ""
