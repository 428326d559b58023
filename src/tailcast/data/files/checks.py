"""Signs that a sheet is not the one table that it was taken for: errors, or lists of doubts."""

import re
from bisect import bisect

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.files.cells import folded, quoted, text
from tailcast.data.files.date_lines import in_step, spelling, stamps_along
from tailcast.data.files.headings import REMARK_HEADING, heads_dates, holds_codes
from tailcast.data.files.languages import likeliest_languages, phrase
from tailcast.data.files.numbers import Column, figure, has_figure
from tailcast.data.files.spellings import Stamp, parse_stamp
from tailcast.data.files.timeline import ABOUT_PUBLICATION, Timeline, column_stamps
from tailcast.errors import InputError

_MARKS = [0, *(float("9" * count + end) for count in range(2, 10) for end in ("", ".9", ".99"))]


def undated_rows(timeline: Timeline, rows: list[int], positions: list[int]) -> list[str]:
    """Doubt or refuse numbers that would be lost for want of a readable date."""
    left_out, header = [], {tuple(cells) for cells in timeline.cells[: rows[0]]}
    for row, cells in enumerate(timeline.cells):
        if row in timeline.stamps or not has_figure(cells[positions]):
            continue
        label = timeline.label(row)
        if row > rows[0] and tuple(cells) in header:
            continue
        if _sums_up_a_year(timeline, row, rows):
            left_out.append(quoted(cells[timeline.columns[-1]]))
        elif rows[0] < row < rows[-1] or re.match(r"\W*\d|\w*\W*\d{4}\W*\w*$", label):
            earlier = [dated for dated in rows if dated < row]
            place = f"after {quoted(timeline.label(earlier[-1]))}" if earlier else "at the start"
            problem = f"{quoted(label)} cannot be read as a date" if label else "there is no date"
            raise InputError(
                f"There are numbers {place}, but {problem}. Write it in full, like 2024-03 or "
                "2024Q1, or remove those numbers."
            )
        elif row > rows[-1] or (row == rows[0] - 1 > 0 and _is_like_data(timeline, row, positions)):
            left_out.append(quoted(label) if label else "nothing")
    labels = ", ".join(list(dict.fromkeys(left_out))[:5])
    return [f"Numbers without a date were left out; beside them stands {labels}."] if labels else []


def _is_like_data(timeline: Timeline, row: int, positions: list[int]) -> bool:
    """Whether the last row of a header may be an observation: codes and counts are whole."""
    written = (text(figure(cell) or "") for cell in timeline.cells[row, positions])
    fractional = any(re.search(r"[.,]", number) for number in written)
    label = timeline.label(row)
    return not timeline.across and (not label or (fractional and not holds_codes(folded(label))))


def _sums_up_a_year(timeline: Timeline, row: int, rows: list[int]) -> bool:
    """Whether a row holds words, such as "Average", after a December and before any January."""
    label, place = folded(timeline.cells[row, timeline.columns[-1]]), bisect(rows, row)
    if not place or not label or re.search(r"\d", label):
        return False
    last, *following = (timeline.stamps[other] for other in rows[place - 1 : place + 1])
    ended = (last.kind, last.number) in (("M", 12), ("Q", 4))
    return ended and all(stamp[1:3] == ((last.year or 0) + 1, 1) for stamp in following)


def check_width(header: Array, last_position: int) -> None:
    if (header[:, 1:] != "").any() and (header[:, last_position:] == "").all():
        raise InputError(
            "Its rows have more fields than its header, as when commas both separate fields and "
            "stand within numbers. Quote such numbers, use semicolons, or name every column."
        )


