"""The encoders of LDPC and of convolutional codes."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from ._elimination import Program
from ._trellis import Trellis


def run_xors(program: Program, sent: Array, bits: Array) -> Array:
    words = np.empty((len(bits), len(sent)), np.uint8)
    slots = np.empty(program.slots, np.uint64)
    plane = np.empty(max(bits.shape[1], len(sent)), np.uint8)
    bits = np.require(bits, np.uint8, ["C", "W"])
    _run(program, sent, bits, words, slots, slots.view(np.uint8).reshape(-1, 8), plane)
    return words


@kernel(_nrt=False)
def _run(
    program: Program,
    sent: Array,
    bits: Array,
    words: Array,
    slots: Array,
    slot_bytes: Array,
    plane: Array,
) -> None:
    """A slot holds one bit of 64 words. They move in and out by eights, through ``plane``."""
    information, targets, starts, sources, _ = program
    for first in range(0, len(bits), 64):
        last = min(first + 64, len(bits))
        for i in range(len(slots)):
            slots[i] = 0
        for group in range(first, last, 8):
            for i in range(len(information)):
                plane[i] = 0
            for word in range(group, min(group + 8, last)):
                row, flag = bits[word], np.uint8(1 << word % 8)
                for i in range(len(row)):
                    plane[i] |= flag if row[i] else np.uint8(0)
            for i in range(len(information)):
                slot_bytes[information[i], group // 8 % 8] = plane[i]
        for step in range(len(targets)):
            parity = np.uint64(0)
            for i in range(starts[step], starts[step + 1]):
                parity ^= slots[sources[i]]
            slots[targets[step]] = parity
        for group in range(first, last, 8):
            for i in range(len(sent)):
                plane[i] = slot_bytes[sent[i], group // 8 % 8]
            for word in range(group, min(group + 8, last)):
                row, flag = words[word], np.uint8(1 << word % 8)
                for i in range(len(row)):
                    row[i] = plane[i] & flag != 0


def walk_trellis(trellis: Trellis, bits: Array) -> Array:
    steps = bits.shape[1] // trellis.inputs + trellis.tail
    words = np.empty((len(bits), steps, trellis.labels.shape[2] - trellis.inputs), np.uint8)
    _encode(trellis, np.require(bits, np.uint8, ["C", "W"]), words)
    return words.reshape(len(bits), steps * words.shape[2])


@kernel(_nrt=False)
def _encode(trellis: Trellis, bits: Array, words: Array) -> None:
    next_state, labels, inputs, homing, tail = trellis
    count, steps, outputs = words.shape
    for word in range(count):
        state = np.uint64(0)
        for step in range(steps):
            branch = 0
            if step < steps - tail:
                for i in range(inputs):
                    branch = 2 * branch + (bits[word, np.uint64(step * inputs + i)] != 0)
            else:
                branch = homing[state]
            for i in range(outputs):
                words[word, step, i] = labels[state, np.uint64(branch), np.uint64(inputs + i)]
            state = np.uint64(next_state[state, np.uint64(branch)])
