"""Intervals for what combines several points, such as a difference or a gap between curves.

Frame n has the same draws at every point of every curve, so their errors are correlated. Each
metric is therefore also summed in ``GROUPS`` groups, frame n in group n mod ``GROUPS``. Groups are
independent of each other, and keep that correlation within them, also between points that end at
different frames. This is the method of random groups of survey statistics, linearised.
"""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, Field, NonNegativeInt

from .. import files
from ..core.ports import Array
from ..versions import json_text, read_versioned
from .statistics import GROUPS, TAIL

FORMAT = 1
FILE = "groups.json"


class Grouped(NamedTuple):
    """A metric in one case: the ``bits`` that a frame compares, or 0, and its sums by group.

    ``sums`` is empty for frames that were stored without groups. ``left_out`` has each group's
    infeasible frames, if there are any.
    """

    variant: str
    point: dict[str, Any]
    metric: str
    bits: int
    sums: list[float]
    left_out: Sequence[int] = ()

    def deviations(self, frames: int) -> Array:
        """What each group adds to the error of the mean, as far as these frames tell."""
        whole, rest = divmod(frames + sum(self.left_out), GROUPS)
        sizes = whole + (np.arange(GROUPS) < rest) - np.asarray(self.left_out or 0)
        with np.errstate(invalid="ignore"):
            return np.asarray((self.sums - sizes * (sum(self.sums) / frames)) / frames)


def half_width(terms: Iterable[tuple[float, Grouped, int]]) -> float:
    """Of the 95 % interval of a weighted sum of means, each given as (weight, sums, frames).

    Where a few groups hold most of the deviation, as with rare errors, its size is itself
    uncertain. Student's t then gets the fewer degrees of freedom of Satterthwaite's rule.
    """
    from scipy.special import stdtrit

    terms = list(terms)
    used = min(GROUPS, max(frames for _, _, frames in terms))
    if not all(grouped.sums for _, grouped, _ in terms):
        return math.nan
    if min(frames for _, _, frames in terms) < 2:
        return math.inf
    squares = np.square(sum(weight * each.deviations(frames) for weight, each, frames in terms))
    if not (total := squares.sum()) > 0:
        return float(total)
    unevenness = max(np.square(squares / total).sum() - 1 / used, 1e-9)
    freedom = min(used - 1, 2 / unevenness)
    return float(stdtrit(freedom, 1 - TAIL) * math.sqrt(total * used / (used - 1)))


class _Entry(BaseModel):
    variant: str
    point: dict[str, Any]
    metric: str
    bits: NonNegativeInt
    sums: list[float] = Field(max_length=GROUPS)
    left_out: list[NonNegativeInt] = Field([], max_length=GROUPS)


class _File(BaseModel):
    groups: list[_Entry]


def write(groups: list[Grouped], folder: Path) -> None:
    if groups:
        document = {"risflow_groups": FORMAT, "groups": [each._asdict() for each in groups]}
        files.write_file(folder / FILE, json_text(document).encode())


def read(folder: Path) -> list[Grouped]:
    if not (folder / FILE).exists():
        return []
    stored = read_versioned(folder / FILE, "risflow_groups", FORMAT, _File)
    return [Grouped(**dict(entry)) for entry in _File(**stored).groups]
