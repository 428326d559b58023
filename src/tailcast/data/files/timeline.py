"""Cells with time down the rows, and the columns that can date them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from tailcast._types import Array
from tailcast.data.files.cells import folded, text, tokens
from tailcast.data.files.date_lines import (
    as_date_number,
    in_step,
    numeric_stamps,
    spelling,
    stamps_along,
)
from tailcast.data.files.headings import heads_dates, time_units
from tailcast.data.files.languages import ROMAN_NUMERALS, any_phrase, glossary
from tailcast.data.files.numbers import figure, has_figure
from tailcast.data.files.spellings import Stamp, Stamps, parse_stamp

# Dates are looked for in this many leading columns (or rows), and in the last few.
SEARCHED = 100
SDMX = "SDMX, with a row for each observation"
ABOUT_PUBLICATION = re.compile(any_phrase("publication"))
_COUNTER_CODES = glossary("counter_headings")


@dataclass(frozen=True)
class Timeline:
    """Cells with time down the rows, and the date of each row that has one."""

    cells: Array
    stamps: Stamps
    columns: tuple[int, ...]
    layout: str = "dates down the rows"
    across: bool = False
    titles: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    def label(self, row: int) -> str:
        """The date of a row as the file writes it."""
        return " ".join(text(cell) for cell in self.cells[row, list(self.columns)]).strip()

    def has_figure(self, row: int) -> bool:
        """Whether a row has a number beside its date."""
        return has_figure(x for at, x in enumerate(self.cells[row]) if at not in self.columns)

    @property
    def holds_numbers(self) -> bool:
        return any(map(self.has_figure, self.stamps))


def headings_over(column: Array, first_row: int) -> list[str]:
    """The nearest texts above a row, upwards: a line of units may stand under a heading."""
    return [*islice((folded(cell) for cell in column[:first_row][::-1] if cell != ""), 2)] or [""]


def searched(count: int) -> list[int]:
    return sorted({*range(min(count, SEARCHED)), *range(max(count - 3, 0), count)})


def dated_columns(cells: Array, foreign: bool) -> Iterator[Timeline]:
    columns = searched(cells.shape[1])
    found = {at: stamps for at in columns if (stamps := column_stamps(cells[:, at], foreign))}
    parts = {at: x for at, x in found.items() if all(stamp.year is None for stamp in x.values())}
    for column, stamps in found.items():
        if column in parts:
            continue
        if dated := _carry_years(stamps):
            yield Timeline(cells, dated, (column,))
        if all(stamp.kind == "Y" for stamp in stamps.values()):
            yield from _with_parts(cells, column, stamps, parts, foreign)


def column_stamps(column: Array, foreign: bool) -> Stamps:
    """The dates, or parts of dates, in a column that is one of dates; else nothing."""
    filled = np.flatnonzero(column != "")
    sample = column[filled[:: len(filled) // 50 + 1]]
    hits = sum(bool(spelling(cell) or parse_stamp(cell) or as_date_number(cell)) for cell in sample)
    figures = sum(figure(cell) is not None for cell in sample)
    if hits == 0 or hits < 0.8 * figures:
        return {}
    stamps = stamps_along(column, foreign)
    # Above the first year, "Year" is a heading and not an annual average.
    top = next((row for row, stamp in stamps.items() if stamp.year is not None), 0)
    stamps = {row: stamp for row, stamp in stamps.items() if row >= top or stamp.kind != "Y"}
    # A bare number might be a year, or a measurement.
    spelled = sum(figure(column[row]) is None or stamp.kind != "Y" for row, stamp in stamps.items())
    if spelled > len(stamps) / 2 and spelled >= figures / 2:
        return stamps
    first = next((int(row) for row in filled if as_date_number(column[row]) is not None), 0)
    above = headings_over(column, first)
    titled = any(time_units(heading, False) for heading in above)
    titled = titled or (foreign and any(map(heads_dates, above)))
    years = [stamp for stamp in stamps.values() if stamp.year is not None]
    if packed := numeric_stamps(column.tolist(), titled):
        return packed
    return stamps if years and (titled or in_step(years)) else {}


def _carry_years(stamps: Stamps) -> Stamps:
    """Give months and quarters that lack a year the last one written above them.

    A year is carried only while its periods run one way, so it never reaches into the next.
    """
    dated: Stamps = {}
    year = None
    run: list[Stamp] = []
    for row, stamp in sorted(stamps.items()):
        if stamp.year is not None:
            year, run = stamp.year, []
        run = [*run[-24:], stamp]
        numbers = [earlier.number for earlier in run if earlier.kind == stamp.kind]
        if len({later > earlier for earlier, later in pairwise(numbers) if later != earlier}) > 1:
            year = None
        if year is not None:
            dated[row] = stamp._replace(year=year)
    return dated


def _with_parts(
    cells: Array, year_column: int, years: Stamps, parts: dict[int, Stamps], foreign: bool
) -> Iterator[Timeline]:
    """Timelines from a column of years and another of quarters or months."""
    first = min(years)
    # Only where years repeat, or leave gaps, can a column of small numbers count their months.
    divided = len(set(years.values())) <= max(years) - first
    counters = {
        column: kind
        for column in searched(cells.shape[1])
        for heading in headings_over(cells[:, column], first)[::-1]
        if column != year_column and (kind := _counted_unit(heading, divided, foreign))
    }
    # Two lines of headings over a table, years and then 1 to 12, have no heading of their own.
    for column in range(cells.shape[1])[year_column + 1 : year_column + 2] if divided else ():
        bare = (cells[:first, column] == "").all()
        if bare and len(set(counts_along(cells[:, column], "M").values())) == 12:
            counters[column] = "M"
    numbered = {
        column: counts
        for column, kind in counters.items()
        if kind != "D"
        and len(counts := counts_along(cells[:, column], kind)) >= len(parts.get(column, ()))
    }
    for column, within in (parts | numbered).items():
        stamps = {row: year for row, year in years.items() if cells[row, column] == ""}
        for row, part in within.items():
            if row in years or cells[row, year_column] == "":
                stamps[row] = part._replace(year=years[row].year if row in years else None)
        if not within or not (dated := _carry_years(stamps)):
            continue
        doubts = () if column in counters else _numerals_doubt(cells[:, column], within)
        yield Timeline(cells, dated, (year_column, column), doubts=doubts)
        for day_column in (other for other, kind in counters.items() if kind == "D"):
            days = counts_along(cells[:, day_column], "D")
            daily = {
                row: Stamp("D", stamp.year, stamp.number, days[row].number)
                for row, stamp in dated.items()
                if row in days and stamp.kind == "M"
            }
            if daily:
                yield Timeline(cells, daily, (year_column, column, day_column))


def _numerals_doubt(column: Array, parts: Stamps) -> tuple[str, ...]:
    """Roman numerals count regions and groups too, so their heading should speak of time."""
    heading = headings_over(column, min(parts))[0]
    if not heading or not parts.keys() <= counts_along(column, "M").keys() or time_units(heading):
        return ()
    return (
        f"The numerals under {heading!r} were read as months or quarters. If they tell series "
        "apart, write names in their place.",
    )


def _counted_unit(heading: str, divided: bool, foreign: bool) -> str | None:
    """What a column of small numbers counts, by its heading."""
    if heading in _COUNTER_CODES:
        return _COUNTER_CODES[heading]
    words = tokens(heading)
    if not 0 < len(words) <= (3 if divided else 1) or any(map(str.isdigit, words)):
        return None
    units = time_units(heading, foreign and divided)
    # "Month or quarter" is settled by the numbers.
    return "N" if {"M", "Q"} <= units else next((kind for kind in "MQDN" if kind in units), None)


def counts_along(column: Array, kind: str) -> Stamps:
    allowed = range(1, {"Q": 4, "D": 31}.get(kind, 12) + 1)
    arabic = {numeral: str(number) for number, numeral in enumerate(ROMAN_NUMERALS, 1)}
    labels = (arabic.get(label, label) for label in map(folded, column))
    matches = (re.fullmatch(r"([0-9]{1,2})(?:[.,]0+)?\.?", label) for label in labels)
    return {
        row: Stamp(kind, None, int(match[1]))
        for row, match in enumerate(matches)
        if match and int(match[1]) in allowed
    }
