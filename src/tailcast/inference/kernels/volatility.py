"""A log variance or log scale h that follows an AR(1) or a random walk, sampled exactly.

With s = floor + exp(h_t), date t's log likelihood is −power·log s − below/s − above·s. That covers
normal errors (½, r²/2, 0), the asymmetric Laplace (1, ρ_p(r), 0) and a variance that also enters
the mean with coefficient γ (½, r²/2, γ²/2). No mixture approximation to log χ² is made.

`process` is (mean, persistence, innovation variance). `prior` is a `Hyperprior`. Most models have
one path, so the lanes hold blocks of its dates, and then candidates for its process.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import helper, inlined, kernel
from tailcast.inference.kernels.elementary import (
    exp,
    exponential,
    log,
    normal,
    seeded,
    sqrt,
    uniform,
)
from tailcast.inference.kernels.lanes import (
    LANES,
    Lanes,
    any_of,
    clip,
    each,
    floats,
    gather,
    lane,
    scatter,
    total,
    where,
    zeros,
)

_LONGEST_BLOCK = 20
# Dates before and after the sample, at which the data are silent, so that all blocks are whole.
_BEFORE, _AFTER = _LONGEST_BLOCK + 2, (LANES + 1) * (_LONGEST_BLOCK + 1)
# The rows of a padded path. `_OFF` is the prior precision between a date and the next.
_POWER, _BELOW, _ABOVE, _CURVATURE, _CENTRED, _DIAGONAL, _OFF = range(7)
_LANE = np.arange(float(LANES))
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
    seed: float,
) -> None:
    """Update each row of `path` and `process` in place. `terms` is 3 by rows by dates."""
    stream, dates = seeded(seed), path.shape[1]
    padded = np.empty((7, _BEFORE + dates + _AFTER))
    for b in range(len(path)):
        for i in range(7):
            for t in range(padded.shape[1]):
                padded[i, t] = 1.0 if i == _DIAGONAL else 0.0
        for t in range(dates):
            power, below, above, at = terms[0, b, t], terms[1, b, t], terms[2, b, t], _BEFORE + t
            padded[_POWER, at], padded[_BELOW, at], padded[_ABOVE, at] = power, below, above
            # Each date's curvature at its own mode, which does not depend on the path.
            padded[_CURVATURE, at] = math.sqrt(power * power + 4.0 * below * above)
            padded[_CENTRED, at] = path[b, t] - process[b, 0]
        centred = padded[_CENTRED, _BEFORE : _BEFORE + dates]
        for _ in range(rounds):
            # Near the floor the data say less than that, so try weaker guesses too.
            trust = 1.0 if floor == 0.0 else math.exp(-4.6 * lane(uniform(stream), 0) ** 2)
            _update_path(padded, process[b], floor, prior, trust, stream)
            _update_process(padded, process[b], floor, prior, trust, stream)
            if prior.stationary:
                _update_mean(centred, process[b], prior.sd, lane(normal(stream), 0))
        for t in range(dates):
            path[b, t] = process[b, 0] + centred[t]


@inlined
def _likelihood(
    h: Lanes, power: Lanes, below: Lanes, above: Lanes, floor: float
) -> tuple[Lanes, Lanes]:
    """One date's log likelihood, and its slope in h."""
    excess = exp(h)
    inverse, push = 1.0 / (floor + excess), above * (floor + excess)
    value = -power * (h if floor == 0.0 else log(floor + excess)) - below * inverse - push
    slope = (below * inverse - push - power) * excess * inverse
    return value, clip(slope, -_LARGEST_SLOPE, _LARGEST_SLOPE)


@helper
def _update_path(
    padded: Array, process: Array, floor: float, prior: Hyperprior, trust: float, stream: Any
) -> None:
    """Metropolis steps for blocks of a random length, which single dates keep apart.

    The proposal is a Newton step with a fixed curvature, plus noise of that precision.
    """
    mean, persistence, variance = process[0], process[1], process[2]
    end = padded.shape[1] - _AFTER
    for t in range(_BEFORE, end):
        padded[_DIAGONAL, t] = (1.0 + persistence * persistence) / variance
        padded[_OFF, t] = -persistence / variance
    if not prior.stationary:
        padded[_DIAGONAL, _BEFORE] = 1.0 / variance + 1.0 / (prior.sd * prior.sd)
    else:
        padded[_DIAGONAL, _BEFORE] = 1.0 / variance
    padded[_DIAGONAL, end - 1] -= persistence * persistence / variance
    padded[_OFF, end - 1] = 0.0

    chance = uniform(stream)
    length = 2 + int((_LONGEST_BLOCK - 1) * lane(chance, 0))
    stride, block, work = length + 1, zeros((7, length + 2)), zeros((4, length + 2))
    x, diagonal, off = block[_CENTRED], block[_DIAGONAL], block[_OFF]
    inverse, whitened, gradient, move = work[0], work[1], work[2], work[3]
    for start in range(_BEFORE - 1 - int(stride * lane(chance, 1)), end - 1, LANES * stride):
        for row in range(7):
            for t in range(length + 2):
                block[row, t] = gather(padded[row], start + t, stride)
        ratio, solved, pivot = exponential(stream), each(0.0), each(0.0)
        for t in range(1, stride):
            value, slope = _likelihood(mean + x[t], block[0, t], block[1, t], block[2, t], floor)
            pivot = 1.0 / (diagonal[t] + trust * block[3, t] - off[t - 1] * off[t - 1] * pivot)
            inverse[t], noise = sqrt(pivot), normal(stream)
            gradient[t] = -diagonal[t] * x[t] - off[t - 1] * x[t - 1] - off[t] * x[t + 1]
            forward = (gradient[t] + slope - off[t - 1] * solved) * inverse[t]
            whitened[t], solved = forward + noise, forward * inverse[t]
            ratio += 0.5 * noise * noise - value
        for t in range(length, 0, -1):
            move[t] = (whitened[t] - off[t] * inverse[t] * move[t + 1]) * inverse[t]
        solved = each(0.0)
        for t in range(1, stride):
            h = mean + x[t] + move[t]
            value, slope = _likelihood(h, block[0, t], block[1, t], block[2, t], floor)
            bend = diagonal[t] * move[t] + off[t - 1] * move[t - 1] + off[t] * move[t + 1]
            back = (gradient[t] - bend + slope - off[t - 1] * solved) * inverse[t]
            solved, miss = back * inverse[t], whitened[t] + back
            ratio += value + move[t] * (gradient[t] - 0.5 * bend) - 0.5 * miss * miss
        for t in range(1, stride):
            scatter(padded[_CENTRED], start + t, stride, where(ratio > 0.0, x[t] + move[t], x[t]))


