"""A horseshoe written in five lines, whose update is derived, beside the built-in one.

    python benchmarks/priors.py

Each figure is the median over levels, and dates or terms, of the bulk effective sample size, over
the CPU seconds of the Gibbs sweeps that `fit` runs, warm-up included. The two priors take turns.
"""

import time
import warnings
from dataclasses import dataclass

import arviz as az
import numpy as np
import pymc as pm
import xarray as xr
from run import print_table
from threadpoolctl import threadpool_limits

import tailcast as tc

US = tc.datasets.us_macro()
Y, X = tc.inflation(US["cpi"]), US[["unemp", "tbilrate"]]
CHAINS, TUNE = 3, 100


@dataclass(frozen=True)
class FiveLines(tc.priors.Prior):
    def variance(self, name, dims):
        sd = pm.HalfCauchy(f"{name}_global", 1.0, dims=dims[:-1])
        return (sd[..., None] * pm.HalfCauchy(f"{name}_local", 1.0, dims=dims)) ** 2


PRIORS = tc.priors.Horseshoe(), FiveLines()
# The model, its predictors, the name of what is shrunk, and the draws of a chain.
CASES = {
    "UCQR": (lambda prior: tc.UCQR(shrinkage=prior), None, "state", 400),
    "QuantileRegression": (lambda prior: tc.QuantileRegression(prior=prior), X, "beta", 1500),
}


def timed(work, *arguments, **options):
    start = time.process_time()
    return work(*arguments, **options), time.process_time() - start


def started(model, predictors):
    design = model.make_design(Y, predictors, 1, "point")
    return model.updates(design).start(design, model.levels)


def chain(sweep, name: str, draws: int, seed: int):
    """Draws of the path or the coefficients, and of the log of the global scale."""
    rng, kept = np.random.default_rng(seed), []
    for draw in range(-TUNE, draws):
        sweep.advance(rng, tuning=draw < 0)
        values = sweep.fitted()[:, ::8] if name == "state" else sweep.report()[name]
        kept.append((values, np.log(sweep.values()[f"{name}_global"])))
    return [np.array(each) for each in zip(*kept[TUNE:], strict=True)]


def effective(chains) -> float:
    draws = np.array(chains)
    flat = xr.DataArray(draws.reshape(*draws.shape[:2], -1), dims=("chain", "draw", "each"))
    return float(np.median(az.ess(flat.to_dataset(name="x"))["x"]))


def rows(label: str, make, predictors, name: str, draws: int):
    models = [make(prior) for prior in PRIORS]
    chain(started(models[0], predictors), name, 1, 0)  # loads the kernels
    first, again = (timed(started, models[1], predictors)[1] for _ in range(2))
    chains, seconds = [[], []], np.zeros(2)
    for seed in range(CHAINS):
        for i, model in enumerate(models):
            kept, spent = timed(chain, started(model, predictors), name, draws, seed)
            chains[i].append(kept)
            seconds[i] += spent
    for part, what in enumerate(("path" if name == "state" else "coefficients", "global scale")):
        built_in, derived = [effective([c[part] for c in each]) for each in chains] / seconds
        figures = f"{built_in:,.0f}", f"{derived:,.0f}", f"{derived / built_in:.2f}"
        yield f"{label}: effective draws a second, {what}", *figures

    def backtest(model, start: str) -> float:
        options = {"horizons": [1], "n_jobs": 1, "random_seed": 1, "progressbar": False}
        return timed(tc.backtest, {"model": model}, Y, predictors, start=start, **options)[1]

    backtest(models[0], "2009Q1")  # loads what any backtest needs
    built_in, derived = (backtest(model, "2000Q1") for model in models)
    figures = f"{built_in:.1f}", f"{derived:.1f}", f"{derived / built_in:.2f}"
    yield f"{label}: seconds for a backtest from 2000", *figures
    yield f"{label}: seconds to derive the update", "", f"{first:.2f}", ""
    yield f"{label}: the same at each later origin", "", f"{again:.3f}", ""


def main() -> None:
    table = (row for label, case in CASES.items() for row in rows(label, *case))
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        print_table(("horseshoe", "built in", "five lines", "ratio"), table)


if __name__ == "__main__":
    main()
