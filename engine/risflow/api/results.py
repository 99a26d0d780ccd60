"""Results: pick numbers and curves, print, plot and save them."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, log, unknown
from ..plots import figures
from ..results import comparing, storage
from ..results.distributions import Distribution
from ..results.names import value_texts
from ..results.rows import Curve, Row, RunData, curve_of
from ..running.settings import checked
from ..terminal import tables

if TYPE_CHECKING:
    from ..pictures import Picture


def load_results(folder: str | Path) -> "Results":
    """The results that a run wrote to a folder."""
    return Results._of(storage.read(Path(folder)))


class Results(RunData):
    """What a run measured. ``description`` is the contents of run.json."""

    @classmethod
    def _of(cls, data: RunData) -> "Results":
        return cls(data.rows, data.description, data.folder, data._distributions, data._groups)

    def _select(self, metric: str, variant: str | None, at: dict[str, Any]) -> list[Row]:
        if variant is None and len(self.variants) > 1:
            raise InputError(f"Name one of the variants: {', '.join(self.variants)}.")
        if metric not in self.metrics:
            raise InputError(unknown("metric", metric, self.metrics))
        variant = variant and self._named(variant)
        if variant not in (None, *self.variants):
            raise InputError(unknown("variant", variant, self.variants))
        for name in set(at) - set(self.swept):
            raise InputError(unknown("swept parameter", name, self.swept))
        for name, value in at.items():
            if value not in (points := self.description["sweep"][name]):
                listed = ", ".join(value_texts(points).values())
                raise InputError(f"The run has no such point: {name} takes {listed:.300}.")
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
        self, metric: str, variant: str | None = None, iteration: int | None = None, **at: object
    ) -> Curve:
        """A metric along the sweep. ``at`` fixes the other swept parameters, if there are any."""
        rows, x = self._along(metric, variant, iteration, at)
        return curve_of(rows, [row.point.get(x, 0) for row in rows])

    def _along(
        self, metric: str, variant: str | None, iteration: int | None, at: dict[str, Any]
    ) -> tuple[list[Row], str]:
        """The rows of a curve, and the parameter that it runs along, if there is one."""
        rows = [row for row in self._select(metric, variant, at) if row.iteration == iteration]
        free = [name for name in self.swept if name not in at]
        self._require_one(rows, free[1:], f"curve of {metric}")
        return rows, free[0] if free else ""

    def convergence(self, metric: str, variant: str | None = None, **at: object) -> Curve:
        """A metric against the iteration, at one point."""
        rows = [row for row in self._select(metric, variant, at) if row.iteration]
        self._require_one(rows, self.swept, f"record of {metric} per iteration")
        return curve_of(rows, [row.iteration for row in rows])

    def value(
        self, metric: str, variant: str | None = None, iteration: int | None = None, **at: object
    ) -> float:
        """A metric at one point, such as ``value("ber", "passive", power_dbm=5)``."""
        rows = [row for row in self._select(metric, variant, at) if row.iteration == iteration]
        self._require_one(rows, self.swept, f"value of {metric}")
        return rows[0].value

    def difference(self, metric: str, variant: str, reference: str, **at: object) -> Curve:
        """Along the sweep, a variant's metric minus the reference's, with paired intervals.

        At each point it takes the frames that both curves have, which ``frames`` gives. They share
        the draws of those, so the intervals are narrower than those of either.
        """
        rows, x = self._along(metric, variant, None, at)
        theirs = {repr(row.point): row for row in self._along(metric, reference, None, at)[0]}
        paired, is_shared = [], True
        for row in (row for row in rows if repr(row.point) in theirs):
            value, margin, frames, shares = comparing.difference(self, row, theirs[repr(row.point)])
            low, high = value - margin, value + margin
            paired.append(row._replace(value=value, low=low, high=high, frames=frames))
            is_shared &= shares
        self._require_one(paired, [], f"point of both {variant} and {reference}")
        if not is_shared:
            log.warning(comparing.UNSHARED)
        return curve_of(paired, [row.point.get(x, 0) for row in paired])

    def gap(
        self, metric: str, variant: str, reference: str, target: float | None = None, **at: object
    ) -> tuple[float, float, float]:
        """Where a variant reaches ``target``, minus where the reference does, and its interval.

        The default target is the run's. All three are NaN unless both curves cross it.
        """
        target = self.description["settings"]["target"] if target is None else target
        target = checked("target", target)
        (rows, x), (theirs, _) = (self._along(metric, v, None, at) for v in (variant, reference))
        value, margin, *_ = comparing.gap(self, [rows, theirs], x, target)
        return value, value - margin, value + margin

    def _distribution(self, metric: str, variant: str | None, at: dict[str, Any]) -> Distribution:
        rows = self._select(metric, variant, at)
        self._require_one(rows, self.swept, f"value of {metric}")
        for found in self._distributions:
            if found[:3] == rows[0][:3]:
                return found
        raise InputError(f'The run kept no distribution of {metric}. Run with cdf="{metric}".')

    def cdf(self, metric: str, variant: str | None = None, **at: object) -> Curve:
        """At one point, the share of the frames whose metric is at most ``x``."""
        x, below, low, high = self._distribution(metric, variant, at).cdf()
        return Curve(x, below / below[-1], low, high, np.full_like(below, below[-1]), below)

    def quantile(
        self, metric: str, probability: float, variant: str | None = None, **at: object
    ) -> tuple[float, float, float]:
        """At one point, the value below which this share of the frames lies, and its interval."""
        if not 0 < probability < 1:
            raise InputError(
                f"A quantile's probability lies between 0 and 1, unlike {probability}."
            )
        return self._distribution(metric, variant, at).quantile(probability)

    def to_pandas(self) -> Any:
        """A ``DataFrame`` with the columns of results.csv."""
        try:
            import pandas
        except ImportError:
            raise InputError("This needs pandas: pip install pandas.") from None
        return pandas.DataFrame(self._columns()).astype({"iteration": "Int64", "errors": "Int64"})

    def save(self, path: str | Path) -> None:
        """Write a .csv, a .mat or a .tex file, or else a folder that ``load_results`` opens."""
        storage.export(self, Path(path))

    def plot(
        self,
        path: str | Path | None = None,
        name: str | None = None,
        style: str | None = None,
        **keys: object,
    ) -> "Picture":
        """The Matplotlib figure of a plot or metric ``name``, by default the graph's first plot.

        With ``path`` it is also written as PNG, SVG or PDF, as a .csv table, or as a .tex file
        for pgfplots. ``style="ieee"`` fits a journal's column. ``keys`` are those of a plot in a
        graph file, such as ``formula``, ``points`` or ``heat_map``.
        """
        return figures.plot([self], path, name, (), style, keys)

    def __str__(self) -> str:
        return tables.as_text(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return tables.for_notebook(self)
