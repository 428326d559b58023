"""Signs that a sheet is not the one table that it was taken for."""

import re

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.files.cells import folded, quoted
from tailcast.data.files.date_lines import spelling
from tailcast.data.files.headings import heads_dates
from tailcast.data.files.languages import likeliest_languages, phrase
from tailcast.data.files.numbers import Column, figure
from tailcast.data.files.numeric_dates import in_step
from tailcast.data.files.spellings import Stamp, parse_stamp
from tailcast.data.files.timeline import ABOUT_PUBLICATION, Timeline, column_stamps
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


def check_later_headers(
    timeline: Timeline, rows: list[int], positions: list[int], long: bool
) -> None:
    """Refuse a table under another whose columns have other names. A repeated header may stay."""
    known = {tuple(cells) for cells in timeline.cells[: rows[0], positions]}
    for row in range(rows[0], rows[-1]):
        if row in timeline.stamps:
            continue
        names = tuple(timeline.cells[row, positions])
        if not any(names) or names in known:
            continue
        worded = len(Column.sort(names, set()).words) == len(names)
        set_apart = long or row - 1 not in timeline.stamps
        if (worded and set_apart) or heads_dates(folded(timeline.label(row))):
            raise InputError(
                f"A second table, headed {quoted(next(filter(None, names)))}, stands under "
                "the first. Put them side by side, or in a sheet each."
            )


def repeated_dates(timeline: Timeline, positions: list[int]) -> set[int]:
    """With time across, the lines that repeat the dates above a second table.

    Raises:
        InputError: If a second table has other dates.
    """
    body = timeline.cells[sorted(timeline.stamps)]
    own = [body[:, position].tolist() for position in timeline.columns]
    dated = {
        position
        for position in range(body.shape[1])
        if position not in timeline.columns and _holds_dates(body[:, position], own)
    }
    first = min(timeline.columns)
    for position in dated:
        between = range(min(first, position) + 1, max(first, position))
        apart = any(
            any(figure(cell) is not None for cell in body[:, other])
            for other in between
            if other not in dated and other not in timeline.columns
        )
        if apart and body[:, position].tolist() not in own:
            raise InputError(
                f"It has tables under one another with different dates, such as "
                f"{quoted(next(filter(None, body[:, position])))}. Put them under one line of "
                "dates, or in a sheet each."
            )
    return dated.intersection(positions)


def _holds_dates(line: Array, own: list[list]) -> bool:
    if line.tolist() in own:
        return True
    filled = [cell for cell in line if cell != ""]
    if len(filled) < 2 or not all(spelling(cell) or parse_stamp(cell) for cell in filled[:3]):
        return False
    foreign = parse_stamp(next(filter(None, own[-1]), "")) is None
    stamps = list(column_stamps(line, foreign).values())
    return len(stamps) > len(filled) / 2 and (len(set(stamps)) > 1 or bool(spelling(filled[0])))


def check_hidden_months(frame: pd.DataFrame, doubts: list[str]) -> None:
    """Doubt annual series that run on into each other, as the months of one series would."""
    if frame.index.freqstr[0] != "Y":
        return
    for count, parts in ((12, "months"), (4, "quarters")):
        width = frame.shape[1]
        if width <= 1.5 * count:
            choices = [slice(start, start + count) for start in range(width - count + 1)]
        else:  # several series, each with a column a month
            choices = [] if width % count else [slice(count), slice(0, None, width // count)]
        for block in (frame.iloc[:, choice] for choice in choices):
            if _runs_on(block.to_numpy()) or (count == 12 and _named_like_months(list(block))):
                doubts.append(
                    f"{quoted(block.columns[0])} to {quoted(block.columns[-1])} were read as "
                    f"{count} annual series, but look like the {parts} of one. If they are, head "
                    f"them {'1 to 12' if count == 12 else 'Q1 to Q4'}."
                )
                return


def _runs_on(block: Array) -> bool:
    along, down = np.abs(np.diff(block, axis=1)), np.abs(np.diff(block, axis=0))
    steps = [one[np.isfinite(one)] for one in (along, np.abs(block[1:, 0] - block[:-1, -1]), down)]
    if not all(map(len, steps)):
        return False
    within, over_new_year, yearly = map(np.mean, steps)
    return bool(max(within, over_new_year) < 0.5 * yearly)


def _named_like_months(names: list[str]) -> bool:
    counted = [re.sub(r"\D", "", name).lstrip("0") for name in names] == [*map(str, range(1, 13))]
    return counted or any(
        sum(spoken.part(phrase(name)) == ("M", month) for month, name in enumerate(names, 1)) > 2
        for spoken in likeliest_languages(phrase(name).split() for name in names)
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
