"""The one form in which data travel: floats on a sorted index without gaps.

The index is a PeriodIndex, or a RangeIndex for data that came without dates.
"""

from typing import Any

import numpy as np
import pandas as pd

from tailcast.data.periods import PERIODS_PER_YEAR, as_periods, frequency_name, span
from tailcast.errors import InputError

_NUMERIC_OBJECTS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")


def as_series(y: Any, name: str = "y") -> pd.Series:
    """Check one series and put it on a gap-free index.

    Missing values are kept, and a skipped period becomes one. The argument is never modified.

    Args:
        y: A Series, a frame of one column, an array or a list.
        name: What error messages call it.

    Raises:
        InputError: If the values are not finite numbers, or the dates are not those of a series.
    """
    if not isinstance(y, pd.Series):
        frame = y if isinstance(y, pd.DataFrame) else _array_to_frame(y, name)
        if frame.shape[1] != 1:
            raise InputError(
                f"{name} must be one series, but it has {frame.shape[1]} columns. Choose one."
            )
        y = frame.iloc[:, 0] if frame is y else frame.iloc[:, 0].rename(None)
    if y.empty:
        raise InputError(f"{name} is empty. Check the selection that produced it.")
    if y.dtype != np.float64:
        if found := _other_than_numbers(y):
            raise InputError(
                f"{name} holds {found}, not numbers. Convert it with pd.to_numeric, or load the "
                "file with tailcast.read."
            )
        y = pd.Series(y.to_numpy(dtype=float, na_value=np.nan), y.index).__finalize__(y)
    return _finite_without_gaps(y, name)


def as_frame(X: Any, name: str = "X") -> pd.DataFrame:
    """Check a table of series and put it on a gap-free index, as `as_series` does for one.

    Column names become text; the columns of an array are called x1, x2, ...
    """
    if isinstance(X, pd.Series):
        X = X.to_frame("x1" if X.name is None else X.name)
    elif not isinstance(X, pd.DataFrame):
        X = _array_to_frame(X, name)
    if X.empty:
        raise InputError(f"{name} is empty. Check the selection that produced it.")
    if X.columns.dtype != "str":
        X = X.set_axis([str(column) for column in X.columns], axis=1)
    if not X.columns.is_unique:
        repeated = X.columns[X.columns.duplicated()].unique().tolist()
        raise InputError(f"{name} has duplicate column names: {repeated}. Rename or drop them.")
    if any(dtype != np.float64 for dtype in X.dtypes.to_numpy()):
        if refused := [f"{k!r} holds {x}" for k in X if (x := _other_than_numbers(X[k]))]:
            raise InputError(
                f"{name} has columns that are not numeric: {'; '.join(refused)}. Drop or convert "
                "them; dates belong in the index."
            )
        columns = [X[label].to_numpy(dtype=float, na_value=np.nan) for label in X]
        X = pd.DataFrame(np.column_stack(columns), X.index, X.columns)
    return _finite_without_gaps(X, name)


def trimmed[Data: (pd.Series, pd.DataFrame)](data: Data) -> Data:
    """The data from their first value to their last; no rows, if they have none."""
    first = data.first_valid_index()
    return data.iloc[:0] if first is None else data.loc[first : data.last_valid_index()]


def periods_per_year(index: pd.Index) -> int | None:
    """How many periods make a year, or None for an index without dates."""
    return PERIODS_PER_YEAR[index.freqstr[0]] if isinstance(index, pd.PeriodIndex) else None


def year_length(index: pd.Index) -> int:
    """How many periods count as a year in a model's options: four, where there are no dates."""
    return periods_per_year(index) or 4


