"""Many rounds of a sweep for random walks, where every other variable only multiplies something.

`numbers` is the regression of `linear_blocks` in one flat array: its series, its coefficients'
sds, the walks' loadings and variances, and last the errors' scales. A step of d in the log of
variable j multiplies them by exp(powers[j]·d).
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tailcast._types import Array
from tailcast.inference.kernels.compiling import helper, kernel
from tailcast.inference.kernels.linear_blocks import filter_walks, pulls, regress
from tailcast.inference.kernels.mixing import check_loss, gaussian_given_mixing

SPACING = 0.1  # of a table of a log prior


class Scaling(NamedTuple):
    """How the variables enter.

    Attributes:
        sizes: The numbers of problems, coefficients, walks and observations.
        powers: By variable and number: 0, 1 or 2.
        integrates: Whether each variable moves with the coefficients and walks integrated out.
        level: The asymmetric Laplace's, or 0 for normal errors.
        starts: The first point of each variable's table.
        tables: Their log priors, roughly, at points that are `SPACING` apart.
    """

    sizes: tuple[int, int, int, int]
    powers: Array
    integrates: Array
    level: float
    starts: Array
    tables: Array


@kernel
def tabulated(table: Array, distance: float) -> float:
    """The value at that distance from the table's first point, which is −∞ beyond its ends."""
    place = distance / SPACING
    if not 0.0 <= place < len(table) - 1:
        return -np.inf
    below = int(place)
    return table[below] + (place - below) * (table[below + 1] - table[below])


@kernel
def run_rounds(
    scaling: Scaling, numbers: Array, logs: Array, residual: Array, steps: Array, rng: Generator
) -> tuple[Array, Array]:
    """Move `logs` in place, with a round for each row of `steps`, which leave as 1 if accepted.

    The moves form a palindrome, so the whole is reversible. It ends before the last draw of the
    block, and returns the shift and the weight that the mixing variables give to that.
    """
    count = len(residual)
    shift, weight = np.zeros((1, count)), np.zeros((1, count))
    for turn in range(2 * len(steps) - 1):
        integrated = turn % 2 == 0
        if integrated and scaling.level:
            given = np.zeros(count), -residual.reshape(1, count), np.ones(count)
            levels, scale = np.full(1, scaling.level), numbers[-count:].reshape(1, count)
            shift, weight = gaussian_given_mixing(*given, levels, scale, rng.random())
        if not integrated and scaling.level:
            residual = _drawn_residual(scaling, numbers, shift, weight, rng)
        backward, current = rng.random() < 0.5, np.nan
        for place in range(len(logs)):
            j = len(logs) - 1 - place if backward else place
            if scaling.integrates[j] != integrated:
                continue
            if np.isnan(current):
                current = _log_likelihood(scaling, numbers, residual, shift, weight, integrated)
            step, trial = steps[turn // 2, j], numbers.copy()
            factors, stretched = np.exp(step * np.arange(3)), scaling.powers[j, -count:].sum()
            for i in range(len(trial)):
                trial[i] *= factors[scaling.powers[j, i]]
            value = _log_likelihood(scaling, trial, residual, shift, weight, integrated)
            table, distance = scaling.tables[j], logs[j] - scaling.starts[j]
            prior = tabulated(table, distance + step) - tabulated(table, distance)
            taken = value - current + prior - stretched * step > -rng.exponential()
            if taken:
                numbers, current, logs[j] = trial, value, logs[j] + step
            steps[turn // 2, j] = taken
    return shift[0], weight[0]


@kernel
def _log_likelihood(
    scaling: Scaling, numbers: Array, residual: Array, shift: Array, weight: Array, integrated: bool
) -> float:
    """Without the logs of the errors' scales."""
    if not integrated:
        total, scale = 0.0, numbers[-len(residual) :]
        for t in range(len(residual)):
            total -= check_loss(residual[t], scaling.level) / scale[t]
        return total
    series, sd, loadings, variance, weight = _regression(scaling, numbers, shift, weight)
    series, trust, _, determinant = filter_walks(loadings, variance, series, weight)
    return regress(series, trust, sd, np.zeros(sd.shape)).sum() - 0.5 * determinant.sum()


@kernel
def _drawn_residual(
    scaling: Scaling, numbers: Array, shift: Array, weight: Array, rng: Generator
) -> Array:
    """The errors about a draw of the coefficients and the walks."""
    problems, terms, walks, count = scaling.sizes
    given, sd, loadings, variance, weight = _regression(scaling, numbers, shift, weight)
    series, trust, gains, _ = filter_walks(loadings, variance, given, weight)
    z, errors = rng.standard_normal(sd.shape), np.empty(weight.shape)
    residual, noise, steps = np.empty(weight.shape), np.empty(weight.shape), variance.copy()
    regress(series, trust, sd, z)
    for b in range(problems):
        for t in range(count):
            errors[b, t] = series[b, terms, t]
            residual[b, t] = given[b, terms, t] - shift[0, b * count + t]
            for k in range(terms):
                errors[b, t] -= sd[b, k] * z[b, k] * series[b, k, t]
                residual[b, t] -= sd[b, k] * z[b, k] * given[b, k, t]
            noise[b, t] = rng.standard_normal() / np.sqrt(weight[b, t])
            for i in range(walks):
                steps[b, i, t] = np.sqrt(variance[b, i, t]) * rng.standard_normal()
    pull = pulls(loadings, gains, trust, errors, steps, noise)
    for b in range(problems):
        for i in range(walks):
            state = 0.0
            for t in range(count):
                state += steps[b, i, t] + variance[b, i, t] * pull[b, i, t]
                residual[b, t] -= loadings[b, i, t] * state
    return residual.ravel()


@helper
def _regression(
    scaling: Scaling, numbers: Array, shift: Array, weight: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """The series, the sds, the loadings, the variances and the weight, given the mixing."""
    problems, terms, walks, count = scaling.sizes
    first, each = problems * (terms + 1) * count, problems * walks * count
    second = first + problems * terms
    series, own = numbers[:first].copy().reshape(problems, terms + 1, count), weight.copy()
    for t in range(problems * count):
        series[t // count, terms, t % count] += shift[0, t]
        if not scaling.level:
            own[0, t] = numbers[second + 2 * each + t] ** -2
    walked = numbers[second : second + 2 * each].reshape(2, problems, walks, count)
    sd = numbers[first:second].reshape(problems, terms)
    return series, sd, walked[0], walked[1], own.reshape(problems, count)
