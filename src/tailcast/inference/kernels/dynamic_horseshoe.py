"""Proposals for the dynamic horseshoe, whose log sd is an AR(1) with log half-Cauchy shocks.

    log sd_t = mean + h_t,   h_t = ϕ·h_{t−1} + shock_t,   p(shock) ∝ 1/cosh(shock)

Arrays are packed. In place of dates, `parameters` has the mean, the logit of (ϕ + 1)/2 and the log
scale of the half-Cauchy on exp(mean). (ϕ + 1)/2 is Beta(a, b). A proposal's `slack` is its log
acceptance ratio without the likelihood, plus a standard exponential.
"""

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import helper, kernel
from tailcast.inference.kernels.elementary import (
    exp,
    exponential,
    log,
    log_half_cauchy,
    seeded,
    uniform,
)
from tailcast.inference.kernels.lanes import Lanes, clip, each, floats, formula, view, where, zeros

# Keeps a variance and its inverse within floating point. It is part of the declared model.
LOG_SD_LIMIT = 125.0
_LONGEST_PRODUCT = 512  # of factors below 2


@kernel
def to_logs(local: Array, parameters: Array) -> Array:
    """Turn λ, and τ, (ϕ + 1)/2 and the scale, into the above, in place. Returns the variances."""
    shocks, own = view(local), view(parameters)
    variance = zeros(shocks.shape)
    for g in range(len(shocks)):
        for k in range(shocks.shape[1]):
            own[g, k, 1] /= 1.0 - own[g, k, 1]
            for values in (own[g, k], shocks[g, k]):
                for t in range(len(values)):
                    values[t] = log(values[t])
            _fill_variance(shocks[g, k], own[g, k, 0], own[g, k, 1], variance[g, k])
    return floats(variance)


@kernel
def propose_blocks(
    shocks: Array, variance: Array, parameters: Array, edges: Array, seed: float
) -> tuple[Array, Array, Array]:
    """Draw each block's shocks from the prior, bar its last, which rejoins the old path.

    The final block has nothing to rejoin. Returns the shocks, the variances and each block's slack.
    """
    stream, own = seeded(seed), view(parameters)
    groups, terms, dates = view(shocks).shape
    trial, proposed = zeros((groups, terms, dates)), zeros((groups, terms, dates))
    slack = zeros((groups, terms, len(edges) - 1))
    for g in range(groups):
        for k in range(terms):
            old, new = view(shocks)[g, k], trial[g, k]
            mean, persistence, h = own[g, k, 0], _persistence(own[g, k, 1]), each(0.0)
            for block in range(len(edges) - 1):
                last, new_h = np.uintp(edges[block + 1] - 1), h
                final = block == len(edges) - 2
                for t in range(np.uintp(edges[block]), last + np.uintp(final)):
                    new[t] = shock = log_half_cauchy(stream)
                    h, new_h = persistence * h + old[t], persistence * new_h + shock
                    proposed[g, k, t] = _variance(mean + new_h)
                odds, gain = uniform(stream), each(0.0)
                if not final:
                    h = persistence * h + old[last]
                    new[last] = h - persistence * new_h
                    proposed[g, k, last] = view(variance)[g, k, last]
                    before, after = abs(old[last]), abs(new[last])
                    odds *= (1.0 + exp(-2.0 * after)) / (1.0 + exp(-2.0 * before))
                    gain = before - after
                slack[g, k, block] = gain - log(odds)
    return floats(trial), floats(proposed), floats(slack)


@kernel
def keep(old: Array, new: Array, edges: Array, accepted: Array) -> None:
    """Copy the accepted blocks of `new` to `old`."""
    kept, trial, verdict = view(old), view(new), view(accepted)
    for g in range(len(kept)):
        for k in range(kept.shape[1]):
            for block in range(len(edges) - 1):
                for t in range(np.uintp(edges[block]), np.uintp(edges[block + 1])):
                    kept[g, k, t] = where(verdict[g, k, block] > 0.0, trial[g, k, t], kept[g, k, t])


