"""A pool's members' past forecasts, and the weights and width that they suggest at each origin.

Both are shrunk toward doing nothing, since a few decades hold few independent outcomes.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from tailcast._types import Array
from tailcast.data.design import outcomes
from tailcast.data.new_rows import chosen_columns
from tailcast.data.series import year_length
from tailcast.errors import InputError
from tailcast.evaluation.backtests.backtesting import backtest
from tailcast.evaluation.scores import crps
from tailcast.forecasts.distribution import Distribution
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS
from tailcast.forecasts.pooling import combined, pool

# Forecasts from a shorter past say little about those from a long one.
_SHORTEST_PAST = 24
# The prior counts as this many independent outcomes.
_PRIOR_OUTCOMES = 10
_WIDTHS = np.geomspace(0.25, 4.0, 81)
_EM_ROUNDS = 200
_GRID = np.array(LEVELS)


class TrackRecord:
    """Backtests an ensemble's members over `origins` and as far back as it learns from.

    At each origin it uses only the forecasts whose outcomes were known by then.
    """

    def __init__(self, ensemble: Any, y: pd.Series, X: Any, origins: Any, **options: Any) -> None:
        self._ensemble, self._y, self._target = ensemble, y, options["target"]
        self._earliest = int(y.notna().argmax()) + _SHORTEST_PAST + 2 * max(options["horizons"])
        first = y.index.get_loc(origins[0])
        reach = ensemble.memory + max(options["horizons"]) - 1
        start = y.index[min(first, max(first - reach, self._earliest))]
        self._members = ensemble._members(year_length(y.index))
        X = chosen_columns(X, ensemble.predictors)
        self._result = backtest(self._members, y, X, start=start, end=origins[-1], **options)
        self._failed = self._result.failures.drop_duplicates("origin").set_index("origin")["error"]

    def forecasts_at(self, origin: Any) -> list[Forecast]:
        if origin in self._failed:
            raise InputError(f"A member of the ensemble failed: {self._failed[origin]}")
        return [self._result.forecast(name, origin) for name in self._members]

    def pool(self, forecasts: list[Forecast]) -> Forecast:
        """Pool the members' forecasts from one origin, with what had been learned by then."""
        ensemble, first = self._ensemble, forecasts[0]
        weights, widths = ensemble._stated_weights(first), np.ones(len(first.horizons))
        for row, horizon in enumerate(first.horizons):
            actual = self._resolved(first.origin, horizon)
            past = [[f._distributions[row] for f in self.forecasts_at(at)] for at in actual.index]
            if past and ensemble.weights == "learned":
                learn = _quantile_weights if ensemble.method == "quantiles" else _density_weights
                weights[row] += _trust(actual, horizon) * (learn(past, actual) - weights[row])
            if past and ensemble.recalibrate:
                pooled = [combined(each, weights[row], ensemble.method) for each in past]
                widths[row] = _width_factor(pooled, actual) ** _trust(actual, horizon)
        result = pool(forecasts, weights, method=ensemble.method, name="Ensemble")
        rows = zip(result._distributions, result.quantile(0.5), widths, strict=True)
        return replace(result, _distributions=tuple(d.affine((1 - w) * m, w) for d, m, w in rows))

    def _resolved(self, origin: Any, horizon: int) -> pd.Series:
        """The latest outcomes that `origin` knows, by the origin from which they were forecast."""
        known = self._y.loc[:origin]
        actual = outcomes(known.to_numpy(), horizon, self._target)
        latest = pd.Series(actual, known.index[:-horizon]).iloc[self._earliest :]
        return latest.tail(self._ensemble.memory).dropna().drop(self._failed.index, errors="ignore")


def _quantile_weights(past: list[list[Distribution]], actual: pd.Series) -> Array:
    """The weights whose average of the members' quantiles had the lowest CRPS."""
    quantiles = np.array([[each.quantile(_GRID) for each in members] for members in past])
    equal, values = np.full(len(past[0]), 1 / len(past[0])), actual.to_numpy()
    unit = crps(values, equal @ quantiles).mean()
    return optimize.minimize(
        lambda weights: crps(values, weights @ quantiles).mean() / unit,
        equal,
        method="SLSQP",
        bounds=[(0, 1)] * len(equal),
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
    ).x.clip(0)


def _density_weights(past: list[list[Distribution]], actual: pd.Series) -> Array:
    """The weights whose mixture had the best log score."""
    pairs = zip(past, actual.to_numpy()[:, None], strict=True)
    likelihood = special.softmax([[d.logpdf(x)[0] for d in members] for members, x in pairs], 1)
    best = np.full(len(past[0]), 1 / len(past[0]))
    for _ in range(_EM_ROUNDS):
        best = best * (likelihood / (likelihood @ best)[:, None]).mean(axis=0)
    return best


def _width_factor(past: list[Distribution], actual: pd.Series) -> float:
    """The factor on the quantiles' distances from the median that had the lowest CRPS.

    Each origin is scored in units of its own spread, so that turbulent years do not decide alone.
    """
    quantiles = np.array([each.quantile(_GRID) for each in past])
    median, spread = quantiles[:, LEVELS.index(0.5)], quantiles[:, -1] - quantiles[:, 0]
    errors = (actual.to_numpy() - median) / spread
    shapes = (quantiles - median[:, None]) / spread[:, None]
    return _WIDTHS[np.argmin([crps(errors, factor * shapes).mean() for factor in _WIDTHS])]


def _trust(actual: pd.Series, horizon: int) -> float:
    independent = len(actual) / horizon  # errors h periods ahead overlap
    return independent / (independent + _PRIOR_OUTCOMES)
