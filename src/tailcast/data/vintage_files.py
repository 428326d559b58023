"""Read real-time data from the Philadelphia Fed's workbooks and from ALFRED's files."""

import datetime
import re
from collections.abc import Collection, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.files.calendar import date_rows, full_years
from tailcast.data.files.cells import Sheet, folded, quoted, text
from tailcast.data.files.fetching import FilePath, parse_file
from tailcast.data.files.limits import check_shape
from tailcast.data.files.loading import load_sheets
from tailcast.data.files.numbers import Column
from tailcast.data.files.options import Options
from tailcast.data.files.table import Table, build_table, to_floats
from tailcast.data.files.timeline import Timeline
from tailcast.data.periods import frequency_name
from tailcast.data.reading import dated_sheets, warn_of_doubts
from tailcast.data.vintages import Vintages
from tailcast.errors import InputError

# Each splits a heading into series, year and the rest. They are tried on all headings at once,
# because only all of them show that M175Q1 is M1 in 1975 while CPI1975Q1 is not CPI19.
_HEADINGS = (
    re.compile(r"(.*?)[ _]?((?:19|20)\d\d)(-?[01]\d-?[0-3]\d)"),
    re.compile(r"(.*?)[ _]?((?:19|20)\d\d)[-: ]?(Q[1-4]|M?\d\d|M\d)", re.IGNORECASE),
    re.compile(r"(.*?)[ _]?(\d\d):?(Q[1-4]|M\d\d?)", re.IGNORECASE),
)
_BOUND = re.compile(r"realtime[ _](start|end)([ _]date)?")
_STILL_CURRENT = ("", ".", "#N/A", "#NA")


def read_vintages(
    path: FilePath,
    *,
    sheet: str | int | Sequence[str | int] | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: Collection[str | float] = (),
    encoding: str | None = None,
    refresh: bool = False,
) -> Vintages:
    """Read a file that holds each vintage of one series, or of several.

    It takes a column for each vintage, headed like `CPI95Q2` or `CPI98M11` (Philadelphia Fed) or
    `PAYEMS_20220107` (ALFRED), or ALFRED's rows with `realtime_start` and `realtime_end`. The
    other arguments are those of `tailcast.read`.

    Args:
        path: The file, or its http or https address.
        sheet: A sheet, or a list of sheets. By default, every sheet that holds time series.

    Returns:
        Vintages of a Series if there is one series, and otherwise of a frame. Where several
        sheets hold a series each, the columns are named after the sheets.

    Raises:
        InputError: If the file cannot be read, or its columns are not vintages.
    """
    options = Options(dayfirst=dayfirst, decimal=decimal, missing=missing)
    choices: Any = sheet if isinstance(sheet, list | tuple) and sheet else [sheet]

    def parse(content: bytes, charset: str | None) -> tuple[Vintages, list[Table]]:
        sheets: dict[str, Sheet] = {}
        for choice in choices:
            sheets |= load_sheets(content, choice, encoding, charset)
        tables, by_sheet = [], {}
        for name, (source, timeline) in dated_sheets(sheets).items():
            if (rows := _real_time_rows(source, timeline, options)) is not None:
                by_sheet[name] = rows
            else:
                tables.append(build_table(source, timeline, options))
                by_sheet[name] = _split_by_series(tables[-1].frame)
        series, several = {}, len(by_sheet) > 1
        for name, found in by_sheet.items():
            for prefix, columns in found.items():
                label = f"{name} {prefix}" if len(found) > 1 else name
                series[(label if several else prefix) or name or "value"] = Vintages(columns)
        return _combined(series), tables

    combined, tables = parse_file(path, parse, refresh)
    for table in tables:
        warn_of_doubts(path, table)
    return combined


