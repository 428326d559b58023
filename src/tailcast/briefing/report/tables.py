"""The numbers of a report, which its page, its CSV and the terminal all show."""

from typing import Any

import pandas as pd

from tailcast.briefing.readings import Readings
from tailcast.data.prices import Rate
from tailcast.forecasts.arguments import as_range
from tailcast.plots.outlook import OUTLOOK_LEVELS

COLUMNS = ("series", "table", "period", "horizon", "statistic", "value")
QUANTILES = {
    level: "median" if level == 0.5 else f"quantile_{100 * level:02.0f}" for level in OUTLOOK_LEVELS
}
_ROUNDING = 1e-6


def band(target: Any) -> tuple[float, float]:
    """Return the ends of a user's target or, without one, of a range to illustrate."""
    return (1.0, 3.0) if target is None else as_range(target)


def tables_of(outlook: Readings, target: tuple[float, float]) -> dict[str, pd.DataFrame]:
    """Return them by their names in the CSV. Rates are in percent, and chances between 0 and 1.

    `base_effects` has, for the next year, the change that `drops_out` of the year-on-year rate, and
    the median of the one that `comes_in`. `next_change` is the next period's on this one.
    """
    known, rates = outlook._known, described(outlook, "year-on-year", target)
    step: Rate = "month-on-month" if known.year == 12 else "quarter-on-quarter"
    changes = outlook._quantiles(step).iloc[: known.year].rename(columns=QUANTILES)
    leaving = known.past_rates(step).loc[changes.index - known.year].to_numpy()
    whole = any(map(ends_a_year, rates.index))  # an outlook may end before the open year does
    return {
        "target_range": pd.DataFrame([target], pd.Index([""], name="period"), ["lower", "upper"]),
        "observed": known.past_rates("year-on-year").iloc[-known.year :].to_frame("year_on_year"),
        "year_on_year": rates,
        "calendar_years": described(outlook, "calendar-years", target) if whole else rates[:0],
        "year_ends": described(outlook, "year-ends", target) if whole else rates[:0],
        "base_effects": pd.DataFrame({"drops_out": leaving, "comes_in": changes["median"]}),
        "next_change": changes.iloc[:1],
    } | ({} if outlook.weights is None else {"contributions": outlook.contributions()})


def tidy(tables: dict[str, pd.DataFrame], series: str) -> pd.DataFrame:
    """Return tables by period or by horizon with a row for each number."""
    rows = (
        table.rename(index=str).rename_axis(columns="statistic").stack().reset_index(name="value")
        for table in tables.values()
    )
    whole = pd.concat(rows, keys=tables, names=["table"]).reset_index("table")
    return whole.assign(series=series).reindex(columns=COLUMNS)


def ends_a_year(period: pd.Period) -> bool:
    """Whether a month or a quarter is the last of its year."""
    return (period + 1).asfreq("Y") != period.asfreq("Y")


def described(outlook: Readings, rate: Rate, target: tuple[float, float]) -> pd.DataFrame:
    """Return a rate's quantiles, and the chances of each side of the target, by period."""
    forecast = outlook._forecast(rate)
    # A rate that was given as an end of the range is inside it, whichever way it was rounded.
    below, under_top = forecast.cdf(target[0] - _ROUNDING), forecast.cdf(target[1] + _ROUNDING)
    table = forecast.quantile(OUTLOOK_LEVELS).rename(columns=QUANTILES)
    table = table.assign(below=below, inside=under_top - below, above=1 - under_top)
    return table.set_axis(forecast.periods)
