"""The one reader of tables in text: from what spreadsheets and scripts write, to cells.

It finds the separator, the rows of units, and how numbers are written. What it cannot be certain
of, it lists as doubts, which its callers pass on.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .errors import InputError

# A spreadsheet's #N/A or #VALUE! is no comment: taking it for one would drop a row.
_MARK = r"#(?!N/A|[A-Z/0]+[!?])|%(?![,;\t]|$)"
_WHOLE_LINE = re.compile(rf"^\s*({_MARK}|sep=|```)")
_ANYWHERE = re.compile(rf"{_WHOLE_LINE.pattern}|{_MARK}|%|//")
_BLANKS = str.maketrans(',;"', "   ")
_RULE = re.compile(r"[-=:+|\s]*(---|===)[-=:+|\s]*")
_EMPTY_CELLS = re.compile(r'[ \t]*[,;"][ \t,;"]*')
_DELIMITERS = (";", "\t", ",", "|", " ")
_SAMPLE = 60

_DIGITS = r"(?:\d{1,3}(?:[.,'\u2019]\d{3})+(?:[.,]\d+)?|\d*[.,]\d+|\d+\.?)"
_REAL = rf"[-+]?{_DIGITS}(?:(?:e|\*\^)[-+]?\d+)?"
_IMAGINARY = r"\*?(?:im|[ij])"
_NUMBER = re.compile(rf"\(?{_REAL}(?:\s*[-+]\s*{_REAL})?(?:{_IMAGINARY})?\)?\s?%?", re.I)
_SPACED_SUM = re.compile(rf"\s+([-+])\s+(?={_REAL}{_IMAGINARY})", re.I)
_SPACED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:[ '\u2019]\d{3})+(?:[.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_UNIT = re.compile(r"-*|%|°|dB[a-zW]?|deg(rees?)?|rad|[kMG]?Hz|[mnuµμ]s|[(\[].*[)\]]")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    """Its numbers have decimal points, and no separators of thousands."""

    rows: list[Row]
    doubts: list[str]
    """What was guessed: each a sentence about the file, without its subject."""
    delimiter: str
    lines: dict[int, str]
    """By number, the text of each row."""
    units: dict[int, list[str]]
    """By the line of a header, the units that stand below it. They are no row."""
    comments: list[Row]
    """Split like the rows, since some programs write their header as a comment."""

    def heading(self, row: Row) -> list[str]:
        """A header's cells, each followed by its unit if it has one."""
        units = (
            unit.strip("-()[] ") for unit in [*self.units.get(row.line, ()), *[""] * len(row.cells)]
        )
        return [
            f"{name} ({unit})" if unit else name
            for name, unit in zip(row.cells, units, strict=False)
        ]


def read_table(text: str, whole_numbers: bool = False) -> Table:
    """The cells of each line that has any. Comments are left out.

    ``whole_numbers`` says that no comma is decimal, and that a comment may follow the cells.

    >>> read_table("# SNR and BER\\n0;0,1\\n;\\n2;5 %").rows
    [Row(line=2, cells=['0', '0.1']), Row(line=4, cells=['2', '5 %'])]
    >>> read_table('Beam 1; left,"1,200",0.5').rows[0].cells
    ['Beam 1; left', '1200', '0.5']
    """
    whole = dict(enumerate(text.split("\n"), 1))
    comment = _ANYWHERE if whole_numbers else _WHOLE_LINE
    bare = {number: comment.split(line, maxsplit=1)[0] for number, line in whole.items()}
    lines = {
        number: line
        for number, line in bare.items()
        if line.translate(_BLANKS).strip() and not _RULE.fullmatch(line)
    }
    try:
        if whole_numbers:
            return _of_whole_numbers(lines)
        delimiter, doubts = _delimiter(list(lines.values()))
        rows = [Row(number, _cells(line, delimiter)) for number, line in lines.items()]
        remarks = {n: line.lstrip("#% ") for n, line in whole.items() if not bare[n] and line}
        comments = [Row(number, _cells(line, delimiter)) for number, line in remarks.items()]
    except csv.Error as error:
        raise InputError(f"this is no table: {error}.") from None
    rows, units = _without_units(rows)
    doubts += _of_empty_lines(whole, rows)
    doubts += _with_decimal_points(rows, is_quoted=delimiter == ",")
    return Table(rows, doubts, delimiter, lines, units, _without_units(comments)[0])


