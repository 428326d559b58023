"""What a series measures, carried in its `attrs` so that a chart can name the rate and its unit.

pandas hands `attrs` on through arithmetic too, so `rates / 100` would still claim to be in percent.
A unit is therefore kept with checksums of a few values, and holds only for data that still have
some of those values. Slices and copies keep it, and anything recomputed loses it.
"""

from zlib import crc32

import numpy as np
import pandas as pd

from tailcast._types import Array

YEAR_ON_YEAR = "change on a year earlier, %"

_KEY = "unit"
_WITNESSES = 40  # for each column
_PERIODS = {12: "month", 4: "quarter", 1: "year"}


def log_change(over: int, periods_per_year: float) -> str:
    """Return the unit of an annualised log change across `over` periods."""
    if over == periods_per_year:
        return "log change on a year earlier, %"
    period = _PERIODS.get(periods_per_year, "period")  # type: ignore[call-overload]
    return f"annualised {'one' if over == 1 else over}-{period} change, %"


def with_unit[T: (pd.Series, pd.DataFrame)](data: T, unit: str | None) -> T:
    """Return `data` marked as being in `unit`, or as it is if that is None."""
    if unit is None:
        return data
    columns = (_pairs(column) for column in data.to_numpy(float).reshape(len(data), -1).T)
    chosen = (each for column in columns for each in column[:: -(len(column) // _WITNESSES + 1)])
    marked = data.copy(deep=False)
    # Text, since pandas copies attrs at every operation and writes them to Parquet as JSON.
    marked.attrs = data.attrs | {_KEY: {"name": unit, "of": " ".join(map(_checksum, chosen))}}
    return marked


def unit_of(series: pd.Series | None) -> str | None:
    """Return the unit that `with_unit` gave to these values, or None if none is known."""
    mark = None if series is None else series.attrs.get(_KEY)
    if series is None or not isinstance(mark, dict) or set(mark) != {"name", "of"}:
        return None
    holds = not set(mark["of"].split()).isdisjoint(map(_checksum, _pairs(series.to_numpy(float))))
    return mark["name"] if holds else None


def _pairs(values: Array) -> Array:
    """Neighbouring values that are not zero. A lone value may survive a difference or a sum."""
    pairs = np.column_stack([values[:-1], values[1:]])
    return pairs[(np.isfinite(pairs) & (pairs != 0)).all(axis=1)]


def _checksum(pair: Array) -> str:
    return f"{crc32(pair.astype('<f8').tobytes()):x}"
