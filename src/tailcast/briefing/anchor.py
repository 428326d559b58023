"""An anchor: a rate that the centre of any model's paths is made to head for."""

from typing import Any

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.briefing.statements import as_rate
from tailcast.data.prices import KnownPrices
from tailcast.data.regimes import current_regime
from tailcast.data.seasonality import seasons_ahead
from tailcast.data.series import as_series
from tailcast.errors import DataWarning, InputError, warn

ANCHOR_HALF_LIFE = 0.5  # in years
# In points: how far an anchor may lie above all past inflation, and what looks like a fraction.
_FURTHEST_ANCHOR, _LEAST_ANCHOR = 20, 0.1


def anchor_at(anchor: Any, known: KnownPrices) -> tuple[float, pd.Period | None]:
    """Return an anchor in percent and, for a series, the date of its last value at the origin."""
    date = None
    if isinstance(anchor, pd.Series | pd.DataFrame):
        series = as_series(anchor, "anchor").dropna()
        if not isinstance(series.index, pd.PeriodIndex):
            raise InputError("anchor has no dates. Give it some, or pass one number.")
        if (series := series[series.index.end_time <= known.origin.end_time]).empty:
            raise InputError(
                f"anchor has no value for a period that had ended by {known.origin}, the last "
                "period of prices. Pass the number that was known then."
            )
        anchor, date = series.iloc[-1], series.index[-1]
    rate = as_rate(anchor, "anchor, if not a Series with dates,")
    if rate > (highest := known.past_rates("year-on-year").max()) + _FURTHEST_ANCHOR:
        raise InputError(
            f"anchor is {rate:g}, but inflation has been at most {highest:.1f}%. Give a rate in "
            "percent a year, not an index or basis points."
        )
    if 0 < rate < _LEAST_ANCHOR:
        warn(f"anchor is in percent. For {100 * rate:g}%, pass {100 * rate:g}.", DataWarning)
    return rate, date


def anchored(changes: Array, known: KnownPrices, anchor: float | None) -> Array:
    """Shift (period, draw) changes alike, so that their centre's gap from the anchor fades.

    The centre is the path of the median year-on-year rate. That of the median price level would
    miss the anchor where paths are skewed, since medians do not add up.
    """
    if anchor is None:
        return changes
    year, sums = known.year, changes.cumsum(axis=0)
    level = np.median(np.vstack([sums[:year], sums[year:] - sums[:-year]]), axis=1)
    for period in range(year, len(level)):
        level[period] += level[period - year]
    goal = 100 * np.log1p(anchor / 100) + seasons_ahead(
        current_regime(known.changes()), len(changes)
    )
    left = 0.5 ** (np.arange(1, len(changes) + 1) / (ANCHOR_HALF_LIFE * year))
    return changes + ((1 - left) * (goal - np.diff(level, prepend=0)))[:, None]
