"""Draw the panels of a plot."""

import math
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import ScaledTranslation

from ..core.ports import Array
from ..graph.scalars import is_number
from ..pictures import Picture, plot_style, text_width, wrapped
from ..results import labels
from ..results.rows import Row, RunData
from .legends import GREY, Legend, Look
from .series import Series, fixed_values
from .specs import Spec

_BOUND_TEXT = "No errors: 95 % upper bound"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_ARROW = np.array([(-3, 0), (3, 0), (0, 0), (0, -8), (-2.2, -5), (0, -8), (0, -8), (2.2, -5)])
_MOST_LEGEND_ENTRIES = 40


def chart(
    runs: Sequence[RunData], spec: Spec, x: str | None, panels: dict[str, list[Series]]
) -> Picture:
    """A panel for each metric, over one legend that lies outside them and so hides nothing."""
    curves = [series for found in panels.values() for series in found]
    names = (labels.variant_label(run, variant) for run in runs for variant in run.variants)
    legend = Legend(curves, list(dict.fromkeys(names)))
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    width = (6.0, 9.0, 12.0)[columns - 1]
    height = 3.9 if x else 1.1 + 0.3 * max(map(len, panels.values()))
    with plot_style():
        figure = Picture(figsize=(width, height * rows), layout="constrained")
        for index, (metric, found) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(rows, columns, index)
            counted = any(row.errors is not None for series in found for row in series.rows)
            log = counted if spec.log is None else spec.log
            if x is None:
                _dots(axes, found, legend, log)
            else:
                _curves(axes, found, legend, log, counted)
                _label(axes.xaxis, spec.x_label, x)
            values = axes.yaxis if x else axes.xaxis
            _scale(values, [row for series in found for row in series.rows], log, spec.y_range)
            _label(values, spec.y_label, metric, _unit(runs, metric))
            axes.grid(color="#d9d9d9", linewidth=0.6)
            axes.tick_params(which="both", direction="in", labelsize=9)
            axes.set_axisbelow(True)
        if title := _title(runs, spec, x, 72 * width - 24):
            figure.suptitle(title, fontsize=10.5)
            figure.set_figheight(figure.get_figheight() + 0.2 * len(title.splitlines()))
        _add_legend(figure, legend.items())
    return figure


def _unit(runs: Sequence[RunData], metric: str) -> str:
    decibels = runs[0].description["statistics"].get(metric) == "decibels"
    return " (dB)" if decibels and not labels.quantity(metric)[1] else ""


def _title(runs: Sequence[RunData], spec: Spec, x: str | None, width: float) -> str:
    titles = {str(run.description["graph"].get("title") or "") for run in runs}
    title = titles.pop() if len(titles) == 1 else ""
    fixed = [fixed_values(run, spec, x) for run in runs]
    same = [item for item in fixed[0].items() if all(item in other.items() for other in fixed)]
    lines = [
        title if spec.title is None else spec.title,
        ", ".join(labels.setting_text(*item) for item in same),
    ]
    return "\n".join(p for line in lines for p in wrapped(labels.printable(line), 10.5, width))


def _label(axis: Axis, given: str | None, name: str, unit: str = "") -> None:
    text = labels.printable(labels.axis_label(name) + unit if given is None else given, 80)
    if formula := text in ("Eb/N0 (dB)", "Es/N0 (dB)"):
        text = rf"$E_\mathrm{{{text[1]}}}/N_0$ (dB)"
    axis.set_label_text(text, parse_math=formula)


def _columns(rows: Sequence[Row], log: bool) -> tuple[Array, Array, Array, Array]:
    """Values, both ends of their intervals, and the bounds that stand for points without errors.

    NaN marks what cannot be drawn.
    """
    value, low, high = np.array([(row.value, row.low, row.high) for row in rows], float).T
    clean = np.array([row.errors == 0 and row.high > 0 for row in rows])
    value = np.where(clean | ~np.isfinite(value) | (log & (value <= 0)), np.nan, value)
    bound = np.where(clean, high, np.nan)
    known = np.isfinite(value) & np.isfinite(high) & (high > low)
    low = np.maximum(low, 1e-300 if log else value - 1e3 * (np.abs(value) + 1))
    return value, np.where(known, low, np.nan), np.where(known, high, np.nan), bound


def _bound_look(colour: str, sideways: bool = False) -> Look:
    arrow = Path(_ARROW[:, ::-1] if sideways else _ARROW, [Path.MOVETO, Path.LINETO] * 4)
    return {"color": colour, "marker": arrow, "markersize": 14, "linestyle": "", "mew": 1.0}


