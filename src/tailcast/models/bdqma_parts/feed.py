"""The data as they were known at each date, so that one pass gives what every refit would.

Units and seasonal factors cannot come from the whole sample. Instead, time is cut into a few eras.
Each takes its units from what is known when it begins, and has its own pass from the first date.
An era begins with the fewest rows that a fit accepts, with the 32nd row, and when seasonality is
first found. Seasonal factors are then renewed once a year.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from tailcast._types import Array, Target
from tailcast.data.design import MINIMUM_ROWS, Design, lagged, outcomes, pair, steps_ahead
from tailcast.data.gaps import carried
from tailcast.data.seasonality import YearlySeasons, pattern_ahead
from tailcast.data.series import align, as_frame
from tailcast.data.units import Units

_SETTLED_ROWS = 32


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
        factors: The seasonal factors, as a `Design` holds them.
    """

    begins: int
    first_origin: int
    units: Units
    known: Array
    response: Array
    season: Array
    factors: Array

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
        return carried(pd.DataFrame(known))[0].to_numpy()[-1]


@dataclass(frozen=True, eq=False)
class Feed:
    """A series and its predictors on one index, and the seasonal factors that they call for."""

    y: pd.Series
    X: pd.DataFrame
    seasons: YearlySeasons | None

    @classmethod
    def of(cls, y: pd.Series, X: Any, seasonal: bool | str) -> Self:
        """`y` is a design's history."""
        predictors = pd.DataFrame(index=y.index) if X is None else align(y, as_frame(X))
        return cls(y, predictors, YearlySeasons.of(y, seasonal))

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
        options: dict[str, Any] = {"seasonal": era.factors, "standardize": lambda *_: era.units}
        options |= {"horizon": checked.horizon, "target": checked.target, "lags": checked.lags}
        return pair(self.y, self.X, ragged="carry", keep_gaps=True, warns=False, **options)

    def _paired(
        self, horizon: int, target: Target, lags: int, seasons: YearlySeasons | None
    ) -> Era:
        y = self.y.to_numpy() - (seasons.factors if seasons else 0.0)
        known = np.column_stack([np.ones(len(y)), lagged(y, lags), self.X.to_numpy()])
        response = outcomes(y, horizon, target)
        response = np.where(np.isnan(known[: len(response)]).any(axis=1), np.nan, response)
        first = int(np.isnan(response).cumprod().sum())
        origins = np.arange(first, len(y))
        season, factors = np.zeros(len(origins)), np.empty(0)
        if seasons:
            ahead = pattern_ahead(seasons.patterns, origins, steps_ahead(horizon, target))
            season = ahead if horizon else seasons.factors[origins]
            factors = np.r_[seasons.factors, np.roll(seasons.patterns[-1], -len(y))]
        known = np.ascontiguousarray(known[first:])
        return Era(
            0, first, Units.identity(known.shape[1]), known, response[first:], season, factors
        )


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
