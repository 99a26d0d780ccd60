"""Intervals for what combines several points, such as a difference or a gap between curves.

Frame n has the same draws at every point of every curve, so their errors are correlated. Each
metric is therefore also summed in ``GROUPS`` groups, frame n in group n mod ``GROUPS``. Groups are
independent of each other, and keep that correlation within them, also between points that end at
different frames. This is the method of random groups of survey statistics, linearised.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, Field, NonNegativeInt, PositiveInt

from .. import files
from ..core.ports import Array
from ..versions import json_text, read_versioned
from .marks import RUNGS, Mark
from .statistics import GROUPS, TAIL

FORMAT = 1
FILE = "groups.json"


class Sample(NamedTuple):
    """A metric's sums and frames in independent groups, which are worth ``groups`` equal ones."""

    sums: Array
    sizes: Array
    groups: float

    @property
    def frames(self) -> int:
        return int(self.sizes.sum())

    @property
    def mean(self) -> float:
        return float(self.sums.sum() / self.frames)

    def deviations(self) -> Array:
        """What each group adds to the error of the mean, as far as these frames tell."""
        with np.errstate(invalid="ignore"):
            return np.asarray((self.sums - self.sizes * self.mean) / self.frames)


class Grouped(NamedTuple):
    """A metric in one case: the ``bits`` that a frame compares, or 0, and its sums by group.

    ``sums`` is empty for frames that were stored without groups. ``left_out`` has each group's
    infeasible frames, if there are any. ``marks`` end with the sum over all frames.
    """

    variant: str
    point: dict[str, Any]
    metric: str
    bits: int
    sums: list[float]
    left_out: Sequence[int] = ()
    marks: Sequence[Mark] = ()

    def sample(self, frames: int) -> Sample:
        whole, rest = divmod(frames + sum(self.left_out), GROUPS)
        sizes = whole + (np.arange(GROUPS) < rest) - np.asarray(self.left_out or 0)
        return Sample(np.array(self.sums), sizes, min(GROUPS, frames))


def shared_frames(metrics: Sequence[Grouped]) -> int:
    """The most frames after which the sums of all are known, or 0."""
    return max(set.intersection(*(set(_by_frames(each)) for each in metrics)), default=0)


def samples_up_to(metrics: Sequence[Grouped], frames: int) -> list[Sample]:
    """Each over its first frames, in the same groups. There are none if one lacks that mark."""
    known = list(map(_by_frames, metrics))
    if not all(frames in marks for marks in known):
        return []
    ends = [*sorted(end for end in RUNGS.intersection(*known) if end < frames), frames]
    groups = 1 / np.square(np.diff([0, *ends]) / frames).sum()
    steps = (np.diff([(0, 0, 0), *(marks[end] for end in ends)], axis=0) for marks in known)
    return [Sample(each[:, 2], each[:, 1], groups) for each in steps]


def _by_frames(metric: Grouped) -> dict[int, Mark]:
    marks = (Mark(*mark) for mark in metric.marks)
    return {mark.frames: mark for mark in marks if mark.feasible}


def half_width(terms: Sequence[tuple[float, Sample]]) -> float:
    """Of the 95 % interval of a weighted sum of means, each given with its weight.

    Where a few groups hold most of the deviation, as with rare errors, its size is itself
    uncertain. Student's t then gets the fewer degrees of freedom of Satterthwaite's rule.
    """
    from scipy.special import stdtrit

    used = max(sample.groups for _, sample in terms)
    if min(sample.frames for _, sample in terms) < 2 or used < 1.5:
        return math.inf
    squares = np.square(sum(weight * sample.deviations() for weight, sample in terms))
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
    marks: list[tuple[PositiveInt, NonNegativeInt, float]] = []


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
