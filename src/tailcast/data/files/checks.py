"""Signs that a sheet is not the one table that it was taken for."""

import re

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.files.cells import folded, quoted
from tailcast.data.files.headings import heads_dates
from tailcast.data.files.numbers import figure
from tailcast.data.files.numeric_dates import in_step
from tailcast.data.files.spellings import Stamp, parse_stamp
from tailcast.data.files.timeline import ABOUT_PUBLICATION, Timeline
from tailcast.errors import InputError


def check_undated_rows(
    timeline: Timeline, rows: list[int], positions: list[int], doubts: list[str]
) -> None:
    """Make sure that no numbers are lost for want of a readable date."""
    left_out = []
    for row, cells in enumerate(timeline.cells):
        if row in timeline.stamps or all(figure(cell) is None for cell in cells[positions]):
            continue
        label = timeline.label(row)
        if rows[0] < row < rows[-1] or re.match(r"\W*\d|\w*\W*\d{4}\W*\w*$", label):
            earlier = [dated for dated in rows if dated < row]
            place = f"after {quoted(timeline.label(earlier[-1]))}" if earlier else "at the start"
            problem = f"{quoted(label)} cannot be read as a date" if label else "there is no date"
            raise InputError(
                f"There are numbers {place}, but {problem}. Write it in full, like 2024-03 or "
                "2024Q1, or remove those numbers."
            )
        if row > rows[-1] or (row == rows[0] - 1 > 0 and not label and not timeline.across):
            left_out.append(quoted(label) if label else "nothing")
    if left_out:
        labels = ", ".join(list(dict.fromkeys(left_out))[:5])
        doubts.append(f"Numbers without a date were left out; beside them stands {labels}.")


def check_width(header: Array, last_position: int) -> None:
    if (header[:, 1:] != "").any() and (header[:, last_position:] == "").all():
        raise InputError(
            "Its rows have more fields than its header, as when commas both separate fields and "
            "stand within numbers. Quote such numbers, use semicolons, or name every column."
        )


def check_side_by_side(timeline: Timeline, rows: list[int], positions: list[int]) -> None:
    """Refuse tables next to each other whose rows have different dates."""
    own, values = timeline.columns[0], set(positions)
    for column in range(max(positions)):
        left, right = sorted((own, column))
        if column in values or column in timeline.columns or right > positions[-1]:
            continue
        heading = " ".join(map(folded, timeline.cells[: rows[0], column][-2:]))
        if ABOUT_PUBLICATION.search(heading) or not values.intersection(range(left, right)):
            continue
        others = {row: parse_stamp(timeline.cells[row, column]) for row in rows}
        clashes = [row for row, other in others.items() if _differ(timeline.stamps[row], other)]
        if clashes and len(set(others.values())) > 2:
            raise InputError(
                f"It has tables side by side with different dates: {timeline.label(clashes[0])!r} "
                f"stands beside {quoted(timeline.cells[clashes[0], column])}. Put them on one "
                "column of dates, or in a sheet each."
            )


def _differ(own: Stamp, other: Stamp | None) -> bool:
    if other is None or other.year is None or own.year is None:
        return False
    return other != own if other.kind == own.kind else (other.year - own.year) % 100 != 0


def check_later_headers(timeline: Timeline, rows: list[int], positions: list[int]) -> None:
    """Refuse a table under another whose columns have other names. A repeated header may stay."""
    known = {tuple(cells) for cells in timeline.cells[: rows[0], positions]}
    for row in range(rows[0], rows[-1]):
        if row not in timeline.stamps and heads_dates(folded(timeline.label(row))):
            names = tuple(timeline.cells[row, positions])
            if any(names) and names not in known:
                raise InputError(
                    f"A second table, headed {quoted(next(filter(None, names)))}, stands under "
                    "the first. Put them side by side, or in a sheet each."
                )


def lists_series(timeline: Timeline) -> bool:
    """Whether a sheet is a table of contents: each row names something, and has any date."""
    stamps = list(timeline.stamps.values())
    if timeline.across or (len(set(stamps)) == len(stamps) and in_step(stamps)):
        return False
    return any(
        len(set(column)) == len(column)
        and all(figure(cell) is None and parse_stamp(cell) is None for cell in column)
        for column in np.delete(timeline.cells[list(timeline.stamps)], timeline.columns, 1).T
    )


def check_coverage(periods: pd.PeriodIndex, doubts: list[str]) -> None:
    """Doubt sorted periods that skip more than they hold, as after a mistyped year."""
    steps = np.diff(periods.asi8)
    if steps.sum() > 2 * len(periods):
        widest = int(steps.argmax())
        doubts.append(
            f"Its dates skip most periods, such as those from {periods[widest]} to "
            f"{periods[widest + 1]}, which are left missing. Check how the dates are written."
        )
