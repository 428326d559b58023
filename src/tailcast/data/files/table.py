"""From a sheet whose dates have been found to a frame of floats."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.files import checks, headings
from tailcast.data.files.calendar import date_rows
from tailcast.data.files.cells import Sheet, folded, quoted, text
from tailcast.data.files.limits import check_shape
from tailcast.data.files.long_tables import CODE_HEADING, REMARK_HEADING, VALUE_HEADING, widen
from tailcast.data.files.numbers import Column, choose_decimals
from tailcast.data.files.options import Options
from tailcast.data.files.timeline import Timeline
from tailcast.data.periods import span
from tailcast.errors import InputError

# Germany's statistical offices print a dash for "exactly zero"; others, for "not available".
_GERMAN_OFFICE = re.compile(
    r"destatis|genesis|statistisches (bundes|landes)amt|^tab(el)?le: \d{5}-|^statisti(k|cs)_code"
)


@dataclass
class Table:
    """A frame, with an account of how it was read and the doubts that the user should hear."""

    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def build_table(sheet: Sheet, timeline: Timeline, options: Options) -> Table:
    """Read the numbers beside the dates."""
    table = Table(notes=[*sheet.notes, timeline.layout])
    rows = _data_rows(timeline)
    periods = date_rows(timeline, rows, options, table.notes)
    header, body = timeline.cells[: rows[0]], timeline.cells[periods.index]
    if timeline.across and not len(header):
        header = timeline.cells[rows[-1] + 1 :]
    missing = options.missing_marks
    columns = {
        position: Column.sort(body[:, position].tolist(), missing)
        for position in range(body.shape[1])
        if position not in timeline.columns
    }
    roles = _Roles(timeline, header, body, columns, long=not periods.is_unique)
    checks.check_undated_rows(timeline, rows, list(roles.values), table.doubts)
    if not timeline.across:
        checks.check_later_headers(timeline, rows, list(roles.values))
    if not timeline.across and not roles.long:
        checks.check_side_by_side(timeline, rows, list(roles.values))
    if sheet.separator == "," and not timeline.across:
        checks.check_width(header, max(roles.values))

    numbers = {name: columns[position] for position, name in roles.values.items()}
    values = to_floats(sheet, numbers, periods, options, table)
    if roles.long:
        values, keys = widen(values, roles.labels())
        table.notes.append(f"a long table, with a series for each {' and '.join(keys)}")
    elif roles.texts:
        _report_text_columns(roles, table)
    table.frame = _completed(values.sort_index(), table)
    if sheet.guessed_encoding and not "".join(table.frame.columns).isascii():
        table.doubts.append(
            f"Its encoding was guessed to be {sheet.guessed_encoding}. If the names of the columns "
            "look wrong, pass encoding=."
        )
    codes = headings.transformation_codes(header, timeline.columns[0])
    if named := {name: codes[column] for column, name in roles.values.items() if column in codes}:
        table.frame.attrs["transform"] = named
        table.notes.append("with transformation codes")
    return table


class _Roles:
    """Which columns hold the values and which hold text, by position and with their names."""

    def __init__(
        self, timeline: Timeline, header: Array, body: Array, columns: dict[int, Column], long: bool
    ) -> None:
        self.body, self.columns, self.long = body, columns, long
        self._timeline, self._header = timeline, header
        numeric = [
            position
            for position, column in columns.items()
            if self._may_be_series(position, column)
        ]
        names = self._names(numeric)
        chosen = self._choose_values({position: folded(name) for position, name in names.items()})
        if not any(columns[position].figures for position in chosen):
            raise InputError(self._why_no_numbers())
        self.values = self._unique({position: names[position] for position in chosen})
        worded = [position for position, column in columns.items() if column.is_text]
        others = {position: names[position] for position in numeric if position not in chosen}
        self.texts = self._unique(self._names(worded) | (others if long else {}))

    def labels(self) -> dict[str, list[str]]:
        """The text of the columns that hold no values, by name."""
        return {
            name: [text(cell) for cell in self.body[:, position]]
            for position, name in self.texts.items()
        }

    def _may_be_series(self, position: int, column: Column) -> bool:
        if column.is_text:
            return False
        if self._timeline.across:
            # Titles and footnotes stand where the labels do, with nothing beside them.
            return position > self._timeline.columns[0] and (self.body[:, position] != "").any()
        return bool(column.figures) or (self._header[-3:, position] != "").any()

    def _names(self, positions: list[int]) -> dict[int, str]:
        time_columns = self._timeline.columns
        if not positions:
            return {}
        if self._timeline.across:
            names = headings.names_beside(self._header, time_columns[-1], positions)
        else:
            names = headings.names_above(self._header, time_columns, positions)
        return dict(zip(positions, names, strict=True))

    def _choose_values(self, names: dict[int, str]) -> list[int]:
        """Leave out the columns of codes, parts of dates, row numbers and unused remarks."""
        stated = [position for position, name in names.items() if VALUE_HEADING.fullmatch(name)]
        if stated and self.long:
            return stated

        def is_auxiliary(position: int, name: str) -> bool:
            figures = list(self.columns[position].figures.values())
            if stated and position not in stated and len(set(figures)) <= 1:
                return True
            if headings.heads_dates(name) or name == "unnamed: 0":
                return True
            if not figures:
                return not name or REMARK_HEADING.search(name) is not None
            if not name and position < self._timeline.columns[0]:
                return True
            return self.long and CODE_HEADING.search(name) is not None

        return [position for position, name in names.items() if not is_auxiliary(position, name)]

    def _why_no_numbers(self) -> str:
        words = (column.cells[row] for column in self.columns.values() for row in column.words)
        example = next(words, None)
        found = "nothing" if example is None else f"only text such as {quoted(example)}"
        return f"It has no numbers: beside its dates there is {found}. Check the export."

    @staticmethod
    def _unique(names: dict[int, str]) -> dict[int, str]:
        return dict(zip(names, headings.made_unique(list(names.values())), strict=True))


def _data_rows(timeline: Timeline) -> list[int]:
    """The dated rows, less those that only look it: a year as a heading, a date in a footer."""
    kinds: set[str] = set()
    for row, stamp in timeline.stamps.items():
        if stamp.kind not in kinds and timeline.has_figure(row):
            kinds.add(stamp.kind)
    return sorted(row for row, stamp in timeline.stamps.items() if stamp.kind in kinds or not kinds)


def to_floats(
    sheet: Sheet, named: dict[str, Column], periods: pd.Series, options: Options, table: Table
) -> pd.DataFrame:
    """The values of columns, with a row for each of `periods`."""
    columns = list(named.values())
    decimals = choose_decimals(columns, options.decimal, sheet.separator)
    if "," in decimals:
        table.notes.append("decimal commas")
    values = np.empty((len(periods), len(columns)))
    for number, (name, column) in enumerate(named.items()):
        values[:, number] = column.to_floats(decimals[number])
        if refused := [*column.words, *np.flatnonzero(np.isinf(values[:, number]))]:
            raise InputError(
                f"{quoted(column.cells[refused[0]])}, in {quoted(name)} at "
                f"{periods.iloc[refused[0]]}, is not a finite number. Correct it, or list it in "
                "missing= if it marks a missing value."
            )
    _fill_dashes(sheet, columns, values, options.dash, table)
    index = pd.PeriodIndex(periods, name="period")
    return pd.DataFrame(values, index, list(named))


def _fill_dashes(
    sheet: Sheet, columns: list[Column], values: Array, stated: str | None, table: Table
) -> None:
    dashed = [number for number, column in enumerate(columns) if column.dashes]
    if not dashed:
        return
    margins = np.concatenate([sheet.cells[:20, :3], sheet.cells[-20:, :3]]).flat
    german = any(_GERMAN_OFFICE.search(folded(cell)) for cell in margins)
    meaning = stated or ("zero" if german else "missing")
    table.notes.append(f"a dash is {meaning}")
    if meaning == "zero":
        for number in dashed:
            values[columns[number].dashes, number] = 0
    elif stated is None and (values[:, dashed] < 1).any():
        table.doubts.append(
            "A dash was read as a missing value, though some offices print it for zero. "
            "Pass dash='zero' or dash='missing'."
        )


def _report_text_columns(roles: _Roles, table: Table) -> None:
    for position, name in roles.texts.items():
        column = roles.columns[position]
        if column.figures:
            table.doubts.append(
                f"{quoted(name)} was left out, since it is mostly text such as "
                f"{quoted(column.cells[column.words[0]])}. If that marks a missing "
                "value, list it in missing=."
            )
    table.notes.append(f"columns of text or flags left out: {len(roles.texts)}")


def _completed(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Add the periods that the file skips, and drop those that it lists before they have data."""
    last = frame.last_valid_index()
    if last != frame.index[-1]:
        table.notes.append(f"the periods after {last} are empty")
    checks.check_coverage(frame.loc[:last].index, table.doubts)
    periods = span(frame.loc[:last].index, "the table")
    check_shape(len(periods), frame.shape[1])
    return frame.reindex(periods)
