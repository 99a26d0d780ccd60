"""Reference points from text files, as digitisers, spreadsheets and simulators save them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import files
from ..errors import InputError, log, unknown
from ..results.names import told_apart
from ..tables import Row, Table, read_table

X_HEADING = re.compile(r"x\d*|.*_x", re.IGNORECASE)
"""That of a column with which further curves begin."""
_LARGEST_FILE = 16 * 2**20
_EMPTY = re.compile(r"|-+|nan|n/?a|none|null|no errors|#.*", re.IGNORECASE)
_NUMBER = re.compile(
    r"([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?|inf)) ?(?:(%)|dB[mW]?)?", re.IGNORECASE
)
_USUAL_X = re.compile(r"x$|snr|e[bs].?n[0o]|power|distance|elements", re.IGNORECASE)
_NAME_THEM = "To name the columns, write FILE:X,Y."


class Points(list[tuple[float, float]]):
    """``ends`` has the low and the high end of each y, if the file gives intervals."""

    def __init__(self) -> None:
        self.ends: list[tuple[float, float]] = []


class _LineError(InputError):
    def __init__(self, row: Row, problem: str) -> None:
        super().__init__(f"{row.line}: {problem}")


def read_points(
    written: str | Path, folder: Path | None = None, quiet: bool = False
) -> dict[str, Points]:
    """The curves in a file, by the names that it gives them. One without a name has "".

    The first column is x, and each further one a curve. A heading that repeats the first one, or
    is x, starts a new x; a header further down starts new curves; a column of text names them.
    After a colon, the file's name may list the columns to take, as ``:X,Y`` or ``:pairs``.
    """
    name, options = files.split_options(str(written), folder)
    path = files.resolve(name, folder)
    text = files.read_text(path, _LARGEST_FILE)
    try:
        table = read_table(text)
        parts = [_Part(table, *part, options) for part in _parts(table.rows)]
        curves = [curve for part in parts for curve in part.curves()]
    except InputError as error:
        raise InputError(f"{path}:{' ' * (not isinstance(error, _LineError))}{error}") from None
    if not curves:
        raise InputError(f"{path}: found no points, which take a column of x and one of y.")
    for doubt in () if quiet else dict.fromkeys(table.doubts):
        log.warning("%s %s", path.name, doubt)
    return dict(zip(told_apart(n for n, _ in curves), (each for _, each in curves), strict=True))


def _number(cell: str) -> float | None:
    """NaN for an empty cell, and ``None`` for text."""
    if found := _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell)):
        return float(found[1]) / (100 if found[2] else 1)
    return math.nan if _EMPTY.fullmatch(cell) else None


def _is_filled(cell: str) -> bool:
    return (value := _number(cell)) is not None and not math.isnan(value)


def _parts(rows: list[Row]) -> list[tuple[list[Row], list[Row]]]:
    """Each run of lines with numbers, after the lines of text that head it."""
    parts: list[tuple[list[Row], list[Row]]] = [([], [])]
    for row, below in zip(rows, [*rows[1:], *rows[-1:]], strict=True):
        if parts[-1][1] and all(map(_EMPTY.fullmatch, row.cells)):
            continue
        # Curves may be headed by numbers, as in "SNR, 16, 64".
        corner = row.cells[0]
        is_word = _number(corner) is None and not re.search(r"(?<![^\W\d])\d", corner)
        is_above_x = _is_filled(below.cells[0]) and not parts[-1][1]
        is_above_names = {cell.lower() for cell in below.cells} == {"x", "y"} and "" in row.cells
        heads = is_above_names or (is_above_x and (is_word or not corner))
        if any(map(_is_filled, row.cells)) and not heads:
            parts[-1][1].append(row)
        elif parts[-1][1]:
            parts.append(([row], []))
        else:
            parts[-1][0].append(row)
    return [part for part in parts if part[1]]


class _Part:
    """Rows of numbers under one header. What it guesses goes into the table's doubts."""

    def __init__(self, table: Table, headers: list[Row], rows: list[Row], options: str) -> None:
        self.table, self.rows, self.options = table, rows, options
        self.width = max(i for row in rows for i, cell in enumerate(row.cells, 1) if cell)
        self.cells = [self._padded(row.cells) for row in rows]
        self.above = self._padded(headers[-2].cells if len(headers) > 1 else [])
        self.heading, self.with_units = self._heading(headers)
        every = range(self.width)
        self.texts = [i for i in every if all(_number(row[i]) is None for row in self.cells)]
        self.columns = [i for i in every if i not in self.texts and any(r[i] for r in self.cells)]

    def _padded(self, cells: list[str]) -> list[str]:
        return (cells + [""] * self.width)[: self.width]

    def _heading(self, headers: list[Row]) -> tuple[list[str], list[str]]:
        """The names of the columns, without and with their units. They are empty if none fit."""
        candidates = headers[-1:]
        if self.options or self.table.delimiter == "|":
            earlier = (row for row in self.table.comments if row.line < self.rows[0].line)
            candidates += [row for row in earlier if any(map(str.isalpha, "".join(row.cells)))][
                ::-1
            ]
        for header in candidates:
            names, full = header.cells, self.table.heading(header)
            if self.table.delimiter == " " and len(names) > self.width:  # As in "SNR (dB)".
                names = full = re.split(r"\n(?![(\[])", "\n".join(names))
                names = full = [name.replace("\n", " ") for name in names]
            if len(names) == self.width - 1 > 1 and self._counts(0):  # R names no row labels.
                names, full = ["", *names], ["", *full]
            if len(names) == self.width or (
                len(names) > self.width and self.table.delimiter != " "
            ):
                return self._padded(names), self._padded(full)
        if headers and len(headers[-1].cells) > 1 and self.width > 2:
            count, line = len(headers[-1].cells), headers[-1].line
            self._doubt(f"has {count} names on line {line}, but {self.width} columns below.")
        return self._padded([]), self._padded([])

    def _doubt(self, text: str) -> None:
        self.table.doubts.append(text)

    def _counts(self, column: int) -> bool:
        """Whether it holds 0, 1, 2, ... or 1, 2, 3, ..."""
        cells = [row[column] for row in self.cells]
        return cells in ([str(n) for n in range(first, first + len(cells))] for first in (0, 1))

    def _values(self, column: int) -> list[float]:
        values = []
        for cells, row in zip(self.cells, self.rows, strict=True):
            if (value := _number(cell := cells[column])) is None:
                raise _LineError(row, f"expected a number such as 0.5 or 1e-3, not {cell!r:.30}.")
            if cell.startswith("#") and cell != "#N/A":
                self._doubt(f"has {cell} on line {row.line}, which is left out.")
            is_percent = "%" in self.with_units[column] and "%" not in cell
            values.append(value / 100 if is_percent and column not in self.xs else value)
        return values

    def curves(self) -> Iterator[tuple[str, Points]]:
        pairs = list(self._named_pairs() if self.options else self._guessed_pairs())
        self.xs = {x for x, _ in pairs}
        intervals = {y: ends for _, y in pairs if (ends := self._interval(y))}
        hidden = set() if self.options else {end for ends in intervals.values() for end in ends}
        pairs = [pair for pair in pairs if pair[1] not in hidden]
        # A column in which no text repeats, such as a time, names no curves.
        texts = [i for i in self.texts if len({row[i] for row in self.cells}) < len(self.cells)]
        texts = texts if self.options else self.texts
        for x, y in pairs:
            name, found = (
                self._name(x, y, len(pairs) > 1, bool(texts)),
                dict[tuple[str, ...], Points](),
            )
            columns = map(self._values, (x, y, *intervals.get(y, ())))
            for cells, row, at, value, *ends in zip(self.cells, self.rows, *columns, strict=True):
                if math.isfinite(at) and math.isfinite(value):
                    points = found.setdefault(tuple(cells[i] for i in texts), Points())
                    points.append((at, value))
                    points.ends += [(ends[0], ends[1])] if ends else []
                elif math.isfinite(value):
                    self._doubt(f"has a value without an x on line {row.line}, which is left out.")
            yield from (
                (", ".join(filter(None, [*key, name])), each) for key, each in found.items()
            )

    def _name(self, x: int, y: int, is_one_of_several: bool, has_texts: bool) -> str:
        heading = self.heading[y]
        if heading.lower() == "y":  # WebPlotDigitizer names a curve above its X and Y.
            return self.above[x] or f"column {y + 1}" * is_one_of_several
        if not is_one_of_several:
            return "" if has_texts else heading
        is_unique = heading and self.heading.count(heading) == 1
        return heading if is_unique else f"{heading} column {y + 1}".lstrip()

    def _interval(self, y: int) -> list[int]:
        """The columns NAME_low and NAME_high, if they enclose those of NAME."""
        names = [f"{self.heading[y]}_{end}" for end in ("low", "high")]
        if not set(names) <= set(self.heading):
            return []
        ends = list(map(self.heading.index, names))
        low, high, value = (np.array(self._values(column)) for column in (*ends, y))
        return [] if ((low > value) | (high < value)).any() else ends

    def _named_pairs(self) -> Iterator[tuple[int, int]]:
        if self.options == ":pairs":
            if len(self.columns) % 2:
                raise InputError(f"{len(self.columns)} columns of numbers make no pairs.")
            yield from zip(self.columns[::2], self.columns[1::2], strict=True)
            return
        for group in self.options[1:].split(":"):
            x, *ys = (self._column(name.strip()) for name in group.split(","))
            if not ys:
                raise InputError(f'"{group}" should name a column of x and one of y, as in :1,2.')
            yield from ((x, y) for y in ys)

    def _column(self, name: str) -> int:
        """By its heading, with or without a unit and in any case, or else by its number from 1."""
        bare = [re.sub(r"\s*[(\[].*", "", heading) for heading in self.heading]
        for spell in (str, str.casefold):
            for headings in (self.heading, self.with_units, bare):
                if (uses := Counter(map(spell, headings))[spell(name)]) > 1:
                    raise InputError(f'{uses} columns are named "{name}". Give its number.')
                if uses and name:
                    return list(map(spell, headings)).index(spell(name))
        if name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        known = [heading or str(number) for number, heading in enumerate(self.heading, 1)]
        raise InputError(unknown("column", name, known))

    def _guessed_pairs(self) -> Iterator[tuple[int, int]]:
        columns, heading = self.columns[self._has_row_labels() :], self.heading
        if {"FRA", "BER", "FER"} <= set(heading):
            raise InputError("this is a table of AFF3CT. Name its columns, as in FILE:Eb/N0,BER.")
        if not any(heading) and len(columns) == 4 and self._may_be_two_decimals():
            raise _LineError(self.rows[0], "these commas may be decimal. Separate cells with ;.")
        if columns:
            self.table.doubts.extend(f"{text} {_NAME_THEM}" for text in self._doubts_about(columns))
        x = columns[0] if columns else 0
        for column in columns[1:]:
            title, stem = heading[column], re.sub(r"\d+$", "1", heading[x])
            is_x = X_HEADING.fullmatch(title) or re.sub(r"\d+$", "1", title) == stem
            if title and is_x and column != x + 1:
                x = column
            else:
                yield x, column

    def _doubts_about(self, columns: list[int]) -> Iterator[str]:
        """Signs that the first of these is not the x of all others."""
        x, heading, lengths = columns[0], self.heading, [len(row.cells) for row in self.rows]
        along = [value for row in self.cells if (value := _number(row[x])) is not None]
        is_in_order = along in (sorted(along), sorted(along, reverse=True))
        if not any(heading) and len(columns) > 2 and not (len(columns) % 2 and is_in_order):
            yield (
                f"has no header, so it is read as x and {len(columns) - 1} curves in columns. "
                "If it has pairs of x and y, write FILE:pairs."
            )
        if not any(heading) and self.cells[0] == list(map(str, range(self.width))):
            yield f"begins with {', '.join(self.cells[0])}, taken as points and not as a header."
        if self.table.delimiter == " " and self.width > 2 and len(set(lengths)) > 1:
            short = self.rows[lengths.index(min(lengths))].line
            yield f"has fewer numbers on line {short}, which go to the first columns."
        if len(columns) > 2 and not self.texts and len(set(along)) <= len(along) / 2:
            yield "repeats the values of its first column, which is taken as x all the same."
        elif not _USUAL_X.match(heading[x]) and not self._is_even(x):
            for other in (i for i in columns if _USUAL_X.match(heading[i]) and self._is_even(i)):
                yield f'has "{heading[other]}", but its first column is x.'

    def _is_even(self, column: int) -> bool:
        """Whether its values are evenly spaced, or too few to tell."""
        steps = np.diff([_number(row[column]) or 0 for row in self.cells])
        return len(set(steps.round(9))) < 2

    def _may_be_two_decimals(self) -> bool:
        is_whole = (re.fullmatch(r"-?\d+", cell) for row in self.cells for cell in row[:3])
        return self.table.delimiter == "," and all(is_whole)

    def _has_row_labels(self) -> bool:
        """Below an empty corner, pandas numbers the rows, but a spreadsheet has its x."""
        if self.heading[0] or not any(self.heading) or len(self.columns) < 3 or self.columns[0]:
            return False
        if not all(row[0].isdecimal() for row in self.cells):
            return False
        second, counts = self.columns[1], self._counts(0)
        is_named_x = bool(_USUAL_X.match(self.heading[second]))
        is_even = all(row[second].isdecimal() for row in self.cells) or self._is_even(second)
        is_index = is_named_x or (counts and is_even and self.cells[0][0] == "0")
        if counts != is_named_x:
            taken = f'row numbers, and "{self.heading[second]}" as x' if is_index else "x"
            self._doubt(f"has a first column without a name, taken as {taken}. {_NAME_THEM}")
        return is_index
