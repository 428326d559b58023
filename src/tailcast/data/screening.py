"""Refuses data that no model can take, and warns of those that look like a mistake."""

from typing import Any

import numpy as np
import pandas as pd

from tailcast._support.limits import LARGEST_SIZE, SMALLEST_SIZE, check_limit
from tailcast.data.series import align, as_frame, as_series
from tailcast.errors import DataWarning, InputError, warn

_FEWEST_TO_JUDGE = 8
# Many predictors are published a period before prices are.
_USUAL_LEAD = 1


def screened_series(y: Any) -> pd.Series:
    """Return the series that a model is to forecast, as `as_series` does."""
    series = as_series(y)
    check_sizes(series, "y")
    values = series.to_numpy()
    values = values[~np.isnan(values)]
    rising = len(values) > _FEWEST_TO_JUDGE and np.mean(np.diff(values) > 0) > 0.8
    if rising and isinstance(series.index, pd.PeriodIndex) and values.min() > 0:
        warn(
            "y rises in almost every period, like a price level. These models expect a rate: "
            "pass tailcast.inflation(y).",
            DataWarning,
            topic="price level",
        )
    return series


def screened_predictors(y: pd.Series, X: Any) -> pd.DataFrame:
    """Return X on the dates of y. Without X, the frame has no columns."""
    if X is None:
        return pd.DataFrame(index=y.index)
    check_width(X)
    given = as_frame(X)
    predictors = align(y, given)
    check_sizes(predictors, "X")
    origin = y.index[-1]
    far = given.index[-1] > origin + _USUAL_LEAD
    if far and (later := len(given.loc[origin + 1 :].dropna(how="all"))) > _USUAL_LEAD:
        warn(
            f"X has {later} rows after y ends in {origin}, which are ignored: a forecast uses "
            "only what is known at its origin. For a scenario, give other latest values to "
            "fit.predict, or to what_if of tailcast.outlook. Otherwise, end X where y ends.",
            DataWarning,
            topic="later rows",
        )
    return predictors


def check_width(X: Any) -> None:
    """Refuse too many predictors, before any work is done on each."""
    if getattr(X, "ndim", 0) == 2:
        check_limit("predictors", X.shape[1], "Choose some columns of X, or use their components.")


def check_sizes(data: pd.Series | pd.DataFrame, name: str, *, small: bool = True) -> None:
    """Refuse a value that would overflow and, with `small`, a column that would underflow."""
    values = data.to_numpy().reshape(len(data), -1)
    sizes = np.fmax.reduce(np.abs(values), axis=0)
    refused = (sizes > LARGEST_SIZE) | (small & (sizes > 0) & (sizes < SMALLEST_SIZE))
    if refused.any():
        column = refused.argmax()
        row = np.nanargmax(np.abs(values[:, column]))
        subject = name if data.ndim == 1 else f"Column {data.columns[column]!r} of {name}"
        raise InputError(
            f"{subject} is {values[row, column]:g} at {data.index[row]}, and a series' "
            f"largest value must be between {SMALLEST_SIZE:g} and {LARGEST_SIZE:g} in size. If "
            "that marks a missing value, use NaN; if not, change the units."
        )
