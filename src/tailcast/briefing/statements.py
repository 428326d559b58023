"""What a user says about future rates, read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from tailcast._support.options import check_choice
from tailcast.data.basket import Shift
from tailcast.data.prices import RATE_NAMES, KnownPrices, Rate
from tailcast.data.series import as_series
from tailcast.errors import DataWarning, InputError, warn
from tailcast.forecasts.arguments import check_bounds

type Kind = Literal["given", "median", "mean", "probability"]
type Bounds = tuple[float | None, float | None]

_ROUNDED_SUM = 0.025  # how far from 1 a survey's rounded chances may add up
# In points: how far an anchor may lie above all past inflation, and what looks like a fraction.
_FURTHEST_ANCHOR, _LEAST_ANCHOR = 20, 0.1


@dataclass(frozen=True)
class Statement:
    """One thing said about one rate. For a probability, `value` is the chance of `bounds`."""

    kind: Kind
    rate: Rate
    period: pd.Period
    value: float
    bounds: Bounds = (None, None)
    part: str | None = None

    @property
    def subject(self) -> str:
        """The rate and its date, in words."""
        of = "" if self.part is None else f" for {self.part}"
        return f"{RATE_NAMES[self.rate].removesuffix(' (%)')}{of} in {self.period}"

    def replaces(self, earlier: "Statement") -> bool:
        """Whether this says the same thing anew. A given rate leaves no room for another view."""
        same = (self.kind, self.bounds) == (earlier.kind, earlier.bounds)
        return self.subject == earlier.subject and (same or "given" in (self.kind, earlier.kind))

    def __str__(self) -> str:
        unit = "" if self.rate == "index" else "%"
        if self.kind != "probability":
            which = "" if self.kind == "given" else f"the {self.kind} of "
            return f"{which}{self.subject} is {self.value:g}{unit}"
        sides = zip(("above", "at most"), self.bounds, strict=True)
        event = " and ".join(f"{side} {edge:g}{unit}" for side, edge in sides if edge is not None)
        return f"the chance that {self.subject} is {event} is {100 * self.value:.4g}%"


def statements(
    kind: Kind, stated: Any, rate: Rate, part: str | None, known: KnownPrices, horizon: int
) -> list[Statement]:
    """Read a user's mapping from dates to rates or, for probabilities, to chances by range."""
    check_choice("rate", rate, tuple(RATE_NAMES))
    found, example = [], "{(3, None): 0.2}" if kind == "probability" else "2.5"
    items = by_date(stated, kind, example)
    for label, value in _by_spacing(items, known.year, isinstance(stated, pd.Series)):
        about = kind, *_locate(label, rate, known, horizon)
        if kind == "probability":
            found += [Statement(*about, p, edges, part) for edges, p in _chances(value)]
        else:
            found.append(Statement(*about, as_rate(value, f"The rate for {label}"), part=part))
    return found


def read_shifts(
    stated: Any, known: KnownPrices, horizon: int, label: str | None = None, part: str | None = None
) -> tuple[Shift, ...]:
    """Read a user's mapping from dates to sizes in percent, or to pairs of a size and a label."""
    found = []
    for date, value in by_date(stated, "shifts", "0.8"):
        size, name = value if isinstance(value, tuple) and len(value) == 2 else (value, label)
        period, first = own_period(date, known), known.index.index[1]
        if not first <= period <= known.origin + horizon:
            raise InputError(f"The shift in {date} is outside {first} to {known.origin + horizon}.")
        if size is None and period > known.origin:
            raise InputError(f"The shift in {period} lies ahead, so it needs a size in percent.")
        size = None if size is None else as_rate(size, f"The shift in {period}")
        found.append(Shift(period, size, None if name is None else str(name), part))
    return tuple(found)


def anchor_at(anchor: Any, known: KnownPrices) -> tuple[float, pd.Period | None]:
    """Return an anchor in percent and, for a series, the date of its last value at the origin."""
    date = None
    if isinstance(anchor, pd.Series | pd.DataFrame):
        series = as_series(anchor, "anchor").dropna()
        if not isinstance(series.index, pd.PeriodIndex):
            raise InputError("anchor has no dates. Give it some, or pass one number.")
        if (series := series[series.index.end_time <= known.origin.end_time]).empty:
            raise InputError(
                f"anchor has no value for a period that had ended by {known.origin}, the last "
                "period of prices. Pass the number that was known then."
            )
        anchor, date = series.iloc[-1], series.index[-1]
    rate = as_rate(anchor, "anchor, if not a Series with dates,")
    if rate > (highest := known.past_rates("year-on-year").max()) + _FURTHEST_ANCHOR:
        raise InputError(
            f"anchor is {rate:g}, but inflation has been at most {highest:.1f}%. Give a rate in "
            "percent a year, not an index or basis points."
        )
    if 0 < rate < _LEAST_ANCHOR:
        warn(f"anchor is in percent. For {100 * rate:g}%, pass {100 * rate:g}.", DataWarning)
    return rate, date


