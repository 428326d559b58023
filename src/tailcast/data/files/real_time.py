"""ALFRED's rows of observations, each with the first and last day on which it was current."""

import datetime
import re

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.files.calendar import date_rows
from tailcast.data.files.cells import Sheet, folded, quoted, text
from tailcast.data.files.limits import check_shape
from tailcast.data.files.numbers import Column
from tailcast.data.files.options import Options
from tailcast.data.files.table import Table, to_floats
from tailcast.data.files.timeline import Timeline
from tailcast.errors import InputError

_BOUND = re.compile(r"realtime[ _](start|end)([ _]date)?")
_STILL_CURRENT = ("", ".", "#N/A", "#NA")


def read_real_time_rows(
    sheet: Sheet, timeline: Timeline, options: Options
) -> dict[str, pd.DataFrame] | None:
    """A frame for each series, with a column a vintage; None if the sheet has another layout."""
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
