"""What a pool learns from forecasts whose outcomes are known: its weights and its width.

Both are shrunk toward doing nothing, since a few decades hold few independent outcomes.
"""

import numpy as np
from scipy import optimize, special

from tailcast._types import Array
from tailcast.evaluation.scores import crps
from tailcast.forecasts.levels import LEVELS

# The prior counts as this many independent outcomes.
_PRIOR_OUTCOMES = 10
_WIDTHS = np.geomspace(0.25, 4.0, 81)
_EM_ROUNDS = 200


def quantile_weights(quantiles: Array, outcomes: Array, horizon: int) -> Array:
    """The weights whose average of (origin, member, level) quantiles had the lowest CRPS."""
    members = quantiles.shape[1]
    equal = np.full(members, 1 / members)
    if not len(outcomes):
        return equal
    unit = crps(outcomes, equal @ quantiles).mean()
    best = optimize.minimize(
        lambda weights: crps(outcomes, weights @ quantiles).mean() / unit,
        equal,
        method="SLSQP",
        bounds=[(0, 1)] * members,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
    ).x
    return equal + _trust(len(outcomes), horizon) * (best.clip(0) - equal)


def density_weights(log_densities: Array, horizon: int) -> Array:
    """The weights whose mixture had the best log score, from (origin, member) log densities."""
    members = log_densities.shape[1]
    best = equal = np.full(members, 1 / members)
    if not len(log_densities):
        return equal
    likelihood = special.softmax(log_densities, axis=1)
    for _ in range(_EM_ROUNDS):
        best = best * (likelihood / (likelihood @ best)[:, None]).mean(axis=0)
    return equal + _trust(len(log_densities), horizon) * (best - equal)


def width_factor(quantiles: Array, outcomes: Array, horizon: int) -> float:
    """The factor on (origin, level) quantiles' distances from the median with the lowest CRPS.

    Each origin is scored in units of its own spread, so that turbulent years do not decide alone.
    """
    if not len(outcomes):
        return 1.0
    median, spread = quantiles[:, LEVELS.index(0.5)], quantiles[:, -1] - quantiles[:, 0]
    errors, shapes = (outcomes - median) / spread, (quantiles - median[:, None]) / spread[:, None]
    best = _WIDTHS[np.argmin([crps(errors, factor * shapes).mean() for factor in _WIDTHS])]
    return float(best ** _trust(len(outcomes), horizon))


def _trust(origins: int, horizon: int) -> float:
    independent = origins / horizon  # errors h periods ahead overlap
    return independent / (independent + _PRIOR_OUTCOMES)
