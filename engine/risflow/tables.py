"""Split the text of a table into lines and cells, as spreadsheets and scripts write them."""

import csv
import re

# A spreadsheet's #N/A or #VALUE! is no comment: taking it for one would drop a row.
_MARK = r"#(?!N/A|[A-Z/0]+[!?])|%"
_WHOLE_LINE = re.compile(rf"^\s*({_MARK}|sep=|```)")
_ANYWHERE = re.compile(rf"{_WHOLE_LINE.pattern}|{_MARK}|//")
_SEPARATORS = str.maketrans(',;"', "   ")


def table_lines(text: str, trailing_comments: bool = False) -> dict[int, str]:
    """The lines that have a cell, by their numbers from 1, without those that are comments.

    With ``trailing_comments`` a comment may also follow the cells, so no cell holds #, % or //.

    >>> table_lines("# SNR and BER\\n0;0,1\\n;\\n2;5 %")
    {2: '0;0,1', 4: '2;5 %'}
    """
    comment = _ANYWHERE if trailing_comments else _WHOLE_LINE
    lines = (comment.split(line, maxsplit=1)[0] for line in text.split("\n"))
    return {n: line for n, line in enumerate(lines, 1) if line.translate(_SEPARATORS).strip()}


def split_cells(line: str, delimiter: str | None = None) -> list[str]:
    """The cells of a line of CSV. Without a ``delimiter``, any blanks, commas or semicolons split.

    >>> split_cells('1; "a;b";', ";"), split_cells("1, 2  3")
    (['1', 'a;b', ''], ['1', '2', '3'])
    """
    if delimiter is None:
        return line.translate(_SEPARATORS).split()
    cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]
