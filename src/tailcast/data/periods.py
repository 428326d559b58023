"""Gap-free indexes of periods, from whatever index the user's data came with."""

from typing import Any

import numpy as np
import pandas as pd

from tailcast.errors import DataWarning, InputError, warn

MAX_PERIODS = 1_000_000

# By the first letter of pandas' name for the frequency.
PERIODS_PER_YEAR = {"Y": 1, "Q": 4, "M": 12, "W": 52, "B": 260, "D": 365}
FREQUENCY_NAMES = {
    "Y": "annual",
    "Q": "quarterly",
    "M": "monthly",
    "W": "weekly",
    "B": "business-daily",
    "D": "daily",
}


def frequency_name(index: pd.Index) -> str:
    """The frequency in a word, such as "quarterly"; "undated" for an integer index."""
    return FREQUENCY_NAMES[index.freqstr[0]] if isinstance(index, pd.PeriodIndex) else "undated"


def as_periods(index: pd.Index, name: str) -> pd.Index:
    """Turn an index into increasing periods or integers, one for each label; gaps remain."""
    if isinstance(index, pd.MultiIndex):
        raise InputError(f"{name} has an index of several levels. Index it by date alone.")
    if index.hasnans:
        raise InputError(f"{name} has a missing date in its index. Drop or date that row.")
    if index.dtype == object and index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(index)
    if isinstance(index, pd.PeriodIndex):
        if index.freqstr[0] not in PERIODS_PER_YEAR:
            raise InputError(
                f"{name} has the frequency {index.freqstr!r}, which is not supported. Use years, "
                "quarters, months, weeks or days, or number the rows with reset_index(drop=True)."
            )
    elif not isinstance(index, pd.DatetimeIndex) and index.dtype.kind not in "iu":
        raise InputError(
            f"{name} is indexed by {index.inferred_type} labels such as {index[0]!r}, not by "
            "dates. Convert them with pd.PeriodIndex(index, freq=...) or pd.to_datetime(index), "
            "or load the file with tailcast.read."
        )
    if not index.is_unique:
        raise InputError(
            f"{name} has duplicate dates, first {index[index.duplicated()][0]}. "
            "Keep one row for each period."
        )
    if not index.is_monotonic_increasing:
        position = int(np.argmax(index[1:] < index[:-1]))
        raise InputError(
            f"The dates of {name} are not sorted: {index[position + 1]} comes after "
            f"{index[position]}. Sort them with sort_index()."
        )
    if not isinstance(index, pd.DatetimeIndex):
        return index
    if index.tz is not None:
        index, doubt = local_dates(index.tz_localize(None), str(index.tz) == "UTC")
        if doubt:
            warn(f"{name}: {doubt}", DataWarning)
    if (frequency := infer_frequency(index)) is None:
        raise InputError(
            f"The dates of {name} ({', '.join(index[:4].astype(str))}, ...) have no clear "
            "frequency. Give one row to each year, quarter, month, week or day, or state the "
            "frequency with to_period()."
        )
    return index.to_period(frequency)


def in_periods_of(known: pd.Index, index: pd.Index) -> pd.Index:
    """A few dates cannot show their own frequency, so they take that of an index that is known."""
    convertible = isinstance(known, pd.PeriodIndex) and isinstance(index, pd.DatetimeIndex)
    return index.tz_localize(None).to_period(known.freq) if convertible else index


def span(index: pd.Index, name: str) -> pd.Index:
    """Every period from the first of an increasing index to its last."""
    dated = isinstance(index, pd.PeriodIndex)
    ordinals = index.asi8 if dated else index.to_numpy()
    first, last = int(ordinals[0]), int(ordinals[-1])
    length = last - first + 1
    if length == len(index) and (dated or isinstance(index, pd.RangeIndex)):
        return index
    if length > MAX_PERIODS:
        raise InputError(
            f"{name} runs from {index[0]} to {index[-1]}, over the limit of {MAX_PERIODS:,} "
            "periods. Check its first and last dates."
        )
    if dated:
        return pd.period_range(index[0], periods=length, name=index.name)
    if length > 2 * len(index):
        raise InputError(
            f"The integer index of {name} skips most numbers from {first} to {last}, so it does "
            "not count periods. Give it a PeriodIndex, or use reset_index(drop=True)."
        )
    return pd.RangeIndex(first, last + 1, name=index.name)


def local_dates(times: pd.DatetimeIndex, in_utc: bool) -> tuple[pd.DatetimeIndex, str | None]:
    """Undo the writing of local midnights in UTC, which puts the 1st in the month before.

    Returns:
        The times, a day later if that is their plain meaning, and any doubt about it.
    """
    # No zone is more than 14 hours ahead of UTC, and each differs from it by quarters of an hour.
    late = times.is_month_end & (times.hour >= (10 if in_utc else 13)) & (times.minute % 15 == 0)
    # In London, midnight is midnight in UTC too, but only in winter.
    first = (times.day == 1) & (times.hour == 0)
    if not late.any() or not (late | first).all() or (times.hour == 12).all():
        return times, None
    seen = f"Dates such as {times[late][0]:%Y-%m-%d %H:%M} look like midnight on the 1st elsewhere."
    # Only summer time makes the hour vary. No zone that has it is 3 to 9 hours ahead of UTC, and
    # those are the hours at which markets close in the West.
    seasonal = times.hour.nunique() > 1
    if not in_utc or (seasonal and 15 <= times.hour.max() <= 21):
        return times, f"{seen} They were read as written. If so, every value is one period early."
    doubt = f"{seen} They were read as the 1st. Leave out the time if they end a period."
    return times.where(first, times + pd.Timedelta(days=1)), None if seasonal else doubt


def infer_frequency(dates: pd.DatetimeIndex) -> str | None:
    """The frequency of increasing dates, wherever in its period each falls; None if unclear."""
    if len(dates) == 1 and dates.freq is not None:
        dates = pd.date_range(dates[0], periods=8, freq=dates.freq)
    if len(dates) < 2:
        return None
    days = dates.to_numpy().astype("datetime64[D]")
    gaps = np.diff(days.astype(np.int64))
    months = days.astype("datetime64[M]").astype(np.int64)
    on_month_edges = (dates.day == 1).all() or dates.is_month_end.all()
    for frequency, length in (("Y", 12), ("Q", 3), ("M", 1)):
        steps = np.diff(months // length)
        # December and January lie in consecutive years, but not a year apart.
        spaced = np.median(gaps) > 21 * length
        if spaced and (_mostly_consecutive(steps) or (on_month_edges and steps.min() == 1)):
            return frequency
    last_weekday = dates[-1].day_name()[:3].upper()
    if not (gaps % 7).any() and _mostly_consecutive(gaps // 7):
        return f"W-{last_weekday}"
    if np.median(gaps) == 7 and _mostly_consecutive(np.diff(dates.to_period("W").asi8)):
        return "W"
    if _mostly_consecutive(gaps):
        return "B" if gaps.max() > 1 and np.is_busday(days).all() else "D"
    return None


def _mostly_consecutive(steps: Any) -> bool:
    return bool(steps.min() == 1 and np.mean(steps == 1) >= 0.5)
