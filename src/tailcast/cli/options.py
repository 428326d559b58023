"""The groups of options that the commands share. Their docstrings are the help."""

from dataclasses import dataclass
from typing import Annotated, Literal

from cyclopts import Group, Parameter

type Words = tuple[str, ...]

MANY = Parameter(consume_multiple=True)
type Listed = Annotated[Words, MANY, Parameter(show_default=False)]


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
    predictors: Annotated[Words, MANY, Parameter(show_default=False)] = ()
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
    missing: Annotated[Words, MANY, Parameter(show_default=False)] = ()
    encoding: str | None = None
    refresh: bool = False
