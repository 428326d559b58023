"""A price index as known at an origin, and the rates that offices publish from it."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.gaps import between
from tailcast.data.kinds import Decision, decide_kind
from tailcast.data.oddities import jumps
from tailcast.data.periods import frequency_name
from tailcast.data.rates import annualised, log_changes
from tailcast.data.series import as_series, periods_per_year
from tailcast.errors import DataWarning, InputError, warn

type Rate = Literal[
    "year-on-year",
    "quarters",
    "calendar-years",
    "year-ends",
    "month-on-month",
    "quarter-on-quarter",
    "index",
]

RATE_NAMES: dict[Rate, str] = {
    "year-on-year": "year-on-year inflation (%)",
    "quarters": "quarterly year-on-year inflation (%)",
    "calendar-years": "calendar-year inflation (%)",
    "year-ends": "year-end inflation (%)",
    "month-on-month": "month-on-month inflation (%)",
    "quarter-on-quarter": "quarter-on-quarter inflation (%)",
    "index": "the price index",
}

_FEWEST_YEARS = 3
_MOST_MISSING = 0.25
# Mean falls a period, in logs. Consumer prices stay far under the first, and energy prices under
# the second. A rate of inflation, as a share of itself, falls by more.
_SMALL_FALLS, _LARGE_FALLS = 0.005, 0.025


@dataclass(frozen=True, eq=False)
class KnownPrices:
    """An index from its first usable value to its last, with the gaps between them filled.

    Attributes:
        index: The prices. A gap is filled at a constant rate of change.
        filled: The periods that were missing.
        dropped: The last period left out at the start, where a gap lasted over a year; or None.
    """

    index: pd.Series
    filled: pd.PeriodIndex
    dropped: pd.Period | None

    @classmethod
    def of(cls, prices: Any) -> Self:
        """Check an index and fill its gaps."""
        series = as_series(prices, "prices")
        year = year_of(series.index)
        known = np.flatnonzero(series.notna())
        if (low := series[series <= 0]).size:
            raise InputError(
                f"prices is {low.iloc[0]:g} at {low.index[0]}, and a price index is always "
                "positive. If these are rates of inflation, give the index that they come from."
            )
        breaks = np.flatnonzero(np.diff(known) > year + 1) + 1
        known = known[breaks[-1] :] if breaks.size else known
        dropped = series.index[known[0] - 1] if breaks.size else None
        if len(known) <= _FEWEST_YEARS * year:
            since = "" if dropped is None else f" since the gap that ends in {dropped}"
            raise InputError(
                f"The history is too short: prices has {len(known)} values{since}, and needs more "
                f"than {_FEWEST_YEARS} years ({_FEWEST_YEARS * year + 1} values). Start it earlier."
            )
        series = series.iloc[known[0] : known[-1] + 1]
        if (missing := series.isna()).mean() > _MOST_MISSING:
            raise InputError(
                f"{missing.sum()} of the {len(series)} periods of prices are missing, too many to "
                "interpolate. Start later or, if the index is quarterly, give it quarterly dates."
            )
        return cls(between(series, prices=True), series.index[missing], dropped)

    @property
    def year(self) -> int:
        """The periods in a year."""
        return year_of(self.index.index)

    @property
    def origin(self) -> pd.Period:
        """The last period with a price."""
        return self.index.index[-1]

    def up_to(self, origin: pd.Period) -> Self:
        """Return the prices up to an earlier period."""
        return replace(self, index=self.index.loc[:origin])

    def changes(self) -> pd.Series:
        """Return what models forecast: annualised log changes, in percent."""
        return annualised(np.log(self.index).diff(), self.year).iloc[1:]

    def continued(self, changes: Array) -> Array:
        """Return the index along (period, draw) paths of annualised log changes."""
        with np.errstate(over="ignore"):
            paths = self.index.iloc[-1] * np.exp(log_changes(changes.cumsum(axis=0), self.year))
        if not (np.isfinite(paths) & (paths > 0)).all():
            raise InputError(
                "Some of the model's paths take prices to zero or infinity. Check the data for "
                "a misprint or a change of base, or use a shorter horizon or another model."
            )
        return paths

    def rates(self, rate: Rate, paths: Array) -> pd.DataFrame:
        """Return a rate, periods by draws, for the periods that `paths` of the index complete."""
        past = self.index.to_numpy()[-2 * self.year :]
        levels = np.vstack([np.broadcast_to(past[:, None], (len(past), paths.shape[1])), paths])
        return published(rate, levels, self.origin - (len(past) - 1), ahead=len(paths))

    def past_rates(self, rate: Rate) -> pd.Series:
        """Return a rate for the periods that are complete."""
        return past_rates(rate, self.index)


def settle_kind(values: pd.Series, kind: str | None) -> Decision:
    """Decide what a series is, and warn of any doubt. Refuse a rate that is not declared as one."""
    year_of(values.index)
    decision, numbers = decide_kind(values, kind), values.dropna().to_numpy()
    if decision.basis == "default" and len(numbers) > 1:
        small = decide_kind(values, guess_rates=True).kind == "rate"
        falls = np.inf if numbers.min() <= 0 else -np.diff(np.log(numbers)).clip(max=0).mean()
        if falls > (_SMALL_FALLS if small else _LARGE_FALLS):
            sign = "falls often and far"
            if numbers.min() <= 0:
                sign = f"is {numbers.min():g} in {values.idxmin()}"
            raise InputError(
                f"prices looks like a rate of inflation, not a price index: it {sign}. Give the "
                "index itself, or say what this is: kind='rate' for annualised log changes, "
                "'period-on-period' for percent changes on the period before, 'year-on-year' for "
                "those on a year earlier, or 'index'."
            )
    if decision.note is not None and len(odd := jumps(values, large=True)):
        # A change of base can make an index look as if it never climbed.
        steps = (1 + odd).reindex(values.index, fill_value=1.0).cumprod()
        if (spliced := decide_kind(values / steps, kind)).kind == decision.kind:
            decision = spliced if spliced.note is None else decision
    if decision.note is not None:
        warn(decision.note, DataWarning)
    return decision


def warn_of_jump(prices: pd.Series) -> str | None:
    """Warn of the last change that looks like a new base or a misprint, and return the warning."""
    if (odd := jumps(prices, large=True)).empty:
        return None
    note = (
        f"The index changes by {odd.iloc[-1]:+.0%} in {odd.index[-1]}, far more than around it, "
        "and this counts as inflation. If it is a new base or a misprint, mend the data. If it is "
        f"a tax or the like, say so with shifts={{'{odd.index[-1]}': None}}."
    )
    warn(note, DataWarning)
    return note


def year_of(index: pd.Index) -> int:
    """Return the periods in a year, for the frequencies that have year-on-year rates."""
    if (year := periods_per_year(index)) not in (4, 12):
        found = "no dates" if year is None else f"{frequency_name(index)} dates"
        advice = " Average them into months: prices.groupby(prices.index.asfreq('M')).mean()."
        raise InputError(
            f"The price index must be a Series with monthly or quarterly dates, but it has {found}."
            + (advice if year and year > 12 else "")
        )
    return year


def past_rates(rate: Rate, prices: pd.Series) -> pd.Series:
    """Return a published rate of an index. It is missing where a price that it needs is."""
    levels = prices.where(prices > 0).to_numpy()[:, None]
    return published(rate, levels, prices.index[0])[0].rename(RATE_NAMES[rate])


def published(rate: Rate, levels: Array, first: pd.Period, ahead: int = 0) -> pd.DataFrame:
    """Return a rate, in percent, or the index, from (period, draw) levels that start at `first`.

    A quarter or a year counts only if all of it is there. With `ahead`, it must also end in one
    of that many last rows.
    """
    periods = pd.period_range(first, periods=len(levels))
    year = year_of(periods)
    if rate == "month-on-month" and year == 4:
        raise InputError("The index is quarterly, so it has no months. Use quarter-on-quarter.")
    labels, span = periods, 1
    if rate in ("calendar-years", "year-ends"):
        labels, span = periods.asfreq("Y"), year if rate == "calendar-years" else 1
    elif rate in ("quarters", "quarter-on-quarter") and year == 12:
        labels, span = periods.asfreq("Q"), 3
    back = {"index": 0, "month-on-month": 1, "quarter-on-quarter": span}.get(rate, year)
    ends = np.flatnonzero((periods + 1).asfreq(labels.freq) != labels)
    ends = ends[ends >= max(back + span - 1, len(levels) - ahead if ahead else 0)]
    now, before = (sum(levels[ends - lag - i] for i in range(span)) for lag in (0, back))
    return pd.DataFrame(100 * (now / before - 1) if back else now, labels[ends].rename("period"))
