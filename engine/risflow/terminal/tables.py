"""Results as tables, for a terminal and for a notebook."""

import html
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..graph.scalars import is_number
from ..results.labels import in_decibels, printable, value_text
from ..results.rows import Curve, Row, RunData, curve_of

_WIDTH = 100
_FEW_ITERATIONS = 4
_FEW_ERRORS = 10


class Table(NamedTuple):
    """The first ``keys`` columns say what a line is about."""

    title: str
    keys: int = 0
    header: Sequence[str] = ()
    lines: Sequence[list[str]] = ()


def as_text(results: RunData) -> str:
    values, targets = list(_values(results)), list(_targets(results))
    parts = [*map(_text, values), "\n".join(_notes(results, values)), *map(_text, targets)]
    return "\n\n".join(filter(None, parts)) or "No results."


def as_html(results: RunData) -> str:
    values, targets = list(_values(results)), list(_targets(results))
    notes = (f"<p><small>{html.escape(note)}</small></p>" for note in _notes(results, values))
    return "\n".join([*map(_html, values), *notes, *map(_html, targets)])


def timing(results: RunData) -> str:
    """The time spent in each block. Those under 0.5 % share a line."""
    seconds = results.block_seconds
    total = sum(seconds.values())
    if not total:
        return "No block was timed."
    shown = [(name, spent) for name, spent in seconds.items() if spent >= 0.005 * total]
    if rest := len(seconds) - len(shown):
        shown.append((f"{rest} more", total - sum(spent for _, spent in shown)))
    lines = [[n, f"{s:.3f}", f"{100 * s / total:.1f} %"] for n, s in [*shown, ("total", total)]]
    return _text(Table("Time in blocks, over all workers", 1, ["block", "seconds", "share"], lines))


