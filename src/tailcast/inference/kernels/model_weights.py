"""Raftery's dynamic model weights, and the averages and draws that they give."""

import math
from typing import NamedTuple

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import inlined, kernel
from tailcast.inference.kernels.correlated_states import cholesky
from tailcast.inference.kernels.lanes import LANES, each, floats, total, view, zeros
from tailcast.inference.kernels.moment_filters import Bank, cell, places


class Average(NamedTuple):
    """What each group's models say together at one date. The first axis is the group.

    Attributes:
        mean: The averaged coefficients, a term counting as 0 in the models that lack it.
        covariance: Their covariance, within and between models.
        noise: The mean of the models' squared scales.
        inclusion: The weight of the models that hold each term.
        inclusion_mcse: Its Monte Carlo standard error.
        leading_weight: The weights of the heaviest models, heaviest first.
        leading_terms: Which terms those hold.
    """

    mean: Array
    covariance: Array
    noise: Array
    inclusion: Array
    inclusion_mcse: Array
    leading_weight: Array
    leading_terms: Array


@inlined
def _normalise(log_weight: Array) -> float:
    top, mass = log_weight.max(), 0.0
    for value in log_weight:
        mass += math.exp(value - top)
    log_total = top + math.log(mass)
    log_weight -= log_total
    return log_total


@kernel
def reweigh(
    bank: Bank, start: int, stop: int, forgetting: float, floor: float, evidence: Array
) -> None:
    """π ∝ π·f, then π ∝ π^forgetting + floor/K, in groups `start` to `stop`.

    Leaves log Σπ·f, the average's predictive density, in `evidence`.
    """
    for group in range(start, stop):
        models = slice(bank.starts[group], bank.stops[group])
        log_weight = bank.log_weight[models]
        log_weight += bank.log_density[models]
        evidence[group] = _normalise(log_weight)
        least, mass = floor / len(log_weight), 0.0
        for k in range(len(log_weight)):
            weight = math.exp(forgetting * log_weight[k]) + least
            log_weight[k] = math.log(weight) if floor else forgetting * log_weight[k]
            mass += weight
        log_weight -= math.log(mass)


@kernel
def reweigh_like_edma(bank: Bank, forgetting: float, mean: Array) -> float:
    """π ∝ π^forgetting·f for a single group, so that forecasts use weights not yet flattened.

    Adds to `mean` the new coefficients under the old weights, and returns log Σπ·f.
    """
    weights = np.exp(bank.log_weight).reshape(-1, LANES)
    for block in range(len(weights)):
        for i in range(bank.first[block], bank.first[block + 1]):
            mean[bank.terms[i]] += total(view(weights)[block] * view(bank.mean)[i])
    evidence = _normalise(bank.log_weight + bank.log_density)
    bank.log_weight[:] = forgetting * bank.log_weight + bank.log_density
    _normalise(bank.log_weight)
    return evidence


@kernel
def summarise(bank: Bank, start: int, stop: int, select: bool, out: Average) -> None:
    """Fill groups `start` to `stop` of `out`, which holds zeros.

    With `select`, the coefficients and noise are those of the heaviest model alone.
    """
    weights, doubts = np.empty((1, LANES)), np.empty((1, LANES))
    for group in range(start, stop):
        mean, second = out.mean[group], out.covariance[group]
        inclusion, doubt = out.inclusion[group], out.inclusion_mcse[group]
        heaviest, all_doubt = out.leading_weight[group], 0.0
        leaders = np.full(len(heaviest), bank.starts[group])
        for block in range(bank.starts[group] // LANES, (bank.stops[group] - 1) // LANES + 1):
            for lane in range(LANES):
                model = block * LANES + lane
                weights[0, lane] = weight = math.exp(bank.log_weight[model])
                doubts[0, lane] = weight * weight * bank.weight_noise[model]
                if weight > heaviest[-1]:
                    _rank(model, weight, leaders, heaviest)
            all_doubt += total(view(doubts)[0])
            for i in range(bank.first[block], bank.first[block + 1]):
                inclusion[bank.terms[i]] += total(view(weights)[0] * view(bank.held)[i])
                doubt[bank.terms[i]] += total(view(doubts)[0] * view(bank.held)[i])
            if not select:
                out.noise[group] += _add_moments(bank, block, weights, mean, second)
        if select:
            weights[0] = np.arange(LANES) == leaders[0] % LANES
            out.noise[group] = _add_moments(bank, leaders[0] // LANES, weights, mean, second)

        for i in range(len(mean)):
            # The delta method: each model's error moves an inclusion by π·(holds it − inclusion).
            share = inclusion[i] = min(inclusion[i], 1.0)
            variance = doubt[i] * (1.0 - share) ** 2 + (all_doubt - doubt[i]) * share**2
            doubt[i] = math.sqrt(max(variance, 0.0))
            for j in range(i + 1):
                second[j, i] = second[i, j] = second[i, j] - mean[i] * mean[j]
        for rank, model in enumerate(leaders[heaviest > 0.0]):
            for i in range(bank.first[model // LANES], bank.first[model // LANES + 1]):
                out.leading_terms[group, rank, bank.terms[i]] = bank.held[i, model % LANES] > 0.0


@inlined
def _rank(model: int, weight: float, leaders: Array, heaviest: Array) -> None:
    place = len(leaders) - 1
    while place and weight > heaviest[place - 1]:
        leaders[place], heaviest[place] = leaders[place - 1], heaviest[place - 1]
        place -= 1
    leaders[place], heaviest[place] = model, weight


@inlined
def _add_moments(bank: Bank, block: int, weights: Array, mean: Array, second: Array) -> float:
    """Add a block's share of the first two moments, and return its share of the noise."""
    first, weight, noise = bank.first[block], view(weights)[0], 0.0
    means, covariance = view(bank.mean), view(bank.covariance)
    for i in range(bank.first[block + 1] - first):
        term, own = bank.terms[first + i], means[first + i]
        start = cell(bank, block, i, 0)
        mean[term] += total(weight * own)
        for j in range(i + 1):
            moment = covariance[np.uintp(start + j)] + own * means[np.uintp(first + j)]
            second[term, bank.terms[first + j]] += total(weight * moment)
    for lane in range(LANES):
        noise += weights[0, lane] * bank.scale[block * LANES + lane] ** 2
    return noise


@kernel
def moments_at(mean: Array, covariance: Array, row: Array, out: Array) -> None:
    """Write x'm and x'Px for each group in the first two rows of `out`."""
    for group in range(len(mean)):
        location = variance = 0.0
        for i in range(len(row)):
            location += mean[group, i] * row[i]
            for j in range(len(row)):
                variance += row[i] * covariance[group, i, j] * row[j]
        out[0, group], out[1, group] = location, variance


@kernel
def draw_coefficients(bank: Bank, models: Array, normal: Array) -> Array:
    """One draw from each of `models`, shaped like `normal`, with 0 for the terms it lacks."""
    draws = np.zeros(normal.shape)
    root = zeros((normal.shape[1], normal.shape[1]))
    for n, model in enumerate(models):
        block, lane, own = model // LANES, model % LANES, places(bank, model)
        for i in range(len(own)):
            for j in range(i + 1):
                root[i, j] = each(bank.covariance[cell(bank, block, own[i], own[j]), lane])
        cholesky(root, len(own), root)
        for i, slot in enumerate(bank.first[block] + own):
            draws[n, bank.terms[slot]] = bank.mean[slot, lane]
            for j in range(i + 1):
                draws[n, bank.terms[slot]] += floats(root)[i, j, 0] * normal[n, j]
    return draws
