"""What the models of the mean share: normal errors, and a normal mixture as the forecast."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pymc as pm

from tailcast._types import Array, Target, Values
from tailcast.data.design import Design
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS
from tailcast.inference.chain import Chain
from tailcast.inference.driver import Effort
from tailcast.inference.noises import NormalNoise
from tailcast.models.base import Model
from tailcast.models.declaration import Declaration
from tailcast.models.likelihoods import (
    declare_normal_noise,
)
from tailcast.models.locations import RandomWalks, Regression
from tailcast.models.options import check_kind
from tailcast.models.priors.inverse_gamma import InverseGamma
from tailcast.models.priors.stochastic_volatility import StochasticVolatility
from tailcast.models.spreads import SpreadPrior, spread_update

_DRAWS_FOR_QUANTILES = 500


@dataclass(frozen=True, kw_only=True)
class NormalModel(Model):
    """y_t ~ N(location_t, σ_t²). A forecast holds every variance at its last value.

    Args:
        noise: The prior of σ²: `InverseGamma` for a constant, or `StochasticVolatility`.
    """

    noise: SpreadPrior = InverseGamma(0.01, 0.01)

    _sweeps: ClassVar[int] = 1
    # Each draw is a component of the forecast, whose tails need many of them.
    _backtest_effort: ClassVar[Effort] = Effort(100, 300, 2000, tolerance=0.05, sweeps=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_kind("noise", self.noise, (InverseGamma, StochasticVolatility))

    @property
    @abstractmethod
    def _location(self) -> Regression | RandomWalks: ...

    def _declare(self, model: Declaration) -> None:
        sigma, _ = declare_normal_noise(model, self.noise)
        model.observe(pm.Normal, (), self._location.declare(model, ()), sigma)

    def _chain(self, design: Design) -> Chain:
        sweeps = max(self._sweeps, 1 if isinstance(self.noise, InverseGamma) else 2)
        return Chain(design.y, self._location.update(design, {}), self._noise(design), sweeps)

    def _noise(self, design: Design) -> NormalNoise:
        return NormalNoise(design, spread_update(self.noise, (), len(design.dates)))

    def _predictive(
        self, draws: Values, design: Design, rows: Array, horizon: int, target: Target
    ) -> tuple[Array, Array]:
        """The outcome's mean and variance given each draw, as (draw, row)."""
        return self._location.ahead(draws, rows)[:, 0], draws["sigma"][:, 0, -1:] ** 2

    def _reach(self, horizon: int) -> int:
        """The horizon of the model's own predictive, which `_growth` then stretches."""
        return horizon

    def _widened(
        self, draws: Values, design: Design, rows: Array, horizon: int, target: Target
    ) -> tuple[Array, Array]:
        """`_predictive`, stretched about each row's mean."""
        means, variances = self._predictive(draws, design, rows, self._reach(horizon), target)
        width = self._growth(design, (horizon,), target).item()
        return means + (width - 1) * (means - means.mean(axis=0)), width**2 * variances

    def _fitted(self, draws: Values, design: Design) -> Array:
        return self._location.in_sample(draws, design.rows)[:, 0]

    def _forecast(
        self, draws: Values, design: Design, horizons: tuple[int, ...], target: Target
    ) -> Forecast:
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

    def _quantiles(
        self, draws: Values, design: Design, rows: Array | None, horizon: int, target: Target
    ) -> Array:
        if rows is None:
            step = max(len(draws["sigma"]) // _DRAWS_FOR_QUANTILES, 1)
            draws = {name: values[::step] for name, values in draws.items()}
            means, variances = self._fitted(draws, design), draws["sigma"][:, 0] ** 2
        else:
            means, variances = self._widened(draws, design, rows, horizon, target)
        each_row = Forecast.from_normal_mixture(
            means.T, np.sqrt(variances.T), horizons=range(means.shape[1])
        )
        return each_row.quantile(LEVELS).to_numpy()
