"""A denoiser that learns its prior from the messages."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from risflow import Array, Block, Gaussian, Information, Memory

from .._shared.numerics import abs2

_VARIANCES = 4 ** np.arange(-6, 4, dtype=np.float32)[:, None]
_START = np.array([0.2, 0.2, 0.15, 0.1, 0.1, 0.07, 0.07, 0.06, 0.047, 0.003], np.float32)[:, None]
"""Weights of a heavy-tailed prior with a mean power near 1."""
_LEVELS = np.exp(np.arange(-6, 5))
"""The borders between the classes of neighbouring energy."""
_START_COUNT = 5
"""The start counts as this many entries, which keeps the weights of a rare class sensible."""


def _learn(observed: Array, noise: Array, weights: Array, classes: Array) -> tuple[Gaussian, Array]:
    """One EM step on flat arrays: the posterior, and new weights (component, class)."""
    energy, precision = abs2(observed), 1 / (_VARIANCES + noise)
    shares = np.log(precision * np.take(weights, classes, axis=1)) - energy * precision
    shares -= shares.max(axis=0)
    np.exp(shares.clip(-50), out=shares)
    shares /= shares.sum(axis=0)
    gains = _VARIANCES * precision
    gain = (shares * gains).sum(axis=0)
    variance = gain * noise + energy * (shares * (gains - gain) ** 2).sum(axis=0)
    seen = [np.bincount(classes, share, weights.shape[1]) for share in shares]
    counts = np.array(seen, float) + _START_COUNT * _START
    return Gaussian(gain * observed, variance), (counts / counts.sum(axis=0)).astype(np.float32)


@dataclass(frozen=True, kw_only=True)
class MixtureDenoiser(Block):
    """Estimate entries of mean power near 1 under a Gaussian mixture that is learned on the way.

    The ten components have mean 0 and the variances 4^-6 to 4^3. Their weights take one EM step
    in each iteration of the loop, for each frame alone. Entries of ``known`` whose variance is 0
    replace the result, and teach the weights too.

    A path between two beams leaks into those nearby. With ``neighbours="rows"`` or ``"columns"``,
    a second pass sorts the entries into 12 classes by the energy that the first pass found in the
    two rows or columns on either side, and learns weights for each class. An entry's class leaves
    its own message out, as message passing requires.
    """

    neighbours: Literal["none", "rows", "columns"] = "none"

    def process(
        self,
        message: Annotated[Information, "row column"],
        memory: Memory,
        known: Annotated[Gaussian, "row column"] | None = None,
    ) -> Annotated[Gaussian, "posterior: row column"]:
        noise = np.broadcast_to(1 / (message.precision + 1e-6), message[0].shape)
        observed = message.weighted_mean * noise
        if known is not None:
            certain = known.variance == 0
            observed, noise = np.where(certain, known.mean, observed), noise * ~certain
        belief = self._pass(observed, noise, np.zeros(noise.shape, int), memory, "first")
        if self.neighbours != "none":
            energy, axis = abs2(belief.mean) + belief.variance, 1 + (self.neighbours == "columns")
            nearby = np.sum([np.roll(energy, step, axis) / step**2 for step in (-2, -1, 1, 2)], 0)
            belief = self._pass(observed, noise, np.digitize(nearby, _LEVELS), memory, "second")
        exact = noise == 0
        return Gaussian(np.where(exact, observed, belief.mean), belief.variance * ~exact)

    def _pass(
        self, observed: Array, noise: Array, classes: Array, memory: Memory, name: str
    ) -> Gaussian:
        weights = memory.get(name, np.tile(_START, (len(noise), 1, len(_LEVELS) + 1)))
        frames = zip(observed, noise, weights, classes, strict=True)
        steps = [_learn(r.ravel(), v.ravel(), w, c.ravel()) for r, v, w, c in frames]
        beliefs, learned = zip(*steps, strict=True)
        memory[name] = np.array(learned)
        return Gaussian(*(np.reshape(part, noise.shape) for part in zip(*beliefs, strict=True)))
