"""Intervals' coverage where outcomes overlap, its cost to forecasts, and stated priors' speed.

    python benchmarks/inference.py [coverage] [forecasts] [speed]

Coverage: y is noise, the predictor an unrelated AR(0.9), and the outcome a mean of h periods, with
200 rows. Forecasts: QRBMA from every second origin since 2000, on the quarterly rates in the file
that TAILCAST_SHARED holds. Speed: the least effective sample of any coefficient, a CPU second,
over the horseshoe's.
"""

import os
import sys
import time
import warnings
from itertools import product
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal
from threadpoolctl import threadpool_limits

import tailcast as tc
from tailcast.fits.sandwich import adjusted_intervals
from tailcast.priors import ByTerm, Horseshoe, Normal

SAMPLES, LEVELS = 400, (0.1, 0.5)
QUIETLY = {"chains": 1, "cores": 1, "random_seed": 1, "progressbar": False}


class Allowing(tc.QRBMA):
    """It forecasts from the posterior that allows for overlap, as `fit.forecast()` does."""

    def _independent(self):
        return self


def draws(model, y, X, horizon: int):
    """The Gibbs chain that `fit` runs, without the cost of PyMC."""
    design, rng = model.make_design(y, X, horizon, "average"), np.random.default_rng(1)
    sweep, kept = model._sweep(design), []
    for draw in range(-40, 400):
        sweep.advance(rng, tuning=draw < 0)
        kept.append(sweep.report() | sweep.values())
    return design, {key: np.array([each[key] for each in kept[40:]]) for key in kept[0]}


def one_sample(seed: int, horizon: int) -> dict:
    y, shocks = np.random.default_rng(seed).standard_normal((2, 200 + horizon))
    X = pd.DataFrame({"x": signal.lfilter([1], [1, -0.9], shocks)})
    design, drawn = draws(model := tc.QuantileRegression(lags=0, quantiles=LEVELS), y, X, horizon)
    low, high = np.quantile(drawn["beta"][..., 1], [0.05, 0.95], axis=0)
    dims = "chain", "draw", "level", "term"
    named = {x: (dims[: drawn[x].ndim + 1], drawn[x][None]) for x in ("beta", "sigma")}
    posterior = xr.Dataset(named, {"level": list(LEVELS)})
    adjusted = adjusted_intervals(posterior, design, 0.9, True, model._overlap(design))[1::2]
    found = {"posterior": low * high < 0, "adjusted": adjusted["lower"] * adjusted["upper"] < 0}
    _, drawn = draws(tc.QRBMA(lags=0, quantiles=LEVELS), y, X, horizon)
    found["inclusion"] = drawn["beta_included"][..., 1].mean(axis=0)
    return {
        (k, p): float(x) for k, each in found.items() for p, x in zip(LEVELS, each, strict=True)
    }


def coverage() -> pd.DataFrame:
    samples = {h: pd.DataFrame([one_sample(i, h) for i in range(SAMPLES)]) for h in (1, 4, 8)}
    return pd.DataFrame({horizon: each.mean() for horizon, each in samples.items()})


def forecasts() -> pd.DataFrame:
    folder = Path(os.environ.get("TAILCAST_SHARED", Path(__file__).parents[2] / "shared"))
    table, rows = pd.read_csv(folder / "data" / "inflation_us_uk_ea.csv"), {}
    table.index = pd.PeriodIndex(table["quarter"], freq="Q")
    rates = {name: each["inflation"] for name, each in table.groupby("region")}
    models = {"on": Allowing(), "off": tc.QRBMA(overlap=False)}
    options = {"horizons": [1, 4, 8], "n_jobs": 1, "random_seed": 1, "progressbar": False}
    for name, target in ((x, y) for x in rates for y in ("point", "average")):
        result = tc.backtest(
            models, rates[name].dropna(), start="2000Q1", every=2, target=target, **options
        )
        scores = result.scores.assign(covered=lambda x: x["pit"].between(0.05, 0.95))
        means = scores.groupby(["horizon", "model"])[["crps", "covered"]].mean().unstack()
        rows[name, target] = means["covered"].assign(
            crps_ratio=means["crps", "on"] / means["crps", "off"]
        )
    return pd.concat(rows)


def speed() -> pd.DataFrame:
    us, rates = tc.datasets.us_macro(), {}
    core = tc.to_quarterly(tc.datasets.us_cpi()["core"][:"2009-09"])
    prices, X = {"headline": us["cpi"], "core": core}, us[["unemp", "tbilrate"]]
    slope = Normal(mean=-0.2, sd=0.1, upper=0, units="data")
    priors = {
        "horseshoe": Horseshoe(),
        "by term": ByTerm({"lag1": Normal(mean=1, sd=0.2, units="data")}, Horseshoe()),
        "by term, bounded": ByTerm(
            {"lag1": Normal(mean=1, sd=0.2, units="data"), "unemp": slope}, Horseshoe()
        ),
        "one bound": ByTerm({"unemp": Normal(upper=0)}),
        "all bounded": Normal(lower=0),
    }
    for (name, prior), series in product(priors.items(), prices):
        model, y = tc.QuantileRegression(prior=prior), tc.inflation(prices[series])
        model.fit(y, X, draws=5, tune=5, **QUIETLY)
        start = time.process_time()
        beta = model.fit(y, X, draws=2000, **QUIETLY).idata.posterior["beta"]
        rates[name, series] = 1 / (time.process_time() - start) * az.ess(beta).min().item()
    table = pd.Series(rates).unstack(sort=False)
    return table / table.loc["horseshoe"]


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for part in (coverage, forecasts, speed):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                print(part().round(3).to_string(), flush=True)
