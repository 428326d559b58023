"""Random-walk coefficients whose increments are correlated, under Gaussian observations.

y_t = x_t'β_t + N(0, 1/weight_t), and β_t − β_{t−1} ~ N(0, Ω). A weight of 0 passes over a date.
`rows` is dates by terms, and sets the size: the other arrays may be larger, and only their leading
part is used. What sequential MCMC calls, for millions of short paths, allocates nothing.
"""

import math

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import inlined, kernel


@kernel
def cholesky(matrix: Array, size: int, root: Array) -> None:
    """The lower factor of `matrix`'s lower triangle; `root` may be `matrix` itself.

    A direction that rounding has left without variance gets none.
    """
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            if j == i:
                root[i, i] = math.sqrt(max(rest, 0.0))
            else:
                root[i, j] = rest / root[j, j] if root[j, j] > 0.0 else 0.0
        for j in range(i + 1, size):
            root[i, j] = 0.0


@kernel
def square(root: Array, size: int, matrix: Array) -> None:
    """matrix = root·root'."""
    for i in range(size):
        for j in range(i + 1):
            total = 0.0
            for k in range(size):
                total += root[i, k] * root[j, k]
            matrix[i, j] = matrix[j, i] = total


@inlined
def add_normal(
    rng: np.random.Generator, root: Array, size: int, factor: float, total: Array
) -> None:
    """Add a draw of N(0, factor²·root·root') to `total`."""
    for j in range(size):
        normal = factor * rng.standard_normal()
        for i in range(size):
            total[i] += root[i, j] * normal


@kernel
def draw_inverse_wishart(
    rng: np.random.Generator, degrees: float, scatter: Array, size: int, root: Array
) -> None:
    """A lower factor of a draw with mean scatter/(degrees − size − 1). Overwrites `scatter`.

    With scatter = CC' and Bartlett's lower B for which B'B is Wishart, the factor is CB⁻¹.
    """
    cholesky(scatter, size, root)
    for j in range(size - 1, -1, -1):
        scatter[j, j] = math.sqrt(rng.chisquare(degrees - (size - 1 - j)))
        for k in range(j + 1, size):
            scatter[k, j] = rng.standard_normal()
        for i in range(j, size):
            rest = root[i, j]
            for k in range(j + 1, i + 1):
                rest -= root[i, k] * scatter[k, j]
            root[i, j] = rest / scatter[j, j]


@inlined
def observe(
    x: Array, response: float, weight: float, mean: Array, covariance: Array, reach: Array
) -> float:
    """Kalman's correction, in place. Leaves Px in `reach`, and returns 1/(x'Px + 1/weight)."""
    error, variance = response, 0.0
    for i in range(len(x)):
        total = 0.0
        for j in range(len(x)):
            total += covariance[i, j] * x[j]
        reach[i] = total
        variance += total * x[i]
        error -= mean[i] * x[i]
    trust = weight / (1.0 + weight * variance)
    for i in range(len(x)):
        mean[i] += reach[i] * trust * error
        # Mirrored, because forgetting would blow any asymmetry from rounding up exponentially.
        for j in range(i + 1):
            covariance[j, i] = covariance[i, j] = covariance[i, j] - trust * reach[i] * reach[j]
    return trust


