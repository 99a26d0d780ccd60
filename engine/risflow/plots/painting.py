"""Draw a chart with Matplotlib."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps, colors, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.path import Path

from ..core.ports import Array
from ..errors import InputError, unknown
from ..pictures import Picture, plot_style, text_width, wrapped
from ..results.labels import as_formula
from .model import NO_VALUE_COLOUR, Chart, Look, Map, Panel, Scale, Trace, floor_look

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_LEGEND_ENTRIES = 40
_UP = np.array([(-0.8, -1), (0, 0), (0.8, -1)])
_ARROWS = {True: (Path(-_UP), Path(_UP)), False: (Path(-_UP[:, ::-1]), Path(_UP[:, ::-1]))}
"""For upright and for level bars, the heads at the lower and the upper end."""
_CORNERS = ("lower left", "upper right", "upper left", "lower right")


class Style(NamedTuple):
    """Widths for one column of panels and more, and a panel's height, in inches."""

    widths: tuple[float, ...]
    height: float
    font_size: float
    small_size: float
    line_scale: float
    for_print: bool
    settings: dict[str, Any]


_IEEE = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "svg.fonttype": "path",
    "savefig.dpi": 600,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "ytick.minor.width": 0.4,
}
STYLES = {
    "screen": Style((6.0, 9.0, 12.0), 3.9, 10, 9, 1.0, False, {}),
    "ieee": Style((3.5,), 2.65, 9, 8, 0.72, True, _IEEE),
}


def paint(chart: Chart, style_name: str | None = None) -> Picture:
    if (style := STYLES.get(style_name or "screen")) is None:
        raise InputError(unknown("style", style_name, STYLES))
    count, first = len(chart.panels), chart.panels[0]
    columns = min(2 if count == 4 else count, len(style.widths))
    width, rows = style.widths[columns - 1], math.ceil(count / columns)
    height = style.height * (0.8 if style.for_print and count > 1 else 1)
    if isinstance(first, Panel) and first.sideways:
        height = style.line_scale * (1.1 + 0.3 * max(len(p.x.names) for p in chart.panels))
    settings = style.settings | {"font.size": style.font_size, "text.parse_math": chart.math}
    for text in chart.texts() if chart.math else ():
        _require_formulas(text)
    with plot_style(settings):
        figure = Picture(figsize=(width, height * rows), layout="constrained")
        figure.style = settings
        for index, panel in enumerate(chart.panels, 1):
            axes = figure.add_subplot(rows, columns, index)
            axes.tick_params(which="both", direction="in", labelsize=style.small_size)
            if isinstance(panel, Panel):
                _Curves(axes, panel, style)
            else:
                _heat_map(axes, panel, style)
        # In a paper, the caption takes the title's place.
        texts = [chart.title * (chart.own_title or not style.for_print), chart.note]
        size = style.font_size + 0.5 * (not style.for_print)
        if lines := [line for text in texts for line in _lines(text, size, width, chart)]:
            figure.suptitle("\n".join(lines), fontsize=size)
            figure.set_figheight(figure.get_figheight() + 0.2 * len(lines))
        _add_legend(figure, chart.legend, style, inside=count == 1 and isinstance(first, Panel))
    return figure


def _lines(text: str, size: float, inches: float, chart: Chart) -> list[str]:
    return [text] if chart.math and "$" in text else wrapped(text, size, 72 * inches - 24)


def _require_formulas(text: str) -> None:
    try:
        MathTextParser("path").parse(text)
    except (ValueError, RecursionError):
        raise InputError(f'math: cannot typeset "{text}".') from None


def _scaled(look: Look, style: Style) -> Look:
    sized = {"linewidth": 1.4, "markersize": 6, "markeredgewidth": 1.0} | look
    keys = ("linewidth", "markersize", "markeredgewidth")
    return sized | {key: sized[key] * style.line_scale for key in keys}


