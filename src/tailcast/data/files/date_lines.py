"""The dates along a row or a column. Only the whole line can tell how they are written."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from tailcast._types import Array
from tailcast.data.files.cells import Cell, text
from tailcast.data.files.languages import (
    ROMAN,
    Language,
    likeliest_languages,
    official_languages,
    spell_the_months,
)
from tailcast.data.files.numbers import figure
from tailcast.data.files.spellings import PARTS_IN_YEAR, YEARS, Stamp, Stamps, parse_stamp, words_of

# A language is chosen by this many different labels, and then reads them all.
_SAMPLE = 60
_NUMBER = re.compile(r"[0-9]{4,8}(?:[.,][0-9]+)?")
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)

type _Reading = dict[Cell, Stamp]


def stamps_along(line: Sequence[Cell] | Array, foreign: bool) -> Stamps:
    """The date, or the part of one, in each cell that has one.

    Args:
        line: The cells.
        foreign: Whether to try other languages than English.
    """
    counts = Counter(cell for cell in line if cell != "")
    reading = _read(counts, None)
    labels = {cell: count for cell, count in counts.items() if spelling(cell)}
    if any(cell not in reading or reading[cell].kind == "Y" for cell in labels):
        reading |= _best_reading(labels, foreign)
    stamps = {place: reading[cell] for place, cell in enumerate(line) if cell in reading}
    return stamps | _runs_of_months(line, stamps) if foreign and labels else stamps


def _runs_of_months(line: Sequence[Cell] | Array, read: Stamps) -> Stamps:
    """The months among labels that were not read one by one, wherever twelve stand in order."""
    if len({stamp.number for stamp in read.values() if stamp.kind in "MD"}) == 12:
        return {}
    words = [() if any(map(str.isdigit, str(cell))) else spelling(cell) for cell in line]
    return {
        start + month: Stamp("M", None, month + 1)
        for start in range(len(words) - 11)
        if words[start] and spell_the_months(words[start : start + 12])
        for month in range(12)
    }


def spelling(cell: Cell) -> tuple[str, ...]:
    """The words of a cell that may be a date, without its numbers."""
    if isinstance(cell, float) or (cell[-1:].isdigit() and figure(cell) is not None):
        return ()
    return tuple(word for word in words_of(cell) if not word.isdigit())


def _read(cells: Sequence[Cell] | dict[Cell, int], spoken: Language | None) -> _Reading:
    arguments = (spoken,) if spoken else ()
    return {cell: stamp for cell in cells if (stamp := parse_stamp(cell, *arguments))}


def _best_reading(labels: dict[Cell, int], foreign: bool) -> _Reading:
    """Read labels in the language that makes the most sense of them. English wins a tie."""
    examples = list({spelling(cell): cell for cell in labels}.values())[:_SAMPLE]
    sample = list(dict.fromkeys([*examples, *list(labels)[: _SAMPLE // 2]]))
    candidates = [ROMAN, *(likeliest_languages(map(spelling, sample)) if foreign else ())]
    readings = {spoken: _read(sample, spoken) for spoken in candidates}
    merits = {
        spoken: _merit(reading, spoken)
        for spoken, reading in readings.items()
        if _is_credible(reading, spoken, {cell: labels[cell] for cell in sample})
    }
    most = max(merits.values(), default=None)
    if most is None or most[:2] <= _merit(_read(sample, None), ROMAN)[:2]:
        return {}
    best = [spoken for spoken, merit in merits.items() if merit == most]
    first, *rivals = {tuple(readings[spoken].items()): spoken for spoken in best}.values()
    reading = _read(labels, first)
    for rival in rivals:
        for cell, stamp in _read(labels, rival).items():
            if reading.get(cell, stamp) != stamp:
                reading[cell] = stamp._replace(kind="!")
    return reading


def _merit(reading: _Reading, spoken: Language) -> tuple[int, int, int]:
    """The labels read, the months that follow one another, and the names spelled in full."""
    return len(reading), _links(reading, 1), sum(_is_exact(cell, spoken) for cell in reading)


def _links(reading: _Reading, step: int) -> int:
    """How many of the months or quarters read are followed by another, `step` later."""
    parts = {("M" if kind == "D" else kind, number) for kind, _, number, _ in reading.values()}
    lengths = {"M": 12, "Q": 4}
    return sum(
        kind in lengths and number % step == 0 and (kind, number % lengths[kind] + step) in parts
        for kind, number in parts
    )


def _is_exact(cell: Cell, spoken: Language) -> bool:
    words = spelling(cell)
    return " ".join(words) in spoken.parts or any(word in spoken.parts for word in words)


def _is_credible(reading: _Reading, spoken: Language, labels: dict[Cell, int]) -> bool:
    """Whether labels are dates by more than chance: most short words are a month somewhere."""
    parts = {(stamp.kind, stamp.number) for stamp in reading.values() if stamp.kind != "Y"}
    if len(parts) < 10 and 3 * sum(labels[cell] for cell in reading) < sum(labels.values()):
        return False
    if any(stamp.year is not None and stamp.year > 100 for stamp in reading.values()):
        return True
    links = max(_links(reading, 1), _links(reading, 3))
    if links != 1:
        return links > 1
    long_names = sum(len("".join(spelling(x))) > 3 or not str(x).isalpha() for x in reading)
    return spoken is ROMAN or (long_names > 1 and spoken in official_languages())


def as_date_number(cell: Cell) -> float | None:
    """The value of a cell, if it has as many digits as a date could."""
    written = text(cell)
    return float(written.replace(",", ".")) if _NUMBER.fullmatch(written) else None


def numeric_stamps(cells: Sequence[Cell], titled: bool) -> Stamps:
    """Read a column as 202403, 20241, 2024.03, 2024.25, 20240331 or spreadsheet day numbers.

    Args:
        cells: The column.
        titled: Whether its heading says that it holds dates. Without that, any rising count
            would pass for day numbers.
    """
    numbers = {row: n for row, cell in enumerate(cells) if (n := as_date_number(cell)) is not None}
    if len(numbers) < 2:
        return {}
    for scheme in (*_SCHEMES, _day_number) if titled else _SCHEMES:
        stamps = {}
        for row, number in numbers.items():
            if (stamp := scheme(number)) is None or stamp.year not in YEARS:
                break
            stamps[row] = stamp
        else:
            in_days = next(iter(stamps.values())).kind == "D"
            if in_days or in_step(list(stamps.values())):
                return stamps
    return {}


def in_step(stamps: list[Stamp]) -> bool:
    """Whether periods mostly follow one another down the rows, as measurements would not."""
    per_year = {"Y": 1, "Q": 4}.get(stamps[0].kind, 12)
    steps = np.abs(np.diff([(stamp.year or 0) * per_year + stamp.number for stamp in stamps]))
    steps = steps[steps > 0]
    regular = (steps == 1) | ((steps == 3) & (per_year == 12))
    return steps.size > 0 and regular.mean() > 0.6


def _packed(number: float, kind: str, scale: int, places: int) -> Stamp | None:
    digits = round(number * scale)
    year, part = divmod(digits, 10**places)
    exact = abs(number * scale - digits) < 1e-6
    return Stamp(kind, year, part) if exact and 1 <= part <= PARTS_IN_YEAR[kind] else None


def _fraction_of_year(number: float, kind: str) -> Stamp | None:
    per_year = PARTS_IN_YEAR[kind]
    count = round(number * per_year)
    year, part = divmod(count, per_year)
    return Stamp(kind, year, part + 1) if abs(number - count / per_year) < 0.006 else None


def _packed_day(number: float) -> Stamp | None:
    year, month, day = int(number // 10_000), int(number // 100 % 100), int(number % 100)
    valid = number.is_integer() and 1 <= month <= 12 and 1 <= day <= 31
    return Stamp("D", year, month, day) if valid else None


def _day_number(number: float) -> Stamp | None:
    if not YEARS.stop <= number < 100_000:
        return None
    date = _SPREADSHEET_EPOCH + datetime.timedelta(days=int(number))
    return Stamp("D", date.year, date.month, date.day)


_SCHEMES: tuple[Callable[[float], Stamp | None], ...] = (
    partial(_packed, kind="N", scale=1, places=2),
    partial(_packed, kind="Q", scale=1, places=1),
    partial(_packed, kind="Q", scale=10, places=1),
    partial(_packed, kind="N", scale=100, places=2),
    partial(_fraction_of_year, kind="Q"),
    partial(_fraction_of_year, kind="M"),
    _packed_day,
)