def _split_by_series(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A frame for each series that the headings name, with a column a date of publication."""
    readings = [[pattern.fullmatch(name) for name in frame] for pattern in _HEADINGS]
    best = max(readings, key=lambda matches: sum(map(bool, matches)))
    if not all(best):
        raise InputError(
            f"The column {quoted(frame.columns[best.index(None)])} is not a vintage: expected "
            "headings like CPI95Q2, CPI98M11 or CPI_20220107. For plain series, use tailcast.read."
        )
    parts = [match.groups() for match in best if match]
    centuries = full_years(int(year) for _, year, _ in parts) if len(parts[0][1]) == 2 else {}
    dates = [_date(centuries.get(int(year), int(year)), rest) for _, year, rest in parts]
    dated = pd.DataFrame(frame.to_numpy(), frame.index, dates)
    series = pd.Series([prefix for prefix, _, _ in parts])
    groups = series.groupby(series.str.upper(), sort=False)
    return {names.iloc[0]: dated.iloc[:, names.index] for _, names in groups}


def _date(year: int, rest: str) -> str:
    """A date as `Vintages` takes it: 1995Q2, 1998-11 or 2022-01-07."""
    rest = rest.upper().replace("-", "").removeprefix("M")
    if rest.startswith("Q"):
        return f"{year}{rest}"
    return f"{year}-{rest:0>2}" if len(rest) <= 2 else f"{year}-{rest[:2]}-{rest[2:]}"


def _combined(series: dict[str, Vintages]) -> Vintages:
    """On each date that any series was published, every series as it then stood."""
    if len(series) == 1:
        ((name, vintages),) = series.items()
        return vintages.map(lambda data: data.rename(name))
    frequencies = {name: frequency_name(one.latest().index) for name, one in series.items()}
    if len(set(frequencies.values())) > 1:
        raise InputError(f"Its series differ in frequency: {frequencies}. Choose some with sheet=.")
    dates = sorted({date for vintages in series.values() for date in vintages.dates})
    check_shape(len(dates) * len(series), max(len(one.latest()) for one in series.values()))

    def table(date: pd.Timestamp) -> pd.DataFrame:
        known = {name: one.as_of(date) for name, one in series.items() if one.dates[0] <= date}
        return pd.DataFrame(known, columns=list(series), dtype=float)

    return Vintages({date: table(date) for date in dates})


def _real_time_rows(
    sheet: Sheet, timeline: Timeline, options: Options
) -> dict[str, pd.DataFrame] | None:
    """A frame for each series, with a column a vintage; None if the sheet has another layout.

    ALFRED's rows each hold an observation, with the first and last day on which it was current.
    """
    header = timeline.cells[max(min(timeline.stamps) - 1, 0)]
    matches = (_BOUND.fullmatch(folded(cell)) for cell in header)
    bounds = {match[1]: column for column, match in enumerate(matches) if match}
    if len(bounds) < 2:
        return None
    periods = date_rows(timeline, sorted(timeline.stamps), options, [], [])
    body = timeline.cells[periods.index]
    starts, ends = (_days(body[:, bounds[side]], side) for side in ("start", "end"))
    columns = {
        text(heading): Column.sort(body[:, column].tolist(), options.missing_marks)
        for column, heading in enumerate(header)
        if heading != "" and column not in (*timeline.columns, *bounds.values())
    }
    columns = {name: column for name, column in columns.items() if not column.is_text}
    if not columns:
        raise InputError("It has real-time periods, but no column of numbers. Check the export.")
    values = to_floats(sheet, columns, periods, options, Table())
    dates = np.unique(starts)
    check_shape(len(dates), periods.nunique() * len(columns))

    def current(name: str, date: np.datetime64) -> pd.Series:
        vintage = values[name][(starts <= date) & (date <= ends)]
        if not vintage.index.is_unique:
            raise InputError(
                f"{vintage.index[vintage.index.duplicated()][0]} has two values on {date}. "
                "Keep one series, with real-time periods that do not overlap."
            )
        return vintage

    return {
        name: pd.DataFrame({str(date): current(name, date) for date in dates}).sort_index()
        for name in columns
    }


def _days(cells: Array, side: str) -> Array:
    days = []
    for label in map(text, cells):
        day = "9999-12-31" if side == "end" and label in _STILL_CURRENT else label
        try:
            days.append(datetime.date.fromisoformat(day[:10]))
        except ValueError:
            raise InputError(
                f"The real-time {side} {quoted(label)} is not a date. Write it like 2024-03-31."
            ) from None
    return np.array(days, dtype="datetime64[D]")
