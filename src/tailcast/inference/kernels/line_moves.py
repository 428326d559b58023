"""Metropolis moves of a quantile regression's coefficients, with the mixing variables left out.

Along a fixed direction a move costs one pass over the residuals. In the tails that buys far more
effective draws than the normal mixture, whose latent variables pin the line where it is.
"""

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import inlined, kernel
from tailcast.inference.kernels.regression import inverse_factor


@kernel
def whitened_directions(
    columns: Array, gram: Array, curvature: Array, variance: Array
) -> tuple[Array, Array]:
    """Directions that whiten N(·, (curvature·X'X + diag(1/variance))⁻¹), and X times each."""
    problems, terms = variance.shape
    directions = np.empty((problems, terms, terms))
    effects = np.empty((problems, terms, columns.shape[1]))
    for b in range(problems):
        directions[b] = inverse_factor(curvature[b] * gram, variance[b])
        np.dot(directions[b], columns, effects[b])
    return directions, effects


@kernel
def move_along(
    coefficients: Array,
    residual: Array,
    directions: Array,
    effects: Array,
    variance: Array,
    levels: Array,
    scale: Array,
    steps: Array,
    uniform: Array,
    exponential: Array,
) -> Array:
    """Try each direction once a pass, in place, and return each one's share of accepted moves.

    This is Gustafson's (1998) guided walk: a step keeps its sign until it is refused, and so
    crosses the posterior instead of diffusing. The signs of `steps` must start at random.
    `uniform` and `exponential` are problems by passes by directions.
    """
    problems, passes, terms = uniform.shape
    accepted, tilt = np.zeros((problems, terms)), np.empty(terms)
    for b in range(problems):
        beta, r, precision = coefficients[b], residual[b], 1.0 / variance[b]
        # ρ_p(r) = |r|/2 + (p − ½)·r, and the second part is linear along a direction.
        for k in range(terms):
            tilt[k] = (levels[b] - 0.5) * _total(effects[b, k])
        size = _size_after(r, 0.0, r)
        for turn in range(passes):
            for k in range(terms):
                length = steps[b, k] * (0.75 + 0.5 * uniform[b, turn, k])
                new_size = _size_after(r, length, effects[b, k])
                penalty = (0.5 * (new_size - size) - length * tilt[k]) / scale[b]
                for j in range(terms):
                    move = length * directions[b, k, j]
                    penalty += precision[j] * move * (beta[j] + 0.5 * move)
                if penalty < exponential[b, turn, k]:
                    for t in range(len(r)):
                        r[t] -= length * effects[b, k, t]
                    for j in range(terms):
                        beta[j] += length * directions[b, k, j]
                    size = new_size
                    accepted[b, k] += 1.0 / passes
                else:
                    steps[b, k] = -steps[b, k]
    return accepted


@inlined
def _total(values: Array) -> float:
    total = 0.0
    for t in range(len(values)):
        total += values[t]
    return total


@inlined
def _size_after(residual: Array, length: float, effect: Array) -> float:
    size = 0.0
    for t in range(len(residual)):
        size += abs(residual[t] - length * effect[t])
    return size
