"""From a file to the series that models take, with an account of every step."""

import re
import textwrap
import warnings
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from tailcast.cli import terminal
from tailcast.cli.columns import Columns, some
from tailcast.cli.options import Run, Selection
from tailcast.data.files.fetching import is_address
from tailcast.data.files.options import Options
from tailcast.data.gaps import between
from tailcast.data.kinds import Decision, Kind, decide_kind, rounding_doubt, to_price_index, to_rate
from tailcast.data.measures import YEAR_ON_YEAR, log_change, with_unit
from tailcast.data.periods import frequency_name
from tailcast.data.prices import settle_kind
from tailcast.data.reading import read_table
from tailcast.data.series import periods_per_year
from tailcast.data.transforms import to_quarterly, transform
from tailcast.errors import DataWarning, InputError, warn

# The kinds that are forecast in their own units. The others become annualised log changes.
_UNITS: dict[Kind, str] = {
    "rate": "rate, as in the file",
    "period-on-period": "change on the period before, %",
    "year-on-year": YEAR_ON_YEAR,
    "previous-year=100": YEAR_ON_YEAR,
}
# As in "CPI (2015 = 100)", which would mislabel the rates that are made from it.
_INDEX_BASE = re.compile(r"\([^()]*=\s*100\s*\)")
_BASES = {"stated": "", "heading": " (by its heading; --kind overrides)"}


@dataclass(frozen=True)
class Data:
    """What was taken from a file.

    Attributes:
        y: The rate to forecast or, if prices were asked for, the series that gives them.
        X: The predictors.
        kind: What `y` holds, if prices were asked for and that is beyond doubt.
    """

    y: pd.Series
    X: pd.DataFrame | None = None
    kind: Kind | None = None

    @property
    def year(self) -> int:
        """The number of periods in a year."""
        return periods_per_year(self.y.index) or 1


def load(file: str, run: Run, end: str | None = None) -> pd.DataFrame:
    """Read a file from --since to `end`, and print how it was understood."""
    options = asdict(run.reading)
    sheet, encoding, refresh = (options.pop(name) for name in ("sheet", "encoding", "refresh"))
    table = read_table(file, sheet, encoding, Options(**options), refresh)
    frame, name = table.frame, Path(file.partition("?")[0] if is_address(file) else file).name
    terminal.say(f"File:       {name}: {'; '.join(table.notes)}")
    terminal.say(f"Contents:   {frame.shape[1]} series, {_extent(frame)}")
    if end is not None:
        frame = frame.loc[: _period("--end", end, frame.index, "end")]
    if (since := run.selection.since) is not None:
        frame = frame.loc[_period("--since", since, frame.index, "start") :]
    return frame


def prepare(
    frame: pd.DataFrame, selection: Selection, *, interpolate: bool = False, prices: bool = False
) -> Data:
    """Take the chosen columns, and print how they were understood."""
    columns = Columns(frame)
    column, predictors = columns.find(selection.column), columns.find_all(selection.predictors)
    if (values := frame[column]).count() < 2:
        raise InputError(f"{column!r} has {values.count()} values. Choose another --column.")
    values = values.loc[values.first_valid_index() : values.last_valid_index()]

    if prices and frequency_name(frame.index) in ("weekly", "daily"):
        terminal.say("Months:     each is the average of its values; an unfinished one is left out")
        frame = _whole_months(frame.loc[: values.index[-1]])
        values = frame[column].loc[frame[column].first_valid_index() :]
    decision = _decide(values, selection.kind, prices)
    basis = _BASES.get(decision.basis, " (judged by its values; --kind overrides)")
    use = _use(decision.kind, prices)
    terminal.say(f"Series:     {columns.label(column)}: {decision.meaning}{basis}, {use}")
    if decision.note is not None:
        terminal.note(decision.note, "Note:       ")
    values, kind = _at_frequency(values, decision.kind, selection.to_quarterly, interpolate, prices)
    y = values if prices else _rate(values, kind, interpolate)
    terminal.say(f"Sample:     {_extent(y)}")
    if not prices:
        _report_gaps(values, y, interpolate)

    X = None
    if predictors:
        X = _predictors(frame[predictors], selection.to_quarterly, interpolate).loc[: y.index[-1]]
    settled = decision.basis == "stated" or not decision.note
    return Data(y, X, kind if prices and settled else None)


