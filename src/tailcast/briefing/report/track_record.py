"""How an outlook's model would have done on this series, against a random walk."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tailcast.briefing.readings import Readings
from tailcast.data.prices import past_rates
from tailcast.errors import InputError
from tailcast.evaluation.backtests.backtesting import backtest
from tailcast.evaluation.results.result import BacktestResult
from tailcast.forecasts.levels import LEVELS

_LEARNING_YEARS, _FEWEST_YEARS, _MOST_YEARS = 5, 3, 15
_MOST_ORIGINS, _SPELL_YEARS = 60, 3
_SHOWN = [0.05, 0.5, 0.95]
_HORIZONS = {12: (1, 3, 6, 12, 24), 4: (1, 2, 4, 8)}


class TrackRecord(NamedTuple):
    """How the model did.

    Attributes:
        table: Scores by horizon.
        origins: The dates that were tried.
        failures: At how many of them the model failed.
        horizon: The one nearest to a year.
        forecasts: For that horizon, three quantiles and the `outcome`, by the period forecast.
        spell: Those of the three years in which the median missed most.
    """

    table: pd.DataFrame
    origins: pd.PeriodIndex
    failures: int
    horizon: int
    forecasts: pd.DataFrame
    spell: pd.DataFrame


def track_record_of(outlook: Readings, n_jobs: int | None, progressbar: bool) -> TrackRecord:
    """Backtest the model's year-on-year forecasts, without the outlook's anchor or judgement."""
    prices, year = outlook.prices, outlook._known.year
    origins = prices.index[_LEARNING_YEARS * year : -1][-_MOST_YEARS * year :]
    if len(prices) < (_LEARNING_YEARS + _FEWEST_YEARS) * year:
        raise InputError(
            f"A track record needs {_LEARNING_YEARS + _FEWEST_YEARS} years of prices, and these "
            f"run only from {prices.index[0]} to {prices.index[-1]}. Start earlier, or ask for "
            "the report without one."
        )
    every = 1 if len(origins) <= _MOST_ORIGINS else 5  # which visits each month of the year in turn
    result = backtest(
        {"model": outlook.model},
        prices,
        outlook.X,
        start=origins[0],
        horizons=[horizon for horizon in _HORIZONS[year] if horizon <= outlook.horizon],
        target="year-on-year",
        kind="index",
        every=every,
        random_seed=outlook.random_seed,
        n_jobs=n_jobs,
        progressbar=progressbar,
    )
    rates = past_rates("year-on-year", prices)
    result = result.add("random_walk", _random_walk(rates, year, result))
    scores = result.table(scores=["absolute_error", "crps", "coverage_90"], numeric=True)
    model, rival = (scores.xs(name, level="model") for name in ("model", "random_walk"))
    table = {
        "forecasts": model["origins"],
        "model_error": model["absolute_error"],
        "random_walk_error": rival["absolute_error"],
        "crps_ratio": model["crps"] / rival["crps"],
        "coverage_90": model["coverage_90"],
    }
    scored = pd.DataFrame(table).dropna()
    forecasts, fans = {}, result.quantiles.sel(model="model", level=_SHOWN)
    for horizon in scored.index:
        fan = pd.DataFrame(fans.sel(horizon=horizon).to_numpy(), result.origins + horizon, _SHOWN)
        forecasts[horizon] = fan.assign(outcome=rates).dropna()
    scored["bias"] = [(each[0.5] - each["outcome"]).mean() for each in forecasts.values()]
    shown = min(forecasts, key=lambda horizon: abs(horizon - year))
    rows = forecasts[shown]
    count = min(_SPELL_YEARS * year // every, len(rows))
    spell = rows.loc[: (rows[0.5] - rows["outcome"]).abs().rolling(count).mean().idxmax()]
    return TrackRecord(scored, result.origins, len(result.failures), shown, rows, spell[-count:])


def _random_walk(rates: pd.Series, year: int, result: BacktestResult) -> pd.DataFrame:
    """Quantiles by origin and horizon: the last rate, plus its past changes taken with either sign.

    Only recent changes count, so that a turbulent past does not make the rival easy to beat.
    """
    rows = {}
    for origin in result.origins:
        known = rates.loc[:origin].iloc[-_MOST_YEARS * year :]
        for horizon in result.horizons:
            if (changes := known.diff(horizon).dropna()).size:
                spread = np.quantile(np.concatenate([changes, -changes]), LEVELS)
                rows[origin, horizon] = known.dropna().iloc[-1] + spread
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows), list(LEVELS))