def align(y: Any, X: Any) -> pd.DataFrame:
    """Put X on the index of y, by date. Periods that X lacks become missing rows.

    Raises:
        InputError: If they do not overlap, or differ in frequency or in having dates.
    """
    index = as_series(y).index
    frame = as_frame(X)
    dated = isinstance(index, pd.PeriodIndex)
    if dated != isinstance(frame.index, pd.PeriodIndex):
        has, lacks, kind = ("y", "X", "DataFrame") if dated else ("X", "y", "Series")
        raise InputError(
            f"{has} has dates but {lacks} has none, and X is aligned by date, never by position. "
            f"If their rows are the same, pass pd.{kind}(np.asarray({lacks}), index={has}.index)."
        )
    if not isinstance(X, pd.Series | pd.DataFrame):
        if len(frame) != len(index):
            raise InputError(
                f"y has {len(index)} rows and X has {len(frame)}. Without an index to align them "
                "by, they need the same number."
            )
        return frame.set_axis(index)
    if dated and index.dtype != frame.index.dtype:
        raise InputError(
            f"y is {frequency_name(index)} ({index.freqstr}) but X is "
            f"{frequency_name(frame.index)} ({frame.index.freqstr}). Bring them to one "
            "frequency; tailcast.to_quarterly turns months into quarters."
        )
    if frame.index.equals(index):
        return frame
    if frame.index[0] > index[-1] or frame.index[-1] < index[0]:
        raise InputError(
            f"X ({frame.index[0]} to {frame.index[-1]}) does not overlap y ({index[0]} to "
            f"{index[-1]}). Check the dates of both."
        )
    return frame.reindex(index)


def index_to_json(index: pd.Index) -> dict[str, Any]:
    """Describe a gap-free index in plain values, for a saved file."""
    dated = isinstance(index, pd.PeriodIndex)
    ordinals = index.asi8 if dated else index
    start = int(ordinals[0]) if len(index) else 0
    return {"frequency": index.freqstr if dated else None, "start": start, "length": len(index)}


def index_from_json(description: dict[str, Any]) -> pd.Index:
    """Rebuild the index that `index_to_json` described."""
    ordinals = pd.RangeIndex(description["start"], description["start"] + description["length"])
    if description["frequency"] is None:
        return ordinals
    return pd.PeriodIndex.from_ordinals(ordinals.to_numpy(), freq=description["frequency"])


def _finite_without_gaps[Data: (pd.Series, pd.DataFrame)](data: Data, name: str) -> Data:
    if (infinite := np.isinf(data.to_numpy()).reshape(len(data), -1)).any():
        row, column = np.argwhere(infinite)[0]
        subject = name if data.ndim == 1 else f"Column {data.columns[column]!r} of {name}"
        raise InputError(
            f"{subject} is infinite at {data.index[row]}. Look for a division by zero or the log "
            "of zero, and use NaN for a missing value."
        )
    dated = isinstance(data.index, pd.PeriodIndex | pd.DatetimeIndex)
    if dated and not data.index.is_monotonic_increasing:
        data = data.sort_index()  # row numbers out of order are more likely a mistake
    periods = as_periods(data.index, name)
    complete = span(periods, name)
    if complete is data.index:
        return data.copy(deep=False)
    return data.set_axis(periods).reindex(complete).set_axis(complete)


def _array_to_frame(values: Any, name: str) -> pd.DataFrame:
    expected = f"{name} must be a pandas Series or DataFrame, or an array with a row a period"
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{expected}, but its rows differ in length.") from error
    if array.ndim not in (1, 2):
        found = f"an array of shape {array.shape}" if array.ndim else type(values).__name__
        raise InputError(f"{expected}, not {found}.")
    frame = pd.DataFrame(values if np.ma.isMaskedArray(values) else array)
    return frame.set_axis([f"x{number + 1}" for number in range(frame.shape[1])], axis=1)


def _other_than_numbers(column: pd.Series) -> str | None:
    """What a column holds, in words, unless that is numbers."""
    inferred = pd.api.types.infer_dtype(column.dropna()) if column.dtype == object else None
    if column.dtype.kind in "fiub" or inferred in _NUMERIC_OBJECTS:
        return None
    text = next((value for value in column if isinstance(value, str)), None)
    return f"values of type {column.dtype}" if text is None else f"text such as {text!r}"


def time_labels(dates: pd.Index) -> pd.Index:
    """Dates as netCDF can store them: a period becomes its first day."""
    return dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else pd.Index(dates.to_numpy())
