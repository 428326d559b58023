"""Which columns beside the dates hold series, and which only label or describe them."""

import re

import pandas as pd

from tailcast._types import Array
from tailcast.data.files import checks, headings
from tailcast.data.files.cells import Cell, folded, quoted, text
from tailcast.data.files.long_tables import (
    CODE_HEADING,
    REMARK_HEADING,
    SECTION,
    VALUE_HEADING,
    Labels,
    code_columns,
)
from tailcast.data.files.numbers import Column
from tailcast.data.files.timeline import SDMX, Timeline
from tailcast.errors import InputError

_SDMX_ENVELOPE = re.compile(r"DATAFLOW|STRUCTURE(_ID|_NAME)?|ACTION|LAST UPDATE")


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
        self.values: dict[int, str] = {}
        self.texts: dict[int, str] = {}
        self._codes: list[int] = []
        if timeline.layout == SDMX:
            self._follow_sdmx()
        else:
            self._infer()
        if not any(self.columns[position].figures for position in self.values):
            raise InputError(self._why_no_numbers())

    def labels(self) -> Labels:
        """The text of the columns that hold no values, by name."""
        labels = {}
        for position, name in self.texts.items():
            labels[name] = self._text(position)
            # A series with a code and no name is not the series above it.
            if position - 1 in self._codes and position not in self._codes:
                codes = self._text(position - 1)
                named = {
                    code: label for code, label in zip(codes, labels[name], strict=True) if label
                }
                labels[name] = [
                    label or named.get(code, code)
                    for code, label in zip(codes, labels[name], strict=True)
                ]
        if not self._timeline.across and SECTION not in labels:
            titles = headings.section_titles(self._timeline.cells, sorted(self._timeline.stamps))
            if len(set(titles.values())) > 1:
                labels[SECTION] = [titles[row] for row in self._periods.index]
        return labels

    def remarks(self, rows: list[int]) -> list[str]:
        """What the columns of text say alike in some rows, such as their unit; a title first."""
        worded = [position for position, column in self.columns.items() if column.is_text]
        worded.sort(key=lambda position: self._header[-1:, position].tolist() != ["TITLE"])
        said = (set(self.body[rows, position]) - {""} for position in worded)
        return [text(cells.pop()) for cells in said if len(cells) == 1]

    def _text(self, position: int) -> list[str]:
        return [text(cell) for cell in self.body[:, position]]

    def _follow_sdmx(self) -> None:
        """The columns before the period tell series apart, and those after it only describe."""
        names = {position: text(self._header[0, position]) for position in self.columns}
        value = next(position for position, name in names.items() if name.startswith("OBS_VALUE"))
        self.values = {value: names[value]}
        self.texts = self._unique(
            {
                position: name
                for position, name in names.items()
                if position < value and not _SDMX_ENVELOPE.fullmatch(name)
            }
        )
        dimensions = (position for position in self.texts if position < self._timeline.columns[0])
        if not self.long:
            self.texts = {position: self.texts[position] for position in dimensions}
            self.long = any(len(set(self.body[:, position])) > 1 for position in self.texts)

    def _infer(self) -> None:
        numeric = [
            position
            for position, column in self.columns.items()
            if self._may_be_series(position, column)
        ]
        if self._timeline.across:
            repeats = checks.repeated_dates(self._timeline, numeric)
            numeric = [position for position in numeric if position not in repeats]
        names = self._names(numeric)
        chosen = self._choose_values({position: folded(name) for position, name in names.items()})
        worded = [position for position, column in self.columns.items() if column.is_text]
        if self.long and len(chosen) > 1:
            others = [position for position in numeric if position not in chosen]
            distinct = self._unique({position: names[position] for position in chosen})
            codes = code_columns(
                pd.PeriodIndex(self._periods),
                [self._text(position) for position in worded + others],
                {name: self._text(position) for position, name in distinct.items()},
            )
            self._codes = [position for position, name in distinct.items() if name in codes]
            chosen = [position for position in chosen if position not in self._codes]
        self._codes += [
            position for position in numeric if CODE_HEADING.search(folded(names[position]))
        ]
        self.values = self._unique({position: names[position] for position in chosen})
        unused = {position: names[position] for position in numeric if position not in chosen}
        self.texts = self._unique(self._names(worded) | (unused if self.long else {}))

    def _may_be_series(self, position: int, column: Column) -> bool:
        if column.is_text:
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
        stated = [position for position, name in names.items() if VALUE_HEADING.fullmatch(name)]
        if stated and self.long:
            return stated

        def is_auxiliary(position: int, name: str) -> bool:
            figures = list(self.columns[position].figures.values())
            if stated and position not in stated and len(set(figures)) <= 1:
                return True
            if name == "unnamed: 0" or self._is_part_of_date(name, figures, counts):
                return True
            if not figures:
                return self.long or not name or REMARK_HEADING.search(name) is not None
            if not name and position < self._timeline.columns[0]:
                return True
            return self.long and CODE_HEADING.search(name) is not None

        return [position for position, name in names.items() if not is_auxiliary(position, name)]

    @staticmethod
    def _is_part_of_date(name: str, figures: list[Cell], counts: list[list[str]]) -> bool:
        """A word such as "AR" may mean a year somewhere, so then the numbers must agree."""
        counting = any(
            len(figures) == len(count)
            and all(
                text(cell).lstrip("0") == number
                for cell, number in zip(figures, count, strict=True)
            )
            for count in counts
        )
        return bool(counting or headings.time_units(name, False)) and headings.heads_dates(name)

    def _why_no_numbers(self) -> str:
        words = (column.cells[row] for column in self.columns.values() for row in column.words)
        example = next(words, None)
        found = "nothing" if example is None else f"only text such as {quoted(example)}"
        return f"It has no numbers: beside its dates there is {found}. Check the export."

    @staticmethod
    def _unique(names: dict[int, str]) -> dict[int, str]:
        return dict(zip(names, headings.made_unique(list(names.values())), strict=True))