class _Curves:
    def __init__(self, axes: Axes, panel: Panel, style: Style) -> None:
        self.axes, self.panel, self.style = axes, panel, style
        across, up = (axes.yaxis, axes.xaxis) if panel.sideways else (axes.xaxis, axes.yaxis)
        _set_axis(across, panel.x, style)
        _set_axis(up, panel.y, style)
        if panel.sideways:
            axes.invert_yaxis()
        axes.grid(color="#d9d9d9", linewidth=0.6 * style.line_scale)
        axes.set_axisbelow(True)
        for trace in panel.traces:
            layer = 3 if "marker" in trace.look and trace.on_grid else 4
            y = panel.y.drawable(trace.y)
            self.plot(trace.x, y, trace.look, markevery=trace.marked, zorder=layer)
            self.bars(trace)
        for ending in panel.endings():
            self.ending(*ending)

    def plot(self, x: Any, y: Any, look: Look, **more: Any) -> None:
        points = (y, x) if self.panel.sideways else (x, y)
        self.axes.plot(*points, scalex=False, scaley=False, **_scaled(look, self.style), **more)

    def bars(self, trace: Trace) -> None:
        """A bar that is cut off ends in an arrow, and any other in a cap."""
        x, y = trace.x[trace.marked], self.panel.y.drawable(trace.y)[trace.marked]
        look: Look = {"color": trace.look["color"], "linewidth": 0.8, "alpha": 0.6}
        for along_y, ends in ((True, trace.y_ends), (False, trace.x_ends)):
            upright = along_y != self.panel.sideways
            for end, tip in zip(ends or (), _ARROWS[upright], strict=False):
                scale, middle = (self.panel.y, y) if along_y else (self.panel.x, x)
                drawn, is_cut = scale.cut(middle, end[trace.marked])
                to_x, to_y = (x, drawn) if along_y else (drawn, y)
                self.plot(_with_gaps(x, to_x), _with_gaps(y, to_y), look)
                for marker, chosen in (("_" if upright else "|", ~is_cut), (tip, is_cut)):
                    if chosen.any():
                        cap: Look = {"marker": marker, "markersize": 4, "linestyle": ""}
                        cap |= {"markerfacecolor": "none", "markeredgewidth": 0.8}
                        self.plot(to_x[chosen], to_y[chosen], look | cap)

    def ending(self, trace: Trace, x: float, floor: float, neighbour: int | None) -> None:
        panel, colour = self.panel, trace.look["color"]
        turned = {"marker": "<"} if panel.sideways else {}
        self.plot([x], [floor], floor_look(colour) | turned | {"alpha": 1.0}, zorder=5)
        if neighbour is not None and trace.y[neighbour] > floor:
            dots = {"color": colour, "linewidth": 0.7, "linestyle": (0, (1, 2.5)), "alpha": 0.6}
            self.plot([trace.x[neighbour], x], [trace.y[neighbour], floor], dots)


def _with_gaps(starts: Array, ends: Array) -> Array:
    """Many segments as one line."""
    return np.column_stack([starts, ends, np.full(len(starts), np.nan)]).ravel()


def _heat_map(axes: Axes, panel: Map, style: Style) -> None:
    scale = panel.colour
    norm = (colors.LogNorm if scale.log else colors.Normalize)(*scale.limits)
    palette = colormaps["viridis"].with_extremes(bad=NO_VALUE_COLOUR)
    edges = [np.arange(len(each.names) + 1) - 0.5 for each in (panel.x, panel.y)]
    cells: Look = {"edgecolors": "face", "linewidth": 0.2}
    mesh = axes.pcolormesh(*edges, scale.drawable(panel.values), norm=norm, cmap=palette, **cells)
    white = colors.ListedColormap(["white"])
    axes.pcolormesh(*edges, np.where(panel.clean, 0, np.nan), cmap=white, **cells)
    shares = scale.share(scale.drawable(panel.values))
    ends = ["neither", "min", "max", "both"][(shares < 0).any() + 2 * (shares > 1).any()]
    bar = axes.figure.colorbar(mesh, ax=axes, extend=ends)
    bar.ax.tick_params(which="both", labelsize=style.small_size)
    for axis, each in ((axes.xaxis, panel.x), (axes.yaxis, panel.y), (bar.ax.yaxis, scale)):
        _set_axis(axis, each, style)
    axes.set_title(panel.title, fontsize=style.font_size)


def _set_axis(axis: Axis, scale: Scale, style: Style) -> None:
    letter = axis.axis_name  # type: ignore[attr-defined]
    axis.axes.set(**{f"{letter}lim": scale.limits})
    if scale.log:
        axis.axes.set(**{f"{letter}scale": "log"})
    formula = as_formula(scale.label)
    axis.set_label_text(
        formula or scale.label, parse_math=bool(formula) or rcParams["text.parse_math"]
    )
    if scale.ticks:
        texts = list(scale.ticks.values())
        is_tight = letter == "x" and len(texts) * max(map(len, texts)) > 60
        slanted: Look = {"rotation": 25, "ha": "right"} if is_tight else {}
        axis.set_ticks(list(scale.ticks), texts, **slanted)
        axis.set_minor_locator(ticker.NullLocator())
    elif scale.log:
        _log_ticks(axis, math.log10(scale.limits[1] / scale.limits[0]), style)
    else:
        axis.set_major_locator(ticker.MaxNLocator(8, integer=scale.whole, steps=[1, 2, 5, 10]))


