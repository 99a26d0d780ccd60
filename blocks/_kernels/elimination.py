"""Small real systems of equations, inside kernels."""

from risflow import Array

from .compiling import helper


@helper(fastmath=True, _nrt=True)
def eliminate(matrix: Array, vector: Array) -> None:
    """Solve in place. A diagonally dominant or positive definite matrix needs no pivoting."""
    size = len(vector)
    for k in range(size):
        matrix[k, k] = max(matrix[k, k], 1e-14)
        for row in range(size):
            if row != k:
                factor = matrix[row, k] / matrix[k, k]
                vector[row] -= factor * vector[k]
                for column in range(k + 1, size):
                    matrix[row, column] -= factor * matrix[k, column]
    for k in range(size):
        vector[k] /= matrix[k, k]
