"""The base graphs and lifting sizes of 5G NR (3GPP TS 38.212, sections 5.2.2, 5.3.2 and 7.2.2)."""

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from risflow import Array, InputError

from ._matrices import lift

LIFTINGS = {
    base << power: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
}
"""The set index of each lifting size (Table 5.3.2-1)."""


def choose_base_graph(k: int, n: int) -> int:
    """The standard's rule, with K for its payload size and K / N for its rate."""
    return 2 if k <= 292 or (k <= 3824 and k / n <= 0.67) or k / n <= 0.25 else 1


def choose_lifting(k: int, base_graph: int) -> int:
    """The smallest lifting size that holds k bits."""
    columns = 22 if base_graph == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
    if k > 384 * columns:
        hint = " Add ,bg1 for up to 8448." if base_graph == 2 and k <= 8448 else ""
        raise InputError(f"base graph {base_graph} takes K up to {384 * columns}, not {k}.{hint}")
    return min(size for size in LIFTINGS if size * columns >= k)


@cache
def shift_table(base_graph: int) -> Array:
    """The shifts by set index, row and column; -1 where the base graph is empty."""
    table = np.full((8, 46, 68) if base_graph == 1 else (8, 42, 52), -1)
    for line in files(__package__).joinpath("nr_shifts.txt").read_text("ascii").splitlines():
        if line.startswith(f"{base_graph} "):
            _, row, *entries = line.split()
            for column, shifts in (entry.split(":") for entry in entries):
                table[:, int(row), int(column)] = shifts.split(",")
    return table


def lifted(base_graph: int, size: int) -> Any:
    """The mother code's parity-check matrix."""
    return lift(shift_table(base_graph)[LIFTINGS[size]], size)
