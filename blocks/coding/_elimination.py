"""Turn a parity-check matrix into an encoder: a short list of XORs.

The method is approximate triangulation (Richardson and Urbanke). Most parity bits follow one by
one from a check with a single unknown. The few that are left, the gap, solve a small dense system.
Vectors over GF(2) are Python integers.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from risflow import Array, InputError

GAP_LIMIT = 8192


class Program(NamedTuple):
    """Step i sets slot ``targets[i]`` to the XOR of ``sources[starts[i]:starts[i + 1]]``.

    The first slots are the matrix's columns. ``information`` lists the ones that are free.
    """

    information: Array
    targets: Array
    starts: Array
    sources: Array
    slots: int


def _lists(matrix: Any) -> list[list[int]]:
    indices = matrix.indices.tolist()
    return [indices[start:stop] for start, stop in pairwise(matrix.indptr.tolist())]


def _triangulate(matrix: Any, rows: list[list[int]], unknown: set[int]) -> dict[int, int]:
    """The column that each check solves, in order, out of those in ``unknown``."""
    columns = _lists(matrix.tocsc())
    counts = [sum(column in unknown for column in row) for row in rows]
    # A row is filed anew whenever its count falls, and stale entries are skipped.
    by_count: list[list[int]] = [[] for _ in range(max(counts, default=0) + 1)]
    for row in reversed(range(len(rows))):
        by_count[counts[row]].append(row)
    pivots, count = {}, 1
    while count < len(by_count):
        if not by_count[count]:
            count += 1
        elif counts[row := by_count[count].pop()] == count:
            settled = [column for column in rows[row] if column in unknown]
            pivots[row] = min(settled, key=lambda column: len(columns[column]))
            unknown.difference_update(settled)
            for other in (other for column in settled for other in columns[column]):
                counts[other] -= 1
                by_count[counts[other]].append(other)
            count = 1
    return pivots


def _solve_gap(effects: list[int], size: int) -> tuple[list[int], Array]:
    """Choose independent columns, last first, and the checks whose sum each must equal.

    ``effects`` holds for each column the leftover checks, out of ``size``, that flipping it flips.
    """
    chosen: list[int] = []
    # By leading check: a sum of effects in the high bits, the chosen columns in it in the low.
    basis: dict[int, int] = {}
    for column in reversed(range(len(effects))):
        if len(chosen) == size:
            break
        vector = effects[column] << size | 1 << len(chosen)
        while (lead := vector.bit_length()) in basis:
            vector ^= basis[lead]
        if lead > size:
            basis[lead] = vector
            chosen.append(column)
    leads = sum(1 << lead - 1 for lead in basis)
    inverse = np.zeros((size, len(chosen)), np.uint8)
    for lead in sorted(basis):
        vector, lower = basis[lead], basis[lead] & leads ^ 1 << lead - 1
        while lower:
            vector ^= basis[lower.bit_length()]
            lower ^= 1 << lower.bit_length() - 1
        basis[lead] = vector
        packed = np.frombuffer(vector.to_bytes(size // 4 + 1, "little"), np.uint8)
        inverse[lead - size - 1] = np.unpackbits(packed, count=len(chosen), bitorder="little")
    return chosen, inverse.T


def plan(matrix: Any, first: int) -> Program:
    """The encoder of a sparse matrix, which takes the columns from ``first`` on for parity bits.

    Those that no check solves in turn stay free, and others are taken, last first, as needed.
    """
    n, rows = matrix.shape[1], _lists(matrix)
    pivots = _triangulate(matrix, rows, set(range(max(first, 0), n)))
    leftover = [columns for row, columns in enumerate(rows) if row not in pivots and columns]
    if len(leftover) > (limit := min(GAP_LIMIT, 2**30 // n)):
        raise InputError(
            f"encoding this matrix needs a dense system of {len(leftover):,} equations, above the "
            f"limit of {limit:,}. Put its parity columns last."
        )
    effects = [0] * n
    for index, columns in enumerate(leftover):
        for column in columns:
            effects[column] ^= 1 << index
    for row, pivot in reversed(pivots.items()):
        if effect := effects[pivot]:
            for column in rows[row]:
                effects[column] ^= effect
    chosen, inverse = _solve_gap(effects, len(leftover))

    steps: list[tuple[int, Any]] = [
        (pivot, [column for column in rows[row] if column != pivot])
        for row, pivot in pivots.items()
    ]
    if chosen:
        # Solve with the gap at zero, set the gap from the checks that then fail, and solve again.
        failures = [(n + index, columns) for index, columns in enumerate(leftover)]
        repairs = [(c, n + np.flatnonzero(row)) for c, row in zip(chosen, inverse, strict=True)]
        steps = steps + failures + repairs + steps
    return Program(
        np.setdiff1d(np.arange(n), [*pivots.values(), *chosen]).astype(np.uint32),
        np.array([target for target, _ in steps], np.uint32),
        np.cumsum([0, *(len(sources) for _, sources in steps)]).astype(np.uint32),
        np.concatenate([[], *(sources for _, sources in steps)]).astype(np.uint32),
        n + len(leftover),
    )
