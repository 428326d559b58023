"""Unpacks the half of a symmetric matrix that a Cholesky factorisation reads."""

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import kernel


@kernel
def upper_triangle(pairs: Array, scale: float, diagonal: Array) -> Array:
    """The triangular matrix with `diagonal`, and scale·pairs above it, row by row."""
    size, start = len(diagonal), 0
    matrix = np.zeros((size, size))
    for i in range(size):
        matrix[i, i] = diagonal[i]
        row, source = matrix[i, i + 1 :], pairs[start : start + size - i - 1]
        for j in range(len(row)):
            row[j] = scale * source[j]
        start += len(row)
    return matrix
