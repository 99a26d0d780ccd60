"""A run's results, as rows and as arrays."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.ports import Array
from ..errors import InputError, unknown
from ..graph.scalars import is_number


class Row(NamedTuple):
    """One line of results.csv. ``iteration`` is ``None`` for the final value."""

    variant: str
    point: dict[str, Any]
    metric: str
    iteration: int | None
    value: float
    low: float
    high: float
    frames: int
    errors: int | None


class Curve(NamedTuple):
    """A metric against ``x``, with its 95 % interval, its frames, and its frames in error."""

    x: Array
    value: Array
    low: Array
    high: Array
    frames: Array
    errors: Array

    def crossing(self, target: float) -> float:
        """Where the curve first passes ``target``, interpolated in its logarithm; else NaN.

        A point without errors has no logarithm, so it brackets nothing.
        """
        for (x0, y0), (x1, y1) in pairwise(zip(self.x.tolist(), self.value.tolist(), strict=True)):
            if is_number(x0) and is_number(x1) and 0 < min(y0, y1) <= target <= max(y0, y1):
                share = math.log(target / y0) / math.log(y1 / y0) if y0 != y1 else 0.0
                return float(x0 + share * (x1 - x0))
        return math.nan


class Results:
    """What a run measured. ``description`` is the contents of run.json."""

    def __init__(self, rows: list[Row], description: dict[str, Any], folder: Path | None) -> None:
        self.rows, self.description, self.folder = rows, description, folder

    @property
    def variants(self) -> list[str]:
        return list(dict.fromkeys(row.variant for row in self.rows))

    @property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys(row.metric for row in self.rows))

    @property
    def swept(self) -> list[str]:
        """The names of the swept parameters."""
        return list(self.description["sweep"])

    @property
    def block_seconds(self) -> dict[str, float]:
        """The time spent in each block, summed over workers, the largest first."""
        return dict(self.description["block_seconds"])

    def _select(self, metric: str, variant: str | None, at: dict[str, Any]) -> list[Row]:
        if variant is None and len(self.variants) > 1:
            raise InputError(f"Name one of the variants: {', '.join(self.variants)}.")
        if metric not in self.metrics:
            raise InputError(unknown("metric", metric, self.metrics))
        if variant not in (None, *self.variants):
            raise InputError(unknown("variant", variant, self.variants))
        for name in set(at) - set(self.swept):
            raise InputError(unknown("swept parameter", name, self.swept))
        return [
            row
            for row in self.rows
            if row.metric == metric
            and variant in (None, row.variant)
            and all(row.point[name] == value for name, value in at.items())
        ]

    def _require_one(self, rows: list[Row], names: list[str], what: str) -> None:
        if not rows:
            raise InputError(f"The run has no such {what}.")
        for name in names:
            if any(row.point[name] != rows[0].point[name] for row in rows):
                raise InputError(f"Give a value of {name}, such as {name}={rows[0].point[name]!r}.")

    def curve(
        self, metric: str, variant: str | None = None, iteration: int | None = None, **at: Any
    ) -> Curve:
        """A metric along the sweep. ``at`` fixes the other swept parameters, if there are any."""
        rows = [row for row in self._select(metric, variant, at) if row.iteration == iteration]
        free = [name for name in self.swept if name not in at]
        self._require_one(rows, free[1:], f"curve of {metric}")
        return curve_of(rows, [row.point[free[0]] if free else 0 for row in rows])

    def convergence(self, metric: str, variant: str | None = None, **at: Any) -> Curve:
        """A metric against the iteration, at one point."""
        rows = [row for row in self._select(metric, variant, at) if row.iteration]
        self._require_one(rows, self.swept, f"record of {metric} per iteration")
        return curve_of(rows, [row.iteration for row in rows])

    def value(
        self, metric: str, variant: str | None = None, iteration: int | None = None, **at: Any
    ) -> float:
        """A metric at one point, such as ``value("ber", "passive", power_dbm=5)``."""
        rows = [row for row in self._select(metric, variant, at) if row.iteration == iteration]
        self._require_one(rows, self.swept, f"value of {metric}")
        return rows[0].value

    def _columns(self) -> dict[str, list[Any]]:
        """The columns of results.csv."""
        columns = {name: [getattr(row, name) for row in self.rows] for name in Row._fields}
        points = columns.pop("point")
        swept = {name: [point[name] for point in points] for name in self.swept}
        return {"variant": columns.pop("variant")} | swept | columns

    def to_pandas(self) -> Any:
        """A ``DataFrame`` with the columns of results.csv."""
        try:
            import pandas
        except ImportError:
            raise InputError("This needs pandas: pip install pandas.") from None
        return pandas.DataFrame(self._columns()).astype({"iteration": "Int64", "errors": "Int64"})

    def save(self, path: str | Path) -> None:
        """Write a .csv file, a MATLAB .mat file, or else a folder that ``load_results`` opens."""
        from . import storage

        storage.export(self, Path(path))

    def plot(self, path: str | Path | None = None, name: str | None = None) -> Any:
        """The Matplotlib figure of a plot or metric ``name``, by default the graph's first plot.

        With ``path`` it is also written as PNG, SVG or PDF.
        """
        from .plots import plot

        return plot([self], None if path is None else Path(path), name)

    def __str__(self) -> str:
        from .tables import as_text

        return as_text(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from .tables import as_html

        return as_html(self)


def curve_of(rows: list[Row], x: list[Any]) -> Curve:
    columns = [[row.value, row.low, row.high] for row in rows]
    counts = [[row.frames, row.errors or 0] for row in rows]
    plain = all(isinstance(value, int | float) for value in x)
    return Curve(
        np.array(x if plain else list(map(str, x))), *np.array(columns).T, *np.array(counts).T
    )
