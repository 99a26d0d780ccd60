"""BCJR branch by branch, for trellises that are no single shift register."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from ._butterflies import FLOOR
from ._trellis import Trellis


@kernel()
def _join(first: float, second: float, best: bool) -> float:
    return max(first, second) if best else first + second


@kernel()
def _weigh(trellis: Trellis, odds: Array, in_tail: bool, weights: Array) -> None:
    for state, branch in np.ndindex(weights.shape):
        weight = 0.0 if in_tail and branch != trellis.homing[state] else 1.0
        for j, ratio in enumerate(odds):
            weight *= min(
                1 / ratio if trellis.labels[state, branch, trellis.inputs + j] else ratio, 1
            )
        weights[state, branch] = weight


@kernel()
def _normalise(values: Array) -> None:
    scale = 1 / values.sum()
    for state in range(len(values)):
        values[state] = max(values[state] * scale, FLOOR)


@kernel()
def bcjr(trellis: Trellis, odds: Array, best: bool) -> Array:
    """From P(0)/P(1) by word, step and output: the posterior odds of the inputs and outputs."""
    next_state, labels, _, _, tail = trellis
    (words, steps, _), (states, branches, bits) = odds.shape, labels.shape
    posterior, weights = np.empty((words, steps, bits)), np.empty((states, branches))
    for word in range(words):
        alphas, betas = np.zeros((steps + 1, states)), np.zeros((steps + 1, states))
        alphas[0, 0] = betas[steps, 0] = 1
        for step in range(steps):
            _weigh(trellis, odds[word, step], step >= steps - tail, weights)
            for state, branch in np.ndindex(states, branches):
                after, way = next_state[state, branch], alphas[step, state] * weights[state, branch]
                alphas[step + 1, after] = _join(alphas[step + 1, after], way, best)
            _normalise(alphas[step + 1])
        for step in range(steps - 1, -1, -1):
            _weigh(trellis, odds[word, step], step >= steps - tail, weights)
            sums = np.full((bits, 2), 1e-300)
            for state, branch in np.ndindex(states, branches):
                way = weights[state, branch] * betas[step + 1, next_state[state, branch]]
                betas[step, state] = _join(betas[step, state], way, best)
                for bit, value in enumerate(labels[state, branch]):
                    sums[bit, value] = _join(sums[bit, value], alphas[step, state] * way, best)
            _normalise(betas[step])
            for bit in range(bits):
                posterior[word, step, bit] = sums[bit, 0] / sums[bit, 1]
    return posterior
