"""Spread each symbol over all subcarriers, and give those their powers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Block, Channel, InputError, Subcarriers, Symbols, Variance

from .._shared.powers import Powers, part_of


def amplitudes(powers: Array | None, subcarriers: int) -> Array:
    """The diagonal of W, to multiply (frames, user, OFDM symbol, subcarrier) by."""
    if powers is None:
        return np.ones((1, 1, 1, 1), np.float32)
    roots = np.sqrt(powers).astype(np.float32).mT[:, :, None]
    widths = np.bincount(part_of(subcarriers, powers.shape[1]), minlength=powers.shape[1])
    return roots.repeat(widths, axis=-1)


def powered(
    channel: Array, powers: Array | None, error: Array | None
) -> tuple[Array, Array | None]:
    """G W for each subcarrier, and the variance of its error."""
    if powers is None:
        return channel, error
    w = amplitudes(powers, channel.shape[1]).transpose(0, 3, 2, 1)
    return channel * w, None if error is None else error * w**2


def require_whole_symbols(uses: int, subcarriers: int) -> None:
    """Refuse a frame that would leave its last OFDM symbol partly empty."""
    if uses % subcarriers:
        raise InputError(
            f"{uses} symbols for each user do not fill OFDM symbols of {subcarriers} active "
            f"subcarriers. Choose a number of subcarriers that divides {uses}."
        )


@dataclass(frozen=True, kw_only=True)
class DftPrecoder(Block):
    """Spread each run of symbols over the band and give it its power: W F x.

    F is the unitary DFT of size ``subcarriers``, which counts the active ones. W is diagonal, with
    the square roots of ``powers``, or 1 without them. ``LmmseEse`` is the matching receiver.
    Without ``spread`` F is left out, and any detector can work on the ``PoweredChannel``.

    >>> DftPrecoder(subcarriers=4)([[[1, 1, 1, 1]]], powers=[[[9.0]]]).real
    array([[[6., 0., 0., 0.]]])
    """

    subcarriers: PositiveInt
    spread: bool = field(default=True, repr=False)

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        require_whole_symbols(sizes["use"], self.subcarriers)

    def process(
        self,
        symbols: Annotated[Symbols, "user use"],
        powers: Annotated[Powers, "part user"] | None = None,
    ) -> Annotated[Subcarriers, "user use"]:
        from scipy.fft import fft

        grid = symbols.reshape(*symbols.shape[:2], -1, self.subcarriers)
        values = fft(grid, norm="ortho") if self.spread else grid + np.complex64(0)
        values *= amplitudes(powers, self.subcarriers)
        return values.reshape(symbols.shape)


class Powered(NamedTuple):
    channel: Annotated[Channel, "subcarrier antenna user"]
    error: Annotated[Variance, "subcarrier antenna user"]


@dataclass(frozen=True, kw_only=True)
class PoweredChannel(Block):
    """The channel G W that symbols of power 1 see, if the users send them with ``powers``.

    W is that of ``DftPrecoder``. ``error``, the variance of an estimated G, is scaled with it.

    >>> PoweredChannel()(channel=[[[[1.0, 1.0]]]], powers=[[[4.0, 9.0]]]).channel
    array([[[[2., 3.]]]])
    """

    def process(
        self,
        channel: Annotated[Channel, "subcarrier antenna user"],
        powers: Annotated[Powers, "part user"],
        error: Annotated[Variance, "subcarrier antenna user"] | None = None,
    ) -> Powered:
        channel, error = powered(channel, powers, error)
        return Powered(channel, np.zeros(channel.shape, np.float32) if error is None else error)
