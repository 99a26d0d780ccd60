"""A denoiser for beams that paths at continuous angles leak into."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field, NonNegativeFloat

from risflow import Array, Block, Gaussian, Information, Memory

from .._shared.numerics import Count, abs2
from ._safety import bound
from .denoisers import clamped

_SMOOTHING = 5
"""Cells over which the learned activity is averaged."""
_KNOWN_FACTOR, _LEAST_KNOWN = 3, 10
"""A known entry has so many times the usual precision. More would freeze the chain."""


@dataclass(frozen=True, kw_only=True)
class PathDenoiser(Block):
    """Estimate a channel in the beam domain that is made of a few paths at any angle.

    The prior is that of ``RayFading`` after a ``BeamTransform`` on the same ``side``: with "rx"
    each column is a sum of Dirichlet kernels, and with "tx" each row. The mean power is 1.

    A Gibbs sampler visits two cells for each beam. A cell is empty, or holds a path at one of 16
    offsets. With e the message's mean minus the other paths, and p its precision, an offset of
    shape a has z = sum conj(a) p e and q = rho + sum p |a|^2, over the 13 nearest beams. Its
    likelihood ratio is (rho / q) exp(|z|^2 / q), and its gain is drawn from CN(z / q, 1 / q).

    The chain lasts through the loop. Each iteration takes the moments of ``sweeps`` sweeps, and
    averages them with the last ones. It also learns how likely each cell is to hold a path, and
    from that rho, the paths per beam; ``density`` is only the start. A short chain underrates its
    spread, so the variances grow by 1 + ``inflation`` max(1 - 2 mean variance, 0). That
    default is fitted. Entries of ``known`` whose variance is 0 guide the chain and replace the
    result.
    """

    density: Annotated[float, Field(ge=1e-3, le=1)] = 0.1
    side: Literal["rx", "tx"] = "rx"
    sweeps: Count = 6
    inflation: NonNegativeFloat = 0.6

    def process(
        self,
        message: Annotated[Information, "row column"],
        memory: Memory,
        rng: Generator,
        known: Annotated[Gaussian, "row column"] | None = None,
    ) -> Annotated[Gaussian, "posterior: row column"]:
        message = _with_known(message, known)
        vectors = np.stack([message[0].real, message[0].imag, message[1]], axis=1, dtype=np.float32)
        vectors = vectors.transpose((0, 3, 1, 2) if self.side == "rx" else (0, 2, 1, 3))
        moments = self._sample(vectors, memory, rng)
        if "moments" in memory:
            moments = (moments + memory["moments"]) / 2
        memory["moments"] = moments
        real, imaginary, energy = moments.transpose(
            (2, 0, 3, 1) if self.side == "rx" else (2, 0, 1, 3)
        )
        mean = np.ascontiguousarray(real + 1j * imaginary)
        variance = np.maximum(energy - abs2(mean), 1e-9, order="C")
        doubt = variance.mean(axis=(1, 2), keepdims=True)
        variance *= 1 + self.inflation * np.maximum(1 - 2 * doubt, 0)
        return clamped(Gaussian(mean, variance), known)

    def _sample(self, vectors: Array, memory: Memory, rng: Generator) -> Array:
        """The two parts of the mean and the mean energy: (frame, vector, 3, beam)."""
        from scipy.ndimage import uniform_filter1d

        from ._paths import CELLS_PER_BEAM, extended, sample, shapes

        frames, count, _, beams = vectors.shape
        if not memory:
            cells = (frames, count, CELLS_PER_BEAM * beams)
            memory["gains"], memory["offsets"] = np.zeros(cells, "F"), np.zeros(cells, np.uint8)
            memory["activity"] = np.full(cells[::2], self.density / CELLS_PER_BEAM)
        moments = np.empty(vectors.shape, np.float32)
        for frame, activity in enumerate(memory["activity"]):
            moments[frame], paths = sample(
                vectors[frame].take(extended(beams), axis=-1),
                *shapes(beams),
                (1 - activity) / activity,
                1 / (CELLS_PER_BEAM * activity.mean()),
                self.sweeps,
                rng,
                memory["gains"][frame],
                memory["offsets"][frame],
            )
            seen = uniform_filter1d(paths / (count * self.sweeps), _SMOOTHING, mode="wrap")
            activity[:] = ((activity + seen) / 2).clip(1e-4, 0.9)
        return bound(moments / self.sweeps)


def _with_known(message: Information, known: Gaussian | None) -> Information:
    """The message in full, with the known entries as observations of high precision."""
    weighted, precision = message[0], np.broadcast_to(message[1], message[0].shape)
    if known is None:
        return Information(weighted, precision)
    certain = np.broadcast_to(known.variance == 0, weighted.shape)
    others = np.maximum((~certain).sum(axis=(1, 2), keepdims=True), 1)
    usual = (precision * ~certain).sum(axis=(1, 2), keepdims=True) / others
    high = np.maximum(_KNOWN_FACTOR * usual, _LEAST_KNOWN).astype(precision.dtype)
    return Information(
        np.where(certain, high * known.mean, weighted), np.where(certain, high, precision)
    )
