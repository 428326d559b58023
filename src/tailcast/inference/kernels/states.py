"""Random-walk coefficients under Gaussian observations.

y_t = x_t'β_t + N(0, 1/weight_t), and β_t − β_{t−1} ~ N(0, diag(variance_t)) from β_0 = 0, so the
first variance is the initial state's. A weight of 0 passes over a date. Arrays are problems by
terms by dates.

The draws are increments, not states: under a horseshoe an increment can be far smaller than a
state's rounding error, and its prior needs it exactly.
"""

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import inlined, kernel


@kernel
def draw_increments(
    columns: Array, response: Array, weight: Array, variance: Array, normal: Array
) -> Array:
    """One joint draw of all paths. `normal` has a row a term, and one more if there are several."""
    increments = np.empty(variance.shape)
    for b in range(len(variance)):
        if len(columns) == 1:
            precision, score = _information(columns[0], response[b], weight[b])
            _draw_scalar(precision, score, variance[b, 0], normal[b, 0], increments[b, 0])
        else:
            _draw_vector(columns, response[b], weight[b], variance[b], normal[b], increments[b])
    return increments


@kernel
def fitted_values(columns: Array, increments: Array) -> Array:
    """x_t'β_t, by problem and date."""
    problems, terms, dates = increments.shape
    fitted = np.zeros((problems, dates))
    for b in range(problems):
        for k in range(terms):
            _add_path(fitted[b], 1.0, columns[k], increments[b, k])
    return fitted


@kernel
def accept_variances(
    columns: Array,
    response: Array,
    weight: Array,
    increments: Array,
    variance: Array,
    proposed: Array,
    edges: Array,
    threshold: Array,
    normal: Array,
) -> Array:
    """Metropolis steps for blocks of variances, with the path integrated out.

    This is Gerlach, Carter and Kohn's (2000) sampler, for blocks: block i is the dates from
    edges[i] up to edges[i + 1], and is accepted if the log ratio of marginal likelihoods exceeds
    its threshold. Several terms take turns: each is integrated out given the others' paths and
    then redrawn, in place, from `normal`. Returns, for each variance, whether it was accepted.
    """
    problems, terms, _ = variance.shape
    accepted = np.zeros(variance.shape, dtype=np.bool_)
    for b in range(problems):
        residual = response[b].copy()
        for k in range(1, terms):
            _add_path(residual, -1.0, columns[k], increments[b, k])
        for k in range(terms):
            precision, score = _information(columns[k], residual, weight[b])
            old, new = variance[b, k], proposed[b, k]
            _accept_scalar(precision, score, old, new, edges, threshold[b, k], accepted[b, k])
            if terms > 1:
                chosen = np.where(accepted[b, k], new, old)
                _draw_scalar(precision, score, chosen, normal[b, k], increments[b, k])
            if k + 1 < terms:
                _add_path(residual, -1.0, columns[k], increments[b, k])
                _add_path(residual, 1.0, columns[k + 1], increments[b, k + 1])
    return accepted


@inlined
def _add_path(total: Array, sign: float, column: Array, increments: Array) -> None:
    state = 0.0
    for t in range(len(total)):
        state += increments[t]
        total[t] += sign * column[t] * state


@inlined
def _information(column: Array, response: Array, weight: Array) -> tuple[Array, Array]:
    """Each date's log likelihood for a scalar state q, as −precision·q²/2 + score·q."""
    return weight * column * column, weight * column * response


@kernel
def _look_ahead(precision: Array, score: Array, variance: Array, first: int) -> tuple[Array, Array]:
    """What date t and all later dates say about the state at t, for t from `first` on."""
    all_precision, all_score = precision.copy(), score.copy()
    later_precision, later_score = precision[-1], score[-1]
    for t in range(len(score) - 2, first - 1, -1):
        kept = 1.0 / (1.0 + variance[t + 1] * later_precision)
        all_precision[t] = later_precision = precision[t] + kept * later_precision
        all_score[t] = later_score = score[t] + kept * later_score
    return all_precision, all_score


