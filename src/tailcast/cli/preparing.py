"""From a file to the series that models take, with an account of every step."""

import difflib
import textwrap
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tailcast.cli import terminal
from tailcast.cli.options import Reading, Selection
from tailcast.data.files.options import Options
from tailcast.data.periods import frequency_name
from tailcast.data.reading import read_table
from tailcast.data.series import periods_per_year
from tailcast.data.transforms import inflation, to_quarterly, transform
from tailcast.errors import DataWarning, InputError, warn

_LISTED = 12


@dataclass(frozen=True)
class Data:
    """The series to forecast, its predictors, and whether models may carry values forward."""

    y: pd.Series
    X: pd.DataFrame | None = None
    carry: bool = False

    @property
    def year(self) -> int:
        """The number of periods in a year."""
        return periods_per_year(self.y.index) or 1


def prepare(
    file: Path,
    selection: Selection,
    reading: Reading,
    *,
    end: str | None = None,
    interpolate: bool = False,
) -> Data:
    """Read a file, take the chosen columns from it, and print how it was understood."""
    options = asdict(reading)
    table = read_table(file, options.pop("sheet"), options.pop("encoding"), Options(**options))
    terminal.say(f"File:       {file.name}: {'; '.join(table.notes)}")
    terminal.say(f"Contents:   {table.frame.shape[1]} series, {_extent(table.frame)}")

    column = _find_column(selection.column, list(table.frame))
    predictors = _find_predictors(selection.predictors, list(table.frame))
    frame = table.frame[list(dict.fromkeys([column, *predictors]))]
    if end is not None:
        frame = frame.loc[: _last_period(end, frame.index)]
    if selection.to_quarterly:
        frame = to_quarterly(frame, interpolate=interpolate)
    y = _rate(frame[column], selection.kind, interpolate)
    X = _predictors(frame[predictors], interpolate) if predictors else None
    return Data(y, X, selection.carry)


def _rate(values: pd.Series, stated: str | None, interpolate: bool) -> pd.Series:
    if values.count() < 2:
        raise InputError(f"{values.name!r} has {values.count()} values. Choose another --column.")
    values = values.loc[values.first_valid_index() : values.last_valid_index()]
    kind = stated or _guess_kind(values)
    judged = "" if stated else " (judged by its values; --kind overrides)"
    name = textwrap.shorten(str(values.name), 40, placeholder="...")
    if kind == "index":
        y = inflation(values, interpolate=interpolate).rename(f"{name} inflation")
        meaning = f"a price index{judged}, turned into annualised inflation in percent"
    else:
        y = (values.interpolate() if interpolate else values).rename(name)
        meaning = f"a rate{judged}, used as it is"
    terminal.say(f"Series:     {values.name}: {meaning}")
    terminal.say(f"Sample:     {_extent(y)}")
    if len(gaps := values.index[values.isna()]):
        outcome = "interpolated" if interpolate else f"{y.isna().sum()} rate(s) left missing"
        terminal.say(f"Gaps:       no value for {_some(list(map(str, gaps[::-1])))}: {outcome}")
    if y.iloc[-2:].isna().any():
        warn(
            "A gap touches the latest rates, from which forecasts start. `tailcast forecast` "
            "can fill it with --interpolate.",
            DataWarning,
        )
    return y


def _guess_kind(series: pd.Series) -> str:
    """An index is positive and moves in small steps, or nearly always up. Headings mislead."""
    values = series.dropna().to_numpy()
    if values.min() <= 0:
        return "rate"
    changes = np.diff(np.log(values))
    climbs = np.mean(changes < 0) < 0.25 and np.mean(changes > 0) > 0.4 and changes.min() > -0.15
    yearly_step = np.median(np.abs(changes)) * (periods_per_year(series.index) or 1)
    if climbs or (np.median(values) > 50 and yearly_step < 0.1):
        return "index"
    if np.median(values) < 20:
        return "rate"
    raise InputError(
        f"{series.name!r} could be a price index or a rate. Pass --kind index or --kind rate."
    )


def _predictors(frame: pd.DataFrame, interpolate: bool) -> pd.DataFrame:
    codes = frame.attrs.get("transform", {})
    described = [f"{name} (code {codes[name]})" if name in codes else name for name in frame]
    terminal.say(f"Predictors: {', '.join(described)}")
    if interpolate:
        frame = frame.interpolate(limit_area="inside")
    return transform(frame, {name: codes.get(name, 1) for name in frame})


def _find_predictors(words: tuple[str, ...], columns: list[str]) -> list[str]:
    # A comma separates names, unless it is part of one.
    whole = {word for word in words if any(word in column for column in columns)}
    names = [name for word in words for name in ([word] if word in whole else word.split(","))]
    return list(dict.fromkeys(_find_column(name.strip(), columns) for name in names if name))


def _find_column(name: str | None, columns: list[str]) -> str:
    if name is None:
        if len(columns) > 1:
            raise InputError(
                f"The file has several series. Pass --column one of: {_some(columns)}."
            )
        return columns[0]
    if name in columns:
        return name
    wanted = name.casefold()
    matches = [column for column in columns if column.casefold() == wanted]
    matches = matches or [column for column in columns if wanted in column.casefold()]
    if len(matches) == 1:
        return matches[0]
    close = matches or difflib.get_close_matches(name, columns) or columns
    problem = "Several columns match" if matches else "There is no column"
    raise InputError(f"{problem} {name!r}. Choose from: {_some(close)}.")


def _last_period(end: str, index: pd.PeriodIndex) -> pd.Period:
    try:
        period = pd.Period(end).asfreq(index.freq, how="end")
    except (ValueError, AttributeError, OverflowError):
        period = None
    if period is None or period not in index:
        raise InputError(f"--end must be a period from {index[0]} to {index[-1]}, not {end!r}.")
    return period


def _extent(data: pd.Series | pd.DataFrame) -> str:
    return f"{frequency_name(data.index)}, {data.index[0]} to {data.index[-1]}"


def _some(names: list[str]) -> str:
    rest = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + rest
