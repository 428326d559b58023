"""Sequential MCMC (Yang and Dunson 2013) for quantile regressions with drifting coefficients.

Each model has parallel chains. At a new date they predict, jump to the longer path, and then take
Gibbs sweeps until they have forgotten where they started. Only a window of the latest dates is
redrawn. A date that leaves it is kept as sufficient statistics: its mixing variable goes into a
Kalman prior for the window's first state, its check loss into σ's, and its increment into Ω's.
"""

import math
from typing import NamedTuple

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels import correlated_states as paths
from tailcast.inference.kernels.compiling import kernel
from tailcast.inference.kernels.lanes import LANES
from tailcast.inference.kernels.mixing import check_loss
from tailcast.inference.kernels.moment_filters import (
    Bank,
    Dynamics,
    cell,
    inflation,
    is_model,
    laplace_evidence,
    places,
)
from tailcast.inference.kernels.smcmc_sweep import (
    Chains,
    Tuning,
    Work,
    draw_drift,
    draw_mixing,
    draw_scale,
    draw_states,
    residual_at,
    trace_of,
)


class Window(NamedTuple):
    """The dates that are redrawn, the new one last, after `left` (0 or 1) that now leave.

    Attributes:
        rows: Dates by terms.
        outcomes: NaN where a date is passed over.
        scales: Levels by dates; NaN where σ is estimated.
        left: Whether the first date leaves the window.
        dates: How many dates the chains have seen, the new one included.
    """

    rows: Array
    outcomes: Array
    scales: Array
    left: int
    dates: int


