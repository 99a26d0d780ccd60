"""Send a signal through a channel, without noise."""

from dataclasses import dataclass
from typing import Annotated, TypeVar

import numpy as np

from risflow import Array, Block, Channel, InputError, Samples, Subcarriers, Symbols, Taps

Uses = TypeVar("Uses", Symbols, Subcarriers)
"""Symbols or subcarriers: signals on which a channel acts as a matrix product."""


def propagate(signal: Array, channel: Array) -> Array:
    """H x for each use. With J matrices in a frame, use t sees matrix t mod J."""
    if channel.ndim == 3:
        return channel * signal if channel.shape[2] == signal.shape[1] == 1 else channel @ signal
    if channel.ndim != 4:
        raise InputError(f"a channel is [subcarrier x] rx x tx, not {channel.shape[1:]}.")
    frames, subcarriers, rx, tx = channel.shape
    uses = signal.shape[-1]
    if spare := -uses % subcarriers:
        signal = np.pad(signal, ((0, 0), (0, 0), (0, spare)))
    grid = signal.reshape(frames, tx, -1, subcarriers).transpose(0, 3, 1, 2)
    received = channel @ np.ascontiguousarray(grid)
    return np.ascontiguousarray(received.transpose(0, 2, 3, 1).reshape(frames, rx, -1)[..., :uses])


def convolve(samples: Array, taps: Array) -> Array:
    """The sum over l of H[l] x[t - l], for as many samples as were sent."""
    (frames, tx, time), rx = samples.shape, taps.shape[2]
    length = max(min(taps.shape[1], time), 1)
    # Several taps make one product, as long as their delayed samples do not dwarf its result.
    at_once = max(4 * rx // tx, 1)

    def echoes(first: int) -> Array:
        delays = range(first, min(first + at_once, length))
        delayed = np.empty((frames, len(delays), tx, time), samples.dtype)
        for row, delay in enumerate(delays):
            delayed[:, row, :, :delay], delayed[:, row, :, delay:] = 0, samples[..., : time - delay]
        matrices = taps[:, first : delays.stop].swapaxes(1, 2).reshape(len(taps), rx, -1)
        return matrices @ delayed.reshape(frames, len(delays) * tx, time)

    received = echoes(0)
    for first in range(at_once, length, at_once):
        received += echoes(first)
    return received


@dataclass(frozen=True, kw_only=True)
class Propagate(Block):
    """Send symbols through a channel: y = H x, without noise.

    With one matrix for each of J subcarriers, use t sees matrix t mod J.

    >>> Propagate()(signal=[[[1, 2], [3, 4]]], channel=[[[1, 10]]])
    array([[[31, 42]]])
    """

    def process(
        self, signal: Annotated[Uses, "tx use"], channel: Annotated[Channel, "* rx tx"]
    ) -> Annotated[Uses, "received: rx use"]:
        return propagate(signal, channel)


@dataclass(frozen=True, kw_only=True)
class Convolve(Block):
    """Send samples through an impulse response: y[t] = sum over l of H[l] x[t - l], without noise.

    Silence precedes the frame, and the echo that outlasts it is dropped.

    >>> Convolve()(signal=[[[1, 0, 2]]], taps=[[[[1]], [[10]]]])
    array([[[ 1, 10,  2]]])
    """

    def process(
        self, signal: Annotated[Samples, "tx time"], taps: Annotated[Taps, "tap rx tx"]
    ) -> Annotated[Samples, "received: rx time"]:
        return convolve(signal, taps)
