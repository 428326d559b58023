"""Subclasses written for release 0.2.0, as its architecture page told users to."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pymc as pm
from tailcast.inference.chain import Chain
from tailcast.inference.noises import NormalNoise
from tailcast.models.base import Model
from tailcast.models.likelihoods import declare_normal_noise
from tailcast.models.locations import RandomWalks, Regression
from tailcast.models.normal_model import NormalModel
from tailcast.models.quantile_model import QuantileModel
from tailcast.models.spreads import spread_update
from tailcast.models.ucsv import DriftingMean

import tailcast as tc
from tailcast.priors import Horseshoe, InverseGamma, Normal


@dataclass(frozen=True, kw_only=True)
class OldQuantiles(QuantileModel):
    @property
    def _location(self):
        return Regression(Horseshoe(), 5.0)

    def _design(self, y, X, horizon, target):
        return self._arrange(y, X, horizon, target, lags=3)

    def _chain(self, design):
        mean = self._location.update(design, {"level": len(self.quantiles)})
        return Chain(design.y, mean, self._noise(design), 2)


@dataclass(frozen=True, kw_only=True)
class OldTrend(NormalModel):
    _direct: ClassVar[bool] = False

    @property
    def _location(self):
        return RandomWalks(InverseGamma(3, 0.3), 2.0, by_term=False)

    def _design(self, y, X, horizon, target):
        return self._arrange(y, None, 0, "point", keep_gaps=True)


@dataclass(frozen=True, kw_only=True)
class OldDrift(DriftingMean):
    lags: int = 2

    def _design(self, y, X, horizon, target):
        return self._arrange(y, X, horizon, target, lags=self.lags, keep_gaps=True)


@dataclass(frozen=True, kw_only=True)
class OldWiderUCQR(tc.UCQR):
    def _growth(self, design, horizons, target):
        return 2 * super()._growth(design, horizons, target)

    def _forecast(self, draws, design, horizons, target):
        draws = draws | {"state": draws["state"] + draws["sigma"][:, :, -1:, None]}
        return super()._forecast(draws, design, horizons, target)


@dataclass(frozen=True, kw_only=True)
class OldWhole(Model):
    def _design(self, y, X, horizon, target):
        return self._arrange(y, X, horizon, target, lags=1)

    def _declare(self, model):
        sigma, _ = declare_normal_noise(model, InverseGamma(3, 1))
        model.observe(pm.Normal, (), Regression(Normal(), 10.0).declare(model, ()), sigma)

    def _chain(self, design):
        noise = NormalNoise(design, spread_update(InverseGamma(3, 1), (), len(design.dates)))
        return Chain(design.y, Regression(Normal(), 10.0).update(design, {}), noise, 1)

    def _forecast(self, draws, design, horizons, target):
        means = draws["beta"][:, 0] @ design.next_row
        sds = draws["sigma"][:, 0, 0]
        return tc.Forecast.from_normal_mixture(
            [means], [sds], horizons=horizons, target=target, history=design.history
        )

    def _quantiles(self, draws, design, rows, horizon, target):
        centre = (design.rows if rows is None else rows) @ draws["beta"][:, 0].mean(axis=0)
        return centre[:, None] + np.linspace(-1.6, 1.6, 19) * draws["sigma"].mean()


MODELS = [
    OldQuantiles(quantiles=(0.1, 0.5, 0.9), scale="constant"),
    OldTrend(),
    OldDrift(),
    OldWiderUCQR(quantiles=(0.1, 0.5, 0.9)),
    OldWhole(),
]
