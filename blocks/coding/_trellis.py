"""Trellis tables: build them from polynomials or from CommPy's."""

from typing import Any, NamedTuple

import numpy as np

from risflow import Array, InputError

MEMORY_LIMIT = 14
OUTPUT_LIMIT = 8


class Trellis(NamedTuple):
    """By state and input: the next state, and the branch's bits (``inputs``, then outputs).

    ``homing`` is the input that leads from each state towards zero, in at most ``tail`` steps.
    """

    next_state: Array
    labels: Array
    inputs: int
    homing: Array
    tail: int


def _bits(values: Array, count: int) -> Array:
    return (values[..., None] >> np.arange(count)[::-1] & 1).astype(np.uint8)


def _check_size(states: int, outputs: int) -> None:
    if not 2 <= states <= 2**MEMORY_LIMIT or not 1 <= outputs <= OUTPUT_LIMIT:
        raise InputError(
            f"a convolutional code needs 2 to {2**MEMORY_LIMIT:,} states and 1 to {OUTPUT_LIMIT} "
            f"outputs, not {states:,} and {outputs}."
        )


def _from_tables(next_state: Array, outputs: Array) -> Trellis:
    states, branches = next_state.shape
    inputs = branches.bit_length() - 1
    distance = np.where(np.arange(states) == 0, 0, states)
    for _ in range(MEMORY_LIMIT):
        distance = np.minimum(distance, distance[next_state].min(axis=1) + 1)
    if distance.max() == states or next_state[0, 0]:
        raise InputError("this trellis cannot be terminated in state zero.")
    own = np.broadcast_to(_bits(np.arange(branches), inputs), (states, branches, inputs))
    labels = np.concatenate([own, outputs], axis=-1).astype(np.uint8, order="C")
    homing = distance[next_state].argmin(axis=1)
    return Trellis(next_state.astype(np.int64), labels, inputs, homing, int(distance.max()))


def from_polynomials(generators: list[int], feedback: int | None) -> Trellis:
    """A shift register. The top bit of a polynomial, and of a state, is the newest."""
    memory = max([*generators, feedback or 1]).bit_length() - 1
    _check_size(2**memory, len(generators))
    if feedback is not None and feedback.bit_length() <= memory:
        raise InputError(f"feedback {feedback:o} is shorter than the longest generator.")
    state = np.arange(2**memory)[:, None]
    newest = np.arange(2) ^ np.bitwise_count(state & (feedback or 0)) & 1
    register = newest << memory | state
    return _from_tables(register >> 1, np.bitwise_count(register[..., None] & generators) & 1)


def from_commpy(trellis: Any) -> Trellis:
    if not all(hasattr(trellis, name) for name in ("next_state_table", "output_table", "n")):
        raise InputError(f"expected a CommPy Trellis, not {trellis!r:.60}.")
    _check_size(len(trellis.next_state_table), trellis.n)
    return _from_tables(trellis.next_state_table, _bits(trellis.output_table, trellis.n))
