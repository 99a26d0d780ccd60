"""Where a frame's pilots and data lie in time and frequency."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from risflow import Array, Block, Channel, Frames, InputError, Subcarriers, Symbols, Variance

from .._shared.short_forms import Several, Short
from ..channels.rays import phasors


@dataclass(frozen=True, kw_only=True)
class ResourceGrid(Block):
    """Put data and pilots on a grid of ``subcarriers`` by OFDM ``symbols``.

    In each of the ``pilot_symbols`` (counted from 0; null means all), every ``pilot_spacing``-th
    subcarrier is a pilot. A spacing of 1 gives block pilots, and a larger one in all symbols a
    comb. The ``streams`` take those subcarriers in turns, with fixed QPSK values of power
    ``streams``, while the others are silent. Data fill the rest, one symbol after the other.

    Subcarriers are ``spacing_khz`` apart, and the prefix lengthens a symbol by ``prefix_share``.
    Other blocks take this one as their ``grid``.

    >>> grid = ResourceGrid(subcarriers=4, symbols=2, pilot_symbols=[0], pilot_spacing=2)
    >>> abs(grid([[[2, 3, 4, 5, 6, 7]]])).round()
    array([[[1., 2., 1., 3., 4., 5., 6., 7.]]], dtype=float32)
    """

    subcarriers: PositiveInt
    symbols: PositiveInt = 14
    streams: PositiveInt = 1
    pilot_symbols: Annotated[Several[NonNegativeInt], Field(min_length=1)] | None = (2, 11)
    pilot_spacing: PositiveInt = 1
    spacing_khz: Annotated[float, Field(ge=1e-3, le=1e6)] = 30.0
    prefix_share: Annotated[float, Field(ge=0, le=1)] = 1 / 14

    def check(self) -> None:
        listed = self.pilot_symbols or (0,)
        if max(listed) >= self.symbols:
            raise InputError(
                f"pilot_symbols has {max(listed)}, but the symbols are 0 to {self.symbols - 1}."
            )
        if len(set(listed)) < len(listed):
            raise InputError("pilot_symbols lists a symbol twice.")
        if (pilots := len(self.pilot_carriers)) < self.streams:
            raise InputError(
                f"{self.streams} streams need a pilot subcarrier each, but there are {pilots}."
            )

    @property
    def uses(self) -> int:
        return self.subcarriers * self.symbols

    @property
    def data(self) -> int:
        """How many uses carry data."""
        return self.uses - len(self.pilot_times) * len(self.pilot_carriers)

    @property
    def pilot_times(self) -> Array:
        return np.sort(self.pilot_symbols) if self.pilot_symbols else np.arange(self.symbols)

    @property
    def pilot_carriers(self) -> Array:
        return np.arange(0, self.subcarriers, self.pilot_spacing)

    @property
    def symbol_s(self) -> float:
        return (1 + self.prefix_share) / (1e3 * self.spacing_khz)

    @property
    def frequencies_hz(self) -> Array:
        """From the carrier, in rising order."""
        return (np.arange(self.subcarriers) - self.subcarriers // 2) * 1e3 * self.spacing_khz

    def pilot_uses(self, stream: int) -> Array:
        """Where one stream's pilots lie: (pilot symbol, pilot subcarrier)."""
        own = self.pilot_carriers[stream :: self.streams]
        return self.subcarriers * self.pilot_times[:, None] + own

    @cached_property
    def data_uses(self) -> Array:
        return np.flatnonzero(~self.pilots.any(axis=0))

    @cached_property
    def pilots(self) -> Array:
        """What is sent without data: (stream, use). All symbols have the same pilots."""
        quarters = np.random.PCG64(0).random_raw(self.subcarriers) % 4
        values = self.streams**0.5 * phasors((quarters + 0.5) / 4)
        pilots = np.zeros((self.streams, self.uses), np.complex64)
        for stream, row in enumerate(pilots):
            uses = self.pilot_uses(stream)
            row[uses] = values[uses % self.subcarriers]
        return pilots

    def process(
        self, frames: Frames, data: Annotated[Symbols, "streams data"] | None = None
    ) -> Annotated[Subcarriers, "streams uses"]:
        grid = np.tile(self.pilots, (frames, 1, 1))
        if data is not None:
            grid[..., self.data_uses] = data
        elif self.data:
            raise InputError(f'the grid has room for {self.data} symbols. Connect its "data".')
        return grid


class DataUses(NamedTuple):
    received: Annotated[Subcarriers, "antenna grid.data"]
    channel: Annotated[Channel, "grid.data antenna stream"]
    error: Annotated[Variance, "grid.data antenna stream"]


@dataclass(frozen=True, kw_only=True)
class GridData(Block):
    """Leave the pilots of a ``grid`` out of what was received, and of what is known of the channel.

    The outputs are a detector's inputs. Use t sees matrix t mod J of the ``channel``, which may
    also be flat. Without an ``error`` variance, that is 0.
    """

    grid: Short[ResourceGrid]

    def check(self) -> None:
        if not self.grid.data:
            raise InputError(
                "pilots fill the whole grid. Take fewer pilot_symbols, or a larger pilot_spacing."
            )

    def process(
        self,
        received: Annotated[Subcarriers, "antenna grid.uses"],
        channel: Annotated[Channel, "... antenna stream"],
        error: Annotated[Variance, "... antenna stream"] | None = None,
    ) -> DataUses:
        def at_data(matrices: Array) -> Array:
            each = matrices.reshape(len(matrices), -1, *matrices.shape[-2:])
            return each.take(self.grid.data_uses % each.shape[1], axis=1)

        known = at_data(channel)
        variance = np.zeros(known.shape, np.float32) if error is None else at_data(error)
        return DataUses(received.take(self.grid.data_uses, axis=2), known, variance)
