"""What in a price index may not be inflation: jumps, and quarters repeated as months."""

import numpy as np
import pandas as pd

from tailcast.data.series import year_length

# A jump strays so far from what its neighbours and its season suggest: in logs, and in the usual
# such distances. A large one may be a fault in the data, and a small one is more likely a tax.
_SMALL, _LARGE, _USUAL_DISTANCES = 0.015, 0.04, 10
_NEIGHBOURING_YEARS = 3


def excess_changes(prices: pd.Series) -> pd.Series:
    """Return each log change, less the median around it and its season's in other years."""
    changes, year = np.log(prices.where(prices > 0)).diff(), year_length(prices.index)
    local = changes - _around(changes, year // 2)
    lags = [k * year for k in range(-_NEIGHBOURING_YEARS, _NEIGHBOURING_YEARS + 1) if k]
    others = pd.concat([local.shift(lag) for lag in lags], axis=1)
    season = others.median(axis=1).where(others.count(axis=1) >= _NEIGHBOURING_YEARS, 0.0)
    return local - season


def jumps(prices: pd.Series, *, large: bool) -> pd.Series:
    """Return the relative changes that stand out from the series' own: the large, or the rest."""
    distance, year = excess_changes(prices).abs(), year_length(prices.index)
    changes = prices.pct_change()
    # Where prices race, or move once a year, a change of many percent is nothing odd.
    pace = _around(changes.abs(), year)
    usual = np.maximum(_around(distance, max(2 * year, 12)), pace / 2)
    size = np.minimum(distance, np.log(prices.where(prices > 0)).diff().abs())
    odd = size > (_USUAL_DISTANCES * usual).clip(_SMALL)
    return changes[odd & ((size > _LARGE) == large)]


def repeats_quarters(prices: pd.Series) -> bool:
    """Whether a monthly index has lately moved in one month of each three, and in no other."""
    if year_length(prices.index) != 12:
        return False
    steps = prices.iloc[-37:].diff().iloc[1:]
    moved = steps.index[steps.abs() > 0].month
    return len(moved) >= 6 and len(set(moved % 3)) == 1


def _around(values: pd.Series, reach: int) -> pd.Series:
    return values.rolling(2 * reach + 1, center=True, min_periods=1).median()
