"""From the dates of rows to periods of one frequency."""

import datetime
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from tailcast.data.files.cells import folded
from tailcast.data.files.options import Options
from tailcast.data.files.spellings import TIME_OF_DAY, Stamp, Stamps
from tailcast.data.files.timeline import Timeline
from tailcast.data.periods import FREQUENCY_NAMES, PERIODS_PER_YEAR, infer_frequency, local_dates
from tailcast.errors import InputError


def full_years(years: Iterable[int]) -> dict[int, int]:
    """Give two-digit years the centuries that keep them together and end them by next decade."""
    short = sorted(set(years))
    last = short[int(np.argmax(np.diff([*short, short[0] + 100])))]
    horizon = datetime.date.today().year + 10
    end = horizon - (horizon - last) % 100
    return {year: end - (last - year) % 100 for year in short}


def date_rows(
    timeline: Timeline, rows: list[int], options: Options, notes: list[str], doubts: list[str]
) -> pd.Series:
    """The period of each of the rows that have the chosen frequency, indexed by row."""
    stamps = _settled({row: timeline.stamps[row] for row in rows})
    if unclear := [row for row, stamp in stamps.items() if stamp.kind == "!"]:
        raise InputError(
            f"{timeline.label(unclear[0])!r} names different months in different languages, and "
            "the other dates do not tell which is meant. Write the dates like 2024-03."
        )
    by_frequency = {kind: periods for kind in "YQM" if len(periods := _periods(stamps, kind))}
    if list(by_frequency) == ["M"] and options.frequency_code != "M":
        # Every third month is a quarter, as in Mar 2024, Jun 2024; every twelfth is a year.
        steps = np.diff(np.unique(by_frequency["M"].array.asi8))
        kind = {3: "Q", 12: "Y"}.get(np.gcd.reduce(steps), "M") if len(steps) > 1 else "M"
        by_frequency = {kind: by_frequency["M"].dt.asfreq(kind)}
    if days := {row: stamp for row, stamp in stamps.items() if stamp.kind in "D?"}:
        stated = options.frequency_code or next(reversed(by_frequency), None)
        periods = _days_to_periods(timeline, days, options.dayfirst, stated, doubts)
        kind = periods.array.freqstr[0]
        by_frequency[kind] = pd.concat([by_frequency.get(kind), periods]).sort_index()
    if not by_frequency:
        raise InputError("Its dates are half years. Use annual, quarterly or monthly data.")
    names = [FREQUENCY_NAMES[kind] for kind in by_frequency]
    held = " and ".join(names).replace(" and", ",", max(len(names) - 2, 0))
    chosen = options.frequency_code or max(by_frequency, key=PERIODS_PER_YEAR.__getitem__)
    if chosen not in by_frequency:
        raise InputError(
            f"It holds {held} data, but no {FREQUENCY_NAMES[chosen]} data. Leave out frequency=; "
            "tailcast.to_quarterly turns months into quarters."
        )
    if len(by_frequency) > 1:
        notes.append(f"it stacks {held} data, of which the {FREQUENCY_NAMES[chosen]} are used")
    if len(timeline.columns) > 1:
        _check_calendar_years(by_frequency[chosen])
    return by_frequency[chosen]


def _check_calendar_years(periods: pd.Series) -> None:
    """Refuse years that run on past December: "2023, April to March" ends in 2024, or in 2023."""
    distinct = pd.PeriodIndex(periods).unique()
    steps, length = np.diff(distinct.asi8), PERIODS_PER_YEAR[distinct.freqstr[0]]
    back = np.flatnonzero(steps == 1 - length)
    # In a long table, one step back may lead to a series that starts earlier.
    if len(back) > (not periods.is_unique) and length > 1 and np.mean(steps == 1) >= 0.5:
        raise InputError(
            f"{distinct[back[0] + 1]} follows {distinct[back[0]]}, so its years seem to be fiscal "
            "years, which may be named after their start or their end. Give each period its "
            "calendar year."
        )


