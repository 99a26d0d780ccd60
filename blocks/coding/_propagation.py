"""Belief propagation on a batch of words, one per vector lane.

A word that has finished gives its lane to the next, so a slow word holds up no other.
"""

from typing import Any, NamedTuple

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.simd import (
    LANES,
    aligned,
    clip,
    full,
    inlined,
    load,
    load_at,
    negative,
    prefetch,
    store,
    store_at,
    to_flags,
    transpose,
    where,
)
from ._check_rules import SumProduct, min_sum
from ._iteration import Workspace, sweep
from .belief_propagation import Settings, limits_of
from .code import Decoded
from .ldpc_code import Graph

# Changing words costs about this many iterations, so it waits until idle lanes have wasted as much.
_PATIENCE = 2
_AHEAD = 4 * LANES


class _Lanes(NamedTuple):
    """Each lane's word, iteration count and final beliefs, and room to move words in and out."""

    word: Array
    age: Array
    final: Array
    llr: Array
    tile: Array
    signs: Array


def belief_propagation(graph: Graph, llr: Array, settings: Settings) -> Decoded:
    if callable(settings.rule):
        return NotImplemented
    words, n = llr.shape
    if n < LANES:
        # A row must fill a vector. The padding carries no evidence.
        padded = graph._replace(sent=np.pad(graph.sent, (0, LANES - n)))
        llr = np.pad(llr, ((0, 0), (0, LANES - n)))
        bits, *soft, valid = belief_propagation(padded, llr, settings)
        return Decoded(bits, soft[0][:, :n], soft[1][:, :n], valid)
    rule: Any = SumProduct()
    if settings.rule == "min_sum":
        rule = min_sum(settings, limits_of(graph, settings).channel)
    dtype = np.int16 if settings.fixed_point else np.float32
    k, degree = len(graph.information), int(np.diff(graph.starts).max(initial=1))
    space = Workspace(
        aligned(graph.size, dtype),
        aligned(graph.size, dtype),
        aligned(len(graph.variables), dtype),
        aligned(3 * degree, dtype),
    )
    width = space.beliefs.shape[1]
    lanes = _Lanes(
        np.zeros(width, np.int64),
        np.zeros(width, np.int64),
        aligned(graph.size, dtype),
        aligned(graph.size, np.float32),
        aligned(LANES, np.float32),
        np.empty(k, np.uint32),
    )
    results = Decoded(
        np.empty((words, k), np.uint8),
        aligned(words, np.float32, n),
        aligned(words, np.float32, n),
        np.empty(words, bool),
    )
    llr = np.require(llr, np.float32, ["C", "W"])
    layers = graph.variables if settings.layered else None
    _decode(
        graph, rule, layers, space, lanes, llr, results, settings.iterations, settings.early_stop
    )
    return results


@inlined
def _read(graph: Graph, rule: Any, space: Workspace, lanes: _Lanes, llr: Array, low: int) -> None:
    """Set the channel beliefs of the 16 lanes from ``low`` on. LLRs of a repeated bit add."""
    n, tile, width = llr.shape[1], lanes.tile, len(lanes.word)
    for variable in range(graph.size):
        store(lanes.llr, variable, full(llr, 0))
    for first in range(0, n, LANES):
        start = min(first, n - LANES)
        for lane in range(LANES):
            at = lanes.word[low + lane] * n + start
            prefetch(llr, at + _AHEAD)
            store(tile, lane, clip(load_at(llr, at), rule.limit))
        transpose(tile, 0)
        for i in range(first - start, LANES):
            variable = graph.sent[start + i]
            store(lanes.llr, variable, load(lanes.llr, variable) + load(tile, i))
    for variable in range(graph.size):
        belief = rule.enter(clip(load(lanes.llr, variable), rule.limit), space.channel)
        store_at(space.channel, variable * width + low, belief)


@inlined
def _restart(graph: Graph, neutral: Any, space: Workspace, layers: Any, new: int) -> None:
    """Start the lanes flagged in ``new`` from their channel beliefs."""
    channel, beliefs, messages, _ = space
    if layers is not None:
        for variable in range(graph.size):
            store(beliefs, variable, where(new, load(channel, variable), load(beliefs, variable)))
    for edge in range(len(graph.variables)):
        first = load(channel, graph.variables[edge]) if layers is None else full(channel, neutral)
        store(messages, edge, where(new, first, load(messages, edge)))


