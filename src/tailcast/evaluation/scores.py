"""Scoring rules: the outcome comes first, and each row gets one unaveraged score.

A missing outcome gives a missing score.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tailcast._support.options import check_choice
from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.evaluation.samples import as_floats, as_probabilities
from tailcast.forecasts.levels import LEVELS

_WEIGHTS: dict[str, Callable[[Array], Array]] = {
    "uniform": np.ones_like,
    "tails": lambda level: (2 * level - 1) ** 2,
    "left": lambda level: (1 - level) ** 2,
    "right": lambda level: level**2,
}


def squared_error(actual: ArrayLike, forecast: ArrayLike) -> Array:
    """The squared error of each point forecast."""
    return absolute_error(actual, forecast) ** 2


def absolute_error(actual: ArrayLike, forecast: ArrayLike) -> Array:
    """The absolute error of each point forecast."""
    outcome, point = _paired(actual=actual, forecast=forecast)
    return np.abs(outcome - point)


def quantile_score(actual: ArrayLike, quantile: ArrayLike, level: ArrayLike) -> Array:
    """The check loss ρ_p(y − q) = (y − q)(p − 1[y < q]), with no factor 2. Lower is better.

    Args:
        actual: The outcomes.
        quantile: One forecast quantile for each outcome or, when `level` is a list, one row of
            quantiles for each outcome.
        level: The level p, or the level of each column.

    Returns:
        Scores in the shape of `quantile`.
    """
    levels = as_probabilities(level, "level")
    outcome, forecast = as_floats(actual=actual, quantile=quantile)
    if levels.ndim == 0:
        outcome, forecast = _paired(actual=outcome, quantile=forecast)
    elif forecast.shape in (levels.shape, outcome.shape + levels.shape):
        outcome = outcome[..., None]
    else:
        raise InputError(
            "The quantiles need a row for each outcome and a column for each level: shape "
            f"{outcome.shape + levels.shape}, not {forecast.shape}."
        )
    error = outcome - forecast
    return error * (levels - (error < 0))


def crps(
    actual: ArrayLike,
    quantiles: ArrayLike,
    levels: ArrayLike | None = None,
    *,
    weight: Literal["uniform", "tails", "left", "right"] = "uniform",
) -> Array:
    """The continuous ranked probability score, 2 Δ Σ_p w(p) ρ_p(y − q_p). Lower is better.

    The sum approximates an integral over levels, so only scores on one grid can be compared.

    Args:
        actual: The outcomes.
        quantiles: A row for each outcome and a column for each level.
        levels: At least two increasing levels; 0.05, 0.10, ..., 0.95 by default. Δ is their
            spacing.
        weight: w(p) is 1, (2p − 1)² for both `"tails"`, (1 − p)² for the `"left"` or p² for the
            `"right"` one.
    """
    check_choice("weight", weight, tuple(_WEIGHTS))
    grid = as_probabilities(LEVELS if levels is None else levels, "levels")
    if grid.ndim != 1 or len(grid) < 2 or np.any(np.diff(grid) <= 0):
        raise InputError(
            "The CRPS needs at least two levels, in increasing order. "
            "For a single level, use quantile_score."
        )
    weights = 2 * np.gradient(grid) * _WEIGHTS[weight](grid)
    return np.sum(quantile_score(actual, quantiles, grid) * weights, axis=-1)


def covered(actual: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Array:
    """1 where the outcome lies in the band, edges included, and 0 where it does not.

    The mean is the band's coverage.
    """
    outcome, low, high = _paired(actual=actual, lower=lower, upper=upper)
    if np.any(low > high):
        raise InputError("lower exceeds upper. The order is covered(actual, lower, upper).")
    inside = (low <= outcome) & (outcome <= high)
    return np.where(np.isnan(outcome) | np.isnan(low) | np.isnan(high), np.nan, inside)


def _paired(**named: ArrayLike) -> list[Array]:
    # Free broadcasting would turn a column against a row into a matrix, without a word.
    arrays = as_floats(**named)
    shapes = [array.shape for array in arrays]
    if len(set(shapes) - {()}) > 1:
        raise InputError(f"{' and '.join(named)} must have one shape, not {shapes}.")
    return arrays
