"""Helpers for tests of posteriors: small data, quiet fits and Monte Carlo comparisons."""

import warnings

import arviz as az
import numpy as np
import pandas as pd
from scipy import stats

import tailcast as tc


def simulate(periods=80, seed=0, freq="Q"):
    """y depends on its past and on last period's `signal`, but not on `noise`."""
    rng = np.random.default_rng(seed)
    index = pd.period_range("1990-01", periods=periods, freq=freq)
    X = pd.DataFrame(rng.normal(5, 2, (periods, 2)), index, ["signal", "noise"])
    y = np.zeros(periods)
    for t in range(1, periods):
        y[t] = 0.4 * y[t - 1] + 0.8 * (X["signal"].iloc[t - 1] - 4) + rng.normal()
    return pd.Series(y, index, name="y"), X


def fit(model, y, X=None, *, draws=200, tune=100, chains=2, cores=1, random_seed=1, **options):
    """A fit that may be too short to converge."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tc.ConvergenceWarning)
        return model.fit(
            y,
            X,
            draws=draws,
            tune=tune,
            chains=chains,
            cores=cores,
            random_seed=random_seed,
            progressbar=False,
            **options,
        )


def moments(draws):
    """The mean, the sd and their Monte Carlo standard errors, of a (chain, draw, ...) DataArray."""
    over = ("chain", "draw")
    figures = draws.mean(over), draws.std(over), az.mcse(draws), az.mcse(draws, method="sd")
    return [np.asarray(figure).ravel() for figure in figures]


def assert_close(ours, theirs, *errors):
    """No difference is beyond what its standard errors allow, in all but 1 test in 1,000."""
    z = (np.ravel(ours) - np.ravel(theirs)) / np.sqrt(sum(np.ravel(e) ** 2 for e in errors))
    assert np.abs(z).max() < stats.t.isf(0.0005 / z.size, df=40), np.round(z, 1)
