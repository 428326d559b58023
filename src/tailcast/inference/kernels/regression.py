"""A Gaussian regression, known through G = X'WX and X'Wy, under independent normal priors.

The first axis of the arrays indexes separate problems.
"""

import math

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import helper, kernel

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


@helper
def inverse_factor(gram: Array, times: float, variance: Array, inverse: Array, work: Array) -> None:
    """Fill in the lower triangular R for which R'R is (times·G + diag(1/variance))⁻¹."""
    terms = len(variance)
    for i in range(terms):
        for j in range(terms):
            inverse[i, j] = 1.0 if i == j else 0.0
        pivot = times * gram[i, i]
        for k in range(i):
            total = times * gram[i, k]
            for j in range(k):
                total -= work[i, j] * work[k, j]
            work[i, k] = total = total * inverse[k, k]
            pivot -= total * total
            for j in range(k + 1):
                inverse[i, j] -= total * inverse[k, j]
        # The data's share of a pivot is negative only by rounding, when columns are collinear.
        root = 1.0 / math.sqrt((0.0 if pivot < 0.0 else pivot) + 1.0 / variance[i])
        for j in range(i + 1):
            inverse[i, j] *= root


@kernel
def draw_coefficients(gram: Array, moment: Array, variance: Array, normal: Array) -> Array:
    """One draw of the coefficients from their posterior."""
    problems, terms = moment.shape
    coefficients = np.empty((problems, terms))
    root, work = np.empty((terms, terms)), np.empty((terms, terms))
    for b in range(problems):
        inverse_factor(gram[b], 1.0, variance[b], root, work)
        for i in range(terms):
            whitened, coefficients[b, i] = normal[b, i], 0.0
            for j in range(i + 1):
                whitened += root[i, j] * moment[b, j]
            for j in range(i + 1):
                coefficients[b, j] += root[i, j] * whitened
    return coefficients


@kernel
def accept_variances(
    gram: Array, moment: Array, variance: Array, proposed: Array, edges: Array, slack: Array
) -> Array:
    """Metropolis steps for blocks of prior variances in turn, with the coefficients integrated out.

    Block i is the terms from edges[i] up to edges[i + 1]. It is accepted if the log ratio of
    marginal likelihoods plus its `slack` is positive. Returns, for each term, whether it was.
    """
    problems, terms = moment.shape
    accepted, root = np.empty((problems, terms), np.bool_), np.empty((terms, terms))
    # The covariance's upper triangle, with the mean as one more column; and a copy to go back to.
    law, before = np.empty((terms, terms + 1)), np.empty((terms, terms + 1))
    for b in range(problems):
        inverse_factor(gram[b], 1.0, variance[b], root, before)
        for k in range(terms):
            whitened = 0.0
            for i in range(k + 1):
                whitened += root[k, i] * moment[b, i]
            for j in range(terms + 1):
                law[k, j] = 0.0
            for i in range(k + 1):
                law[i, terms] += root[k, i] * whitened
                for j in range(np.uintp(i), np.uintp(k + 1)):
                    law[i, j] += root[k, i] * root[k, j]
        for block in range(len(edges) - 1):
            first, stop, ratio = edges[block], edges[block + 1], 2.0 * slack[b, block]
            if stop - first > 1:
                _copy(law, before, first)
            for i in range(first, stop):
                change = 1.0 / proposed[b, i] - 1.0 / variance[b, i]
                rescaling = 1.0 + change * law[i, i]
                if not 1 / _LARGEST_RESCALING < rescaling < _LARGEST_RESCALING:
                    ratio = -np.inf  # the reverse move is refused too, so the target is unchanged
                    break
                ratio += math.log(variance[b, i] / (proposed[b, i] * rescaling))
                ratio -= change * law[i, terms] * law[i, terms] / rescaling
                if i + 1 < stop or ratio > 0.0:  # later terms now see this one's new prior
                    for k in range(i + 1, terms):
                        weight = change / rescaling * law[i, k]
                        for j in range(np.uintp(k), np.uintp(terms + 1)):
                            law[k, j] -= weight * law[i, j]
            for i in range(first, stop):
                accepted[b, i] = ratio > 0.0
            if stop - first > 1 and not ratio > 0.0:
                _copy(before, law, first)
    return accepted


@kernel
def accept_groups(
    gram: Array, moment: Array, variance: Array, proposed: Array, group: Array, threshold: Array
) -> Array:
    """`accept_variances` from scratch, for terms that lie apart, or that leap from zero."""
    accepted = np.zeros(threshold.shape, dtype=np.bool_)
    for b in range(len(moment)):
        current, before = variance[b], _log_marginal(gram[b], moment[b], variance[b])
        for chosen in range(threshold.shape[1]):
            trial = np.where(group == chosen, proposed[b], current)
            after = _log_marginal(gram[b], moment[b], trial)
            if after - before > threshold[b, chosen]:
                current, before, accepted[b, chosen] = trial, after, True
    return accepted


@kernel
def _log_marginal(gram: Array, moment: Array, variance: Array) -> float:
    root, total = np.empty(gram.shape), 0.0
    inverse_factor(gram, 1.0, variance, root, np.empty(gram.shape))
    for i in range(len(root)):
        whitened = 0.0
        for j in range(i + 1):
            whitened += root[i, j] * moment[j]
        total += 0.5 * (whitened**2 + math.log(root[i, i] ** 2 / variance[i]))
    return total


@helper
def _copy(source: Array, target: Array, first: int) -> None:
    for i in range(first, len(source)):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]
