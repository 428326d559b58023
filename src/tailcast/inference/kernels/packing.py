"""Arrays whose problems lie side by side in lanes, and random numbers by the block.

Problems by terms by dates are packed as groups by terms by dates by `LANES`. Spare lanes repeat the
last problem, so they hold numbers as tame as its own.
"""

import math

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import kernel
from tailcast.inference.kernels.elementary import exponential, seeded, sine, sqrt, uniform
from tailcast.inference.kernels.lanes import LANES, floats, zeros

# glibc hands large blocks back to the system, which clears them again for every sweep, until it
# has seen a larger one freed. This one is never touched.
np.empty(3 * 2**20)


@kernel
def pack(array: Array) -> Array:
    problems, terms, dates = array.shape
    packed = floats(zeros(((problems + LANES - 1) // LANES, terms, dates)))
    for g in range(len(packed)):
        for k in range(terms):
            for t in range(dates):
                for i in range(LANES):
                    packed[g, k, t, i] = array[np.uintp(min(g * LANES + i, problems - 1)), k, t]
    return packed


@kernel
def unpack(packed: Array, problems: int) -> Array:
    array = np.empty((problems, packed.shape[1], packed.shape[2]))
    for b in range(problems):
        for k in range(packed.shape[1]):
            for t in range(packed.shape[2]):
                array[b, k, t] = packed[b // LANES, k, t, b % LANES]
    return array


def normals(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    size = math.prod(shape)
    return draw_normals(1, -(-size // LANES), rng.random()).ravel()[:size].reshape(shape)


@kernel
def draw_normals(rows: int, columns: int, seed: float) -> Array:
    """Rows by columns by lanes of normals, two at a time by Box and Muller's transform."""
    stream, draws = seeded(seed), zeros((rows * columns + 1,))
    for i in range(0, rows * columns, 2):
        squared_radius, half = 2.0 * exponential(stream), sine(2.0 * uniform(stream) - 1.0)
        draws[i] = 2.0 * half * sqrt(squared_radius * abs(1.0 - half * half))
        draws[i + 1] = sqrt(squared_radius) * (1.0 - 2.0 * half * half)
    return floats(draws[:-1]).reshape(rows, columns, LANES)
