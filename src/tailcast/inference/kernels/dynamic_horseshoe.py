"""Proposals for the dynamic horseshoe, whose log sd is an AR(1) with log half-Cauchy shocks.

    log sd_t = mean + h_t,   h_t = ϕ·h_{t−1} + shock_t,   p(shock) ∝ 1/cosh(shock)

`path` stacks the shocks, the log sd and the variance, each by row and date. `parameters` has a
row's mean and the logit of (ϕ + 1)/2. `prior` has the log scale of the half-Cauchy on exp(mean),
and the (a, b) of the beta on (ϕ + 1)/2.
"""

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import inlined, kernel

# Keeps a variance and its inverse within floating point. It is part of the declared model.
LOG_SD_LIMIT = 125.0


@kernel
def path_from(shocks: Array, parameters: Array) -> Array:
    path = np.empty((3, *shocks.shape))
    for b in range(len(shocks)):
        persistence, h = np.tanh(parameters[b, 1] / 2), 0.0
        for t in range(shocks.shape[1]):
            h = persistence * h + shocks[b, t]
            _set(path, b, t, shocks[b, t], parameters[b, 0] + h)
    return path


@kernel
def propose_blocks(
    path: Array, parameters: Array, edges: Array, uniform: Array
) -> tuple[Array, Array]:
    """Draw each block's shocks from the prior, bar its last, which rejoins the old path.

    The final block has nothing to rejoin. Returns the new path and each block's log ratio.
    """
    _, rows, dates = path.shape
    trial, log_ratio = path.copy(), np.zeros((rows, len(edges) - 1))
    for b in range(rows):
        persistence = np.tanh(parameters[b, 1] / 2)
        for block in range(len(edges) - 1):
            last, gap = edges[block + 1] - 1, 0.0
            for t in range(edges[block], last + (last == dates - 1)):
                shock = np.log(np.tan(0.5 * np.pi * (1.0 - uniform[b, t])))
                gap = persistence * gap + shock - path[0, b, t]
                _set(trial, b, t, shock, path[1, b, t] + gap)
            if last < dates - 1:
                trial[0, b, last] -= persistence * gap
                log_ratio[b, block] = _log_cosh(path[0, b, last]) - _log_cosh(trial[0, b, last])
    return trial, log_ratio


@kernel
def log_prior_ratio(old: Array, new: Array, prior: Array) -> Array:
    ratio = np.empty(len(old))
    for b in range(len(old)):
        ratio[b] = _log_prior(new[b, 0], new[b, 1], prior[b]) - _log_prior(
            old[b, 0], old[b, 1], prior[b]
        )
    return ratio


@kernel
def walk_parameters(
    path: Array, parameters: Array, prior: Array, steps: Array, exponential: Array
) -> None:
    """Metropolis steps on the mean and ϕ in turn, in place, with the log sd held where it is."""
    for b in range(len(parameters)):
        mean, logit = parameters[b, 0], parameters[b, 1]
        current = _log_prior(mean, logit, prior[b]) + _set_shocks(path, b, mean, logit)
        for turn in range(steps.shape[1]):
            new_mean = mean + steps[b, turn] * (turn % 2 == 0)
            new_logit = logit + 0.5 * steps[b, turn] * (turn % 2 == 1)
            trial = _log_prior(new_mean, new_logit, prior[b])
            trial += _set_shocks(path, b, new_mean, new_logit)
            if trial - current > -exponential[b, turn]:
                mean, logit, current = new_mean, new_logit, trial
        parameters[b, 0], parameters[b, 1] = mean, logit
        _set_shocks(path, b, mean, logit)


@kernel
def _set_shocks(path: Array, b: int, mean: float, logit: float) -> float:
    """Find the shocks that give row b its log sd, and return their log density."""
    persistence, before, total, product = np.tanh(logit / 2), 0.0, 0.0, 1.0
    for t in range(path.shape[2]):
        path[0, b, t] = path[1, b, t] - mean - persistence * before
        before, size = path[1, b, t] - mean, abs(path[0, b, t])
        total, product = total + size, product * (1.0 + np.exp(-2.0 * size))
        if product > 1e100:
            total, product = total + np.log(product), 1.0
    return -total - np.log(product)


@inlined
def _set(path: Array, b: int, t: int, shock: float, log_sd: float) -> None:
    path[0, b, t], path[1, b, t] = shock, log_sd
    path[2, b, t] = np.exp(2.0 * min(max(log_sd, -LOG_SD_LIMIT), LOG_SD_LIMIT))


@inlined
def _log_cosh(x: float) -> float:
    """Up to a constant."""
    return abs(x) + np.log(1.0 + np.exp(-2.0 * abs(x)))


@inlined
def _log_prior(mean: float, logit: float, prior: Array) -> float:
    beta = 0.5 * (prior[1] - prior[2]) * logit - (prior[1] + prior[2]) * _log_cosh(logit / 2)
    return beta - _log_cosh(mean - prior[0])