def _text(table: Table) -> str:
    """Columns that do not fit the terminal continue below, with the keys repeated."""
    lines = [[printable(cell, 60) for cell in line] for line in [table.header, *table.lines]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    keys = list(range(table.keys))
    pages = [list(keys)]
    for column in range(table.keys, len(widths)):
        if pages[-1] != keys and sum(widths[c] + 2 for c in [*pages[-1], column]) > _WIDTH:
            pages.append(list(keys))
        pages[-1].append(column)
    words = [c for c in keys if any(line[c][:1].isalpha() for line in lines[1:])]
    texts = [
        "\n".join(
            "".join(f"  {line[c]:{'<' if c in words else '>'}{widths[c]}}" for c in page).rstrip()
            for line in lines
        )
        for page in pages
    ]
    body = "\n\n".join(texts) if table.lines else ""
    return "\n".join(filter(None, [printable(table.title), body]))


def _html(table: Table) -> str:
    def line(cells: Sequence[str], headings: int) -> str:
        tags = ["th" if index < headings else "td" for index in range(len(cells))]
        texts = (f"<{t}>{_escape(cell)}</{t}>" for t, cell in zip(tags, cells, strict=True))
        return f"<tr>{''.join(texts)}</tr>"

    title = f"<p><b>{_escape(table.title)}</b></p>" if table.title else ""
    head, body = line(table.header, len(table.header)), (line(c, table.keys) for c in table.lines)
    grid = f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"
    return title + grid if table.lines else title


def _escape(text: str) -> str:
    """A dollar sign stands alone in its element, so that a notebook sees no formula."""
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def _number(value: float, is_rate: bool) -> str:
    if value and (is_rate or abs(value) < 0.01):
        return f"{value:.2e}"
    return f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:#.4g}".rstrip(".")


def _cell(row: Row | None, rates: Sequence[str]) -> str:
    if row is None:
        return "-"
    if row.errors == 0 and row.high > 0:
        return f"< {row.high:.1e}"
    rough = row.errors is not None and row.errors < _FEW_ERRORS and row.high > row.low
    return f"~ {row.value:.1e}" if rough else _number(row.value, row.metric in rates)


def _rates(results: RunData) -> list[str]:
    return list(dict.fromkeys(row.metric for row in results.rows if row.errors is not None))


def _few_iterations(rows: list[Row]) -> list[int]:
    last = max((row.iteration or 0 for row in rows), default=0)
    return list(range(1, last + 1)) if 1 < last <= _FEW_ITERATIONS else []


def _values(results: RunData) -> Iterator[Table]:
    """A table for each metric with a column for each variant, unless one table can hold all."""
    swept, rates = results.swept, _rates(results)
    final = [row for row in results.rows if row.iteration is None]
    several = len(results.variants) > 1

    def pivot(title: str, rows: list[Row], down: list[str], across: str) -> Table:
        def text(row: Row, name: str) -> str:
            return value_text(row.point[name] if name in swept else getattr(row, name))

        lines: dict[tuple[str, ...], dict[str, Row]] = defaultdict(dict)
        for row in rows:
            lines[tuple(text(row, name) for name in down)][text(row, across)] = row
        columns = list(dict.fromkeys(text(row, across) for row in rows))
        cells = [[*k, *(_cell(line.get(c), rates) for c in columns)] for k, line in lines.items()]
        if across == "metric":
            columns.append("frames")
            for texts, line in zip(cells, lines.values(), strict=True):
                texts.append(f"{max(row.frames for row in line.values()):,}")
        return Table(title, len(down), [*down, *columns], cells)

    one_table = not several or len({repr(row.point) for row in final}) == 1
    keys = ["variant"] * several + swept
    if one_table and final:
        yield pivot("", final, keys, "metric")
    for metric in results.metrics:
        rows = [row for row in results.rows if row.metric == metric]
        if not one_table and all(row.errors == 0 and row.high > 0 for row in rows):
            bound = max(row.high for row in rows)
            yield Table(f"{metric}: no errors at any point, so < {bound:.1e}")
            continue
        if not one_table:
            yield pivot(metric, [row for row in rows if row.iteration is None], swept, "variant")
        iterations = _few_iterations(rows) if metric in rates[:1] else []
        if iterations and one_table:
            each = [row for row in rows if row.iteration]
            yield pivot(f"{metric} after iteration", each, keys, "iteration")
        for iteration in [] if one_table else iterations[:-1]:
            each = [row for row in rows if row.iteration == iteration]
            yield pivot(f"{metric} after iteration {iteration}", each, swept, "variant")


def _notes(results: RunData, tables: list[Table]) -> Iterator[str]:
    marks = {cell[:2] for table in tables for line in table.lines for cell in line[table.keys :]}
    meanings = {
        "< ": "no errors: the 95 % upper bound",
        "~ ": f"under {_FEW_ERRORS} frames in error",
    }
    if used := [f"{mark}{meaning}" for mark, meaning in meanings.items() if mark in marks]:
        yield "    ".join(used)
    if tables and tables[0].title:
        least, most = (pick(row.frames for row in results.rows) for pick in (min, max))
        yield f"Frames per point: {least:,}{f' to {most:,}' * (most > least)}."
    if results.description.get("complete") is False:
        yield "The run did not finish."


def _targets(results: RunData) -> Iterator[Table]:
    """Where each error rate reaches the target, and how far each curve lies behind the best."""
    target = results.description["settings"].get("target")
    x = next((n for n in results.swept if len({repr(r.point[n]) for r in results.rows}) > 1), None)
    if not target or x is None or not all(is_number(row.point[x]) for row in results.rows):
        return
    others = [name for name in results.swept if name != x]
    missed = []
    seen = [m for m in _rates(results) if any(r.errors for r in results.rows if r.metric == m)]
    for metric in seen:
        rows = [row for row in results.rows if row.metric == metric]
        curves: dict[tuple[str, ...], dict[int | None, list[Row]]] = {}
        for row in rows:
            key = (row.variant, *(value_text(row.point[name]) for name in others))
            curves.setdefault(key, defaultdict(list))[row.iteration].append(row)
        steps = [*_few_iterations(rows)[:-1], None]
        found = {
            key: [
                _reach(curve_of(r, [p.point[x] for p in r]), target)
                if (r := c[s])
                else (math.nan, "-")
                for s in steps
            ]
            for key, c in curves.items()
        }
        reached = [at for line in found.values() for at, _ in line if not math.isnan(at)]
        if not reached:
            missed.append(metric)
            continue
        header = ["variant", *others, *(f"iteration {s}" for s in steps[:-1])]
        header.append("final" if len(steps) > 1 else x)
        lines = [[*key, *(text for _, text in line)] for key, line in found.items()]
        finals = [line[-1][0] for line in found.values()]
        rising = [_rises(curve[None], target) for curve in curves.values()]
        if in_decibels(x) and (gaps := _gaps(finals, rising)):
            header.append("gap (dB)")
            lines = [[*cells, gap] for cells, gap in zip(lines, gaps, strict=True)]
        skip = int(results.variants == ["default"])
        title = f"{x} at which {metric} reaches {target:g}"
        yield Table(title, 1 + len(others) - skip, header[skip:], [c[skip:] for c in lines])
    if missed and missed == seen:
        yield Table(f"No curve passes the target of {target:g} between points with errors.")


def _rises(rows: list[Row], target: float) -> bool:
    """Whether a curve comes to the target from below, as against the noise power."""
    return next((row.value < target for row in rows if row.value not in (0, target)), False)


def _gaps(crossings: list[float], rising: list[bool]) -> list[str]:
    """How far each crossing lies behind the best, unless some curves rise and others fall."""
    known = [(at, rises) for at, rises in zip(crossings, rising, strict=True) if not math.isnan(at)]
    if len(known) < 2 or len({rises for _, rises in known}) > 1:
        return []
    best = max(at for at, _ in known) if known[0][1] else min(at for at, _ in known)
    return ["-" if math.isnan(at) else f"{abs(at - best):+.2f}" for at in crossings]


def _reach(curve: Curve, target: float) -> tuple[float, str]:
    """The crossing and its text. Without one, the text gives the side on which it must lie."""
    if not math.isnan(at := curve.crossing(target)):
        return at, f"{at:.2f}"
    above, below = curve.x[curve.value > target], curve.x[curve.value > 0]
    if curve.value[0] < curve.value[-1] or not len(below):
        return at, "-"
    return at, f"> {above.max():g}" if len(above) else f"< {below.min():g}"
