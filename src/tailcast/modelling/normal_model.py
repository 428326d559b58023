"""What the models of the mean share: normal errors, and a normal mixture as the forecast."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import xarray as xr

from tailcast._support.options import check_kind
from tailcast._types import Array, Target, Values
from tailcast.data.design import Design
from tailcast.fits.fit import Fit
from tailcast.forecasts.forecast import Forecast
from tailcast.inference.driver import Effort
from tailcast.inference.sweep import Update
from tailcast.modelling.graph_rule import checked_prediction
from tailcast.modelling.model import Model
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.spreads import add_sd_ahead, spread_update, variance_of_errors_ahead
from tailcast.priors.inverse_gamma import InverseGamma
from tailcast.priors.prior import Prior

_DRAWS_FOR_QUANTILES = 500


@dataclass(frozen=True, kw_only=True)
class NormalModel(Model):
    """y_t ~ N(location_t, σ_t²). A forecast holds a drifting variance at its last value.

    Subclass it, and write `declare`. It also takes the options of `Model`.

    Args:
        noise: The prior of σ²: `InverseGamma` for a constant, `StochasticVolatility`, or any other
            `Prior`. A forecast redraws the variables that are independent from date to date.
    """

    noise: Prior = InverseGamma(0.01, 0.01)

    # Each draw is a component of the forecast, whose tails need many of them.
    backtest_effort: ClassVar[Effort] = Effort(
        tune=100, least=300, most=2000, tolerance=0.05, sweeps=1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_kind("noise", self.noise, (Prior,))

    def declare_likelihood(self, data: ModelData, location: Any) -> None:
        """Declare `sigma`, and y ~ Normal(location, sigma)."""
        data.error_variance(self.noise)
        data.likelihood(
            pm.Normal, (), location, data._overlapping(pm.modelcontext(None)["sigma"], 0.5)
        )

    def noise_update(self) -> Update:
        """Return the update of σ², to list in `updates`."""
        return spread_update(self.noise)

    def predictive(
        self, draws: Values, design: Design, rows: Array, horizon: int, target: Target
    ) -> tuple[Array, Array]:
        """Return the outcome's mean and variance given each draw, as (draw, row) or (draw, 1)."""
        means = checked_prediction(
            self.predict(draws, design, rows), (len(draws["sigma"]), len(rows))
        )
        dates = horizon if target == "average" and not self.per_horizon else 1
        return means, variance_of_errors_ahead(draws, by_date(draws["sigma"])[:, -1:] ** 2, dates)

    def make_fit(self, idata: xr.DataTree, design: Design, horizon: int, target: Target) -> Fit:
        add_sd_ahead(idata, self.noise, design)
        return super().make_fit(idata, design, horizon, target)

    def forecast_from(
        self, draws: Values, design: Design, horizons: tuple[int, ...], target: Target
    ) -> Forecast:
        """Return the mixture of the draws' normal distributions."""
        moments = [
            self._widened(draws, design, design.next_row[None], horizon, target)
            for horizon in horizons
        ]
        means, variances = np.array(moments)[..., 0].swapaxes(0, 1)
        return Forecast.from_normal_mixture(
            means + design.offset_ahead(horizons, target)[:, None],
            np.sqrt(variances),
            horizons=horizons,
            target=target,
            history=design.history,
            name=type(self).__name__,
            mcse="batch-means",
        )

    def quantiles_from(
        self, draws: Values, design: Design, rows: Array | None, horizon: int, target: Target
    ) -> Array:
        if rows is None:
            step = max(len(draws["sigma"]) // _DRAWS_FOR_QUANTILES, 1)
            draws = {name: values[::step] for name, values in draws.items()}
            means, variances = self.fitted(draws, design), by_date(draws["sigma"]) ** 2
        else:
            means, variances = self._widened(draws, design, rows, horizon, target)
        each_row = Forecast.from_normal_mixture(
            means.T, np.sqrt(variances.T), horizons=range(means.shape[1])
        )
        return each_row.quantile(self.levels).to_numpy()

    def _spread_update(self, design: Design, declared: Prior) -> Update | None:
        return spread_update(declared) if declared is self.noise else None

    def _widened(
        self, draws: Values, design: Design, rows: Array, horizon: int, target: Target
    ) -> tuple[Array, Array]:
        """`predictive`, stretched about each row's mean."""
        means, variances = self.predictive(draws, design, rows, horizon, target)
        width = self.widening(design, (horizon,), target).item()
        return means + (width - 1) * (means - means.mean(axis=0)), width**2 * variances


def by_date(sigma: Array) -> Array:
    """Draws of σ as (draw, date), with one date if it does not vary."""
    return sigma.reshape(len(sigma), -1)
