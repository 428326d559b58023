"""Paths h_t = persistence·h_{t−1} + shock_t from h_0 = 0, one a row."""

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import kernel


@kernel
def path_of(shocks: Array, persistence: Array) -> Array:
    path = np.empty(shocks.shape)
    for b in range(len(shocks)):
        value = 0.0
        for t in range(shocks.shape[1]):
            path[b, t] = value = persistence[b] * value + shocks[b, t]
    return path


@kernel
def shocks_of(path: Array, persistence: Array) -> Array:
    shocks = path.copy()
    for b in range(len(path)):
        for t in range(1, path.shape[1]):
            shocks[b, t] -= persistence[b] * path[b, t - 1]
    return shocks