@kernel
def propose_parameters(
    shocks: Array, parameters: Array, a: float, b: float, seed: float
) -> tuple[Array, Array, Array]:
    """Step the mean and ϕ with the shocks held. Returns the parameters, variances and slack."""
    stream, held, own = seeded(seed), view(shocks), view(parameters)
    trial, proposed, slack = zeros(own.shape), zeros(held.shape), zeros((len(own), own.shape[1], 1))
    for g in range(len(own)):
        for k in range(own.shape[1]):
            mean, logit, scale = own[g, k, 0], own[g, k, 1], own[g, k, 2]
            gain = exponential(stream) - _log_prior(mean - scale, logit, a, b)
            mean += 0.5 * _step(uniform(stream))
            logit += 0.1 * _step(uniform(stream))  # a small change in ϕ moves the variances far
            slack[g, k, 0] = gain + _log_prior(mean - scale, logit, a, b)
            trial[g, k, 0], trial[g, k, 1], trial[g, k, 2] = mean, logit, scale
            _fill_variance(held[g, k], mean, logit, proposed[g, k])
    return floats(trial), floats(proposed), floats(slack)


@kernel
def walk_parameters(shocks: Array, parameters: Array, a: float, b: float, seed: float) -> None:
    """Metropolis steps on the mean and ϕ in turn, with the log sd held; then undo `to_logs`."""
    stream, own = seeded(seed), view(parameters)
    log_sd = zeros((shocks.shape[2],))
    for g in range(len(own)):
        for k in range(own.shape[1]):
            mean, logit, local = own[g, k, 0], own[g, k, 1], view(shocks)[g, k]
            persistence, h, current = _persistence(logit), each(0.0), each(-np.inf)
            for t in range(len(log_sd)):
                h = persistence * h + local[t]
                log_sd[t] = mean + h
            for turn in range(3):  # the first goes nowhere, and finds the current density
                step = _step(uniform(stream))
                new_mean, new_logit = (
                    mean + (turn == 1) * 1.0 * step,
                    logit + (turn == 2) * 0.5 * step,
                )
                trial = _log_prior(new_mean - own[g, k, 2], new_logit, a, b)
                persistence, h = _persistence(new_logit), each(0.0)
                for start in range(0, len(log_sd), _LONGEST_PRODUCT):
                    product = each(1.0)
                    for t in range(start, min(start + _LONGEST_PRODUCT, len(log_sd))):
                        size, h = abs(log_sd[t] - new_mean - persistence * h), log_sd[t] - new_mean
                        trial, product = trial - size, product * (1.0 + exp(-2.0 * size))
                    trial -= log(product)
                taken = trial + exponential(stream) > current
                mean, logit = where(taken, new_mean, mean), where(taken, new_logit, logit)
                current = where(taken, trial, current)
            persistence, h = _persistence(logit), each(0.0)
            for t in range(len(log_sd)):
                local[t], h = exp(log_sd[t] - mean - persistence * h), log_sd[t] - mean
            own[g, k, 0], own[g, k, 1] = exp(mean), 1.0 / (1.0 + exp(-logit))


@helper
def _fill_variance(shocks: Lanes, mean: Lanes, logit: Lanes, variance: Lanes) -> None:
    persistence, h = _persistence(logit), each(0.0)
    for t in range(len(shocks)):
        h = persistence * h + shocks[t]
        variance[t] = _variance(mean + h)


@helper
def _log_prior(gap: Lanes, logit: Lanes, a: float, b: float) -> Lanes:
    """Up to a constant. `gap` is the mean less its prior's log scale."""
    return 0.5 * (a - b) * logit - (a + b) * _log_cosh(0.5 * logit) - _log_cosh(gap)


@formula
def _log_cosh(x: Lanes) -> Lanes:
    return x.call("fabs") + log(1.0 + exp(-2.0 * x.call("fabs")))


@formula
def _variance(log_sd: Lanes) -> Lanes:
    return exp(2.0 * clip(log_sd, -LOG_SD_LIMIT, LOG_SD_LIMIT))


@formula
def _persistence(logit: Lanes) -> Lanes:
    return 1.0 - 2.0 / (1.0 + exp(logit))


@formula
def _step(share: Lanes) -> Lanes:
    """A symmetric step of size 0.2 to 2, from a uniform, so that it needs no tuning."""
    signed = 2.0 * share - 1.0
    return where(signed < 0.0, -0.2, 0.2) + 1.8 * signed * signed * signed
