"""Random-walk coefficients whose increments are correlated, under Gaussian observations.

y_t = x_t'β_t + N(0, 1/weight_t), and β_t − β_{t−1} ~ N(0, Ω). A weight of 0 passes over a date.
`rows` is floats, dates by terms, and sets the size. The other arrays are of lanes, and may be
larger. Of a symmetric matrix or its factor, only the lower triangle is read and written.
"""

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import helper, kernel
from tailcast.inference.kernels.elementary import sqrt
from tailcast.inference.kernels.lanes import LANES, Lanes, clip, each, floats, view, where, zeros
from tailcast.inference.kernels.packing import draw_normals


@helper
def cholesky(matrix: Lanes, size: int, root: Lanes) -> None:
    """`root` may be `matrix`. A direction that rounding has left without variance gets none."""
    for j in range(size):
        inverse = each(0.0)
        for i in range(j, size):
            rest = matrix[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            if i == j:
                inverse = where(rest > 0.0, 1.0 / sqrt(clip(rest, 0.0, np.inf)), 0.0)
            root[i, j] = rest * inverse


@helper
def square(root: Lanes, size: int) -> Lanes:
    """root·root'."""
    matrix = zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            for k in range(j + 1):
                matrix[i, j] += root[i, k] * root[j, k]
    return matrix


@helper
def gammas(rng: np.random.Generator, shape: float) -> Lanes:
    drawn = zeros((1,))
    for i in range(LANES):
        floats(drawn)[0, i] = rng.standard_gamma(shape)
    return drawn[0]


@helper
def add_increments(path: Lanes, dates: int, size: int, scatter: Lanes) -> None:
    """Add the cross-products of the increments within the first `dates`."""
    for t in range(1, dates):
        for i in range(size):
            own = path[t, i] - path[t - 1, i]
            for j in range(i + 1):
                scatter[i, j] += own * (path[t, j] - path[t - 1, j])


@helper
def draw_inverse_wishart(
    rng: np.random.Generator, degrees: float, scatter: Lanes, size: int, root: Lanes
) -> None:
    """A factor of a draw with mean scatter/(degrees − size − 1).

    With scatter = CC' and Bartlett's lower B for which B'B is Wishart, the factor is CB⁻¹.
    """
    cholesky(scatter, size, root)
    bartlett = view(draw_normals(size, size, rng.random()))
    for j in range(size - 1, -1, -1):
        pivot = sqrt(2.0 * gammas(rng, 0.5 * (degrees - (size - 1 - j))))
        for i in range(j, size):
            rest = root[i, j]
            for k in range(j + 1, i + 1):
                rest -= root[i, k] * bartlett[k, j]
            root[i, j] = rest / pivot


@helper
def predict(rows: Array, t: int, mean: Lanes, covariance: Lanes, reach: Lanes) -> Lanes:
    """x'm and x'Px at date t. Leaves Px in row t of `reach`."""
    location = variance = each(0.0)
    for i in range(rows.shape[1]):
        seen = each(0.0)
        for j in range(i):
            seen += covariance[i, j] * rows[t, j]
            reach[t, j] += covariance[i, j] * rows[t, i]
        reach[t, i] = own = seen + covariance[i, i] * rows[t, i]
        location, variance = location + mean[i] * rows[t, i], variance + (seen + own) * rows[t, i]
    return location, variance


@helper
def observe(
    rows: Array, t: int, y: Lanes, weight: Lanes, mean: Lanes, covariance: Lanes, reach: Lanes
) -> Lanes:
    """Kalman's correction at date t, in place. Returns 1/(1 + weight·x'Px)."""
    location, variance = predict(rows, t, mean, covariance, reach)
    kept = 1.0 / (1.0 + weight[t] * variance)
    for i in range(rows.shape[1]):
        gain = reach[t, i] * weight[t] * kept
        mean[i] += gain * (y[t] - location)
        for j in range(i + 1):
            covariance[i, j] -= gain * reach[t, j]
    return kept


@helper
def draw_path(
    rows: Array, y: Lanes, weight: Lanes, root: Lanes, law: Lanes, seed: float, path: Lanes
) -> None:
    """Draw the path by Durbin and Koopman's (2002) simulation smoother. `root` is Ω's factor.

    `law` comes as the first state's prior mean and covariance, and leaves as the last state's.
    """
    (dates, size), (mean, covariance) = rows.shape, law
    normal = view(draw_normals(dates, size + 1, seed))
    drift, first = square(root, size), zeros((size, size))
    reach, state, pull = zeros((dates, size + 2)), mean.copy(), zeros((size,))
    cholesky(covariance, size, first)
    for t in range(dates):
        # `state` is a path drawn from the prior, plus the filtered mean of what that path misses.
        error, factor, later = y[t], root if t else first, 1.0 if t else 0.0
        for i in range(size):
            step = each(0.0)
            for j in range(i + 1):
                step += factor[i, j] * normal[t, j]
                covariance[i, j] += later * drift[i, j]
            path[t, i], state[i] = step, state[i] + step
            error -= rows[t, i] * state[i]
        kept = observe(rows, t, y, weight, mean, covariance, reach)
        surprise = kept * (weight[t] * error - sqrt(weight[t]) * normal[t, size])
        reach[t, size], reach[t, size + 1] = weight[t] * kept, surprise
        for i in range(size):
            state[i] += reach[t, i] * surprise

    # `state` is now the last state's draw, and each earlier one lacks its smoothed increment.
    for t in range(dates - 1, -1, -1):
        surprise = reach[t, size + 1]
        for i in range(size):
            surprise -= reach[t, size] * reach[t, i] * pull[i]
        for i in range(size):
            pull[i] += rows[t, i] * surprise
            path[t, i], increment = state[i], path[t, i] + drift[i, i] * pull[i]
            for j in range(i):
                increment += drift[i, j] * pull[j]
                state[j] -= drift[i, j] * pull[i]
            state[i] -= increment


@helper
def draw_forgetful_path(
    rows: Array, y: Lanes, weight: Lanes, growth: Lanes, law: Lanes, seed: float, path: Lanes
) -> None:
    """`draw_path` where P/λ, or growth·P, stands in for P + Ω.

    Then β_t given β_{t+1} is N((1−λ)m_t + λβ_{t+1}, (1−λ)P_t).
    """
    (dates, size), (mean, covariance) = rows.shape, law
    normal = view(draw_normals(dates, size, seed))
    reach, root = zeros(rows.shape), zeros((size, size))
    for t in range(dates):
        observe(rows, t, y, weight, mean, covariance, reach)
        cholesky(covariance, size, root)
        share, grown = (1.0 - 1.0 / growth, growth) if t < dates - 1 else (each(1.0), each(1.0))
        for i in range(size):
            noise = each(0.0)
            for j in range(i + 1):
                noise += root[i, j] * normal[t, j]
                covariance[i, j] *= grown
            path[t, i] = share * mean[i] + sqrt(share) * noise
    for t in range(dates - 2, -1, -1):
        for i in range(size):
            path[t, i] += path[t + 1, i] / growth


@kernel
def draw_paths_and_drifts(
    rng: np.random.Generator, rows: Array, seen: Array, prior: tuple[float, ...], root: Array
) -> Array:
    """Packed paths given `seen`, the response and the weight; and then Ω's factors, in place.

    `prior` is the first state's variance, and the diagonal and the degrees of freedom of Ω's.
    """
    (dates, size), data, roots = rows.shape, view(seen), view(root)
    paths = zeros((len(data), dates, size))
    for g in range(len(data)):
        law, scatter = (zeros((size,)), zeros((size, size))), zeros((size, size))
        for i in range(size):
            law[1][i, i], scatter[i, i] = each(prior[0]), each(prior[1])
        draw_path(rows, data[g, 0], data[g, 1], roots[g], law, rng.random(), paths[g])
        add_increments(paths[g], dates, size, scatter)
        draw_inverse_wishart(rng, prior[2] + dates - 1, scatter, size, roots[g])
    return floats(paths)
