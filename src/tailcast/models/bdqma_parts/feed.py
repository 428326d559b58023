"""The data as they were known at each date, so that one pass gives what every refit would.

Units and seasonal factors cannot come from the whole sample. Instead, time is cut into a few eras.
Each takes its units from what is known when it begins, and has its own pass from the first date.
An era begins with the fewest rows that a fit accepts, with the 32nd row, and when seasonality is
first found. Seasonal factors are then renewed once a year.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.design import MINIMUM_ROWS, Design, pair, steps_ahead
from tailcast.data.gaps import carried
from tailcast.data.seasonality import YearlySeasons, pattern_ahead
from tailcast.data.series import align, as_frame
from tailcast.data.units import Units

_SETTLED_ROWS = 32


@dataclass(frozen=True, eq=False)
class Era:
    """One pass's data. Step s has the row of the origin `first_origin` + s, and its outcome.

    Attributes:
        steps: Those for which this era's results are used.
        design: The data, in this era's units and with its seasonal adjustment.
        known: The terms at each origin from the first, in the data's units; NaN where missing.
        season: The seasonal part of the forecast from each of those origins.
    """

    steps: range
    design: Design
    known: Array
    season: Array

    @property
    def first_origin(self) -> int:
        """The position in y of the first complete row that has an outcome."""
        return len(self.design.history) - len(self.known)

    def next_row(self, step: int) -> Array:
        """The terms when a step's outcome is the latest. One that is missing is carried."""
        known = self.known[: step + self.design.horizon + 1]
        if np.isnan(known[-1]).any():
            known = carried(pd.DataFrame(known))[0].to_numpy()
        return known[-1]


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

    def eras(self, checked: Design, standardize: bool) -> list[Era]:
        """The eras in order, for a design that was made of these data."""
        plain = adjusted = self._paired(checked, None)
        response, rows = checked.response, np.cumsum(checked.observed)
        varied = np.fmax.accumulate(response) > np.fmin.accumulate(response)
        ready = np.flatnonzero(varied & (rows >= MINIMUM_ROWS))[0]
        settled, found = np.flatnonzero(rows >= _SETTLED_ROWS)[: int(standardize)], len(rows)
        if self.seasons:
            found = self.seasons.found - plain.first_origin - checked.horizon
            adjusted = self._paired(checked, self.seasons)
        edges = np.unique(np.clip([0, *settled, found, len(rows)], ready, len(rows))).tolist()
        eras = [
            replace(adjusted if begins >= found else plain, steps=range(begins, ends))
            for begins, ends in pairwise(edges)
        ]
        return [*map(_standardized, eras)] if standardize else eras

    def _paired(self, checked: Design, seasons: YearlySeasons | None) -> Era:
        horizon, periods, factors = checked.horizon, len(self.y), np.empty(0)
        origins = np.arange(periods - horizon - len(checked.dates), periods)
        season = np.zeros(len(origins))
        if seasons:
            ahead = pattern_ahead(seasons.patterns, origins, steps_ahead(horizon, checked.target))
            season = ahead if horizon else seasons.factors[origins]
            factors = np.r_[seasons.factors, np.roll(seasons.patterns[-1], -periods)]
        options: dict[str, Any] = {"seasonal": factors, "standardize": False, "ragged": "carry"}
        options |= {"horizon": horizon, "target": checked.target, "lags": checked.lags}
        design = pair(self.y, self.X, keep_gaps=True, warns=False, **options)
        known = np.column_stack([np.ones(periods), design.past(), self.X])[origins]
        return Era(range(len(design.dates)), design, np.ascontiguousarray(known), season)


def _standardized(era: Era) -> Era:
    steps = np.flatnonzero(era.design.observed[: era.steps.start + 1])
    rows = era.known[steps]
    units = Units.standardizing(era.design.response[steps], rows)
    center, scale = units.term_center.copy(), units.term_scale.copy()
    # A term that has not varied yet is exactly 0 until it does, so its first move can be its unit.
    for term in np.flatnonzero(np.ptp(rows, axis=0) == 0)[1:]:
        center[term] = rows[0, term]
        moves = np.abs(era.known[:, term] - center[term])
        scale[term] = next(iter(moves[moves > 0]), 1.0)
    units = replace(units, term_center=center, term_scale=scale)
    return replace(era, design=replace(era.design, units=units))
