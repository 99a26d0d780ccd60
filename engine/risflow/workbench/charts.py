"""A run's charts and tables, as the page draws them. Positions are shares of their axes."""

import math
import re
import unicodedata
from typing import Any

import numpy as np

from ..plots.model import Chart, Map, Panel, Scale, Trace
from ..results.labels import axis_label
from ..results.names import variant_labels
from ..results.rows import RunData
from ..terminal import tables
from ..terminal.layout import Table
from .answering import Data

_SIGNS = {"times": "\u00d7", "infty": "∞", "leq": "≤", "geq": "≥", "hat": "", "bar": "", ",": " "}


def tables_view(results: RunData) -> list[Table | str]:
    """In the words of the charts: variants by their labels, and quantities with their units."""
    labels = variant_labels(results)
    quantities = {name: axis_label(name) for name in (*results.metrics, *results.swept)}

    def in_words(table: Table) -> Table:
        title = re.sub(r"(?<=minus that of )[^ ,]+", lambda m: labels.get(m[0], m[0]), table.title)
        title = re.sub(r"^[^ :]+|(?<=at which )\S+", lambda m: quantities.get(m[0], m[0]), title)
        names = quantities | (labels if table.metric else {})
        header = [
            (quantities if index < table.keys else names).get(cell, cell[:1].upper() + cell[1:])
            for index, cell in enumerate(table.header)
        ]
        has_variants = "variant" in table.header[:1]
        lines = [[labels.get(a, a) if has_variants else a, *rest] for a, *rest in table.lines]
        return table._replace(title=title, header=header, lines=lines)

    parts = tables.as_parts(results, differences=True)
    return [in_words(p) if isinstance(p, Table) else p for p in parts if p != tables.UNFINISHED]


def chart_view(chart: Chart) -> Data:
    panels = [_panel(each) if isinstance(each, Panel) else _map(each) for each in chart.panels]
    title = ", ".join(filter(None, [chart.title * chart.own_title, chart.note, _outside(chart)]))
    view = {"title": title, "panels": panels, "legend": chart.legend}
    return (_without_tex(view) if chart.math else view) | {"names": chart.names}


def _outside(chart: Chart) -> str:
    """A plot's ranges suit its graph as it was written. After an edit they may hide points."""
    count = 0
    for panel in (each for each in chart.panels if isinstance(each, Panel)):
        for trace in panel.traces:
            shares = np.array([panel.x.share(trace.x), panel.y.share(trace.y)])
            is_beyond = (abs(shares - 0.5) > 0.501).any(axis=0)
            count += int((is_beyond & np.isfinite(shares).all(axis=0)).sum())
    points = "1 point" if count == 1 else f"{count} points"
    return f"{points} outside the plot's range" if count else ""


def _without_tex(value: Any) -> Any:
    """The page typesets no formulas, so one such as ``$\\rho_\\mathrm{u}$`` becomes plain text."""
    if isinstance(value, dict):
        return {key: _without_tex(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_without_tex, value))
    if not isinstance(value, str) or "$" not in value:
        return value
    return re.sub(r"\\([A-Za-z]+|.)|[${}]", lambda found: _sign(found[1] or ""), value)


def _sign(command: str) -> str:
    case = "CAPITAL" if command.istitle() else "SMALL"
    try:
        return unicodedata.lookup(f"GREEK {case} LETTER {command.replace('ambda', 'amda')}")
    except KeyError:
        return _SIGNS.get(command, "" if command.startswith(("math", "text")) else command)


def _axis(scale: Scale) -> Data:
    ticks = [(scale.share(np.array(float(at))), text) for at, text in scale.ticks.items()]
    keys = "label", "limits", "log", "whole", "names"
    return {key: getattr(scale, key) for key in keys} | {"ticks": ticks}


def _panel(panel: Panel) -> Data:
    floors = [
        {"x": panel.x.share(np.array(x)), "trace": _index(panel, trace), "from": neighbour}
        for trace, x, _, neighbour in panel.endings()
    ]
    traces = [_trace(trace, panel) for trace in panel.traces]
    axes = {"x": _axis(panel.x), "y": _axis(panel.y), "sideways": panel.sideways}
    return axes | {"traces": traces, "floors": floors}


def _index(panel: Panel, trace: Trace) -> int:
    return next(index for index, other in enumerate(panel.traces) if other is trace)


def _trace(trace: Trace, panel: Panel) -> Data:
    x, y = np.asarray(trace.x, float), np.asarray(trace.y, float)
    view = {"name": trace.name, "look": trace.look, "every": trace.marked.step or 1}
    view |= {"x": panel.x.share(x), "y": panel.y.share(y), "xs": x, "ys": y, "ends": trace.y_ends}
    for key, scale, values, ends in (
        ("x_bars", panel.x, x, trace.x_ends),
        ("y_bars", panel.y, y, trace.y_ends),
    ):
        cuts = (scale.cut(values, end) for end in ends or ())
        view[key] = [{"to": scale.share(drawn), "cut": is_cut} for drawn, is_cut in cuts]
    return view


def _map(panel: Map) -> Data:
    shares = np.where(panel.clean, math.nan, panel.colour.share(panel.values))
    axes = {"x": _axis(panel.x), "y": _axis(panel.y), "colour": _axis(panel.colour)}
    cells = {"values": panel.values, "shares": shares, "clean": panel.clean}
    return {"title": panel.title} | axes | cells