def _bars(axes: Axes, x: Sequence[Any], y: Sequence[Any], colour: str, cap: str) -> None:
    """The intervals from (x[0], y[0]) to (x[1], y[1]), as one line with gaps."""
    gap = np.full(len(x[0]), np.nan)
    points = (np.column_stack([*ends, gap]).ravel() for ends in (x, y))
    axes.plot(*points, color=colour, linewidth=0.8, alpha=0.6, marker=cap, markersize=4, mew=0.8)


def _curves(axes: Axes, curves: list[Series], legend: Legend, log: bool, counted: bool) -> None:
    positions = _x_axis(axes, [value for series in curves for value in series.x])
    bounded = [series for series in curves if any(row.errors == 0 for row in series.rows)]
    for series in curves:
        value, low, high, bound = _columns(series.rows, log)
        level = series.x == [None] and positions is None
        # Beside counted errors, a mean is a prediction, which papers draw as a bare line.
        predicted = counted and series.rows[0].errors is None and len(value) > 1
        look = legend.look(series, markers=not (level or predicted))
        if level:
            if np.isfinite(value[0]):
                axes.axhline(value[0], **look)
            x = np.ones(1)
        elif isinstance(series.x[0], Row):
            x, left, right, _ = _columns(series.x, False)
            _bars(axes, (left, right), (value, value), look["color"], "|")
        else:
            x = np.array(
                [positions[labels.value_text(v)] for v in series.x] if positions else series.x
            )
        every = slice(None, None, math.ceil(len(x) / 16))
        if not level:
            joined: Look = {"linestyle": ""} if positions and legend.last is None else {}
            axes.plot(x, value, **(look | joined), markevery=every, zorder=3 + predicted)
        if not predicted:
            _bars(axes, (x[every], x[every]), (low[every], high[every]), look["color"], "_")
        if np.isfinite(bound).any():
            # Bounds are never joined to the curve. Equal ones stand side by side.
            place = bounded.index(series) - (len(bounded) - 1) / 2
            inches = place * min(0.06, 0.3 / len(bounded))
            shift = axes.transData + ScaledTranslation(inches, 0, axes.figure.dpi_scale_trans)
            axes.plot(x, bound, **_bound_look(look["color"]), alpha=0.5, transform=shift)
            axes.update_datalim(np.column_stack([x, bound]))
            legend.notes[_BOUND_TEXT] = _bound_look(GREY) | {"markersize": 12}


def _x_axis(axes: Axes, values: list[Any]) -> dict[str, int] | None:
    """Set the ticks. For values that are not numbers, return their positions."""
    given = [value for value in values if value is not None]
    if isinstance(given[0], Row):
        return None
    if not all(is_number(value) and math.isfinite(value) for value in given):
        texts = list(dict.fromkeys(map(labels.value_text, values)))
        ticks = [labels.printable(PurePath(t).name if PurePath(t).suffix else t, 30) for t in texts]
        ticks = ticks if len(set(ticks)) == len(ticks) else list(map(labels.printable, texts))
        is_tight = len(ticks) * max(map(len, ticks)) > 60
        slanted: Look = {"rotation": 25, "ha": "right"} if is_tight else {}
        axes.set_xticks(range(len(texts)), ticks, **slanted)
        axes.set_xlim(-0.5, len(texts) - 0.5)
        return {text: index for index, text in enumerate(texts)}
    points = np.unique(given)
    steps = np.diff(points)
    if (
        len(points) > 3
        and points[0] > 0
        and min(points[1:] / points[:-1]) > 1.4 < steps[-1] / steps[0] / 2
    ):
        axes.set_xscale("log")
        axes.set_xticks(points, [f"{point:g}" for point in points])
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    elif 1 < len(points) <= 11 and np.allclose(steps, steps[0]):
        axes.set_xticks(points)
    else:
        whole = bool(np.all(points % 1 == 0))
        axes.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=whole, steps=[1, 2, 5, 10]))
    axes.update_datalim([(points[0], 1), (points[-1], 1)], updatey=False)
    axes.margins(x=0.04)
    return None


def _dots(axes: Axes, curves: list[Series], legend: Legend, log: bool) -> None:
    """A run at one point: a line of the chart for each variant."""
    names = []
    for line, series in enumerate(curves):
        value, low, high, bound = _columns(series.rows[:1], log)
        look = legend.look(series, markers=True)
        look["linestyle"] = ""
        axes.plot(value, [line], **look)
        _bars(axes, (low, high), ([line], [line]), look["color"], "|")
        if np.isfinite(bound[0]):
            axes.plot(bound, [line], **_bound_look(look["color"], sideways=True))
            legend.notes[_BOUND_TEXT] = _bound_look(GREY, sideways=True)
        minor = "" if legend.last is None else series.traits[legend.last]
        names.append(", ".join(filter(None, [legend.name(series.traits), minor])))
    axes.set_yticks(range(len(curves)), [labels.printable(name, 40) for name in names])
    axes.set_ylim(len(curves) - 0.4, -0.6)
    legend.entries.clear()
    legend.minor = []


