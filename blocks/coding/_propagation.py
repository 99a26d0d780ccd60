"""Belief propagation on a batch of words, one per vector lane.

A word that has finished gives its lane to the next, so a slow word holds up no other.
"""

from typing import Any, NamedTuple

import numpy as np

from risflow import Array

from .._kernel import kernel
from ._check_rules import Graph, Workspace, clip, inlined
from ._simd import (
    LANES,
    full,
    load,
    load_at,
    negative,
    store,
    store_at,
    to_flags,
    to_mask,
    vectors,
    where,
    zip_lanes,
)

# Changing words costs about one iteration, so it waits until idle lanes have wasted as much.
_PATIENCE = 2 * LANES


class Results(NamedTuple):
    bits: Array
    extrinsic: Array
    posterior: Array
    valid: Array


class _Lanes(NamedTuple):
    """Each lane's word and iteration count, and room to move words in and out."""

    word: Array
    age: Array
    final: Array
    llr: Array
    tile: Array
    signs: Array


def propagate(
    graph: Graph, rule: Any, dtype: Any, llr: Array, iterations: int, layered: bool, stop: bool
) -> Results:
    """Decode each row of ``llr``; with ``stop``, only until its checks hold."""
    words, n = llr.shape
    if n < LANES:
        # A row must fill a vector. The padding carries no evidence.
        padded = graph._replace(sent=np.pad(graph.sent, (0, LANES - n)))
        llr = np.pad(llr, ((0, 0), (0, LANES - n)))
        bits, *soft, valid = propagate(padded, rule, dtype, llr, iterations, layered, stop)
        return Results(bits, soft[0][:, :n], soft[1][:, :n], valid)
    k, degree = len(graph.information), int(np.diff(graph.starts).max(initial=1))
    counts = graph.size, graph.size, graph.size, len(graph.variables), degree, degree
    space = Workspace(*(vectors(count, dtype) for count in counts))
    lanes = _Lanes(
        np.zeros(LANES, np.int64),
        np.zeros(LANES, np.int64),
        vectors(graph.size, dtype),
        vectors(graph.size, np.float32),
        vectors(2 * LANES, np.float32),
        np.empty(k, np.uint32),
    )
    results = Results(
        np.empty((words, k), np.uint8),
        np.empty((words, n), np.float32),
        np.empty((words, n), np.float32),
        np.empty(words, bool),
    )
    llr = np.require(llr, np.float32, ["C", "W"])
    _decode(graph, rule, space, lanes, llr, results, iterations, layered, stop)
    return results


@kernel(_nrt=False)
def _transpose(tile: Array) -> None:
    """Transpose the first half of ``tile`` into the second, by five perfect shuffles."""
    for turn in range(5):
        source, target = turn % 2 * LANES, (turn + 1) % 2 * LANES
        for i in range(LANES // 2):
            low, high = zip_lanes(load(tile, source + i), load(tile, source + i + LANES // 2))
            store(tile, target + 2 * i, low)
            store(tile, target + 2 * i + 1, high)


@inlined
def _admit(graph: Graph, rule: Any, space: Workspace, lanes: _Lanes, llr: Array, new: int) -> None:
    """Start the words of the lanes flagged in ``new``. LLRs of a repeated bit add."""
    n, tile, fresh = llr.shape[1], lanes.tile, to_mask(new)
    for variable in range(graph.size):
        store(lanes.llr, variable, full(llr, 0))
    for first in range(0, n, LANES):
        start = min(first, n - LANES)
        for lane in range(LANES):
            store(tile, lane, clip(load_at(llr, lanes.word[lane] * n + start), rule.limit))
        _transpose(tile)
        for i in range(first - start, LANES):
            variable = graph.sent[start + i]
            store(lanes.llr, variable, load(lanes.llr, variable) + load(tile, LANES + i))
    for variable in range(graph.size):
        belief = rule.enter(clip(load(lanes.llr, variable), rule.limit), space.beliefs)
        store(space.channel, variable, belief)
        store(space.beliefs, variable, where(fresh, belief, load(space.beliefs, variable)))
    for edge in range(len(graph.variables)):
        store(space.messages, edge, where(fresh, rule.neutral, load(space.messages, edge)))


@inlined
def _deliver(graph: Graph, rule: Any, lanes: _Lanes, llr: Array, out: Results, done: int) -> None:
    """Write the results of the lanes flagged in ``done``."""
    n, tile, signs = llr.shape[1], lanes.tile, lanes.signs
    for first in range(0, n, LANES):
        start = min(first, n - LANES)
        for i in range(LANES):
            store(tile, i, rule.leave(load(lanes.final, graph.sent[start + i])))
        _transpose(tile)
        for lane in range(LANES):
            if done >> lane & 1:
                at, posterior = lanes.word[lane] * n + start, load(tile, LANES + lane)
                store_at(out.posterior, at, posterior)
                store_at(out.extrinsic, at, posterior - clip(load_at(llr, at), rule.limit))
    for i in range(len(signs)):
        signs[i] = to_flags(load(lanes.final, graph.information[i]) < rule.neutral)
    for lane in range(LANES):
        if done >> lane & 1:
            bits, flag = out.bits[lanes.word[lane]], np.uint32(1 << lane)
            for i in range(len(signs)):
                bits[i] = signs[i] & flag != 0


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
    space: Workspace,
    lanes: _Lanes,
    llr: Array,
    out: Results,
    iterations: int,
    layered: bool,
    stop: bool,
) -> None:
    beliefs = space.beliefs
    started = busy = 0
    while busy or started < len(llr):
        new = 0
        for lane in range(LANES):
            if not busy >> lane & 1 and started < len(llr):
                lanes.word[lane], lanes.age[lane] = started, 0
                started += 1
                new |= 1 << lane
        _admit(graph, rule, space, lanes, llr, new)
        busy |= new
        done = idle = wasted = 0
        while busy and (wasted < _PATIENCE or started == len(llr)):
            if not layered:
                for variable in range(graph.size):
                    store(space.previous, variable, load(beliefs, variable))
                    store(beliefs, variable, load(space.channel, variable))
            rule.sweep(graph, space, layered)
            ending = 0
            for lane in range(LANES):
                lanes.age[lane] += 1
                ending |= (lanes.age[lane] == iterations) << lane & busy
            valid = _satisfied(graph, beliefs, rule.neutral, busy if stop else ending)
            ending |= valid
            if ending:
                for variable in range(graph.size):
                    kept = load(lanes.final, variable)
                    store(
                        lanes.final, variable, where(to_mask(ending), load(beliefs, variable), kept)
                    )
                for lane in range(LANES):
                    if ending >> lane & 1:
                        out.valid[lanes.word[lane]] = valid >> lane & 1
                        idle += 1
            busy &= ~ending
            done |= ending
            wasted += idle
        _deliver(graph, rule, lanes, llr, out, done)
