"""Detectors that pass messages between the channel and the constellation."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Information, Memory

from .._shared.numerics import Count
from ..message_passing.gamp import Damping
from ..message_passing.inference import expectation_propagation, gamp, orthogonalise
from ..modulation.constellation import Alphabet
from ..modulation.soft import demap, posterior
from .base import Detection, _Detector, by_use


@dataclass(frozen=True, kw_only=True)
class ExpectationPropagation(_Detector):
    """Detect by expectation propagation, which comes close to exact APP at polynomial cost.

    It repeats soft-IC MMSE, each time refitting a Gaussian to every symbol so that its posterior
    moments under the constellation and ``prior`` are matched (Cespedes et al., 2014).
    The real and imaginary parts of a grid are separate unknowns.
    ``damping`` is the weight of the new fit, so 1 means none. ``sinr`` is the precision of the
    last estimate: the detector's own opinion, not a rate that a code can reach.
    """

    iterations: Count = 10
    damping: Damping = 0.2

    def _detect(
        self, received: Array, channel: Array, prior: Array | None, memory: Memory | None
    ) -> Detection:
        received, channel = self._unit_noise(received, channel)
        axes = self.constellation.components
        if not all(axis.positions and axis.part != "both" for axis in axes):
            denoise = partial(posterior, self.constellation, prior=prior)
            message = expectation_propagation(
                received, channel, denoise, self.iterations, self.damping
            )
            return self._demap(message, prior)

        from ._expectation import Grid, propagate_expectations

        (frames, _, uses), streams, bits = (
            received.shape,
            channel.shape[-1],
            self.constellation.bits,
        )
        shape, most = (frames, streams, uses, bits), max(len(axis.positions) for axis in axes)
        grid = Grid(
            np.array([int(axis.part == "imag") for axis in axes]),
            np.array([len(axis.positions) for axis in axes]),
            np.array([np.resize(axis.positions, most) for axis in axes]),
            np.array([np.resize(axis.levels, 2**most) for axis in axes], float),
        )
        given = np.zeros((0, *shape[1:])) if prior is None else prior.reshape(shape)
        found = np.empty((2, frames, len(axes) * streams, uses), np.float32)
        inputs = *by_use(received, channel), np.array(given, np.float32, order="C")
        propagate_expectations(*inputs, grid, self.iterations, float(self.damping), found)
        messages = [Information(*pair) for pair in np.split(found, len(axes), axis=2)]
        llr = np.empty(shape, np.float32)
        for axis, message in zip(axes, messages, strict=True):
            own = None if prior is None else given[..., axis.positions].reshape(frames, streams, -1)
            part = demap(Alphabet(axis.levels + 0j), message, own)
            llr[..., axis.positions] = part.reshape(*shape[:3], -1)
        # A real dimension carries half the noise of a complex one.
        sinr = np.mean([message.precision for message in messages], axis=0) / 2
        return Detection(llr.reshape(*shape[:2], -1), sinr)


@dataclass(frozen=True, kw_only=True)
class Amp(_Detector):
    """Detect by approximate message passing, with matrix products only.

    This is GAMP with the constellation and ``prior`` as its denoiser (Jeon et al., 2015). It
    approaches exact APP for large matrices with independent entries, has an error floor for small
    ones, and fails on correlated ones, such as a line of sight. ``orthogonal`` cures that failure
    by rotating each matrix so that its rows are orthogonal, at some loss on independent entries.
    ``damping`` is the weight of each new value, so 1 means none. ``sinr`` is the precision of the
    last estimate: the detector's own opinion, not a rate that a code can reach.
    """

    iterations: PositiveInt = 20
    damping: Damping = 0.7
    orthogonal: bool = False

    def _detect(
        self, received: Array, channel: Array, prior: Array | None, memory: Memory | None
    ) -> Detection:
        received, channel = self._unit_noise(received, channel)
        if self.orthogonal:
            received, channel = orthogonalise(received, channel)
        denoise = partial(posterior, self.constellation, prior=prior)
        return self._demap(gamp(received, channel, denoise, self.iterations, self.damping), prior)
