"""What inflation's own past says at each date: its anchor, its gaps, its season and its volatility.

Every number at a date rests on that date and earlier ones.
"""

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.design import steps_ahead
from tailcast.data.gaps import from_last_year
from tailcast.data.seasonality import pattern_ahead, running_patterns
from tailcast.data.series import year_length
from tailcast.models.anchored_qr_parts.tuning import TUNED

GAPS = ("last", "recent", "year", "season_shift", "pull")
TERMS = ("intercept", "baseline", "volatility", *GAPS)


class Signals:
    """The summaries of a series of annualised rates.

    Args:
        y: The rates. A missing one is taken to be the mean of the year before it.
        seasonal: Whether to look for a seasonal pattern, in monthly or quarterly data.
    """

    def __init__(self, y: pd.Series, seasonal: bool) -> None:
        self.year = year_length(y.index)
        rates = from_last_year(y, self.year).to_numpy(float)
        dated = isinstance(y.index, pd.PeriodIndex) and self.year in (4, 12)
        seasons, self._dates = self.year if seasonal and dated else 1, np.arange(len(y))
        self._pattern = running_patterns(rates, seasons, TUNED.pattern_kept)
        self._shift = running_patterns(rates, seasons, TUNED.latest_pattern_kept) - self._pattern

        season = self._dates % seasons
        adjusted = rates - self._pattern[np.maximum(self._dates - 1, 0), season]
        surprises = adjusted[1:] - self._mean(adjusted, TUNED.volatility[0])[:-1]
        surprises = np.r_[surprises[:1], surprises]
        sizes = [self._mean(np.abs(surprises), x) for x in TUNED.volatility]
        self._volatility = np.mean(sizes, axis=0)
        limit = TUNED.outlier * np.roll(self._volatility, 1)
        limit[: self.year] = np.inf
        calm = rates - surprises + surprises.clip(-limit, limit)

        def average(half_life: float) -> Array:
            """Of the past without its season, as the latest pattern has it."""
            shares = self._mean(np.eye(seasons)[season], half_life)
            return self._mean(calm, half_life) - (shares * self._pattern).sum(axis=1)

        self.anchor = average(TUNED.anchor)
        last = calm - self._pattern[self._dates, season]
        self._gaps = np.array([last, *map(average, TUNED.gaps)]) - self.anchor

    def rows(self, horizon: int, span: int, centre: float | None) -> Array:
        """The `TERMS` at each date, for the mean of the `span` periods that end `horizon` ahead.

        `centre` is the rate toward which low inflation is pulled, if there is one.
        """
        steps = steps_ahead(horizon, "average", span)
        season = pattern_ahead(self._pattern, self._dates, steps)
        shift = pattern_ahead(self._shift, self._dates, steps)
        above = self.anchor - (self.anchor if centre is None else centre)
        pull = above / (1 + (np.maximum(above, 0) / TUNED.pull_reach) ** 2)
        # Further ahead, more of the risk is in the trend, which moves more when high or off anchor.
        unsettled = TUNED.risk_per_gap * np.abs(self._gaps[1])
        unsettled += TUNED.risk_per_point * np.abs(self._gaps[2] + self.anchor)
        years = min(horizon / self.year, TUNED.risk_years)
        volatility = self._volatility + np.sqrt(years) * unsettled
        ones = np.ones(len(season))
        return np.column_stack([ones, self.anchor + season, volatility, *self._gaps, shift, pull])

    def seasons(self, steps: Array, shift: float) -> Array:
        """The season so many periods after the last date, with that share of its latest shift."""
        pattern = self._pattern[-1] + shift * self._shift[-1]
        return pattern[(self._dates[-1] + steps) % len(pattern)]

    def _mean(self, values: Array, half_life: float) -> Array:
        """The exponentially weighted mean so far, along the first axis."""
        means = pd.DataFrame(values).ewm(halflife=half_life * self.year).mean()
        return means.to_numpy().reshape(values.shape)