def _log_ticks(axis: Axis, decades: float, style: Style) -> None:
    """On a screen, powers of ten are plain text: typesetting would take most of a plot's time."""
    low, high = np.log10(axis.get_view_interval())
    powers = range(math.ceil(low - 1e-6), math.floor(high + 1e-6) + 1)
    shown = [n for n in powers if n % math.ceil(decades / 10) == 0]
    plain = [f"10{str(n).translate(_SUPERSCRIPTS)}" for n in shown]
    texts = [f"$10^{{{n}}}$" for n in shown] if style.for_print else plain
    axis.set_ticks([10.0**n for n in shown], texts, parse_math=style.for_print)
    axis.set_minor_locator(ticker.LogLocator(subs=range(2, 10), numticks=99))
    axis.set_minor_formatter(ticker.NullFormatter())
    if decades > 8:
        axis.set_minor_locator(ticker.NullLocator())
    axis.grid(which="minor", color="#efefef", linewidth=0.4 * style.line_scale)


def _add_legend(figure: Picture, items: list[tuple[str, Look]], style: Style, inside: bool) -> None:
    """Below the panels, where it hides nothing. In print it takes a corner, if one is empty."""
    if (more := len(items) - _MOST_LEGEND_ENTRIES) > 1:
        items = [*items[:_MOST_LEGEND_ENTRIES], (f"and {more} more", {"linestyle": ""})]
    if not items:
        return
    size = style.small_size
    if inside and style.for_print:
        figure.draw_without_rendering()
        frame: Look = {"fancybox": False, "edgecolor": "#bbbbbb", "framealpha": 1, "borderpad": 0.3}
        for fitted, corner in itertools.product((size, size - 1), _CORNERS):
            smaller = style._replace(small_size=fitted)
            box = _legend(figure.axes[0], items, smaller, loc=corner, **frame)
            box.get_frame().set_linewidth(0.4)
            if not _hides_something(box, figure.axes[0]):
                return
            box.remove()

    def inches(columns: int) -> float:
        parts = np.array_split([text_width(text, size) for text, _ in items], columns)
        narrower = 0.8 if style.for_print else 1.0  # Its font is, than the one that we measure.
        return float(sum(5 * size + part.max() for part in parts)) * narrower / 72

    counts = range(1, min(len(items), 6) + 1)
    fitting = [count for count in counts if inches(count) < figure.get_figwidth()] or [1]
    columns = min(fitting, key=lambda count: math.ceil(len(items) / count))
    _legend(figure, items, style, loc="outside lower center", ncols=columns, frameon=False)
    line = (1.2 if style.for_print else 1.5) * size / 72
    figure.set_figheight(figure.get_figheight() + 0.1 + line * math.ceil(len(items) / columns))


def _legend(
    owner: Axes | Picture, items: Sequence[tuple[str, Look]], style: Style, **placing: Any
) -> Legend:
    handles = [Line2D([], [], **_scaled(look, style)) for _, look in items]
    spacing: Look = {"handlelength": 2.8, "columnspacing": 1.3}
    if style.for_print:
        spacing = {"handlelength": 2.2, "columnspacing": 1, "labelspacing": 0.2}
        spacing["handletextpad"] = 0.5
    # The texts go in afterwards, as older Matplotlib drops those that begin with an underscore.
    box = owner.legend(handles, ["-"] * len(items), fontsize=style.small_size, **spacing, **placing)
    for shown, (text, _) in zip(box.get_texts(), items, strict=True):
        shown.set_text(text)
    box.set_in_layout(isinstance(owner, Picture))
    return box


def _hides_something(box: Legend, axes: Axes) -> bool:
    area, room = box.get_window_extent().padded(3), axes.get_window_extent()
    paths = (line.get_transform().transform_path(line.get_path()) for line in axes.lines)
    is_too_large = area.width > room.width or area.height > room.height
    return is_too_large or any(
        area.count_contains(path.vertices) or path.intersects_bbox(area, filled=False)
        for path in paths
    )
