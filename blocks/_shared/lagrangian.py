"""Maximise under inequalities, by the augmented Lagrangian, on a batch of problems at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from risflow import Array

from .lbfgs import Found, search
from .streams import divide

MARGIN = 1e-4
"""The search aims this far inside each limit, so that it ends on the right side."""
_MOST_ROUNDS = 80
_MOST_GROWTH = 1e8


class Standing(NamedTuple):
    """At a point: the objective, and each inequality's slack, which is negative if it is broken.

    ``gradient`` gives that of the objective plus the slacks times given prices. ``stiffness`` gives
    for each slack a penalty's weight that is on the scale of the objective.
    """

    value: Array
    slack: Array
    gradient: Callable[[Array], Array]
    stiffness: Callable[[], Array]


def search_within(
    problem: Callable[[Array, Array], Standing],
    start: Array,
    steps: int,
    tolerance: float,
    has_offset: bool = False,
) -> Found:
    """Climb on f - sum of (m^2 - l^2) / (2 r), with m = max(0, l - r c), for the slacks c.

    After each climb the multipliers l become m. A weight r grows fourfold if its inequality has not
    settled as fast. A frame ends once all have settled, or once a weight has grown without effect.
    """
    point, going = start.copy(), np.arange(len(start))
    is_rising = np.zeros(len(start), bool)
    weights = problem(going, point).stiffness()
    helped = weights.copy()  # The last weight with which the error has halved.
    multipliers, errors = np.zeros(weights.shape), np.full(weights.shape, np.inf)

    def prices_at(frames: Array, slack: Array) -> Array:
        return np.maximum(multipliers[frames] - weights[frames] * (slack - MARGIN), 0)

    def penalised(some: Array, tried: Array) -> tuple[Array, Array]:
        frames = going[some]
        value, slack, gradient, _ = problem(frames, tried)
        prices = prices_at(frames, slack)
        penalty = divide(prices**2 - multipliers[frames] ** 2, 2 * weights[frames]).sum(axis=1)
        return value - penalty, gradient(prices)

    for _ in range(_MOST_ROUNDS):
        point[going], is_rising[going] = search(
            penalised, point[going], steps, tolerance, has_offset
        )
        slack = problem(going, point[going]).slack
        error = np.abs(np.minimum(slack - MARGIN, divide(multipliers[going], weights[going])))
        multipliers[going] = prices_at(going, slack)
        is_open = error > MARGIN / 2
        weights[going] *= np.where(is_open & (error > errors[going] / 4), 4, 1)
        helped[going] = np.where(error < errors[going] / 2, weights[going], helped[going])
        errors[going] = error
        has_hope = (weights[going] < _MOST_GROWTH * helped[going]).all(axis=1)
        if not len(going := going[is_open.any(axis=1) & has_hope]):
            break
    return Found(point, is_rising)
