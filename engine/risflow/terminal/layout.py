"""Lay out a table as text or as HTML."""

import html
from collections.abc import Sequence
from typing import NamedTuple

from ..results.labels import printable
from ..results.names import shortened

WIDTH = 100
LONGEST_CELL = 60


class Table(NamedTuple):
    """The first ``keys`` columns say what a line is about."""

    title: str
    keys: int = 0
    header: Sequence[str] = ()
    lines: Sequence[list[str]] = ()
    metric: str | None = None
    """The one that it is about, if it is about one."""


def table_text(table: Table) -> str:
    """Columns that do not fit the terminal continue below, with the keys repeated."""
    table = _fitted(table, LONGEST_CELL)
    lines = [list(line) for line in [table.header, *table.lines]]
    if sum(_widths(lines)) + 2 * len(table.header) > WIDTH:
        lines[:1] = map(list, zip(*map(_halves, lines[0]), strict=True))
        lines = [line for line in lines if any(line)]
    widths, body_lines = _widths(lines), lines[len(lines) - len(table.lines) :]
    keys = list(range(table.keys))
    pages = [list(keys)]
    for column in range(table.keys, len(widths)):
        if pages[-1] != keys and sum(widths[c] + 2 for c in [*pages[-1], column]) > WIDTH:
            pages.append(list(keys))
        pages[-1].append(column)
    words = [c for c in keys if any(line[c][:1].isalpha() for line in body_lines)]
    texts = [
        "\n".join(
            "".join(f"  {line[c]:{'<' if c in words else '>'}{widths[c]}}" for c in page).rstrip()
            for line in lines
        )
        for page in pages
    ]
    body = "\n\n".join(texts) if table.lines else ""
    return "\n".join(filter(None, [printable(table.title), body]))


def _fitted(table: Table, longest: int) -> Table:
    """With no cell longer than this. Headings stay distinct, and so do the texts in a column."""
    columns = []
    for column in zip(*table.lines, strict=True):
        short = dict(
            zip(dict.fromkeys(column), shortened(dict.fromkeys(column), longest), strict=True)
        )
        columns.append([short[cell] for cell in column])
    lines = list(map(list, zip(*columns, strict=True))) if columns else table.lines
    return table._replace(header=shortened(table.header, longest), lines=lines)


def _widths(lines: list[list[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*lines, strict=True)]


def _halves(heading: str) -> tuple[str, str]:
    """A long heading on two lines, broken after an underscore."""
    breaks = [at for at, sign in enumerate(heading, 1) if sign == "_" and len(heading) > 10]
    at = min(breaks, key=lambda at: abs(2 * at - len(heading)), default=0)
    return heading[:at], heading[at:]


def table_html(table: Table) -> str:
    def line(cells: Sequence[str], headings: int) -> str:
        tags = ["th" if index < headings else "td" for index in range(len(cells))]
        texts = (f"<{t}>{_escape(cell)}</{t}>" for t, cell in zip(tags, cells, strict=True))
        return f"<tr>{''.join(texts)}</tr>"

    table = _fitted(table, 190)
    title = f"<p><b>{_escape(table.title)}</b></p>" if table.title else ""
    head, body = line(table.header, len(table.header)), (line(c, table.keys) for c in table.lines)
    grid = f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"
    return title + grid if table.lines else title


def _escape(text: str) -> str:
    """A dollar sign stands alone in its element, so that a notebook sees no formula."""
    return html.escape(printable(text)).replace("$", "<span>$</span>")
