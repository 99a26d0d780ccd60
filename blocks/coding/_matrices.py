"""Sparse binary matrices: build them, and check the ones that users give."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from risflow import Array, InputError

SIDE_LIMIT = 2**20
"""The most rows or columns."""
ONES_LIMIT = 2**23


def check_size(rows: int, columns: int, ones: int = 0) -> None:
    if not 0 < min(rows, columns) <= max(rows, columns) <= SIDE_LIMIT:
        raise InputError(
            f"a matrix needs 1 to {SIDE_LIMIT:,} rows and columns, not {rows:,} x {columns:,}."
        )
    if ones > ONES_LIMIT:
        raise InputError(f"{ones:,} ones are above the limit of {ONES_LIMIT:,}.")


def from_entries(rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int]) -> sparse.csr_array:
    """The matrix with ones at these places."""
    return sparse.csr_array((np.ones(np.size(rows), np.uint8), (rows, columns)), shape=shape)


def lift(shifts: Array, size: int) -> sparse.csr_array:
    """Expand a base matrix. Shift s puts row i's one in column (i + s) mod size; -1 is empty."""
    rows, columns = np.nonzero(shifts >= 0)
    shape, within = (shifts.shape[0] * size, shifts.shape[1] * size), np.arange(size)
    check_size(*shape, len(rows) * size)
    shifted = (within + shifts[rows, columns][:, None]) % size
    return from_entries(
        (rows[:, None] * size + within).ravel(), (columns[:, None] * size + shifted).ravel(), shape
    )


def is_dense(matrix: sparse.csr_array) -> bool:
    """Whether it has more ones than an LDPC code would. No small matrix can be sparse."""
    rows, columns = matrix.shape
    return bool(columns > 24 and matrix.nnz / columns > min(10, max(rows / 5, 4)))


def doubts_about(matrix: sparse.csr_array) -> list[str]:
    """Why this may not be the parity-check matrix that was meant."""
    rows, columns = matrix.shape
    tall = f"has more checks ({rows}) than bits ({columns}): it may be transposed."
    dense = (
        f"is dense, with {matrix.nnz / columns:.0f} ones a column: it may be a generator matrix, "
        "and belief propagation decodes it badly."
    )
    return [tall] * (rows > columns) + [dense] * is_dense(matrix)


def binary_matrix(value: Any) -> sparse.csr_array:
    """A dense or sparse array of zeros and ones as CSR, with sorted indices."""
    if not sparse.issparse(value):
        try:
            value = np.asarray(value)
        except ValueError:
            raise InputError("the rows of this matrix differ in length.") from None
    if value.ndim != 2 or value.dtype.kind not in "buif":
        raise InputError(
            "expected a matrix of zeros and ones, a matrix file, or a short form such as nr:K,N."
        )
    height, width = value.shape
    if sparse.issparse(value):
        check_size(height, width, value.nnz)
        entries = sparse.coo_array(value, dtype=float, copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        rows, columns, data = entries.row, entries.col, entries.data
    else:
        check_size(height, width, int(np.count_nonzero(value)))
        rows, columns = np.nonzero(value)
        data = value[rows, columns]
    for bad in np.flatnonzero(data != 1)[:1]:
        raise InputError(
            f"row {rows[bad] + 1}, column {columns[bad] + 1} holds {data[bad]:g}; a parity-check "
            "matrix holds only 0 and 1."
        )
    if not len(rows):
        raise InputError("this matrix holds only zeros.")
    return from_entries(rows, columns, value.shape)
