"""Regular parity-check matrices by progressive edge growth (Hu, Eleftheriou and Arnold)."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel

# The search for short cycles ends after this many checks, and the choice is among twice as many.
# That keeps the time for a long code linear.
_HORIZON = 2000


def grow(n: int, dv: int, dc: int, seed: int) -> Array | None:
    """The ``dv`` checks of each of ``n`` bits, or ``None`` if this seed ends in a 4-cycle."""
    m = n * dv // dc
    checks = np.zeros((n, dv), np.int64)
    # NumPy keeps a bit generator's raw stream the same in every version.
    draws = (np.random.PCG64(seed).random_raw((n, dv)) >> 1).astype(np.int64)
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
    """Join each bit to the farthest check with room, and of those to the emptiest."""
    (n, dv), (m, dc) = checks.shape, bits.shape
    for bit in range(n):
        for edge in range(dv):
            for i in range(edge):
                queue[i] = checks[bit, i]
                nearness[queue[i]] = m + 1
            head, tail = 0, edge
            while head < tail and (tail < min(m, _HORIZON) or head < edge):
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
            first = draws[bit, edge] % m if m > 2 * _HORIZON else 0
            for i in range(m):
                if ties and i > 2 * _HORIZON:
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
