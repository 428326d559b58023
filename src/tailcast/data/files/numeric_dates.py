"""Dates written as plain numbers, which only a whole column can tell from data."""

import datetime
import re
from collections.abc import Callable, Sequence

import numpy as np

from tailcast.data.files.cells import Cell, text
from tailcast.data.files.spellings import YEARS, Stamp

_NUMBER = re.compile(r"[0-9]{4,8}(?:[.,][0-9]+)?")
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)


def as_date_number(cell: Cell) -> float | None:
    """The value of a cell, if it has as many digits as a date could."""
    written = text(cell)
    return float(written.replace(",", ".")) if _NUMBER.fullmatch(written) else None


def numeric_stamps(cells: Sequence[Cell], titled: bool) -> dict[int, Stamp]:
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


def _packed(kind: str, scale: int, places: int, most: int) -> Callable[[float], Stamp | None]:
    def scheme(number: float) -> Stamp | None:
        digits = round(number * scale)
        year, part = divmod(digits, 10**places)
        exact = abs(number * scale - digits) < 1e-6
        return Stamp(kind, year, part) if exact and 1 <= part <= most else None

    return scheme


def _fraction_of_year(kind: str, per_year: int) -> Callable[[float], Stamp | None]:
    def scheme(number: float) -> Stamp | None:
        count = round(number * per_year)
        year, part = divmod(count, per_year)
        return Stamp(kind, year, part + 1) if abs(number - count / per_year) < 0.006 else None

    return scheme


def _packed_day(number: float) -> Stamp | None:
    year, month, day = int(number // 10_000), int(number // 100 % 100), int(number % 100)
    valid = number.is_integer() and 1 <= month <= 12 and 1 <= day <= 31
    return Stamp("D", year, month, day) if valid else None


def _day_number(number: float) -> Stamp | None:
    if not YEARS.stop <= number < 100_000:
        return None
    date = _SPREADSHEET_EPOCH + datetime.timedelta(days=int(number))
    return Stamp("D", date.year, date.month, date.day)


_SCHEMES = (
    _packed("N", scale=1, places=2, most=12),
    _packed("Q", scale=1, places=1, most=4),
    _packed("Q", scale=10, places=1, most=4),
    _packed("N", scale=100, places=2, most=12),
    _fraction_of_year("Q", 4),
    _fraction_of_year("M", 12),
    _packed_day,
)
