"""L-BFGS on a batch of problems at once. SciPy's takes one, at a high cost per step."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from risflow import Array
from risflow.toolkit import count_steps, doubt

from .._kernels.switch import with_kernel
from .streams import divide

Function = Callable[[Array, Array], tuple[Array, Array]]
"""From some frames' numbers and their points, to each one's value and gradient."""

_MEMORY = 6
_FIRST_STEP = 0.5
_ENOUGH_GAIN = 1e-4
_ROUND = 200
"""After so many steps, and again and again, a frame that only crawls is done."""
_LAST_STEPS, _STILL_RISING = 20, 1e-3
"""A search out of steps has not converged if its last ones gained more than this share."""


class Found(NamedTuple):
    point: Array
    is_rising: Array
    """Whether a frame was still gaining when its steps ran out."""

    def told(self) -> Array:
        """The point, once the run knows in which frames it is no optimum."""
        doubt(self.is_rising, "was still gaining when its steps ran out. Allow it more of them.")
        return self.point


@with_kernel("._two_loops")
def direction(
    gradients: Array, pairs: Array, inverses: Array, frames: Array, oldest: int, scales: Array
) -> Array:
    """The two-loop recursion (Nocedal, 1980), from the gradients of these frames.

    ``pairs`` is a ring for each frame: a step s, and the fall y of the gradient along it.
    ``inverses`` has 1 / (s y), or 0 if the pair is of no use.
    """
    inverse = np.roll(inverses[frames], -oldest, axis=1).T[..., None]
    steps, falls = np.roll(pairs[frames], -oldest, axis=1).transpose(2, 1, 0, 3)
    steps, falls = np.where(inverse, steps, 0), np.where(inverse, falls, 0)
    vector, shares = gradients.astype(float), np.empty(inverse.shape)
    for age in reversed(range(len(inverse))):
        shares[age] = inverse[age] * np.vecdot(steps[age], vector)[:, None]
        vector -= shares[age] * falls[age]
    vector *= scales[:, None]
    for age in range(len(inverse)):
        vector += (shares[age] - inverse[age] * np.vecdot(falls[age], vector)[:, None]) * steps[age]
    return vector


def maximise(function: Function, start: Array, steps: int, tolerance: float) -> Array:
    return search(function, start, steps, tolerance).told()


def search(
    function: Function, start: Array, steps: int, tolerance: float, has_offset: bool = False
) -> Found:
    """Climb from each row of ``start``. A value never falls, and no row affects another.

    Each step tries one point per frame. A frame that gains too little there shortens its next try,
    and one that gains less than the share ``tolerance`` twice in a row is done. That is a share of
    the value, but if the function ``has_offset``, of 100 times the gain so far at most.
    """
    best, point = start.copy(), start
    frames: Array = np.arange(len(start))
    value, gradient = function(frames, point)
    scale = divide(_FIRST_STEP, np.abs(gradient).max(axis=1))
    length: Array = np.ones(len(start))
    slow_steps = np.zeros(len(start), int)
    pairs = np.empty((len(start), _MEMORY, 2, start.shape[1]))
    inverses = np.zeros((len(start), _MEMORY))
    at_start, lately = value, value.copy()

    def size() -> Array:
        if not has_offset:
            return np.abs(value)
        return np.minimum(np.abs(value), 100 * (value - at_start[frames]) + 1e-8 * np.abs(value))

    for number in range(steps):
        count_steps(len(frames))
        if _LAST_STEPS in (steps - number, -number % _ROUND):
            lately[frames] = value
        slot = number % _MEMORY
        step = direction(gradient, pairs, inverses, frames, slot, scale) * length[:, None]
        tried, new_gradient = function(frames, point + step)
        gain, promised = tried - value, np.vecdot(step, gradient)
        taken = gain >= _ENOUGH_GAIN * np.abs(promised)

        fall = gradient - new_gradient
        bend = np.vecdot(step, fall)
        useful = taken & (bend > 0)
        pairs[frames, slot, 0], pairs[frames, slot, 1] = step, fall
        inverses[frames, slot] = divide(1, np.where(useful, bend, 0))
        scale = np.where(useful, divide(bend, np.vecdot(fall, fall)), scale * np.where(taken, 2, 1))
        length = np.where(taken, 1, length / 4)

        point = np.where(taken[:, None], point + step, point)
        gradient = np.where(taken[:, None], new_gradient, gradient)
        value = np.where(taken, tried, value)
        least = tolerance * size()
        is_slow = np.where(taken, gain, promised) <= least
        slow_steps = np.where(is_slow, slow_steps + 1, 0)
        if not (number + 1) % _ROUND:
            slow_steps[value - lately[frames] <= _ROUND * least] = 2
        if (slow_steps > 1).any():
            best[frames], going = point, slow_steps < 2
            state = frames, point, value, gradient, scale, length, slow_steps
            frames, point, value, gradient, scale, length, slow_steps = (x[going] for x in state)
            if not going.any():
                break
    best[frames], is_rising = point, np.zeros(len(start), bool)
    is_rising[frames] = value - lately[frames] > _STILL_RISING * size()
    return Found(best, is_rising)
