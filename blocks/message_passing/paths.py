"""A denoiser for beams that paths at continuous angles leak into."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field, NonNegativeFloat

from risflow import Array, Block, Gaussian, Information, Memory

from .._kernels.switch import with_kernel
from .._shared.numerics import Count, abs2
from ._safety import bound
from .denoisers import clamped

CELLS_PER_BEAM, OFFSETS = 2, 16
REACH = 6
"""A cell is judged by so many beams on either side, which hold over 96 % of a path's energy."""
_SMOOTHING = 5
"""Cells over which the learned activity is averaged."""
_KNOWN_FACTOR, _LEAST_KNOWN = 3, 10
"""A known entry has so many times the usual precision. More would freeze the chain."""


def dirichlet_kernels(beams: int) -> tuple[Array, Array]:
    """The shapes of paths of unit energy in the cells of beam 0: (cell, offset, beam).

    The second table has only the beams from -REACH to REACH, none of which counts twice.
    """
    positions = np.arange(CELLS_PER_BEAM * OFFSETS) / (CELLS_PER_BEAM * OFFSETS) - 0.5
    shapes = np.fft.ifft(np.exp(-2j * np.pi * np.outer(positions, np.arange(beams)) / beams))
    shapes, window = shapes.reshape(CELLS_PER_BEAM, OFFSETS, beams), np.arange(-REACH, REACH + 1)
    return shapes, shapes[..., window % beams] * ((-beams <= 2 * window) & (2 * window < beams))


@with_kernel("._paths")
def gibbs_sweeps(
    messages: Array, activity: Array, sweeps: int, rng: Generator, gains: Array, offsets: Array
) -> tuple[Array, Array]:
    """Advance the chain of each vector, whose state is its ``gains`` and ``offsets`` by cell.

    ``messages`` is (vector, real h | imaginary h | p, beam). The results are the sums over the
    sweeps of the fit's two parts and energy, (vector, 3, beam), and of the paths in each cell.
    """
    (shapes, near), cells = dirichlet_kernels(beams := messages.shape[2]), len(activity)
    rho = CELLS_PER_BEAM * activity.mean()
    moments, occupied = np.zeros(messages.shape), np.zeros(cells)

    def path(vector: int, cell: int) -> Array:
        beam, half = divmod(cell, CELLS_PER_BEAM)
        return gains[vector, cell] * np.roll(shapes[half, offsets[vector, cell]], beam)

    for vector, (real, imaginary, p) in enumerate(messages.astype(float)):
        h, fit = real + 1j * imaginary, np.sum([path(vector, c) for c in range(cells)], axis=0)
        for _ in range(sweeps):
            # A likelihood ratio clears such a bar with the posterior probability of a path.
            uniform = rng.random(cells)
            bars = np.log((1 - activity) / activity * (uniform + 1e-18) / (1 - uniform))
            for cell in range(cells):
                if gains[vector, cell]:
                    fit, gains[vector, cell] = fit - path(vector, cell), 0
                beam, half = divmod(cell, CELLS_PER_BEAM)
                window = np.arange(beam - REACH, beam + REACH + 1) % beams
                z = near[half].conj() @ (h - p * fit)[window]
                q = rho + abs2(near[half]) @ p[window]
                evidence = abs2(z) / q + np.log(rho / q)
                weights = np.exp(evidence - evidence.max()).cumsum()
                if evidence.max() + np.log(weights[-1] / OFFSETS) > bars[cell]:
                    k = offsets[vector, cell] = np.searchsorted(weights, rng.random() * weights[-1])
                    noise = complex(*rng.standard_normal(2)) / np.sqrt(2 * q[k])
                    gains[vector, cell] = z[k] / q[k] + noise
                    fit, occupied[cell] = fit + path(vector, cell), occupied[cell] + 1
            moments[vector] += fit.real, fit.imag, abs2(fit)
    return moments, occupied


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

        frames, count, _, beams = vectors.shape
        if not memory:
            cells = (frames, count, CELLS_PER_BEAM * beams)
            memory["gains"], memory["offsets"] = np.zeros(cells, "F"), np.zeros(cells, np.uint8)
            memory["activity"] = np.full(cells[::2], self.density / CELLS_PER_BEAM)
        moments = np.empty(vectors.shape, np.float32)
        for frame, activity in enumerate(memory["activity"]):
            chain = memory["gains"][frame], memory["offsets"][frame]
            moments[frame], paths = gibbs_sweeps(vectors[frame], activity, self.sweeps, rng, *chain)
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
