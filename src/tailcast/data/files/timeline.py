"""Where a sheet keeps its dates. Every layout is turned into one with time down the rows."""

import heapq
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise

import numpy as np

from tailcast._types import Array
from tailcast.data.files.cells import folded, text
from tailcast.data.files.headings import series_label
from tailcast.data.files.numbers import figure
from tailcast.data.files.numeric_dates import as_date_number, in_step, numeric_stamps
from tailcast.data.files.spellings import TIME_WORDS, Stamp, parse_stamp

# Dates are looked for in this many leading columns (or rows), and in the last few.
_SEARCHED = 100
_CONSIDERED = 5
ABOUT_PUBLICATION = re.compile(r"release|update|vintage|realtime|publi|revis|mise a jour")
_COUNTER_HEADINGS = {
    "Q": re.compile(r"q|qtr|quarter|quartal|trimestre|trim"),
    "M": re.compile(r"m|mm|mo|mon|month|monat|mois"),
    "N": re.compile(r"period|periode|per"),
    "D": re.compile(r"d|dd|day|tag|jour"),
}


@dataclass(frozen=True)
class Timeline:
    """Cells with time down the rows, and the date of each row that has one."""

    cells: Array
    stamps: dict[int, Stamp]
    columns: tuple[int, ...]
    layout: str = "dates down the rows"
    across: bool = False

    def label(self, row: int) -> str:
        """The date of a row as the file writes it."""
        return " ".join(text(cell) for cell in self.cells[row, list(self.columns)]).strip()

    def has_figure(self, row: int) -> bool:
        """Whether a row has a number beside its date."""
        return any(
            position not in self.columns and figure(cell) is not None
            for position, cell in enumerate(self.cells[row])
        )

    @property
    def holds_numbers(self) -> bool:
        return any(map(self.has_figure, self.stamps))


def find_timeline(cells: Array) -> Timeline | None:
    """The reading of a sheet that finds the most dates beside numbers, if any finds some."""
    down = _candidates(cells)
    across = (
        replace(found, layout="dates across the columns", across=True)
        for found in _candidates(cells.T)
    )
    grids = (grid for view in (cells, cells.T) for grid in _year_grids(view))
    best = heapq.nlargest(_CONSIDERED, chain(down, across, grids), key=_merit)
    return next((found for found in best if found.holds_numbers), best[0] if best else None)


def _merit(timeline: Timeline) -> tuple[bool, int, bool, int]:
    stamps = set(timeline.stamps.values())
    heading = _headings(timeline.cells[:, timeline.columns[0]], min(timeline.stamps))[0]
    # Of two columns for the same dates, "2024Q1" says more than "2024-03-31".
    in_periods = all(stamp.kind not in "D?" for stamp in stamps)
    # Time across puts the names of its series, or nothing, before the first date.
    about_publication = not timeline.across and bool(ABOUT_PUBLICATION.search(heading))
    return not about_publication, len(stamps), in_periods, len(timeline.columns)


def _headings(column: Array, first_row: int) -> list[str]:
    """The nearest texts above a row, upwards: a line of units may stand under a heading."""
    return [*islice((folded(cell) for cell in column[:first_row][::-1] if cell != ""), 2)] or [""]


def _searched(count: int) -> list[int]:
    return sorted({*range(min(count, _SEARCHED)), *range(max(count - 3, 0), count)})


def _candidates(cells: Array) -> Iterator[Timeline]:
    found = {column: _column_stamps(cells[:, column]) for column in _searched(cells.shape[1])}
    found = {column: stamps for column, stamps in found.items() if stamps}
    parts = {
        column: stamps
        for column, stamps in found.items()
        if all(stamp.year is None for stamp in stamps.values())
    }
    for column, stamps in found.items():
        if column in parts:
            continue
        if dated := _carry_years(stamps):
            yield Timeline(cells, dated, (column,))
        if all(stamp.kind == "Y" for stamp in stamps.values()):
            yield from _with_parts(cells, column, stamps, parts)


