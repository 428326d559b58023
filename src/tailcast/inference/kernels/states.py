"""Random-walk coefficients under Gaussian observations.

y_t = x_t'β_t + N(0, 1/weight_t), and β_t − β_{t−1} ~ N(0, diag(variance_t)) from β_0 = 0, so the
first variance is the initial state's, for which `first` may stand in. A weight of 0 passes over a
date. `columns` is terms by dates. Other arrays are packed, bar those of `fitted_values`, and the
response and weight have one term.

The draws are increments, not states: under a horseshoe an increment can be far smaller than a
state's rounding error, and its prior needs it exactly.
"""

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import helper, kernel
from tailcast.inference.kernels.elementary import log, sqrt
from tailcast.inference.kernels.lanes import Lanes, any_of, each, floats, view, where, zeros


@kernel
def fitted_values(columns: Array, increments: Array) -> Array:
    """x_t'β_t, by problem and date."""
    problems, terms, dates = increments.shape
    fitted = np.empty((problems, dates))
    for b in range(problems):
        for k in range(terms):
            state = 0.0
            for t in range(dates):
                state += increments[b, k, t]
                fitted[b, t] = columns[k, t] * state + (fitted[b, t] if k else 0.0)
    return fitted


@kernel
def draw_walk(
    column: Array,
    response: Array,
    weight: Array,
    first: float,
    variance: Array,
    term: int,
    normal: Array,
) -> None:
    """Turn one term's standard normals into a draw of its increments, as if it were alone."""
    y, w, v, z = view(response), view(weight), view(variance), view(normal)
    ahead = zeros((2, len(column)))
    for g in range(len(v)):
        _look_ahead(column, y[g, 0], w[g, 0], v[g, term], ahead)
        state = each(0.0)
        for t in range(len(column)):
            spread = v[g, term, t] if t else each(first)
            spread /= 1.0 + spread * ahead[0, t]
            free = spread * ahead[1, t] + sqrt(spread) * z[g, term, t]
            z[g, term, t] = step = free - spread * ahead[0, t] * state
            state += step


@kernel
def accept_variances(
    column: Array,
    response: Array,
    weight: Array,
    first: float,
    variance: Array,
    proposed: Array,
    term: int,
    edges: Array,
    slack: Array,
) -> None:
    """Metropolis steps for blocks of one term's variances, in place, with its path integrated out.

    This is Gerlach, Carter and Kohn's (2000) sampler, for blocks: block i is the dates from
    edges[i] up to edges[i + 1], and is accepted if the log ratio of marginal likelihoods plus its
    `slack` is positive. `slack` leaves as 1 where it was, and 0 elsewhere.
    """
    y, w, verdict = view(response), view(weight), view(slack)
    ahead = zeros((2, len(column)))
    for g in range(len(y)):
        old, new = view(variance)[g, term], view(proposed)[g, term]
        _look_ahead(column, y[g, 0], w[g, 0], old, ahead)
        mean = spread = each(0.0)
        for block in range(len(edges) - 1):
            start, last = np.uintp(edges[block]), np.uintp(edges[block + 1] - 1)
            new_mean, new_spread = mean, spread
            exponent, divisor = 2.0 * verdict[g, term, block], each(1.0)
            for t in range(start, last + np.uintp(1)):
                spread += old[t] if t else each(first)
                new_spread += new[t] if t else each(first)
                precision = w[g, 0, t] * (column[t] * column[t])
                score = w[g, 0, t] * column[t] * y[g, 0, t]
                # At the block's end, the evidence of all later dates is counted too.
                p, s = (ahead[0, t], ahead[1, t]) if t == last else (precision, score)
                kept, grown = 1.0 / (1.0 + spread * p), 1.0 + new_spread * p
                exponent -= (s * (spread * s + 2.0 * mean) - p * mean * mean) * kept
                exponent += (
                    s * (new_spread * s + 2.0 * new_mean) - p * new_mean * new_mean
                ) / grown
                divisor *= grown * kept
                if any_of((divisor < 1e-100) | (divisor > 1e100)):
                    exponent, divisor = exponent - log(divisor), each(1.0)
                kept = 1.0 / (1.0 + spread * precision)
                mean, spread = (mean + spread * score) * kept, spread * kept
                kept = 1.0 / (1.0 + new_spread * precision)
                new_mean, new_spread = (new_mean + new_spread * score) * kept, new_spread * kept
            taken = exponent > log(divisor)
            mean, spread = where(taken, new_mean, mean), where(taken, new_spread, spread)
            verdict[g, term, block] = where(taken, 1.0, 0.0)
            for t in range(start, last + np.uintp(1)):
                old[t] = where(taken, new[t], old[t])


