"""Models as a user would write them, cheap enough for any test of backtests."""

import os
import signal
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import tailcast as tc


def series(periods=60, seed=0):
    """An AR(1) with a coefficient of 0.8 and unit shocks, from 1990Q1."""
    values = np.random.default_rng(seed).normal(size=periods)
    for t in range(1, periods):
        values[t] += 0.8 * values[t - 1]
    return pd.Series(values, pd.period_range("1990Q1", periods=periods, freq="Q"), name="y")


def run(models, y=None, X=None, **options):
    """A quiet, seeded backtest in this process, of 12 origins unless told otherwise."""
    defaults = {"start": "2001Q4", "random_seed": 1, "n_jobs": 1, "progressbar": False}
    return tc.backtest(models, series() if y is None else y, X, **(defaults | options))


@dataclass(frozen=True)
class Toy:
    """N(0.8^h y[t], sd²) over seeded draws of its mean, which also read all of y and X."""

    sd: float = 1.0
    noise: float = 0.01

    def forecast(self, y, X=None, *, horizons, target, random_seed, progressbar):
        self.visit(y, X)
        trace = 1e-9 * (y.sum() + (0 if X is None else X.sum().sum()))
        draws = np.random.default_rng(random_seed).normal(0, self.noise, (len(horizons), 40))
        means = 0.8 ** np.array(horizons)[:, None] * y.iloc[-1] + trace + draws
        return tc.Forecast.from_normal_mixture(
            means, self.sd, horizons=horizons, target=target, mcse="batch-means"
        )

    def visit(self, y, X):
        pass


@dataclass(frozen=True)
class Troubled(Toy):
    """At one origin it will "fail", "warn" or "crash" its process."""

    origin: str = "2002Q2"
    trouble: str = "fail"

    def visit(self, y, X):
        if str(y.index[-1]) != self.origin:
            return
        if self.trouble == "fail":
            raise np.linalg.LinAlgError("singular matrix")
        if self.trouble == "crash":
            os._exit(1)
        warnings.warn(f"R-hat is {len(y) / 40}", tc.ConvergenceWarning, stacklevel=1)


@dataclass(frozen=True)
class Logged(Toy):
    """Notes each origin in `folder`. A file there named after an origin sets off a signal, once.

    The file holds the signal's name, and the model's own process receives it.
    """

    folder: Path = Path()

    def visit(self, y, X):
        if (trap := self.folder / str(y.index[-1])).exists():
            name = trap.read_text()
            trap.unlink()
            signal.raise_signal(signal.Signals[name])
        with (self.folder / "log").open("a") as log:
            print(y.index[-1], file=log)

    def origins(self):
        """The origins forecast since the last call."""
        log = self.folder / "log"
        lines = log.read_text().split() if log.exists() else []
        log.unlink(missing_ok=True)
        return lines
