"""Detectors that pass messages between the channel and the constellation."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Gaussian, Information

from ..message_passing.gamp import Damping
from ..message_passing.inference import expectation_propagation, gamp, orthogonalise, stack_real
from ..modulation.constellation import Alphabet
from ..modulation.soft import demap, posterior
from .base import Detection, _Detector


@dataclass(frozen=True, kw_only=True)
class ExpectationPropagation(_Detector):
    """Detect by expectation propagation, which comes close to exact APP at polynomial cost.

    It repeats soft-IC MMSE, each time refitting a Gaussian to every symbol so that its posterior
    moments under the constellation and ``prior`` are matched (Cespedes et al., 2014).
    The real and imaginary parts of a grid are separate unknowns.
    ``damping`` is the weight of the new fit, so 1 means none. ``sinr`` is the precision of the
    last estimate: the detector's own opinion, not a rate that a code can reach.
    """

    iterations: PositiveInt = 10
    damping: Damping = 0.2

    def _detect(self, received: Array, channel: Array, prior: Array | None) -> Detection:
        received, channel = self._unit_noise(received, channel)
        solve = partial(expectation_propagation, iterations=self.iterations, damping=self.damping)
        axes = self.constellation.components
        if not all(axis.positions and axis.part != "both" for axis in axes):
            denoise = partial(posterior, self.constellation, prior=prior)
            return self._demap(solve(received, channel, denoise), prior)

        columns = [channel if axis.part == "real" else 1j * channel for axis in axes]
        alphabets = [Alphabet(axis.levels + 0j) for axis in axes]
        shape = (len(received), channel.shape[-1], received.shape[-1], self.constellation.bits)
        priors = [
            None if prior is None else prior.reshape(shape)[..., axis.positions] for axis in axes
        ]
        priors = [llr if llr is None else llr.reshape(*shape[:2], -1) for llr in priors]

        def split(message: Information) -> list[Information]:
            weighted, precision = np.broadcast_arrays(*message)
            pieces = np.split(weighted, len(axes), 1), np.split(precision, len(axes), 1)
            return list(map(Information, *pieces))

        def denoise_axes(message: Information) -> Gaussian:
            means, variances = zip(*map(posterior, alphabets, split(message), priors), strict=True)
            return Gaussian(np.concatenate(means, 1).real, np.concatenate(variances, 1))

        messages = split(solve(*stack_real(received, np.concatenate(columns, -1)), denoise_axes))
        llr = np.empty(shape, np.float32)
        for axis, part in zip(axes, map(demap, alphabets, messages, priors), strict=True):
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

    def _detect(self, received: Array, channel: Array, prior: Array | None) -> Detection:
        received, channel = self._unit_noise(received, channel)
        if self.orthogonal:
            received, channel = orthogonalise(received, channel)
        denoise = partial(posterior, self.constellation, prior=prior)
        return self._demap(gamp(received, channel, denoise, self.iterations, self.damping), prior)
