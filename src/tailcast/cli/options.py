"""The options of the commands. Their docstrings are the help."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Group, Parameter

type Words = tuple[str, ...]

MANY = Parameter(consume_multiple=True)
type Listed = Annotated[Words, MANY, Parameter(show_default=False)]
type Models = Annotated[Words, MANY, Parameter(alias=("--model", "-m"), show_default=" ".join)]
type Horizons = Annotated[Words, MANY, Parameter(alias="--horizon", show_default=False)]

OUT = Path("tailcast-output")


@Parameter(name="*", group=Group("What to forecast", sort_key=2))
@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which data to take from the file.

    Args:
        column: The series, by its name, its title or a distinctive part. Needed if the file has
            several.
        kind: What it holds: index, rate (annualised), period-on-period or year-on-year (percent
            changes), previous-period=100, previous-year=100 or previous-december=100. By default,
            its heading and values decide.
        predictors: Other columns. FRED's transformation codes apply if the file has them.
        since: The first period to use, such as 1985 or 1985-07.
        to_quarterly: Average months into quarters first.
        carry: If the last period lacks a predictor or a lag, use its latest value.
    """

    column: Annotated[str | None, Parameter(alias="-c")] = None
    kind: str | None = None
    predictors: Listed = ()
    since: str | None = None
    to_quarterly: bool = False
    carry: bool = False


@Parameter(name="*", group=Group("What else you know", sort_key=2))
@dataclass(frozen=True, kw_only=True)
class Knowledge:
    """What an outlook may use beside its index.

    Args:
        parts: The columns that make up the index, such as core food energy.
        weights: Their shares, in the same order. By default they are estimated.
        early: Files of daily, weekly or monthly prices, as FILE or FILE:COLUMN.
        as_of: The last day of early prices that is seen, such as 2026-09-15.
        shift: One-off changes of the price level, such as 2027-04=0.8:VAT, or 2021-01=? if unknown.
        given: Rates that are taken to come true, such as 2027-06=3.5, or core@2027-06=3 for a part.
        median: Medians that the outlook is tilted to, in the same form.
        rate: What --given and --median state.
        what_if: Levels of an early price from a date on, such as petrol@2026-11=4.5.
    """

    parts: Listed = ()
    weights: Annotated[tuple[float, ...], MANY, Parameter(show_default=False)] = ()
    early: Listed = ()
    as_of: str | None = None
    shift: Listed = ()
    given: Listed = ()
    median: Listed = ()
    rate: Literal["year-on-year", "month-on-month", "quarter-on-quarter", "index"] = "year-on-year"
    what_if: Listed = ()


@Parameter(name="*", group=Group("If the file is ambiguous", sort_key=3))
@dataclass(frozen=True, kw_only=True)
class Reading:
    """The arguments of `tailcast.read`.

    Args:
        sheet: The name of a workbook's sheet, or its position from 0.
        frequency: annual, quarterly or monthly, if the file stacks them. By default, the finest.
        dayfirst: Whether 01/02/2024 is in February.
        decimal: The decimal mark: a point or a comma.
        dash: What a lone dash means.
        missing: Further marks for a missing value.
        encoding: The encoding of a text file.
        refresh: Download an address again. Otherwise a download is reused for a day.
    """

    sheet: str | None = None
    frequency: str | None = None
    dayfirst: Annotated[bool | None, Parameter(negative="--no-dayfirst")] = None
    decimal: str | None = None
    dash: Literal["zero", "missing"] | None = None
    missing: Listed = ()
    encoding: str | None = None
    refresh: bool = False


@dataclass(frozen=True, kw_only=True)
class Run:
    """What every command on a file takes.

    Args:
        out: The folder for the results.
        seed: Fixes the random draws.
    """

    out: Path = OUT
    seed: int = 1
    selection: Selection = Selection()
    reading: Reading = Reading()


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class OutlookRun(Run):
    """The options of `tailcast outlook`.

    Args:
        horizon: The number of periods ahead. By default, two years.
        model: Such as ucqr, ucsv or ensemble. By default, the recommended one.
        anchor: A rate that inflation heads for, in percent.
        target: The two ends of a target range, in percent. By default, 1 3 as an illustration.
        point_target: A target that is one rate, such as 2.
        previous: A saved outlook, or their folder, to say what changed. Its column, parts and
            shifts carry over.
        all_columns: Make an outlook for each series in the file, and a page that compares them.
        excel: Also write a workbook.
        track_record: Add a backtest on this series, against a random walk.
        title: The report's heading.
        end: The last period to use, such as 2019-12.
        interpolate: Also fill gaps in predictors, and months before --to-quarterly.
        jobs: The number of processes for a track record or --all-columns; -1 is one for each core.
    """

    horizon: int | None = None
    model: Annotated[str | None, Parameter(alias="-m")] = None
    anchor: float | None = None
    target: Annotated[tuple[float, float] | None, Parameter(alias="--target-range")] = None
    point_target: float | None = None
    previous: Path | None = None
    all_columns: bool = False
    excel: bool = False
    track_record: bool = False
    title: str | None = None
    end: str | None = None
    interpolate: bool = False
    jobs: int = -1
    knowledge: Knowledge = Knowledge()


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class ForecastRun(Run):
    """The options of `tailcast forecast`.

    Args:
        models: One or more, such as ensemble, ucqr, qrbma, ucsv, ar or historical.
        horizons: The periods ahead, such as 1 4 8. By default, up to a year.
        target: The value at each horizon, or the average up to it.
        end: The last period to use, such as 2019Q4.
        interpolate: Fill gaps, such as the US CPI of October 2025, from their neighbours.
        below: Report the chance of an outcome below this.
        above: Report the chance of an outcome above this.
        save_fit: Also save each model's posterior, for tailcast.load.
    """

    models: Models = ("ensemble",)
    horizons: Horizons = ()
    target: Literal["point", "average"] = "point"
    end: str | None = None
    interpolate: bool = False
    below: float = 0
    above: float = 4
    save_fit: bool = False


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class BacktestRun(Run):
    """The options of `tailcast backtest`.

    Args:
        models: One or more, such as ensemble, ucqr, qrbma, ucsv, ar or historical.
        benchmark: The model that the others are compared with. By default, the last.
        horizons: The periods ahead, such as 1 4 8. By default, one period and one year.
        target: The value at each horizon, the average up to it, or the year-on-year rate there.
        start: The first origin, such as 2010Q1. By default, the last 40 origins are used.
        end: The last origin.
        every: The periods from one origin to the next.
        window: The periods in a rolling window. By default the window expands.
        jobs: The number of processes; -1 is one for each core.
    """

    models: Models = ("ensemble", "ar")
    benchmark: str | None = None
    horizons: Horizons = ()
    target: Literal["point", "average", "year-on-year"] = "point"
    start: str | None = None
    end: str | None = None
    every: int = 1
    window: int | None = None
    jobs: int = -1
