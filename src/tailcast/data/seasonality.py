"""Seasonal factors, found from the training window alone."""

import numpy as np
import pandas as pd
from scipy import special, stats

from tailcast._types import Array, Target
from tailcast.data.series import periods_per_year
from tailcast.errors import InputError

# A false alarm adds noise to every forecast, and real seasonality is rarely subtle.
_SIGNIFICANCE = 0.001
_MINIMUM_YEARS = 4
# Patterns drift as baskets and tax dates change, so nearer years count for more.
_HALF_LIFE_YEARS = 4.0
_RECENT_YEARS = 15


def seasonal_factors(y: pd.Series, mode: bool | str) -> Array:
    """Additive factors for each date of `y` and for the year after it; empty if none apply.

    A factor is a weighted mean, over the *other* years, of that season's distance from a centred
    one-year average. Leaving a date out of its own factor keeps the adjusted series as noisy as a
    future observation will be. `mode` is True, False or "auto", which tests for seasonality first.
    """
    seasons = periods_per_year(y.index)
    if mode is False:
        return np.empty(0)
    if seasons not in (4, 12) or y.count() < _MINIMUM_YEARS * seasons:
        if mode is True:
            raise InputError(
                f"seasonal=True needs at least {_MINIMUM_YEARS} years of quarterly or monthly "
                "dates. Give y such an index, or pass seasonal=False."
            )
        return np.empty(0)

    trend = np.pad(
        np.convolve(y, _one_year(seasons), "valid"), seasons // 2, constant_values=np.nan
    )
    deviation = y.to_numpy() - trend
    recent = deviation[-_RECENT_YEARS * seasons :]
    if mode == "auto" and not (_differ(deviation, seasons) or _differ(recent, seasons)):
        return np.empty(0)
    return _smooth_by_season(deviation, seasons)


def seasonal_part(
    factors: Array, periods: int, known: Array | int, horizon: int, target: Target
) -> Array:
    """The seasonal part of the outcome `horizon` periods after positions in a series.

    `factors` are those of its `periods` periods and the next year, which repeats.
    """
    if not factors.size:
        return np.zeros(np.shape(known))
    steps = np.arange(1, horizon + 1) if target == "average" and horizon else [horizon]
    position = np.add.outer(known, steps)
    repeated = periods + (position - periods) % (len(factors) - periods)
    return factors[np.where(position < periods, position, repeated)].mean(axis=-1)


def _one_year(seasons: int) -> Array:
    """The weights of a centred average in which every season counts equally."""
    return np.convolve(np.full(seasons, 1 / seasons), [0.5, 0.5])


def _differ(deviation: Array, seasons: int) -> bool:
    """Whether the seasons differ, by a rank test that a few outliers cannot sway."""
    known = np.flatnonzero(~np.isnan(deviation))
    counts = np.bincount(known % seasons, minlength=seasons)
    if counts.min() < 2 or np.ptp(deviation[known]) == 0:
        return False
    # An analysis of variance. SciPy's own takes longer than all else that arranges the data.
    ranks = stats.rankdata(deviation[known]) - (len(known) + 1) / 2
    means = np.bincount(known % seasons, ranks) / counts
    between, within = counts @ means**2, np.sum((ranks - means[known % seasons]) ** 2)
    # Detrending shrinks noise but not its seasonal part, which would inflate the statistic.
    noise_left = 1 - 2 / seasons + (_one_year(seasons) ** 2).sum()
    share_within = within / (within + noise_left * between)
    p_value = special.betainc((len(known) - seasons) / 2, (seasons - 1) / 2, share_within)
    return bool(p_value < _SIGNIFICANCE)


def _smooth_by_season(deviation: Array, seasons: int) -> Array:
    factors = np.zeros(len(deviation) + seasons)
    for season in range(seasons):
        values = deviation[season::seasons]
        known = np.flatnonzero(~np.isnan(values))
        if len(known) < 2:
            raise InputError("A season of y has too few values to adjust. Pass seasonal=False.")
        years_apart = np.abs(np.arange(len(values) + 1)[:, None] - known)
        weights = np.where(years_apart == 0, 0.0, 0.5 ** (years_apart / _HALF_LIFE_YEARS))
        factors[season::seasons] = weights @ values[known] / weights.sum(axis=1)
    factors[-seasons:] -= factors[-seasons:].mean()
    return factors
