"""Seasonal factors: from a whole training window, or as they were known at each date."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from tailcast._types import Array
from tailcast.data.series import periods_per_year
from tailcast.errors import InputError

# A false alarm adds noise to every forecast, and real seasonality is rarely subtle.
_SIGNIFICANCE = 0.001
_MINIMUM_YEARS = 4
# Patterns drift as baskets and tax dates change, so nearer years count for more.
_HALF_LIFE_YEARS = 4.0
_RECENT_YEARS, _REPLAYED_YEARS = 15, 20
# For `running_patterns`, tuned with `AnchoredQR`. Misses are discounted by the month.
_SEASONAL_OUTLIER, _SEASONAL_SHRINKAGE, _MISSES_KEPT = 2.5, 0.7, 0.98
_SD_PER_MISS = 1.25  # a normal's sd over its mean absolute value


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


def seasonal_part(factors: Array, periods: int, known: Array | int, steps: Array) -> Array:
    """The mean seasonal part of the periods that lie `steps` after positions in a series.

    `factors` are those of its `periods` periods and the next year, which repeats.
    """
    if not factors.size:
        return np.zeros(np.shape(known))
    position = np.add.outer(known, steps)
    repeated = periods + (position - periods) % (len(factors) - periods)
    return factors[np.where(position < periods, position, repeated)].mean(axis=-1)


def seasons_ahead(y: pd.Series, horizon: int, mode: bool | str = "auto") -> Array:
    """The seasonal part of each of the next periods, which is zero if there is none."""
    return seasonal_part(seasonal_factors(y, mode), len(y), len(y) + np.arange(horizon), np.r_[0])


def pattern_ahead(patterns: Array, origins: Array, steps: Array) -> Array:
    """`seasonal_part`, where `patterns` has each date's own view of the year, as (date, season)."""
    seasons = (origins[:, None] + steps) % patterns.shape[1]
    return patterns[origins[:, None], seasons].mean(axis=1)


@dataclass(frozen=True, eq=False)
class YearlySeasons:
    """`seasonal_factors`, renewed once a year, so that none rests on data later than its use.

    Attributes:
        found: The position in y at which seasonality was first found.
        factors: For each date, the factor that was expected of it; up to `found`, as known then.
        patterns: For each date, the latest factors by position in the year.
    """

    found: int
    factors: Array
    patterns: Array

    @classmethod
    def of(cls, y: pd.Series, mode: bool | str) -> Self | None:
        """Look at the end of each year of data, and return None if nothing was ever found."""
        year = periods_per_year(y.index)
        if mode is False or year not in (4, 12):
            return None
        found, factors, patterns = None, np.zeros(len(y) + year), np.zeros((len(y), year))
        for known in range(year, len(y) + 1, year):
            since, latest = max(known - _REPLAYED_YEARS * year, 0), np.empty(0)
            with suppress(InputError):  # too few years so far
                latest = seasonal_factors(y.iloc[since:known], mode)
            if latest.size and found is None:
                found = known - 1
                factors[since:known], patterns[:known] = latest[:-year], latest[-year:]
                factors[:since] = np.resize(latest[:year], since)
            if latest.size:
                factors[known : known + year] = latest[-year:]
            patterns[known - 1 : known - 1 + year] = factors[known : known + year]
        return None if found is None else cls(found, factors[: len(y)], patterns)


def running_patterns(rates: Array, seasons: int, kept: float) -> Array:
    """The seasonal pattern as it was known at each date, as (date, season).

    It is a discounted mean of each season's distance from a centred one-year average, with outliers
    clipped. It is shrunk toward zero by the share of its variance that noise would explain.
    `kept` is the weight of a year beside the next.
    """
    patterns, half = np.zeros((len(rates), seasons)), seasons // 2
    if seasons == 1 or len(rates) <= seasons:
        return patterns
    trend = np.convolve(rates, _one_year(seasons), "valid")
    totals, weights, squares = ([0.0] * seasons for _ in range(3))
    misses = count = sd = 0.0
    forget, states = _MISSES_KEPT ** (12 / seasons), []
    for date, distance in enumerate((rates[half:-half] - trend).tolist(), start=half):
        if weights[season := date % seasons]:
            usual = totals[season] / weights[season]
            misses, count = forget * misses + abs(distance - usual), forget * count + 1
            sd = _SD_PER_MISS * misses / count
            if weights[season] > 1:
                reach = _SEASONAL_OUTLIER * sd
                distance = min(max(distance, usual - reach), usual + reach)
        totals[season] = kept * totals[season] + distance
        weights[season], squares[season] = kept * weights[season] + 1, kept**2 * squares[season] + 1
        if count > half:
            states.append([*totals, *weights, *squares, sd])
    if states:
        sums, counts, squared, sds = np.hsplit(np.array(states), seasons * np.arange(1, 4))
        found = sums / counts - (sums / counts).mean(axis=1, keepdims=True)
        noise = (squared / counts**2).mean(axis=1, keepdims=True)
        noise = _SEASONAL_SHRINKAGE * sds**2 * noise / (1 + noise)
        variance = (found**2).mean(axis=1, keepdims=True).clip(np.finfo(float).tiny)
        patterns[-len(states) :] = found * (1 - np.minimum(noise, variance) / variance)
    return patterns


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
    ranks = pd.Series(deviation[known]).rank().to_numpy() - (len(known) + 1) / 2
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
