"""Names for columns, from the rows above the data."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from tailcast._types import Array
from tailcast.data.files.cells import Cell, folded, text
from tailcast.data.files.numbers import figure
from tailcast.data.files.spellings import TIME_WORDS

# Labels of the rows of metadata that name a series, the best first.
_NAMING_LABELS = (
    re.compile(r"(cdid|series[ _]?(id|code|key)|mnemonic):?"),
    re.compile(r"(series )?(title|name|libelle|titel):?"),
)
_CODES_LABEL = re.compile(r"(transform|tcodes?):?")
_DEEPEST = 40


def series_label(preamble: Array) -> str | None:
    """The name that rows such as "Series Id:, CUUR0000SA0" give to the table below."""
    entries = [[cell for cell in row if cell != ""] for row in preamble]
    for label in _NAMING_LABELS:
        for entry in entries:
            if len(entry) > 1 and label.fullmatch(folded(entry[0])):
                return text(entry[1])
    return None


def transformation_codes(header: Array, time_column: int) -> dict[int, int]:
    """The code of each column, from the `transform` row of FRED-MD and FRED-QD."""
    for row in header:
        if _CODES_LABEL.fullmatch(folded(row[time_column])):
            codes = (re.fullmatch(r"([1-7])([.,]0*)?", text(cell)) for cell in row)
            return {column: int(code[1]) for column, code in enumerate(codes) if code}
    return {}


def names_above(header: Array, time_columns: Sequence[int], columns: list[int]) -> list[str]:
    """Name columns by the one row that tells them apart, or else by several joined."""
    block = _heading_rows(header[-_DEEPEST:], columns)
    labels = [folded(" ".join(map(text, row[list(time_columns)]))) for row in block]
    ranked = sorted(range(len(block)), key=lambda row: _rank(labels[row], row))
    worded = [row for row in ranked if _has_words(block[row][columns]) or heads_dates(labels[row])]
    for row in worded:
        names = [text(cell) for cell in block[row][columns]]
        if all(names) and len(set(names)) == len(names):
            return names
    levels = [block[row].copy() for row in sorted(worded or ranked)]
    for level in levels:
        level[list(time_columns)] = ""
    return _joined([level[columns] for level in _spread(levels)], len(columns))


def names_beside(header: Array, time_column: int, columns: list[int]) -> list[str]:
    """Name the series of a table with time across by the labels that tell them apart."""
    levels = [
        level
        for row in header[:_DEEPEST]
        for level in unpack_key(row[time_column], [text(cell) for cell in row[columns]])
        if any(level)
    ]
    levels = [level for level in levels if _has_words(level)] or levels
    for level in levels if len(columns) > 1 else reversed(levels):
        if all(level) and len(set(level)) == len(level):
            return level
    return _joined([filled_down(level) for level in levels], len(columns))


def unpack_key(heading: Cell, labels: list[str]) -> list[list[str]]:
    """Split Eurostat's labels, such as "A,CP00,DE" under "freq,coicop,geo", into their parts."""
    commas = text(heading).count(",")
    if commas and all(label.count(",") == commas for label in labels):
        parts = zip(*(label.split(",") for label in labels), strict=True)
        return [[part.strip() for part in level] for level in parts]
    return [labels]


def filled_down(labels: Sequence[str]) -> list[str]:
    """Repeat each label through the blanks that follow it."""
    filled, last = [], ""
    for label in labels:
        last = label or last
        filled.append(last)
    return filled


def made_unique(names: list[str]) -> list[str]:
    """Name the nameless, and number the repeats."""
    taken: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for position, name in enumerate(names, start=1):
        base = candidate = name or ("value" if len(names) == 1 else f"column {position}")
        while candidate in taken:
            repeats[base] += 1
            candidate = f"{base} ({repeats[base] + 1})"
        taken[candidate] = None
    return list(taken)


def _heading_rows(header: Array, columns: list[int]) -> list[Array]:
    """The rows with something over the columns, up to the blank row that sets titles apart."""
    block: list[Array] = []
    for row in header[::-1]:
        if (row[columns] != "").any():
            block.insert(0, row)
        elif (row == "").all() and _can_name(block, columns) and not _is_metadata(header, block):
            break
    return block


def _can_name(block: list[Array], columns: list[int]) -> bool:
    return any(_has_words(row[columns]) or heads_dates(folded(row[0])) for row in block)


def _is_metadata(header: Array, block: list[Array]) -> bool:
    """Whether the rows so far only describe series that a row further up names."""
    named = any(heads_dates(folded(row[0])) or row[0] == "" for row in block)
    return not named and series_label(header) is not None


def heads_dates(label: str) -> bool:
    """Whether a label heads the dates themselves, as "Release date" does not."""
    rest = re.sub(r"observation|obs|reference|ref|[\W_]", "", TIME_WORDS.sub("", label))
    return TIME_WORDS.search(label) is not None and not rest


def _rank(label: str, row: int) -> tuple[int, int]:
    if heads_dates(label):
        return 0, -row
    for rank, pattern in enumerate(_NAMING_LABELS, start=1):
        if pattern.fullmatch(label):
            return rank, row
    return 3, row


def _has_words(cells: Sequence[Cell] | Array) -> bool:
    return any(cell != "" and figure(cell) is None for cell in cells)


def _spread(levels: list[Array]) -> list[Array]:
    """Extend each heading over the blanks to its right, within the group above it."""
    spread: list[Array] = []
    starts: Array | bool = False
    for level in levels[:-1]:
        starts = starts | (level != "")
        positions = np.where(starts, np.arange(len(level)), 0)
        spread.append(level[np.maximum.accumulate(positions)])
    return spread + levels[-1:]


def _joined(levels: Sequence[Sequence[Cell] | Array], count: int) -> list[str]:
    """Join the levels that each tell more columns apart."""
    names = [""] * count
    for level in levels:
        longer = [f"{name} {text(cell)}".strip() for name, cell in zip(names, level, strict=True)]
        if len(set(longer)) > len(set(names)):
            names = longer
    if not any(names) and levels:
        return [text(cell) for cell in levels[-1]]
    return names
