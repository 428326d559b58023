"""A simulated economy with three parts and a daily fuel price, and a quick model for it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import tailcast as tc

WEIGHTS = {"core": 0.75, "food": 0.15, "energy": 0.10}
PASS_THROUGH = 0.5  # of fuel into energy, at today's prices and within the month


@dataclass(frozen=True)
class Recent:
    """Independent changes with the mean and sd of the last five years."""

    bias: float = 0.0

    def paths(self, y, X=None, *, horizon, draws, random_seed, scores=None):
        if scores is None:
            scores = np.random.default_rng(random_seed).normal(size=(horizon, draws))
        push = 0 if X is None else X.iloc[-1].sum()
        return self.bias + push + y.iloc[-60:].mean() + y.iloc[-60:].std() * scores.T


def _simulate():
    rng, days = np.random.default_rng(3), pd.date_range("2008-01-01", "2020-12-31")
    fuel = pd.Series(3 * np.exp(rng.normal(0, 0.008, len(days)).cumsum()), days, name="fuel")
    means = fuel.groupby(days.to_period("M")).mean()
    shocks = rng.normal(size=(len(means), 3)) @ [[1, 0.7, 0], [0, 0.7, 0], [0, 0, 1]]
    parts = np.exp((0.0015 + shocks * [0.001, 0.003, 0.003]).cumsum(axis=0))
    parts = pd.DataFrame(parts, means.index, list(WEIGHTS))
    parts /= parts.loc["2020-08"]
    parts["energy"] += PASS_THROUGH * (means / means["2020-08"] - parts["energy"])
    return (200 * parts @ pd.Series(WEIGHTS)).rename("cpi"), parts * [100, 150, 80], fuel


TOTAL, PARTS, FUEL = _simulate()


def make(end="2020-08", prices=TOTAL, X=None, **options):
    """A quiet, seeded outlook of that economy."""
    usual = {"model": Recent(), "draws": 2000, "random_seed": 1, "progressbar": False}
    return tc.outlook(prices[:end], X, **usual | options)
