"""Differences between curves, and the gaps between their crossings, with paired intervals."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .pairing import half_width
from .rows import Row, RunData, curve_of
from .statistics import TAIL


class Linearised(NamedTuple):
    """A figure, and its derivative with respect to the value of each row that it rests on."""

    value: float
    slopes: Sequence[tuple[float, Row]] = ()

    def minus(self, other: "Linearised") -> "Linearised":
        negated = [(-slope, row) for slope, row in other.slopes]
        return Linearised(self.value - other.value, [*self.slopes, *negated])

    def margin(self, run: RunData) -> float:
        """Half the width of its 95 % interval, or NaN where the run cannot tell."""
        terms = []
        for slope, row in self.slopes:
            if row.low == row.high:  # No sampling error.
                continue
            if row.iteration or not (grouped := run._grouped(row)):
                return math.nan
            if run.description["statistics"].get(row.metric) == "decibels" and grouped.sums:
                slope *= 10 / math.log(10) * row.frames / (sum(grouped.sums) or math.nan)
            terms.append((slope, grouped, row.frames))
        return half_width(terms) if terms else 0.0 if self.slopes else math.nan


def difference(run: RunData, row: Row, reference: Row) -> tuple[float, float]:
    """The one value less the other, and its margin."""
    found = Linearised(row.value - reference.value, [(1.0, row), (-1.0, reference)])
    margin = found.margin(run)
    if margin == 0 and row.errors is not None and row.high > row.low:
        # They agree in every frame so far, which bounds the share of frames where they do not.
        margin = 1 - TAIL ** (1 / min(row.frames, reference.frames))
    return found.value, margin


def crossing(rows: Sequence[Row], x: str, target: float) -> Linearised:
    """Where a curve first passes ``target``, as ``Curve.crossing`` finds it."""
    for pair in pairwise(rows):
        (x0, y0), (x1, y1) = ((row.point[x], row.value) for row in pair)
        if math.isnan(at := curve_of(list(pair), [x0, x1]).crossing(target)):
            continue
        if y0 == y1:
            return Linearised(at)
        per_neper = (x1 - x0) / math.log(y0 / y1)
        share = (at - x0) / (x1 - x0)
        slopes = per_neper * (1 - share) / y0, per_neper * share / y1
        return Linearised(at, list(zip(slopes, pair, strict=True)))
    return Linearised(math.nan)
