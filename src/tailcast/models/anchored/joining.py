"""Joint paths, from the distribution of the year-on-year rate at each horizon."""

import numpy as np
from scipy import stats

from tailcast._types import Array
from tailcast.forecasts.densities import Density, distribution_from_quantiles

_HALF_LIFE_YEARS = 1.0
_LEAST_SHARE, _MOST_SHARE = 0.05, 0.95


def join_years(
    quantiles: Array,
    levels: Array,
    density: Density,
    year: int,
    draws: int,
    rng: np.random.Generator,
) -> Array:
    """Draws of each period's rate, as (draw, period).

    Row h of `quantiles` is for the mean of the last min(h, year) rates. Those means are ranked as
    they would be if each period's error were noise plus a slow autoregression. The latter's share
    is the one that explains how little the spread shrinks from one period's rate to a year's mean.
    """
    periods = np.arange(len(quantiles))
    back = periods[:, None] - periods
    window = ((back >= 0) & (back < year)).astype(float)
    slow = 0.5 ** (np.abs(back) / (_HALF_LIFE_YEARS * year))
    span, widths = min(year, len(periods)), np.ptp(quantiles, axis=1)
    share = _MOST_SHARE
    if span > 1:
        left = (widths[span - 1] / widths[0]) ** 2
        share = (left - 1 / span) / (slow[:span, :span].mean() - 1 / span)
    share = float(np.clip(share, _LEAST_SHARE, _MOST_SHARE))
    root = np.linalg.cholesky(share * slow + (1 - share) * np.eye(len(periods)))
    ranks = stats.rankdata(window @ root @ rng.standard_normal((len(periods), draws)), axis=1)
    means = [
        distribution_from_quantiles(row, levels, density).quantile((rank - 0.5) / draws)
        for row, rank in zip(quantiles, ranks, strict=True)
    ]
    return np.linalg.solve(window, window.sum(axis=1, keepdims=True) * means).T
