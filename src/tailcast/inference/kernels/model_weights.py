"""Raftery's dynamic model weights, and the averages and draws that they give."""

import math
from typing import NamedTuple

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import inlined, kernel
from tailcast.inference.kernels.correlated_states import cholesky
from tailcast.inference.kernels.moment_filters import Bank

# Models lighter than this change no average beyond rounding, even in their millions.
_NEGLIGIBLE = math.log(1e-20)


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
    top, total = log_weight.max(), 0.0
    for value in log_weight:
        total += math.exp(value - top)
    log_total = top + math.log(total)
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
        models = slice(bank.edges[group], bank.edges[group + 1])
        log_weight = bank.log_weight[models]
        log_weight += bank.log_density[models]
        evidence[group] = _normalise(log_weight)
        least, total = floor / len(log_weight), 0.0
        for k in range(len(log_weight)):
            weight = math.exp(forgetting * log_weight[k]) + least
            log_weight[k] = math.log(weight) if floor else forgetting * log_weight[k]
            total += weight
        log_weight -= math.log(total)


@kernel
def reweigh_like_edma(bank: Bank, forgetting: float) -> float:
    """π ∝ π^forgetting·f for a single group, so that forecasts use weights not yet flattened."""
    evidence = _normalise(bank.log_weight + bank.log_density)
    bank.log_weight[:] = forgetting * bank.log_weight + bank.log_density
    _normalise(bank.log_weight)
    return evidence


@kernel
def average_means(bank: Bank, log_weight: Array, columns: int) -> Array:
    """The averaged coefficients of a single group, under any weights."""
    mean = np.zeros(columns)
    for model in range(len(log_weight)):
        weight = math.exp(log_weight[model])
        for i in range(bank.first[model], bank.first[model + 1]):
            mean[bank.terms[i]] += weight * bank.mean[i]
    return mean


@kernel
def summarise(bank: Bank, start: int, stop: int, select: bool, out: Average) -> None:
    """Fill groups `start` to `stop` of `out`, which holds zeros.

    With `select`, the coefficients and noise are those of the heaviest model alone.
    """
    for group in range(start, stop):
        mean, second = out.mean[group], out.covariance[group]
        inclusion, doubt = out.inclusion[group], out.inclusion_mcse[group]
        heaviest, leaders = (
            out.leading_weight[group],
            np.zeros(out.leading_weight.shape[1], np.int64),
        )
        all_doubt, leaders[0] = 0.0, bank.edges[group]
        for model in range(bank.edges[group], bank.edges[group + 1]):
            if bank.log_weight[model] < _NEGLIGIBLE:
                continue
            weight = math.exp(bank.log_weight[model])
            own_doubt = weight * weight * bank.weight_noise[model]
            all_doubt += own_doubt
            for i in range(np.uint64(bank.first[model]), np.uint64(bank.first[model + 1])):
                inclusion[bank.terms[i]] += weight
                doubt[bank.terms[i]] += own_doubt
            if weight > heaviest[-1]:
                _rank(model, weight, leaders, heaviest)
            if not select:
                out.noise[group] += _add_moments(bank, model, weight, mean, second)
        if select:
            out.noise[group] = _add_moments(bank, leaders[0], 1.0, mean, second)

        for i in range(len(mean)):
            # The delta method: each model's error moves an inclusion by π·(holds it − inclusion).
            share = inclusion[i] = min(inclusion[i], 1.0)
            variance = doubt[i] * (1.0 - share) ** 2 + (all_doubt - doubt[i]) * share**2
            doubt[i] = math.sqrt(max(variance, 0.0))
            for j in range(i + 1):
                second[j, i] = second[i, j] = second[i, j] - mean[i] * mean[j]
        for rank, model in enumerate(leaders[heaviest > 0.0]):
            for i in range(bank.first[model], bank.first[model + 1]):
                out.leading_terms[group, rank, bank.terms[i]] = True


@inlined
def _rank(model: int, weight: float, leaders: Array, heaviest: Array) -> None:
    place = len(leaders) - 1
    while place and weight > heaviest[place - 1]:
        leaders[place], heaviest[place] = leaders[place - 1], heaviest[place - 1]
        place -= 1
    leaders[place], heaviest[place] = model, weight


@inlined
def _add_moments(bank: Bank, model: int, weight: float, mean: Array, second: Array) -> float:
    """Add a model's share of the first two moments, and return its share of the noise."""
    first, cell = np.uint64(bank.first[model]), np.uint64(bank.corner[model])
    for i in range(np.uint64(bank.first[model + 1]) - first):
        term, own = bank.terms[first + i], bank.mean[first + i]
        mean[term] += weight * own
        for j in range(i + np.uint64(1)):
            moment = bank.covariance[cell + j] + own * bank.mean[first + j]
            second[term, bank.terms[first + j]] += weight * moment
        cell += i + np.uint64(1)
    return weight * bank.scale[model] ** 2


@kernel
def draw_coefficients(bank: Bank, models: Array, normal: Array) -> Array:
    """One draw from each of `models`, shaped like `normal`, with 0 for the terms it lacks."""
    draws = np.zeros(normal.shape)
    root = np.empty((normal.shape[1], normal.shape[1]))
    for n, model in enumerate(models):
        first, cell = bank.first[model], bank.corner[model]
        size = bank.first[model + 1] - first
        for i in range(size):
            for j in range(i + 1):
                root[i, j] = bank.covariance[cell + j]
            cell += i + 1
        cholesky(root, size, root)
        for i in range(size):
            value = bank.mean[first + i]
            for j in range(i + 1):
                value += root[i, j] * normal[n, j]
            draws[n, bank.terms[first + i]] = value
    return draws


@kernel
def list_terms(members: Array, first: Array, corner: Array, terms: Array, diagonal: Array) -> None:
    """Write each row of `members` as column numbers, and put 1 on its covariance's diagonal."""
    for model in range(len(members)):
        i = 0
        for term in range(members.shape[1]):
            if members[model, term]:
                terms[first[model] + i] = term
                diagonal[corner[model] + i * (i + 3) // 2] = 1.0
                i += 1
