"""How an outlook's model would have done on this series, against a random walk."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from tailcast.data.series import year_length
from tailcast.errors import InputError
from tailcast.evaluation.backtests.backtesting import backtest
from tailcast.evaluation.results.result import BacktestResult
from tailcast.forecasts.levels import LEVELS
from tailcast.forecasts.prices import past_rates

if TYPE_CHECKING:
    from tailcast.outlook.readings import Readings

_LEARNING_YEARS, _FEWEST_YEARS, _MOST_YEARS = 5, 3, 15
_MOST_ORIGINS = 60
_HORIZONS = {12: (1, 3, 6, 12, 24), 4: (1, 2, 4, 8)}


class TrackRecord(NamedTuple):
    """Scores by horizon, the origins that were tried, and at how many of them the model failed."""

    table: pd.DataFrame
    origins: pd.PeriodIndex
    failures: int


def track_record_of(outlook: "Readings", *, n_jobs: int | None, progressbar: bool) -> TrackRecord:
    """Backtest the model's year-on-year forecasts, without the outlook's anchor or judgement."""
    prices = outlook.prices
    year = year_length(prices.index)
    origins = prices.index[_LEARNING_YEARS * year : -1][-_MOST_YEARS * year :]
    if len(prices) < (_LEARNING_YEARS + _FEWEST_YEARS) * year:
        raise InputError(
            f"A track record needs {_LEARNING_YEARS + _FEWEST_YEARS} years of prices, and these "
            f"run only from {prices.index[0]} to {prices.index[-1]}. Start earlier, or ask for "
            "the report without one."
        )
    result = backtest(
        {"model": outlook.model},
        prices,
        outlook.X,
        start=origins[0],
        horizons=[horizon for horizon in _HORIZONS[year] if horizon <= outlook.horizon],
        target="year-on-year",
        kind="index",
        # Every fifth month visits each month of the year in turn.
        every=1 if len(origins) <= _MOST_ORIGINS else 5,
        random_seed=outlook.random_seed,
        n_jobs=n_jobs,
        progressbar=progressbar,
    )
    result = result.add("random_walk", _random_walk(prices, result))
    scores = result.table(scores=["absolute_error", "crps", "coverage_90"], numeric=True)
    model, rival = (scores.xs(name, level="model") for name in ("model", "random_walk"))
    table = {
        "forecasts": model["origins"],
        "model_error": model["absolute_error"],
        "random_walk_error": rival["absolute_error"],
        "crps_ratio": model["crps"] / rival["crps"],
        "coverage_90": model["coverage_90"],
    }
    return TrackRecord(pd.DataFrame(table).dropna(), result.origins, len(result.failures))


def _random_walk(prices: pd.Series, result: BacktestResult) -> pd.DataFrame:
    """Quantiles by origin and horizon: the last rate, plus its past changes taken with either sign.

    Only recent changes count, so that a turbulent past does not make the rival easy to beat.
    """
    rates, rows = past_rates("year-on-year", prices), {}
    for origin in result.origins:
        known = rates.loc[:origin].iloc[-_MOST_YEARS * year_length(rates.index) :]
        for horizon in result.horizons:
            if (changes := known.diff(horizon).dropna()).size:
                spread = np.quantile(np.concatenate([changes, -changes]), LEVELS)
                rows[origin, horizon] = known.dropna().iloc[-1] + spread
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows), list(LEVELS))
