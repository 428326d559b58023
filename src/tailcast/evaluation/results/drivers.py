"""Which predictors drive each forecast quantile: Clark, Huber, Koop and Marcellino's summary."""

from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from tailcast._support.options import check_count
from tailcast._types import Array
from tailcast.data.series import align
from tailcast.errors import DataWarning, InputError, warn
from tailcast.evaluation.results.result import BacktestResult
from tailcast.evaluation.results.scoring import scored_level
from tailcast.forecasts.levels import check_levels
from tailcast.plots import Axes
from tailcast.plots.rows import plot_drivers

_ORIGINS_PER_FOLD = 2
# Below this share of the penalty that removes every predictor, the fit is all but least squares.
_SMALLEST_PENALTY = 1e-2


@dataclass(frozen=True, eq=False, repr=False)
class Drivers:
    """A sparse linear summary of a model's forecast quantiles, which `lasso_summary` returns.

    Attributes:
        coefficients: Predictors by levels: the change in the quantile, in the units of y, when the
            predictor rises by one sd. It is 0 where the lasso drops the predictor.
        r_squared: By level, the share of the quantile's variance that the summary explains.
        model: The model's name.
        horizon: The horizon.
    """

    coefficients: pd.DataFrame
    r_squared: pd.Series
    model: str
    horizon: int
    _outcomes: pd.Series | None = None

    def plot(self, ax: Axes | None = None, *, top: int = 15) -> Axes:
        """Draw the coefficients of the `top` predictors, the strongest first, by level."""
        shown = self._ranked().head(check_count(top, "top", minimum=1))
        shown = shown if len(shown) else self.coefficients.head(top)
        return plot_drivers(shown, self._title(), ax, self._outcomes)

    def __repr__(self) -> str:
        return f"{self._title()}\n{self._ranked().round(3)!r}"

    def _repr_html_(self) -> str:
        return f"<p><b>{escape(self._title())}</b></p>{self._ranked().round(3)._repr_html_()}"

    def _title(self) -> str:
        return f"What drives the quantiles of {self.model}, horizon {self.horizon}"

    def _ranked(self) -> pd.DataFrame:
        strength = self.coefficients.abs().mean(axis=1).sort_values(ascending=False, kind="stable")
        return self.coefficients.loc[strength.index[strength > 0]]


def lasso_summary(
    result: BacktestResult,
    X: Any,
    model: str | None = None,
    *,
    horizon: int | None = None,
    levels: Any = None,
    folds: int = 5,
) -> Drivers:
    """Regress each of a model's forecast quantiles on the predictors, by a cross-validated lasso.

    It describes the forecasts, whatever model made them, and says nothing of causes. It needs
    scikit-learn: `pip install 'tailcast[lasso]'`.

    Args:
        result: A backtest.
        X: Predictors, which the model need not have used. Each forecast meets the row of its
            origin. Add y as a column to include its latest value.
        model: By default the first.
        horizon: By default the shortest.
        levels: Some of the backtest's 19 levels. By default all that the model gave.
        folds: The folds that choose the penalty. They are runs of origins, since neighbouring
            forecasts are much alike.
    """
    if not isinstance(result, BacktestResult):
        raise InputError(f"result must come from tailcast.backtest; got {type(result).__name__}.")
    check_count(folds, "folds", minimum=2)
    model, horizon = result._choose(model, horizon)
    table = result._by_origin(model, horizon)
    if levels is not None:
        table = table.loc[:, table.columns.isin([*map(scored_level, check_levels(levels))])]
    if table.empty:
        raise InputError(f"{model!r} has no such quantiles at horizon {horizon}. Choose others.")
    predictors = align(result._record.outcomes, X).reindex(table.dropna().index)
    gappy, kept = list(predictors.columns[predictors.isna().any()]), predictors.dropna().index
    if len(kept) < (needed := _ORIGINS_PER_FOLD * folds):
        raise InputError(
            f"{folds} folds need {needed} origins with a forecast and every predictor, and there "
            f"are {len(kept)}. " + (f"Drop {gappy}." if gappy else "Use a longer backtest.")
        )
    if lost := len(predictors) - len(kept):
        warn(f"{lost} origins lack a value of {gappy}, and are left out.", DataWarning)
    table, predictors = table.loc[kept], predictors.loc[kept]

    spread = predictors.std(ddof=0).where(predictors.nunique() > 1, np.inf)
    scaled = ((predictors - predictors.mean()) / spread).to_numpy()
    slopes, shares = zip(*(_lasso(scaled, q, folds) for q in table.to_numpy().T), strict=True)
    return Drivers(
        pd.DataFrame(np.transpose(slopes), predictors.columns.rename("predictor"), table.columns),
        pd.Series(shares, table.columns, name="r_squared"),
        model,
        horizon,
        result._record.outcomes,
    )


def _lasso(predictors: Array, quantile: Array, folds: int) -> tuple[Array, float]:
    """The slopes and the R²."""
    try:
        from sklearn.linear_model import LassoCV
    except ImportError as error:
        raise ImportError("The lasso needs scikit-learn: pip install 'tailcast[lasso]'.") from error

    if not np.ptp(quantile) or not predictors.any():
        return np.zeros(predictors.shape[1]), 0.0
    lasso = LassoCV(eps=_SMALLEST_PENALTY, alphas=50, cv=folds, max_iter=20_000)
    lasso.fit(predictors, quantile)
    return lasso.coef_ + 0.0, lasso.score(predictors, quantile)  # adding 0 turns −0 into 0
