"""The plots of a backtest: which of its numbers each figure is given."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailcast._support.options import check_count
from tailcast.errors import InputError
from tailcast.evaluation.results.history import overlap, realised
from tailcast.evaluation.results.paths import MOMENTS, Paths
from tailcast.evaluation.results.scoring import Dating, level_column, side_by_side
from tailcast.evaluation.specification import rossi_sekhposyan
from tailcast.forecasts.levels import LEVELS
from tailcast.plots import Axes
from tailcast.plots import backtests as draw
from tailcast.plots.fits import plot_fitted_quantiles
from tailcast.plots.forecasts import FAN_LEVELS
from tailcast.plots.style import measure


class Figures(Paths):
    """The plotting methods of `BacktestResult`. Each takes `ax` and returns the Axes."""

    def plot(
        self, model: str | None = None, *, horizon: int | None = None, ax: Axes | None = None
    ) -> Axes:
        """Draw a model's forecasts as bands against the outcomes, at the outcomes' dates."""
        record, (model, horizon) = self._record, self._choose(model, horizon)
        periods = record.origins + horizon
        quantiles = self._by_origin(model, horizon).set_axis(periods)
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
            order=self.models,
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
        rows = self._between(start, end, by).dropna(subset="crps")
        ratios = {}
        for level in LEVELS:
            losses = side_by_side(rows, level_column(level), horizon)
            own, base = _against(losses, benchmark)
            ratios[level] = own.mean() / base.mean()
        return draw.plot_by_level(
            pd.DataFrame(ratios).T,
            order=self.models,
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
        pits, apart, title = self._pits(model, horizon)
        bins = check_count(bins, "bins", minimum=2)
        return draw.plot_pit_histogram(pits, bins=bins, independent=apart == 1, title=title, ax=ax)

    def plot_pit_cdf(
        self, model: str | None = None, *, horizon: int | None = None, ax: Axes | None = None
    ) -> Axes:
        """Draw the PITs' CDF. Rossi and Sekhposyan's test rejects at 5% if it leaves the band."""
        pits, apart, title = self._pits(model, horizon)
        critical = rossi_sekhposyan(pits, horizon=apart).critical_values.loc[0.05, "kappa"]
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
        if moment not in MOMENTS:
            raise InputError(f"moment must be one of {list(MOMENTS)}; got {moment!r}.")
        return self._plot_path(self.moments, moment, f"Predictive {moment}", models, horizon, ax)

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
        bounds = (("above", lower), ("below", upper))
        event = " and ".join(f"{side} {bound}" for side, bound in bounds if bound is not None)
        title, path = f"Chance of an outcome {event}", partial(self.probability, lower, upper)
        return draw.as_chances(self._plot_path(path, "probability", title, models, horizon, ax))

    def _caption(self, what: str, horizon: int, names_rate: bool = True) -> str:
        """A chart whose axis does not name the rate does so under its title."""
        average = self._record.target == "average" and horizon > 1
        title = f"{what}, {'average to horizon' if average else 'horizon'} {horizon}"
        rate = self._measure(horizon) if names_rate else None
        return title if rate is None else f"{title}\n{': '.join(rate.splitlines())}"

    def _measure(self, horizon: int) -> str | None:
        return measure(self._record.outcomes, self._record.target == "average" and horizon > 1)

    def _pits(self, model: str | None, horizon: int | None) -> tuple[np.ndarray, int, str]:
        """A model's PITs, the horizon counted in its own origins, and a title."""
        model, horizon = self._choose(model, horizon)
        pits = side_by_side(self._scores[self._scores["model"] == model], "pit", horizon)[model]
        title = self._caption(f"PITs of {model}", horizon)
        return pits.to_numpy(), overlap(pits.index, horizon), title

    def _plot_path(
        self,
        path: Callable[..., pd.DataFrame],
        column: str,
        title: str,
        models: str | Iterable[str] | None,
        horizon: int | None,
        ax: Axes | None,
    ) -> Axes:
        horizon = self._choose(None, horizon)[1]
        names = self._record.check_models(self.models if models is None else models)
        frames = pd.concat({name: path(model=name, horizon=horizon) for name in names}, axis=1)
        values = frames.xs(column, axis=1, level=1).dropna(axis=1, how="all")
        if values.empty:
            raise InputError(f"No forecast at horizon {horizon} has a {column}. Choose another.")
        in_units = column in ("mean", "sd")
        return draw.plot_paths(
            values,
            frames.xs(f"{column}_mcse", axis=1, level=1),
            order=self.models,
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
