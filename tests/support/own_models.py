"""Models as a user would write them on the public base classes."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import tailcast as tc
from tailcast import gibbs


@dataclass(frozen=True, kw_only=True)
class Kinked(tc.QuantileModel):
    """A Phillips curve whose slope changes at an unknown point."""

    def declare(self, data):
        beta = pm.Normal("beta", dims=("level", "term"))
        kink, extra = pm.Normal("kink", dims="level"), pm.Normal("extra", dims="level")
        beyond = pt.maximum(data.X[:, -1] - kink[:, None], 0)
        data.observe(beta @ data.X.T + extra[:, None] * beyond)


@dataclass(frozen=True, kw_only=True)
class Line(tc.NormalModel):
    def declare(self, data):
        data.observe(pm.Normal("beta", dims="term") @ data.X.T)


@dataclass(frozen=True, kw_only=True)
class GibbsLine(tc.QuantileModel):
    def declare(self, data):
        dims = ("level", "term")
        sd = data.prior_sd("slope", tc.priors.Horseshoe(), dims, first=3.0)
        data.observe((sd * pm.Normal("slope_raw", dims=dims)) @ data.X.T)

    def updates(self, design):
        return [
            self.scale_update(design),
            gibbs.LaplaceMixing(),
            gibbs.PriorUpdate("slope", tc.priors.Horseshoe()),
            gibbs.Coefficients("slope", 3.0),
        ]


class MeanUpdate(gibbs.Location):
    def __init__(self, prior_precision):
        self.prior_precision = prior_precision

    def start(self, sweep):
        self.current, self.dates = {"mean": np.zeros(())}, len(sweep.y)

    def fitted(self):
        return np.full((1, self.dates), self.current["mean"])

    def draw(self, sweep, rng):
        response, weight = sweep.gaussian()
        precision = self.prior_precision + weight.sum()
        drawn = rng.normal((response * weight).sum() / precision, precision**-0.5)
        self.current = {"mean": np.asarray(drawn)}


@dataclass(frozen=True, kw_only=True)
class Constant(tc.NormalModel):
    """Its update is right if `precision` is 1."""

    precision: float = 1.0

    def declare(self, data):
        data.observe(pm.Normal("mean") * data.X[:, 0])

    def updates(self, design):
        return [self.noise_update(), MeanUpdate(self.precision)]


@dataclass(frozen=True, kw_only=True)
class Trend(tc.NormalModel):
    per_horizon: ClassVar[bool] = False

    def declare(self, data):
        data.observe(pm.Normal("start") + 0.2 * pm.Normal("steps", dims="time").cumsum())

    def predict(self, draws, design, rows):
        return self.fitted(draws, design)[..., -1:]


def kinked_data(periods=160, seed=0):
    """Next period's y is 10 + 2·|x|, plus noise with an sd of 0.2. A line leaves an sd of 1.2."""
    rng, index = np.random.default_rng(seed), pd.period_range("1980Q1", periods=periods, freq="Q")
    X = pd.DataFrame({"gap": rng.normal(size=periods)}, index)
    y = 10 + 2 * X["gap"].abs().shift(1).fillna(0) + rng.normal(0, 0.2, periods)
    return y.rename("y"), X


@dataclass(frozen=True, kw_only=True)
class TrendAndSlack(tc.QuantileModel):
    """A drifting trend plus a Phillips curve."""

    def declare(self, data):
        dims = ("level", "time")
        sd = data.prior_sd("trend", tc.priors.DynamicHorseshoe(), dims, first=3.0)
        steps = sd * pm.Normal("trend_raw", dims=dims)
        beta = pm.Normal("beta", dims=("level", "term"))
        data.observe(steps.cumsum(axis=-1) + beta @ data.X.T)
