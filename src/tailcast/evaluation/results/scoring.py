"""A backtest's scores as a tidy frame, and the rows of it on which models can be compared."""

from functools import cached_property
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from tailcast.errors import InputError
from tailcast.evaluation import scores
from tailcast.evaluation.results.history import as_period, realised
from tailcast.evaluation.results.record import Record, is_whole
from tailcast.forecasts.horizons import find_horizon
from tailcast.forecasts.levels import LEVELS, find_level

type Dating = Literal["origin", "period"]

BANDS = (50, 80, 90)


class Scored:
    """The record of a `BacktestResult`, as its tables, paths and figures read it."""

    def __init__(self, record: Record) -> None:
        self._record = record

    @property
    def models(self) -> list[str]:
        """The models' names."""
        return list(self._record.pieces)

    @property
    def quantiles(self) -> xr.DataArray:
        """Quantiles by model, origin, horizon and level; NaN where there is no forecast."""
        record, dims = self._record, ("model", "origin", "horizon", "level")
        coords = self.models, record.origins, list(record.horizons), list(LEVELS)
        return xr.DataArray(record.quantiles(), coords, dims, name="quantiles")

    @cached_property
    def _scores(self) -> pd.DataFrame:
        return score_frame(self._record)

    def _choose(self, model: str | None, horizon: int | None) -> tuple[str, int]:
        """None stands for the first model, and for the shortest horizon."""
        horizons = self._record.horizons
        name = self._record.check_model(self.models[0] if model is None else model)
        return name, horizons[0 if horizon is None else find_horizon(horizons, horizon)]

    def _by_origin(self, model: str, horizon: int) -> pd.DataFrame:
        """A model's quantiles at one horizon, at the levels that it gave."""
        table = pd.DataFrame(self.quantiles.sel(model=model, horizon=horizon).to_pandas())
        if table.isna().all(axis=None):
            raise InputError(f"{model!r} has no forecast at horizon {horizon}. Choose another.")
        return table.dropna(axis=1, how="all")

    def _between(self, start: Any, end: Any, by: Dating) -> pd.DataFrame:
        """The rows whose origin, or whose outcome's period, lies from `start` to `end`."""
        if by not in ("origin", "period"):
            raise InputError(f"by must be 'origin' or 'period' (the outcome's date), not {by!r}.")
        frame, dates = self._scores, pd.Index(self._scores[by])
        keep = np.ones(len(frame), dtype=bool)
        if start is not None and len(frame):
            keep &= dates >= as_period(start, dates, "start")
        if end is not None and len(frame):
            keep &= dates <= as_period(end, dates, "end")
        if not keep.any():
            known = f"Scored {by}s run from {dates.min()} to {dates.max()}" if len(frame) else ""
            raise InputError(
                f"No forecast in that span has an outcome. {known or 'Start earlier'}."
            )
        return frame[keep]


def scored_level(level: float) -> float:
    """The one of the 19 levels that is meant."""
    try:
        return LEVELS[find_level(LEVELS, level)]
    except InputError:
        raise InputError(f"Backtests score the levels 0.05, 0.1, ..., 0.95, not {level}.") from None


def level_column(level: float) -> str:
    """The column for a level's score, such as "quantile_score_05"."""
    return f"quantile_score_{round(100 * scored_level(level)):02d}"


def score_frame(record: Record) -> pd.DataFrame:
    """A row for each forecast whose outcome is known."""
    actuals = realised(record.outcomes, record.origins, record.horizons, record.target)
    scored = np.zeros((len(record.pieces), *actuals.shape), dtype=bool)
    answers = np.full((*scored.shape, 3), np.nan)
    for (i, name), (k, steps) in product(enumerate(record.pieces), enumerate(record.horizons)):
        for j, forecast, position in record.at(name, steps):
            law, outcome = forecast._distributions[position], actuals[j, [k]]
            scored[i, j, k] = not np.isnan(outcome[0])
            if scored[i, j, k] and is_whole(forecast):
                answers[i, j, k] = law.moments().mean, law.logpdf(outcome)[0], law.cdf(outcome)[0]
    model, origin, horizon = rows = np.nonzero(scored)
    actual, quantiles = actuals[origin, horizon], record.quantiles()[rows]
    mean, log_score, pit = answers[rows].T
    ahead = np.array(record.horizons)[horizon]
    median = quantiles[:, LEVELS.index(0.5)]
    columns = {
        "model": np.array(list(record.pieces))[model],
        "origin": record.origins[origin],
        "horizon": ahead,
        "period": record.origins[origin] + ahead,
        "actual": actual,
        "median": median,
        "mean": mean,
        "crps": scores.crps(actual, quantiles),
        "log_score": log_score,
        "pit": pit,
        "crps_tails": scores.crps(actual, quantiles, weight="tails"),
        "crps_left": scores.crps(actual, quantiles, weight="left"),
        "crps_right": scores.crps(actual, quantiles, weight="right"),
        "squared_error": scores.squared_error(actual, median),
        "absolute_error": scores.absolute_error(actual, median),
        "squared_error_of_mean": scores.squared_error(actual, mean),
        "absolute_error_of_mean": scores.absolute_error(actual, mean),
    }
    for band in BANDS:
        edge = find_level(LEVELS, 0.5 - band / 200)
        lower, upper = quantiles[:, edge], quantiles[:, -1 - edge]
        columns[f"coverage_{band}"] = scores.covered(actual, lower, upper)
        columns[f"width_{band}"] = upper - lower
    losses = scores.quantile_score(actual, quantiles, LEVELS)
    return pd.DataFrame(columns | dict(zip(map(level_column, LEVELS), losses.T, strict=True)))


def shared(frame: pd.DataFrame) -> pd.DataFrame:
    """At each horizon, the rows of the origins that all its models have."""
    models = frame.groupby("horizon")["model"].transform("nunique")
    common = frame[frame.groupby(["horizon", "origin"])["model"].transform("size") == models]
    if common.empty:
        raise InputError(
            "The models share no scored origin, so they cannot be compared. Leave one out with "
            "result.select(models)."
        )
    return common


def side_by_side(frame: pd.DataFrame, column: str, horizon: int) -> pd.DataFrame:
    """One score by the outcome's period and model, where every model that has it overlaps."""
    rows = frame[frame["horizon"] == horizon].dropna(subset=column)
    if rows.empty:
        raise InputError(f"No forecast at horizon {horizon} has a {column}. Choose another.")
    rows = shared(rows)
    return rows.pivot(index="period", columns="model", values=column)[rows["model"].unique()]
