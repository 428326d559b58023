"""Metropolis moves of a quantile regression's coefficients, with the mixing variables left out.

Along a fixed direction a move costs one pass over the residuals. In the tails that buys far more
effective draws than the normal mixture, whose latent variables pin the line where it is.
"""

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import kernel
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

    `uniform` and `exponential` are problems by passes by directions. A move's length is uniform
    between a half and one and a half steps: short moves would be accepted but achieve nothing.
    """
    problems, passes, terms = uniform.shape
    accepted = np.zeros((problems, terms))
    for b in range(problems):
        beta, r, precision = coefficients[b], residual[b], 1.0 / variance[b]
        # ρ_p(r) = |r|/2 + (p − ½)·r, and the second part is linear along a direction.
        tilt = (levels[b] - 0.5) * effects[b].sum(axis=1)
        size = np.abs(r).sum()
        for turn in range(passes):
            for k in range(terms):
                u = 2.0 * uniform[b, turn, k] - 1.0
                length = steps[b, k] * (u + np.copysign(0.5, u))
                new_size = penalty = 0.0
                for t in range(len(r)):
                    new_size += abs(r[t] - length * effects[b, k, t])
                for j in range(terms):
                    move = length * directions[b, k, j]
                    penalty += precision[j] * move * (beta[j] + 0.5 * move)
                penalty += (0.5 * (new_size - size) - length * tilt[k]) / scale[b]
                if penalty < exponential[b, turn, k]:
                    for t in range(len(r)):
                        r[t] -= length * effects[b, k, t]
                    for j in range(terms):
                        beta[j] += length * directions[b, k, j]
                    size = new_size
                    accepted[b, k] += 1.0 / passes
    return accepted
