"""Progressive edge growth, with a queue for its search."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .growth import HORIZON


def join_edges(draws: Array, dc: int) -> Array | None:
    checks, m = np.zeros(draws.shape, np.int64), draws.size // dc
    scratch = np.zeros((4, m), np.int64)
    return checks if _grow(checks, np.zeros((m, dc), np.int64), draws, *scratch) else None


@kernel(_nrt=False)
def _grow(
    checks: Array,
    bits: Array,
    draws: Array,
    degree: Array,
    nearness: Array,
    queue: Array,
    equals: Array,
) -> bool:
    (n, dv), (m, dc) = checks.shape, bits.shape
    for bit in range(n):
        for edge in range(dv):
            for i in range(edge):
                queue[i] = checks[bit, i]
                nearness[queue[i]] = m + 1
            head, tail = 0, edge
            while head < tail and (tail < min(m, HORIZON) or head < edge):
                check = queue[head]
                head += 1
                for i in range(degree[check]):
                    for j in range(dv if bits[check, i] != bit else 0):
                        other = checks[bits[check, i], j]
                        if not nearness[other]:
                            nearness[other] = nearness[check] - 1
                            queue[tail] = other
                            tail += 1
            best, ties = m * dc, 0
            first = draws[bit, edge] % m if m > 2 * HORIZON else 0
            for i in range(m):
                if ties and i > 2 * HORIZON:
                    break
                check = first + i - (m if first + i >= m else 0)
                cost = nearness[check] * dc + degree[check]
                if cost <= best and degree[check] < dc and nearness[check] < m:
                    ties = ties if cost == best else 0
                    best, equals[ties] = cost, check
                    ties += 1
            if not ties:
                return False
            check = checks[bit, edge] = equals[draws[bit, edge] % ties]
            bits[check, degree[check]] = bit
            degree[check] += 1
            for i in range(tail):
                nearness[queue[i]] = 0
    return True
