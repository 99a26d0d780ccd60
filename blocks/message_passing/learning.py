"""Learn the noise power and the density by expectation maximisation (EM), inside a loop.

After Vila and Schniter (2013). Each iteration takes one step, for each frame alone.
"""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from risflow import Array, Block, Gaussian, Information, Mean, Memory, Symbols

from .._shared.numerics import abs2
from ._safety import LIMIT
from .denoisers import BernoulliGaussianDenoiser, clamped


class NoisyObservation(NamedTuple):
    message: Annotated[Information, "row column"]
    noise_power: Mean


class SparseEstimate(NamedTuple):
    posterior: Annotated[Gaussian, "row column"]
    density: Mean


def _frame_mean(values: Array) -> Array:
    return np.asarray(values.mean(axis=(1, 2), keepdims=True))


@dataclass(frozen=True, kw_only=True)
class NoiseLearner(Block):
    """Turn Y into a message about its noiseless part, under a noise power n that is learned.

    With (Z, V) ``predicted`` and g = n / (n + V), the next n is the mean of g^2 |Y - Z|^2 + g V.
    It starts at the share ``start`` of the power of Y. ``message`` is (Y / n, 1 / n), and takes the
    place of Y at a ``BilinearBackward``. Whatever else the model fails to explain counts as noise.
    """

    start: Annotated[float, Field(gt=0, le=1)] = 0.1

    def process(
        self,
        received: Annotated[Symbols, "row column"],
        predicted: Annotated[Gaussian, "row column"],
        memory: Memory,
    ) -> NoisyObservation:
        if not memory:
            memory["noise"] = self.start * _frame_mean(abs2(received)) + 1e-9
        share = memory["noise"] / (memory["noise"] + predicted.variance)
        error = share * (share * abs2(received - predicted.mean) + predicted.variance)
        noise = memory["noise"] = _frame_mean(error).clip(1e-9, LIMIT)
        return NoisyObservation(Information(received * (1 / noise), 1 / noise), noise.ravel())


@dataclass(frozen=True, kw_only=True)
class SparsityLearner(Block):
    """Estimate sparse entries of mean power 1, under a density that is learned.

    It is a ``BernoulliGaussianDenoiser`` whose density begins at ``start``, and then becomes the
    mean posterior probability that an entry is not zero. Entries of ``known`` whose variance is 0
    replace the result, and do not count in that mean.
    """

    start: Annotated[float, Field(ge=1e-4, le=1)] = 0.25

    def process(
        self,
        message: Annotated[Information, "row column"],
        memory: Memory,
        known: Annotated[Gaussian, "row column"] | None = None,
    ) -> SparseEstimate:
        density = memory.get("density", np.full(len(message[0]), self.start))
        beliefs = [
            BernoulliGaussianDenoiser(density=rho).denoise(Information(h[None], p[None]))
            for rho, h, p in zip(density, *message, strict=True)
        ]
        belief = Gaussian(*map(np.concatenate, zip(*beliefs, strict=True)))
        # The mean is that of a non-zero entry, h / (p + density), times the probability.
        if_active = abs(message.weighted_mean) / (message.precision + density[:, None, None])
        counts = (if_active > 0) & (True if known is None else known.variance != 0)
        active = np.divide(abs(belief.mean), if_active, np.zeros_like(if_active), where=counts)
        # The last density counts as one more entry, and so stays if the message is flat.
        learned = (active.sum(axis=(1, 2)) + density) / (counts.sum(axis=(1, 2)) + 1)
        memory["density"] = learned.clip(1e-4, 1)
        return SparseEstimate(clamped(belief, known), memory["density"])
