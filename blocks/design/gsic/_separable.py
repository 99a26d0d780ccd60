"""The interior-point method for separable programs, one frame at a time."""

import numpy as np

from risflow import Array

from ..._kernels.compiling import helper, kernel
from ..._kernels.elimination import eliminate
from ..._shared.numerics import read_only
from .separable import STEPS, TOLERANCE


def interior_point(cost: Array, linear: Array, square: Array, bound: Array) -> tuple[Array, Array]:
    x, solved = np.empty(cost.shape), np.empty(len(cost), bool)
    _solve_all(*(read_only(part, float) for part in (cost, linear, square, bound)), x, solved)
    return x, solved


@kernel(fastmath={"contract", "reassoc"})
def _solve_all(
    cost: Array, linear: Array, square: Array, bound: Array, x: Array, solved: Array
) -> None:
    frames, count, size = linear.shape
    weights, slack, surplus = np.empty(count), np.empty(count), np.empty(count)
    aim, change, slack_change = np.empty(count), np.empty(count), np.empty(count)
    softness, slope, hessian = np.empty(size), np.empty((count, size)), np.empty((count, count))
    for f in range(frames):
        for c in range(count):
            weights[c], slack[c] = 1 / count, max(-bound[f, c], 1.0)
        for _ in range(STEPS):
            _respond(cost[f], linear[f], square[f], weights, x[f], softness, slope, surplus)
            gap = error = missing = heaviest = 0.0
            for c in range(count):
                surplus[c] -= bound[f, c]
                off = abs(surplus[c] - slack[c])
                gap, missing = gap + weights[c] * slack[c], missing + weights[c] * off
                error, heaviest = max(error, off / (1 + slack[c])), max(heaviest, weights[c])
            solved[f] = gap < TOLERANCE and error < TOLERANCE and missing < np.inf
            # The multipliers of a program without a solution grow without bound.
            if solved[f] or not heaviest < 1e12:
                break
            # A barrier that fell faster than the infeasibility would jam the steps at the boundary.
            barrier = max(0.03 * gap, 0.3 * missing)
            for c in range(count):
                aim[c] = barrier / (count * weights[c])
                change[c], largest = aim[c] - surplus[c], -np.inf
                for d in range(count):
                    total = 0.0
                    for i in range(size):
                        total += 2 * slope[c, i] * softness[i] * slope[d, i]
                    hessian[c, d], largest = total, max(largest, total)
                hessian[c, c] += slack[c] / weights[c] + 1e-13 * largest
            eliminate(hessian, change)
            shrink = 0.98
            for c in range(count):
                slack_change[c] = aim[c] - slack[c] - slack[c] / weights[c] * change[c]
                shrink = max(shrink, -change[c] / weights[c], -slack_change[c] / slack[c])
            for c in range(count):
                weights[c] += 0.98 / shrink * change[c]
                slack[c] += 0.98 / shrink * slack_change[c]


@helper(fastmath={"contract", "reassoc"}, _nrt=True)
def _respond(
    cost: Array,
    linear: Array,
    square: Array,
    weights: Array,
    x: Array,
    softness: Array,
    slope: Array,
    reached: Array,
) -> None:
    """For these multipliers: x, 1 / its curvature, and each constraint's half slope and value."""
    count, size = linear.shape
    for i in range(size):
        softness[i], x[i] = cost[i], 0.0
    for c in range(count):
        for i in range(size):
            softness[i] += weights[c] * square[c, i]
            x[i] += weights[c] * linear[c, i]
    for i in range(size):
        softness[i] = 1 / softness[i]
        x[i] *= softness[i]
    for c in range(count):
        total = 0.0
        for i in range(size):
            slope[c, i] = linear[c, i] - square[c, i] * x[i]
            total += (linear[c, i] + slope[c, i]) * x[i]
        reached[c] = total
