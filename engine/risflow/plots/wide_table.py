"""A chart as one table, with a column for each curve."""

import csv
import io
import itertools
import math
import re
import unicodedata
from typing import Any

import numpy as np

from ..results.names import digits_for
from ..results.storage import spreadsheet_cell
from .model import Chart, Map, Panel, Scale, Trace
from .point_files import X_HEADING

_SUFFIXES = ("", "_low", "_high", "_x")


class WideTable:
    """Curves at the same points share a column of x. Others have their own, named ``NAME_x``."""

    def __init__(self, chart: Chart) -> None:
        self.columns: dict[str, list[float]] = {}
        self.names: dict[int, tuple[str, str]] = {}
        """By the ``id`` of a trace or map, its columns of x and of its values."""
        self.scales: dict[str, Scale] = {}
        """Of the columns that hold positions on an axis which curves share."""
        self._taken: set[str] = set()
        several = len({panel.measured.name for panel in chart.panels}) > 1
        for panel in chart.panels:
            self.add(panel, panel.measured.name * several)

    def add(self, panel: Panel | Map, prefix: str) -> None:
        if isinstance(panel, Map):
            self._add_map(panel, prefix)
        else:
            self._add_panel(panel, prefix)

    def _claim(self, wanted: str, is_axis: bool = False) -> str:
        """The only way to a column: a name for LaTeX and MATLAB, free with all its suffixes."""
        stem = _plain(wanted)
        for name in itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2))):
            own = {name + suffix for suffix in _SUFFIXES}
            if self._taken.isdisjoint(own) and (is_axis or not X_HEADING.fullmatch(name)):
                break
        self._taken |= own
        return name

    def _add_axis(self, scale: Scale, positions: Any) -> str:
        """One that is there already is not repeated."""
        values = np.asarray(positions, float).tolist()
        for name, known in self.scales.items():
            if (known.name, known.names, self.columns[name]) == (scale.name, scale.names, values):
                return name
        name = self._claim(scale.name, is_axis=True)
        self.columns[name], self.scales[name] = values, scale
        return name

    def _add_panel(self, panel: Panel, prefix: str) -> None:
        grid = sorted({x for trace in panel.traces if trace.on_grid for x in trace.x.tolist()})
        if not panel.x.names and not all(_is_unbroken(t, grid) for t in panel.traces if t.on_grid):
            grid = []
        shared = self._add_axis(panel.x, grid) if grid else ""
        for trace in panel.traces:
            y = self._claim(" ".join(filter(None, [prefix, trace.name])) or panel.y.name)
            x = shared if trace.on_grid and grid else f"{y}_x"
            self.columns.setdefault(x, trace.x.tolist())
            for suffix, values in zip(_SUFFIXES, [trace.y, *(trace.y_ends or ())], strict=False):
                self.columns[y + suffix] = _along(grid, trace, values)
            self.names[id(trace)] = x, y

    def _add_map(self, panel: Map, prefix: str) -> None:
        rows, columns = np.indices(panel.values.shape)
        x, y = self._add_axis(panel.x, columns.ravel()), self._add_axis(panel.y, rows.ravel())
        name = self._claim(" ".join(filter(None, [prefix, panel.title])) or panel.colour.name)
        self.columns[name] = panel.values.ravel().tolist()
        self.names[id(panel)], self.names[id(panel.y)] = (x, name), (x, y)

    def as_csv(self) -> str:
        """For spreadsheets: names stand in place of their positions, and gaps are empty."""
        columns = [
            [self.scales[name].names[int(at)] for at in values]
            if name in self.scales and self.scales[name].names
            else ["" if text == "nan" else text for text in _texts(values)]
            for name, values in self.columns.items()
        ]
        text = io.StringIO()
        lines = [list(self.columns), *itertools.zip_longest(*columns, fillvalue="")]
        csv.writer(text, lineterminator="\n").writerows(map(_cell, line) for line in lines)
        return text.getvalue()

    def as_text(self) -> str:
        """For pgfplots: aligned columns, with nan in the gaps."""
        columns = [[name, *_texts(values)] for name, values in self.columns.items()]
        widths = [max(3, *map(len, column)) for column in columns]
        lines = itertools.zip_longest(*columns, fillvalue="nan")
        return "".join(" ".join(map(str.rjust, line, widths)) + "\n" for line in lines)


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "_", re.sub(r"-(?=\d)", "m", letters)).strip("_") or "value"


def _is_unbroken(trace: Trace, grid: list[float]) -> bool:
    """Whether no other curve has points between those of this one."""
    return grid.index(trace.x.max()) - grid.index(trace.x.min()) < len(trace.x)


def _along(grid: list[float], trace: Trace, values: Any) -> list[float]:
    found = dict(zip(trace.x.tolist(), values.tolist(), strict=True))
    return [found.get(x, math.nan) for x in grid] if trace.on_grid and grid else values.tolist()


def _texts(values: list[float]) -> list[str]:
    """Eight digits, or more where the values differ only in the last of those."""
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    spread, size = max(finite) - min(finite), max(map(abs, finite))
    digits = 5 + math.ceil(math.log10(size / spread)) if spread > 1e-13 * size else 0
    digits = min(max(digits, digits_for(finite, 8)), 15)
    return [f"{value:.{digits}g}" for value in values]


def _cell(text: str) -> str:
    return text if re.fullmatch(r"-[\d.]+(e[-+]\d+)?|-inf", text) else spreadsheet_cell(text)
