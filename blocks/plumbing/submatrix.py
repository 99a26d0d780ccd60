"""Cut a matrix down to some of its rows and columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, TypeVar

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from risflow import Array, Block, Channel, Gaussian, InputError, Symbols

Matrix = TypeVar("Matrix", Symbols, Channel, Gaussian)


@dataclass(frozen=True, kw_only=True)
class Submatrix(Block):
    """Take ``rows`` x ``columns`` entries of a signal, a channel or a belief, such as its pilots.

    They start at ``first_row`` and ``first_column``, which count from 0.

    >>> Submatrix(rows=1, columns=2, first_column=1)([[[1, 2, 3], [4, 5, 6]]])
    array([[[2, 3]]])
    """

    rows: PositiveInt
    columns: PositiveInt
    first_row: NonNegativeInt = 0
    first_column: NonNegativeInt = 0

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        ends = {"row": self.first_row + self.rows, "column": self.first_column + self.columns}
        for axis, end in ends.items():
            if end > sizes[axis]:
                raise InputError(f"it needs {end} {axis}s, but the matrix has {sizes[axis]}.")

    def process(
        self, matrix: Annotated[Matrix, "row column"]
    ) -> Annotated[Matrix, "matrix: rows columns"]:
        def cut(values: Array) -> Array:
            rest = values[:, self.first_row :, self.first_column :]
            return rest[:, : self.rows, : self.columns].copy()

        if isinstance(matrix, Gaussian):
            return Gaussian(*map(cut, np.broadcast_arrays(*matrix)))
        return cut(matrix)
