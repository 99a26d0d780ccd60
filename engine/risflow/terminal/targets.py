"""Where each error rate reaches the target, and how far each curve lies behind the best."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from ..results.comparing import Comparison, Linearised, crossing, gap
from ..results.labels import in_decibels, x_axis
from ..results.names import PointNames, key_of
from ..results.rows import OUTAGE, Row, RunData
from .layout import Table

_FEW_ITERATIONS = 4
_COARSE_DB = 2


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
        key = (row.variant, *(key_of(row.point[name]) for name in others))
        curves.setdefault(key, defaultdict(list))[row.iteration].append(row)
    steps = [*few_iterations(rows)[:-1], None]
    found = {key: [crossing(curve[s], x, target) for s in steps] for key, curve in curves.items()}
    if all(math.isnan(each.value) for line in found.values() for each in line):
        return None
    header = ["variant", *others, *(f"iteration {step}" for step in steps[:-1])]
    header.append("final" if len(steps) > 1 else x)
    lines, names = [], PointNames(results)
    for key, curve in curves.items():
        pairs, first = zip(steps, found[key], strict=True), curve[None][0]
        texts = (
            _text(results, _alone(results, at), x) or _side(curve[s], x, target, names)
            for s, at in pairs
        )
        lines.append([first.variant, *(names.value(n, first.point[n]) for n in others), *texts])
    finals = [curve[None] for curve in curves.values()]
    if in_decibels(x) and (gaps := _gaps(results, finals, x, target)):
        header.append("gap (dB)")
        lines = [[*cells, text] for cells, text in zip(lines, gaps, strict=True)]
    skip = int(results.variants == ["default"])
    title = f"{x} at which {metric} reaches {target:g}"
    if any("±" in cell for line in lines for cell in line):
        title += ", with 95 % intervals"
        if in_decibels(x) and (step := _least_step(results, x)) > _COARSE_DB:
            title += f" that leave out the error of interpolating over {step:g} dB"
    return Table(title, 1 + len(others) - skip, header[skip:], [c[skip:] for c in lines], metric)


def _least_step(results: RunData, x: str) -> float:
    return float(min(b - a for a, b in pairwise(sorted(set(results.description["sweep"][x])))))


def _alone(results: RunData, at: Linearised) -> Comparison:
    return Comparison(at.value, at.margin(results))


def _text(results: RunData, figure: Comparison, x: str, sign: str = "") -> str:
    """With decimals that resolve a tenth of the sweep's least step."""
    if math.isnan(figure.value):
        return ""
    margin, step = figure.margin, min(_least_step(results, x), 1)
    decimals = max(3 if 0 < margin < 0.01 else 2, math.ceil(1 - math.log10(step) - 1e-6))
    return f"{figure.value:{sign}.{decimals}f}" + f" ± {margin:.{decimals}f}" * (margin > 0)


def _rises(rows: list[Row], target: float) -> bool:
    """Whether a curve comes to the target from below, as against the noise power."""
    return next((row.value < target for row in rows if row.value not in (0, target)), False)


def _gaps(results: RunData, curves: list[list[Row]], x: str, target: float) -> list[str]:
    """How far each curve lies behind the best, unless some rise and others fall."""
    known = [(at, c) for c in curves if not math.isnan(at := crossing(c, x, target).value)]
    if len(known) < 2 or len(rising := {_rises(curve, target) for _, curve in known}) > 1:
        return []
    rises = rising.pop()
    _, best = (max if rises else min)(known, key=lambda pair: pair[0])
    gaps = (gap(results, [best, each] if rises else [each, best], x, target) for each in curves)
    texts = (_text(results, each, x, "+") or "-" for each in gaps)
    return ["+0.00" if each is best else text for each, text in zip(curves, texts, strict=True)]


def _side(rows: list[Row], x: str, target: float, names: PointNames) -> str:
    """On which side a crossing must lie that the points with errors do not show."""
    above = [row.point[x] for row in rows if row.value > target]
    below = [row.point[x] for row in rows if row.value > 0]
    if not below or rows[0].value < rows[-1].value:
        return "-"
    text = partial(names.value, x)
    if above and (clean := [r.point[x] for r in rows if r.point[x] > max(above)]):
        return f"{text(max(above))} to {text(min(clean))}"
    return f"> {text(max(above))}" if above else f"< {text(min(below))}"
