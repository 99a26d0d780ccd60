"""What blocks have spent on each frame of a batch, and in which frames they doubt their results.

A ledger follows the wires, so a variant gets those of all the steps that it shares with others.
"""

from typing import Literal, TypeAlias

import numpy as np

from ..core.ports import Array

Column: TypeAlias = Literal["seconds", "steps", "doubt"]


class Ledger(dict[tuple[Column, str], Array]):
    """By column and block, a value for each frame. A doubt's name goes on with its reason."""

    def __init__(self, batch: Array) -> None:
        self.batch = batch

    def add(self, column: Column, name: str, numbers: Array, total: float) -> None:
        """The frames of these ``numbers`` share the total."""
        if total:
            entry = self.setdefault((column, name), np.zeros(len(self.batch)))
            entry[numbers - self.batch[0]] += total / len(numbers)

    def flag(self, doubt: str, numbers: Array, flags: Array) -> None:
        if ("doubt", doubt) in self or flags.any():
            entry = self.setdefault(("doubt", doubt), np.zeros(len(self.batch), bool))
            entry[numbers - self.batch[0]] = flags

    def forget(self, blocks: tuple[str, ...]) -> None:
        """Drop the doubts of blocks that only gave a search its start."""
        for key in [key for key in self if key[0] == "doubt" and key[1].split()[0] in blocks]:
            del self[key]

    def column(self, column: Column, numbers: Array) -> dict[str, Array]:
        places = numbers - self.batch[0]
        return {name: entry[places] for (own, name), entry in self.items() if own == column}
