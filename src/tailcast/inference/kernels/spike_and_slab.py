"""The conjugate draws of a spike-and-slab prior, and its proposal to flip every indicator."""

import math

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import kernel
from tailcast.inference.kernels.elementary import exponential, log, normal, seeded, sqrt
from tailcast.inference.kernels.lanes import LANES, any_of, each, floats, view, where, zeros


@kernel
def refresh(
    values: Array, included: Array, options: tuple[float, ...], seed: float
) -> tuple[Array, Array]:
    """Draw each row's π and slabs. `options` is the slab's shape and scale, c, and π's (a, b).

    Returns π, and a stack of the slabs, the variances, those after a flip, and its log prior ratio.
    """
    (rows, terms), (shape, scale, spike, a, b) = values.shape, options
    gammas = floats(zeros((rows, (terms + 1 + LANES) // LANES)))
    first, second = (terms // LANES, terms % LANES), ((terms + 1) // LANES, (terms + 1) % LANES)
    for row in range(rows):
        count = 0.0
        for k in range(gammas.shape[1] * LANES):
            gammas[row, k // LANES, k % LANES] = shape + 0.5
            count += included[row, k] if k < terms else 0
        gammas[row, first[0], first[1]] = a + count
        gammas[row, second[0], second[1]] = b + terms - count
    draw_log_gammas(gammas, seed)

    share, out = np.empty(rows), np.empty((4, rows, terms))
    for row in range(rows):
        log_odds = gammas[row, first[0], first[1]] - gammas[row, second[0], second[1]]
        share[row] = 1.0 / (1.0 + math.exp(-log_odds))
        for k in range(terms):
            width, flipped = (1.0, spike) if included[row, k] else (spike, 1.0)
            slab = scale + 0.5 * values[row, k] * values[row, k] / width
            slab *= math.exp(-gammas[row, k // LANES, k % LANES])
            out[0, row, k], out[1, row, k], out[2, row, k] = slab, slab * width, slab * flipped
            out[3, row, k] = -log_odds if included[row, k] else log_odds
    return share, out


@kernel
def draw_log_gammas(shapes: Array, seed: float) -> None:
    """Replace rows of lanes of shapes by logs of gamma draws (Marsaglia and Tsang 2000).

    Each is a draw with a shape larger by 1, times a uniform to the power of 1/shape.
    """
    stream, values = seeded(seed), view(shapes)
    for row in range(len(values)):
        for k in range(values.shape[1]):
            d, drawn = values[row, k] + 2.0 / 3.0, each(-np.inf)
            while any_of(drawn < -1e300):
                z = normal(stream)
                root = 1.0 + z / sqrt(9.0 * d)
                log_cube = 3.0 * log(root)  # NaN, and so refused, if the root is negative
                bound = 0.5 * z * z + d * (1.0 - root * root * root + log_cube)
                drawn = where((drawn < -1e300) & (-exponential(stream) < bound), log_cube, drawn)
            values[row, k] = drawn + log(d) - exponential(stream) / values[row, k]
