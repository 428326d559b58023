"""A Gaussian regression, known through G = X'WX and X'Wy, under independent normal priors.

The first axis of the arrays indexes separate problems.
"""

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import kernel

# A rank-one update that rescales a variance by more than this has lost its digits.
_LARGEST_RESCALING = 1e10


@kernel
def cross_products(columns: Array, response: Array, weight: Array) -> tuple[Array, Array]:
    """X'WX and X'Wy, where `columns` is X transposed."""
    terms, dates = columns.shape
    gram, moment = np.empty((len(weight), terms, terms)), np.empty((len(weight), terms))
    weighted = np.empty(dates)
    for b in range(len(weight)):
        for i in range(terms):
            total = 0.0
            for t in range(dates):
                weighted[t] = columns[i, t] * weight[b, t]
                total += weighted[t] * response[b, t]
            moment[b, i] = total
            for j in range(i + 1):
                total = 0.0
                for t in range(dates):
                    total += weighted[t] * columns[j, t]
                gram[b, i, j] = gram[b, j, i] = total
    return gram, moment


@kernel
def inverse_factor(gram: Array, variance: Array) -> Array:
    """The lower triangular R for which R'R is the covariance (G + diag(1/variance))⁻¹."""
    terms = len(variance)
    factor, inverse = np.zeros((terms, terms)), np.zeros((terms, terms))
    for i in range(terms):
        for j in range(i):
            total = gram[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            factor[i, j] = total * inverse[j, j]
        pivot = gram[i, i]
        for k in range(i):
            pivot -= factor[i, k] * factor[i, k]
            for j in range(k + 1):
                inverse[i, j] -= factor[i, k] * inverse[k, j]
        inverse[i, i] = 1.0
        # The data's share of a pivot is negative only by rounding, when columns are collinear.
        root = 1.0 / np.sqrt(max(pivot, 0.0) + 1.0 / variance[i])
        for j in range(i + 1):
            inverse[i, j] *= root
    return inverse


@kernel
def draw_coefficients(gram: Array, moment: Array, variance: Array, normal: Array) -> Array:
    """One draw of the coefficients from their posterior."""
    coefficients = np.zeros(moment.shape)
    for b in range(len(moment)):
        root = inverse_factor(gram[b], variance[b])
        for i in range(len(root)):
            whitened = normal[b, i]
            for j in range(i + 1):
                whitened += root[i, j] * moment[b, j]
            for j in range(i + 1):
                coefficients[b, j] += root[i, j] * whitened
    return coefficients


@kernel
def accept_variances(
    gram: Array, moment: Array, variance: Array, proposed: Array, edges: Array, threshold: Array
) -> Array:
    """Metropolis steps for blocks of prior variances in turn, with the coefficients integrated out.

    Block i is the terms from edges[i] up to edges[i + 1]. It is accepted if the log ratio of
    marginal likelihoods exceeds its threshold. Returns, for each term, whether it was.
    """
    accepted = np.zeros(variance.shape, dtype=np.bool_)
    for b in range(len(moment)):
        root = inverse_factor(gram[b], variance[b])
        covariance = root.T @ root
        mean = covariance @ moment[b]
        for block in range(len(edges) - 1):
            first, stop = edges[block], edges[block + 1]
            ratio = _log_ratio(covariance, mean, variance[b], proposed[b], first, stop)
            if ratio > threshold[b, block]:
                for i in range(first, stop):
                    _add_precision(covariance, mean, i, 1 / proposed[b, i] - 1 / variance[b, i])
                    accepted[b, i] = True
    return accepted


@kernel
def _log_ratio(
    covariance: Array, mean: Array, variance: Array, proposed: Array, first: int, stop: int
) -> float:
    if stop - first > 1:
        covariance, mean = covariance.copy(), mean.copy()
    ratio = 0.0
    for i in range(first, stop):
        change = 1.0 / proposed[i] - 1.0 / variance[i]
        rescaling = 1.0 + change * covariance[i, i]
        if not 1 / _LARGEST_RESCALING < rescaling < _LARGEST_RESCALING:
            return -np.inf  # the reverse move is refused too, so the target is unchanged
        ratio += np.log(variance[i] / (proposed[i] * rescaling)) - change * mean[i] ** 2 / rescaling
        if i + 1 < stop:
            _add_precision(covariance, mean, i, change)
    return 0.5 * ratio


@kernel
def _add_precision(covariance: Array, mean: Array, term: int, change: float) -> None:
    """Condition the terms after `term` on its new prior. Earlier ones are not read again."""
    gain = change / (1.0 + change * covariance[term, term])
    for i in range(term + 1, len(mean)):
        weight = gain * covariance[term, i]
        mean[i] -= weight * mean[term]
        for j in range(term + 1, len(mean)):
            covariance[i, j] -= weight * covariance[term, j]
