"""A pool's members' past forecasts, and the weights and width that they suggest at each origin.

Both are shrunk toward doing nothing, since a few decades hold few independent outcomes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from tailcast._types import Array
from tailcast.data.design import outcomes
from tailcast.errors import InputError
from tailcast.evaluation.backtests.backtesting import backtest
from tailcast.evaluation.scores import crps
from tailcast.forecasts.editing import select_horizons, shift_forecast
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS

# Forecasts from a shorter past say little about those from a long one.
_SHORTEST_PAST = 24
# The prior counts as this many independent outcomes.
_PRIOR_OUTCOMES = 10
_WIDTHS = np.geomspace(0.25, 4.0, 81)
_EM_ROUNDS = 200


class TrackRecord:
    """Backtests an ensemble's members over `origins` and as far back as it learns from.

    At each origin it uses only the forecasts whose outcomes were known by then.
    """

    def __init__(
        self,
        ensemble: Any,
        members: dict[str, Any],
        pool: Callable[..., Forecast],
        y: pd.Series,
        X: Any,
        origins: pd.Index,
        options: dict[str, Any],
    ) -> None:
        self._ensemble, self._y, self._target = ensemble, y, options["target"]
        self._earliest = int(y.notna().argmax()) + _SHORTEST_PAST + 2 * max(options["horizons"])
        first = y.index.get_loc(origins[0])
        reach = ensemble.memory + max(options["horizons"]) - 1
        start = y.index[min(first, max(first - reach, self._earliest))]
        self._members, self._pool = members, pool
        self._result = backtest(self._members, y, X, start=start, end=origins[-1], **options)
        self._failed = self._result.failures.drop_duplicates("origin").set_index("origin")["error"]

    def forecasts_at(self, origin: Any) -> list[Forecast]:
        if origin in self._failed:
            raise InputError(f"A member of the ensemble failed: {self._failed[origin]}")
        return [self._result.forecast(name, origin) for name in self._members]

    def pool(self, forecasts: list[Forecast]) -> Forecast:
        """Pool the members' forecasts from one origin, with what had been learned by then."""
        lessons = [self._lesson(forecasts[0].origin, h) for h in forecasts[0].horizons]
        weights, widths = map(np.array, zip(*lessons, strict=True))
        pooled = self._pool(forecasts, weights)
        if not self._ensemble.recalibrate:
            return pooled
        return shift_forecast(pooled, (1 - widths) * pooled.quantile(0.5).to_numpy(), widths)

    def _lesson(self, origin: Any, horizon: int) -> tuple[Array, float]:
        """The weights and the factor on the width."""
        ensemble, count = self._ensemble, len(self._members)
        past, actual = self._resolved(origin, horizon)
        weights = np.full(count, 1 / count)
        if ensemble.weights == "learned" and ensemble.method == "quantiles":
            quantiles = np.array([[_quantiles(each) for each in made] for made in past])
            quantiles = quantiles.reshape(-1, count, len(LEVELS))
            weights = quantile_weights(quantiles, actual, horizon)
        elif ensemble.weights == "learned":
            logs = [[each.logpdf(x) for each in made] for made, x in zip(past, actual, strict=True)]
            weights = density_weights(np.reshape(logs, (-1, count)), horizon)
        if not ensemble.recalibrate:
            return weights, 1.0
        pooled = np.array([_quantiles(self._pool(made, weights)) for made in past])
        return weights, width_factor(pooled, actual, horizon)

    def _resolved(self, origin: Any, horizon: int) -> tuple[list[list[Forecast]], Array]:
        """The latest forecasts of one horizon whose outcomes `origin` knows, and those outcomes."""
        known = self._y.loc[:origin]
        actual = pd.Series(
            outcomes(known.to_numpy(), horizon, self._target), known.index[:-horizon]
        )
        actual = actual.iloc[self._earliest :].tail(self._ensemble.memory).dropna()
        actual = actual[~actual.index.isin(self._failed.index)]
        past = [
            [select_horizons(each, horizon) for each in self.forecasts_at(made)]
            for made in actual.index
        ]
        return past, actual.to_numpy()


def _quantiles(forecast: Forecast) -> Array:
    return forecast.quantile(LEVELS).to_numpy()[0]


def quantile_weights(quantiles: Array, outcomes: Array, horizon: int) -> Array:
    """The weights whose average of (origin, member, level) quantiles had the lowest CRPS."""
    members = quantiles.shape[1]
    equal = np.full(members, 1 / members)
    if not len(outcomes):
        return equal
    unit = crps(outcomes, equal @ quantiles).mean()
    best = optimize.minimize(
        lambda weights: crps(outcomes, weights @ quantiles).mean() / unit,
        equal,
        method="SLSQP",
        bounds=[(0, 1)] * members,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
    ).x
    return equal + _trust(len(outcomes), horizon) * (best.clip(0) - equal)


def density_weights(log_densities: Array, horizon: int) -> Array:
    """The weights whose mixture had the best log score, from (origin, member) log densities."""
    members = log_densities.shape[1]
    best = equal = np.full(members, 1 / members)
    if not len(log_densities):
        return equal
    likelihood = special.softmax(log_densities, axis=1)
    for _ in range(_EM_ROUNDS):
        best = best * (likelihood / (likelihood @ best)[:, None]).mean(axis=0)
    return equal + _trust(len(log_densities), horizon) * (best - equal)


def width_factor(quantiles: Array, outcomes: Array, horizon: int) -> float:
    """The factor on (origin, level) quantiles' distances from the median with the lowest CRPS.

    Each origin is scored in units of its own spread, so that turbulent years do not decide alone.
    """
    if not len(outcomes):
        return 1.0
    median, spread = quantiles[:, LEVELS.index(0.5)], quantiles[:, -1] - quantiles[:, 0]
    errors, shapes = (outcomes - median) / spread, (quantiles - median[:, None]) / spread[:, None]
    best = _WIDTHS[np.argmin([crps(errors, factor * shapes).mean() for factor in _WIDTHS])]
    return float(best ** _trust(len(outcomes), horizon))


def _trust(origins: int, horizon: int) -> float:
    independent = origins / horizon  # errors h periods ahead overlap
    return independent / (independent + _PRIOR_OUTCOMES)
