"""BCJR and Viterbi on the butterflies of a shift register. Other trellises go branch by branch."""

import math
from typing import Any

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.simd import (
    LANES,
    aligned,
    inlined,
    largest,
    load_at,
    maximum,
    store_at,
    to_flags,
    total,
    unzip_lanes,
    where,
    zip_lanes,
)
from . import _any_trellis
from ._butterflies import FLOOR, Butterflies
from .convolutional_code import ConvolutionalCode

# Longer words keep the forward pass only at checkpoints, and redo it one segment at a time.
_SEGMENT_BYTES = 2**19


def bcjr(convolutional: ConvolutionalCode, odds: Array, max_log: bool) -> tuple[Array, Array]:
    if not (code := convolutional._butterflies):
        trellis = convolutional._trellis
        posterior = _any_trellis.bcjr(trellis, odds, max_log)
        return posterior[..., : trellis.inputs], posterior[..., trellis.inputs :]
    (words, steps, _), states = odds.shape, len(code.ends)
    segment = min(steps, max(_SEGMENT_BYTES // (8 * states), math.isqrt(steps)))
    rows = segment + 1, -(-steps // segment), 2, 2, len(code.patterns)
    data, coded = np.empty((words, steps)), np.empty_like(odds)
    # True and None are different types, so each rule is compiled without the other.
    _bcjr(code, odds, data, coded, max_log or None, *(aligned(n, float, states) for n in rows))
    return data[..., None], coded


def viterbi(convolutional: ConvolutionalCode, odds: Array) -> Array:
    if not (code := convolutional._butterflies):
        return bcjr(convolutional, odds, max_log=True)[0] < 1
    (words, steps, _), states = odds.shape, len(code.ends)
    inputs = np.empty((words, steps), np.uint8)
    choices = np.empty((steps, states // LANES), np.uint16)
    weights = aligned(len(code.patterns), float, LANES)
    _viterbi(code, odds, inputs, choices, aligned(2, float, states), weights)
    return inputs[..., None]


@inlined
def _filled(like: Array, value: float) -> Any:
    return where(0, load_at(like, 0), value)


@inlined
def _states(code: Butterflies) -> int:
    return 2 * LANES * len(code.groups)


@inlined
def _join(first: Any, second: Any, best: Any) -> Any:
    return first + second if best is None else maximum(first, second)


@inlined
def _weigh(
    code: Butterflies, odds: Array, word: int, step: int, scale: float, weights: Array
) -> None:
    """The likelihood of each pattern of outputs; that of the likeliest is ``scale``."""
    likeliest = 1.0
    for j in range(len(code.outputs)):
        likeliest *= max(odds[word, np.uint64(step), j], 1.0)
    for pattern in range(len(code.patterns)):
        weight = _filled(weights, scale / likeliest)
        for j in range(len(code.outputs)):
            ratio = odds[word, np.uint64(step), j]
            weight = where(code.patterns[pattern, j], weight, weight * ratio)
        store_at(weights, pattern * LANES, weight)


@inlined
def _scale(code: Butterflies, values: Array, start: int, step: int) -> float:
    """The factor that makes the states' probabilities add up to one, once in 8 outputs."""
    if np.uint64(step) % np.uint64(8 // len(code.outputs)):
        return 1.0
    states = _states(code)
    summed = load_at(values, start)
    for at in range(start + LANES, start + states, LANES):
        summed += load_at(values, at)
    return 1 / total(summed)


@inlined
def _arrivals(code: Butterflies, weights: Array, alphas: Array, start: int, group: int) -> Any:
    """The two ways into a group's lower states, and the two into its upper ones."""
    at, branch = start + 2 * LANES * group, np.uint64(4 * group)
    even, odd = unzip_lanes(load_at(alphas, at), load_at(alphas, at + LANES))
    return (
        even * load_at(weights, code.pattern[branch]),
        odd * load_at(weights, code.pattern[branch + np.uint64(1)]),
        even * load_at(weights, code.pattern[branch + np.uint64(2)]),
        odd * load_at(weights, code.pattern[branch + np.uint64(3)]),
    )


@inlined
def _forward(code: Butterflies, weights: Array, alphas: Array, row: int, best: Any) -> None:
    states = _states(code)
    for group in range(states // (2 * LANES)):
        ways = _arrivals(code, weights, alphas, row * states, group)
        at = (row + 1) * states + group * LANES
        store_at(alphas, at, maximum(_join(ways[0], ways[1], best), FLOOR))
        store_at(alphas, at + states // 2, maximum(_join(ways[2], ways[3], best), FLOOR))


@inlined
def _backward(code: Butterflies, parts: Any, row: int, side: int, best: Any) -> None:
    """Step from one row of ``betas`` to the other, and put each branch's weight in ``paths``."""
    weights, alphas, betas, paths = parts
    states = _states(code)
    for group in range(states // (2 * LANES)):
        at, branch = side * states + group * LANES, np.uint64(4 * group)
        lower, upper = load_at(betas, at), load_at(betas, at + states // 2)
        ways = (
            lower * load_at(weights, code.pattern[branch]),
            lower * load_at(weights, code.pattern[branch + np.uint64(1)]),
            upper * load_at(weights, code.pattern[branch + np.uint64(2)]),
            upper * load_at(weights, code.pattern[branch + np.uint64(3)]),
        )
        first, second = zip_lanes(_join(ways[0], ways[2], best), _join(ways[1], ways[3], best))
        at = (1 - side) * states + 2 * LANES * group
        store_at(betas, at, maximum(first, FLOOR))
        store_at(betas, at + LANES, maximum(second, FLOOR))
        at = row * states + 2 * LANES * group
        even, odd = unzip_lanes(load_at(alphas, at), load_at(alphas, at + LANES))
        at = 4 * LANES * group
        store_at(paths, at, even * ways[0])
        store_at(paths, at + LANES, odd * ways[1])
        store_at(paths, at + 2 * LANES, even * ways[2])
        store_at(paths, at + 3 * LANES, odd * ways[3])


@inlined
def _odds_of(code: Butterflies, bit: int, paths: Array, best: Any) -> float:
    half, order = 2 * len(code.groups), code.order
    first, second = load_at(paths, order[bit, 0]), load_at(paths, order[bit, half])
    for i in range(1, half):
        first = _join(first, load_at(paths, order[bit, i]), best)
        second = _join(second, load_at(paths, order[bit, half + i]), best)
    mark, other, least = code.marks[bit, 0], code.marks[bit, 1], 1e-300
    zeros, ones = where(mark, least, first), where(mark, first, least)
    zeros = where(other, zeros, _join(zeros, second, best))
    ones = where(other, _join(ones, second, best), ones)
    return total(zeros) / total(ones) if best is None else largest(zeros) / largest(ones)


@kernel(_nrt=False)
def _bcjr(
    code: Butterflies,
    odds: Array,
    data: Array,
    coded: Array,
    best: Any,
    alphas: Array,
    checkpoints: Array,
    betas: Array,
    paths: Array,
    weights: Array,
) -> None:
    (words, steps, _), states, segment = odds.shape, _states(code), len(alphas) - 1
    parts, last = (weights, alphas, betas, paths), len(checkpoints) - 1
    for word in range(words):
        for state in range(states):
            checkpoints[0, state] = 1 if state == 0 else FLOOR
            betas[steps % 2, state] = code.ends[state]
        # Up through the segments to set the checkpoints, then down through them.
        for turn in range(2 * last + 1):
            index = min(turn, 2 * last - turn)
            first = index * segment
            length = min(segment, steps - first)
            for state in range(states):
                alphas[0, state] = checkpoints[index, state]
            for row in range(length):
                scale = _scale(code, alphas, row * states, row)
                _weigh(code, odds, word, first + row, scale, weights)
                _forward(code, weights, alphas, row, best)
            if turn < last:
                for state in range(states):
                    checkpoints[index + 1, state] = alphas[segment, state]
                continue
            for row in range(length - 1, -1, -1):
                step, side = first + row, (first + row + 1) & 1
                _weigh(code, odds, word, step, _scale(code, betas, side * states, row), weights)
                _backward(code, parts, row, side, best)
                data[word, np.uint64(step)] = _odds_of(code, 0, paths, best)
                for j in range(len(code.outputs)):
                    coded[word, np.uint64(step), j] = _odds_of(code, j + 1, paths, best)


@kernel(_nrt=False)
def _viterbi(
    code: Butterflies, odds: Array, inputs: Array, choices: Array, alphas: Array, weights: Array
) -> None:
    (words, steps, _), states = odds.shape, len(code.ends)
    half, groups = states // 2, states // (2 * LANES)
    for word in range(words):
        for state in range(states):
            alphas[0, state] = 1 if state == 0 else FLOOR
        for step in range(steps):
            start = (step & 1) * states
            _weigh(code, odds, word, step, _scale(code, alphas, start, step), weights)
            for group in range(groups):
                ways = _arrivals(code, weights, alphas, start, group)
                at = states - start + group * LANES
                store_at(alphas, at, maximum(maximum(ways[0], ways[1]), FLOOR))
                store_at(alphas, at + half, maximum(maximum(ways[2], ways[3]), FLOOR))
                choices[step, group] = to_flags(ways[0] < ways[1])
                choices[step, groups + group] = to_flags(ways[2] < ways[3])
        state = 0
        for other in range(states):
            if code.ends[other] == 1 and alphas[steps & 1, other] > alphas[steps & 1, state]:
                state = other
        for step in range(steps - 1, -1, -1):
            odd = choices[step, state // LANES] >> state % LANES & 1
            within = state & half - 1
            branch = 4 * (within // LANES) + 2 * (state >= half) + odd
            inputs[word, step] = code.flags[0, branch] >> within % LANES & 1
            state = 2 * within + odd
