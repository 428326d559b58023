"""Risk through time: one distribution for each date."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import check_level
from tailcast.plots import Axes
from tailcast.plots.fits import plot_risk


@dataclass(frozen=True, eq=False, repr=False)
class Distributions:
    """What `Fit.distributions` and `BacktestResult.distributions` return.

    Its methods are those of `Forecast`, with a row for each outcome's date.

    Attributes:
        outcomes: What happened at each date, where that is known.
    """

    _each: Forecast  # with a date in the place of each horizon
    outcomes: pd.Series

    def quantile(self, levels: ArrayLike | None = None) -> pd.DataFrame | pd.Series:
        """Return quantiles: dates by levels for a list, and a Series for a number."""
        return self._dated(self._each.quantile(levels))

    def probability(self, lower: Any = None, upper: Any = None) -> pd.Series:
        """Return the chance of an outcome between the bounds."""
        return self._dated(self._each.probability(lower, upper))

    def shortfall(self, level: float = 0.05) -> pd.Series:
        """Return the mean below the quantile at `level`."""
        return self._dated(self._each.shortfall(level))

    def longrise(self, level: float = 0.95) -> pd.Series:
        """Return the mean of the upper tail, which 0.95 and 0.05 both make the highest 5%."""
        return self._dated(self._each.longrise(level))

    def plot(self, ax: Axes | None = None, *, level: float = 0.05) -> Axes:
        """Draw the shortfall and longrise of tails with that probability, and the outcomes."""
        tail = min(check_level(level), 1 - level)
        lines = self.longrise(tail), self.quantile(0.5), self.shortfall(tail)
        return plot_risk(lines, self.outcomes, tail, ax)

    def __repr__(self) -> str:
        dates = self.outcomes.index
        return f"Distributions of {len(dates)} outcomes, {dates[0]} to {dates[-1]}"

    def _dated(self, table: Any) -> Any:
        return table.set_axis(self.outcomes.index.rename("time"))
