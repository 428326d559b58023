"""Metropolis moves of a quantile regression's coefficients, with the mixing variables left out.

Along a fixed direction a move costs one pass over the residuals. In the tails that buys far more
effective draws than the normal mixture, whose latent variables pin the line where it is.

The lanes hold successive dates. `columns` is X transposed, filled up with zeros to whole lanes.
"""

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import kernel
from tailcast.inference.kernels.elementary import exponential, seeded, uniform
from tailcast.inference.kernels.lanes import LANES, each, floats, total, view, zeros
from tailcast.inference.kernels.regression import inverse_factor

_PASSES = 3


@kernel
def whitened_directions(
    columns: Array, gram: Array, curvature: Array, variance: Array
) -> tuple[Array, Array]:
    """Directions that whiten N(·, (curvature·X'X + diag(1/variance))⁻¹), and X times each."""
    (problems, terms), x = variance.shape, view(columns)
    directions, effects = np.empty((problems, terms, terms)), zeros((problems, terms, x.shape[1]))
    work = np.empty((terms, terms))
    for b in range(problems):
        inverse_factor(gram, curvature[b], variance[b], directions[b], work)
        for k in range(terms):
            for j in range(k + 1):
                loading = directions[b, k, j]
                for t in range(x.shape[1]):
                    effects[b, k, t] += loading * x[j, t]
    return directions, floats(effects)


@kernel
def move_along(
    beta: Array,
    y: Array,
    columns: Array,
    directions: Array,
    effects: Array,
    variance: Array,
    levels: Array,
    scale: Array,
    steps: Array,
    seed: float,
    bounds: Array | None = None,
) -> Array:
    """Try each direction once a pass, in place, and return each one's share of accepted moves.

    This is Gustafson's (1998) guided walk: a step keeps its sign until it is refused, and so
    crosses the posterior instead of diffusing. No branch depends on a move's fate. `y` has one
    row, or one for each problem. `bounds` has each term's lower and upper one.
    """
    (problems, terms), x, effect, stream = beta.shape, view(columns), view(effects), seeded(seed)
    accepted, own = np.empty((problems, terms)), np.empty((3, terms))
    response, r = zeros((x.shape[1],)), zeros((x.shape[1],))
    chance = zeros((2, _PASSES + 1, (terms + LANES - 1) // LANES))
    numbers = floats(chance)
    for b in range(problems):
        if b < len(y):
            for t in range(y.shape[1]):
                floats(response)[t // LANES, t % LANES] = y[b, t]
        for turn in range(_PASSES + 1):
            for k in range(chance.shape[2]):
                chance[0, turn, k], chance[1, turn, k] = uniform(stream), exponential(stream)
        sizes = each(0.0)
        for t in range(len(r)):
            residual = response[t]
            for k in range(terms):
                residual -= beta[b, k] * x[k, t]
            r[t], sizes = residual, sizes + abs(residual)
        for k in range(terms):
            # ρ_p(r) = |r|/2 + (p − ½)·r, and the second part is linear along a direction.
            tilt = each(0.0)
            for t in range(len(r)):
                tilt += effect[b, k, t]
            own[0, k], own[1, k] = (levels[b] - 0.5) * total(tilt), 1.0 / variance[b, k]
            sign = 1.0 if numbers[0, _PASSES, k // LANES, k % LANES] < 0.5 else -1.0
            own[2, k], accepted[b, k] = sign * steps[b, k], 0.0
        size, moved, before = total(sizes), 0.0, 0
        for turn in range(_PASSES):
            for k in range(terms):
                length = own[2, k] * (0.75 + 0.5 * numbers[0, turn, k // LANES, k % LANES])
                sizes, penalty = each(0.0), -numbers[1, turn, k // LANES, k % LANES]
                for t in range(len(r)):  # the last move reaches the residuals only now
                    r[t] = residual = r[t] - moved * effect[b, np.uintp(before), t]
                    sizes += abs(residual - length * effect[b, k, t])
                for j in range(k + 1):
                    move = length * directions[b, k, j]
                    penalty += own[1, j] * move * (beta[b, j] + 0.5 * move)
                    if bounds is not None and not bounds[j, 0] < beta[b, j] + move < bounds[j, 1]:
                        penalty = np.inf
                change = total(sizes) - size
                taken = 1.0 * (0.5 * change - length * own[0, k] < -penalty * scale[b, 0])
                size, moved, before = size + taken * change, taken * length, k
                for j in range(k + 1):
                    beta[b, j] += moved * directions[b, k, j]
                accepted[b, k] += taken / _PASSES
                own[2, k] *= 2.0 * taken - 1.0
    return accepted
