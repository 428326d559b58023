"""Where a sheet keeps its dates. Every layout is turned into one with time down the rows."""

import heapq
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise

import numpy as np

from tailcast._types import Array
from tailcast.data.files.cells import folded, quoted, text, tokens
from tailcast.data.files.date_lines import spelling, stamps_along
from tailcast.data.files.headings import (
    heads_dates,
    section_titles,
    series_label,
    text_lines,
    time_units,
    units_among,
)
from tailcast.data.files.languages import ROMAN_NUMERALS
from tailcast.data.files.numbers import figure
from tailcast.data.files.numeric_dates import as_date_number, in_step, numeric_stamps
from tailcast.data.files.spellings import Stamp, parse_stamp

# Dates are looked for in this many leading columns (or rows), and in the last few.
_SEARCHED = 100
_CONSIDERED = 5
SDMX = "SDMX, with a row for each observation"
ABOUT_PUBLICATION = re.compile(r"release|update|vintage|realtime|publi|revis|mise a jour")
_COUNTER_CODES = {"Q": "q qtr trim", "M": "m mm mo mon", "N": "per", "D": "d dd"}
_SDMX_TIME = re.compile(r"TIME_PERIOD(:.*)?")


@dataclass(frozen=True)
class Timeline:
    """Cells with time down the rows, and the date of each row that has one."""

    cells: Array
    stamps: dict[int, Stamp]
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
        return any(
            position not in self.columns and figure(cell) is not None
            for position, cell in enumerate(self.cells[row])
        )

    @property
    def holds_numbers(self) -> bool:
        return any(map(self.has_figure, self.stamps))


def find_timeline(cells: Array) -> Timeline | None:
    """The reading of a sheet that finds the most dates beside numbers, if any finds some."""
    if (found := _sdmx_timeline(cells)) is not None:
        return found
    found = _best_timeline(cells, foreign=False)
    return found if found and _is_complete(found) else _best_timeline(cells, foreign=True)


def _sdmx_timeline(cells: Array) -> Timeline | None:
    """SDMX names its column of periods, and has other dates that mean something else."""
    named = [_SDMX_TIME.fullmatch(text(cell)) is not None for cell in cells[:1].flat]
    if not any(named) or not any(text(cell).startswith("OBS_VALUE") for cell in cells[0]):
        return None
    column = named.index(True)
    codes = [text(cell).partition(": ")[0] for cell in cells[:, column]]
    stamps = {row: stamp for row, stamp in stamps_along(codes, False).items() if stamp.year}
    return Timeline(cells, stamps, (column,), SDMX) if stamps else None


def _is_complete(timeline: Timeline) -> bool:
    """Whether no other language could find more dates, which saves loading them all."""
    stamps, first = list(timeline.stamps.values()), min(timeline.stamps)
    if timeline.doubts:
        return False
    undated = (row for row in range(len(timeline.cells)) if row not in timeline.stamps)
    for row in filter(timeline.has_figure, undated):
        if row > first or re.search(r"\d", timeline.label(row)):
            return False
    if 2 * sum(stamp.kind == "Y" for stamp in stamps) >= len(stamps):
        return len(set(stamps)) == len(stamps) and timeline.cells.shape[1] < 5
    named = any(len(word) > 1 for word in spelling(timeline.cells[first, timeline.columns[-1]]))
    return not named or len({stamp.number for stamp in stamps}) == 12


def _best_timeline(cells: Array, foreign: bool) -> Timeline | None:
    down = _candidates(cells, foreign)
    across = (
        replace(found, layout="dates across the columns", across=True)
        for found in _candidates(cells.T, foreign)
    )
    grids = (grid for view in (cells, cells.T) for grid in _year_grids(view, foreign))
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


def _candidates(cells: Array, foreign: bool) -> Iterator[Timeline]:
    found = {
        column: column_stamps(cells[:, column], foreign) for column in _searched(cells.shape[1])
    }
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
            yield from _with_parts(cells, column, stamps, parts, foreign)


def column_stamps(column: Array, foreign: bool) -> dict[int, Stamp]:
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
    written = [stamp for row, stamp in stamps.items() if _is_spelled(column[row], stamp)]
    if len(written) > len(stamps) / 2 and len(written) >= figures / 2:
        return stamps
    first = next((int(row) for row in filled if as_date_number(column[row]) is not None), 0)
    titled = first > 0 and any(time_units(heading, False) for heading in _headings(column, first))
    titled = titled or (foreign and any(map(heads_dates, _headings(column, first))))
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
    cells: Array,
    year_column: int,
    years: dict[int, Stamp],
    parts: dict[int, dict[int, Stamp]],
    foreign: bool,
) -> Iterator[Timeline]:
    """Timelines from a column of years and another of quarters or months."""
    first = min(years)
    # Only where years repeat, or leave gaps, can a column of small numbers count their months.
    divided = len(set(years.values())) <= max(years) - first
    counters = {
        column: kind
        for column in _searched(cells.shape[1])
        for heading in _headings(cells[:, column], first)[::-1]
        if column != year_column and (kind := _counted_unit(heading, divided, foreign))
    }
    numbered = {
        column: counts
        for column, kind in counters.items()
        if kind != "D"
        and len(counts := _counts(cells[:, column], kind)) >= len(parts.get(column, ()))
    }
    for column, within in (parts | numbered).items():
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


def _counted_unit(heading: str, divided: bool, foreign: bool) -> str | None:
    """What a column of small numbers counts, by its heading."""
    units = {kind for kind, codes in _COUNTER_CODES.items() if heading in codes.split()}
    if not units and 0 < len(words := tokens(heading)) <= (3 if divided else 1):
        units = set() if any(map(str.isdigit, words)) else time_units(heading, foreign and divided)
    # "Month or quarter" is settled by the numbers.
    return "N" if {"M", "Q"} <= units else next((kind for kind in "MQDN" if kind in units), None)


