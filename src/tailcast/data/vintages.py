"""Real-time data: the same series as they stood on each date of publication."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from tailcast.data.series import as_frame, as_series
from tailcast.errors import InputError

type Data = pd.Series | pd.DataFrame


class Vintages:
    """One series, or a table of them, as published on each of several dates.

    A forecast from `origin` that sees nothing published later uses

        history = y.known_at(origin)
        predictors = X.known_at(origin, published=y.publication_date(origin))

    and is scored against `y.latest()` or `y.release(n)`. `tailcast.inflation`,
    `tailcast.transform` and `tailcast.to_quarterly` work within each vintage, so a change of
    base year between vintages does no harm.

    Args:
        vintages: A mapping from date of publication to the Series or DataFrame then published,
            or a frame of one series with a row a period and a column a vintage. A vintage named
            by its month or quarter ("1995Q2") is dated on the 15th of the middle month. Empty
            vintages are left out.

    Raises:
        InputError: If a date is unreadable or repeated, or the vintages differ in frequency.
    """

    def __init__(self, vintages: Mapping[Any, Data] | pd.DataFrame) -> None:
        if not isinstance(vintages, Mapping | pd.DataFrame):
            raise InputError(
                "Vintages takes a mapping from date of publication to data, or a frame with a "
                f"column a vintage, not {type(vintages).__name__}."
            )
        published: dict[pd.Timestamp, Data] = {}
        for label, data in vintages.items():
            date = _publication_date(label)
            if date in published:
                raise InputError(f"Two vintages are dated {date:%Y-%m-%d}. Keep one of them.")
            if isinstance(vintages, pd.DataFrame):
                data = data.rename(None)
            if (trimmed := _trimmed(data, f"the vintage of {label}")) is not None:
                published[date] = trimmed
        if not published:
            raise InputError("No vintage holds any value. Check the selection that produced them.")
        if len({(data.ndim, data.index.freqstr) for data in published.values()}) > 1:
            raise InputError(
                "The vintages differ in frequency, or mix Series with DataFrames. Make them alike."
            )
        self._vintages = dict(sorted(published.items()))
        frames = {date: data for date, data in self._vintages.items() if data.ndim == 2}
        columns = list(dict.fromkeys(name for data in frames.values() for name in data))
        self._vintages |= {date: data.reindex(columns=columns) for date, data in frames.items()}

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        """The dates of publication, oldest first."""
        return pd.DatetimeIndex(list(self._vintages), name="vintage")

    @property
    def columns(self) -> list[str]:
        """The names that `[]` selects from; empty if each vintage is a single Series."""
        latest = self.latest()
        return list(latest.columns) if isinstance(latest, pd.DataFrame) else []

    @cached_property
    def origins(self) -> pd.PeriodIndex:
        """The periods to forecast from: the newest of the first vintage, and all after it."""
        return pd.period_range(self._newest[0], self._newest.max())

    @cached_property
    def _newest(self) -> pd.PeriodIndex:
        return pd.PeriodIndex([data.index[-1] for data in self._vintages.values()])

    def publication_date(self, origin: Any) -> pd.Timestamp:
        """The date of the first vintage that reaches `origin`.

        Raises:
            InputError: If `origin` is not among `origins`. Periods before them were first
                published before the oldest vintage, which holds them already revised.
        """
        period = self._period(origin)
        if not self.origins[0] <= period <= self.origins[-1]:
            raise InputError(
                f"No vintage shows the data as they stood at {period}. Choose an origin from "
                f"{self.origins[0]} to {self.origins[-1]}."
            )
        return self.dates[np.argmax(self._newest >= period)]

    def known_at(self, origin: Any, *, published: Any = None) -> Data:
        """The data as published when `origin` was the newest period, ending at `origin`.

        Args:
            origin: The last period to return.
            published: Use the vintage current on this date, in place of the first that reaches
                `origin`. Periods that it had not reached are missing rows.
        """
        period = self._period(origin)
        data = self.as_of(self.publication_date(period) if published is None else published)
        return data.reindex(pd.period_range(min(data.index[0], period), period))

    def as_of(self, date: Any) -> Data:
        """The whole of the last vintage published on or before `date`."""
        day = _publication_date(date)
        position = self.dates.searchsorted(day, side="right")
        if position == 0:
            raise InputError(
                f"Nothing had been published by {day:%Y-%m-%d}: the first vintage is of "
                f"{self.dates[0]:%Y-%m-%d}. Start later."
            )
        return self._vintages[self.dates[position - 1]].copy(deep=False)

    def latest(self) -> Data:
        """The newest vintage."""
        return self.as_of(self.dates[-1])

    def release(self, n: int = 1) -> Data:
        """The value of each of `origins` in the n-th vintage to hold it; 1 is the first release.

        A period published fewer than n times is missing.
        """
        if isinstance(n, bool) or not isinstance(n, Integral) or n < 1:
            raise InputError(f"Releases are counted 1, 2, ...; got {n!r}.")
        stack = np.stack([data.reindex(self.origins) for data in self._vintages.values()])
        present = ~np.isnan(stack)
        chosen = present & (present.cumsum(axis=0) == n)
        values = np.where(chosen.any(axis=0), np.where(chosen, stack, 0).sum(axis=0), np.nan)
        if self.columns:
            return pd.DataFrame(values, index=self.origins, columns=self.columns)
        return pd.Series(values, index=self.origins, name=self.latest().name)

    def map(self, function: Callable[[Any], Data]) -> "Vintages":
        """Apply a function from data to data within each vintage."""
        return Vintages({date: function(self.as_of(date)) for date in self.dates})

    def __getitem__(self, columns: str | list[str]) -> "Vintages":
        """The vintages of one column, or of a list of columns."""
        for column in columns if isinstance(columns, list) else [columns]:
            if column not in self.columns:
                choice = f"Choose from {self.columns}" if self.columns else "They hold one series"
                raise InputError(
                    f"These vintages have no column {column!r}. {choice}; as_of(date) gives a "
                    "single vintage."
                )
        return self.map(lambda data: data[columns])

    def __len__(self) -> int:
        return len(self._vintages)

    def __repr__(self) -> str:
        latest = self.latest()
        subject = ", ".join(self.columns) if self.columns else latest.name or "one series"
        return (
            f"<Vintages of {subject}: {len(self)} published from {self.dates[0]:%Y-%m-%d} to "
            f"{self.dates[-1]:%Y-%m-%d}; the latest covers {latest.index[0]} to {latest.index[-1]}>"
        )

    def _period(self, origin: Any) -> pd.Period:
        with suppress(ValueError, TypeError):
            if (period := pd.Period(origin, freq=self._newest.freq)) is not pd.NaT:
                return period
        raise InputError(f"{origin!r} is not a period. Write it like '{self._newest[-1]}'.")


def _publication_date(label: Any) -> pd.Timestamp:
    with suppress(ValueError, TypeError):
        date = pd.Period(label) if isinstance(label, str) else label
        if isinstance(date, pd.Period):
            if date.freqstr[0] not in "YQM":
                return date.start_time.normalize()
            middle = date.start_time + (date.end_time - date.start_time) / 2
            return middle.normalize().replace(day=15)
        # pandas would take a number for nanoseconds since 1970.
        if not isinstance(date, Integral | float) and pd.notna(date := pd.Timestamp(date)):
            return date.tz_localize(None)
    raise InputError(
        f"{label!r} is not a date of publication. Write it like '1995-05-15' or '1995Q2'."
    )


def _trimmed(data: Any, name: str) -> Data | None:
    """The data from their first value to their last, or None if they have none."""
    if isinstance(data, pd.Series | pd.DataFrame) and data.empty:
        return None
    data = as_frame(data, name) if isinstance(data, pd.DataFrame) else as_series(data, name)
    if not isinstance(data.index, pd.PeriodIndex):
        raise InputError(f"There are no dates in {name}. Give it a PeriodIndex or DatetimeIndex.")
    rows = np.flatnonzero(~np.isnan(data.to_numpy()).reshape(len(data), -1).all(axis=1))
    return data.iloc[rows[0] : rows[-1] + 1] if rows.size else None
