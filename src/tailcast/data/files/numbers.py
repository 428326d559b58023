"""Numbers as statistical offices print them: marks, flags, decimal commas and grouped digits."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from tailcast._types import Array
from tailcast.data.files.cells import Cell, folded, quoted
from tailcast.data.files.spellings import parse_stamp
from tailcast.errors import InputError

_PLAIN = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")
_PLAIN_COLUMN = re.compile(r"(?:(?:-?[0-9]++(?:\.[0-9]++)?)?\x00)*+")
# Letters after a number are a flag, unless they scale it.
_FLAG = r"(?!(?:k|m|mn|bn|tn|mio|mrd|md|mln|tsd)$)[a-z]{1,3}|\*+|†|\(\w{1,3}\)|\[\w{1,3}\]"
_FOOTNOTE = r"(?:[a-z]|\*+|(?<= )\d\d?)[)/]"
_DECORATED = re.compile(
    r"(?:\([a-z]\) ?)?[$€£]?(?P<sign>[-+]?) ?[$€£]?"
    r"(?P<digits>(?:[0-9]+(?:[ '][0-9]{3})*|(?=[.,][0-9]))(?:[.,][0-9]+)*\.?(?:e[-+]?[0-9]+)?)"
    rf" ?[%$€£]? ?(?:{_FLAG}|{_FOOTNOTE})?"
)
_MISSING = re.compile(
    r"|\.+|-{2,}|:(?: ?@?[a-z]{1,3})?|[x/?*]|[(\[](?:[a-z]|na|nd)[)\]]|n[./]? ?[adc]\.?|nan|null"
    r"|none|missing|k\. ?a\.|#[a-z/0]+[!?]?|<na>|(?:\.\.|-) ?\(\w{1,3}\)"
)

# Signs alone, or initials such as N/E, s.d. and н/д. In a column of labels, these are labels.
_NATIONAL_MARK = re.compile(r"\W+|[^\W\d] ?[./] ?[^\W\d]\.?|n[ev]")
# Among mostly figures, so are a letter or two, and longer initials: c, ns, ..C, n.e.s.
_SHORT_MARK = re.compile(r"\W*[^\W\d]{1,2}|\W*([^\W\d](\W+|$)){1,4}")


def _convention(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:[{grouping}]\d{{2,3}})*[{grouping}]\d{{3}})"
    return re.compile(rf"[-+]?{whole}(?:[{decimal}]\d*)?(?:e[-+]?\d+)?")


_CONVENTIONS = {".": _convention(".", ","), ",": _convention(",", ".")}


def figure(cell: Cell) -> Cell | None:
    """The number in a cell, bare of flags and spaces but with its points and commas; or None."""
    if isinstance(cell, float) or _PLAIN.fullmatch(cell):
        return cell
    return _undecorated(cell) if 0 < len(cell) < 60 else None


def has_figure(cells: Iterable[Cell]) -> bool:
    return any(figure(cell) is not None for cell in cells)


@lru_cache(maxsize=2**10)
def _undecorated(cell: str) -> str | None:
    match = _DECORATED.fullmatch(folded(cell))
    # The letters of 1997Jan are not a flag.
    if match is None or (cell[-1].isalpha() and (stamp := parse_stamp(cell)) and stamp.kind == "M"):
        return None
    bare = match["sign"] + re.sub("[ ']", "", match["digits"])
    return bare if any(form.fullmatch(bare) for form in _CONVENTIONS.values()) else None


@dataclass(frozen=True)
class Column:
    """The cells of one column, sorted into figures, dashes, words and missing values."""

    figures: dict[int, Cell]
    dashes: list[int]
    words: list[int]
    cells: Sequence[Cell]
    plain: bool = False

    @classmethod
    def sort(cls, cells: Sequence[Cell], missing: set[str]) -> "Column":
        # Most columns hold only blanks and numbers like -1.5, which one match can confirm.
        if not missing and _is_plain(cells):
            return cls({row: cell for row, cell in enumerate(cells) if cell}, [], [], cells, True)
        figures, dashes, words = {}, [], []
        for row, cell in enumerate(cells):
            if cell == "" or (missing and folded(cell) in missing):
                continue
            if (found := figure(cell)) is not None:
                figures[row] = found
            elif (mark := folded(cell)) == "-":
                dashes.append(row)
            elif not _MISSING.fullmatch(mark):
                words.append(row)
        if figures:
            words = [row for row in words if not _NATIONAL_MARK.fullmatch(folded(cells[row]))]
        if len(figures) > 2 * len(words):
            words = [row for row in words if not _SHORT_MARK.fullmatch(folded(cells[row]))]
        return cls(figures, dashes, words, cells)

    @property
    def is_text(self) -> bool:
        return len(self.words) > len(self.figures)

    def decimal_marks(self) -> dict[str, str]:
        """Each decimal mark that some figure can only be read with, and such a figure."""
        marks: dict[str, str] = {}
        for written in self.written():
            fitting = [mark for mark, form in _CONVENTIONS.items() if form.fullmatch(written)]
            if len(fitting) == 1:
                marks.setdefault(fitting[0], written)
                if self.plain:
                    break
        return marks

    def written(self) -> Iterable[str]:
        """The figures that were stored as text."""
        return (value for value in self.figures.values() if isinstance(value, str))

    def to_floats(self, decimal: str) -> Array:
        figures: Iterable[Cell] = self.figures.values()
        if not (self.plain and decimal == "."):
            usual = str.maketrans({".": "", ",": "."} if decimal == "," else {",": ""})
            figures = (one.translate(usual) if isinstance(one, str) else one for one in figures)
        values = np.full(len(self.cells), np.nan)
        values[list(self.figures)] = list(map(float, figures))
        return values


def _is_plain(cells: Sequence[Any]) -> bool:
    if set(map(type, cells)) != {str}:
        return False
    joined = "\x00".join(cells) + "\x00"
    return joined.count("\x00") == len(cells) and _PLAIN_COLUMN.fullmatch(joined) is not None


def choose_decimals(columns: list[Column], stated: str | None, separator: str | None) -> list[str]:
    """The decimal mark of each column: by its own figures, or else by those of the others."""
    evidence = [column.decimal_marks() for column in columns]
    seen = {mark: example for marks in evidence for mark, example in marks.items()}
    if stated is not None:
        if against := [example for mark, example in seen.items() if mark != stated]:
            raise InputError(f"{quoted(against[0])} is not a number with decimal={stated!r}.")
        return [stated] * len(columns)
    decimals = []
    for column, marks in zip(columns, evidence, strict=True):
        if len(marks) == 2:
            raise InputError(
                f"One column has both decimal points ({marks['.']}) and decimal commas "
                f"({marks[',']}). Correct the odd ones."
            )
        known = marks or seen
        decimals.append(next(iter(known)) if len(known) == 1 else _undecided(column, separator))
    return decimals


def _undecided(column: Column, separator: str | None) -> str:
    # Semicolons separate fields where a comma is the decimal mark and a point groups thousands.
    doubtful = "[.,]" if separator == ";" else ","
    for written in column.written():
        if mark := re.search(doubtful, written):
            raise InputError(
                f"In {quoted(written)}, {mark[0]!r} could mark decimals or thousands, and no "
                "other number settles it. Pass decimal='.' or decimal=','."
            )
    return "."
