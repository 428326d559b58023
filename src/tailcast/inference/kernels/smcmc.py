"""Sequential MCMC (Yang and Dunson 2013) for quantile regressions with drifting coefficients.

Each model has parallel chains. At a new date they predict, jump to the longer path, and then take
Gibbs sweeps until they have forgotten where they started. Only a window of the latest dates is
redrawn. A date that leaves it is kept as sufficient statistics: its mixing variable goes into a
Kalman prior for the window's first state, its check loss into σ's, and its increment into Ω's.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from tailcast._types import Array
from tailcast.inference.kernels import correlated_states as paths
from tailcast.inference.kernels.compiling import helper, kernel
from tailcast.inference.kernels.lanes import LANES, Lanes, each, floats, lane, view, zeros
from tailcast.inference.kernels.mixing import gaussian_given_mixing
from tailcast.inference.kernels.moment_filters import (
    Bank,
    Dynamics,
    cell,
    inflation,
    is_model,
    laplace_evidence,
    places,
)


class Chains(NamedTuple):
    """The chains' states, packed, model after model. Terms are padded to the largest model's.

    Attributes:
        mean: The latest state's filtered mean.
        covariance: Its covariance.
        first_mean: The prior mean of the window's first state.
        first_covariance: Its covariance.
        drift_root: A factor of Ω; empty under state forgetting.
        scatter: The cross-products of the increments before the window; empty likewise.
        path: The window's states.
        response: The window's outcomes, less their mixing variables' shift.
        weight: Their precisions.
        scale: σ.
        loss: The discounted check loss before the window.
        luck: The discounted sum of the chain's densities, relative to the mean over chains, less 1.
        sweeps: By model, the number of sweeps at the latest date.
    """

    mean: Array
    covariance: Array
    first_mean: Array
    first_covariance: Array
    drift_root: Array
    scatter: Array
    path: Array
    response: Array
    weight: Array
    scale: Array
    loss: Array
    luck: Array
    sweeps: Array


class Tuning(NamedTuple):
    """The priors of σ and Ω, how the past is discounted, and the rule that stops the sweeps.

    Attributes:
        scale_prior: The shape and the scale of σ's inverse gamma.
        extra_degrees: Ω's degrees of freedom, less the number of terms.
        model_forgetting: The weights' discount, which also discounts their Monte Carlo error.
        chains: How many a model has. Those that fill up its last lanes run, but do not count.
        max_sweeps: The most sweeps a date.
        limits: By the number of parameters, the correlation below which the sweeps stop.
    """

    dynamics: Dynamics
    scale_prior: tuple[float, float]
    extra_degrees: float
    model_forgetting: float
    chains: int
    max_sweeps: int
    limits: Array


class Window(NamedTuple):
    """The dates that are redrawn, the new one last, after `left` (0 or 1) that now leave.

    Attributes:
        rows: Dates by terms.
        outcomes: NaN where a date is passed over.
        scales: Levels by dates; NaN where σ is estimated.
        level: The quantile levels. One model's window has its own level, scales and terms alone.
        left: Whether the first date leaves the window.
        dates: How many dates the chains have seen, the new one included.
    """

    rows: Array
    outcomes: Array
    scales: Array
    level: Any
    left: int
    dates: int


@kernel
def advance_chains(
    rng: Generator,
    bank: Bank,
    start: int,
    stop: int,
    chains: Chains,
    window: Window,
    tuning: Tuning,
) -> None:
    """Move blocks `start` to `stop` on by one date, and leave their chains' averages in `bank`."""
    groups, left, dynamics = len(chains.scale) // len(bank.scale), window.left, tuning.dynamics
    for model in range(start * LANES, stop * LANES):
        if not is_model(bank, model):
            continue
        group, slots = bank.group[model // LANES], bank.first[model // LANES] + places(bank, model)
        rows = np.empty((len(window.outcomes), len(slots)))
        for t in range(len(rows)):
            for i, slot in enumerate(slots):
                rows[t, i] = window.rows[t, bank.terms[slot]]
        own, scales = (model * groups, (model + 1) * groups), window.scales[group]
        data = Window(rows, window.outcomes, scales, window.level[group], left, window.dates)
        _predict(bank, model, chains, own, data, tuning)
        if left and not np.isnan(window.outcomes[0]):
            bank.seen[model] = dynamics.scale_forgetting * bank.seen[model] + 1.0
        kept = Window(rows[left:], data.outcomes[left:], scales[left:], data.level, 0, data.dates)
        for g in range(own[0], own[1]):
            if left:
                _slide(chains, g, data, dynamics)
            _jump(rng, chains, g, kept, dynamics)

        before = _parameters(chains, own, kept, tuning.chains)
        for sweep in range(1, tuning.max_sweeps + 1):
            chains.sweeps[model] = sweep
            for g in range(own[0], own[1]):
                _sweep(rng, chains, g, kept, bank.seen[model], tuning)
            now = _parameters(chains, own, kept, tuning.chains)
            if largest_correlation(before, now) < tuning.limits[len(now)]:
                break
        _pool(bank, model, chains, own[0], tuning.chains)


@helper
def _sweep(
    rng: Generator, chains: Chains, g: int, data: Window, seen: float, tuning: Tuning
) -> None:
    """Draw Ω, σ with the mixing variables integrated out, those, and the path."""
    (rows, outcomes, scales, _, _, dates), dynamics = data, tuning.dynamics
    (length, size), path, root = rows.shape, view(chains.path)[g], view(chains.drift_root)[g]
    if dynamics.drift:
        scatter = view(chains.scatter)[g].copy()
        for i in range(size):
            scatter[i, i] += dynamics.drift * (tuning.extra_degrees - 1.0)
        paths.add_increments(path, length, size, scatter)
        paths.draw_inverse_wishart(
            rng, size + tuning.extra_degrees + dates - 1, scatter, size, root
        )
    if np.isnan(scales[-1]):
        loss, (shape, scale) = view(chains.loss)[g], tuning.scale_prior
        for t in range(length):
            if not np.isnan(outcomes[t]):
                seen = dynamics.scale_forgetting * seen + 1.0
                loss = dynamics.scale_forgetting * loss + _loss(data, t, path)
        view(chains.scale)[g] = (scale + loss) / paths.gammas(rng, shape + seen)
    y, weight = _draw_mixing(rng, chains, g, data, 0)
    growth = _growth(view(chains.covariance)[g], size, dynamics)
    law = view(chains.mean)[g], view(chains.covariance)[g]
    for i in range(size):
        law[0][i] = view(chains.first_mean)[g, i]
        for j in range(i + 1):
            law[1][i, j] = view(chains.first_covariance)[g, i, j]
    if dynamics.drift:
        paths.draw_path(rows, y, weight, root, law, rng.random(), path)
    else:
        paths.draw_forgetful_path(rows, y, weight, growth, law, rng.random(), path)


@helper
def _location(rows: Array, t: int, path: Lanes) -> Lanes:
    location = each(0.0)
    for i in range(rows.shape[1]):
        location += rows[t, i] * path[t, i]
    return location


@helper
def _loss(data: Window, t: int, path: Lanes) -> Lanes:
    residual = data.outcomes[t] - _location(data.rows, t, path)
    return 0.5 * abs(residual) + (data.level - 0.5) * residual


@helper
def _draw_mixing(rng: Generator, chains: Chains, g: int, data: Window, start: int) -> Lanes:
    """Renew and return the response and the weight, from date `start` on."""
    (rows, outcomes, scales, level, _, _), path = data, view(chains.path)[g]
    y, weight = (view(chains.response)[g, start:], view(chains.weight)[g, start:])
    given = zeros((4, len(rows) - start))
    for t in range(start, len(rows)):
        if not np.isnan(outcomes[t]):
            given[0, t - start], given[1, t - start] = each(outcomes[t]), each(1.0)
        given[2, t - start] = _location(rows, t, path)
        given[3, t - start] = view(chains.scale)[g] if np.isnan(scales[t]) else each(scales[t])
    flat = floats(given).reshape(4, -1)
    drawn = gaussian_given_mixing(
        flat[0], flat[2:3], flat[1], np.full(1, level), flat[3:], rng.random()
    )
    new_y, new_weight = view(drawn[0].reshape(-1, LANES)), view(drawn[1].reshape(-1, LANES))
    for t in range(len(new_y)):
        y[t], weight[t] = new_y[t], new_weight[t]
    return y, weight


@helper
def _growth(covariance: Lanes, size: int, dynamics: Dynamics) -> Lanes:
    trace = each(0.0)
    for i in range(size):
        trace += covariance[i, i]
    return inflation(trace, dynamics)


@helper
def _innovation(chains: Chains, g: int, covariance: Lanes, size: int, dynamics: Dynamics) -> Lanes:
    """What a date adds to `covariance`: Ω, or its share under forgetting."""
    if dynamics.drift:
        return paths.square(view(chains.drift_root)[g], size)
    added = zeros((size, size))
    _add(_growth(covariance, size, dynamics) - 1.0, covariance, size, added)
    return added


@helper
def _add(times: Lanes, matrix: Lanes, size: int, total: Lanes) -> None:
    for i in range(size):
        for j in range(i + 1):
            total[i, j] += times * matrix[i, j]


@helper
def _predict(
    bank: Bank, model: int, chains: Chains, own: tuple[int, int], data: Window, tuning: Tuning
) -> None:
    """The new outcome's density: the mean over chains of Kalman's, with v integrated out."""
    (rows, outcomes, scales, level, _, dates), (first, last) = data, own
    size, log_density, dynamics = rows.shape[1], np.zeros(tuning.chains), tuning.dynamics
    for g in range(first, first if np.isnan(outcomes[-1]) else last):
        covariance, oldest = view(chains.covariance)[g], view(chains.first_covariance)[g]
        if dynamics.rescaled:
            change = scales[-1] / view(chains.scale)[g]
            for matrix in (covariance, oldest):
                _add(change * change - 1.0, matrix, size, matrix)
        if not np.isnan(scales[-1]):
            view(chains.scale)[g] = each(scales[-1])
        ahead = covariance.copy()
        _add(
            each(1.0 * (dates > 1)), _innovation(chains, g, covariance, size, dynamics), size, ahead
        )
        location, variance = paths.predict(
            rows[-1:], 0, view(chains.mean)[g], ahead, zeros((1, size))
        )
        for i in range(min(LANES, tuning.chains - (g - first) * LANES)):
            log_density[(g - first) * LANES + i] = laplace_evidence(
                outcomes[-1] - lane(location, i), lane(variance, i), chains.scale[g, i], level
            )[0]
    relative = np.exp(log_density - log_density.max())
    bank.log_density[model] = log_density.max() + math.log(relative.mean())
    luck = chains.luck[first:last].reshape(-1)[: tuning.chains]
    for chain in range(len(luck)):
        luck[chain] += relative[chain] / relative.mean() - 1
        luck[chain] *= tuning.model_forgetting
    bank.weight_noise[model] = luck.var() / (len(luck) - 1)


@helper
def _slide(chains: Chains, g: int, data: Window, dynamics: Dynamics) -> None:
    """Fold the window's first date into the sufficient statistics, and move the others up."""
    size, path, loss = data.rows.shape[1], view(chains.path)[g], view(chains.loss)
    mean, covariance = view(chains.first_mean)[g], view(chains.first_covariance)[g]
    y, weight = view(chains.response)[g], view(chains.weight)[g]
    if not np.isnan(data.outcomes[0]):
        loss[g] = dynamics.scale_forgetting * loss[g] + _loss(data, 0, path)
    if dynamics.drift:
        paths.add_increments(path, 2, size, view(chains.scatter)[g])
    paths.observe(data.rows, 0, y, weight, mean, covariance, zeros((1, size)))
    _add(each(1.0), _innovation(chains, g, covariance, size, dynamics), size, covariance)
    for t in range(len(path) - 1):
        y[t], weight[t] = y[t + 1], weight[t + 1]
        for i in range(size):
            path[t, i] = path[t + 1, i]


@helper
def _jump(rng: Generator, chains: Chains, g: int, data: Window, dynamics: Dynamics) -> None:
    """Extend each chain: v_t given β_t = β_{t−1}, and then β_t given v_t and β_{t−1}."""
    new, size, path = len(data.rows) - 1, data.rows.shape[1], view(chains.path)[g]
    spread = view(chains.first_covariance)[g].copy()
    if new:
        spread = _innovation(chains, g, view(chains.covariance)[g], size, dynamics)
        for i in range(size):
            path[new, i] = path[new - 1, i]
    y, weight = _draw_mixing(rng, chains, g, data, new)
    law = path[new].copy(), spread
    paths.draw_forgetful_path(data.rows[new:], y, weight, each(1.0), law, rng.random(), path[new:])


@helper
def _parameters(chains: Chains, own: tuple[int, int], data: Window, count: int) -> Array:
    """What must decorrelate, by parameter and chain: the latest state, σ, and Ω's diagonal."""
    (length, size), (first, last), root = data.rows.shape, own, view(chains.drift_root)
    drifting = min(root.shape[1], size)
    values = zeros((size + drifting + 1, last - first))
    for g in range(first, last):
        for i in range(size):
            values[i, g - first] = view(chains.path)[g, length - 1, i]
        for i in range(drifting):
            for j in range(i + 1):
                values[size + i, g - first] += root[g, i, j] * root[g, i, j]
        if np.isnan(data.scales[-1]):
            values[-1, g - first] = view(chains.scale)[g]
    return floats(values).reshape(len(values), -1)[:, :count]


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


@helper
def _pool(bank: Bank, model: int, chains: Chains, first: int, count: int) -> None:
    """The moments of the mixture of the chains' Kalman filters."""
    block, place, own = model // LANES, model % LANES, places(bank, model)
    pooled, bank.scale[model] = np.zeros(len(own)), 0.0
    for chain in range(count):
        bank.scale[model] += chains.scale[first + chain // LANES, chain % LANES] / count
        for i in range(len(own)):
            pooled[i] += chains.mean[first + chain // LANES, i, chain % LANES] / count
    for i in range(len(own)):
        bank.mean[bank.first[block] + own[i], place] = pooled[i]
        for j in range(i + 1):
            total = 0.0
            for chain in range(count):
                g, k = first + chain // LANES, chain % LANES
                total += chains.covariance[g, i, j, k]
                total += (chains.mean[g, i, k] - pooled[i]) * (chains.mean[g, j, k] - pooled[j])
            bank.covariance[cell(bank, block, own[i], own[j]), place] = total / count
