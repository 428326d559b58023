"""Joins new observations to those of a fit."""

from typing import Any

import numpy as np
import pandas as pd

from tailcast.data.periods import in_periods_of
from tailcast.data.series import align, as_frame, as_series
from tailcast.errors import InputError


def extended(
    old_y: pd.Series, old_X: pd.DataFrame, y: Any, X: Any
) -> tuple[pd.Series, pd.DataFrame | None]:
    """All of y and X. New data may repeat old values or fill gaps, but not revise anything."""
    new_y = _dated(y, old_y)
    if new_y.index[-1] <= old_y.index[-1]:
        raise InputError(
            f"y ends at {new_y.index[-1]}, and the fit already reaches {old_y.index[-1]}. Give "
            "later observations, labelled with their dates or their positions in the whole series."
        )
    if new_y.index[0] > old_y.index[-1] + 1:
        raise InputError(
            f"The fit ends at {old_y.index[-1]}, but y starts at {new_y.index[0]}. Give the "
            "periods between too, as NaN if they are missing."
        )
    all_y = _joined(old_y.to_frame("y"), new_y.to_frame("y"))["y"].rename(old_y.name)
    if old_X.columns.empty:
        if X is not None:
            raise InputError("The fit has no predictors. Drop X, or fit again with it.")
        return all_y, None
    if X is None:
        raise InputError(f"The fit has the predictors {list(old_X)}. Pass their new values as X.")
    if isinstance(X, pd.Series | pd.DataFrame):
        new_X = align(all_y, X.set_axis(in_periods_of(old_y.index, X.index)))
    else:
        values = as_frame([X] if np.ndim(X) == 1 and len(new_y) == 1 else X)
        if values.shape != (len(new_y), old_X.shape[1]):
            raise InputError(
                f"X has the shape {values.shape}, but needs a row for each of the {len(new_y)} "
                f"values of y and a column for each of {list(old_X)}."
            )
        new_X = align(all_y, values.set_axis(new_y.index).set_axis(old_X.columns, axis=1))
    if set(new_X) != set(old_X):
        raise InputError(f"X has the columns {list(new_X)}, but the fit needs {list(old_X)}.")
    return all_y, _joined(old_X, new_X[old_X.columns])


def _dated(y: Any, old: pd.Series) -> pd.Series:
    """The new values on an index of the fit's kind."""
    index = old.index
    if not isinstance(y, pd.Series | pd.DataFrame):
        series = as_series(np.atleast_1d(y))
        # Values without labels follow the old ones, unless they begin by repeating them all.
        blank = int(series.notna().argmax())
        again = np.array_equal(series.iloc[blank : blank + len(old)], old, equal_nan=True)
        first = index[0] - blank if again else index[-1] + 1
        return series.set_axis(pd.Index([first + step for step in range(len(series))]))
    series = as_series(y.set_axis(in_periods_of(index, y.index)))
    if series.index.dtype != index.dtype:
        raise InputError(
            f"y is indexed by {series.index.dtype}, but the fit by {index.dtype}. Index the new "
            "observations in the same way."
        )
    return series


def _joined(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    repeated = new.reindex(old.index)
    revised = old.notna() & repeated.notna() & ~np.isclose(old, repeated, rtol=1e-12, atol=0)
    if revised.any(axis=None):
        date, name = revised.stack().idxmax()
        raise InputError(
            f"{name} at {date} was {old.loc[date, name]:g} in the fit and is now "
            f"{new.loc[date, name]:g}. An update cannot take revisions: fit again, or pass only "
            "the new dates."
        )
    return pd.concat([old.fillna(repeated), new.loc[old.index[-1] + 1 :]])
