"""Results as tables, for a terminal and for a notebook."""

import html
import math
import textwrap
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from ..results.comparing import difference
from ..results.labels import printable, x_axis
from ..results.names import PointNames, key_of, variant_labels
from ..results.rows import OUTAGE, Row, RunData, is_clean
from .layout import LONGEST_CELL, WIDTH, Table, table_html, table_text
from .targets import few_iterations, rate_metrics, target_tables

UNFINISHED = "The run did not finish. The same command continues it."
_NO_ERRORS = "no errors"
_FEW_ERRORS = 10
_SCREEN_LINES = 24
_LEAST_LINES = 9
_GAP_LINES = 10


def as_text(results: RunData, differences: bool = False) -> str:
    values = [*_values(results), *_by_iteration(results)]
    rest = [*(_differences(results) if differences else ()), *target_tables(results)]
    return _page(results, values, _notes(results, values), rest)


def as_parts(results: RunData, differences: bool = False) -> list[Table | str]:
    """The tables, and between them the notes."""
    values = [*_values(results), *_by_iteration(results)]
    rest = [*(_differences(results) if differences else ()), *target_tables(results)]
    return [*_labelled(results, values), *_notes(results, values), *_labelled(results, rest)]


def as_html(results: RunData, differences: bool = False) -> str:
    return _html(as_parts(results, differences))


def for_notebook(results: RunData) -> str:
    """The first table of values and the gaps. The other values open on a click."""
    parts, count = as_parts(results), len([*_values(results), *_by_iteration(results)])
    if count < 2:
        return _html(parts)
    others = f"<summary>Further tables ({count - 1})</summary>\n{_html(parts[1:count])}"
    return f"{_html([parts[0], *parts[count:]])}\n<details>{others}</details>"


def _html(parts: Sequence[Table | str]) -> str:
    return "\n".join(
        f"<p><small>{html.escape(part)}</small></p>" if isinstance(part, str) else table_html(part)
        for part in parts
    )


