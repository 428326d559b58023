"""From a sheet whose dates have been found to a frame of floats."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import cycle

import numpy as np
import pandas as pd

from tailcast.data.files import checks, headings
from tailcast.data.files.calendar import date_rows
from tailcast.data.files.cells import Sheet, folded, quoted
from tailcast.data.files.languages import any_phrase
from tailcast.data.files.limits import check_shape
from tailcast.data.files.numbers import Column, choose_decimals, figure
from tailcast.data.files.options import Options
from tailcast.data.files.roles import SECTION, Roles, widen
from tailcast.data.files.timeline import SDMX, Timeline
from tailcast.data.periods import span
from tailcast.errors import InputError

# Germany's statistical offices print a dash for "exactly zero"; others, for "not available".
_GERMAN_OFFICE = re.compile(
    r"destatis|genesis|statistisches (bundes|landes)amt|^tab(el)?le: \d{5}-|^statisti(k|cs)_code"
)
_CREDIT = re.compile(rf"©|(data )?({any_phrase('credit')}) ?:|\d{{4}}-\d\d-\d\d\S*$|(true|false)$")
_GLUED_FOOTNOTE = re.compile(r"[-+]?\d[\d., ]*\d\)")


@dataclass
class Table:
    """A frame, with an account of how it was read and the doubts that the user should hear."""

    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def build_table(sheet: Sheet, timeline: Timeline, options: Options) -> Table:
    """Read the numbers beside the dates."""
    table = Table(notes=[*sheet.notes, timeline.layout], doubts=list(timeline.doubts))
    rows = _data_rows(timeline)
    periods = date_rows(timeline, rows, options, table.notes, table.doubts)
    header = timeline.cells[: rows[0]]
    if timeline.across and not len(header):
        header = timeline.cells[rows[-1] + 1 :]
    roles = Roles(timeline, header, periods, options.missing_marks)
    table.doubts += checks.undated_rows(timeline, rows, list(roles.values))
    if not timeline.across:
        checks.check_later_headers(timeline, rows, list(roles.values), roles.long)
        if not roles.long:
            checks.check_side_by_side(timeline, rows, list(roles.values))
        if sheet.separator == ",":
            checks.check_width(header, max(roles.values))
    if len(periods) < len(rows) and options.frequency is None:
        table.doubts += checks.left_series(timeline, periods.index, roles.texts)

    numbers = {name: roles.columns[position] for position, name in roles.values.items()}
    values = to_floats(sheet, numbers, periods, options, table)
    said = _headings_of(sheet, timeline, roles, rows)
    if roles.long:
        labels = roles.labels()
        values, keys, sources = widen(values, labels, timeline.layout == SDMX)
        # The first section's title stands above the table, but speaks of that section alone.
        sections = set(labels[SECTION] if SECTION in keys else ())
        said = [[line for line in lines if line not in sections] for lines in said]
        said = [roles.remarks(source) + lines for source, lines in zip(sources, cycle(said))]
        table.notes.append(f"a long table, with a series for each {' and '.join(keys)}")
    else:
        remarks = [] if timeline.across else roles.remarks(list(range(len(periods))))
        said = [lines + remarks if len(said) > 1 else remarks + lines for lines in said]
        table.doubts += [
            f"{quoted(name)} was left out, since it is mostly text such as "
            f"{quoted(x.cells[x.words[0]])}. If that marks a missing value, list it in missing=."
            for position, name in roles.texts.items()
            if (x := roles.columns[position]).figures and x.words
        ]
        if roles.texts:
            table.notes.append(f"columns of text or flags left out: {len(roles.texts)}")
        for column in roles.labels().values():
            table.doubts += headings.change_of_base(column)
    descriptions = _describe(values, said)
    table.frame = _completed(values.sort_index(), table)
    table.doubts += checks.hidden_months(table.frame) + checks.stray_marks(table.frame)
    if descriptions:
        table.frame.attrs["descriptions"] = descriptions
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


class _Descriptions(dict[str, list[str]]):
    """What a file says of each column. pandas would copy a plain dict at every operation."""

    def __deepcopy__(self, memo: dict) -> "_Descriptions":
        return self

    def __reduce__(self) -> tuple:
        return dict, (dict(self),)


def _describe(frame: pd.DataFrame, said: Iterable[list[str]]) -> _Descriptions:
    """Keep, for each column, the words that are not its name. Credits and dates come last."""
    kept = _Descriptions()
    for name, lines in zip(frame.columns, said, strict=True):
        worded = (line for line in dict.fromkeys(lines) if line and figure(line) is None)
        if new := [line for line in worded if not f" {name}".endswith(f" {line}")]:
            kept[name] = sorted(new, key=lambda line: bool(_CREDIT.match(folded(line))))
    return kept


def _headings_of(
    sheet: Sheet, timeline: Timeline, roles: Roles, rows: list[int]
) -> list[list[str]]:
    """What the sheet says of each column of values, the most particular first."""
    cells, positions = timeline.cells, list(roles.values)
    if timeline.across:
        said = headings.descriptions_beside(cells, rows[0], timeline.columns[-1], positions)
        footer = cells[:, positions[-1] + 1 :].T
    else:
        said = headings.descriptions_above(cells[: rows[0]], timeline.columns[0], positions)
        footer = cells[rows[-1] + 1 :]
    footnotes = [line for line in headings.text_lines(footer[:40]) if "=" in line]
    return [
        [sheet.titles.get(name, ""), *lines, *timeline.titles, *footnotes]
        for name, lines in zip(roles.values.values(), said, strict=True)
    ]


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
        glued = [row for row in column.words if _GLUED_FOOTNOTE.fullmatch(str(column.cells[row]))]
        table.doubts += [
            f"{quoted(column.cells[row])}, in {quoted(name)} at {periods.iloc[row]}, was left out: "
            "its last digit seems to mark a footnote. Correct it if you need that value."
            for row in glued
        ]
        words = [row for row in column.words if row not in glued]
        if refused := [*words, *np.flatnonzero(np.isinf(values[:, number]))]:
            raise InputError(
                f"{quoted(column.cells[refused[0]])}, in {quoted(name)} at "
                f"{periods.iloc[refused[0]]}, is not a finite number. Correct it, or list it in "
                "missing= if it marks a missing value."
            )
    marks = [mark.replace(",", ".") for mark in options.missing_marks]
    values[np.isin(values, pd.to_numeric(marks, errors="coerce"))] = np.nan
    if dashed := [number for number, column in enumerate(columns) if column.dashes]:
        margins = np.concatenate([sheet.cells[:20, :3], sheet.cells[-20:, :3]]).flat
        german = any(_GERMAN_OFFICE.search(folded(cell)) for cell in margins)
        meaning = options.dash or ("zero" if german else "missing")
        table.notes.append(f"a dash is {meaning}")
        if meaning == "zero":
            for number in dashed:
                values[columns[number].dashes, number] = 0
        elif options.dash is None and (values[:, dashed] < 1).any():
            table.doubts.append(
                "A dash was read as a missing value, though some offices print it for zero. "
                "Pass dash='zero' or dash='missing'."
            )
    return pd.DataFrame(values, pd.PeriodIndex(periods, name="period"), list(named))


def _completed(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Add the periods that the file skips, and drop those that it lists before they have data."""
    last = frame.last_valid_index()
    if last != frame.index[-1]:
        table.notes.append(f"the periods after {last} are empty")
    checks.check_coverage(frame.loc[:last].index, table.doubts)
    periods = span(frame.loc[:last].index, "the table")
    check_shape(len(periods), frame.shape[1])
    return frame.reindex(periods)
