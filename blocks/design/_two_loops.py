"""The two-loop recursion of L-BFGS (Nocedal, 1980), frame by frame, which stays in the cache."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel


@kernel(fastmath={"reassoc", "contract"})
def direction(
    gradients: Array, pairs: Array, inverses: Array, frames: Array, oldest: int, scales: Array
) -> None:
    """Replace the gradients of these frames by their directions.

    ``pairs`` is a ring for each frame: a step s, and the fall y of the gradient along it.
    ``inverses`` has 1 / (s y), or 0 if the pair is of no use.
    """
    memory, size = inverses.shape[1], gradients.shape[1]
    shares = np.empty(memory)
    for row, frame in enumerate(frames):
        for turn in range(2 * memory):
            is_second = int(turn >= memory)
            slot = (oldest + (turn if is_second else memory - 1 - turn)) % memory
            if turn == memory:
                for n in range(size):
                    gradients[row, n] *= scales[row]
            if inverses[frame, slot] == 0:
                continue
            total = 0.0
            for n in range(size):
                total += pairs[frame, slot, is_second, n] * gradients[row, n]
            total *= inverses[frame, slot]
            if is_second:
                total -= shares[slot]
            else:
                shares[slot] = total
            for n in range(size):
                gradients[row, n] -= total * pairs[frame, slot, 1 - is_second, n]
