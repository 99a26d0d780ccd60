"""Turn the curves of runs into a chart: its axes, looks and legend."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.ports import Array
from ..errors import InputError, log
from ..results import labels
from ..results.names import PointNames, cut, told_apart, variant_labels
from ..results.rows import OUTAGE, Row, RunData, is_clean
from .legends import GREY, Legend
from .model import NO_ERRORS, Chart, Look, Map, Panel, Scale, Trace, floor_look
from .overlays import Overlay, formula_overlays, point_overlays
from .scales import label_of, named_scale, sweep_scale, value_scale
from .series import Series, fixed_values
from .specs import Spec

_SAME_PLACE = 0.012
"""The share of an axis within which two curves hide each other."""
_MOST_COMPARED = 40


def curve_chart(
    runs: Sequence[RunData], spec: Spec, x: str | None, found: dict[str, list[Series]]
) -> Chart:
    """A panel for each metric, with one legend. Overlays go into the first.

    Hiding a curve leaves the looks of the others as they were.
    """
    names = (label for run in runs for label in variant_labels(run).values())
    found = _in_one_panel(found) if spec.together else found
    for curves in found.values():
        _find_theory(curves, spec)
    every = [series for curves in found.values() for series in curves]
    legend = Legend(every, list(dict.fromkeys(names)), spec.theory is not None)
    panels: list[tuple[Panel, list[Series], list[Overlay]]] = []
    for metric, curves in found.items():
        if not (curves := [each for each in curves if not legend.hides(spec.hide, each)]):
            continue
        overlays = [] if panels else _unhidden(point_overlays(spec), spec, legend)
        across = _x_scale(x, spec, curves, legend, [v for each in overlays for v in each.x])
        if across.names and (spec.points or spec.formula):
            raise InputError("Points and formulas need a plot whose x axis is a number.")
        rows = [row for series in curves for row in series.rows]
        drawn = list(dict.fromkeys(row.variant for row in rows if row.variant in runs[0].variants))
        lines = () if panels else formula_overlays(runs[0], drawn or ["default"], spec, across)
        overlays += _unhidden(lines, spec, legend)
        up = metric_scale(runs, spec, metric, _within(across, curves, spec) or rows, overlays)
        for overlay in overlays:
            _warn_of_hidden(overlay, up)
        panels.append((Panel(across, up, [], sideways=x is None), curves, overlays))
        _find_covered(curves, across, up, legend)
    if not panels:
        raise InputError("hide: no curve is left.")
    _remark_on_the_unseen([(panel.y, curves) for panel, curves, _ in panels], legend)
    for panel, curves, overlays in panels:
        for line, series in enumerate(curves):
            panel.traces.append(_trace(series, line, panel, legend, spec))
        for name, along, values, is_line, ends in overlays:
            look, bars = legend.overlay(name, is_line), ends if spec.intervals else None
            panel.traces.append(Trace(name, look, along, values, bars, on_grid=False))
        if panel.y.log and any(trace.endings() for trace in panel.traces):
            legend.notes[NO_ERRORS] = floor_look(GREY)
    if x is None:  # The ticks name the curves.
        legend.entries, legend.minor = {}, []
    chart = titled(runs, spec, [x], [panel for panel, _, _ in panels], legend.items())
    chart.names = [name * (name not in legend.notes) for name, _ in legend.named_looks()]
    chart.hidden = legend.hidden
    if len(steps := {series.traits[3] for each in found.values() for series in each}) == 1:
        chart.note = ", ".join(filter(None, [chart.note, steps.pop()]))
    return chart


def _unhidden(overlays: Iterable[Overlay], spec: Spec, legend: Legend) -> list[Overlay]:
    overlays = list(overlays)
    legend.hidden |= {each.name for each in overlays if each.name in spec.hide}
    return [each for each in overlays if each.name not in spec.hide]


def _within(across: Scale, curves: list[Series], spec: Spec) -> list[Row]:
    """The rows inside ``x_range``, if there is one. Only they decide the y axis."""
    if not spec.x_range or across.names:
        return []
    low, high = spec.x_range
    pairs = (pair for series in curves for pair in zip(series.x, series.rows, strict=True))
    return [row for x, row in pairs if x is None or low <= getattr(x, "value", x) <= high]


def _remark_on_the_unseen(panels: list[tuple[Scale, list[Series]]], legend: Legend) -> None:
    """An entry whose values all lie beyond any axis says so."""
    found: dict[str, set[str]] = {}
    for up, curves in panels:
        for series in curves:
            for row in (row for row in series.rows if not math.isnan(row.value)):
                is_zero = up.log and row.value == 0 and not is_clean(row)
                text = {-math.inf: "\u2212∞", math.inf: "∞"}.get(row.value, "0" if is_zero else "")
                found.setdefault(legend.name(series.traits), set()).add(text)
    for name, texts in found.items():
        if len(texts) == 1 and (text := texts.pop()):
            legend.remarks[name] = f" ({text} throughout)"


def _in_one_panel(found: dict[str, list[Series]]) -> dict[str, list[Series]]:
    """Each curve then also bears the name of its metric. The axis is that of the first."""
    variants = {series.traits[1] for curves in found.values() for series in curves}
    joined, brief = [], (labels.quantity(metric)[0] for metric in found)
    texts = told_apart(brief, map(labels.axis_label, found), found)
    for text, curves in zip(texts, found.values(), strict=True):
        for series in curves:
            run, variant, settings, step = series.traits
            name = f"{variant}, " * (len(variants) > 1) + text
            joined.append(replace(series, traits=(run, name, settings, step)))
    return {next(iter(found)): joined}


def _find_theory(curves: list[Series], spec: Spec) -> None:
    """Beside counted errors, a mean is a prediction. The plot may name more."""
    counted = any(row.errors is not None for series in curves for row in series.rows)
    for series in curves:
        first = series.rows[0]
        is_named = not {first.variant, first.metric}.isdisjoint(spec.theory or ())
        series.is_theory = len(series.rows) > 1 and (is_named or (counted and first.errors is None))


def _warn_of_hidden(overlay: Overlay, up: Scale) -> None:
    if not np.isfinite(up.drawable(overlay.y)).any() or (
        up.log and not overlay.is_line and overlay.y.min() < 0
    ):
        log.warning('"%s" has values that a logarithmic axis cannot show.', overlay.name)


def titled(
    runs: Sequence[RunData],
    spec: Spec,
    axes: Sequence[str | None],
    panels: Sequence[Panel | Map],
    legend: list[tuple[str, Look]],
) -> Chart:
    titles = {str(run.description["graph"].get("title") or "") for run in runs}
    title = spec.title if spec.title is not None else titles.pop() if len(titles) == 1 else ""
    fixed = [fixed_values(run, spec, axes[0]) for run in runs]
    same = [item for item in fixed[0].items() if all(item in other.items() for other in fixed)]
    names = PointNames(*runs)
    note = ", ".join(names.setting(*item) for item in same if item[0] not in axes)
    if OUTAGE not in spec.y:
        note = "; ".join(filter(None, [note, *_outage_notes(runs, spec, fixed)]))
    texts = cut(title, 200), labels.printable(note)
    return Chart(texts[0], spec.title is not None, texts[1], panels, legend, spec.math)


def _outage_notes(runs: Sequence[RunData], spec: Spec, fixed: list[dict[str, Any]]) -> list[str]:
    """The largest share of frames that a drawn point lacks, and whether points are missing."""
    shares = {
        row.value
        for run, held in zip(runs, fixed, strict=True)
        for row in run._infeasible
        if row.variant in (spec.variants or [row.variant]) and row.point | held == row.point
    }
    largest = max(shares - {1}, default=0)
    notes = [f"without infeasible frames, up to {100 * largest:.3g} %"] if largest else []
    return ["some points have no feasible frame"] * (1 in shares) + notes


def metric_scale(
    runs: Sequence[RunData],
    spec: Spec,
    metric: str,
    rows: list[Row],
    overlays: Sequence[Overlay] = (),
) -> Scale:
    """A formula has a say in the limits only on a linear axis, since error rates fall far."""
    is_log = any(row.errors is not None for row in rows) if spec.log is None else spec.log
    decibels = runs[0].description["statistics"].get(metric) == "decibels"
    unit = " (dB)" if decibels and not labels.quantity(metric)[1] else ""
    more = [value for each in overlays if not (each.is_line and is_log) for value in each.y]
    return value_scale(
        metric, label_of(metric, spec.y_label, unit), rows, is_log, spec.y_range, more
    )


def _x_scale(
    x: str | None, spec: Spec, curves: list[Series], legend: Legend, more: list[float]
) -> Scale:
    if x is None:
        return named_scale("variant", "", told_apart(_full_name(each, legend) for each in curves))
    values = [v for each in curves for v in each.x if v is not None or x in each.rows[0].point]
    if isinstance(values[0], Row):
        return value_scale(x, label_of(x, spec.x_label), values, False, spec.x_range, more)
    return sweep_scale(x, label_of(x, spec.x_label), values, more, spec.x_range)


def _full_name(series: Series, legend: Legend) -> str:
    minor = "" if legend.last is None else series.traits[legend.last]
    return ", ".join(filter(None, [legend.name(series.traits), minor]))


def _columns(rows: Sequence[Row]) -> tuple[Array, tuple[Array, Array]]:
    value, low, high = np.array([(row.value, row.low, row.high) for row in rows], float).T
    return value, (low, high)


def _find_covered(curves: list[Series], across: Scale, up: Scale, legend: Legend) -> None:
    """A curve lies on another if most of its points do."""
    if across.names or len(curves) > _MOST_COMPARED:
        return
    curves = [series for series in curves if not (legend.theory and series.is_theory)]
    heights = [
        {
            x.value if isinstance(x, Row) else x: height
            for x, height in zip(series.x, up.share(_columns(series.rows)[0]), strict=True)
            if np.isfinite(height)
        }
        for series in curves
    ]
    for first, second in itertools.combinations(range(len(curves)), 2):
        below, above = heights[first], heights[second]
        close = sum(abs(above[x] - below[x]) < _SAME_PLACE for x in above.keys() & below.keys())
        if close > 0.6 * min(len(below), len(above)):
            depth = 1 + legend.covered.get(curves[first].traits, 0)
            traits = curves[second].traits
            legend.covered[traits] = max(depth, legend.covered.get(traits, 0))


def _trace(series: Series, line: int, panel: Panel, legend: Legend, spec: Spec) -> Trace:
    y, y_ends = _columns(series.rows)
    is_level = series.x == [None] and not panel.x.names
    look = legend.look(series, markers=not (is_level or series.is_theory))
    name = _full_name(series, legend)
    clean = np.array([is_clean(row) for row in series.rows])
    if is_level and not clean[0]:
        return Trace(name, look, np.array(panel.x.limits), y.repeat(2), on_grid=False)
    has_bars = spec.intervals and not series.is_theory
    trace = Trace(name, look, y, y, y_ends if has_bars else None, clean=clean)
    if panel.sideways or is_level:
        trace.x = np.full(len(y), line) if panel.sideways else panel.x.at(np.array([0.5]))
    elif isinstance(series.x[0], Row):
        trace.x, x_ends = _columns(series.x)
        trace.x_ends, trace.on_grid = x_ends if spec.intervals and spec.x_intervals else None, False
    else:
        trace.x = np.array([panel.x.position(value) for value in series.x])
    if panel.x.names and (panel.sideways or legend.last is None):
        look["linestyle"] = ""
    return trace
