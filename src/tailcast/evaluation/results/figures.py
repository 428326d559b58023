"""The plots of a backtest: which of its numbers each figure is given."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailcast._support.options import check_count
from tailcast.errors import InputError
from tailcast.evaluation.results import paths
from tailcast.evaluation.results.history import overlap, realised
from tailcast.evaluation.results.record import Record
from tailcast.evaluation.results.scoring import (
    Dating,
    between,
    level_column,
    score_frame,
    side_by_side,
)
from tailcast.evaluation.specification import rossi_sekhposyan
from tailcast.forecasts.levels import LEVELS
from tailcast.plots import Axes
from tailcast.plots import backtests as draw
from tailcast.plots.fits import plot_fitted_quantiles
from tailcast.plots.forecasts import FAN_LEVELS
from tailcast.plots.style import measure


class Figures:
    """The plotting methods of `BacktestResult`. Each takes `ax` and returns the Axes."""

    def __init__(self, record: Record) -> None:
        self._record = record

    def plot(
        self, model: str | None = None, *, horizon: int | None = None, ax: Axes | None = None
    ) -> Axes:
        """Draw a model's forecasts as bands against the outcomes, at the outcomes' dates."""
        record = self._record
        model, horizon = self._choose(model, horizon)
        cube = record.quantiles()[list(record.pieces).index(model)]
        periods = record.origins + horizon
        quantiles = pd.DataFrame(cube[:, record.horizons.index(horizon)], periods, list(LEVELS))
        quantiles = quantiles.dropna(axis=1, how="all")
        if quantiles.empty:
            raise InputError(f"{model!r} has no forecast at horizon {horizon}. Choose another.")
        actual = realised(record.outcomes, record.origins, [horizon], record.target)[:, 0]
        return plot_fitted_quantiles(
            quantiles if quantiles.shape[1] == 1 else quantiles[list(FAN_LEVELS)],
            pd.Series(actual, index=periods, name=record.outcomes.name),
            ax,
            title=self._caption(f"{model} against the outcomes", horizon, names_rate=False),
            unit=self._measure(horizon),
        )

    def plot_log_scores(
        self, benchmark: str | None = None, *, horizon: int | None = None, ax: Axes | None = None
    ) -> Axes:
        """Draw each model's cumulative log score less the benchmark's. A rising line is better."""
        benchmark, horizon = self._choose(benchmark, horizon)
        own, base = _against(side_by_side(self._scores, "log_score", horizon), benchmark)
        return draw.plot_paths(
            own.sub(base, axis=0).cumsum(),
            order=list(self._record.pieces),
            title=self._caption(f"Cumulative log score against {benchmark}", horizon),
            unit="Difference (higher is better)",
            reference=0,
            ax=ax,
        )

    def plot_quantile_scores(
        self,
        benchmark: str | None = None,
        *,
        horizon: int | None = None,
        start: Any = None,
        end: Any = None,
        by: Dating = "origin",
        ax: Axes | None = None,
    ) -> Axes:
        """Draw each model's mean quantile score over the benchmark's, by level."""
        benchmark, horizon = self._choose(benchmark, horizon)
        rows = between(self._scores, start, end, by).dropna(subset="crps")
        ratios = {}
        for level in LEVELS:
            losses = side_by_side(rows, level_column("quantile_score", level), horizon)
            own, base = _against(losses, benchmark)
            ratios[level] = own.mean() / base.mean()
        return draw.plot_by_level(
            pd.DataFrame(ratios).T,
            order=list(self._record.pieces),
            title=self._caption(f"Quantile score relative to {benchmark}", horizon),
            ax=ax,
        )

    def plot_pit(
        self,
        model: str | None = None,
        *,
        horizon: int | None = None,
        bins: int = 10,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw a histogram of PITs. It is flat for a calibrated model, and a U if too narrow.

        At horizon 1, a band shows where each bar of a calibrated model falls 95% of the time.
        """
        model, horizon = self._choose(model, horizon)
        return draw.plot_pit_histogram(
            self._pits(model, horizon),
            bins=check_count(bins, "bins", minimum=2),
            independent=overlap(self._record.origins, horizon) == 1,
            title=self._caption(f"PITs of {model}", horizon),
            ax=ax,
        )

    def plot_pit_cdf(
        self, model: str | None = None, *, horizon: int | None = None, ax: Axes | None = None
    ) -> Axes:
        """Draw the PITs' CDF. Rossi and Sekhposyan's test rejects at 5% if it leaves the band."""
        model, horizon = self._choose(model, horizon)
        pits = self._pits(model, horizon)
        test = rossi_sekhposyan(pits, horizon=overlap(self._record.origins, horizon))
        critical = test.critical_values.loc[0.05, "kappa"]
        title = self._caption(f"PITs of {model}", horizon)
        return draw.plot_pit_cdf(pits, critical / np.sqrt(len(pits)), title=title, ax=ax)

    def plot_moment(
        self,
        moment: str = "sd",
        *,
        models: str | Iterable[str] | None = None,
        horizon: int | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw a predictive moment by origin, with bands of two Monte Carlo errors.

        `moment` is "mean", "sd", "variance", "skewness" or "kurtosis". All models are drawn by
        default.
        """
        if moment not in paths.MOMENTS:
            raise InputError(f"moment must be one of {list(paths.MOMENTS)}; got {moment!r}.")
        return self._plot_path(
            paths.moment_path, moment, f"Predictive {moment}", models, horizon, ax
        )

    def plot_probability(
        self,
        lower: float | None = None,
        upper: float | None = None,
        *,
        models: str | Iterable[str] | None = None,
        horizon: int | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the chance of an outcome between two bounds, with bands as in `plot_moment`."""

        def path(record: Record, model: str, horizon: int) -> pd.DataFrame:
            return paths.probability_path(record, model, horizon, lower, upper)

        bounds = (("above", lower), ("below", upper))
        event = " and ".join(f"{side} {bound}" for side, bound in bounds if bound is not None)
        title = f"Chance of an outcome {event}"
        return draw.as_chances(self._plot_path(path, "probability", title, models, horizon, ax))

    @cached_property
    def _scores(self) -> pd.DataFrame:
        return score_frame(self._record)

    def _choose(self, model: str | None, horizon: int | None) -> tuple[str, int]:
        name = next(iter(self._record.pieces)) if model is None else model
        return self._record.check_model(name), self._record.check_horizon(horizon)

    def _caption(self, what: str, horizon: int, names_rate: bool = True) -> str:
        """A chart whose axis does not name the rate does so under its title."""
        average = self._record.target == "average" and horizon > 1
        title = f"{what}, {'average to horizon' if average else 'horizon'} {horizon}"
        rate = self._measure(horizon) if names_rate else None
        return title if rate is None else f"{title}\n{': '.join(rate.splitlines())}"

    def _measure(self, horizon: int) -> str | None:
        return measure(self._record.outcomes, self._record.target == "average" and horizon > 1)

    def _pits(self, model: str, horizon: int) -> np.ndarray:
        own = self._scores[self._scores["model"] == model]
        return side_by_side(own, "pit", horizon)[model].to_numpy()

    def _plot_path(
        self,
        path: Callable[[Record, str, int], pd.DataFrame],
        column: str,
        title: str,
        models: str | Iterable[str] | None,
        horizon: int | None,
        ax: Axes | None,
    ) -> Axes:
        record = self._record
        horizon = record.check_horizon(horizon)
        names = record.check_models(record.pieces if models is None else models)
        frames = pd.concat({name: path(record, name, horizon) for name in names}, axis=1)
        values = frames.xs(column, axis=1, level=1).dropna(axis=1, how="all")
        if values.empty:
            raise InputError(f"No forecast at horizon {horizon} has a {column}. Choose another.")
        in_units = column in ("mean", "sd")
        return draw.plot_paths(
            values,
            frames.xs(f"{column}_mcse", axis=1, level=1),
            order=list(self._record.pieces),
            title=self._caption(title, horizon, names_rate=not in_units),
            unit=self._measure(horizon) if in_units else column.capitalize(),
            dating="Origin",
            ax=ax,
        )


def _against(scores: pd.DataFrame, benchmark: str) -> tuple[pd.DataFrame, pd.Series]:
    """Part the other models' scores from the benchmark's."""
    if benchmark not in scores or scores.shape[1] < 2:
        raise InputError(
            f"This plot needs scored distributions from {benchmark!r} and another model, but "
            f"only {list(scores)} have them at this horizon."
        )
    return scores.drop(columns=benchmark), scores[benchmark]
