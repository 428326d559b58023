"""A truncated Dirichlet-process mixture of normals: allocations, weights and concentration.

Stick j keeps the share exp(−break_j/α) of what is left for later ones, with break_j ~ Exp(1), and
the last component takes the rest. This is the usual Beta(1, α) stick, in a form that does not
round to 1 when α is small.
"""

import math

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import helper, inlined, kernel
from tailcast.inference.kernels.elementary import exp, log
from tailcast.inference.kernels.lanes import LANES, any_of, clip, each, floats, where, zeros

_CONCENTRATION_MOVES = 3
# A component this far below the likeliest, in logs, has a chance that rounds to zero.
_NEGLIGIBLE = -40.0


@kernel
def log_weights(breaks: Array, concentration: float) -> Array:
    """The log weight of each component, of which there is one more than there are breaks."""
    result, left = np.empty(len(breaks) + 1), 0.0
    for j in range(len(breaks)):
        drop = breaks[j] / concentration
        result[j], left = left + np.log(-np.expm1(-drop)), left - drop
    result[-1] = left
    return result


@kernel
def allocate(
    residual: Array,
    weight: Array,
    log_share: Array,
    means: Array,
    variances: Array,
    uniform: Array,
) -> Array:
    """Draw each date's component, where component j is N(means[j], variances[j]/weight[t])."""
    running, _ = _running_densities(residual, weight, log_share, means, variances)
    labels = np.zeros(len(residual), np.int64)
    for t in range(len(residual)):
        own = running[t // LANES, :, t % LANES]
        while own[labels[t]] < uniform[t] * own[-1]:
            labels[t] += 1
    return labels


@kernel
def log_likelihood(
    residual: Array, weight: Array, log_share: Array, means: Array, variances: Array
) -> float:
    """The log likelihood with the allocations summed out, but for terms in `weight` alone."""
    _, logs = _running_densities(residual, weight, log_share, means, variances)
    total = 0.0
    for t in range(len(residual)):
        total += logs[t // LANES, t % LANES] if weight[t] > 0 else 0.0
    return total


@helper
def _running_densities(
    residual: Array, weight: Array, log_share: Array, means: Array, variances: Array
) -> tuple[Array, Array]:
    """With dates in lanes: running sums of the densities over the largest, and the log density."""
    groups = (len(residual) + LANES - 1) // LANES
    height, curvature = log_share - 0.5 * np.log(variances), 0.5 / variances
    running, logs, data = zeros((groups, len(means))), zeros((groups,)), zeros((2, groups))
    for t in range(len(residual)):
        floats(data)[0, t // LANES, t % LANES] = residual[t]
        floats(data)[1, t // LANES, t % LANES] = weight[t]
    for g in range(groups):
        top, total = each(-np.inf), each(0.0)
        for j in range(len(means)):
            gap = data[0, g] - means[j]
            running[g, j] = value = height[j] - curvature[j] * data[1, g] * gap * gap
            top = where(value > top, value, top)
        for j in range(len(means)):
            relative = running[g, j] - top
            if any_of(relative > _NEGLIGIBLE):
                total += exp(clip(relative, 2.0 * _NEGLIGIBLE, 0.0))
            running[g, j] = total
        logs[g] = top + log(total)
    return floats(running), floats(logs)


@kernel
def update_sticks(
    counts: Array, concentration: float, shape: float, rate: float, rng: np.random.Generator
) -> tuple[Array, float, Array]:
    """Reorder the components and move α ~ Gamma(shape, rate), then draw the breaks afresh.

    The first two have the breaks integrated out: given them, neither would move far.

    Returns:
        The old label of each component, the concentration and the breaks.
    """
    order = _reorder(counts, concentration, rng)
    counts = counts[order]
    current = _log_posterior(counts, concentration, shape, rate)
    for _ in range(_CONCENTRATION_MOVES):
        trial = concentration * np.exp(rng.normal())
        value = _log_posterior(counts, trial, shape, rate)
        if value - current > -rng.exponential():
            concentration, current = trial, value

    breaks, later = np.empty(len(counts) - 1), counts.sum()
    for j in range(len(breaks)):
        later -= counts[j]
        # A gamma of small shape underflows, so its log comes from one of a larger shape.
        kept = concentration + later
        log_kept = np.log(rng.standard_gamma(kept + 1.0)) - rng.exponential() / kept
        log_odds = np.log(rng.standard_gamma(1.0 + counts[j])) - log_kept
        breaks[j] = concentration * np.logaddexp(0.0, log_odds)
    return order, concentration, breaks


@inlined
def _reorder(counts: Array, concentration: float, rng: np.random.Generator) -> Array:
    """Metropolis swaps of neighbours, from the back. The last component has no stick, and stays."""
    order, later = np.arange(len(counts)), concentration + counts[-1]
    for j in range(len(counts) - 3, -1, -1):
        first, second = order[j], order[j + 1]
        if rng.random() * (later + counts[first]) < later + counts[second]:
            order[j], order[j + 1] = second, first
        later += counts[order[j + 1]]
    return order


@kernel
def _log_posterior(counts: Array, concentration: float, shape: float, rate: float) -> float:
    """The log density of log α given the counts, up to a constant."""
    value, left = shape * np.log(concentration) - rate * concentration, counts.sum()
    for j in range(len(counts) - 1):
        if left == 0:
            break
        value += np.log(concentration) - math.lgamma(1.0 + concentration + left)
        left -= counts[j]
        value += math.lgamma(concentration + left)
    return value
