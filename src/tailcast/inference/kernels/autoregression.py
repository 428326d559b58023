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


@kernel
def bridge(shocks: Array, fresh: Array, persistence: Array, edges: Array) -> tuple[Array, Array]:
    """Swap in `fresh` shocks, bar one at the end of each block that rejoins the old path.

    The last block has nothing to rejoin. Returns the change in the path, and the new shocks.
    """
    change, new = np.zeros(shocks.shape), fresh.copy()
    dates = shocks.shape[1]
    for b in range(len(shocks)):
        for block in range(len(edges) - 1):
            stop = edges[block + 1]
            gap = 0.0
            for t in range(edges[block], stop if stop == dates else stop - 1):
                change[b, t] = gap = persistence[b] * gap + fresh[b, t] - shocks[b, t]
            if stop < dates:
                new[b, stop - 1] = shocks[b, stop - 1] - persistence[b] * gap
    return change, new
