"""A log variance or log scale h that follows an AR(1) or a random walk, sampled exactly.

With s = floor + exp(h_t), date t's log likelihood is −power·log s − below/s − above·s. That covers
normal errors (½, r²/2, 0), the asymmetric Laplace (1, ρ_p(r), 0) and a variance that also enters
the mean with coefficient γ (½, r²/2, γ²/2). No mixture approximation to log χ² is made.

`process` is (mean, persistence, innovation variance). `prior` is a `Hyperprior`.
"""

from typing import NamedTuple

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import inlined, kernel

_LONGEST_BLOCK = 20
_PROCESS_MOVES = 4
# A Newton step from far below the mode overshoots. Any cap leaves the Metropolis step exact.
_LARGEST_SLOPE = 4.0


class Hyperprior(NamedTuple):
    """The process's prior.

    The innovation variance v has density ∝ v^(order − 1)·exp(−below/v − above·v). An AR(1) has
    mean ~ N(0, sd²) and (persistence + 1)/2 ~ Beta(a, b); a random walk starts from N(0, sd²).
    """

    stationary: bool
    sd: float
    a: float
    b: float
    order: float
    below: float
    above: float


@kernel
def update_volatility(
    path: Array,
    process: Array,
    terms: Array,
    floor: float,
    prior: Hyperprior,
    rounds: int,
    rng: np.random.Generator,
) -> None:
    """Update each row of `path` and `process` in place. `terms` is rows by dates by 3."""
    for b in range(len(path)):
        # Each date's curvature at its own mode, which does not depend on the path.
        curvature = np.sqrt(terms[b, :, 0] ** 2 + 4.0 * terms[b, :, 1] * terms[b, :, 2])
        for _ in range(rounds):
            # Near the floor the data say less than that, so try weaker guesses too.
            information = curvature * (1.0 if floor == 0.0 else 10.0 ** (-2.0 * rng.random() ** 2))
            fit = _update_path(path[b], process[b], terms[b], floor, prior, information, rng)
            _update_process(path[b], process[b], terms[b], floor, prior, information, fit, rng)
            if prior.stationary:
                _update_mean(path[b], process[b], prior, rng)


@inlined
def _likelihood(h: float, terms: Array, t: int, floor: float) -> tuple[float, float]:
    """One date's log likelihood, and its slope in h."""
    excess = np.exp(h)
    s = floor + excess
    pull, push = terms[t, 1] / s, terms[t, 2] * s
    value = -terms[t, 0] * (h if floor == 0.0 else np.log(s)) - pull - push
    slope = (pull - push - terms[t, 0]) * excess / s
    return value, min(max(slope, -_LARGEST_SLOPE), _LARGEST_SLOPE)


@inlined
def _first_variance(process: Array, prior: Hyperprior) -> float:
    return process[2] / (1.0 - process[1] ** 2) if prior.stationary else prior.sd**2


@kernel
def _precision(process: Array, prior: Hyperprior, dates: int) -> tuple[Array, float]:
    """The diagonal and the off-diagonal of the path's prior precision."""
    _, persistence, variance = process
    diagonal = np.full(dates, (1.0 + persistence**2) / variance)
    diagonal[0] = 1.0 / _first_variance(process, prior) + persistence**2 / variance
    diagonal[-1] = 1.0 / variance
    return diagonal, -persistence / variance


@inlined
def _factor(
    diagonal: Array, off: float, information: Array, first: int, stop: int, inverse: Array
) -> None:
    """Inverse diagonal of the Cholesky factor L of a block, where L[t+1, t] = off·inverse[t]."""
    previous = 0.0
    for t in range(first, stop):
        previous = 1.0 / (diagonal[t] + information[t] - off * off * previous)
        inverse[t] = np.sqrt(previous)


