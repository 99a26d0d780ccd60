"""Free space from antenna to antenna, at any distance."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from risflow import Array, Block, Channel, InputError

from .._shared.numerics import abs2, hermitian
from .._shared.powers import PathGain
from .geometry import (
    PAIRS,
    Length,
    Nodes,
    Receivers,
    Transmitters,
    antenna_paths,
    first_frame,
    wave_after,
)
from .patterns import gain_towards, warn_if_facing_away


def spherical_waves(transmitter: Nodes, receiver: Nodes, wavelength_m: float) -> Array:
    """Friis's law and the phase of the exact distance, for each pair of antennas."""
    paths = antenna_paths(transmitter, receiver, wavelength_m)
    distance = np.sqrt(np.vecdot(paths, paths))
    if not distance.all():
        raise InputError("two antennas of the link stand at the same place. Move one of the nodes.")
    patterns = gain_towards(transmitter, paths) * gain_towards(receiver, -paths)
    amplitude = np.sqrt(patterns) / (4 * np.pi * distance)
    return amplitude.astype(np.float32) * wave_after(distance)


def _at_most_lossless(channel: Array) -> Array:
    """Scale down each frame in which some beam would deliver more than was sent."""
    if abs2(channel).sum(axis=(1, 2), dtype=float).max() <= 1:
        return channel
    wide = (channel if channel.shape[1] < channel.shape[2] else channel.mT).astype(complex)
    best_beam = np.linalg.eigvalsh(wide @ hermitian(wide))[:, -1]
    if best_beam.max() > 1:
        warnings.warn(
            f"The link from {channel.shape[2]} to {channel.shape[1]} antennas or elements is so "
            "short that they would couple, which FreeSpace does not model. It is scaled down to "
            "deliver no more than was sent.",
            stacklevel=1,
        )
    return channel / np.sqrt(np.maximum(best_beam, 1)).astype(np.float32)[:, None, None]


class Waves(NamedTuple):
    channel: Annotated[Channel, PAIRS]
    gain: Annotated[PathGain, PAIRS]


@dataclass(frozen=True, kw_only=True)
class FreeSpace(Block):
    """The channel of free space, with its own distance and angles for each pair of antennas.

        h = sqrt(G_t G_r) wavelength / (4 pi d) exp(-2 pi j d / wavelength)

    G_t and G_r are the patterns of ``FixedNode``, and the arrays are centred on their nodes. A cell
    catches the power that falls on it, by its exact solid angle. So the model holds in the near
    field too, and a surface of any size catches at most half of what an isotropic antenna sends.

    Antennas do not couple. Where that would let a beam deliver more than was sent, the link is
    scaled down, with a warning. ``gain`` is |h|^2, for ``Fading``.

    >>> from risflow.blocks import FixedNode
    >>> ends = FixedNode(position_m=[0, 0])(), FixedNode(position_m=[100, 0])()
    >>> print(f"{10 * np.log10(FreeSpace(wavelength_m=0.125)(*ends).gain.item()):.2f} dB")
    -80.05 dB
    """

    wavelength_m: Length

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        pairs = sizes["rx_node"] * sizes["rx_antenna"] * sizes["tx_node"] * sizes["tx_antenna"]
        return 120 * frames * pairs

    def process(self, transmitter: Transmitters, receiver: Receivers) -> Waves:
        frames, ends = len(receiver.position_m), (transmitter, receiver)
        if all((field[1:] == field[:-1]).all() for nodes in ends for field in nodes):
            # Nothing moves, so one frame stands for all.
            transmitter, receiver = map(first_frame, ends)
        channel = _at_most_lossless(spherical_waves(transmitter, receiver, self.wavelength_m))
        warn_if_facing_away(channel)
        channel = channel.repeat(frames // len(channel), axis=0)
        return Waves(channel, abs2(channel))