@kernel
def draw_path(
    rng: np.random.Generator,
    rows: Array,
    response: Array,
    weight: Array,
    first_root: Array,
    drift: Array,
    drift_root: Array,
    mean: Array,
    covariance: Array,
    path: Array,
    work: Array,
) -> None:
    """Draw the path by Durbin and Koopman's (2002) simulation smoother.

    `mean` and `covariance` come as the first state's prior, of which `first_root` is a factor, and
    leave as the last state's filtered moments. `work` is two larger than `rows` on each axis.
    """
    dates, size = rows.shape
    state, pull = work[dates], work[dates + 1]
    first_mean = path[0]
    for i in range(size):
        state[i], pull[i], first_mean[i] = mean[i], 0.0, mean[i]
    for t in range(dates):
        # `state` is a path drawn from the prior, plus the filtered mean of what that path misses.
        step = path[t]
        if t:
            for i in range(size):
                step[i] = 0.0
                for j in range(size):
                    covariance[i, j] += drift[i, j]
        add_normal(rng, drift_root if t else first_root, size, 1.0, step)
        error = response[t]
        for i in range(size):
            state[i] = state[i] + step[i] if t else step[i]
            error -= rows[t, i] * state[i]
        trust = observe(rows[t], response[t], weight[t], mean, covariance, work[t])
        if trust > 0.0:
            error -= rng.standard_normal() / math.sqrt(weight[t])
        work[t, size], work[t, size + 1] = trust, trust * error
        for i in range(size):
            state[i] += work[t, i] * trust * error

    # `state` is now the last state's draw, and each earlier one lacks its smoothed increment.
    for t in range(dates - 1, -1, -1):
        surprise = work[t, size + 1]
        for i in range(size):
            surprise -= work[t, size] * work[t, i] * pull[i]
        for i in range(size):
            pull[i] += rows[t, i] * surprise
        for i in range(size):
            increment = path[t, i]
            for j in range(size):
                increment += drift[i, j] * pull[j]
            path[t, i] = state[i]
            state[i] -= increment


@kernel
def draw_forgetful_path(
    rng: np.random.Generator,
    rows: Array,
    response: Array,
    weight: Array,
    forgetting: float,
    mean: Array,
    roots: Array,
    path: Array,
    work: Array,
) -> None:
    """Draw the path when P/λ stands in for P + Ω, by forward filtering and backward sampling.

    Then β_t given β_{t+1} is N((1−λ)m_t + λβ_{t+1}, (1−λ)P_t). Potter's filter carries a factor of
    P, so no date needs a Cholesky. `mean` and roots[0] come as the first state's prior; `mean`
    leaves as the last state's filtered mean, and roots[t] as a factor of P_t.
    """
    dates, size = rows.shape
    seen, growth = work[0], 1.0 / math.sqrt(forgetting)
    for t in range(dates):
        before, grown = max(t - 1, 0), growth if t else 1.0
        error, variance = response[t], 0.0
        for j in range(size):
            total = 0.0
            for i in range(size):
                total += roots[before, i, j] * rows[t, i]
            seen[j] = grown * total
            variance += seen[j] * seen[j]
            error -= rows[t, j] * mean[j]
        kept = 1.0 / (1.0 + weight[t] * variance)
        shrink = weight[t] * kept / (1.0 + math.sqrt(kept))
        for i in range(size):
            reach = 0.0
            for j in range(size):
                reach += grown * roots[before, i, j] * seen[j]
            path[t, i] = mean[i] = mean[i] + reach * weight[t] * kept * error
            for j in range(size):
                roots[t, i, j] = grown * roots[before, i, j] - shrink * reach * seen[j]

    add_normal(rng, roots[dates - 1], size, 1.0, path[dates - 1])
    for t in range(dates - 2, -1, -1):
        for i in range(size):
            path[t, i] += forgetting * (path[t + 1, i] - path[t, i])
        add_normal(rng, roots[t], size, math.sqrt(1.0 - forgetting), path[t])


@inlined
def add_increments(path: Array, start: int, stop: int, size: int, scatter: Array) -> None:
    """Add the cross-products of the increments that end at dates `start` to `stop`."""
    for t in range(start, stop):
        for i in range(size):
            own = path[t, i] - path[t - 1, i]
            for j in range(size):
                scatter[i, j] += own * (path[t, j] - path[t - 1, j])


@kernel
def draw_drifts(
    rng: np.random.Generator, degrees: float, prior_scatter: float, steps: Array, root: Array
) -> None:
    """Each problem's factor of Ω, given steps by term and date, of which the first is no step."""
    problems, terms, dates = steps.shape
    scatter = np.empty((terms, terms))
    for b in range(problems):
        for i in range(terms):
            for j in range(i + 1):
                total = prior_scatter if i == j else 0.0
                for t in range(np.uintp(1), np.uintp(dates)):
                    total += steps[b, i, t] * steps[b, j, t]
                scatter[i, j] = total
        draw_inverse_wishart(rng, degrees, scatter, terms, root[b])
