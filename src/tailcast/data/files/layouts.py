"""Where a sheet keeps its dates. Every layout is turned into one with time down the rows."""

import heapq
import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from tailcast._types import Array
from tailcast.data.files import headings
from tailcast.data.files.cells import folded, quoted, text
from tailcast.data.files.date_lines import spelling, stamps_along
from tailcast.data.files.numbers import figure
from tailcast.data.files.spellings import Stamp, Stamps
from tailcast.data.files.timeline import (
    ABOUT_PUBLICATION,
    SDMX,
    SEARCHED,
    Timeline,
    column_stamps,
    counts_along,
    dated_columns,
    headings_over,
    searched,
)

_CONSIDERED = 5
_GRID = "a grid with a line a year"


def find_timeline(cells: Array) -> Timeline | None:
    """The reading of a sheet that finds the most dates beside numbers, if any finds some."""
    names = [text(cell).partition(":")[0] for cell in cells[:1].flat]
    if {"TIME_PERIOD", "OBS_VALUE"} <= set(names):  # SDMX, whose other dates mean something else
        if "ACTION" in names:  # D marks an observation that was deleted
            cells = cells[[not text(x).startswith("D") for x in cells[:, names.index("ACTION")]]]
        # With its columns in another order, it is a long table like any other.
        if 2 <= (column := names.index("TIME_PERIOD")) < names.index("OBS_VALUE"):
            codes = [text(cell).partition(": ")[0] for cell in cells[:, column]]
            if stamps := {row: x for row, x in stamps_along(codes, False).items() if x.year}:
                return Timeline(cells, stamps, (column,), SDMX)
    found = _best_timeline(cells, foreign=False)
    return found if found and _is_complete(found) else _best_timeline(cells, foreign=True)


def _is_complete(timeline: Timeline) -> bool:
    """Whether no other language could find more dates, which saves loading them all."""
    stamps, first = list(timeline.stamps.values()), min(timeline.stamps)
    # A grid's quarters may stand beside months in another language.
    if timeline.doubts or (timeline.layout == _GRID and all(one.kind != "M" for one in stamps)):
        return False
    undated = (row for row in range(len(timeline.cells)) if row not in timeline.stamps)
    for row in filter(timeline.has_figure, undated):
        if row > first or re.search(r"\d", timeline.label(row)):
            return False
    if 2 * sum(stamp.kind == "Y" for stamp in stamps) >= len(stamps):
        return 1 < len(set(stamps)) == len(stamps) and timeline.cells.shape[1] < 5
    named = any(len(word) > 1 for word in spelling(timeline.cells[first, timeline.columns[-1]]))
    return not named or len({stamp.number for stamp in stamps}) == 12


def _best_timeline(cells: Array, foreign: bool) -> Timeline | None:
    down = dated_columns(cells, foreign)
    across = (
        replace(found, layout="dates across the columns", across=True, doubts=())
        for found in dated_columns(cells.T, foreign)
    )
    grids = (grid for view in (cells, cells.T) for grid in _year_grids(view, foreign))
    best = heapq.nlargest(_CONSIDERED, chain(down, across, grids), key=_merit)
    if not (filled := [found for found in best if found.holds_numbers]):
        return best[0] if best else None
    # Of columns that date the same rows about as finely, the one that lags gives the base.
    first, count = filled[0], _merit(filled[0])[1]
    rivals = [
        found
        for found in filled
        if found.cells is first.cells
        and found.stamps.keys() == first.stamps.keys()
        and _merit(found)[0] == _merit(first)[0]
        and max(0.6 * count, 11) < _merit(found)[1] < count
        and found.columns[0] < first.columns[0]
        and all(base[1:3] <= found.stamps[row][1:3] for row, base in first.stamps.items())
    ]
    return min(rivals, key=lambda found: found.columns[0], default=first)


def _merit(timeline: Timeline) -> tuple[bool, int, bool, int]:
    stamps = set(timeline.stamps.values())
    heading = headings_over(timeline.cells[:, timeline.columns[0]], min(timeline.stamps))[0]
    # Of two columns for the same dates, "2024Q1" says more than "2024-03-31".
    in_periods = all(stamp.kind not in "D?" for stamp in stamps)
    # Time across puts the names of its series, or nothing, before the first date.
    about_publication = not timeline.across and bool(ABOUT_PUBLICATION.search(heading))
    return not about_publication, len(stamps), in_periods, len(timeline.columns)


def _year_grids(cells: Array, foreign: bool) -> Iterator[Timeline]:
    """The timeline of the first table with a row a year and a column a month or quarter, if any."""
    for header in range(min(len(cells), SEARCHED)):
        row = cells[header, :SEARCHED]
        parts = _named_parts(row, foreign) or _numbered_parts(row, cells[:header][-1:])
        within = [column for column, part in parts.items() if part.kind != "Y"]
        if not within or _numbers_items(cells[:, within], header):
            continue
        for column in (other for other in searched(cells.shape[1]) if other not in within):
            stamps = column_stamps(cells[header:, column], foreign)
            years = {header + row: stamp for row, stamp in stamps.items() if stamp.year}
            if years and all(stamp.kind == "Y" for stamp in stamps.values()):
                # "Year" heads the years in one layout, and the annual averages in another.
                parts.pop(column, None)
                if (grid := _unfold(cells, header, column, years, parts)).stamps:
                    yield grid
                return


