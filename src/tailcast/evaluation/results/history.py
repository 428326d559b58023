"""What each origin of a backtest may see, and the outcomes that it is judged by."""

from collections.abc import Iterable, Sequence
from math import ceil, gcd
from numbers import Integral
from typing import Any, Literal

import numpy as np
import pandas as pd

from tailcast._support.options import check_count
from tailcast._types import Array, Target
from tailcast.data.design import outcomes
from tailcast.data.prices import past_rates
from tailcast.data.series import align, as_series, trimmed
from tailcast.data.vintages import Vintages
from tailcast.errors import DataWarning, InputError, warn

type Origin = pd.Period | int


class History:
    """The data of a backtest. Models get them through `known_at` alone.

    Attributes:
        outcomes: The series that forecasts are scored against.
        nested: Whether every origin's data are the first rows of every later origin's.
    """

    def __init__(
        self, y: Any, X: Any, *, window: int | None, release: int | None, year_on_year: bool = False
    ) -> None:
        self._window = None if window is None else check_count(window, "window", minimum=2)
        self._y: Any
        if isinstance(y, Vintages):
            latest = as_series(y.latest())
            self._y, self._available = y, y.origins
        elif release is not None:
            raise InputError("release chooses among vintages, but y is not a tailcast.Vintages.")
        else:
            latest = as_series(y)
            if latest.isna().all():
                raise InputError("y has no values. Check the selection that produced it.")
            self._y, self._available = latest, trimmed(latest).index
        self._first = ordinal(latest.index[0])
        self.outcomes = _year_on_year(latest) if year_on_year else latest
        if release is not None:  # a rate is taken within one vintage, whose base may be its own
            rates = y.map(_year_on_year) if year_on_year else y
            self.outcomes = as_series(rates.release(release))
        if isinstance(X, Vintages):
            align(latest, X.latest())  # refuses another frequency now, not at every origin
        self._X = X if X is None or isinstance(X, Vintages) else align(latest, X)
        self.nested = window is None and not any(isinstance(data, Vintages) for data in (y, X))

    def origins(self, start: Any, end: Any) -> pd.Index:
        """The origins from `start` to `end`, which defaults to the last period but one."""
        available = self._available
        first = as_period(start, available, "start")
        last = available[-1] - 1 if end is None else as_period(end, available, "end")
        for name, origin in (("start", first), ("end", last)):
            if not available[0] <= origin <= available[-1]:
                raise InputError(
                    f"{name} is {origin}, but the data allow origins from {available[0]} to "
                    f"{available[-1]} only."
                )
        if first > last:
            default = " (the last period but one)" if end is None else ""
            raise InputError(f"start, {first}, is after end, {last}{default}. Start earlier.")
        # Vintages of X that miss either end are refused here, before any work is done.
        rows, _ = (len(self.known_at(origin)[0]) for origin in (first, last))
        if self._window and rows < self._window:
            warn(
                f"The first origin, {first}, has only {rows} periods, so the window expands "
                f"until it holds {self._window}. Start later for windows of one length.",
                DataWarning,
            )
        return available[available.get_loc(first) : available.get_loc(last) + 1].rename("origin")

    def first_known(self, start: Any) -> pd.Series:
        """y as the first origin sees it; all of it if `start` is out of range."""
        first = as_period(start, self._available, "start")
        return self.known_at(first if first in self._available else self._available[-1])[0]

    def rows(self, origin: Origin) -> int:
        """About how many periods an origin sees, without fetching them."""
        rows = max(ordinal(origin) - self._first + 1, 1)
        return min(rows, self._window or rows)

    def known_at(self, origin: Origin) -> tuple[pd.Series, pd.DataFrame | None]:
        """y and X up to `origin`, as copies: a view would carry the future in its base."""
        real_time = isinstance(self._y, Vintages)
        y = as_series(self._y.known_at(origin)) if real_time else self._y.loc[:origin]
        y = y.iloc[-self._window :] if self._window else y
        X = self._X
        if isinstance(X, Vintages):
            published = self._y.publication_date(origin) if real_time else None
            X = X.known_at(origin, published=published)
        return y.copy(), None if X is None else align(y, X).copy()


def _year_on_year(prices: Any) -> pd.Series:
    prices = as_series(prices)
    return past_rates("year-on-year", prices).reindex(prices.index)


def as_period(label: Any, like: pd.Index, edge: Literal["start", "end"]) -> Origin:
    """Read a date as a label of `like`. A year stands for its first or its last period."""
    if not isinstance(like, pd.PeriodIndex):
        if isinstance(label, bool) or not isinstance(label, Integral):
            raise InputError(f"The data have no dates, so {edge} is a row's number, not {label!r}.")
        return int(label)
    label = pd.Timestamp(label) if isinstance(label, np.datetime64) else label
    try:
        period = pd.Period(str(label) if isinstance(label, Integral) else label, freq=None)
        # "1990Q1" names a quarter of the data's own year, wherever that year ends.
        same_unit = period.freqstr[0] == like.freqstr[0] and isinstance(label, str)
        return pd.Period(label, freq=like.freq) if same_unit else period.asfreq(like.freq, edge)
    except (ValueError, TypeError, AttributeError):
        if hasattr(label, "year") and label is not pd.NaT:
            return pd.Period(label, freq=like.freq)
    raise InputError(f"{edge} is {label!r}, which is not a date. Write it like '{like[0]}'.")


def one_period(label: Any, like: pd.Index) -> Origin:
    """Read a date that must name one label of `like`."""
    first, last = (as_period(label, like, edge) for edge in ("start", "end"))
    if first != last:
        raise InputError(f"The origin {label} spans {first} to {last}. Name one of those periods.")
    return first


def ordinal(origin: Origin) -> int:
    """An origin as a number that does not depend on where the data begin."""
    return int(origin.ordinal if isinstance(origin, pd.Period) else origin)


def realised(
    series: pd.Series, origins: pd.Index, horizons: Sequence[int], target: Target
) -> Array:
    """The target's value by origin and horizon; missing if any period that it covers is."""
    rows = [ordinal(origin) - ordinal(origins[0]) for origin in origins]
    periods = [origins[0] + step for step in range(rows[-1] + 1 + max(horizons))]
    values = series.reindex(periods).to_numpy()
    return np.column_stack([outcomes(values, h, target)[rows] for h in horizons])


def spacing(origins: Iterable[Origin]) -> int:
    """The periods from one origin to the next, whichever of them are absent."""
    return gcd(*np.diff([ordinal(origin) for origin in origins]).tolist()) or 1


def overlap(origins: Iterable[Origin], horizon: int) -> int:
    """A horizon counted in origins, which is how the tests of overlapping forecasts take it."""
    return ceil(horizon / spacing(origins))
