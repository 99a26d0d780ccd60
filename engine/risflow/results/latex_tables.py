"""A run's values as LaTeX tables: one for each metric, with a column for each variant."""

import math
from collections import defaultdict
from collections.abc import Iterator

from .. import latex
from .labels import axis_label
from .names import PointNames, key_of, told_apart, variant_labels
from .rows import Row, RunData, is_clean

_LINES = 32
_COLUMNS = 4
"""What fits a page. A larger table continues in another."""


def as_latex(results: RunData) -> str:
    """The final values, and after them those of the iterations."""
    titles = dict(
        zip(
            results.metrics,
            told_apart(map(axis_label, results.metrics), results.metrics),
            strict=True,
        )
    )
    groups: dict[tuple[bool, str], list[Row]] = defaultdict(list)
    for row in results.rows:
        groups[row.iteration is not None, row.metric].append(row)
    tables = (
        table
        for (_, metric), rows in sorted(groups.items(), key=lambda item: item[0][0])
        for table in _tables(results, titles[metric], rows)
    )
    body = "\n\\par\\bigskip\\noindent\n".join(tables)
    spaced = f"\\begingroup\\renewcommand{{\\arraystretch}}{{1.25}}\\noindent\n{body}\n\\endgroup"
    return latex.page(spaced, "", for_picture=False)


def _tables(results: RunData, title: str, rows: list[Row]) -> Iterator[str]:
    names, labels = PointNames(results), variant_labels(results)
    by_iteration = rows[0].iteration is not None
    heading = [*map(axis_label, results.swept), *["Iteration"] * by_iteration]
    lines: dict[tuple[object, ...], dict[str, Row]] = defaultdict(dict)
    for row in rows:
        lines[*map(key_of, row.point.values()), row.iteration][row.variant] = row
    variants, every = list(dict.fromkeys(row.variant for row in rows)), list(lines.values())

    def line(cells: dict[str, Row], shown: list[str]) -> list[str]:
        row = next(iter(cells.values()))
        keys = [names.value(name, row.point[name]) for name in results.swept]
        keys += [str(row.iteration)] * by_iteration
        texts = (latex.escaped(key.replace("-", "\u2212", key[:1] == "-")) for key in keys)
        return [*texts, *(_cell(cells[name]) if name in cells else "--" for name in shown)]

    for first in range(0, len(variants), _COLUMNS):
        shown = variants[first : first + _COLUMNS]
        header = [*heading, *("Value" if v == "default" == labels[v] else labels[v] for v in shown)]
        for top in range(0, len(every), _LINES):
            body = [line(cells, shown) for cells in every[top : top + _LINES]]
            yield _tabular(f"{title}, with 95 % intervals", header, body)


def _tabular(title: str, header: list[str], body: list[list[str]]) -> str:
    def row(cells: list[str]) -> str:
        return f"  {' & '.join(cells)} \\\\"

    return "\n".join(
        [
            rf"\begin{{tabular}}{{{'r' * len(header)}}}",
            row([rf"\multicolumn{{{len(header)}}}{{l}}{{{latex.escaped(title)}}}"]),
            r"  \hline",
            row([_heading(text) for text in header]),
            r"  \hline",
            *map(row, body),
            r"  \hline",
            r"\end{tabular}",
        ]
    )


def _heading(text: str) -> str:
    words = latex.escaped(text)
    return rf"\parbox[b]{{3.2cm}}{{\raggedleft\strut {words}\strut}}" if len(text) > 20 else words


def _cell(row: Row) -> str:
    """With three digits at least, and as many as resolve its interval."""
    if is_clean(row):
        return rf"$0\ (< {_number(row.high, 2)})$"
    below, above = row.value - row.low, row.high - row.value
    if not math.isfinite(row.value) or not max(below, above) > 1e-7 * abs(row.value):
        return f"${_number(row.value, 6)}$"
    margin = min([each for each in (below, above) if 0 < each < math.inf] or [abs(row.value) or 1])
    power = math.floor(math.log10(abs(row.value) or margin))
    scale = power if power < -2 or power > 4 else 0
    decimals = max(0, 2 - power + scale, 1 - math.floor(math.log10(margin)) + scale)
    value, below_text, above_text = (
        f"{each / 10**scale:.{decimals}f}".replace("inf", r"\infty")
        for each in (row.value, below, above)
    )
    if below_text != above_text:
        text = f"{value}^{{+{above_text}}}_{{-{below_text}}}"
    else:
        text = rf"({value} \pm {above_text})" if scale else rf"{value} \pm {above_text}"
    return f"${text}" + rf" \cdot 10^{{{scale}}}" * bool(scale) + "$"


def _number(value: float, digits: int) -> str:
    mantissa, _, power = f"{value:.{digits}g}".partition("e")
    mantissa = mantissa.replace("inf", r"\infty").replace("nan", r"\mbox{--}")
    return rf"{mantissa} \cdot 10^{{{int(power)}}}" if power else mantissa
