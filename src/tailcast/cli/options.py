"""The groups of options that the commands share. Their docstrings are the help."""

from dataclasses import dataclass
from typing import Annotated, Literal

from cyclopts import Group, Parameter

type Words = tuple[str, ...]

MANY = Parameter(consume_multiple=True)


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


@Parameter(name="*", group=Group("If the file is ambiguous", sort_key=3))
@dataclass(frozen=True, kw_only=True)
class Reading:
    """The arguments of `tailcast.read`.

    Args:
        sheet: The name of a workbook's sheet.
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