@helper
def _look_ahead(column: Array, y: Lanes, weight: Lanes, variance: Lanes, ahead: Lanes) -> None:
    """What date t and all later ones say of the state q at t, as −ahead[0]·q²/2 + ahead[1]·q."""
    precision = score = later = each(0.0)
    for back in range(len(column)):
        t = np.uintp(len(column) - 1 - back)
        kept, seen = 1.0 / (1.0 + later * precision), weight[t] * column[t]
        ahead[0, t] = precision = seen * column[t] + kept * precision
        ahead[1, t] = score = seen * y[t] + kept * score
        later = variance[t]


@kernel
def add_path(response: Array, sign: float, column: Array, increments: Array, term: int) -> None:
    """Add sign·x_t·β_t for one term, in place."""
    y, steps = view(response), view(increments)
    for g in range(len(y)):
        state = each(0.0)
        for t in range(len(column)):
            state += steps[g, term, t]
            y[g, 0, t] += sign * column[t] * state


@kernel
def draw_walks(
    columns: Array, response: Array, weight: Array, variance: Array, normal: Array
) -> Array:
    """All terms' increments, by Durbin and Koopman's (2002) smoother, which factors no matrix.

    `normal` has one more term than `columns`.
    """
    terms, dates = columns.shape
    y, w, v, z = view(response), view(weight), view(variance), view(normal)
    increments, gains = zeros(v.shape), zeros((2, dates))
    for g in range(len(v)):
        out, state, pull = increments[g], zeros((terms,)), zeros((terms,))
        covariance = zeros((terms, terms))
        reach, trust, surprise = zeros((dates, terms)), each(0.0), each(0.0)
        for t in range(dates):
            # `state` is a path drawn from the prior, plus the filtered mean of what it misses.
            # It and the covariance's lower triangle take the last date's correction only now.
            error, error_variance = y[g, 0, t], each(0.0)
            before = np.uintp(max(t - 1, 0))
            for i in range(terms):
                step, seen = sqrt(v[g, i, t]) * z[g, i, t], each(0.0)
                last = reach[before, i]
                for j in range(i):
                    entry = covariance[i, j] - trust * last * reach[before, j]
                    covariance[i, j], seen = entry, seen + entry * columns[j, t]
                    reach[t, j] += entry * columns[i, t]
                covariance[i, i] = (covariance[i, i] - trust * last * last) + v[g, i, t]
                reach[t, i] = seen + covariance[i, i] * columns[i, t]
                out[i, t], state[i] = step, state[i] + last * surprise + step
                error -= columns[i, t] * state[i]
                error_variance += columns[i, t] * (seen + reach[t, i])
            kept = 1.0 / (1.0 + w[g, 0, t] * error_variance)
            gains[0, t] = trust = w[g, 0, t] * kept
            gains[1, t] = surprise = trust * error - sqrt(w[g, 0, t]) * kept * z[g, terms, t]

        for t in range(dates - 1, -1, -1):
            surprise = gains[1, t]
            for i in range(terms):
                surprise -= gains[0, t] * reach[t, i] * pull[i]
            for i in range(terms):
                pull[i] += columns[i, t] * surprise
                out[i, t] += v[g, i, t] * pull[i]
    return floats(increments)
