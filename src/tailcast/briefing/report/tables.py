"""The numbers of a report, which its page and its CSV both show."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from tailcast.briefing.readings import Readings
from tailcast.data.prices import past_rates
from tailcast.data.series import year_length
from tailcast.forecasts.arguments import as_range
from tailcast.forecasts.forecast import Forecast
from tailcast.plots.outlook import OUTLOOK_LEVELS

COLUMNS = ("series", "table", "period", "horizon", "statistic", "value")
QUANTILES = {
    level: "median" if level == 0.5 else f"quantile_{100 * level:02.0f}" for level in OUTLOOK_LEVELS
}
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Numbers:
    """Rates are in percent and chances between 0 and 1.

    Attributes:
        target: The range that the chances refer to.
        observed: Past year-on-year rates.
        year_on_year: Quantiles and the chances of each side of the range, by period.
        calendar_years: The same for each year's average on the one before.
        year_ends: The same for each year's last period.
        base_effects: For the next year, the change that `drops_out` of the year-on-year rate, and
            the median of the one that `comes_in`.
        next_change: Quantiles of the next period's change on this one.
        more: Any contributions of parts, surprises and revision, by name.
    """

    target: tuple[float, float]
    observed: pd.Series
    year_on_year: pd.DataFrame
    calendar_years: pd.DataFrame
    year_ends: pd.DataFrame
    base_effects: pd.DataFrame
    next_change: pd.DataFrame
    more: dict[str, pd.DataFrame]

    @staticmethod
    def band(target: Any) -> tuple[float, float]:
        """Return the ends of a user's target or, without one, of a range to illustrate."""
        return (1.0, 3.0) if target is None else as_range(target)

    @classmethod
    def of(cls, outlook: Readings, target: Any, **more: pd.DataFrame) -> Self:
        """Work them out from an outlook."""
        target = cls.band(target)
        prices, year = outlook.filled_prices, year_length(outlook.prices.index)
        rates = described(outlook.year_on_year(), target)
        # An outlook may end before the open year does.
        whole = any(ends_a_year(period) for period in rates.index)
        step = outlook._quantiles("month-on-month" if year == 12 else "quarter-on-quarter")
        if outlook.weights is not None:
            more["contributions"] = outlook.contributions()
        return cls(
            next_change=step.iloc[:1].rename(columns=QUANTILES),
            more=more,
            target=target,
            observed=past_rates("year-on-year", prices),
            year_on_year=rates,
            calendar_years=described(outlook.calendar_years(), target) if whole else rates[:0],
            year_ends=described(outlook.year_ends(), target) if whole else rates[:0],
            base_effects=_base_effects(prices, outlook.paths.iloc[:year], year),
        )

    def tidy(self, series: str, record: pd.DataFrame | None) -> pd.DataFrame:
        """Return them with a row for each number, and those of a track record by horizon."""
        recent = self.observed.iloc[-year_length(self.observed.index) :]
        tables = {
            "target_range": pd.DataFrame([self.target], [None], ["lower", "upper"]).rename_axis(
                "period"
            ),
            "observed": recent.rename_axis("period").to_frame("year_on_year"),
            "year_on_year": self.year_on_year,
            "calendar_years": self.calendar_years,
            "year_ends": self.year_ends,
            "base_effects": self.base_effects,
            "next_change": self.next_change,
            **self.more,
            "track_record": record,
        }
        rows = [
            {
                "series": series,
                "table": name,
                table.index.name: str(label or ""),
                "statistic": statistic,
                "value": value,
            }
            for name, table in tables.items()
            if table is not None
            for label, row in table.iterrows()
            for statistic, value in row.items()
        ]
        return pd.DataFrame(rows, columns=list(COLUMNS))


def ends_a_year(period: pd.Period) -> bool:
    """Whether a month or a quarter is the last of its year."""
    return (period + 1).asfreq("Y") != period.asfreq("Y")


def described(forecast: Forecast, target: tuple[float, float]) -> pd.DataFrame:
    # A rate that was given as an end of the range is inside it, whichever way it was rounded.
    below, under_top = forecast.cdf(target[0] - _ROUNDING), forecast.cdf(target[1] + _ROUNDING)
    table = forecast.quantile(OUTLOOK_LEVELS).rename(columns=QUANTILES)
    table = table.assign(below=below, inside=under_top - below, above=1 - under_top)
    return table.set_axis(forecast.periods.rename("period"))


def _base_effects(prices: pd.Series, paths: pd.DataFrame, year: int) -> pd.DataFrame:
    levels = np.vstack([np.full(paths.shape[1], prices.iloc[-1]), paths.to_numpy()])
    changes = {
        "drops_out": 100 * prices.pct_change().loc[paths.index - year].to_numpy(),
        "comes_in": np.median(100 * (levels[1:] / levels[:-1] - 1), axis=1),
    }
    return pd.DataFrame(changes, paths.index.rename("period"))