def _counts(column: Array, kind: str) -> dict[int, Stamp]:
    allowed = range(1, {"Q": 4, "D": 31}.get(kind, 12) + 1)
    arabic = {numeral: str(number) for number, numeral in enumerate(ROMAN_NUMERALS, 1)}
    labels = (arabic.get(label, label) for label in map(folded, column))
    matches = (re.fullmatch(r"([0-9]{1,2})(?:[.,]0+)?\.?", label) for label in labels)
    return {
        row: Stamp(kind, None, int(match[1]))
        for row, match in enumerate(matches)
        if match and int(match[1]) in allowed
    }


def _year_grids(cells: Array, foreign: bool) -> Iterator[Timeline]:
    """Timelines from a row a year and a column for each month or quarter."""
    for header in range(min(len(cells), _SEARCHED)):
        if not (parts := _grid_parts(cells[header, :_SEARCHED], foreign)):
            continue
        within = {column for column, part in parts.items() if part.kind != "Y"}
        for column in (other for other in _searched(cells.shape[1]) if other not in within):
            stamps = column_stamps(cells[header:, column], foreign)
            years = {row: stamp for row, stamp in stamps.items() if stamp.year}
            if years and all(stamp.kind == "Y" for stamp in stamps.values()):
                yield _unfold(cells, header, column, years, parts)
                return


def _grid_parts(row: Array, foreign: bool) -> dict[int, Stamp]:
    stamps = stamps_along(row, foreign)
    parts = {column: stamp for column, stamp in stamps.items() if stamp.year is None}
    # M1, M2 and M3 alone are more likely money than months.
    for kind, count in (("M", 6), ("Q", 4), ("!", 1)):
        if len({stamp for stamp in parts.values() if stamp.kind == kind}) >= count:
            return parts
    # The year so far: a column of years, and the months from January on.
    months = [stamp.number for stamp in parts.values() if stamp.kind == "M"]
    named = all(spelling(row[column]) != ("m",) for column in parts)
    if named and len(months) > 1 and months == [*range(1, len(months) + 1)]:
        return parts
    counts = _counts(row, "M")
    return parts | counts if [stamp.number for stamp in counts.values()] == [*range(1, 13)] else {}


def _with_unnamed_months(
    header: Array, body: Array, year_column: int, parts: dict[int, Stamp]
) -> tuple[dict[int, Stamp], list[str]]:
    """Give months their columns by position, where one between known months has an unknown name."""
    months = {column: part.number for column, part in parts.items() if part.kind == "M"}
    before_january = {column - number for column, number in months.items()}
    if len(before_january) != 1:
        return parts, []
    parts, doubts = dict(parts), []
    for number, column in enumerate(range(min(before_january) + 1, len(header))[:12], start=1):
        if column < 0 or column in (year_column, *parts) or not any(map(figure, body[:, column])):
            continue
        if inside := min(months) < column < max(months):
            parts[column] = Stamp("M", None, number)
        doubts.append(
            f"{quoted(header[column])} stands where month {number} should, but is not a known name "
            f"of it. It was {'' if inside else 'not '}read as that month."
        )
    if len(months) < 12 and len(body) > 1 and not doubts:
        first, last = (quoted(header[end(months)]) for end in (min, max))
        doubts.append(f"{first} to {last} were read as months, though they do not fill a year.")
    return dict(sorted(parts.items())), doubts


def _unfold(
    cells: Array, header: int, year_column: int, years: dict[int, Stamp], parts: dict[int, Stamp]
) -> Timeline:
    """Give each cell of a grid its own row: year, part, what labels its row, and its value."""
    # "Year" names the column of years in one layout, and that of annual averages in another.
    parts = {column: part for column, part in parts.items() if column != year_column}
    dated = [header + offset for offset in years]
    parts, doubts = _with_unnamed_months(cells[header], cells[dated], year_column, parts)
    labels = [column for column in range(min(parts)) if column != year_column]
    # Under another title, or beside one, comes the grid of another series.
    repeats = (cells[:, list(parts)] == cells[header, list(parts)]).all(axis=1)
    down = section_titles(np.where(repeats[:, None], "", cells), dated)
    margin = cells[: header + 1].T.copy()
    margin[year_column, header] = ""
    across = section_titles(margin, list(parts))
    if len({*parts.values()}) < len(parts) and len({*across.values()}) > 1:
        down, titled = dict.fromkeys(dated, ""), True
    else:
        across = dict.fromkeys(parts, "")
        titled = len({*years.values()}) < len(years) and len({*down.values()}) > 1
    name = series_label(cells[:header]) or series_label(cells[:, :year_column].T) or "value"
    rows = [["year", "period", *cells[header, labels], *["section"] * titled, name]]
    stamps = {}
    for row in np.flatnonzero(~repeats[header:]) + header:
        for column, part in parts.items():
            if row - header in years:
                stamps[len(rows)] = part._replace(year=years[row - header].year)
            elif figure(cells[row, column]) is None:
                continue
            date = cells[row, year_column], cells[header, column]
            section = [down.get(row, "") + across[column]] * titled
            rows.append([*date, *cells[row, labels], *section, cells[row, column]])
    titles = text_lines(cells[:header]) + text_lines(cells[:, :year_column].T[:3])
    titles += units_among(cells[header, :1]) + text_lines(cells[header + 1 : dated[0]])
    shared = () if titled else tuple(titles)
    return Timeline(
        np.array(rows, dtype=object),
        stamps,
        (0, 1),
        "a grid with a line a year",
        titles=shared,
        doubts=tuple(doubts),
    )
