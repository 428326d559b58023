"""Which columns hold series and which label them, and how labels part a long table's series."""

import re

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.files import checks, headings
from tailcast.data.files.cells import folded, quoted, text
from tailcast.data.files.limits import check_shape
from tailcast.data.files.numbers import Column
from tailcast.data.files.timeline import SDMX, Timeline
from tailcast.errors import InputError

SECTION = "section"
_SDMX_ENVELOPE = re.compile(r"DATAFLOW|STRUCTURE(_ID|_NAME)?|ACTION|LAST UPDATE")
_VALUE_HEADING = re.compile(r"(obs|observation)?[ _]?value|wert|valeur")
_COUNTS = [{*map(str, range(1, last + 1))} for last in (4, 12)]
_CODE_HEADING = re.compile(r"(?<![a-z])(id|code|key|idbank|coicop|series)$")

type Labels = dict[str, list[str]]


class Roles:
    """Which columns hold the values and which hold text, by position and with their names."""

    def __init__(
        self, timeline: Timeline, header: Array, periods: pd.Series, missing: set[str]
    ) -> None:
        self.body, self.long = timeline.cells[periods.index], not periods.is_unique
        self._timeline, self._header, self._periods = timeline, header, periods
        self.columns = {
            position: Column.sort(self.body[:, position].tolist(), missing)
            for position in range(self.body.shape[1])
            if position not in timeline.columns
        }
        self._worded = [position for position, column in self.columns.items() if column.is_text]
        self.values: dict[int, str] = {}
        self.texts: dict[int, str] = {}
        self._codes: list[int] = []
        if timeline.layout == SDMX:
            self._follow_sdmx()
        else:
            self._infer()
        if not any(self.columns[position].figures for position in self.values):
            words = [column.cells[row] for column in self.columns.values() for row in column.words]
            found = f"only text such as {quoted(words[0])}" if words else "nothing"
            problem = f"It has no numbers: beside its dates there is {found}"
            raise InputError(f"{problem}. Check the export.")

    def labels(self) -> Labels:
        """The text of the columns that hold no values, by name."""
        labels = {}
        for position, name in self.texts.items():
            labels[name] = self._text(position)
            # A series with a code and no name is not the series above it.
            if position - 1 in self._codes and position not in self._codes:
                pairs = list(zip(self._text(position - 1), labels[name], strict=True))
                named = {code: label for code, label in pairs if label}
                labels[name] = [label or named.get(code, code) for code, label in pairs]
        if not self._timeline.across and SECTION not in labels:
            cells, values = self._timeline.cells.copy(), list(self.values)
            for names in self._header[-1:, values]:  # a repeated header's corner is a title too
                again = (cells[:, values] == names).all(axis=1)
                if len({*cells[again, self._timeline.columns[0]]}) > 1:
                    cells[np.ix_(again, values)] = ""
            titles = headings.section_titles(cells, sorted(self._timeline.stamps))
            if len(set(titles.values())) > 1:
                labels[SECTION] = [titles[row] for row in self._periods.index]
        return labels

    def remarks(self, rows: list[int]) -> list[str]:
        """What the columns of text say alike in some rows, such as their unit; a title first."""
        worded = sorted(self._worded, key=lambda at: self._header[-1:, at].tolist() != ["TITLE"])
        said = (set(self.body[rows, position]) - {""} for position in worded)
        return [text(cells.pop()) for cells in said if len(cells) == 1]

    def _text(self, position: int) -> list[str]:
        return [text(cell) for cell in self.body[:, position]]

    def _follow_sdmx(self) -> None:
        """The columns before the period tell series apart, and those after it only describe."""
        names = {position: text(self._header[0, position]) for position in self.columns}
        value = next(position for position, name in names.items() if name.startswith("OBS_VALUE"))
        self.values = {value: names[value]}
        keys = {at: x for at, x in names.items() if at < value and not _SDMX_ENVELOPE.fullmatch(x)}
        if self._periods.nunique() > 1:  # what never recurs names an observation, not a series
            keys = {at: x for at, x in keys.items() if len({*self.body[:, at]}) < len(self.body)}
        self.texts = _unique(keys)
        dimensions = (position for position in self.texts if position < self._timeline.columns[0])
        if not self.long:
            self.texts = {position: self.texts[position] for position in dimensions}
            self.long = any(len(set(self.body[:, position])) > 1 for position in self.texts)

    def _infer(self) -> None:
        repeats = checks.repeated_dates(self._timeline) if self._timeline.across else set()
        numeric = filter(self._may_be_series, self.columns)
        names = self._names([position for position in numeric if position not in repeats])
        if repeats:
            names = headings.with_corners(self._header, [*self._timeline.columns, *repeats], names)
        plain = {position: folded(name) for position, name in names.items()}
        chosen = {position: names[position] for position in self._choose_values(plain)}
        if self.long and len(chosen) > 1:
            others = [position for position in names if position not in chosen]
            distinct = _unique(chosen)
            codes = _code_columns(
                pd.PeriodIndex(self._periods),
                [self._text(position) for position in self._worded + others],
                {name: self._text(position) for position, name in distinct.items()},
            )
            self._codes = [position for position, name in distinct.items() if name in codes]
            chosen = {at: name for at, name in chosen.items() if at not in self._codes}
        self._codes += [position for position, name in plain.items() if _CODE_HEADING.search(name)]
        self.values = _unique(chosen)
        unused = {position: name for position, name in names.items() if position not in chosen}
        self.texts = _unique(self._names(self._worded) | (unused if self.long else {}))

    def _may_be_series(self, position: int) -> bool:
        if (column := self.columns[position]).is_text:
            return False
        if self._timeline.across:
            # Titles and footnotes stand where the labels do, with nothing beside them.
            return position > self._timeline.columns[0] and (self.body[:, position] != "").any()
        return bool(column.figures) or (self._header[-3:, position] != "").any()

    def _names(self, positions: list[int]) -> dict[int, str]:
        time_columns = self._timeline.columns
        if not positions:
            return {}
        if self._timeline.across:
            names = headings.names_beside(self._header, time_columns[-1], positions)
        else:
            names = headings.names_above(self._header, time_columns, positions)
        return dict(zip(positions, names, strict=True))

    def _choose_values(self, names: dict[int, str]) -> list[int]:
        """Leave out the columns of codes, parts of dates, row numbers and unused remarks."""
        dates = self._periods.dt
        counts = [part.astype(str).tolist() for part in (dates.year, dates.quarter, dates.month)]
        stated = [position for position, name in names.items() if _VALUE_HEADING.fullmatch(name)]
        if stated and self.long:
            return stated

        def is_auxiliary(position: int, name: str) -> bool:
            figures = list(self.columns[position].figures.values())
            if stated and position not in stated and len(set(figures)) <= 1:
                return True
            # A word such as "AR" may mean a year somewhere, so then the numbers must agree.
            counted = (str(cell).removesuffix(".0").lstrip("0") for cell in figures)
            dating = headings.time_units(name, False) or [*counted] in counts
            if name == "unnamed: 0" or (dating and headings.heads_dates(name)):
                return True
            if not figures:
                return self.long or not name or headings.REMARK_HEADING.search(name) is not None
            if not name and position < self._timeline.columns[0]:
                return True
            return self.long and _CODE_HEADING.search(name) is not None

        return [position for position, name in names.items() if not is_auxiliary(position, name)]