@kernel
def advance_chains(
    rng: np.random.Generator,
    bank: Bank,
    start: int,
    stop: int,
    chains: Chains,
    window: Window,
    levels: Array,
    dynamics: Dynamics,
    tuning: Tuning,
) -> None:
    """Move blocks `start` to `stop` on by one date, and leave their chains' averages in `bank`."""
    _, count, widest = chains.mean.shape
    length, left = len(window.outcomes), window.left
    first_roots, roots = np.empty((count, widest, widest)), np.empty((length, widest, widest))
    matrix, root = np.empty((widest, widest)), np.empty((widest, widest))
    scratch = first_roots, matrix, root, roots, np.empty(widest), np.empty((length + 2, widest + 2))
    for model in range(start * LANES, stop * LANES):
        if not is_model(bank, model):
            continue
        group, slots = bank.group[model // LANES], bank.first[model // LANES] + places(bank, model)
        rows = np.empty((length, len(slots)))
        for t in range(length):
            for i, slot in enumerate(slots):
                rows[t, i] = window.rows[t, bank.terms[slot]]
        scales, level = window.scales[group], levels[group]
        work = Work(rows, window.outcomes, scales, level, *scratch)
        _predict(bank, chains, model, work, window.dates > 1, dynamics, tuning)
        if left:
            _slide(bank, chains, model, work, dynamics)
        work = Work(rows[left:], window.outcomes[left:], scales[left:], level, *scratch)
        _jump(rng, chains, model, work, dynamics)

        before = _parameters(chains, model, work)
        for sweep in range(1, tuning.max_sweeps + 1):
            chains.sweeps[model] = sweep
            for chain in range(count):
                if dynamics.drift:
                    draw_drift(rng, chains, model, chain, work, window.dates, dynamics, tuning)
                if np.isnan(scales[-1]):
                    draw_scale(rng, chains, model, chain, work, bank.seen[model], dynamics, tuning)
                draw_mixing(rng, chains, model, chain, work, 0)
                draw_states(rng, chains, model, chain, work, dynamics)
            now = _parameters(chains, model, work)
            if largest_correlation(before, now) < tuning.limits[len(now)]:
                break
        _pool(bank, chains, model)


@kernel
def _innovation(
    chains: Chains, model: int, chain: int, covariance: Array, work: Work, dynamics: Dynamics
) -> None:
    """Leave in `work.matrix` what a date adds to `covariance`: Ω, or its share under forgetting."""
    size = work.rows.shape[1]
    if dynamics.drift:
        paths.square(chains.drift_root[model, chain], size, work.matrix)
        return
    growth = inflation(trace_of(covariance, size), dynamics) - 1.0
    for i in range(size):
        for j in range(size):
            work.matrix[i, j] = growth * covariance[i, j]


@kernel
def _predict(
    bank: Bank,
    chains: Chains,
    model: int,
    work: Work,
    begun: bool,
    dynamics: Dynamics,
    tuning: Tuning,
) -> None:
    """The new outcome's density: the mean over chains of Kalman's, with v integrated out."""
    x, log_density = work.rows[-1], np.zeros(chains.scale.shape[1])
    for chain in range(0 if np.isnan(work.outcomes[-1]) else len(log_density)):
        covariance, variance = chains.covariance[model, chain], 0.0
        if dynamics.rescaled:
            change = (work.scales[-1] / chains.scale[model, chain]) ** 2
            covariance *= change
            chains.first_covariance[model, chain] *= change
        _innovation(chains, model, chain, covariance, work, dynamics)
        for i in range(len(x)):
            for j in range(len(x)):
                variance += x[i] * (covariance[i, j] + begun * work.matrix[i, j]) * x[j]
        if not np.isnan(work.scales[-1]):
            chains.scale[model, chain] = work.scales[-1]
        error = residual_at(work, len(work.rows) - 1, chains.mean[model, chain])
        log_density[chain] = laplace_evidence(
            error, variance, chains.scale[model, chain], work.level
        )[0]
    relative = np.exp(log_density - log_density.max())
    bank.log_density[model] = log_density.max() + math.log(relative.mean())
    luck = chains.luck[model]
    for chain in range(len(luck)):
        luck[chain] = tuning.model_forgetting * (
            luck[chain] + relative[chain] / relative.mean() - 1
        )
    bank.weight_noise[model] = luck.var() / (len(luck) - 1)


@kernel
def _slide(bank: Bank, chains: Chains, model: int, work: Work, dynamics: Dynamics) -> None:
    """Fold the window's first date into the sufficient statistics, and move the others up."""
    size, observed = work.rows.shape[1], not np.isnan(work.outcomes[0])
    if observed:
        bank.seen[model] = dynamics.scale_forgetting * bank.seen[model] + 1.0
    for chain in range(chains.scale.shape[1]):
        path, covariance = chains.path[model, chain], chains.first_covariance[model, chain]
        response, weight = chains.response[model, chain], chains.weight[model, chain]
        if observed:
            chains.loss[model, chain] *= dynamics.scale_forgetting
            chains.loss[model, chain] += check_loss(residual_at(work, 0, path[0]), work.level)
        if dynamics.drift:
            paths.add_increments(path, 1, 2, size, chains.scatter[model, chain])
        mean = chains.first_mean[model, chain]
        paths.observe(work.rows[0], response[0], weight[0], mean, covariance, work.vector)
        _innovation(chains, model, chain, covariance, work, dynamics)
        for i in range(size):
            for j in range(size):
                covariance[i, j] += work.matrix[i, j]
        for t in range(len(path) - 1):
            response[t], weight[t] = response[t + 1], weight[t + 1]
            for i in range(size):
                path[t, i] = path[t + 1, i]


@kernel
def _jump(
    rng: np.random.Generator, chains: Chains, model: int, work: Work, dynamics: Dynamics
) -> None:
    """Extend each chain: v_t given β_t = β_{t−1}, and then β_t given v_t and β_{t−1}."""
    new, size = len(work.rows) - 1, work.rows.shape[1]
    for chain in range(chains.scale.shape[1]):
        path, first_covariance = chains.path[model, chain], chains.first_covariance[model, chain]
        paths.cholesky(first_covariance, size, work.first_roots[chain])
        if new:
            _innovation(chains, model, chain, chains.covariance[model, chain], work, dynamics)
        else:
            paths.square(work.first_roots[chain], size, work.matrix)
        paths.cholesky(work.matrix, size, work.root)
        for i in range(size):
            work.vector[i] = path[new, i] = path[new - 1, i] if new else 0.0
        draw_mixing(rng, chains, model, chain, work, new)
        response, weight = chains.response[model, chain, new:], chains.weight[model, chain, new:]
        prior = work.root, work.matrix, work.root, work.vector, work.matrix
        paths.draw_path(rng, work.rows[new:], response, weight, *prior, path[new:], work.smoother)


@kernel
def _parameters(chains: Chains, model: int, work: Work) -> Array:
    """What must decorrelate, by parameter and chain: the latest state, σ, and Ω's diagonal."""
    length, size = work.rows.shape
    drifting = min(chains.drift_root.shape[2], size)
    values = np.zeros((size + drifting + 1, chains.scale.shape[1]))
    for chain in range(values.shape[1]):
        for i in range(size):
            values[i, chain] = chains.path[model, chain, length - 1, i]
        for i in range(drifting):
            for j in range(i + 1):
                values[size + i, chain] += chains.drift_root[model, chain, i, j] ** 2
        values[-1, chain] = chains.scale[model, chain] if np.isnan(work.scales[-1]) else 0.0
    return values


@kernel
def largest_correlation(before: Array, now: Array) -> float:
    """The largest correlation, across columns, of a row with its later self. Flat rows give 0."""
    largest = 0.0
    for i in range(len(now)):
        old_mean, new_mean = before[i].mean(), now[i].mean()
        cross = old_square = new_square = 0.0
        for chain in range(now.shape[1]):
            old, new = before[i, chain] - old_mean, now[i, chain] - new_mean
            cross += old * new
            old_square += old * old
            new_square += new * new
        if old_square > 0.0 and new_square > 0.0:
            largest = max(largest, cross / math.sqrt(old_square * new_square))
    return largest


@kernel
def _pool(bank: Bank, chains: Chains, model: int) -> None:
    """The moments of the mixture of the chains' Kalman filters."""
    block, lane, own, means = model // LANES, model % LANES, places(bank, model), chains.mean[model]
    pooled = means.sum(axis=0) / len(means)
    for i in range(len(own)):
        bank.mean[bank.first[block] + own[i], lane] = pooled[i]
        for j in range(i + 1):
            total = 0.0
            for chain in range(len(means)):
                total += chains.covariance[model, chain, i, j]
                total += (means[chain, i] - pooled[i]) * (means[chain, j] - pooled[j])
            bank.covariance[cell(bank, block, own[i], own[j]), lane] = total / len(means)
    bank.scale[model] = chains.scale[model].mean()