def own_period(label: Any, known: KnownPrices) -> pd.Period:
    """Return the period of the index in which a date lies."""
    period = _period(label, known)
    if period.end_time > (own := period.asfreq(known.origin.freq, "start")).end_time:
        raise InputError(f"{label} spans several periods. Name one, such as '{own}'.")
    return own


def by_date(stated: Any, name: str, example: str) -> list[tuple[Any, Any]]:
    """Return the items of a user's mapping or Series."""
    if not isinstance(stated, Mapping | pd.Series) or not len(stated):
        form = f"{{'2027-06': {example}}}"
        raise InputError(f"{name} takes values by date, such as {form}; got {stated!r}.")
    return list(stated.items())


def _by_spacing(items: list[tuple[Any, Any]], year: int, series: bool) -> list[tuple[Any, Any]]:
    """The items, with days that stand for years or quarters turned into those."""
    labels, values = zip(*items, strict=True)
    if not (series or len(items) > 1) or not all(isinstance(x, pd.Timestamp) for x in labels):
        return items
    days = pd.DatetimeIndex(labels).tz_localize(None).normalize()
    steps = set(np.diff(np.sort(days.to_period("M").asi8)))
    for word, months in {"year": 12, "quarter": 3}.items() if year == 12 else [("year", 12)]:
        periods, evenly = days.to_period(word[0].upper()), steps == {months}
        starts, ends = (days == periods.start_time).all(), days == periods.end_time.normalize()
        if starts and evenly:
            return list(zip(periods, values, strict=True))
        if (ends.all() and evenly) or (starts and all(step % months == 0 for step in steps)):
            own = days[0].to_period("M" if year == 12 else "Q")
            raise InputError(
                f"{days[0].date()} could stand for the {word} {periods[0]} or for {own}. Say "
                f"which, with labels such as '{periods[0]}' or '{own}', or with .to_period()."
            )
    return items


def _period(label: Any, known: KnownPrices) -> pd.Period:
    try:
        if isinstance(label, str | Integral | pd.Period):
            period = label if isinstance(label, pd.Period) else pd.Period(str(label))
        else:
            period = pd.Timestamp(label.isoformat()).tz_localize(None).to_period("D")
        # "2027Q1" names a quarter of the index's own year, wherever that year ends.
        alike = period.freqstr[0] == known.origin.freqstr[0] and isinstance(label, str)
    except (ValueError, TypeError, AttributeError):
        raise InputError(f"{label!r} is not a date. Write it like '{known.origin + 1}'.") from None
    return pd.Period(label, known.origin.freq) if alike else period


def _locate(label: Any, rate: Rate, known: KnownPrices, horizon: int) -> tuple[Rate, pd.Period]:
    """The rate and its period. On a year earlier, a quarter or a year names its own average."""
    period = _period(label, known)
    if (unit := period.freqstr[0]) == "M" and known.year == 4:
        raise InputError(f"{label} is a month, but the index is quarterly. Name a quarter.")
    if rate == "year-on-year" and (unit == "Y" or (unit == "Q" and known.year == 12)):
        rate = "calendar-years" if unit == "Y" else "quarters"
    periods = known.rates(rate, np.ones((horizon, 1))).index
    if unit in "MQY" and unit != periods.freqstr[0]:
        raise InputError(f"{label} is not a period of {rate}. Name one of its own length.")
    if (period := period.asfreq(periods.freq)) not in periods:
        first, last = known.origin + 1, known.origin + horizon
        past = period.end_time < first.start_time
        raise InputError(
            f"{label} is outside the horizon, which runs from {first} to {last}. "
            + ("It is known already." if past else "Make the outlook with a longer horizon.")
        )
    return rate, period


def as_rate(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not -100 < float(value) < np.inf:
        raise InputError(f"{name} must be a number in percent, such as 2.5; got {value!r}.")
    return float(value)


def _chances(ranges: Any) -> list[tuple[Bounds, float]]:
    form = "such as {(3, None): 0.2} for a 20% chance of more than 3%"
    if not isinstance(ranges, Mapping) or not ranges:
        raise InputError(f"Give each date its chances by (lower, upper), {form}; got {ranges!r}.")
    for bounds, chance in ranges.items():
        if not isinstance(bounds, tuple) or len(bounds) != 2 or bounds == (None, None):
            raise InputError(f"A range is a pair (lower, upper), {form}; got {bounds!r}.")
        if not (isinstance(chance, Real) and isfinite(chance) and 0 <= float(chance) <= 1):
            raise InputError(f"A chance lies between 0 and 1, {form}; got {chance!r}.")
    found = [(check_bounds(*bounds), float(chance)) for bounds, chance in ranges.items()]
    total = sum(chance for _, chance in found)
    lows = sorted(-np.inf if low is None else low for (low, _), _ in found)
    highs = sorted(np.inf if high is None else high for (_, high), _ in found)
    starts, ends = np.array([*lows, np.inf]), np.array([-np.inf, *highs])
    # Bins that leave nothing out must add up to 1, and those that do not overlap to no more.
    must_be_one = (starts == ends).all() or ((starts >= ends).all() and total > 1)
    if must_be_one and 1e-9 < abs(total - 1) <= _ROUNDED_SUM:
        return [(bounds, chance / total) for bounds, chance in found]
    return found