@kernel
def _draw_scalar(
    precision: Array, score: Array, variance: Array, normal: Array, increments: Array
) -> None:
    all_precision, all_score = _look_ahead(precision, score, variance, 0)
    state = 0.0
    for t in range(len(score)):
        spread = variance[t] / (1.0 + variance[t] * all_precision[t])
        free = spread * all_score[t] + np.sqrt(spread) * normal[t]
        increments[t] = free - spread * all_precision[t] * state
        state += increments[t]


@inlined
def _filter(
    mean: float, spread: float, precision: float, score: float
) -> tuple[float, float, float, float]:
    """Update N(mean, spread). Also returns d and e, where the evidence is exp(e/2)/√d."""
    divisor = 1.0 + spread * precision
    kept = 1.0 / divisor
    exponent = (score * (spread * score + 2.0 * mean) - precision * mean * mean) * kept
    return (mean + spread * score) * kept, spread * kept, divisor, exponent


@kernel
def _accept_scalar(
    precision: Array,
    score: Array,
    old: Array,
    new: Array,
    edges: Array,
    threshold: Array,
    accepted: Array,
) -> None:
    all_precision, all_score = _look_ahead(precision, score, old, edges[1] - 1)
    mean = spread = 0.0
    for block in range(len(edges) - 1):
        last = edges[block + 1] - 1
        new_mean, new_spread, exponent, divisor = mean, spread, 0.0, 1.0
        for t in range(edges[block], last + 1):
            spread, new_spread = spread + old[t], new_spread + new[t]
            # At the block's end, the evidence of all later dates is counted too.
            seen = (all_precision[t], all_score[t]) if t == last else (precision[t], score[t])
            _, _, old_divisor, old_exponent = _filter(mean, spread, seen[0], seen[1])
            _, _, new_divisor, new_exponent = _filter(new_mean, new_spread, seen[0], seen[1])
            exponent += new_exponent - old_exponent
            divisor *= new_divisor / old_divisor
            if not 1e-100 < divisor < 1e100:
                exponent, divisor = exponent - np.log(divisor), 1.0
            mean, spread, _, _ = _filter(mean, spread, precision[t], score[t])
            new_mean, new_spread, _, _ = _filter(new_mean, new_spread, precision[t], score[t])
        if 0.5 * (exponent - np.log(divisor)) > threshold[block]:
            mean, spread = new_mean, new_spread
            for t in range(edges[block], last + 1):
                accepted[t] = True


@kernel
def _draw_vector(
    columns: Array, response: Array, weight: Array, variance: Array, normal: Array, out: Array
) -> None:
    """Durbin and Koopman's (2002) simulation smoother, which factors no matrix."""
    terms, dates = columns.shape
    state, covariance = np.zeros(terms), np.zeros((terms, terms))
    reach, surprise, trust = np.zeros((dates, terms)), np.empty(dates), np.empty(dates)
    for t in range(dates):
        # `state` is a path drawn from the prior, plus the filtered mean of what that path misses.
        error, error_variance = response[t], 0.0
        for i in range(terms):
            out[i, t] = np.sqrt(variance[i, t]) * normal[i, t]
            state[i] += out[i, t]
            covariance[i, i] += variance[i, t]
            for j in range(terms):
                reach[t, i] += covariance[i, j] * columns[j, t]
            error -= columns[i, t] * state[i]
            error_variance += columns[i, t] * reach[t, i]
        kept = 1.0 / (1.0 + weight[t] * error_variance)
        trust[t] = weight[t] * kept
        surprise[t] = trust[t] * error - np.sqrt(weight[t]) * kept * normal[terms, t]
        for i in range(terms):
            state[i] += reach[t, i] * surprise[t]
            for j in range(terms):
                covariance[i, j] -= trust[t] * reach[t, i] * reach[t, j]

    pull = np.zeros(terms)
    for t in range(dates - 1, -1, -1):
        step = surprise[t]
        for i in range(terms):
            step -= trust[t] * reach[t, i] * pull[i]
        for i in range(terms):
            pull[i] += columns[i, t] * step
            out[i, t] += variance[i, t] * pull[i]
