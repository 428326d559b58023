"""A price index as known at an origin, and the rates that offices publish from it."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.kinds import Decision, decide_kind
from tailcast.data.periods import frequency_name
from tailcast.data.series import as_series, periods_per_year
from tailcast.errors import DataWarning, InputError, warn

type Rate = Literal["year-on-year", "quarters", "calendar-years", "year-ends"]

RATE_NAMES: dict[Rate, str] = {
    "year-on-year": "year-on-year inflation (%)",
    "quarters": "quarterly year-on-year inflation (%)",
    "calendar-years": "calendar-year inflation (%)",
    "year-ends": "year-end inflation (%)",
}

_FEWEST_YEARS = 3
_MOST_MISSING = 0.25
# Mean falls a period, in logs. Consumer prices stay far under the first, and energy prices under
# the second. A rate of inflation, as a share of itself, falls by more.
_SMALL_FALLS, _LARGE_FALLS = 0.005, 0.025
# A jump strays this far from the changes around it: in logs, and in their usual deviations.
_SMALLEST_JUMP, _JUMP_DEVIATIONS = 0.1, 15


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
        index = series.fillna(np.exp(np.log(series).interpolate()))
        return cls(index, series.index[missing], dropped)

    @property
    def year(self) -> int:
        """The periods in a year."""
        return year_of(self.index.index)

    @property
    def origin(self) -> pd.Period:
        """The last period with a price."""
        return self.index.index[-1]

    def changes(self) -> pd.Series:
        """Return what models forecast: annualised log changes, in percent."""
        return (100 * self.year * np.log(self.index).diff()).iloc[1:]

    def continued(self, changes: Array) -> Array:
        """Return the index along (period, draw) paths of annualised log changes."""
        with np.errstate(over="ignore"):
            paths = self.index.iloc[-1] * np.exp(changes.cumsum(axis=0) / (100 * self.year))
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
                "'period-on-period' for percent changes, or 'index'."
            )
    if decision.note is not None:
        warn(decision.note, DataWarning)
    return decision


def warn_of_jump(prices: pd.Series) -> str | None:
    """Warn of the last change that looks like a new base or a misprint, and return the warning."""
    changes = np.log(prices[prices > 0]).diff()
    around = {"window": 2 * year_of(prices.index) + 1, "center": True, "min_periods": 1}
    strays = (changes - changes.rolling(**around).median()).abs()
    jumps = changes[
        strays > (_JUMP_DEVIATIONS * strays.rolling(**around).median()).clip(_SMALLEST_JUMP)
    ]
    if jumps.empty:
        return None
    note = (
        f"The index changes by {np.expm1(jumps.iloc[-1]):+.0%} in {jumps.index[-1]}, far more than "
        "around it, and this counts as inflation. If it is a new base or a misprint, mend the data."
    )
    warn(note, DataWarning)
    return note


def year_of(index: pd.Index) -> int:
    """Return the periods in a year, for the frequencies that have year-on-year rates."""
    if (year := periods_per_year(index)) not in (4, 12):
        found = "no dates" if year is None else f"{frequency_name(index)} dates"
        raise InputError(
            f"The price index must be a Series with monthly or quarterly dates, but it has {found}."
        )
    return year


def past_rates(rate: Rate, prices: pd.Series) -> pd.Series:
    """Return a published rate of an index. It is missing where a price that it needs is."""
    levels = prices.where(prices > 0).to_numpy()[:, None]
    return published(rate, levels, prices.index[0])[0].rename(RATE_NAMES[rate])


def published(rate: Rate, levels: Array, first: pd.Period, ahead: int = 0) -> pd.DataFrame:
    """Return percent changes on a year earlier, from (period, draw) levels that start at `first`.

    A quarter or a year counts only if all of it is there. With `ahead`, it must also end in one
    of that many last rows.
    """
    periods = pd.period_range(first, periods=len(levels))
    year = year_of(periods)
    if rate == "year-on-year" or (rate == "quarters" and year == 4):
        labels, span = periods, 1
    else:
        labels = periods.asfreq("Q" if rate == "quarters" else "Y")
        span = {"quarters": 3, "calendar-years": year, "year-ends": 1}[rate]
    ends = np.flatnonzero((periods + 1).asfreq(labels.freq) != labels)
    ends = ends[ends >= max(year + span - 1, len(levels) - ahead if ahead else 0)]
    now, before = (sum(levels[ends - lag - i] for i in range(span)) for lag in (0, year))
    return pd.DataFrame(100 * (now / before - 1), labels[ends].rename("period"))
