"""Choose the limits, ticks and label of an axis."""

import math
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from ..core.ports import Array
from ..graph.scalars import is_number
from ..results import labels, names
from ..results.rows import Row
from .model import Scale


def label_of(name: str, given: str | None, unit: str = "") -> str:
    return names.cut(labels.axis_label(name) + unit if given is None else given, 80)


def named_scale(name: str, label: str, values: Sequence[Any]) -> Scale:
    """A tick for each value. Files go without their folders, if that tells them apart."""
    texts = names.value_texts(values)
    brief = (PurePath(text).name if PurePath(text).suffix else text for text in texts.values())
    ticks = dict[float, str](
        enumerate(names.shortened(names.told_apart(brief, texts.values()), 40))
    )
    places = {key: place for place, key in enumerate(texts)}
    limits = -0.5, len(texts) - 0.5
    return Scale(name, label, limits, ticks=ticks, names=list(texts.values()), places=places)


def number_ticks(places: Sequence[float]) -> dict[float, str]:
    """Each with the digits that tell where it is, to a hundredth of the least step."""
    step = min(np.diff(sorted(places)), default=math.inf)
    enough = (
        digits
        for digits in range(6, 17)
        if all(abs(float(f"{at:.{digits}g}") - at) <= step / 100 for at in places)
    )
    digits = next(enough, 17)
    return {at: f"{at:.{digits}g}".replace("-", "\u2212", at < 0) for at in places}


def even_ticks(low: float, high: float, most: int = 6) -> dict[float, str]:
    """At the multiples of 1, 2 or 5 times a power of ten."""
    unit = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(unit * n for n in (1, 2, 5, 10, 20) if most * unit * n >= high - low)
    places = (step * (math.floor(low / step) + n) for n in range(most + 2))
    return number_ticks([at for at in places if low - 1e-9 * step <= at <= high + 1e-9 * step])


def sweep_scale(
    name: str,
    label: str,
    values: Sequence[Any],
    more: Sequence[float] = (),
    limits: tuple[float, float] | None = None,
) -> Scale:
    """The axis of swept values, which without ``limits`` also has room for ``more``."""
    if not all(is_number(value) and math.isfinite(value) for value in values):
        return named_scale(name, label, values)
    points = np.unique(values)
    steps, every = np.diff(points), np.unique([*points, *more])
    is_geometric = len(points) > 3 and every[0] > 0 and min(points[1:] / points[:-1]) > 1.4
    log = bool(is_geometric and steps[-1] > 2.8 * steps[0])
    ends = (every[0], every[-1]) if len(every) > 1 else (every[0] - 1, every[0] + 1)
    if limits:
        ends, log = limits, log and limits[0] > 0
        points = points[(limits[0] <= points) & (points <= limits[1])]
        steps = np.diff(points)
    scale = Scale(name, label, ends, log, whole=bool(np.all(points % 1 == 0)))
    is_even = 1 < len(points) <= 11 and np.allclose(steps / steps[0], 1, atol=1e-3)
    if log or (is_even and ends == (points[0], points[-1])):
        scale.ticks = number_ticks(points.tolist())
    low, high = limits or scale.at(np.array([-0.04, 1.04]))
    scale.limits = float(low), float(high)
    return scale


def value_scale(
    name: str,
    label: str,
    rows: Sequence[Row],
    log: bool,
    limits: tuple[float, float] | None = None,
    more: Sequence[float] = (),
) -> Scale:
    """An axis spans what was measured and ``more``, however far a prediction or interval falls."""
    columns = [(row.value, row.low, row.high, row.errors is not None) for row in rows]
    table = np.array([*columns, *((value, value, value, True) for value in more)], float)
    value, low, high, counted = table[np.isfinite(table[:, 0]) & ((table[:, 0] > 0) | (not log))].T
    if limits is None or (log and limits[0] <= 0):
        if not len(value):
            bounds = [row.high for row in rows if 0 < row.high < 1]
            limits = (10 ** math.floor(math.log10(min(bounds, default=0.1))), 1) if log else (0, 1)
        elif log:
            limits = _log_limits(value, low, high, counted > 0)
        else:
            limits = _linear_limits(value, low, high)
    ends = float(limits[0]), float(limits[1])
    return Scale(name, label, ends, log, _plain_ticks(*ends) if log else {})


def _plain_ticks(low: float, high: float) -> dict[float, str]:
    """For a logarithmic axis that is too short for powers of ten."""
    if (decades := math.log10(high / low)) >= 2:
        return {}
    if decades <= 0.35:
        return even_ticks(low, high)
    first, marks = math.floor(math.log10(low)), (1, 2, 5) if decades > 0.8 else range(1, 10)
    ticks = [mark * 10.0**power for power in range(first, first + 4) for mark in marks]
    return number_ticks([tick for tick in ticks if low <= tick <= high])


def _log_limits(value: Array, low: Array, high: Array, counted: Array) -> tuple[float, float]:
    top = min(np.fmax(value, high).max(), 2 * value.max())
    floor = value[counted].min() / 10 if counted.any() else top * 1e-8
    bottom = max(np.fmin(value, low).min(), value.min() / 2, floor)
    margin = max((top / bottom) ** 0.05, 1.1)
    if counted.any() and top > 100 * bottom:
        return 10 ** math.floor(math.log10(bottom)), top * margin
    return bottom / margin, top * margin


def _linear_limits(values: Array, low: Array, high: Array) -> tuple[float, float]:
    """An interval from a few frames may be huge, or in decibels endless; it runs off the axis."""
    bottom, top = values.min(), values.max()
    above = np.sort((high - values)[np.isfinite(high)])
    reach = (top - bottom) / 10 or (2 * above[len(above) // 2] if len(above) else 0)
    bottom = max(np.fmin(values, low).min(), bottom - reach)
    top = min(np.fmax(values, high).max(), top + reach)
    margin = max(0.05 * (top - bottom), 1e-9 * abs(top)) if top > bottom else 0.05 * abs(top) or 1.0
    return bottom - margin, top + margin