@kernel
def _update_path(
    h: Array,
    process: Array,
    terms: Array,
    floor: float,
    prior: Hyperprior,
    information: Array,
    rng: np.random.Generator,
) -> float:
    """Metropolis steps for blocks of random length. Returns the path's log likelihood.

    The proposal is a Newton step with a fixed curvature, plus noise of that precision.
    """
    dates = len(h)
    diagonal, off = _precision(process, prior, dates)
    centred = np.zeros(dates + 2)  # padded, so that date t is at t + 1
    centred[1:-1] = h - process[0]
    inverse, whitened, gradient = np.empty(dates), np.empty(dates), np.empty(dates)
    move = np.zeros(dates + 2)
    first, total = 0, 0.0
    while first < dates:
        stop = min(first + 1 + int(_LONGEST_BLOCK * rng.random() ** 2), dates)
        _factor(diagonal, off, information, first, stop, inverse)
        old = new = ratio = solved = 0.0
        for t in range(first, stop):
            value, slope = _likelihood(h[t], terms, t, floor)
            gradient[t] = -diagonal[t] * centred[t + 1] - off * (centred[t] + centred[t + 2])
            forward, noise = (gradient[t] + slope - off * solved) * inverse[t], rng.normal()
            whitened[t], solved = forward + noise, forward * inverse[t]
            old, ratio = old + value, ratio + 0.5 * noise * noise
        move[first] = solved = 0.0
        for t in range(stop - 1, first - 1, -1):
            move[t + 1] = (whitened[t] - off * inverse[t] * move[t + 2]) * inverse[t]
        for t in range(first, stop):
            value, slope = _likelihood(h[t] + move[t + 1], terms, t, floor)
            bend = diagonal[t] * move[t + 1] + off * (move[t] + move[t + 2])
            back = (gradient[t] - bend + slope - off * solved) * inverse[t]
            new, solved = new + value, back * inverse[t]
            ratio += move[t + 1] * (gradient[t] - 0.5 * bend) - 0.5 * (whitened[t] + back) ** 2
        if new - old + ratio > -rng.exponential():
            old = new
            for t in range(first, stop):
                h[t] += move[t + 1]
                centred[t + 1] += move[t + 1]
        first, total = stop, total + old
    return total


@kernel
def _log_prior(h: Array, process: Array, prior: Hyperprior) -> float:
    """The log density of the path, the log variance and atanh of the persistence."""
    mean, persistence, variance = process
    squares = 0.0
    for t in range(1, len(h)):
        squares += (h[t] - mean - persistence * (h[t - 1] - mean)) ** 2
    first = _first_variance(process, prior)
    value = -0.5 * ((h[0] - mean) ** 2 / first + np.log(first) + squares / variance)
    value += (prior.order - 0.5 * (len(h) - 1)) * np.log(variance)
    if prior.stationary:
        value += prior.a * np.log1p(persistence) + prior.b * np.log1p(-persistence)
    return value - prior.below / variance - prior.above * variance


@kernel
def _update_process(
    h: Array,
    process: Array,
    terms: Array,
    floor: float,
    prior: Hyperprior,
    information: Array,
    fit: float,
    rng: np.random.Generator,
) -> None:
    """Move the persistence and the variance, carrying the path along.

    The path keeps its coordinates under the factor of (prior precision + information). Its fast
    wiggles, which the prior governs, then scale with the variance, and its slow swings, which the
    data govern, stay. This lies between the two forms that interweaving alternates.
    """
    dates = len(h)
    inverse, whitened, moved = np.empty(dates), np.empty(dates), np.empty(dates)
    diagonal, off = _precision(process, prior, dates)
    _factor(diagonal, off, information, 0, dates, inverse)
    centred = np.append(h - process[0], 0.0)
    for t in range(dates):
        whitened[t] = centred[t] / inverse[t] + off * inverse[t] * centred[t + 1]
    current = fit + _log_prior(h, process, prior) + _log_product(inverse)

    for _ in range(_PROCESS_MOVES):
        trial, size = process.copy(), 0.3 + 0.6 * rng.random()
        stretch = size if rng.random() < 0.5 else -size
        trial[2] *= np.exp(stretch)
        if prior.stationary:  # the data know the path's spread best, so lean along it
            trial[1] = np.tanh(np.arctanh(trial[1]) - 0.4 * stretch + 0.2 * rng.normal())
        diagonal, off = _precision(trial, prior, dates)
        _factor(diagonal, off, information, 0, dates, inverse)
        later = value = 0.0
        for t in range(dates - 1, -1, -1):
            later = (whitened[t] - off * inverse[t] * later) * inverse[t]
            moved[t] = trial[0] + later
            value += _likelihood(moved[t], terms, t, floor)[0]
        value += _log_prior(moved, trial, prior) + _log_product(inverse)
        if value - current > -rng.exponential():
            current = value
            for t in range(dates):
                h[t] = moved[t]
            process[1], process[2] = trial[1], trial[2]


@kernel
def _log_product(values: Array) -> float:
    total, product = 0.0, 1.0
    for value in values:
        product *= value
        if not 1e-100 < product < 1e100:
            total, product = total + np.log(product), 1.0
    return total + np.log(product)


@kernel
def _update_mean(h: Array, process: Array, prior: Hyperprior, rng: np.random.Generator) -> None:
    _, persistence, variance = process
    first = _first_variance(process, prior)
    precision = 1 / prior.sd**2 + 1 / first + (len(h) - 1) * (1 - persistence) ** 2 / variance
    score = h[0] / first + (1 - persistence) * (h[1:].sum() - persistence * h[:-1].sum()) / variance
    process[0] = score / precision + rng.normal() / np.sqrt(precision)