def _unique(names: dict[int, str]) -> dict[int, str]:
    return dict(zip(names, headings.made_unique(list(names.values())), strict=True))


def widen(
    values: pd.DataFrame, labels: Labels, declared: bool = False
) -> tuple[pd.DataFrame, list[str], list[list[int]]]:
    """Give each series its own column.

    Args:
        values: The numbers, on periods that repeat.
        labels: The columns that might say which series a row belongs to.
        declared: Whether the format says that they do, even where no period repeats.

    Returns:
        The wide frame, the names of the labels that told the series apart, and the rows that
        each of the frame's columns came from.
    """
    keys, used = _series_keys(values.index, labels, declared)
    series, names = pd.factorize(np.array(_respelled(keys, values.index), dtype=object))
    rows, periods = pd.factorize(values.index)
    repeated = pd.MultiIndex.from_arrays([series, rows]).duplicated()
    # A few dates entered twice, with a remark beside them, do not make a long table.
    incidental = values.index.duplicated(keep=False).mean() < 0.2 or len(names) > len(values) / 2
    if repeated.any() or (incidental and not declared and SECTION not in used):
        period = values.index[repeated if repeated.any() else values.index.duplicated()][0]
        raise InputError(
            f"It has duplicate dates, first {period}, and no column tells those rows apart as "
            "different series. Keep one row for each period."
        )
    check_shape(len(periods), len(names) * values.shape[1])
    wide = np.full((len(periods), len(names), values.shape[1]), np.nan)
    wide[rows, series] = values.to_numpy()
    columns = [
        name if values.shape[1] == 1 else f"{name} {measure}"
        for name in names
        for measure in values.columns
    ]
    index = periods.rename(values.index.name)
    sources = pd.Series(series).groupby(series).indices.values()
    frame = pd.DataFrame(wide.reshape(len(periods), -1), index, headings.made_unique(columns))
    return frame, used, [source.tolist() for source in sources for _ in values.columns]