def first_screen(results: RunData, headline: str | None) -> str:
    """The table of one metric and how its curves compare, or the quantiles that were asked for."""
    values, targets = list(_values(results)), list(target_tables(results))
    kept = {each.metric for each in results._distributions}
    quantiles = [m for m in results.metrics if m[0] == "q" and m.partition("_")[2] in kept]
    shown = [table for table in values if table.metric in (None, headline, OUTAGE)]
    if quantiles and _keys_of_one_table(results) is None:
        shown = [_quantile_table(results, metric, quantiles) for metric in sorted(kept)]
        values, targets, headline = [t for t in values if t.metric not in quantiles], [], None
    gaps = [table for table in targets if table.metric == headline] or targets[:1]
    if headline and headline not in rate_metrics(results):
        gaps = [*(table for table in _differences(results) if table.metric == headline), *gaps]
    notes = list(_notes(results, shown))
    hidden = [table.metric for table in values if table not in shown and table.metric]
    few_gaps = [_thinned(_one_curve(table, results, _GAP_LINES), _GAP_LINES) for table in gaps]
    room = _SCREEN_LINES - _page(results, [], notes, few_gaps).count("\n") - 4
    most = max(room // max(len(shown), 1), _LEAST_LINES)
    few = [_thinned(_one_curve(table, results, most), most) for table in shown]
    if hidden or [*few, *few_gaps] != [*shown, *gaps]:
        notes.append(
            printable(f"--all prints the rest{': ' * bool(hidden)}{', '.join(hidden)}.", WIDTH)
        )
    return _page(results, few, notes, few_gaps)


def _quantile_table(results: RunData, metric: str, quantiles: list[str]) -> Table:
    names = [name for name in quantiles if name.partition("_")[2] == metric]
    cells: dict[tuple[str, str], list[str]] = defaultdict(list)
    for row in (rows := [row for row in results.rows if row.metric in names]):
        cells[row.variant, repr(row.point)].append(_cell(row))
    title = " / ".join(names)
    joined = {case: " / ".join(texts) for case, texts in cells.items()}
    return _pivot(
        results, title, rows, results.swept, "variant", lambda r: joined[r.variant, repr(r.point)]
    )


def _one_curve(table: Table, results: RunData, most: int) -> Table:
    """Of a grid that is too long, the lines at the first value of each further parameter."""
    axis = x_axis(results.description["sweep"], falling=True)
    held = [i for i, name in enumerate(table.header[: table.keys]) if name not in (axis, "variant")]
    if len(table.lines) <= most or not (axis and held):
        return table
    if axis not in table.header[: table.keys]:  # Of crossings, keep those that were found.
        found = [line for line in table.lines if any("±" in cell for cell in line)]
        return table._replace(lines=found or table.lines)
    lines = [line for line in table.lines if all(line[i] == table.lines[0][i] for i in held)]
    return table._replace(lines=lines)


def _thinned(table: Table, most: int) -> Table:
    """A longer table keeps evenly spaced lines, and says so."""
    if (count := len(table.lines)) <= most + 2:
        return table
    lines = [table.lines[round(n * (count - 1) / (most - 1))] for n in range(most)]
    return table._replace(title=f"{table.title} ({most} of {count:,} lines)".lstrip(), lines=lines)


def _labelled(results: RunData, tables: list[Table]) -> list[Table]:
    """A variant whose name would be cut, as that of a compared block may be, goes by its label."""
    long = {v: label for v, label in variant_labels(results).items() if len(v) > LONGEST_CELL}

    def short(cells: Sequence[str]) -> list[str]:
        return [long.get(cell, cell) for cell in cells]

    return [t._replace(header=short(t.header), lines=list(map(short, t.lines))) for t in tables]


def _page(results: RunData, values: list[Table], notes: Iterable[str], rest: list[Table]) -> str:
    remarks = "\n".join(textwrap.fill(printable(note, 500), WIDTH) for note in notes)
    values, rest = _labelled(results, values), _labelled(results, rest)
    parts = [*map(table_text, values), remarks, *map(table_text, rest)]
    return "\n\n".join(filter(None, parts)) or "No results."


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
    return table_text(
        Table("Time in blocks, over all workers", 1, ["block", "seconds", "share"], lines)
    )


def _number(value: float, is_rate: bool) -> str:
    if value and (is_rate or abs(value) < 0.01):
        return f"{value:.2e}"
    return f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:#.4g}".rstrip(".")


def _cell(row: Row) -> str:
    if row.metric == OUTAGE and row.errors is not None:
        return f"{row.errors:,} of {row.frames:,}"
    if is_clean(row):
        return _NO_ERRORS
    rough = row.errors is not None and row.errors < _FEW_ERRORS and row.high > row.low
    return f"~ {row.value:.1e}" if rough else _number(row.value, row.errors is not None)


def _pivot(
    results: RunData,
    title: str,
    rows: list[Row],
    down: list[str],
    across: str,
    cell: Callable[[Row], str] = _cell,
    cases: Sequence[Row] = (),
) -> Table:
    """Each of ``cases`` has a line, in their order, even if it has none of ``rows``."""

    names = PointNames(results)

    def key(row: Row) -> tuple[str, ...]:
        return tuple(key_of(row.point.get(name, row.variant)) for name in down)

    def keys_as_text(row: Row) -> list[str]:
        return [names.value(n, row.point[n]) if n in row.point else row.variant for n in down]

    # The longest curve comes first, since the others may lack some of its points.
    lengths = Counter(row.variant for row in rows)
    ordered = sorted(rows, key=lambda row: -lengths[row.variant] * (across == "variant"))
    heads = {key(row): row for row in (*cases, *ordered)}
    lines: dict[tuple[str, ...], dict[str, Row]] = {each: {} for each in heads}
    for row in ordered:
        lines[key(row)][str(getattr(row, across))] = row
    columns = list(dict.fromkeys(str(getattr(row, across)) for row in rows))
    cells = [
        [*keys_as_text(heads[each]), *(cell(line[c]) if c in line else "-" for c in columns)]
        for each, line in lines.items()
    ]
    if across == "metric":
        columns.append("frames")
        for texts, line in zip(cells, lines.values(), strict=True):
            texts.append(f"{max(row.frames for row in line.values()):,}")
        return Table(title, len(down), [*down, *columns], cells)
    return Table(title, len(down), [*down, *columns], cells, rows[0].metric)


def _keys_of_one_table(results: RunData) -> list[str] | None:
    """One table can hold all the metrics of one variant, or of one point."""
    if len(results.variants) < 2:
        return results.swept
    is_one_point = len({repr(row.point) for row in results.rows}) == 1
    return ["variant", *results.swept] if is_one_point else None


def _values(results: RunData) -> Iterator[Table]:
    """A table for each metric with a column for each variant, unless one table can hold all."""
    final = [row for row in results.rows if row.iteration is None]
    # A case without a feasible frame has its outage alone.
    cases = [row for row in final if row.metric == OUTAGE]
    if (keys := _keys_of_one_table(results)) is not None:
        yield from [_pivot(results, "", final, keys, "metric", cases=cases)] if final else []
        return
    for metric in results.metrics:
        rows = [row for row in final if row.metric == metric]
        if all(map(is_clean, rows)):
            yield Table(f"{metric}: {_NO_ERRORS} at any point", metric=metric)
        else:
            yield _pivot(results, metric, rows, results.swept, "variant", cases=cases)


def _by_iteration(results: RunData) -> Iterator[Table]:
    """The first error rate, if its loop is short."""
    for metric in rate_metrics(results)[:1]:
        rows = [row for row in results.rows if row.metric == metric and row.iteration]
        iterations = few_iterations(rows)
        if (keys := _keys_of_one_table(results)) is None:
            for step in iterations[:-1]:
                each = [row for row in rows if row.iteration == step]
                yield _pivot(
                    results, f"{metric} after iteration {step}", each, results.swept, "variant"
                )
        elif iterations:
            yield _pivot(results, f"{metric} after iteration", rows, keys, "iteration")


def _differences(results: RunData) -> Iterator[Table]:
    """For each metric, every variant less the first one that has it."""
    for metric in results.metrics:
        rows = [row for row in results.rows if row.metric == metric and row.iteration is None]
        first = {repr(row.point): row for row in rows if row.variant == rows[0].variant}
        others = [r for r in rows if r.variant != rows[0].variant and repr(r.point) in first]
        found = {id(row): difference(results, row, first[repr(row.point)]) for row in others}
        is_uneven = any(r.frames != first[repr(r.point)].frames for r in others if r.frames > 1)
        if any(each.margin > 0 or (is_uneven and each.margin == 0) for each in found.values()):
            texts = {
                key: _with_margin(*each[:2]) + " *" * (not each.is_shared)
                for key, each in found.items()
            }
            both = (row for row in others if is_clean(row) and is_clean(first[repr(row.point)]))
            texts |= {id(row): _NO_ERRORS for row in both}
            title = (
                f"{metric} minus that of {rows[0].variant}{' on the frames of both' * is_uneven}"
            )
            title += ", with paired 95 % intervals"
            title += " (*: on different frames)" * (not all(c.is_shared for c in found.values()))
            yield _pivot(results, title, others, results.swept, "variant", partial(_text_of, texts))


def _text_of(texts: dict[int, str], row: Row) -> str:
    return texts[id(row)]


def _with_margin(value: float, margin: float) -> str:
    """The value has as many decimals as two digits of its margin."""
    if not 0 < margin < math.inf or not math.isfinite(value):
        return f"{value:+.4g}"
    decimals = 1 - math.floor(math.log10(margin))
    if 0 <= decimals <= 5:
        return f"{value:+.{decimals}f} ± {margin:.{decimals}f}"
    return f"{value:+.2e} ± {margin:.1e}"


def _notes(results: RunData, tables: list[Table]) -> Iterator[str]:
    metrics = {table.metric for table in tables}
    rows = [row for row in results.rows if None in metrics or row.metric in metrics]
    rows = [row for row in rows if row.metric != OUTAGE]
    if results._infeasible:
        yield f"{OUTAGE} counts the infeasible frames. Every other metric is over the rest."
    if clean := [row for row in rows if is_clean(row) and row.iteration is None]:
        yield f'"No errors" means none {_tried(results, clean)}.'
    remarks = []
    if any(cell.startswith("~ ") for table in tables for line in table.lines for cell in line):
        remarks.append(f"~ marks under {_FEW_ERRORS} frames in error.")
    if tables and tables[0].title:
        frames = [row.frames for row in results.rows if row.metric != OUTAGE]
        kind = "Feasible frames" if results._infeasible else "Frames"
        remarks += [f"{kind} per point: {_span(frames)}."] if frames else []
    yield from [" ".join(remarks)] if remarks else []
    if results.description.get("complete") is False:
        yield UNFINISHED


def _tried(results: RunData, clean: list[Row]) -> str:
    """The frames and bits of points without errors, by variant where those differ."""
    rows_of: dict[str, list[Row]] = defaultdict(list)
    for row in clean:
        rows_of[row.variant].append(row)
    variants_of: dict[str, list[str]] = defaultdict(list)
    for variant, rows in rows_of.items():
        bits = [row.frames * each.bits for row in rows if (each := results._grouped(row))]
        frames = _span([row.frames for row in rows])
        text = f"{frames} frame{'s' * (frames != '1')}"
        variants_of[f"{text} and {_span(bits)} bits" if bits and all(bits) else text].append(
            variant
        )
    if len(variants_of) == 1:
        return f"in {next(iter(variants_of))}"
    return "; ".join(f"in {text} ({', '.join(names)})" for text, names in variants_of.items())


def _span(counts: Sequence[int]) -> str:
    least, most = min(counts), max(counts)
    return f"{least:,}{f' to {most:,}' * (most > least)}"
