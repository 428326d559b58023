"""Log likelihoods of prior variances with the values integrated out, from scratch.

They cost more than the running updates in `regression` and `states`, but take any change at all:
of terms that are not neighbours, of several paths at once, or to and from a variance of zero.
"""

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import kernel


@kernel
def accept_groups(
    gram: Array, moment: Array, variance: Array, proposed: Array, group: Array, threshold: Array
) -> Array:
    """Metropolis steps for groups of a regression's variances in turn, by problem and group."""
    accepted = np.zeros(threshold.shape, dtype=np.bool_)
    for b in range(len(moment)):
        current = variance[b].copy()
        before = _of_regression(gram[b], moment[b], current)
        for chosen in range(threshold.shape[1]):
            trial = current.copy()
            for i in range(len(trial)):
                if group[i] == chosen:
                    trial[i] = proposed[b, i]
            after = _of_regression(gram[b], moment[b], trial)
            if after - before > threshold[b, chosen]:
                current, before, accepted[b, chosen] = trial, after, True
    return accepted


@kernel
def _of_regression(gram: Array, moment: Array, variance: Array) -> float:
    terms = len(variance)
    factor, whitened, total = np.empty((terms, terms)), moment.copy(), 0.0
    for i in range(terms):
        pivot = gram[i, i]
        for j in range(i):
            value = gram[i, j]
            for k in range(j):
                value -= factor[i, k] * factor[j, k]
            factor[i, j] = value * factor[j, j]
            pivot -= factor[i, j] ** 2
            whitened[i] -= factor[i, j] * whitened[j]
        gain = 1.0 + max(pivot, 0.0) * variance[i]
        factor[i, i] = np.sqrt(variance[i] / gain)  # the inverse of the Cholesky factor's entry
        whitened[i] *= factor[i, i]
        total += whitened[i] ** 2 - np.log(gain)
    return 0.5 * total


@kernel
def of_paths(columns: Array, response: Array, weight: Array, variance: Array) -> Array:
    """By Kalman's filter for each problem, up to a constant. The arrays are as in `states`."""
    problems, terms, dates = variance.shape
    totals, reach = np.zeros(problems), np.empty(terms)
    for b in range(problems):
        state, covariance = np.zeros(terms), np.zeros((terms, terms))
        for t in range(dates):
            error, spread = response[b, t], 0.0
            for i in range(terms):
                covariance[i, i] += variance[b, i, t]
                reach[i] = 0.0
                for j in range(terms):
                    reach[i] += covariance[i, j] * columns[j, t]
                error -= columns[i, t] * state[i]
                spread += columns[i, t] * reach[i]
            divisor = 1.0 + weight[b, t] * spread
            trust = weight[b, t] / divisor
            totals[b] -= 0.5 * (np.log(divisor) + trust * error * error)
            for i in range(terms):
                state[i] += reach[i] * trust * error
                for j in range(terms):
                    covariance[i, j] -= trust * reach[i] * reach[j]
    return totals
