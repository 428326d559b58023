"""Where a sheet keeps its dates. Every layout is turned into one with time down the rows."""

import heapq
import re
from dataclasses import replace
from itertools import chain

from tailcast._types import Array
from tailcast.data.files.cells import text
from tailcast.data.files.date_lines import spelling, stamps_along
from tailcast.data.files.grids import GRID, year_grids
from tailcast.data.files.timeline import (
    ABOUT_PUBLICATION,
    SDMX,
    Timeline,
    dated_columns,
    headings_over,
)

_CONSIDERED = 5


def find_timeline(cells: Array) -> Timeline | None:
    """The reading of a sheet that finds the most dates beside numbers, if any finds some."""
    if (found := _sdmx_timeline(cells)) is not None:
        return found
    found = _best_timeline(cells, foreign=False)
    return found if found and _is_complete(found) else _best_timeline(cells, foreign=True)


def _sdmx_timeline(cells: Array) -> Timeline | None:
    """SDMX names its column of periods, and has other dates that mean something else."""
    names = [text(cell).partition(":")[0] for cell in cells[:1].flat]
    column = names.index("TIME_PERIOD") if "TIME_PERIOD" in names else 0
    # With its columns in another order, it is a long table like any other.
    if column < 2 or "OBS_VALUE" not in names[column:]:
        return None
    codes = [text(cell).partition(": ")[0] for cell in cells[:, column]]
    stamps = {row: stamp for row, stamp in stamps_along(codes, False).items() if stamp.year}
    return Timeline(cells, stamps, (column,), SDMX) if stamps else None


def _is_complete(timeline: Timeline) -> bool:
    """Whether no other language could find more dates, which saves loading them all."""
    stamps, first = list(timeline.stamps.values()), min(timeline.stamps)
    # A grid's quarters may stand beside months in another language.
    if timeline.doubts or (timeline.layout == GRID and all(one.kind != "M" for one in stamps)):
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
    grids = (grid for view in (cells, cells.T) for grid in year_grids(view, foreign))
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
