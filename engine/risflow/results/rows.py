"""A run's results, as rows and as curves."""

import math
from functools import cached_property
from itertools import pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.ports import Array
from ..graph.compared import todays_name
from ..graph.scalars import is_number
from .distributions import Distribution
from .pairing import Grouped

OUTAGE = "design_outage"
"""The share of the frames that a block gave up. A run has this metric once there is any."""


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


def is_clean(row: Row) -> bool:
    """Whether it is a rate that met no error, so that only its upper bound is known."""
    return row.errors == 0 and row.high > 0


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


class RunData:
    """What a run measured. ``description`` is the contents of run.json."""

    def __init__(
        self,
        rows: list[Row],
        description: dict[str, Any],
        folder: Path | None,
        distributions: list[Distribution] | None = None,
        groups: list[Grouped] | None = None,
    ) -> None:
        self.rows, self.description, self.folder = rows, description, folder
        self._distributions = distributions or []
        self._groups = groups or []

    @cached_property
    def _groups_by_case(self) -> dict[tuple[str, str, str], Grouped]:
        return {(each.variant, repr(each.point), each.metric): each for each in self._groups}

    def _grouped(self, row: Row) -> Grouped | None:
        return self._groups_by_case.get((row.variant, repr(row.point), row.metric))

    def _named(self, variant: str) -> str:
        """What a variant is called here, if it is asked for by another release's name."""
        return todays_name(variant, self.variants, self.description.get("former_names", {}))

    @property
    def variants(self) -> list[str]:
        return list(dict.fromkeys(row.variant for row in self.rows))

    @property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys(row.metric for row in self.rows))

    @property
    def _infeasible(self) -> list[Row]:
        """The outage of each case that lacks some of its frames."""
        return [row for row in self.rows if row.metric == OUTAGE and row.errors]

    @property
    def swept(self) -> list[str]:
        """The names of the swept parameters."""
        return list(self.description["sweep"])

    @property
    def block_seconds(self) -> dict[str, float]:
        """The time spent in each block, summed over workers, the largest first."""
        return dict(self.description["block_seconds"])

    def _columns(self) -> dict[str, list[Any]]:
        """The columns of results.csv."""
        columns = {name: [getattr(row, name) for row in self.rows] for name in Row._fields}
        points = columns.pop("point")
        swept = {name: [point[name] for point in points] for name in self.swept}
        return {"variant": columns.pop("variant")} | swept | columns


def with_points_to_come(results: RunData) -> RunData:
    """An unfinished run with NaN at the points that it lacks, so that its plots keep their axes."""
    sweep = results.description["sweep"]
    points = [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]
    known = {(r.variant, r.metric, r.iteration, repr(r.point)): r for r in results.rows}
    blank: dict[str, Any] = dict.fromkeys(["value", "low", "high"], math.nan)
    curves = {key[:3]: row for key, row in known.items()}
    rows = [
        known.get((*key, repr(point))) or row._replace(point=point, **blank)
        for key, row in curves.items()
        for point in points
    ]
    return RunData(rows, results.description, results.folder, results._distributions)


def curve_of(rows: list[Row], x: list[Any]) -> Curve:
    columns = [[row.value, row.low, row.high] for row in rows]
    counts = [[row.frames, row.errors or 0] for row in rows]
    plain = all(isinstance(value, int | float) for value in x)
    positions = np.array(x if plain else list(map(str, x)))
    return Curve(positions, *np.array(columns).T, *np.array(counts).T)
