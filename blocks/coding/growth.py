"""Regular parity-check matrices by progressive edge growth (Hu, Eleftheriou and Arnold)."""

import numpy as np

from risflow import Array

from .._kernels.switch import with_kernel

# The search for short cycles ends after this many checks, and the choice is among twice as many.
# That keeps the kernel's time for a long code linear.
HORIZON = 2000


def grow(n: int, dv: int, dc: int, seed: int) -> Array | None:
    """The ``dv`` checks of each of ``n`` bits, or ``None`` if this seed ends in a 4-cycle."""
    # NumPy keeps a bit generator's raw stream the same in every version.
    return join_edges((np.random.PCG64(seed).random_raw((n, dv)) >> 1).astype(np.int64), dc)


@with_kernel("._growth")
def join_edges(draws: Array, dc: int) -> Array | None:
    """Join each bit to the farthest check with room, and of those to the emptiest."""
    m = draws.size // dc
    checks, bits, degree = np.zeros(draws.shape, int), np.full((m, dc), -1), np.zeros(m, int)
    for (bit, edge), draw in np.ndenumerate(draws):
        distance = _distances(checks, bits, bit, edge)
        order = np.roll(np.arange(m), -(draw % m) if m > 2 * HORIZON else 0)
        places = np.flatnonzero(((degree < dc) & (distance > 1))[order])
        if not len(places):
            return None
        allowed = order[places[places <= max(2 * HORIZON, places[0])]]
        merit = distance[allowed] * dc - degree[allowed]
        equals = allowed[merit == merit.max()]
        check = checks[bit, edge] = equals[draw % len(equals)]
        bits[check, degree[check]] = bit
        degree[check] += 1
    return checks


def _distances(checks: Array, bits: Array, bit: int, edges: int) -> Array:
    """Through how many other bits each check is reached from this bit's own; if never, more."""
    m, front = len(bits), checks[bit, :edges]
    distance, found, step = np.full(m, m + 1), edges, 0
    while len(front):
        distance[front], step = step, step + 1
        others = bits[front]
        is_new = (distance[checks[others]] > m) & ((others >= 0) & (others != bit))[..., None]
        parents, reached = np.nonzero(is_new)[0], checks[others][is_new]
        firsts = np.sort(np.unique(reached, return_index=True)[1])
        before = found + np.searchsorted(parents[firsts], parents[firsts])
        front = reached[firsts][(before < HORIZON) | (step == 1)]
        found += len(front)
    return distance