def check_side_by_side(timeline: Timeline, rows: list[int], positions: list[int]) -> None:
    """Refuse tables next to each other whose rows have different dates."""
    cells, own, values = timeline.cells, timeline.columns[0], set(positions)
    for column in range(max(positions)):
        left, right = sorted((own, column))
        if column in timeline.columns or right > positions[-1]:
            continue
        heading = " ".join(map(folded, cells[: rows[0], column][-2:]))
        twin = rows[0] > 0 and cells[rows[0] - 1, column] == cells[rows[0] - 1, own] != ""
        if column in values and not (twin and column_stamps(cells[:, column], True)):
            continue
        if ABOUT_PUBLICATION.search(heading) or not values.intersection(range(left, right)):
            continue
        if twin:
            clashes = [row for row in rows if cells[row, column] not in ("", cells[row, own])]
        else:
            others = stamps_along(cells[:, column], parse_stamp(cells[rows[0], own]) is None)
            clashes = [row for row in rows if _differ(timeline.stamps[row], others.get(row))]
            clashes *= len({others.get(row) for row in rows}) > 2
        if clashes:
            raise InputError(
                f"It has tables side by side with different dates: {timeline.label(clashes[0])!r} "
                f"stands beside {quoted(cells[clashes[0], column])}. Put them on one "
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


def repeated_dates(timeline: Timeline) -> set[int]:
    """With time across, the lines that repeat the dates above a second table.

    Raises:
        InputError: If a second table has other dates.
    """
    body = timeline.cells[sorted(timeline.stamps)]
    own = [[*map(folded, body[:, position])] for position in timeline.columns]
    others, first = {*range(body.shape[1])} - {*timeline.columns}, min(timeline.columns)
    dated = {position for position in others if _holds_dates(body[:, position], own)}
    for position in dated:
        between = range(min(first, position) + 1, max(first, position))
        apart = has_figure(body[:, sorted((others - dated).intersection(between))].flat)
        if apart and [*map(folded, body[:, position])] not in own:
            raise InputError(
                f"It has tables under one another with different dates, such as "
                f"{quoted(next(filter(None, body[:, position])))}. Put them under one line of "
                "dates, or in a sheet each."
            )
    return dated


def _holds_dates(line: Array, own: list[list]) -> bool:
    if any(all(folded(a) == b for a, b in zip(line, dates, strict=True)) for dates in own):
        return True
    filled = [cell for cell in line if cell != ""]
    if len(filled) < 2 or not all(spelling(cell) or parse_stamp(cell) for cell in filled[:3]):
        return False
    foreign = parse_stamp(next(filter(None, own[-1]), "")) is None
    stamps = list(column_stamps(line, foreign).values())
    return len(stamps) > len(filled) / 2 and (len(set(stamps)) > 1 or bool(spelling(filled[0])))


def hidden_months(frame: pd.DataFrame) -> list[str]:
    """Doubt annual series that run on into each other, as the months of one series would."""
    if frame.index.freqstr[0] != "Y":
        return []
    for count, parts in ((12, "months"), (4, "quarters")):
        width = frame.shape[1]
        if width <= 1.5 * count:
            choices = [slice(start, start + count) for start in range(width - count + 1)]
        else:  # several series, each with a column a month
            choices = [] if width % count else [slice(count), slice(0, None, width // count)]
        for block in (frame.iloc[:, choice] for choice in choices):
            if _runs_on(block.to_numpy()) or _named_like_parts(list(block)):
                return [
                    f"{quoted(block.columns[0])} to {quoted(block.columns[-1])} were read as "
                    f"{count} annual series, but look like the {parts} of one. If they are, head "
                    f"them {'1 to 12' if count == 12 else 'Q1 to Q4'}."
                ]
    return []


def _runs_on(block: Array) -> bool:
    along, down = np.abs(np.diff(block, axis=1)), np.abs(np.diff(block, axis=0))
    steps = [one[np.isfinite(one)] for one in (along, np.abs(block[1:, 0] - block[:-1, -1]), down)]
    if not all(map(len, steps)):
        return False
    within, over_new_year, yearly = map(np.mean, steps)
    return bool(max(within, over_new_year) < 0.5 * yearly)


def _named_like_parts(names: list[str]) -> bool:
    if len(names) == 4:
        return names == ["1", "2", "3", "4"]
    counted = [re.sub(r"\D", "", name).lstrip("0") for name in names] == [*map(str, range(1, 13))]
    return counted or any(
        sum(spoken.part(phrase(name)) == ("M", month) for month, name in enumerate(names, 1)) > 2
        for spoken in likeliest_languages(phrase(name).split() for name in names)
    )


def stray_marks(frame: pd.DataFrame) -> list[str]:
    """Doubt values such as -999 or 0 that lie far from all the others, as marks for a gap do."""
    values = frame.to_numpy()
    for column in np.flatnonzero(np.isin(np.abs(values), _MARKS).any(axis=0)):
        if (mark := stray_mark(values[:, column])) is not None:
            return [
                f"{quoted(frame.columns[column])} holds {mark:.15g}, far from its other "
                f"values. If that marks a missing value, pass missing=[{mark:.15g}]."
            ]
    return []


def stray_mark(values: Array) -> float | None:
    """A run of nines far from the other values, or a zero among smooth levels."""
    marked = np.isin(np.abs(values), _MARKS)
    others = values[~marked & ~np.isnan(values)]
    for mark in np.unique(values[marked]) if len(others) > 3 else ():
        if mark == 0 and others.min() > 10 * max(np.median(np.abs(np.diff(others))), 1):
            return 0.0
        if mark != 0 and np.abs(others - mark).min() > 3 * np.ptp(others):
            return float(mark)
    return None


def left_series(timeline: Timeline, kept: pd.Index, texts: dict[int, str]) -> list[str]:
    """Name the series, in columns or by labels, that have no row at the frequency that was read."""
    cells, others = timeline.cells, sorted(timeline.stamps.keys() - set(kept))
    # Files such as the BIS's repeat each series as annual means, in columns of their own.
    within = [row for row in others if timeline.stamps[row].kind != "Y"]
    left = [
        " ".join(map(text, line[: min(timeline.stamps)][-2:])).strip()
        for position, line in enumerate(cells.T)
        if position not in timeline.columns and has_figure(line[within]) > has_figure(line[kept])
    ]
    for position, name in texts.items() if not timeline.across else ():
        if not re.search(f"freq|time|period|key|{REMARK_HEADING.pattern}", folded(name)):
            left = left or sorted(
                {*cells[others, position]} - {*cells[kept, position], ""}, key=str
            )
    return [
        f"{len(left)} series, such as {quoted(name)}, have another frequency and were left out. "
        "frequency= chooses years, quarters or months; half years cannot be read."
        for name in left[:1]
    ]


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
    """Doubt sorted periods that skip more than they hold, or the same month of every year."""
    steps = np.diff(periods.asi8)
    skipped = set(range(1, 13)) - set(periods.month)
    if periods[-1].year < 1500:
        doubts.append(
            f"Its dates end in {periods[-1]}. If they are of the Persian or the Islamic calendar, "
            "the periods are labelled wrongly: convert them first."
        )
    if steps.sum() > 2 * len(periods):
        widest = int(steps.argmax())
        doubts.append(
            f"Its dates skip most periods, such as those from {periods[widest]} to "
            f"{periods[widest + 1]}, which are left missing. Check how the dates are written."
        )
    elif periods.freqstr == "M" and steps.sum() >= 18 and skipped and not doubts:
        doubts.append(f"No year has a date in month {min(skipped)}. Check how it is written.")
