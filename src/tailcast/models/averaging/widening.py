"""Sizes a forecast's spread by the errors of the forecasts that have been resolved.

A filter learns from errors one step after its last update, but a forecast h periods ahead is
judged h steps later, and its tails move slowly. So the quantiles keep their median and their shape,
and their spread becomes that of the median's recent errors at this very horizon.
"""

import numpy as np
from scipy import signal, special

from tailcast._types import Array
from tailcast.data.design import MINIMUM_ROWS

_SHORTEST_MEMORY = 20
# How far the predictors may move the spread from its value at their recent mean.
_LARGEST_RATIO = 2.0
# Errors that overlap say less about their own size: n of them count as about n/h.
_OVERLAP_ALLOWANCE = 0.25


def recent_mean(values: Array, horizon: int) -> Array:
    """The discounted mean along the first axis so far, passing over NaN. The first is a number."""
    seen = ~np.isnan(values)
    return _discounted(np.where(seen, values, 0.0), horizon) / _discounted(seen, horizon)


def error_sd(quantiles: Array, outcomes: Array, levels: Array, horizon: int, first: float) -> Array:
    """After each step, the sd that the next forecast should have, starting from `first`."""
    sizes = np.abs(outcomes - _median(np.sort(quantiles), levels)) * np.sqrt(np.pi / 2)
    sizes[0], sizes[1:MINIMUM_ROWS] = first, np.nan
    count = np.minimum(np.arange(1, len(sizes) + 1), 2 * _memory(horizon))
    return recent_mean(sizes, horizon) * (1 + _OVERLAP_ALLOWANCE * horizon / count)


def widened(quantiles: Array, typical: Array, sd: Array, levels: Array) -> Array:
    """Rows of sorted quantiles with the spread `sd`, times their own relative to `typical`'s."""
    (median, offsets, own), (_, _, usual) = _parts(quantiles, levels), _parts(typical, levels)
    # Before the first outcome, all levels have the same quantile.
    flat = (own <= 0) | (usual <= 0)
    own, usual = np.where(flat, 1.0, own), np.where(flat, 1.0, usual)
    shape = np.where(flat, special.ndtri(levels), offsets / own)
    return median + shape * sd[:, None] * np.clip(own / usual, 1 / _LARGEST_RATIO, _LARGEST_RATIO)


def _parts(quantiles: Array, levels: Array) -> tuple[Array, Array, Array]:
    """Each row's median, its distances from it, and the sd of the normal that fits those best."""
    ordered, normal = np.sort(quantiles), special.ndtri(levels)
    median = _median(ordered, levels)[:, None]
    offsets = ordered - median
    return median, offsets, (offsets * normal).sum(axis=1, keepdims=True) / (normal**2).sum()


def _median(quantiles: Array, levels: Array) -> Array:
    above = int(np.searchsorted(levels, 0.5))
    low, high = special.ndtri(levels[above - 1 : above + 1])
    lower, upper = quantiles[:, above - 1], quantiles[:, above]
    return upper - (upper - lower) * high / (high - low)


def _memory(horizon: int) -> int:
    return max(_SHORTEST_MEMORY, 2 * horizon)


def _discounted(values: Array, horizon: int) -> Array:
    return signal.lfilter([1.0], [1.0, 1 / _memory(horizon) - 1], values.astype(float), axis=0)
