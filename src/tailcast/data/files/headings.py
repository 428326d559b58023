"""Names for columns, from the rows above the data."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from tailcast._types import Array
from tailcast.data.files.cells import Cell, folded, quoted, text, tokens
from tailcast.data.files.languages import any_phrase, glossary, units_by_word
from tailcast.data.files.numbers import figure

# Labels of the rows of metadata that name a series, the best first.
_NAMING_LABELS = (
    re.compile(r"(cdid|series[ _]?(id|code|key)|mnemonic):?"),
    re.compile(r"(series )?(title|name|libelle|titel):?"),
)
_CODES_LABEL = re.compile(r"(transform|tcodes?):?")
_BASE = re.compile(r"= ?100|\bbas(e|is)\b")
_DEEPEST = 40
_TIME_WORDS = glossary("date_headings")
REMARK_HEADING = re.compile(rf"(?<![a-z])({any_phrase('remark')})(?![a-z])")


def series_label(preamble: Array) -> str | None:
    """The name that rows such as "Series Id:, CUUR0000SA0" give to the table below."""
    entries = [[cell for cell in row if cell != ""] for row in preamble]
    for label in _NAMING_LABELS:
        for entry in entries:
            if len(entry) > 1 and label.fullmatch(folded(entry[0])):
                return text(entry[1])
    return None


def descriptions_above(header: Array, time_column: int, columns: list[int]) -> list[list[str]]:
    """What the rows above say of each column: its title first, and the table's titles last."""
    block = _heading_rows(header[-_DEEPEST:], columns)
    own = sorted(block, key=lambda row: _is_title(row[time_column]))[::-1]
    groups = [row.copy() for row in block]
    for row in groups:
        row[: time_column + 1] = ""
    shared = _spread(groups)[::-1]
    titles = [row for row in header[:-1] if (row[columns[1:]] == "").all() and row[0] != ""]
    lines = text_lines(titles[-_DEEPEST:])
    corner = units_among(row[time_column] for row in block)
    return [[*(text(row[column]) for row in own + shared), *lines, *corner] for column in columns]


def descriptions_beside(
    cells: Array, first_row: int, time_column: int, columns: list[int]
) -> list[list[str]]:
    """The same with time across: a series' labels, its section's title, then the table's."""
    header = cells[: min(first_row, _DEEPEST)]
    header = np.array(sorted(header, key=lambda row: not _is_title(row[time_column])), dtype=object)
    if not len(header):
        return [[] for _ in columns]
    levels = fillings(_levels(header, time_column, columns))[0]
    titles = text_lines(cells[:_DEEPEST, :time_column].T[-_DEEPEST:])
    section: list[str] = []
    sections = {}
    for column in range(time_column + 1, cells.shape[1]):
        if (cells[first_row + 1 :, column] == "").all() and not figure(cells[first_row, column]):
            section = text_lines([cells[: first_row + 1, column]]) or section
        sections[column] = section
    corner = units_among(header[:, time_column])
    return [
        [*(level[number] for level in levels), *sections[column], *titles, *corner]
        for number, column in enumerate(columns)
    ]


def text_lines(rows: Sequence[Array] | Array) -> list[str]:
    """The text of each row that has any words, from the last up."""
    return [" ".join(map(text, row[row != ""])) for row in rows[::-1] if _has_words(row)]


def section_titles(cells: Array, rows: list[int]) -> dict[int, str]:
    """For each of some rows, what names the run that it is in: an ID, or the last title above."""
    titles, title, previous = {}, "", -1
    for row in rows:
        if len(between := cells[previous + 1 : row]):
            lone = [line for line in between if (line != "").sum() == 1]
            title = series_label(between) or next(iter(text_lines(lone)), title)
        titles[row], previous = title, row
    return titles


def change_of_base(labels: Iterable[str]) -> list[str]:
    """A doubt, if the labels of the rows of one series give it several bases."""
    based = [label for label in dict.fromkeys(labels) if _BASE.search(folded(label))]
    if len({tuple(re.findall(r"\d+", label)) for label in based}) < 2:
        return []
    return [
        f"Rows under {quoted(based[0])} and under {quoted(based[1])} were read as one series. If "
        "its base changes there, link the two parts, or keep the later one."
    ]


