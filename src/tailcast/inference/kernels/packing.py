"""Arrays whose problems lie side by side in lanes, and random numbers by the block.

Problems by terms by dates are packed as groups by terms by dates by `LANES`. Spare lanes repeat the
last problem, so they hold numbers as tame as its own.
"""

import math

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels import elementary
from tailcast.inference.kernels.compiling import kernel
from tailcast.inference.kernels.lanes import LANES, floats, zeros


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
def unpack(packed: Array, array: Array) -> None:
    """Fill `array`."""
    problems, terms, dates = array.shape
    for b in range(problems):
        for k in range(terms):
            for t in range(dates):
                array[b, k, t] = packed[b // LANES, k, t, b % LANES]


def unpacked(packed: Array, problems: int) -> Array:
    array = np.empty((problems, *packed.shape[1:3]))
    unpack(packed, array)
    return array


def normals(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    return _block(True, shape, rng)


def uniforms(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    return _block(False, shape, rng)


def _block(normal: bool, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    size = math.prod(shape)
    return _draw(normal, -(size // -LANES), rng.random()).ravel()[:size].reshape(shape)


@kernel
def _draw(normal: bool, count: int, seed: float) -> Array:
    stream, draws = elementary.seeded(seed), zeros((count,))
    for i in range(count):
        draws[i] = elementary.normal(stream) if normal else elementary.uniform(stream)
    return floats(draws)
