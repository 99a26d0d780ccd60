"""Detectors that pass messages between the channel and the constellation."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Gaussian, Information, Memory

from .._kernels.switch import with_kernel
from .._shared.numerics import Count
from ..message_passing.gamp import Damping
from ..message_passing.inference import expectation_propagation, gamp, orthogonalise, stack_real
from ..modulation.constellation import Alphabet, Constellation
from ..modulation.soft import demap, posterior
from .base import Detection, _Detector


@with_kernel("._expectation")
def propagate_on_grid(
    received: Array,
    channel: Array,
    prior: Array | None,
    constellation: Constellation,
    iterations: int,
    damping: float,
) -> Information:
    """``expectation_propagation`` for real unknowns: each stream's first axis, then its second."""
    axes, priors = constellation.components, _axis_priors(constellation, prior)
    columns = [1j * channel if axis.part == "imag" else channel for axis in axes]
    y, a = stack_real(received.astype(complex), np.concatenate(columns, axis=-1, dtype=complex))

    def denoise(message: Information) -> Gaussian:
        pairs = zip(priors, _by_axis(message, len(axes)), strict=True)
        beliefs = [posterior(alphabet, part, own) for (alphabet, own), part in pairs]
        mean, variance = (np.concatenate(parts, axis=1) for parts in zip(*beliefs, strict=True))
        return Gaussian(mean.real, variance)

    return expectation_propagation(y, a, denoise, iterations, damping, energy=1 / len(axes))


def _axis_priors(grid: Constellation, prior: Array | None) -> list[tuple[Alphabet, Array | None]]:
    """The levels of each axis, and the LLRs of the bits that choose among them."""
    alphabets = [Alphabet(axis.levels + 0j) for axis in grid.components]
    if prior is None:
        return [(alphabet, None) for alphabet in alphabets]
    by_bit = prior.reshape(*prior.shape[:2], -1, grid.bits)
    own = (by_bit[..., axis.positions].reshape(*prior.shape[:2], -1) for axis in grid.components)
    return list(zip(alphabets, own, strict=True))


def _by_axis(message: Information, axes: int) -> list[Information]:
    parts = (np.split(part, axes, axis=1) for part in np.broadcast_arrays(*message))
    return [Information(*pair) for pair in zip(*parts, strict=True)]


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

        options = self.constellation, self.iterations, self.damping
        messages = _by_axis(propagate_on_grid(received, channel, prior, *options), len(axes))
        frames, streams, uses = messages[0].weighted_mean.shape
        llr = np.empty((frames, streams, uses, self.constellation.bits), np.float32)
        for (alphabet, own), axis, message in zip(
            _axis_priors(self.constellation, prior), axes, messages, strict=True
        ):
            llr[..., axis.positions] = demap(alphabet, message, own).reshape(*llr.shape[:3], -1)
        # A real dimension carries half the noise of a complex one.
        sinr = np.mean([message.precision for message in messages], axis=0) / 2
        return Detection(llr.reshape(frames, streams, -1), sinr)


@dataclass(frozen=True, kw_only=True)
class Amp(_Detector):
    """Detect by approximate message passing, with matrix products only.

    This is GAMP with the constellation and ``prior`` as its denoiser (Jeon et al., 2015). It
    approaches exact APP for large matrices with independent entries, has an error floor for small
    ones, and fails on correlated ones, such as a line of sight. ``orthogonal`` cures that failure
    by rotating each matrix so that its rows are orthogonal, at some loss on independent entries.
    With ``widely_linear``, a real constellation is found from the real and imaginary parts of y.
    ``damping`` is the weight of each new value, so 1 means none. ``sinr`` is the precision of the
    last estimate: the detector's own opinion, not a rate that a code can reach.
    """

    iterations: PositiveInt = 20
    damping: Damping = 0.7
    orthogonal: bool = False
    widely_linear: bool = field(default=False, repr=False)

    def _detect(
        self, received: Array, channel: Array, prior: Array | None, memory: Memory | None
    ) -> Detection:
        is_real = self.widely_linear and self.constellation.is_real
        received, channel = (self._real_model if is_real else self._unit_noise)(received, channel)
        if self.orthogonal:
            received, channel = orthogonalise(received, channel)

        def denoise(message: Information) -> Gaussian:
            belief = posterior(self.constellation, message, prior)
            return belief._replace(mean=belief.mean.real.copy()) if is_real else belief

        message = gamp(received, channel, denoise, self.iterations, self.damping)
        return (self._demap_real if is_real else self._demap)(message, prior)