def _scale(axis: Axis, rows: list[Row], log: bool, limits: tuple[float, float] | None) -> None:
    """An axis spans what was measured, however far a prediction or an interval falls."""
    axes, name = axis.axes, axis.axis_name  # type: ignore[attr-defined]
    value, low, high, bound = _columns(rows, log)
    shown = np.fmax(value, bound)
    if log and np.isfinite(shown).any():
        counted = shown[[row.errors is not None for row in rows]]
        top, bottom = np.nanmax(np.fmax(shown, high)), np.nanmin(shown)
        floor = np.nanmin(counted) / 10 if np.isfinite(counted).any() else top * 1e-8
        if limits is None or limits[0] <= 0:
            lowest = np.nanmin(np.fmin(shown, np.fmin(low, bound / 2)))
            bottom = max(lowest, bottom / 2, floor)
            margin = max((top / bottom) ** 0.05, 1.1)
            limits = (bottom / margin, top * margin)
            if np.isfinite(counted).any() and top > 100 * bottom:
                limits = (10 ** math.floor(math.log10(bottom)), limits[1])
        axes.set(**{f"{name}lim": limits})
        axes.set(**{f"{name}scale": "log"})
        _log_ticks(axis, math.log10(limits[1] / limits[0]))
    elif limits or np.isfinite(shown).any():
        axes.set(**{f"{name}lim": limits or _linear_limits(shown, low, high)})


def _linear_limits(values: Array, low: Array, high: Array) -> tuple[float, float]:
    """An interval from a few frames may be huge, or in decibels endless; it runs off the axis."""
    bottom, top = np.nanmin(values), np.nanmax(values)
    above = np.sort((high - values)[np.isfinite(high)])
    reach = max((top - bottom) / 4, 2 * above[len(above) // 2] if len(above) else 0)
    bottom = max(np.nanmin(np.fmin(values, low)), bottom - reach)
    top = min(np.nanmax(np.fmax(values, high)), top + reach)
    margin = max(0.05 * (top - bottom), 1e-9 * abs(top)) if top > bottom else 0.05 * abs(top) or 1.0
    return bottom - margin, top + margin


def _log_ticks(axis: Axis, decades: float) -> None:
    """Powers of ten as plain text: typesetting formulas would take most of a plot's time."""
    if decades < 2:
        marks = (1, 2, 5) if decades > 0.8 else range(1, 10)
        locator = ticker.LogLocator(subs=marks) if decades > 0.35 else ticker.MaxNLocator(6)
        axis.set_major_locator(locator)
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    else:
        axis.set_major_formatter(ticker.FuncFormatter(_power_of_ten))
    axis.set_minor_formatter(ticker.NullFormatter())
    if decades > 8:
        axis.set_minor_locator(ticker.NullLocator())
    axis.grid(which="minor", color="#efefef", linewidth=0.4)


def _power_of_ten(value: float, position: int) -> str:
    return "10" + str(round(math.log10(value))).translate(_SUPERSCRIPTS)


def _add_legend(figure: Picture, items: list[tuple[str, Look]]) -> None:
    if (more := len(items) - _MOST_LEGEND_ENTRIES) > 1:
        items = [*items[:_MOST_LEGEND_ENTRIES], (f"and {more} more", {"linestyle": ""})]
    if not items:
        return
    texts = [text for text, _ in items]

    def inches(columns: int) -> float:
        parts = np.array_split([text_width(text, 9) for text in texts], columns)
        return float(sum(45 + part.max() for part in parts)) / 72

    counts = range(1, min(len(items), 6) + 1)
    fitting = [count for count in counts if inches(count) < figure.get_figwidth()] or [1]
    columns = min(fitting, key=lambda count: math.ceil(len(items) / count))
    handles = [Line2D([], [], **look) for _, look in items]
    style: Look = {"fontsize": 9, "frameon": False, "handlelength": 2.8, "columnspacing": 1.3}
    # The texts go in afterwards, as older Matplotlib drops those that begin with an underscore.
    box = figure.legend(
        handles, ["-"] * len(items), loc="outside lower center", ncols=columns, **style
    )
    for shown, text in zip(box.get_texts(), texts, strict=True):
        shown.set_text(text)
    figure.set_figheight(figure.get_figheight() + 0.1 + 0.19 * math.ceil(len(items) / columns))
