"""The grid of cells that every kind of file is first turned into."""

import datetime
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from tailcast._types import Array

# A float is a number that the file stored as one. Text is stripped, and a blank is "".
type Cell = str | float

_SUPERSCRIPTS = re.compile("[¹²³⁰-⁾]+\\)?")
_CONTROLS = re.compile(
    r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\u200e\u200f\u202a-\u202e\ufeff]"
)
# Each Chinese character is a word. The vowel signs of South Asian scripts are not letters to `\w`.
_TOKEN = re.compile(
    r"[0-9]+|[\u4e00-\u9fff]|(?:[^\W\d_\u4e00-\u9fff]|[\u0900-\u109f\u1780-\u17ff])+"
)


@dataclass(frozen=True)
class Sheet:
    """A rectangle of cells, with what was found out in loading it."""

    cells: Array
    notes: tuple[str, ...] = ()
    separator: str | None = None
    guessed_encoding: str | None = None
    titles: dict[str, str] = field(default_factory=dict)


def to_grid(rows: Sequence[Sequence[Cell]]) -> Array:
    """Pad rows with blanks to one length."""
    grid = np.full((len(rows), max(map(len, rows), default=0)), "", dtype=object)
    for target, row in zip(grid, rows, strict=True):
        target[: len(row)] = row
    return grid


def to_cell(value: Any) -> Cell:
    """The cell for a typed value from a workbook or a Parquet file."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float | int | Decimal):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, datetime.datetime) and value.hour:
        return value.isoformat(timespec="seconds")
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return "" if value is None else str(value)


def text(cell: Cell) -> str:
    """A cell as one line of printable text."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return " ".join(unicodedata.normalize("NFC", _CONTROLS.sub("", cell)).split())


@lru_cache(maxsize=2**10)
def folded(cell: Cell) -> str:
    """A cell's text for comparing: lower case, without accents or footnote marks."""
    plain = text(cell)
    if not plain.isascii():
        plain = unicodedata.normalize("NFKD", _SUPERSCRIPTS.sub("", plain))
        plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
        plain = re.sub("[−–—‐]", "-", plain).replace("’", "'").strip()
        plain = re.sub(r"\d", lambda digit: str(int(digit[0])), plain)
        # Turkish capitalises ı as I, and Roman numerals are often typed with Cyrillic І and Х.
        return re.sub("[ıі]", "i", plain.casefold()).replace("х", "x")
    return plain.lower()


def tokens(label: str) -> list[str]:
    """The words and whole numbers of a folded text, in any script."""
    return _TOKEN.findall(label)


def quoted(cell: Cell) -> str:
    """A cell as an error message shows it."""
    shown = text(cell)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")
