"""What inflation's own past says at each date: its anchor, its gaps, its season and its volatility.

Every number at a date rests on that date and earlier ones. Half-lives are in years.
"""

from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import signal

from tailcast._types import Array
from tailcast.data.series import year_length

GAPS = ("last", "recent", "year", "season_shift", "pull")
TERMS = ("intercept", "baseline", "volatility", *GAPS)

_RECENT, _YEAR, _ANCHOR = 0.25, 1.0, 5.0
_FAST_VOLATILITY, _SLOW_VOLATILITY = 0.5, 4.0
# A surprise beyond so many usual ones, such as a tax change, moves the price level but no average.
_OUTLIER = 2.0
# The pull toward low inflation is strongest so many points above it, and fades beyond.
_PULL_REACH = 5.0
_PATTERN_KEPT, _LATEST_PATTERN_KEPT = 0.85, 0.5  # the weight of a year beside the next
_SEASONAL_OUTLIER, _SEASONAL_SHRINKAGE = 2.5, 0.7


class Signals:
    """The summaries of a series of annualised rates.

    Args:
        y: The rates. A missing one is taken to be the mean of the year before it.
        seasonal: Whether to look for a seasonal pattern, in monthly or quarterly data.
    """

    def __init__(self, y: pd.Series, seasonal: bool) -> None:
        self.year = year_length(y.index)
        rates = y.fillna(y.rolling(self.year, min_periods=1).mean()).ffill().to_numpy(float)
        dated = isinstance(y.index, pd.PeriodIndex) and self.year in (4, 12)
        seasons, self._dates = self.year if seasonal and dated else 1, np.arange(len(y))
        self._pattern = _patterns(rates.tobytes(), seasons, _PATTERN_KEPT)
        self._shift = _patterns(rates.tobytes(), seasons, _LATEST_PATTERN_KEPT) - self._pattern

        season = self._dates % seasons
        adjusted = rates - self._pattern[np.maximum(self._dates - 1, 0), season]
        surprises = adjusted[1:] - self._mean(adjusted, _FAST_VOLATILITY)[:-1]
        surprises = np.r_[surprises[:1], surprises]
        sizes = [self._mean(np.abs(surprises), x) for x in (_FAST_VOLATILITY, _SLOW_VOLATILITY)]
        self._volatility = np.mean(sizes, axis=0)
        limit = np.where(self._dates < self.year, np.inf, _OUTLIER * np.roll(self._volatility, 1))
        calm = rates - surprises + surprises.clip(-limit, limit)

        def average(half_life: float) -> Array:
            """Of the past without its season, as the latest pattern has it."""
            shares = self._mean(np.eye(seasons)[season], half_life)
            return self._mean(calm, half_life) - (shares * self._pattern).sum(axis=1)

        self.anchor = average(_ANCHOR)
        last = calm - self._pattern[self._dates, season]
        self._gaps = np.array([last, average(_RECENT), average(_YEAR)]) - self.anchor

    def rows(self, horizon: int, span: int, centre: float | None) -> Array:
        """The `TERMS` at each date, for the mean of the `span` periods that end `horizon` ahead.

        `centre` is the rate toward which low inflation is pulled, if there is one.
        """
        ahead = self._dates[:, None] + np.arange(horizon - span + 1, horizon + 1)
        season, shift = (
            np.take_along_axis(each, ahead % each.shape[1], axis=1).mean(axis=1)
            for each in (self._pattern, self._shift)
        )
        above = self.anchor - (self.anchor if centre is None else centre)
        pull = above / (1 + (np.maximum(above, 0) / _PULL_REACH) ** 2)
        # Further ahead, more of the risk is in the trend, which moves more when high or off anchor.
        unsettled = 0.5 * np.abs(self._gaps[1]) + 0.1 * np.abs(self._gaps[2] + self.anchor)
        volatility = self._volatility + np.sqrt(min(horizon / self.year, 2)) * unsettled
        ones = np.ones(len(season))
        return np.column_stack([ones, self.anchor + season, volatility, *self._gaps, shift, pull])

    def _mean(self, values: Array, half_life: float) -> Array:
        """The exponentially weighted mean so far, along the first axis."""
        decay = [1.0, -(0.5 ** (1 / (half_life * self.year)))]
        total, weight = (signal.lfilter([1.0], decay, x, axis=0) for x in (values, values * 0 + 1))
        return total / weight


@lru_cache(maxsize=2)  # each horizon asks for the same two
def _patterns(packed: bytes, seasons: int, kept: float) -> Array:
    """The seasonal pattern as it was known at each date, as (date, season).

    It is a discounted mean of each season's distance from a centred one-year average, with outliers
    clipped. It is shrunk toward zero by the share of its variance that noise would explain.
    """
    rates = np.frombuffer(packed)
    patterns, half = np.zeros((len(rates), seasons)), seasons // 2
    if seasons == 1 or len(rates) <= seasons:
        return patterns
    trend = np.convolve(rates, np.convolve(np.full(seasons, 1 / seasons), [0.5, 0.5]), "valid")
    totals, weights, squares = np.zeros((3, seasons))
    misses = count = sd = 0.0
    forget = 0.98 ** (12 / seasons)
    for date, distance in enumerate(rates[half:-half] - trend, start=half):
        if weights[season := date % seasons]:
            usual = totals[season] / weights[season]
            misses, count = forget * misses + abs(distance - usual), forget * count + 1
            sd = 1.25 * misses / count
            if weights[season] > 1:
                reach = _SEASONAL_OUTLIER * sd
                distance = min(max(distance, usual - reach), usual + reach)
        totals[season] = kept * totals[season] + distance
        weights[season], squares[season] = kept * weights[season] + 1, kept**2 * squares[season] + 1
        if count > half:
            pattern, noise = totals / weights, (squares / weights**2).sum() / seasons
            pattern -= pattern.sum() / seasons
            noise, variance = sd**2 * noise / (1 + noise), pattern @ pattern / seasons
            if variance > _SEASONAL_SHRINKAGE * noise:
                patterns[date + half] = pattern * (1 - _SEASONAL_SHRINKAGE * noise / variance)
    return patterns