def _named_parts(row: Array, foreign: bool) -> Stamps:
    stamps = stamps_along(row, foreign)
    parts = {column: stamp for column, stamp in stamps.items() if stamp.year is None}
    # M1, M2 and M3 alone are more likely money than months.
    for kind, count in (("M", 6), ("Q", 4), ("!", 1)):
        if len({stamp for stamp in parts.values() if stamp.kind == kind}) >= count:
            return parts
    # The year so far: a column of years, and the months from January on.
    months = [stamp.number for stamp in parts.values() if stamp.kind == "M"]
    named = all(spelling(row[column]) != ("m",) for column in parts)
    return parts if named and len(months) > 1 and months == [*range(1, len(months) + 1)] else {}


def _numbered_parts(row: Array, above: Array) -> Stamps:
    """The columns headed 1 to 12, or 1 to 4 under a word for quarters."""
    months = counts_along(row, "M")
    numbers = [stamp.number for stamp in months.values()]
    if numbers == [1, 2, 3, 4] and any("Q" in headings.time_units(folded(x)) for x in above.flat):
        return counts_along(row, "Q")
    if numbers != [*range(1, 13)]:
        return {}
    return {at: part for at, part in stamps_along(row, False).items() if not part.year} | months


def _numbers_items(columns: Array, header: int) -> bool:
    """Whether numerals only count items that the next line names, as a CPI's twelve divisions."""
    if len(counts_along(columns[header], "M")) < columns.shape[1]:
        return False
    return any(
        len(set(line)) == len(line) and all(cell and figure(cell) is None for cell in line)
        for line in (*columns[:header][-1:], *columns[header + 1 : header + 2])
    )


def _with_unnamed_months(
    header: Array, body: Array, year_column: int, parts: Stamps
) -> tuple[Stamps, list[str]]:
    """Give a month its column by position, where it has an unknown name between known months."""
    months = {column: part.number for column, part in parts.items() if part.kind == "M"}
    unread = [
        column
        for column in range(len(header))
        if column not in (year_column, *parts) and any(map(figure, body[:, column]))
    ]
    if len(before_january := {column - number for column, number in months.items()}) != 1:
        return parts, [
            f"The numbers in the column after {quoted(header[column - 1])} were left out, since "
            "it is not headed by a month or a quarter. Give each series a table of its own."
            for column in unread
            if min(parts) < column < max(parts) or (column and len(unread) >= 12)
        ][:1]
    parts, doubts = dict(parts), []
    for column in unread:
        if (number := column - min(before_january)) not in range(1, 13):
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


def _with_items(cells: Array, years: Stamps, parts: Stamps) -> Stamps:
    """Pass a year on to the rows under it, where their labels recur under other years."""
    filled = {
        row for row in range(min(years), len(cells)) if any(map(figure, cells[row, [*parts]]))
    }
    labels = {row: tuple(cells[row, : min(parts)]) for row in sorted(filled - years.keys())}
    recurring = {label for label, count in Counter(labels.values()).items() if count > 1}
    dated = sorted(years)
    items = {
        row: years[dated[bisect(dated, row) - 1]]
        for row, label in labels.items()
        if any(label) and label in recurring
    }
    if len(set(items.values())) < 2:
        return years
    return dict(sorted((items | {row: years[row] for row in filled & years.keys()}).items()))


def _sections(
    cells: Array, repeats: Array, year_column: int, years: Stamps, parts: Stamps
) -> tuple[dict[int, str], dict[int, str]]:
    """The title over each row and over each column: under another stands another series."""
    header = int(repeats.argmax())
    margin = cells[: header + 1].T.copy()
    margin[year_column, header] = ""
    across = headings.section_titles(margin, list(parts))
    if len({*parts.values()}) < len(parts) and len({*across.values()}) > 1:
        return {}, across
    headless = np.where(repeats[:, None], "", cells)
    if len(set(cells[repeats, year_column])) > 1:
        headless[repeats, year_column] = cells[repeats, year_column]
    return headings.section_titles(headless, list(years)), {}


def _unfold(cells: Array, header: int, year_column: int, own: Stamps, parts: Stamps) -> Timeline:
    """Give each cell of a grid its own row: year, part, what labels its row, and its value."""
    years = _with_items(cells, own, parts)
    dated, stacked = list(years), len({*years.values()}) < len(years)
    parts, doubts = _with_unnamed_months(cells[header], cells[dated], year_column, parts)
    # Unless years repeat, the numbers before January are annual figures and not codes.
    labels = [
        column
        for column in range(min(parts))
        if (column != year_column or not own.keys() & years.keys())
        and (stacked or not any(map(figure, cells[dated, column])))
    ]
    repeats = (cells[:, list(parts)] == cells[header, list(parts)]).all(axis=1)
    down, across = _sections(cells, repeats, year_column, years, parts)
    if not (titled := bool(across) or (stacked and len({*down.values()}) > 1)):
        doubts += headings.change_of_base(down.values())
    above, beside = cells[:header], cells[:, :year_column].T
    name = headings.series_label(above) or headings.series_label(beside) or "value"
    rows = [["year", "period", *cells[header, labels], *["section"] * titled, name]]
    stamps = {}
    for row in (row for row in range(header, len(cells)) if not repeats[row]):
        for column, part in parts.items():
            if row in years:
                stamps[len(rows)] = part._replace(year=years[row].year)
            elif figure(cells[row, column]) is None:
                continue
            date = cells[row, year_column], cells[header, column]
            section = [down.get(row, "") + across.get(column, "")] * titled
            rows.append([*date, *cells[row, labels], *section, cells[row, column]])
    titles = [*headings.text_lines(above), *headings.text_lines(beside[:3])]
    titles += headings.units_among(cells[header, :1])
    titles += headings.text_lines(cells[header + 1 : dated[0]])
    shared = () if titled else tuple(titles)
    return Timeline(np.array(rows, object), stamps, (0, 1), _GRID, False, shared, tuple(doubts))
