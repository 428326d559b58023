"""Gaussian regressions on fixed coefficients and random walks, each problem with its own design.

The axes are problem, column or walk, and observation. `series` holds the columns and, last, the
response. Kalman's filter takes the walks out of every series alike (de Jong 1991), which leaves a
plain regression. A weight of 0 passes over an observation.
"""

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import kernel
from tailcast.inference.kernels.lanes import LANES
from tailcast.inference.kernels.regression import inverse_factor


@kernel
def filter_walks(
    loadings: Array, variance: Array, series: Array, weight: Array
) -> tuple[Array, Array, Array, Array]:
    """Each series' innovations, their weights, the gains, and each problem's log determinant.

    `variance` is what a walk gains between the observation before and this one.
    """
    (problems, walks, count), columns = loadings.shape, series.shape[1]
    innovations, trust = np.empty(series.shape), np.empty(weight.shape)
    gains, determinant = np.empty((problems, count, walks)), np.zeros(problems)
    for b in range(problems):
        covariance, state, product = np.zeros((walks, walks)), np.zeros((columns, walks)), 1.0
        for n in range(count):
            spread = 0.0
            for i in range(walks):
                covariance[i, i] += variance[b, i, n]
                gain = 0.0
                for j in range(walks):
                    gain += covariance[i, j] * loadings[b, j, n]
                gains[b, n, i] = gain
                spread += gain * loadings[b, i, n]
            divisor = 1.0 + weight[b, n] * spread
            trust[b, n] = kept = weight[b, n] / divisor
            product *= divisor
            if product > 1e100 or n == count - 1:
                determinant[b], product = determinant[b] + np.log(product), 1.0
            for k in range(columns):
                error = series[b, k, n]
                for i in range(walks):
                    error -= loadings[b, i, n] * state[k, i]
                innovations[b, k, n] = error
                for i in range(walks):
                    state[k, i] += gains[b, n, i] * kept * error
            for i in range(walks):
                for j in range(walks):
                    covariance[i, j] -= kept * gains[b, n, i] * gains[b, n, j]
    return innovations, trust, gains, determinant


@kernel
def pulls(
    loadings: Array, gains: Array, trust: Array, errors: Array, steps: Array, noise: Array
) -> Array:
    """Durbin and Koopman's (2002) smoother: how far the data move a step, per unit of its variance.

    `errors` are the data's innovations. `steps` and `noise` are drawn from the prior.
    """
    problems, walks, count = loadings.shape
    result, surprise = np.empty(loadings.shape), np.empty(count)
    for b in range(problems):
        state, pull = np.zeros(walks), np.zeros(walks)
        for n in range(count):
            simulated = noise[b, n]
            for i in range(walks):
                state[i] += steps[b, i, n]
                simulated += loadings[b, i, n] * state[i]
            for i in range(walks):
                state[i] -= gains[b, n, i] * trust[b, n] * simulated
            surprise[n] = errors[b, n] - simulated
        for n in range(count - 1, -1, -1):
            left = surprise[n]
            for i in range(walks):
                left -= gains[b, n, i] * pull[i]
            for i in range(walks):
                result[b, i, n] = pull[i] = pull[i] + loadings[b, i, n] * trust[b, n] * left
    return result


@kernel
def _gram(series: Array, weight: Array, sd: Array) -> Array:
    """One problem's weighted products of columns times `sd`. It skips a panel's runs of zeros."""
    columns, count = series.shape
    gram, weighted = np.empty((columns, columns)), np.empty(count)
    first, stop = np.zeros(columns, np.int64), np.full(columns, count)
    for i in range(columns):
        while first[i] < count and series[i, first[i]] == 0.0:
            first[i] += 1
        while stop[i] > first[i] and series[i, stop[i] - 1] == 0.0:
            stop[i] -= 1
        for n in range(np.uintp(first[i]), np.uintp(stop[i])):
            weighted[n] = series[i, n] * weight[n]
        for j in range(i + 1):
            total = 0.0
            for n in range(np.uintp(max(first[i], first[j])), np.uintp(min(stop[i], stop[j]))):
                total += weighted[n] * series[j, n]
            total *= (sd[i] if i < len(sd) else 1.0) * (sd[j] if j < len(sd) else 1.0)
            gram[i, j] = gram[j, i] = total
    return gram


@kernel
def regress(series: Array, weight: Array, sd: Array, normal: Array) -> Array:
    """Each problem's log marginal likelihood, less the errors' own constant.

    The coefficients are `sd` times standard normals, a draw of which takes the place of `normal`.
    """
    problems, terms = sd.shape
    totals = np.zeros(problems)
    for b in range(problems):
        factor = _gram(series[b], weight[b], sd[b])  # its last row becomes the whitened moment
        for i in range(terms + 1):
            for j in range(i + 1):
                entry = factor[i, j]
                for k in range(j):
                    entry -= factor[i, k] * factor[j, k]
                if j < i:
                    factor[i, j] = entry / factor[j, j]
                elif i < terms:  # the data's share of a pivot is negative only by rounding
                    factor[i, i] = np.sqrt(1.0 + (0.0 if entry < 0.0 else entry))
                    totals[b] -= np.log(factor[i, i])
                else:
                    totals[b] -= 0.5 * entry
        for i in range(terms - 1, -1, -1):
            entry = normal[b, i] + factor[terms, i]
            for j in range(i + 1, terms):
                entry -= factor[j, i] * normal[b, j]
            normal[b, i] = entry / factor[i, i]
    return totals


@kernel
def whitened(series: Array, sd: Array, precision: Array, curvature: Array) -> tuple[Array, Array]:
    """`line_moves.whitened_directions` for standardised coefficients, and errors of scale 1."""
    (problems, terms), count = sd.shape, series.shape[2]
    directions, work = np.empty((problems, terms, terms)), np.empty((terms, terms))
    effects = np.zeros((problems, terms, (count + LANES - 1) // LANES * LANES))
    for b in range(problems):
        gram = _gram(series[b], precision[b] ** 2, sd[b])
        inverse_factor(gram, curvature[b], np.ones(terms), directions[b], work)
        for k in range(terms):
            for j in range(k + 1):
                loading = directions[b, k, j] * sd[b, j]
                for n in range(count):
                    effects[b, k, n] += loading * series[b, j, n] * precision[b, n]
    return directions, effects.reshape(problems, terms, -1, LANES)
