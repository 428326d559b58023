"""A normal process whose paths are known exactly, as data and as a user's model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg

import tailcast as tc


@dataclass(frozen=True)
class Known:
    """y_t = level + (1 − kept)·mean + kept·(y_{t−1} − level) + ε_t, plus a season.

    `lasting` of each surprise joins the level for good. It forecasts exactly, from marginals alone.
    """

    kept: float = 0.7
    lasting: float = 0.0
    sd: float = 2.0
    mean: float = 2.0
    season: float = 0.0

    def seasons(self, periods):
        return self.season * np.cos(2 * np.pi * (periods.month.to_numpy() - 1) / 12 * 2)

    def simulate(self, periods, seed=0, freq="M", end="2020-08"):
        index = pd.period_range(end=end, periods=periods, freq=freq)
        shocks = np.random.default_rng(seed).normal(0, self.sd, periods)
        values = self.mean + np.convolve(shocks, self.responses(periods))[:periods]
        return pd.Series(values + self.seasons(index), index, name="y")

    def responses(self, n):
        return self.lasting + (1 - self.lasting) * self.kept ** np.arange(n)

    def ahead(self, y, horizon):
        """The mean of the next values, and their loadings on the next standard normal shocks."""
        n, future = len(y), pd.period_range(y.index[-1] + 1, periods=horizon)
        weights = np.tril(linalg.toeplitz(self.responses(n + horizon)))
        centred = y.to_numpy() - self.mean - self.seasons(y.index)
        shocks = linalg.solve_triangular(weights[:n, :n], centred, lower=True)
        mean = self.mean + self.seasons(future) + weights[n:, :n] @ shocks
        return mean, self.sd * weights[n:, n:]

    def truth(self, y, horizon, draws=200_000, seed=5):
        """Exact (period, draw) paths."""
        mean, loadings = self.ahead(y, horizon)
        return mean[:, None] + loadings @ np.random.default_rng(seed).normal(size=(horizon, draws))

    def forecast(self, y, X=None, *, horizons, target="point", random_seed=None, progressbar=False):
        horizons = np.array(horizons)
        mean, loadings = self.ahead(y, horizons.max())
        if X is not None:
            mean = mean + X["push"].iloc[-1]
        if target == "average":
            steps = np.arange(1, len(mean) + 1)
            mean, loadings = mean.cumsum() / steps, loadings.cumsum(axis=0) / steps[:, None]
        sds = np.linalg.norm(loadings, axis=1, keepdims=True)
        return tc.Forecast.from_normal_mixture(
            mean[horizons - 1, None], sds[horizons - 1], horizons=horizons, target=target, history=y
        )


@dataclass(frozen=True)
class Drawing:
    """A model with a `paths` method and no other."""

    process: Known = Known()

    def paths(self, y, X=None, *, horizon, draws, random_seed):
        return self.process.truth(y, horizon, draws, random_seed).T


def index_of(y):
    """The price index whose annualised log changes are y."""
    year = 12 if y.index.freqstr == "M" else 4
    logs = np.r_[0, y.cumsum() / (100 * year)]
    return pd.Series(
        100 * np.exp(logs), pd.period_range(end=y.index[-1], periods=len(logs)), name="cpi"
    )


def look(prices, X=None, **options):
    """A quiet, seeded outlook under the known process, unless told otherwise."""
    defaults = {"model": Known(), "random_seed": 1, "progressbar": False}
    return tc.outlook(prices, X, **(defaults | options))