def _respelled(keys: list[str], periods: pd.Index) -> list[str]:
    """Give names that differ only in case or full stops one spelling, unless they share a date."""
    first: dict[str, str] = {}
    plain = {key: folded(key).replace(". ", " ").rstrip(".") for key in set(keys)}
    merged = [first.setdefault(plain[key], key) for key in keys]
    return merged if pd.MultiIndex.from_arrays([merged, periods]).is_unique else keys


def _code_columns(periods: pd.PeriodIndex, texts: list[list[str]], numeric: Labels) -> list[str]:
    """Which columns of numbers label the series, whatever they are headed.

    A code recurs in every period. It either tells rows apart that no text does, or stays the
    same within each series and is written as no measurement is, like 01 or "Total".

    Raises:
        InputError: If a code might as well count the months or quarters of each year.
    """
    dates, count = periods.asi8.tolist(), periods.nunique()
    keys: list[tuple] = list(zip(*headings.fillings(texts)[0], strict=True)) or [()] * len(dates)
    codes = []
    for name, column in numeric.items():
        distinct = set(column)
        if count < 2 or len(distinct) > 1.5 * len(column) / min(count, 4):
            continue
        longer = [(*key, code) for key, code in zip(keys, column, strict=True)]
        before, after = (len(set(zip(dates, one, strict=True))) for one in (keys, longer))
        needed = after > before and len(set(longer)) <= len(column) / 2
        counting = {code.lstrip("0") for code in distinct} in _COUNTS
        if needed and counting and periods.freqstr[0] == "Y":
            raise InputError(
                f"{name!r} counts from 1 to {len(distinct)} in each year. Head it 'month' or "
                "'quarter' if it gives the dates, or 'code' if it tells series apart."
            )
        odd = any(re.match(r"0\d|.*[^\W\de]", code) for code in distinct)
        if needed or (odd and len(set(longer)) == len(set(keys))):
            keys = longer
            codes.append(name)
    return codes if len(codes) < len(numeric) else codes[:-1]


def _series_keys(periods: pd.Index, labels: Labels, declared: bool) -> tuple[list[str], list[str]]:
    """Join, from the left, the labels that each tell more rows of one period apart."""
    labels = {k: x for k, x in labels.items() if not headings.REMARK_HEADING.search(folded(k))}
    ordinals = [0] * len(periods) if declared else periods.asi8.tolist()
    best: tuple[int, list[str], list[str]] = (0, [], [])
    for filled in [list(labels.values())] if declared else headings.fillings(list(labels.values())):
        keys, used = [""] * len(periods), []
        distinct = len(set(ordinals))
        columns = list(zip(labels, filled, strict=True))
        # "Index" and "Rate" are better names than "2020=100" and "%".
        columns.sort(key=lambda item: "unit" in folded(item[0]))
        for heading, column in columns:
            longer = [f"{key} {label}".strip() for key, label in zip(keys, column, strict=True)]
            if (count := len(set(zip(ordinals, longer, strict=True)))) > distinct:
                keys, distinct = longer, count
                used.append(heading)
        best = max(best, (distinct, keys, used), key=lambda found: found[0])
        if declared or distinct == len(periods):
            break
    return best[1:]
