"""Where each error rate reaches the target, and how far each curve lies behind the best."""

import math
from collections import defaultdict
from collections.abc import Iterator

from ..results.comparing import Linearised, crossing
from ..results.labels import in_decibels, value_text, x_axis
from ..results.rows import OUTAGE, Row, RunData
from .layout import Table

_FEW_ITERATIONS = 4


def rate_metrics(results: RunData) -> list[str]:
    return list(dict.fromkeys(row.metric for row in results.rows if row.errors is not None))


def few_iterations(rows: list[Row]) -> list[int]:
    last = max((row.iteration or 0 for row in rows), default=0)
    return list(range(1, last + 1)) if 1 < last <= _FEW_ITERATIONS else []


def target_tables(results: RunData) -> Iterator[Table]:
    target = results.description["settings"].get("target")
    x = x_axis(results.description["sweep"], falling=True)
    if not target or x is None:
        return
    seen = dict.fromkeys(row.metric for row in results.rows if row.errors and row.metric != OUTAGE)
    tables = [table for metric in seen if (table := _table(results, metric, x, target))]
    yield from tables
    if seen and not tables:
        yield Table(f"No curve passes the target of {target:g} between points with errors.")


def _table(results: RunData, metric: str, x: str, target: float) -> Table | None:
    others = [name for name in results.swept if name != x]
    rows = [row for row in results.rows if row.metric == metric]
    curves: dict[tuple[str, ...], dict[int | None, list[Row]]] = {}
    for row in rows:
        key = (row.variant, *(value_text(row.point[name]) for name in others))
        curves.setdefault(key, defaultdict(list))[row.iteration].append(row)
    steps = [*few_iterations(rows)[:-1], None]
    found = {key: [crossing(curve[s], x, target) for s in steps] for key, curve in curves.items()}
    if all(math.isnan(each.value) for line in found.values() for each in line):
        return None
    header = ["variant", *others, *(f"iteration {step}" for step in steps[:-1])]
    header.append("final" if len(steps) > 1 else x)
    lines = []
    for key, curve in curves.items():
        pairs = zip(steps, found[key], strict=True)
        texts = (_text(results, at) or _side(curve[step], x, target) for step, at in pairs)
        lines.append([*key, *texts])
    rising = [_rises(curve[None], target) for curve in curves.values()]
    if in_decibels(x) and (gaps := _gaps(results, [at[-1] for at in found.values()], rising)):
        header.append("gap (dB)")
        lines = [[*cells, gap] for cells, gap in zip(lines, gaps, strict=True)]
    skip = int(results.variants == ["default"])
    title = f"{x} at which {metric} reaches {target:g}"
    title += ", with 95 % intervals" * any("±" in cell for line in lines for cell in line)
    return Table(title, 1 + len(others) - skip, header[skip:], [c[skip:] for c in lines], metric)


def _text(results: RunData, figure: Linearised, sign: str = "") -> str:
    if math.isnan(figure.value):
        return ""
    margin = figure.margin(results)
    decimals = 3 if 0 < margin < 0.01 else 2
    return f"{figure.value:{sign}.{decimals}f}" + f" ± {margin:.{decimals}f}" * (margin > 0)


def _rises(rows: list[Row], target: float) -> bool:
    """Whether a curve comes to the target from below, as against the noise power."""
    return next((row.value < target for row in rows if row.value not in (0, target)), False)


def _gaps(results: RunData, crossings: list[Linearised], rising: list[bool]) -> list[str]:
    """How far each crossing lies behind the best, unless some curves rise and others fall."""
    known = [pair for pair in zip(crossings, rising, strict=True) if not math.isnan(pair[0].value)]
    if len(known) < 2 or len({rises for _, rises in known}) > 1:
        return []
    rises = known[0][1]
    best = (max if rises else min)((at for at, _ in known), key=lambda at: at.value)
    gaps = (best.minus(at) if rises else at.minus(best) for at in crossings)
    texts = (_text(results, gap, "+") or "-" for gap in gaps)
    return ["+0.00" if at is best else text for at, text in zip(crossings, texts, strict=True)]


def _side(rows: list[Row], x: str, target: float) -> str:
    """On which side a crossing must lie that the points with errors do not show."""
    above = [row.point[x] for row in rows if row.value > target]
    below = [row.point[x] for row in rows if row.value > 0]
    if not below or rows[0].value < rows[-1].value:
        return "-"
    if above and (clean := [r.point[x] for r in rows if r.point[x] > max(above)]):
        return f"{max(above):g} to {min(clean):g}"
    return f"> {max(above):g}" if above else f"< {min(below):g}"
