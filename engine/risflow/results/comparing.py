"""Differences between curves, and the gaps between their crossings, with paired intervals."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .pairing import Grouped, Sample, half_width, samples_up_to, shared_frames
from .rows import Row, RunData, curve_of
from .statistics import TAIL

UNSHARED = (
    "Some curves that are compared rest on different frames, so chance has a part in what sets "
    "them apart."
)


class Linearised(NamedTuple):
    """A figure, and its derivative with respect to the value of each row that it rests on."""

    value: float
    slopes: Sequence[tuple[float, Row]] = ()

    @property
    def rows(self) -> list[Row]:
        return [row for _, row in self.slopes]

    def minus(self, other: "Linearised") -> "Linearised":
        negated = [(-slope, row) for slope, row in other.slopes]
        return Linearised(self.value - other.value, [*self.slopes, *negated])

    def margin(self, run: RunData, samples: Sequence[Sample] | None = None) -> float:
        """Half the width of its 95 % interval, or NaN where the run cannot tell.

        ``samples`` stand for the rows' frames, if not all of those count.
        """
        terms = []
        for index, (slope, row) in enumerate(self.slopes):
            if row.low == row.high and not samples:  # No sampling error.
                continue
            if row.iteration or not (grouped := run._grouped(row)) or not grouped.sums:
                return math.nan
            sample = samples[index] if samples else grouped.sample(row.frames)
            if _is_in_decibels(run, row):
                slope *= 10 / math.log(10) / (sample.mean or math.nan)
            terms.append((slope, sample))
        return half_width(terms) if terms else 0.0 if self.slopes else math.nan


class Comparison(NamedTuple):
    """``frames`` are those that it rests on. Without ``is_shared``, the two sides have others."""

    value: float
    margin: float
    frames: int = 0
    is_shared: bool = True


def _is_in_decibels(run: RunData, row: Row) -> bool:
    return bool(run.description["statistics"].get(row.metric) == "decibels")


def _sums_of(run: RunData, rows: Sequence[Row]) -> list[Grouped]:
    """Those of all these rows, or none."""
    found = [each for row in rows if not row.iteration and (each := run._grouped(row))]
    return found if len(found) == len(rows) else []


def _frames_to_share(run: RunData, rows: Sequence[Row]) -> int:
    """0 if the rows have run the same frames anyway, or cannot be cut."""
    sums = _sums_of(run, rows)
    ran = {row.frames + sum(each.left_out) for row, each in zip(rows, sums, strict=False)}
    return shared_frames(sums) if len(ran) > 1 else 0


def _cut(run: RunData, rows: list[Row], frames: int) -> tuple[list[Row], list[Sample] | None]:
    """The rows as they stood after so many frames, where that is known."""
    samples = samples_up_to(sums, frames) if frames and (sums := _sums_of(run, rows)) else []
    if not samples:
        return rows, None
    cut = []
    for row, sample in zip(rows, samples, strict=True):
        value = sample.mean
        if _is_in_decibels(run, row):
            value = 10 * math.log10(value) if value > 0 else -math.inf
        cut.append(row._replace(value=value, frames=sample.frames))
    return cut, samples


def difference(run: RunData, row: Row, reference: Row) -> Comparison:
    """The one value less the other, over the frames that both have."""
    both = [row, reference]
    (row, reference), samples = _cut(run, both, _frames_to_share(run, both))
    found = Linearised(row.value - reference.value, [(1.0, row), (-1.0, reference)])
    margin, frames = found.margin(run, samples), [row.frames, reference.frames]
    if margin == 0 and row.errors is not None and row.high > row.low:
        # They agree in every frame so far, which bounds the share of frames where they do not.
        margin = 1 - TAIL ** (1 / min(frames))
    # A curve that draws nothing is the same in every frame.
    drawn = {each.frames for each in (row, reference) if each.frames > 1 or each.low != each.high}
    return Comparison(found.value, margin, min(drawn or frames), len(drawn) < 2)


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


def gap(run: RunData, curves: Sequence[Sequence[Row]], x: str, target: float) -> Comparison:
    """Where the first of two curves passes ``target``, less where the second does.

    Under the error rule every point has its own number of frames, and needs them all. But where one
    curve has run fewer throughout, the other counts with just those.
    """
    first, second = (crossing(curve, x, target) for curve in curves)
    whole = first.minus(second)
    counts = [{row.frames for row in each.rows} for each in (first, second)]
    shorter, longer = sorted(counts, key=lambda frames: max(frames, default=0))
    if len(shorter) == 1 and max(shorter) <= min(longer):
        # Fewer frames may move a crossing to other points, so the whole curves are cut.
        frames = _frames_to_share(run, whole.rows)
        cut = ([_cut(run, [row], frames)[0][0] for row in curve] for curve in curves)
        first, second = (crossing(curve, x, target) for curve in cut)
        shared = first.minus(second)
        if not math.isnan(shared.value) and (samples := _cut(run, shared.rows, frames)[1]):
            return Comparison(shared.value, shared.margin(run, samples))
    return Comparison(whole.value, whole.margin(run))