@helper
def _update_process(
    padded: Array, process: Array, floor: float, prior: Hyperprior, trust: float, stream: Any
) -> None:
    """Choose among candidates for the persistence and the variance, carrying the path along.

    The path keeps its coordinates under the factor of (prior precision + curvature). Its fast
    wiggles, which the prior governs, then scale with the variance, and its slow swings, which the
    data govern, stay. This lies between the two forms that interweaving alternates.

    Lane 0 is where the chain is. The log variances are evenly spaced, with that one at a random
    place among them, so every candidate could as well have been the start (Tjelmeland 2004).
    """
    dates, chance = padded.shape[1] - _BEFORE - _AFTER, uniform(stream)
    place = gather(_LANE, 0, 1) + float(int(LANES * lane(chance, 0)))
    place = where(place > LANES - 0.5, place - float(LANES), place)
    stretch = (place - lane(place, 0)) * (0.1 + 0.3 * lane(chance, 1))
    variance, persistence, first = process[2] * exp(stretch), each(1.0), each(prior.sd * prior.sd)
    value = (prior.order - 0.5 * (dates - 1)) * stretch
    if prior.stationary:  # the data know the path's spread best, so lean along it
        noise = 0.4 * normal(stream)
        odds = (1.0 + process[1]) / (1.0 - process[1]) * exp(noise - lane(noise, 0) - 0.8 * stretch)
        persistence = (odds - 1.0) / (odds + 1.0)
        first = variance / (1.0 - persistence * persistence)
        value += prior.a * log(odds) - (prior.a + prior.b) * log(1.0 + odds)
    value -= prior.below / variance + prior.above * variance + 0.5 * log(first)

    work, precision = zeros((2, dates)), 1.0 / variance
    off, pivot, product = -persistence * precision, each(0.0), each(1.0)
    for t in range(dates):
        diagonal = (precision if t else 1.0 / first) + trust * padded[_CURVATURE, _BEFORE + t]
        diagonal -= off * persistence if t < dates - 1 else each(0.0)
        pivot = 1.0 / (diagonal - off * off * pivot)
        work[0, t], product = sqrt(pivot), product * pivot
        if t == dates - 1 or any_of((product < 1e-100) | (product > 1e100)):
            value, product = value + 0.5 * log(product), each(1.0)
    later, after = each(0.0), 0.0
    for t in range(dates - 1, -1, -1):
        inverse, at = work[0, t], _BEFORE + t
        whitened = padded[_CENTRED, at] / lane(inverse, 0) + lane(off * inverse, 0) * after
        x = (whitened - off * inverse * later) * inverse
        step = later - persistence * x if t < dates - 1 else each(0.0)
        work[1, t], later, after = x, x, padded[_CENTRED, at]
        fit, _ = _likelihood(process[0] + x, padded[0, at], padded[1, at], padded[2, at], floor)
        value += fit - 0.5 * precision * step * step
    value -= 0.5 * later * later / first

    # Liu's (1996) Metropolised Gibbs step, which stays less often than a plain draw would.
    weight = exp(clip(value - lane(value, 0), -np.inf, 600.0))
    weight = where((gather(_LANE, 0, 1) > 0.5) & (weight > 0.0), weight, 0.0)
    others = total(weight)
    chosen, rest = 0, others * lane(chance, 2)
    while rest > 0.0 and chosen < LANES - 1:
        chosen += 1
        rest -= lane(weight, chosen)
    share = lane(weight, chosen)
    if share > 0.0 and lane(chance, 3) * (1.0 + (others - share)) < others:
        process[1], process[2] = lane(persistence, chosen), lane(variance, chosen)
        for t in range(dates):
            padded[_CENTRED, _BEFORE + t] = floats(work)[1, t, chosen]


@helper
def _update_mean(centred: Array, process: Array, sd: float, noise: float) -> None:
    mean, persistence, variance = process[0], process[1], process[2]
    first, rest = (1.0 - persistence * persistence) / variance, (1.0 - persistence) / variance
    precision, score = 1.0 / (sd * sd) + first, first * centred[0] - mean / (sd * sd)
    for t in range(1, len(centred)):
        precision += rest * (1.0 - persistence)
        score += rest * (centred[t] - persistence * centred[t - 1])
    shift = score / precision + noise / math.sqrt(precision)
    process[0] += shift
    for t in range(len(centred)):
        centred[t] -= shift
