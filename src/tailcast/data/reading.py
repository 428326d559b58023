"""Read the file that a user downloaded, as it came."""

from collections.abc import Collection
from typing import Literal

import pandas as pd

from tailcast.data.files.cells import Sheet, quoted
from tailcast.data.files.checks import lists_series
from tailcast.data.files.fetching import FilePath, parse_file
from tailcast.data.files.layouts import find_timeline
from tailcast.data.files.loading import load_sheets
from tailcast.data.files.options import Options
from tailcast.data.files.table import Table, build_table
from tailcast.data.files.timeline import Timeline
from tailcast.errors import DataWarning, InputError, warn


def read(
    path: FilePath,
    *,
    sheet: str | int | None = None,
    frequency: str | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    dash: Literal["zero", "missing"] | None = None,
    missing: Collection[str | float] = (),
    encoding: str | None = None,
    refresh: bool = False,
) -> pd.DataFrame:
    """Read time series from a CSV, TSV, xlsx, xls, Parquet, Stata or JSON file.

    Titles, footers, flags and marks for missing values are recognised, and so are long tables,
    time across the columns and year-by-month grids. The options are needed only where a file is
    ambiguous, and then the error names the one to pass.

    Args:
        path: The file, or its http or https address. Its kind is told from its content.
        sheet: The name of a workbook's sheet, or its position from 0. Needed where several
            sheets hold dated numbers.
        frequency: "annual", "quarterly" or "monthly" (or "Y", "Q", "M"), where a file stacks
            several. The default is the finest.
        dayfirst: Whether 01/02/2024 is in February.
        decimal: The decimal mark, where 1,234 could be read either way.
        dash: What a lone "-" means. The default is zero in tables from Germany's statistical
            offices, and missing elsewhere.
        missing: Further marks for a missing value, such as `[-999, "n.v."]`.
        encoding: The encoding of a text file, where the guess is wrong.
        refresh: Download an address again. Otherwise a download is reused for up to a day.

    Returns:
        Floats on a sorted PeriodIndex without gaps, up to the last period that has a value.
        The codes of FRED-MD and FRED-QD are in `attrs["transform"]`, for `tailcast.transform`.
        What else the file says of each column, such as its title and unit, is in
        `attrs["descriptions"]`.

    Raises:
        InputError: If the file is damaged, ambiguous, too large or not a table of time series.
    """
    options = Options(
        frequency=frequency, dayfirst=dayfirst, decimal=decimal, dash=dash, missing=missing
    )
    return read_table(path, sheet, encoding, options, refresh).frame


def read_table(
    path: FilePath,
    sheet: str | int | None,
    encoding: str | None,
    options: Options,
    refresh: bool = False,
) -> Table:
    """Do the work of `read`, and keep the account of how the file was understood."""

    def parse(content: bytes, charset: str | None) -> Table:
        return only_table(load_sheets(content, sheet, encoding, charset), options)

    table = parse_file(path, parse, refresh)
    warn_of_doubts(path, table)
    return table


def only_table(sheets: dict[str, Sheet], options: Options) -> Table:
    """The table of the one sheet that holds time series."""
    dated = dated_sheets(sheets)
    if len(dated) > 1:
        raise InputError(f"Several sheets hold data. Pass sheet= one of {list(dated)}.")
    ((source, timeline),) = dated.values()
    return build_table(source, timeline, options)


def dated_sheets(sheets: dict[str, Sheet]) -> dict[str, tuple[Sheet, Timeline]]:
    """The sheets that hold time series, with their dates; at least one."""
    dated = {
        name: (sheet, timeline)
        for name, sheet in sheets.items()
        if (timeline := find_timeline(sheet.cells))
    }
    if not dated:
        lines = [row[row != ""] for sheet in sheets.values() for row in sheet.cells]
        lines = [line for line in lines if len(line)]
        if [len(line) > 1 for line in lines] == [False] * (len(lines) - 1) + [True]:
            raise InputError(
                f"It has headings, such as {quoted(lines[-1][0])}, but no rows of data under them. "
                "Download or export it again."
            )
        middle = lines[len(lines) // 2 :][:1]
        ending = "".join(f" (a row starts with {quoted(line[0])})" for line in middle)
        raise InputError(
            f"No column or row of dates was found{ending}. It needs rows of data with dates "
            "such as 2024, 2024Q1, 2024-03, Mar 2024 or 2024-03-31."
        )
    # A sheet of notes may well hold a date or two, and a table of contents one for each series.
    filled = {name: found for name, found in dated.items() if found[1].holds_numbers}
    series = {name: found for name, found in filled.items() if len(found[1].stamps) > 1}
    tables = {name: found for name, found in series.items() if not lists_series(found[1])}
    return tables or series or filled or dict([next(iter(dated.items()))])


def warn_of_doubts(path: FilePath, table: Table) -> None:
    """Tell the user what was left out or guessed."""
    for doubt in table.doubts:
        warn(f"{path}: {doubt}", DataWarning)
