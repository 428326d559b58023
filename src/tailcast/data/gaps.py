"""The ways in which a missing value is filled."""

import numpy as np
import pandas as pd


def between[Data: (pd.Series, pd.DataFrame)](values: Data, *, prices: bool = False) -> Data:
    """Fill inner gaps on a straight line or, for `prices`, at a constant rate of change."""
    if prices:
        return values.fillna(np.exp(between(np.log(values))))
    return values.interpolate(limit_area="inside")


def from_last_year(rates: pd.Series, year: int) -> pd.Series:
    """Fill each gap with the mean of the year up to it, which looks at no later date."""
    return rates.fillna(rates.rolling(year, min_periods=1).mean()).ffill()


def carried(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.Index]:
    """Give the last row each column's latest value, and name the columns that needed it."""
    late = frame.columns[frame.iloc[-1].isna()]
    if late.size:
        frame = frame.copy()
        frame.iloc[-1] = frame.ffill().iloc[-1]
    return frame, late