def _settled(stamps: Stamps) -> Stamps:
    """Settle the centuries, and whether 2024:1 is a month or a quarter."""
    short = [stamp.year for stamp in stamps.values() if stamp.year is not None and stamp.year < 100]
    centuries: dict = full_years(short) if short else {}
    numbered = [stamp for stamp in stamps.values() if stamp.kind == "N"]
    quarters, years = {stamp.number for stamp in numbered}, {stamp.year for stamp in numbered}
    kinds = {"N": "Q" if quarters == {1, 2, 3, 4} and len(years) > 1 else "M"}
    return {
        row: Stamp(kinds.get(kind, kind), centuries.get(year, year), number, day)
        for row, (kind, year, number, day) in stamps.items()
    }


def _periods(stamps: Stamps, kind: str) -> pd.Series:
    ordinals = {
        row: (stamp.year - 1970) * PERIODS_PER_YEAR[kind] + stamp.number - 1
        for row, stamp in stamps.items()
        if stamp.kind == kind and stamp.year is not None
    }
    values = np.array(list(ordinals.values()), dtype=np.int64)
    return pd.Series(pd.PeriodIndex.from_ordinals(values, freq=kind), index=list(ordinals))


def _days_to_periods(
    timeline: Timeline, stamps: Stamps, dayfirst: bool | None, stated: str | None, doubts: list[str]
) -> pd.Series:
    """Read days both ways round, where they can be, and keep the way that makes a series."""
    example = timeline.label(next(iter(stamps)))
    open_order = dayfirst is None and any(stamp.kind == "?" for stamp in stamps.values())
    readings, errors = [], []
    for order in (False, True) if open_order else (bool(dayfirst),):
        try:
            dates = pd.DatetimeIndex([_date(timeline, row, stamps[row], order) for row in stamps])
        except InputError as error:
            errors.append(error)
            continue
        dates = _local_days(timeline, list(stamps), dates, doubts)
        if frequency := infer_frequency(dates.unique().sort_values()) or stated:
            # pandas is retiring periods of business days, so weekends become missing days.
            readings.append(dates.to_period("D" if frequency == "B" else frequency))
    if len(errors) == 1 + open_order:
        raise errors[-1]
    if not readings:
        raise InputError(
            f"Its dates, from {example!r} on, have no clear frequency. If each stands for a year, "
            "a quarter or a month, pass frequency=."
        )
    # Read the wrong way round, the firsts of the months are twelve days of each January.
    dense = [periods for periods in readings if 2 * periods.nunique() > np.ptp(periods.asi8) + 1]
    readings = dense or readings
    if len(readings) == 2 and not readings[0].equals(readings[1]):
        doubtful = next((row for row, stamp in stamps.items() if stamp.number != stamp.day), None)
        raise InputError(
            f"Dates such as {example if doubtful is None else timeline.label(doubtful)!r} could "
            "have the day or the month first. Pass dayfirst=True or dayfirst=False."
        )
    return pd.Series(readings[0], index=list(stamps))


def _local_days(
    timeline: Timeline, rows: list[int], days: pd.DatetimeIndex, doubts: list[str]
) -> pd.DatetimeIndex:
    """The days that are meant, where each is at the turn of a month and has a time of day."""
    if not days.is_month_end.any() or not (days.is_month_end | (days.day == 1)).all():
        return days
    ends = np.array(rows)[days.is_month_end]
    found = (TIME_OF_DAY.search(folded(timeline.label(row))) for row in ends)
    if len(times := [time for time in found if time]) < len(ends):
        return days
    hours = [int(time[1]) % 12 + 12 if time[4] == "pm" else int(time[1]) for time in times]
    minutes = np.zeros(len(days))
    minutes[days.is_month_end] = 60 * np.array(hours) + [int(time[2]) for time in times]
    in_utc = all(re.fullmatch("z|utc|.00:?00", time[4] or "") for time in times)
    dates, doubt = local_dates(days + pd.to_timedelta(minutes, unit="min"), in_utc)
    if doubt and doubt not in doubts:
        doubts.append(doubt)
    return dates.normalize()


def _date(timeline: Timeline, row: int, stamp: Stamp, dayfirst: bool) -> datetime.date:
    swapped = dayfirst and stamp.kind == "?"
    month, day = (stamp.day, stamp.number) if swapped else (stamp.number, stamp.day)
    try:
        return datetime.date(stamp.year or 0, month, day)
    except (ValueError, OverflowError):
        remedy = ", or check dayfirst=" if stamp.kind == "?" else ""
        raise InputError(f"{timeline.label(row)!r} is not a date. Correct it{remedy}.") from None