def _column_stamps(column: Array) -> dict[int, Stamp]:
    """The dates, or parts of dates, in a column that is one of dates; else nothing."""
    filled = np.flatnonzero(column != "")
    sample = column[filled[:: len(filled) // 50 + 1]]
    hits = sum(parse_stamp(cell) is not None or as_date_number(cell) is not None for cell in sample)
    figures = sum(figure(cell) is not None for cell in sample)
    if hits == 0 or hits < 0.8 * figures:
        return {}
    stamps = {int(row): stamp for row in filled if (stamp := parse_stamp(column[row]))}
    # Above the first year, "Year" is a heading and not an annual average.
    top = next((row for row, stamp in stamps.items() if stamp.year is not None), 0)
    stamps = {row: stamp for row, stamp in stamps.items() if row >= top or stamp.kind != "Y"}
    written = [stamp for row, stamp in stamps.items() if _is_spelled(column[row], stamp)]
    if len(written) > len(stamps) / 2 and len(written) >= figures / 2:
        return stamps
    first = next((int(row) for row in filled if as_date_number(column[row]) is not None), 0)
    titled = any(map(TIME_WORDS.search, _headings(column, first)))
    years = [stamp for stamp in stamps.values() if stamp.year is not None]
    if packed := numeric_stamps(column.tolist(), titled):
        return packed
    return stamps if years and (titled or in_step(years)) else {}


def _is_spelled(cell: str | float, stamp: Stamp) -> bool:
    """Whether a cell is more than a number that might be a year."""
    return figure(cell) is None or stamp.kind != "Y"


def _carry_years(stamps: dict[int, Stamp]) -> dict[int, Stamp]:
    """Give months and quarters that lack a year the last one written above them.

    A year is carried only while its periods run one way, so it never reaches into the next.
    """
    dated: dict[int, Stamp] = {}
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
    cells: Array, year_column: int, years: dict[int, Stamp], parts: dict[int, dict[int, Stamp]]
) -> Iterator[Timeline]:
    """Timelines from a column of years and another of quarters or months."""
    first = min(years)
    counters = {
        column: kind
        for column in _searched(cells.shape[1])
        for kind, heading in _COUNTER_HEADINGS.items()
        if any(map(heading.fullmatch, _headings(cells[:, column], first)))
    }
    numbered = {
        column: _counts(cells[:, column], kind) for column, kind in counters.items() if kind != "D"
    }
    for column, within in (numbered | parts).items():
        stamps = {row: year for row, year in years.items() if cells[row, column] == ""}
        for row, part in within.items():
            if row in years or cells[row, year_column] == "":
                stamps[row] = part._replace(year=years[row].year if row in years else None)
        if not within or not (dated := _carry_years(stamps)):
            continue
        yield Timeline(cells, dated, (year_column, column))
        for day_column in (other for other, kind in counters.items() if kind == "D"):
            days = _counts(cells[:, day_column], "D")
            daily = {
                row: Stamp("D", stamp.year, stamp.number, days[row].number)
                for row, stamp in dated.items()
                if row in days and stamp.kind == "M"
            }
            if daily:
                yield Timeline(cells, daily, (year_column, column, day_column))


def _counts(column: Array, kind: str) -> dict[int, Stamp]:
    allowed = range(1, {"Q": 4, "D": 31}.get(kind, 12) + 1)
    matches = (re.fullmatch(r"([0-9]{1,2})(?:[.,]0+)?", folded(cell)) for cell in column)
    return {
        row: Stamp(kind, None, int(match[1]))
        for row, match in enumerate(matches)
        if match and int(match[1]) in allowed
    }


def _year_grids(cells: Array) -> Iterator[Timeline]:
    """Timelines from a row a year and a column for each month or quarter."""
    for header in range(min(len(cells), _SEARCHED)):
        if not (parts := _grid_parts(cells[header, :_SEARCHED])):
            continue
        within = {column for column, part in parts.items() if part.kind != "Y"}
        for column in (other for other in _searched(cells.shape[1]) if other not in within):
            stamps = _column_stamps(cells[header:, column])
            years = {row: stamp for row, stamp in stamps.items() if stamp.year}
            if years and all(stamp.kind == "Y" for stamp in stamps.values()):
                yield _unfold(cells, header, column, years, parts)
                return


def _grid_parts(row: Array) -> dict[int, Stamp]:
    parts = {
        column: stamp
        for column, cell in enumerate(row)
        if (stamp := parse_stamp(cell)) and stamp.year is None
    }
    # M1, M2 and M3 alone are more likely money than months.
    for kind, count in (("M", 6), ("Q", 4)):
        if len({stamp for stamp in parts.values() if stamp.kind == kind}) >= count:
            return parts
    counts = _counts(row, "M")
    return parts | counts if [stamp.number for stamp in counts.values()] == [*range(1, 13)] else {}


def _unfold(
    cells: Array, header: int, year_column: int, years: dict[int, Stamp], parts: dict[int, Stamp]
) -> Timeline:
    """Give each cell of a grid its own row: year, part, what labels its row, and its value."""
    # "Year" names the column of years in one layout, and that of annual averages in another.
    parts = {column: part for column, part in parts.items() if column != year_column}
    labels = [column for column in range(min(parts)) if column != year_column]
    name = series_label(cells[:header]) or series_label(cells[:, :year_column].T) or "value"
    # Under a repeat of the header comes the grid of another series.
    repeats = (cells[header + 1 :, list(parts)] == cells[header, list(parts)]).all(axis=1)
    naming = int(repeats.any())
    rows = [["year", "period", *["series"] * naming, *cells[header, labels], name]]
    stamps, last_dated = {}, header
    for offset, row in enumerate(cells[header + 1 :], start=1):
        if repeats[offset - 1]:
            name = series_label(cells[last_dated + 1 : header + offset]) or name
            continue
        for column, part in parts.items():
            if offset in years:
                stamps[len(rows)] = part._replace(year=years[offset].year)
                last_dated = header + offset
            date = row[year_column], cells[header, column]
            rows.append([*date, *[name] * naming, *row[labels], row[column]])
    return Timeline(np.array(rows, dtype=object), stamps, (0, 1), "a grid with a line a year")