def _of_whole_numbers(lines: dict[int, str]) -> Table:
    """Any blank, comma or semicolon parts them, unless the rows have names."""
    texts = list(lines.values())
    if texts and re.match(r'\s*"?[^\W\d]', texts[-1]) and (mark := _delimiter(texts)[0]) != ", ":
        rows = [Row(n, [cell for cell in _cells(line, mark) if cell]) for n, line in lines.items()]
        return Table(rows, [], mark, lines, {}, [])
    mark = next((mark for mark in ";\t," if texts and mark in texts[-1].strip()), " ")
    rows = [Row(number, line.translate(_BLANKS).split()) for number, line in lines.items()]
    return Table(rows, [], mark, lines, {}, [])


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == "|":
        return [cell.strip() for cell in re.split(r"\|+", line.strip().strip("|"))]
    if delimiter in (" ", ", "):
        line, delimiter = _SPACED_SUM.sub(r"\1", re.sub(r",?\s+", " ", line)), " "
    cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _delimiter(lines: list[str]) -> tuple[str, list[str]]:
    """The one that leaves the most digits in numbers, as a title or label may hold any mark."""
    sample = lines if len(lines) <= 2 * _SAMPLE else [*lines[:_SAMPLE], *lines[-_SAMPLE:]]

    def digits(delimiter: str) -> tuple[float, int]:
        """A row counts by the share of its cells that are numbers."""
        rows, found = [cells for line in sample if len(cells := _cells(line, delimiter)) > 1], 0.0
        for cells in rows:
            numbers = list(filter(_NUMBER.fullmatch, cells))
            share = len(numbers) / max(sum(map(bool, cells)), 1)
            found += share * sum(map(str.isdigit, "".join(numbers)))
        return found, 0 if found else len(rows)

    best = max(_DELIMITERS, key=digits)
    if not any(digits(best)):
        return " ", []
    filled = [line.strip() for line in sample if all(map(_NUMBER.fullmatch, _cells(line, best)))]
    if best != "," or not filled or '"' in "".join(filled):
        return best, []
    if all(re.fullmatch(r"-?\d+,(?!0$)\d+(e[-+]?\d+)?", line, re.I) for line in filled):
        return best, ["is read as two columns. If its commas are decimal, end each line with a ;."]
    spaced = [_cells(line, ", ") for line in filled]
    is_even = len(set(map(len, spaced))) == 1 and len(spaced[0]) > 1
    cells = [cell for row in spaced for cell in row]
    if is_even and all(map(_NUMBER.fullmatch, cells)) and any("," in cell for cell in cells):
        return ", ", ["has commas with no space after them, which are taken as decimal."]
    return best, []


def _holds_numbers(row: Row) -> bool:
    return any(map(_NUMBER.fullmatch, row.cells))


def _without_units(rows: list[Row]) -> tuple[list[Row], dict[int, list[str]]]:
    """A row of units has nothing else, and stands right below a header."""
    kept, units = rows[:1], {}
    for row in rows[1:]:
        is_units = all(map(_UNIT.fullmatch, row.cells)) and any(row.cells)
        if is_units and not _holds_numbers(row) and not _holds_numbers(kept[-1]):
            units[kept[-1].line] = row.cells
        else:
            kept.append(row)
    return kept, units


def _of_empty_lines(lines: dict[int, str], rows: list[Row]) -> list[str]:
    """Among the numbers, a line of empty cells may be a row that was lost."""
    empty = [number for number, line in lines.items() if _EMPTY_CELLS.fullmatch(line)]
    filled = [row.line for row in rows if _holds_numbers(row)] if empty else []
    gaps = [number for number in empty if filled and filled[0] < number < filled[-1]]
    return [f"has only empty cells on line {gap}, which is skipped." for gap in gaps[:1]]


def _numbers(rows: Iterable[Row]) -> Iterator[tuple[Row, int, str]]:
    for row in rows:
        for at, cell in enumerate(row.cells):
            if _NUMBER.fullmatch(cell):
                yield row, at, cell


def _with_decimal_points(rows: list[Row], is_quoted: bool) -> list[str]:
    """Respell the numbers. The others show whether 1,200 and 1.200 have decimals or thousands.

    ``is_quoted``: commas part the cells, so the program has quoted any that a number holds.
    """
    marked = [row for row in rows if re.search(r"[,'\u2019]|\d \d|\.\d{3}\.", "\n".join(row.cells))]
    for row in marked:
        for at, cell in enumerate(row.cells):
            if _SPACED_THOUSANDS.fullmatch(cell):
                row.cells[at] = re.sub("[ '\u2019]", "", cell)
    open_, decimal = [], set()
    for row, at, cell in _numbers(rows if marked else ()):
        if either := _EITHER.fullmatch(cell):
            open_.append((row, at, either[1]))
        elif grouped := _GROUPED.fullmatch(cell):
            decimal.add(",."[grouped[1] == ","])
            row.cells[at] = cell.replace(grouped[1], "").replace(",", ".")
        else:
            decimal.update(mark for mark in ",." if mark in cell)
            row.cells[at] = cell.replace(",", ".")
    doubts: dict[str, str] = {}
    for row, at, mark in open_:
        cell, is_thousands = row.cells[at], bool(decimal) and mark not in decimal
        row.cells[at] = cell.replace(mark, "" if is_thousands else ".")
        is_plain = decimal == {mark} or (mark == "." and not is_thousands)
        if not is_plain and not (is_quoted and is_thousands and mark == ","):
            doubts.setdefault(
                mark,
                f"has {cell} on line {row.line}, which is read as {float(row.cells[at]):g}. "
                "Write numbers with decimal points, and without a separator of thousands.",
            )
    return list(doubts.values())
