"""The two-loop recursion of L-BFGS (Nocedal, 1980), frame by frame, which stays in the cache."""

import numpy as np

from risflow import Array

from .._kernels.compiling import helper, kernel

_REORDER = {"reassoc", "contract"}


@helper(fastmath=_REORDER)
def _dot(left: Array, right: Array) -> float:
    total = 0.0
    for n in range(len(left)):
        total += left[n] * right[n]
    return total


@helper(fastmath=_REORDER)
def _add(vector: Array, factor: float, other: Array) -> None:
    for n in range(len(vector)):
        vector[n] += factor * other[n]


def direction(
    gradients: Array, pairs: Array, inverses: Array, frames: Array, oldest: int, scales: Array
) -> Array:
    vectors = np.array(gradients, float, order="C")
    _recurse(vectors, pairs, inverses, frames, oldest, scales.astype(float))
    return vectors


@kernel()
def _recurse(
    gradients: Array, pairs: Array, inverses: Array, frames: Array, oldest: int, scales: Array
) -> None:
    """Replace the gradients of these frames by their directions."""
    memory = inverses.shape[1]
    shares = np.empty(memory)
    for row, frame in enumerate(frames):
        vector, ring, inverse = gradients[row], pairs[frame], inverses[frame]
        for age in range(memory - 1, -1, -1):
            slot = (oldest + age) % memory
            if inverse[slot]:
                shares[slot] = inverse[slot] * _dot(ring[slot, 0], vector)
                _add(vector, -shares[slot], ring[slot, 1])
        for n in range(len(vector)):
            vector[n] *= scales[row]
        for age in range(memory):
            slot = (oldest + age) % memory
            if inverse[slot]:
                share = shares[slot] - inverse[slot] * _dot(ring[slot, 1], vector)
                _add(vector, share, ring[slot, 0])