def _whole_months(frame: pd.DataFrame) -> pd.DataFrame:
    months = frame.index.asfreq("M")
    return frame.groupby(months).mean().loc[: (frame.index[-1] + 1).asfreq("M") - 1]


def _decide(values: pd.Series, stated: str | None, prices: bool) -> Decision:
    if prices:
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # it is in the note
            return settle_kind(values, stated)
    decision = decide_kind(values, stated, option="--kind ", guess_rates=True)
    if decision.basis == "default" and decision.note is None and _may_be_high_inflation(values):
        raise InputError(
            f"{values.name!r} could be a price index or a rate. Pass --kind index or --kind rate."
        )
    return decision


def _may_be_high_inflation(values: pd.Series) -> bool:
    """Whether it falls too often and too far for prices. A small series gets less leeway."""
    changes = np.diff(np.log(values.dropna()))
    mean_fall = -changes.clip(max=0).mean()
    return bool(
        np.mean(changes < 0) >= 0.25 and mean_fall > (0.025 if values.median() > 50 else 0.005)
    )


def _use(kind: Kind, prices: bool) -> str:
    if prices and _UNITS.get(kind) == YEAR_ON_YEAR:
        return "which gives no price index"
    if prices:
        return "used as it is" if kind == "index" else "chained into a price index"
    if kind == "previous-year=100":
        return "less 100, which is year-on-year inflation in percent"
    return "used as it is" if kind in _UNITS else "turned into annualised inflation in percent"


def _at_frequency(
    values: pd.Series, kind: Kind, quarterly: bool, interpolate: bool, prices: bool
) -> tuple[pd.Series, Kind]:
    """Average months into quarters, if asked. Links in a chain must be joined first."""
    if not quarterly:
        return values, kind
    if kind != "index" and (prices or kind not in _UNITS):
        values = to_price_index(between(values) if interpolate else values, kind)
        kind = "index"
    values = to_quarterly(values, interpolate=interpolate)
    return values.loc[values.first_valid_index() : values.last_valid_index()], kind


def _rate(values: pd.Series, kind: Kind, interpolate: bool) -> pd.Series:
    y = to_rate(values, kind)  # which refuses what has no logarithm
    if kind == "index" and (doubt := rounding_doubt(values)):
        warn(doubt, DataWarning)
    if interpolate:
        y = to_rate(between(values, prices=kind == "index"), kind)
    name = _INDEX_BASE.sub("", str(values.name)) or str(values.name)
    name = textwrap.shorten(name, 40, placeholder="...")
    y = y.rename(name if kind in _UNITS and kind != "previous-year=100" else f"{name} inflation")
    return with_unit(y, _UNITS.get(kind) or log_change(1, periods_per_year(y.index) or 1))


def _report_gaps(values: pd.Series, y: pd.Series, interpolated: bool) -> None:
    if len(gaps := values.index[values.isna()]):
        outcome = "interpolated" if interpolated else f"{y.isna().sum()} rate(s) left missing"
        terminal.say(f"Gaps:       no value for {some(list(map(str, gaps[::-1])))}: {outcome}")
    if y.iloc[-2:].isna().any():
        warn(
            "A gap touches the latest rates, from which forecasts start. `tailcast forecast` "
            "can fill it with --interpolate.",
            DataWarning,
        )


def _predictors(frame: pd.DataFrame, quarterly: bool, interpolate: bool) -> pd.DataFrame:
    codes = frame.attrs.get("transform", {})
    described = [f"{name} (code {codes[name]})" if name in codes else name for name in frame]
    plain = "" if codes else "; as they are in the file, so an index stays a level"
    terminal.say(f"Predictors: {', '.join(described)}{plain}")
    if quarterly:
        frame = to_quarterly(frame, interpolate=interpolate)
    if interpolate:
        frame = between(frame)
    return transform(frame, {name: codes.get(name, 1) for name in frame})


def _period(
    option: str, text: str, index: pd.PeriodIndex, how: Literal["start", "end"]
) -> pd.Period:
    with suppress(ValueError, AttributeError, OverflowError):
        if (period := pd.Period(text).asfreq(index.freq, how)) in index:
            return period
    raise InputError(f"{option} must be a period from {index[0]} to {index[-1]}, not {text!r}.")


def _extent(data: pd.Series | pd.DataFrame) -> str:
    return f"{frequency_name(data.index)}, {data.index[0]} to {data.index[-1]}"
