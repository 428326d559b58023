"""A backtest's scores as a tidy frame, and the rows of it on which models can be compared."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.evaluation import scores
from tailcast.evaluation.results.history import as_period, realised
from tailcast.evaluation.results.record import Record, is_whole
from tailcast.forecasts.levels import LEVELS, find_level

type Dating = Literal["origin", "period"]

BANDS = (50, 80, 90)


def level_column(prefix: str, level: float) -> str:
    """The column for one of the 19 levels, such as "quantile_score_05"."""
    return f"{prefix}_{round(100 * LEVELS[_find_level(level)]):02d}"


def quantile_at(record: Record, rows: pd.DataFrame, level: float) -> Array:
    """One forecast quantile for each of some rows of the scores."""
    model = pd.Index(list(record.pieces)).get_indexer(rows["model"])
    origin = record.origins.get_indexer(rows["origin"])
    horizon = np.searchsorted(record.horizons, rows["horizon"])
    return record.quantiles()[model, origin, horizon, _find_level(level)]


def _find_level(level: float) -> int:
    try:
        return find_level(LEVELS, level)
    except InputError:
        raise InputError(f"Backtests score the levels 0.05, 0.1, ..., 0.95, not {level}.") from None


def score_frame(record: Record) -> pd.DataFrame:
    """A row for each forecast whose outcome is known."""
    actuals = realised(record.outcomes, record.origins, record.horizons, record.target)
    cube = record.quantiles()
    made, answers = _ask_distributions(record, actuals)
    model, origin, horizon = rows = np.nonzero(made & ~np.isnan(actuals))
    actual, quantiles = actuals[origin, horizon], cube[rows]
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
    for level, loss in zip(LEVELS, losses.T, strict=True):
        columns[level_column("quantile_score", level)] = loss
    return pd.DataFrame(columns)


def _ask_distributions(record: Record, actuals: Array) -> tuple[Array, Array]:
    """By model, origin and horizon: whether there is a forecast; its mean, log score and PIT."""
    made = np.zeros((len(record.pieces), *actuals.shape), dtype=bool)
    answers = np.full((*made.shape, 3), np.nan)
    for model, name in enumerate(record.pieces):
        for origin, forecast in record.forecasts(name).items():
            row = record.origins.get_loc(origin)
            for horizon, distribution in zip(
                forecast.horizons, forecast._distributions, strict=True
            ):
                column = record.horizons.index(horizon)
                made[model, row, column] = True
                actual = actuals[row, [column]]
                if is_whole(forecast) and not np.isnan(actual[0]):
                    answers[model, row, column] = (
                        distribution.moments().mean,
                        distribution.logpdf(actual)[0],
                        distribution.cdf(actual)[0],
                    )
    return made, answers


def between(frame: pd.DataFrame, start: Any, end: Any, by: Dating) -> pd.DataFrame:
    """The rows whose origin, or whose outcome's period, lies from `start` to `end`."""
    if by not in ("origin", "period"):
        raise InputError(f"by must be 'origin' or 'period' (the outcome's date), not {by!r}.")
    dates = pd.Index(frame[by])
    keep = np.ones(len(frame), dtype=bool)
    if start is not None and len(frame):
        keep &= dates >= as_period(start, dates, "start")
    if end is not None and len(frame):
        keep &= dates <= as_period(end, dates, "end")
    if not keep.any():
        known = f"Scored {by}s run from {dates.min()} to {dates.max()}" if len(frame) else ""
        raise InputError(f"No forecast in that span has an outcome. {known or 'Start earlier'}.")
    return frame[keep]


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


def by_horizon_and_model(frame: pd.DataFrame) -> dict[tuple[int, str], pd.DataFrame]:
    """Split the rows, with horizons in increasing order and models in their own."""
    ordered = frame.sort_values("horizon", kind="stable")
    return dict(iter(ordered.groupby(["horizon", "model"], sort=False)))


def side_by_side(frame: pd.DataFrame, column: str, horizon: int) -> pd.DataFrame:
    """One score by the outcome's period and model, where every model that has it overlaps."""
    rows = frame[frame["horizon"] == horizon].dropna(subset=column)
    if rows.empty:
        raise InputError(f"No forecast at horizon {horizon} has a {column}. Choose another.")
    rows = shared(rows)
    return rows.pivot(index="period", columns="model", values=column)[rows["model"].unique()]