def units_among(corner: Iterable[Cell]) -> list[str]:
    """The corner of a table heads its dates or labels, but may give the unit of its values."""
    return [label for label in map(text, corner) if "=" in label or "%" in label]


def _is_title(label: Cell) -> bool:
    return _NAMING_LABELS[1].fullmatch(folded(label)) is not None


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
    if len(block) == 1 and _has_words(block[0][columns]):
        return [text(cell) for cell in block[0][columns]]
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
    levels = list(filter(any, _levels(header[:_DEEPEST], time_column, columns)))
    levels = [level for level in levels if _has_words(level)] or levels
    for level in levels if len(columns) > 1 else reversed(levels):
        if all(level) and len(set(level)) == len(level):
            return level
    levels.sort(key=lambda level: not level[0])  # a group is named before its first item
    nested, plain = (_joined(filled, len(columns)) for filled in fillings(levels))
    return nested if len(set(nested)) == len(nested) or len(set(plain)) < len(plain) else plain


def with_corners(header: Array, dated: list[int], names: dict[int, str]) -> dict[int, str]:
    """With time across, put before names that recur the label on their block's line of dates."""
    corners = {line: " ".join(text_lines([header[:, line]])) for line in dated}
    titled = {
        position: f"{corners.get(max((d for d in dated if d < position), default=-1), '')} {name}"
        for position, name in names.items()
    }
    helps = len({*titled.values()}) > len({*names.values()})
    return {position: name.strip() for position, name in titled.items()} if helps else names


def _levels(header: Array, time_column: int, columns: list[int]) -> list[list[str]]:
    """Each row's labels. Eurostat's, such as "A,CP00,DE" under "freq,coicop,geo", are parted."""
    levels = []
    for row in header:
        labels, commas = [*map(text, row[columns])], text(row[time_column]).count(",")
        if commas and all(label.count(",") == commas for label in labels):
            parts = zip(*(label.split(",") for label in labels), strict=True)
            levels += [[part.strip() for part in level] for level in parts]
        else:
            levels.append(labels)
    return levels


def fillings(levels: Sequence[Sequence[str]]) -> tuple[list[list[str]], list[list[str]]]:
    """Repeat labels through the blanks that follow: within their group, and regardless of it.

    A group begins wherever a level further out is written, unless that level never varies.
    Within a group, a blank at the innermost of several levels is the group's total.
    """
    nested: list[list[str]] = []
    plain = []
    outer = np.zeros(len(levels[0]) if levels else 0, dtype=bool)
    for level in levels:
        labels = np.array(level, dtype=object)
        written = labels != ""
        innermost = len(nested) == len(levels) - 1 > 0
        nested.append(_carried(labels, outer | written | innermost).tolist())
        plain.append(_carried(labels, written).tolist())
        if len(set(level)) > 1:
            outer = outer | written
    return nested, plain


def _carried(labels: Array, starts: Array) -> Array:
    return labels[np.maximum.accumulate(np.where(starts, np.arange(len(labels)), 0))]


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
        elif (row == "").all() and _is_whole(block, header, columns):
            break
    return block


def _is_whole(block: list[Array], header: Array, columns: list[int]) -> bool:
    """Whether the rows so far name the series, and do not just describe those named further up."""
    if not any(_has_words(row[columns]) or heads_dates(folded(row[0])) for row in block):
        return False
    named = any(heads_dates(folded(row[0])) or row[0] == "" for row in block)
    return named or series_label(header) is None


def time_units(label: str, foreign: bool = True) -> set[str]:
    """What a folded label mentions of Y (a year), Q, M, D and N (a date or a period)."""
    words = tokens(label)
    units = {_TIME_WORDS[word] for word in words if word in _TIME_WORDS}
    if units or not foreign:
        return units
    return units.union(*(units_by_word().get(word, ()) for word in [*words, " ".join(words)]))


def holds_codes(label: str) -> bool:
    """Whether a folded label is that of a row of codes in FRED-MD or FRED-QD."""
    return label == "factors" or _CODES_LABEL.fullmatch(label) is not None


def heads_dates(label: str) -> bool:
    """Whether a folded label heads the dates themselves, as "Release date" does not."""
    if holds_codes(label):
        return False
    words = tokens(re.sub("observation|obs|reference|ref", " ", label))
    return bool(words) and all(map(time_units, words))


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
        spread.append(_carried(level, np.asarray(starts)))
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