@inlined
def _write(
    graph: Graph, rule: Any, lanes: _Lanes, llr: Array, out: Decoded, low: int, done: int
) -> None:
    """Write the LLRs of those of the 16 lanes from ``low`` on that are flagged in ``done``."""
    n, tile, width = llr.shape[1], lanes.tile, len(lanes.word)
    for first in range(0, n, LANES):
        start = min(first, n - LANES)
        for i in range(LANES):
            store(tile, i, rule.leave(load_at(lanes.final, graph.sent[start + i] * width + low)))
        transpose(tile, 0)
        for lane in range(LANES):
            if done >> low + lane & 1:
                at, posterior = lanes.word[low + lane] * n + start, load(tile, lane)
                prefetch(llr, at + _AHEAD)
                prefetch(out.posterior, at + _AHEAD)
                prefetch(out.extrinsic, at + _AHEAD)
                store_at(out.posterior, at, posterior)
                store_at(out.extrinsic, at, posterior - clip(load_at(llr, at), rule.limit))


@inlined
def _decide(graph: Graph, neutral: Any, lanes: _Lanes, bits: Array, done: int) -> None:
    """Write the information bits of the lanes flagged in ``done``."""
    signs = lanes.signs
    for i in range(len(signs)):
        signs[i] = to_flags(load(lanes.final, graph.information[i]) < neutral)
    for lane in range(len(lanes.word)):
        if done >> lane & 1:
            row, flag = bits[lanes.word[lane]], np.uint32(1 << lane)
            for i in range(len(signs)):
                row[i] = signs[i] & flag != 0


@inlined
def _satisfied(graph: Graph, beliefs: Array, neutral: Any, lanes: int) -> int:
    """Those of the flagged lanes whose checks all hold, with no information bit undecided."""
    for check in range(len(graph.starts) - 1):
        parity = full(beliefs, 0)
        for edge in range(graph.starts[check], graph.starts[check + 1]):
            parity ^= load(beliefs, graph.variables[np.uint64(edge)]) - neutral
        lanes &= ~to_flags(negative(parity))
        if not lanes:
            return 0
    for i in range(len(graph.information)):
        lanes &= ~to_flags(load(beliefs, graph.information[i]) == neutral)
    return lanes


@kernel(_nrt=False)
def _decode(
    graph: Graph,
    rule: Any,
    layers: Any,
    space: Workspace,
    lanes: _Lanes,
    llr: Array,
    out: Decoded,
    iterations: int,
    stop: bool,
) -> None:
    beliefs, final, width = space.beliefs, lanes.final, len(lanes.word)
    started = busy = 0
    while busy or started < len(llr):
        # A lane that gets no new word repeats its last, so that it never holds stray numbers.
        free = ~busy
        for lane in range(width):
            if free >> lane & 1 and started < len(llr):
                lanes.word[lane], lanes.age[lane] = started, 0
                started += 1
                busy |= 1 << lane
        for low in range(0, width, LANES):
            _read(graph, rule, space, lanes, llr, low)
        _restart(graph, rule.neutral, space, layers, free)
        done = idle = wasted = 0
        while busy and (wasted < _PATIENCE * width or started == len(llr)):
            ending = 0
            for lane in range(width):
                lanes.age[lane] += 1
                ending |= (lanes.age[lane] == iterations) << lane & busy
            sweep(graph, rule, space, layers, stop or ending != 0)
            valid = _satisfied(graph, beliefs, rule.neutral, busy if stop else ending)
            ending |= valid
            if ending:
                for variable in range(graph.size):
                    store(
                        final, variable, where(done, load(final, variable), load(beliefs, variable))
                    )
                for lane in range(width):
                    if ending >> lane & 1:
                        out.valid[lanes.word[lane]] = valid >> lane & 1
                        idle += 1
            busy &= ~ending
            done |= ending
            wasted += idle
        for low in range(0, width, LANES):
            _write(graph, rule, lanes, llr, out, low, done)
        _decide(graph, rule.neutral, lanes, out.bits, done)
