"""Spread each symbol over all subcarriers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Block, InputError, Subcarriers, Symbols

from .._shared.powers import Powers, part_of


def amplitudes(powers: Array | None, subcarriers: int) -> Array:
    """The diagonal of W, to multiply (frames, user, OFDM symbol, subcarrier) by."""
    if powers is None:
        return np.ones((1, 1, 1, 1), np.float32)
    roots = np.sqrt(powers).astype(np.float32).mT[:, :, None]
    widths = np.bincount(part_of(subcarriers, powers.shape[1]), minlength=powers.shape[1])
    return roots.repeat(widths, axis=-1)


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

    >>> DftPrecoder(subcarriers=4)([[[1, 1, 1, 1]]], powers=[[[9.0]]]).real
    array([[[6., 0., 0., 0.]]])
    """

    subcarriers: PositiveInt

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        require_whole_symbols(sizes["use"], self.subcarriers)

    def process(
        self,
        symbols: Annotated[Symbols, "user use"],
        powers: Annotated[Powers, "part user"] | None = None,
    ) -> Annotated[Subcarriers, "user use"]:
        from scipy.fft import fft

        spread = fft(symbols.reshape(*symbols.shape[:2], -1, self.subcarriers), norm="ortho")
        spread *= amplitudes(powers, self.subcarriers)
        return spread.reshape(symbols.shape)
