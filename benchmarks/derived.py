"""Sweeps that are derived from a declaration, beside NUTS and beside the written ones.

    python benchmarks/derived.py RELEASE NUTPIE [PART ...]

RELEASE is the `src` folder of a checkout of d72ad9b, which samples a user's model by NUTS. NUTPIE
is a folder in which nutpie is installed. Each figure is the bulk effective sample size of the
slowest variable, at its median element, over the CPU seconds of a whole fit. Compiling is left out.
"""

import os
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from threadpoolctl import threadpool_limits

import tailcast as tc

US = tc.datasets.us_macro()
Y, X = tc.inflation(US["cpi"]), US[["unemp"]]
QUIETLY = {"chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}


@dataclass(frozen=True, kw_only=True)
class Kinked(tc.QuantileModel):
    def declare(self, data):
        beta = pm.Normal("beta", dims=("level", "term"))
        kink, extra = pm.Normal("kink", dims="level"), pm.Normal("extra", dims="level")
        beyond = pt.maximum(data.X[:, -1] - kink[:, None], 0)
        data.observe(beta @ data.X.T + extra[:, None] * beyond)


class RestatedUCQR(tc.QuantileModel):
    per_horizon = False

    def declare(self, data):
        dims = ("level", "time")
        sd = data.prior_sd("state", tc.priors.DynamicHorseshoe(), dims, first=10**0.5)
        quantile = (sd * pm.Normal("state_raw", dims=dims)).cumsum(axis=-1)
        data.observe(pm.Deterministic("state", quantile, dims=dims))


class RestatedRegression(tc.QuantileModel):
    def declare(self, data):
        data.observe(pm.Normal("beta", 0, [10, 1, 1, 1], dims=("level", "term")) @ data.X.T)


def trend_and_regression(level, centred=False):
    y, gap = Y.dropna().to_numpy(), (X["unemp"] - 6).to_numpy()[1:]
    step = pm.HalfNormal("step", 0.5)
    if centred:
        trend = pm.GaussianRandomWalk(
            "trend", 0, step, init_dist=pm.Normal.dist(0, 5), shape=len(y)
        )
    else:
        walk = pm.Normal("start", 0, 5) + step * pm.Normal("shocks", shape=len(y)).cumsum()
        trend = pm.Deterministic("trend", walk)
    location = trend + pm.Normal("slope") * gap
    if level is None:
        pm.Normal("y", location, pm.HalfNormal("sigma", 3), observed=y)
    else:
        tc.AsymmetricLaplace("y", location, pm.HalfNormal("sigma", 3), level, observed=y)


def pooled_panel(level, economies=10, dates=120):
    rng, economy = np.random.default_rng(0), np.repeat(np.arange(economies), dates)
    x = rng.standard_normal(economy.size)
    y = rng.normal(2, 1, economies)[economy] + rng.normal(-0.3, 0.2, economies)[economy] * x
    y += rng.standard_t(5, economy.size)
    mean, spread = pm.Normal("mean"), pm.HalfNormal("spread")
    slope = pm.Normal("slope", mean, spread, shape=economies)
    location = pm.Normal("level", 0, 5, shape=economies)[economy] + slope[economy] * x
    sigma = pm.HalfNormal("sigma", shape=economies)
    tc.AsymmetricLaplace("y", location, sigma[economy], level, observed=y)


def timed(work, *arguments, **options):
    start = time.process_time()
    return work(*arguments, **options), time.process_time() - start


def slowest(idata, names) -> float:
    return min(float(x.median()) for x in az.ess(idata.posterior.to_dataset()[names]).values())


def fit_rate(model, names, **lengths) -> float:
    model.fit(Y, X, **QUIETLY | {"draws": 5, "tune": 5, "chains": 1})
    fit, seconds = timed(model.fit, Y, X, **QUIETLY | lengths)
    return slowest(fit.idata, names) / seconds


def kinked_alone(draws: int):
    """The fit's rate; and a backtest's seconds an origin and its warnings, once all is compiled."""
    rate = fit_rate(Kinked(), ["beta", "kink", "extra"], draws=draws, tune=draws // 2)
    options = {"horizons": [1], "n_jobs": 1, "random_seed": 1, "progressbar": False}
    with warnings.catch_warnings(record=True, action="always") as caught:
        _, seconds = timed(tc.backtest, {"kinked": Kinked()}, Y, X, start="2009Q1", **options)
    origins = len(Y["2009Q1":]) - 1
    return rate, seconds / origins, sum(w.category is tc.ConvergenceWarning for w in caught)


def kinked(release, _):
    code = "import derived; print(*derived.kinked_alone(400))"
    path = {"PYTHONPATH": os.pathsep.join([release, str(Path(__file__).parent)])}
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | path, capture_output=True)
    theirs, ours = [*map(float, done.stdout.split()[-3:])], kinked_alone(400)
    yield "Kinked, beside NUTS in d72ad9b", ours[0], theirs[0]
    yield "Kinked's backtest: origins a minute", 60 / ours[1], 60 / theirs[1]
    yield "Kinked's backtest: convergence warnings", ours[2], theirs[2]


def restated(*_):
    for ours, written, names, draws in (
        (RestatedUCQR(), tc.UCQR(), ["state", "state_global", "state_persistence"], 500),
        (RestatedRegression(), tc.QuantileRegression(), ["beta"], 2000),
    ):
        rates = (fit_rate(each, names, draws=draws) for each in (ours, written))
        yield f"{type(written).__name__} restated, beside its written updates", *rates


def plain(_, folder):
    sys.path.append(folder)
    import nutpie

    trend = ["trend", "step", "slope", "sigma"]
    for label, declare, level, names in (
        ("Trend and regression, level 0.9", trend_and_regression, 0.9, trend),
        (
            "The same, by GaussianRandomWalk",
            partial(trend_and_regression, centred=True),
            0.9,
            trend,
        ),
        ("Trend and regression, normal errors", trend_and_regression, None, trend),
        (
            "Pooled panel, level 0.9",
            pooled_panel,
            0.9,
            ["mean", "spread", "slope", "level", "sigma"],
        ),
    ):
        with pm.Model() as model:
            declare(level)
            options = QUIETLY | {"quiet": True, "compute_convergence_checks": False}
            pm.sample(5, tune=5, step=(steps := tc.steps()), **options)
            ours, our_seconds = timed(pm.sample, 700, tune=100, step=steps, **options)
        options = {"chains": 2, "cores": 1, "seed": 1, "progress_bar": False, "save_warmup": False}
        compiled = nutpie.compile_pymc_model(model)
        theirs, seconds = timed(nutpie.sample, compiled, draws=700, **options)
        rates = slowest(ours, names) / our_seconds, slowest(theirs, names) / seconds
        yield f"{label}, beside nutpie", *rates


def main(release: str, folder: str, *chosen: str) -> None:
    print("| effective draws a second | derived | peer | ratio |\n| --- | --- | --- | --- |")
    parts = [each for each in (kinked, restated, plain) if each.__name__ in chosen or not chosen]
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for label, ours, theirs in (row for part in parts for row in part(release, folder)):
            ratio = f"{ours / theirs:.2f}" if theirs else ""
            print(f"| {label} | {ours:,.1f} | {theirs:,.1f} | {ratio} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
