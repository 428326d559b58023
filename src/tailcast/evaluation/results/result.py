"""What a backtest returns."""

from collections.abc import Iterable
from dataclasses import replace
from html import escape
from typing import Any, Self

import pandas as pd
import xarray as xr

from tailcast._support.storage import PathLike
from tailcast._support.writing import TextFrame
from tailcast._types import BacktestTarget
from tailcast.errors import InputError
from tailcast.evaluation.accuracy import model_confidence_set
from tailcast.evaluation.results import paths, tables
from tailcast.evaluation.results.figures import Figures
from tailcast.evaluation.results.history import one_period, spacing
from tailcast.evaluation.results.outside import outside_pieces
from tailcast.evaluation.results.saving import save_record
from tailcast.evaluation.results.scoring import Dating, between, quantile_at, side_by_side
from tailcast.fits.distributions import Distributions
from tailcast.forecasts.densities import Density, check_density
from tailcast.forecasts.editing import relabel
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS


class BacktestResult(Figures):
    """The forecasts of a backtest, with their scores, tables, tests and plots.

    `tailcast.backtest` and `tailcast.load` return it. No method changes it.

    Wherever they appear, `model` defaults to the first model and `horizon` to the shortest.
    `start` and `end` choose a sub-period: of origins, or of the outcomes' dates if
    `by="period"`. A year, such as "2008", stands for all its periods.
    """

    @property
    def models(self) -> list[str]:
        """The models' names."""
        return list(self._record.pieces)

    @property
    def origins(self) -> pd.Index:
        """The periods that were forecast from."""
        return self._record.origins

    @property
    def horizons(self) -> tuple[int, ...]:
        """The periods ahead, in increasing order."""
        return self._record.horizons

    @property
    def target(self) -> BacktestTarget:
        """What was forecast: "point", "average" or "year-on-year"."""
        return "year-on-year" if self._record.year_on_year else self._record.target

    @property
    def random_seed(self) -> int:
        """The seed that repeats this run."""
        return self._record.random_seed

    @property
    def quantiles(self) -> xr.DataArray:
        """Quantiles by model, origin, horizon and level; NaN where there is no forecast."""
        coords = {
            "model": self.models,
            "origin": self.origins,
            "horizon": list(self.horizons),
            "level": list(LEVELS),
        }
        return xr.DataArray(self._record.quantiles(), coords, tuple(coords), name="quantiles")

    @property
    def scores(self) -> pd.DataFrame:
        """A row for each model, origin and horizon that has a forecast and a known outcome.

        Higher is better for `log_score`, and lower for the other scores.
        """
        return TextFrame(self._scores, copy=True)

    @property
    def failures(self) -> pd.DataFrame:
        """The `model`, `origin` and `error` of each forecast that could not be made."""
        return TextFrame(self._record.failures())

    @property
    def warnings(self) -> pd.DataFrame:
        """The `model`, `origin`, `category` and `message` of each warning that a model raised."""
        return TextFrame(self._record.notices())

    def forecast(self, model: str, origin: Any) -> Forecast:
        """Return the whole forecast that `model` made from `origin`."""
        period = one_period(origin, self.origins)
        piece = self._record.pieces[self._record.check_model(model)].get(period)
        if piece is None or piece.forecast is None:
            span = f"Origins run from {self.origins[0]} to {self.origins[-1]}{self._spaced()}."
            reason = span if piece is None else f"It failed with {piece.error}"
            raise InputError(f"{model!r} has no forecast from {period}. {reason}")
        return relabel(piece.forecast, name=model, history=self._record.outcomes)

    def select(self, models: str | Iterable[str]) -> Self:
        """Return the result for some of the models, in the order given."""
        pieces = {name: self._record.pieces[name] for name in self._record.check_models(models)}
        return type(self)(replace(self._record, pieces=pieces))

    def add(
        self,
        name: str,
        forecasts: Any,
        *,
        horizon: int | None = None,
        density: Density = "interpolate",
    ) -> Self:
        """Return a result that also holds forecasts made elsewhere, to be scored alike.

        Args:
            name: What to call them.
            forecasts: A frame of quantiles, with a column for each level and a row for each
                origin and horizon; a Series of point forecasts, which count as medians; a
                DataArray of origin, horizon and level; or a mapping from origin to `Forecast`.
                Those outside the backtest's origins and horizons are passed over. A backtest of
                one model is joined under this name.
            horizon: The horizon of forecasts that are indexed by origin alone.
            density: How quantiles become a distribution, as in `Forecast.from_quantiles`.
        """
        if not isinstance(name, str) or name in self.models:
            raise InputError(f"The name must be text other than {self.models}; got {name!r}.")
        if isinstance(forecasts, BacktestResult) and len(forecasts.models) == 1:
            pieces = {name: forecasts._record.pieces[forecasts.models[0]]}
            return self.join(type(self)(replace(forecasts._record, pieces=pieces)))
        added = outside_pieces(self._record, forecasts, horizon, check_density(density))
        return type(self)(replace(self._record, pieces=self._record.pieces | {name: added}))

    def join(self, other: "BacktestResult") -> Self:
        """Return both backtests' models together, on the origins and horizons of either."""
        if not isinstance(other, BacktestResult):
            raise InputError("join takes another backtest's result. For other forecasts, use add.")
        return type(self)(self._record.joined(other._record))

    def distributions(
        self, model: str | None = None, *, horizon: int | None = None
    ) -> Distributions:
        """Return a model's forecasts at one horizon, by the date of their outcomes."""
        return paths.distributions(self._record, *self._choose(model, horizon))

    def table(
        self,
        benchmark: str | None = None,
        *,
        scores: str | float | Iterable[str | float] = tables.DEFAULT_SCORES,
        start: Any = None,
        end: Any = None,
        by: Dating = "origin",
        lags: int | None = None,
        numeric: bool = False,
    ) -> pd.DataFrame:
        """Return mean scores by horizon and model, on the origins that the models share.

        Args:
            benchmark: It shows its own scores, and the others their ratio to it (a difference,
                for the log score) with Diebold-Mariano stars. By default all show their own.
            scores: Columns of `scores`, "rmse", "rmse_of_mean", or levels of quantile scores.
            start: The first date of a sub-period.
            end: Its last.
            by: Whether those date the "origin" or the outcome's "period".
            lags: The autocovariances in the tests' variance; by default enough for the overlap.
            numeric: Give numbers and columns of p-values, in place of text with stars.
        """
        return tables.league_table(
            between(self._scores, start, end, by),
            self.models,
            None if benchmark is None else self._record.check_model(benchmark),
            scores,
            lags=lags,
            numeric=numeric,
        )

    def calibration(
        self, *, start: Any = None, end: Any = None, by: Dating = "origin", lags: int = 4
    ) -> pd.DataFrame:
        """Return the bands' coverage and width and the PIT tests' p-values, by horizon and model.

        `lags` is the number of autocorrelations in the Ljung-Box tests.
        """
        return tables.calibration_table(between(self._scores, start, end, by), self.models, lags)

    def quantile_tests(
        self,
        level: float = 0.05,
        *,
        start: Any = None,
        end: Any = None,
        by: Dating = "origin",
        lags: int = 4,
    ) -> pd.DataFrame:
        """Return how often outcomes fell under one quantile, and the p-values of its tests.

        `lags` is the number of lagged hits in Engle and Manganelli's test.
        """
        rows = between(self._scores, start, end, by)
        rows = rows.assign(quantile=quantile_at(self._record, rows, level))
        return tables.hit_table(rows, self.models, level, lags)

    def confidence_set(
        self,
        score: str | float = "crps",
        *,
        horizon: int | None = None,
        size: float = 0.1,
        start: Any = None,
        end: Any = None,
        by: Dating = "origin",
    ) -> pd.DataFrame:
        """Return the model confidence set, which holds the best model with chance 1 − `size`."""
        column = tables.score_column(score, self._scores)
        rows = between(self._scores, start, end, by)
        values = side_by_side(rows, column, self._record.check_horizon(horizon))
        return model_confidence_set(tables.as_loss(values, column), size=size)

    def moments(self, model: str | None = None, *, horizon: int | None = None) -> pd.DataFrame:
        """Return a model's predictive moments by origin, with their Monte Carlo errors."""
        return paths.moment_path(self._record, *self._choose(model, horizon))

    def probability(
        self,
        lower: float | None = None,
        upper: float | None = None,
        *,
        model: str | None = None,
        horizon: int | None = None,
    ) -> pd.DataFrame:
        """Return the chance of an outcome within bounds by origin, with its Monte Carlo error."""
        return paths.probability_path(self._record, *self._choose(model, horizon), lower, upper)

    def save(self, path: PathLike) -> None:
        """Write the result to a netCDF file that `tailcast.load` reads."""
        save_record(self._record, path)

    def __repr__(self) -> str:
        overview = self._overview()
        return self._title() + ("" if overview is None else f"\n{overview!r}")

    def _repr_html_(self) -> str:
        overview = self._overview()
        table = "" if overview is None else overview._repr_html_()
        return f"<p><b>{escape(self._title())}</b></p>\n{table}"

    def _title(self) -> str:
        failed = len(self.failures)
        return (
            f"Backtest of {', '.join(self.models)}: {self.target} forecasts from the origins "
            f"{self.origins[0]} to {self.origins[-1]}{self._spaced()}"
        ) + (f"; {failed} failed (see failures)" if failed else "")

    def _spaced(self) -> str:
        return f", {every} periods apart" if (every := spacing(self.origins)) > 1 else ""

    def _overview(self) -> pd.DataFrame | None:
        try:
            return self.table()
        except InputError:  # no outcome is known yet, or the models share no origin
            return None
