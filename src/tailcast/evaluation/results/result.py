"""What a backtest returns."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from html import escape
from typing import Any, Self

import pandas as pd

from tailcast._support.storage import PathLike
from tailcast._support.writing import TextFrame
from tailcast._types import BacktestTarget
from tailcast.errors import InputError
from tailcast.evaluation.results.figures import Figures
from tailcast.evaluation.results.history import one_period, spacing
from tailcast.evaluation.results.outside import outside_pieces
from tailcast.evaluation.results.saving import save_record
from tailcast.evaluation.results.tables import Tables
from tailcast.forecasts.densities import Density, check_density
from tailcast.forecasts.editing import relabel
from tailcast.forecasts.forecast import Forecast


class BacktestResult(Tables, Figures):
    """The forecasts of a backtest, with their scores, tables, tests and plots.

    `tailcast.backtest` and `tailcast.load` return it. No method changes it.

    Wherever they appear, `model` defaults to the first model and `horizon` to the shortest.
    `start` and `end` choose a sub-period: of origins, or of the outcomes' dates if
    `by="period"`. A year, such as "2008", stands for all its periods.
    """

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

    def save(self, path: PathLike) -> None:
        """Write the result to a netCDF file that `tailcast.load` reads."""
        save_record(self._record, path)

    def __repr__(self) -> str:
        with suppress(InputError):  # no outcome is known yet, or the models share no origin
            return f"{self._title()}\n{self.table()!r}"
        return self._title()

    def _repr_html_(self) -> str:
        title = f"<p><b>{escape(self._title())}</b></p>\n"
        with suppress(InputError):
            return title + self.table()._repr_html_()
        return title

    def _title(self) -> str:
        failed = len(self.failures)
        return (
            f"Backtest of {', '.join(self.models)}: {self.target} forecasts from the origins "
            f"{self.origins[0]} to {self.origins[-1]}{self._spaced()}"
        ) + (f"; {failed} failed (see failures)" if failed else "")

    def _spaced(self) -> str:
        return f", {every} periods apart" if (every := spacing(self.origins)) > 1 else ""
