"""The data as they were known at each date, so that one pass gives what every refit would.

Units and seasonal factors cannot come from the whole sample. Instead, time is cut into a few eras.
Each takes its units from what is known when it begins, and has its own pass from the first date.
An era begins with the fewest rows that a fit accepts, with the 32nd row, and when seasonality is
first found. Seasonal factors are then renewed once a year.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from tailcast._types import Array, Target
from tailcast.data.design import MINIMUM_ROWS, Design, lagged, outcomes
from tailcast.data.seasonality import seasonal_factors
from tailcast.data.series import align, as_frame, periods_per_year
from tailcast.data.units import Units
from tailcast.errors import InputError

_SETTLED_ROWS = 32
_SEASONAL_YEARS = 20


@dataclass(frozen=True, eq=False)
class Seasons:
    """Seasonal factors that never rest on data later than the date at which they are used.

    Attributes:
        found: The position in y at which seasonality was first found.
        factors: For each date, the factor that was expected of it; up to `found`, as known then.
        patterns: For each date, the latest factors by position in the year.
    """

    found: int
    factors: Array
    patterns: Array

    @classmethod
    def of(cls, y: pd.Series, mode: bool | str) -> Self | None:
        """Look at the end of each year of data, and return None if nothing was ever found."""
        year = periods_per_year(y.index)
        if mode is False or year not in (4, 12):
            return None
        found, factors, patterns = None, np.zeros(len(y) + year), np.zeros((len(y), year))
        for known in range(year, len(y) + 1, year):
            since, latest = max(known - _SEASONAL_YEARS * year, 0), np.empty(0)
            with suppress(InputError):  # too few years so far
                latest = seasonal_factors(y.iloc[since:known], mode)
            if latest.size and found is None:
                found, factors[since:known], patterns[:known] = (
                    known - 1,
                    latest[:-year],
                    latest[-year:],
                )
                factors[:since] = np.resize(latest[:year], since)
            if latest.size:
                factors[known : known + year] = latest[-year:]
            patterns[known - 1 : known - 1 + year] = factors[known : known + year]
        return None if found is None else cls(found, factors[: len(y)], patterns)

    def ahead(self, origins: Array, horizon: int, target: Target) -> Array:
        """The seasonal part of the forecast from each origin."""
        if horizon == 0:
            return self.factors[origins]
        steps = np.arange(1, horizon + 1) if target == "average" else np.array([horizon])
        seasons = (origins[:, None] + steps) % self.patterns.shape[1]
        return self.patterns[origins[:, None], seasons].mean(axis=1)


@dataclass(frozen=True, eq=False)
class Era:
    """One pass's data. Step s has the row of the origin `first_origin` + s, and its outcome.

    Attributes:
        begins: The step from which this era's results are used.
        first_origin: The position in y of the first complete row that has an outcome.
        units: The map to working units.
        known: The terms at each origin from the first, in the data's units.
        response: Each step's seasonally adjusted outcome; NaN where the step is passed over.
        season: The seasonal part of the forecast from each origin from the first.
    """

    begins: int
    first_origin: int
    units: Units
    known: Array
    response: Array
    season: Array

    @cached_property
    def rows(self) -> Array:
        """Each step's terms in working units; NaN where missing."""
        return self.units.working_rows(self.known[: len(self.response)])

    @cached_property
    def outcomes(self) -> Array:
        return self.units.working_response(self.response)

    def next_row(self, origin: int) -> Array:
        """The terms at a position in y, each carried from its latest value if it is missing."""
        known = self.known[: origin - self.first_origin + 1]
        if not np.isnan(known[-1]).any():
            return known[-1]
        return pd.DataFrame(known).ffill().to_numpy()[-1]


@dataclass(frozen=True, eq=False)
class Feed:
    """A series and its predictors on one index, and the seasonal factors that they call for."""

    y: pd.Series
    X: pd.DataFrame
    seasons: Seasons | None

    @classmethod
    def of(cls, y: pd.Series, X: Any, seasonal: bool | str) -> Self:
        """`y` is a design's history."""
        predictors = pd.DataFrame(index=y.index) if X is None else align(y, as_frame(X))
        return cls(y, predictors, Seasons.of(y, seasonal))

    def eras(self, horizon: int, target: Target, lags: int, standardize: bool) -> list[Era]:
        """The eras in order. There are none if the data never suffice for a fit."""
        plain = self._paired(horizon, target, lags, None)
        complete = ~np.isnan(plain.response)
        rows = np.cumsum(complete)
        varied = np.fmax.accumulate(plain.response) > np.fmin.accumulate(plain.response)
        if not (ready := np.flatnonzero(varied & (rows >= MINIMUM_ROWS))).size:
            return []
        settled = np.flatnonzero(rows >= _SETTLED_ROWS)[: int(standardize)]
        found, adjusted = len(rows), plain
        if self.seasons:
            found = self.seasons.found - plain.first_origin - horizon
            adjusted = self._paired(horizon, target, lags, self.seasons)
        eras = []
        for begins in np.unique(np.maximum([0, *settled, found], ready[0])).tolist():
            if begins < len(rows):
                era = replace(adjusted if begins >= found else plain, begins=begins)
                eras.append(replace(era, units=_units(era)) if standardize else era)
        return eras

    def design(self, checked: Design, era: Era) -> Design:
        """The checked design of the same data, with `era`'s units and seasonal adjustment."""
        factors, complete = np.empty(0), ~np.isnan(era.response)
        if self.seasons:
            coming = np.roll(self.seasons.patterns[-1], -len(self.y))
            factors = np.r_[self.seasons.factors, coming]
        rows = np.where(complete[:, None], era.known[: len(complete)], checked.rows)
        return replace(
            checked,
            seasonal=factors,
            response=era.response,
            rows=rows,
            next_row=era.next_row(len(self.y) - 1),
            units=era.units,
        )

    def _paired(self, horizon: int, target: Target, lags: int, seasons: Seasons | None) -> Era:
        y = self.y.to_numpy() - (seasons.factors if seasons else 0.0)
        known = np.column_stack([np.ones(len(y)), lagged(y, lags), self.X.to_numpy()])
        response = outcomes(y, horizon, target)
        response = np.where(np.isnan(known[: len(response)]).any(axis=1), np.nan, response)
        first = int(np.isnan(response).cumprod().sum())
        origins = np.arange(first, len(y))
        season = seasons.ahead(origins, horizon, target) if seasons else np.zeros(len(origins))
        known = np.ascontiguousarray(known[first:])
        return Era(0, first, Units.identity(known.shape[1]), known, response[first:], season)


def _units(era: Era) -> Units:
    steps = np.flatnonzero(~np.isnan(era.response[: era.begins + 1]))
    rows = era.known[steps]
    units = Units.standardizing(era.response[steps], rows)
    center, scale = units.term_center.copy(), units.term_scale.copy()
    # A term that has not varied yet is exactly 0 until it does, so its first move can be its unit.
    for term in np.flatnonzero(np.ptp(rows, axis=0) == 0)[1:]:
        center[term] = rows[0, term]
        moves = np.abs(era.known[:, term] - center[term])
        scale[term] = next(iter(moves[moves > 0]), 1.0)
    return replace(units, term_center=center, term_scale=scale)
