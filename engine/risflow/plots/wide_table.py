"""A chart as one table, with a column for each curve."""

import csv
import io
import itertools
import math
import re
import unicodedata
from typing import Any

import numpy as np

from ..results.storage import spreadsheet_cell
from .model import Chart, Map, Panel, Scale, Trace


class WideTable:
    """Curves at the same points share a column of x. Others have their own, named ``NAME_x``."""

    def __init__(self, chart: Chart) -> None:
        self.columns: dict[str, list[Any]] = {}
        self.names: dict[int, tuple[str, str]] = {}
        """By the ``id`` of a trace or map, its columns of x and of its values."""
        self.named: dict[str, Scale] = {}
        """The columns that hold positions on an axis of names."""
        several = len({panel.measured.name for panel in chart.panels}) > 1
        for panel in chart.panels:
            prefix = panel.measured.name * several
            if isinstance(panel, Map):
                self._add_map(panel, prefix)
            else:
                self._add_panel(panel, prefix)

    def _add(self, wanted: str, values: Any, scale: Scale | None = None) -> str:
        """Names suit LaTeX and MATLAB. A column of x that is there already is not repeated."""
        ascii_only = unicodedata.normalize("NFKD", wanted).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^A-Za-z0-9]+", "_", re.sub(r"-(?=\d)", "m", ascii_only)).strip("_")
        stem, values = stem or "value", np.asarray(values, float).tolist()
        for name in itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2))):
            is_same = scale and self.columns.get(name) == values
            if name not in self.columns or (is_same and self.named.get(name, scale) == scale):
                break
        self.columns[name] = values
        if scale and scale.names:
            self.named[name] = scale
        return name

    def _add_panel(self, panel: Panel, prefix: str) -> None:
        grid = sorted({x for trace in panel.traces if trace.on_grid for x in trace.x.tolist()})
        if not panel.x.names and not all(_is_unbroken(t, grid) for t in panel.traces if t.on_grid):
            grid = []
        shared = self._add(panel.x.name, grid, panel.x) if grid else ""
        for trace in panel.traces:
            stem = " ".join(filter(None, [prefix, trace.name])) or panel.y.name
            x = shared if trace.on_grid and grid else self._add(f"{stem}_x", trace.x)
            y = self._add(stem, _along(grid, trace, trace.y))
            for end, values in zip(("low", "high"), trace.y_ends or (), strict=False):
                self.columns[f"{y}_{end}"] = _along(grid, trace, values)
            self.names[id(trace)] = x, y

    def _add_map(self, panel: Map, prefix: str) -> None:
        rows, columns = np.indices(panel.values.shape)
        x = self._add(panel.x.name, columns.ravel(), panel.x)
        y = self._add(panel.y.name, rows.ravel(), panel.y)
        stem = " ".join(filter(None, [prefix, panel.title])) or panel.colour.name
        self.names[id(panel)] = x, self._add(stem, panel.values.ravel())
        self.names[id(panel.y)] = x, y

    def as_csv(self) -> str:
        """For spreadsheets: names stand in place of their positions, and gaps are empty."""
        columns = [
            [self.named[name].names[int(at)] for at in values]
            if name in self.named
            else ["" if math.isnan(value) else _short(value) for value in values]
            for name, values in self.columns.items()
        ]
        text = io.StringIO()
        lines = [list(self.columns), *itertools.zip_longest(*columns, fillvalue="")]
        csv.writer(text, lineterminator="\n").writerows(map(_cell, line) for line in lines)
        return text.getvalue()

    def as_text(self) -> str:
        """For pgfplots: aligned columns, with nan in the gaps."""
        columns = [[name, *map(_short, values)] for name, values in self.columns.items()]
        widths = [max(3, *map(len, column)) for column in columns]
        lines = itertools.zip_longest(*columns, fillvalue="nan")
        return "".join(" ".join(map(str.rjust, line, widths)) + "\n" for line in lines)


def _is_unbroken(trace: Trace, grid: list[float]) -> bool:
    """Whether no other curve has points between those of this one."""
    return grid.index(trace.x.max()) - grid.index(trace.x.min()) < len(trace.x)


def _along(grid: list[float], trace: Trace, values: Any) -> list[float]:
    found = dict(zip(trace.x.tolist(), values.tolist(), strict=True))
    return [found.get(x, math.nan) for x in grid] if trace.on_grid and grid else values.tolist()


def _short(value: float) -> str:
    return f"{value:.8g}"


def _cell(text: str) -> str:
    return text if re.fullmatch(r"-[\d.]+(e[-+]\d+)?|-inf", text) else spreadsheet_cell(text)
