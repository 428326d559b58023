"""Prices that are known before the index, such as fuel's: read, cut at a day, and checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailcast.data.prices import KnownPrices
from tailcast.data.series import as_series
from tailcast.errors import InputError

_DAY = pd.Timedelta(days=1)
# In days: a longer gap is not bridged, and a price that is older, or has stood still, is stale.
_LONGEST_GAP, _STALE_AFTER, _STILL_FOR = 45, 21, 92
_FEWEST_YEARS, _MOST_LOW = 3, 0.05


@dataclass(frozen=True, eq=False)
class EarlyPrice:
    """A price on each day up to the last that is known, and what a what-if supposes of it.

    Attributes:
        daily: The levels, on a line between observations, and missing inside long gaps.
        supposed: Levels that hold from a period of the index on.
    """

    name: str
    daily: pd.Series
    supposed: tuple[tuple[pd.Period, float], ...] = ()

    @property
    def last_day(self) -> pd.Timestamp:
        """The last day that is known."""
        return self.daily.index[-1]

    def means(self, periods: pd.PeriodIndex) -> pd.Series:
        """Return its average in each period, if it stays at its last value."""
        edges = pd.period_range(periods[0], periods=len(periods) + 1).asfreq("D", "start").asi8
        days = np.arange(edges[0], edges[-1]) - self.daily.index[0].to_period("D").ordinal
        values = np.where(days < 0, np.nan, self.daily.to_numpy().take(days, mode="clip"))
        return pd.Series(np.add.reduceat(values, edges[:-1] - edges[0]) / np.diff(edges), periods)


def as_day(as_of: Any) -> pd.Timestamp:
    """Read a day. A month, such as "2026-09", stands for its last."""
    try:
        if isinstance(as_of, str | pd.Period):
            return pd.Period(as_of).end_time.normalize()
        if isinstance(as_of, np.datetime64) or hasattr(as_of, "year"):
            return pd.Timestamp(as_of).tz_localize(None).normalize()
    except (ValueError, AttributeError):
        pass
    raise InputError(f"as_of must be a day, such as '2026-09-15'; got {as_of!r}.")


def seen_by(early: Any, day: pd.Timestamp | None) -> dict[str, pd.Series]:
    """Return each price's values up to a day, by name. Nothing later is so much as checked."""
    if isinstance(early, pd.Series):
        early = {"x1" if early.name is None else early.name: early}
    named = list(early.items()) if isinstance(early, pd.DataFrame | Mapping) else []
    if not named or not all(isinstance(values, pd.Series) for _, values in named):
        raise InputError("early must be a Series or a frame of price levels, indexed by date.")
    if len({str(name) for name, _ in named}) < len(named):
        raise InputError("Two early prices have one name. Rename or drop one.")
    seen = {}
    for name, values in named:
        if values.index.inferred_type in ("date", "datetime"):
            values = values.set_axis(pd.DatetimeIndex(values.index))
        if not isinstance(values.index, pd.PeriodIndex | pd.DatetimeIndex) or values.index.hasnans:
            raise InputError(
                f"The early price {name} lacks dates. Load it with tailcast.read, or convert its "
                "index with pd.to_datetime."
            )
        kept = values if day is None else values[_days(values.index) <= day]
        seen[str(name)] = kept.dropna().infer_objects().sort_index()
    return seen


def read_early(
    early: Any, day: pd.Timestamp | None, known: KnownPrices
) -> tuple[tuple[EarlyPrice, ...], list[str]]:
    """Return the prices that can be used, and any doubts about them."""
    prices, notes = [], []
    end = known.origin.end_time.normalize()
    for name, values in seen_by(early, day).items():
        subject, values = f"The early price {name}", _by_month(values, day)
        if values.empty:
            notes.append(f"{subject} has no value that is known by then, and is left out.")
            continue
        if (repeated := values.index[values.index.duplicated()]).size:
            raise InputError(f"{subject} has two values for {repeated[0]}. Keep one.")
        values = as_series(values.reset_index(drop=True), subject).set_axis(values.index)
        if (low := values <= 0).any():
            where = f"{subject} is zero or negative on {_days(values.index)[low][-1].date()}"
            if low.mean() > _MOST_LOW:
                raise InputError(f"{where}, and often before. Give price levels, not changes.")
            notes.append(f"{where}. Such values are left out: {low.sum()} in all.")
        price = EarlyPrice(name, _daily(values[~low]))
        last, allowed = price.last_day, _STALE_AFTER + (31 if _spans(values.index) else 0)
        if last < end - _STALE_AFTER * _DAY:
            notes.append(f"{subject} is stale, and is left out: it ends on {last.date()}.")
        elif price.means(known.index.index).diff().count() < _FEWEST_YEARS * known.year:
            notes.append(f"{subject} is left out: it needs {_FEWEST_YEARS} years without gaps.")
        else:
            prices.append(price)
            if day is not None and last < day - allowed * _DAY:
                notes.append(f"{subject} may be stale: its last value is for {last.date()}.")
            elif price.daily.loc[end - _STILL_FOR * _DAY :].hasnans:
                notes.append(f"{subject} has a long recent gap, over which it counts for nothing.")
            elif np.ptp(price.daily.iloc[-_STILL_FOR:]) == 0:
                notes.append(f"{subject} may be stale: it has not moved for three months.")
    return tuple(prices), notes


def _days(index: pd.Index) -> pd.DatetimeIndex:
    """The day on which each value is known, which for a period is its last."""
    days = index.end_time if isinstance(index, pd.PeriodIndex) else index.tz_localize(None)
    return days.normalize()


def _spans(index: pd.Index) -> bool:
    """Whether values are averages of months or longer. A week's is taken as its last day's."""
    return isinstance(index, pd.PeriodIndex) and index.freqstr[0] in "MQY"


def _by_month(values: pd.Series, day: pd.Timestamp | None) -> pd.Series:
    """A month's average is often dated its first day, but is known only at its end."""
    if _spans(values.index):
        return values
    days = _days(values.index)
    if not (days.is_month_start.all() or days.is_month_end.all()):
        return values.set_axis(days)
    values = values.set_axis(days.to_period("M"))
    return values if day is None else values[_days(values.index) <= day]


def _daily(values: pd.Series) -> pd.Series:
    days = _days(values.index)
    if _spans(values.index):
        every = pd.date_range(values.index[0].start_time, days[-1])
        return values.reindex(every.to_period(values.index.freq)).set_axis(every)
    every, at = pd.date_range(days[0], days[-1]), (days - days[0]).days.to_numpy()
    steps = np.arange(len(every))
    gap = at[np.searchsorted(at, steps)] - at[np.searchsorted(at, steps, "right") - 1]
    return pd.Series(np.interp(steps, at, values), every).mask(gap > _LONGEST_GAP)
