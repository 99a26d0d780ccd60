"""Whether Y = Hr diag(phi) Hb X can reveal its three factors."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveInt

from risflow import Block, Channel, InputError, Rate


@dataclass(frozen=True, kw_only=True)
class Identifiability(Block):
    """Refuse sizes at which no receiver can find both hops and the data, and say why.

    Hr is ``users`` x ``elements`` and Hb is ``elements`` x ``antennas``, both with the share
    ``density`` of non-zero entries. X has ``slots`` columns. The first ``pilots`` of them and the
    first ``known_rows`` of Hr are known. The conditions are necessary, not sufficient.

    Even at good sizes, chance may leave a column of Hr without a non-zero entry in its known rows,
    and with that an element without a scale. The metric is the rate of such frames in ``channel``.
    """

    users: PositiveInt
    elements: PositiveInt
    antennas: PositiveInt
    slots: PositiveInt
    pilots: int
    known_rows: int
    density: Annotated[float, Field(gt=0, le=1)]

    def check(self) -> None:
        if not 0 < self.pilots < self.slots:
            reason = (
                "at least one slot must hold data"
                if self.pilots > 0
                else "without a pilot nothing fixes the scale and the order of the streams"
            )
            raise InputError(f"{self.pilots} pilots in {self.slots} slots: {reason}.")
        if not 0 < self.known_rows < self.users:
            reason = (
                "Hr has a row for each user, and at least one must be unknown"
                if self.known_rows > 0
                else "without a known row nothing fixes the scale and the order of the elements"
            )
            raise InputError(f"{self.known_rows} known_rows for {self.users} users: {reason}.")
        if self.antennas > min(self.users, self.elements):
            raise InputError(
                f"{self.antennas} antennas send more streams than pass {self.elements} elements "
                f"and reach {self.users} users, so the data cannot be identified."
            )
        self._check_equations()
        self._check_anchors()

    def _check_equations(self) -> None:
        rank = min(self.antennas, self.slots)
        per_row = self.density * self.elements
        if per_row > rank:
            raise InputError(
                f"a row of Hr has about {per_row:.0f} non-zero entries, but the signal at the "
                f"surface has rank {rank} and gives only that many equations for them. "
                "Lower the density or the number of elements."
            )
        unknowns = per_row * (self.users - self.known_rows + self.antennas)
        unknowns += self.antennas * (self.slots - self.pilots)
        equations = rank * (self.users + self.slots - rank)
        if unknowns > equations:
            raise InputError(
                f"the channels and the data have {unknowns:.0f} unknowns, but a received block of "
                f"rank {rank} holds only {equations} independent numbers. "
                "Add pilots or known_rows, or lower the density."
            )

    def _check_anchors(self) -> None:
        paths, rows = max(round(self.density * self.users), 1), np.arange(self.users - 1)
        # The chance that the first 1, 2, ... entries of a column are all zero.
        empty = np.cumprod((1 - paths / (self.users - rows)).clip(0))
        spoilt = 1 - (1 - empty) ** self.elements
        if (chance := spoilt[self.known_rows - 1]) > 0.5:
            raise InputError(
                f"in {chance:.0%} of the frames some column of Hr is zero in all {self.known_rows} "
                "known_rows, and then nothing fixes that element's scale. It takes "
                f"{np.count_nonzero(spoilt > 0.01) + 1} known_rows, or a higher density, to bring "
                "this to 1%."
            )

    def process(self, channel: Annotated[Channel, "users elements"]) -> Rate:
        anchors = np.count_nonzero(channel[:, : self.known_rows], axis=1)
        return (anchors.min(axis=1) == 0).astype(float)
