"""Effective draws a second of the samplers, through `fit`, beside their peers.

Each figure is a bulk ESS over PyMC's `sampling_time`, which includes tuning, on one core. A fit of
19 levels charges each a nineteenth of its time. MCMCpack and NUTS run here. The other peers'
figures were recorded on another machine, and are scaled by MCMCquantreg's speed here.
"""

import importlib.util
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm

import tailcast as tc
from tailcast.priors import DynamicHorseshoe, InverseGamma, Normal, StochasticVolatility

LEVELS = (0.05, 0.5)
US = tc.datasets.us_macro()
INFLATION, PREDICTORS = tc.inflation(US["cpi"]), US[["unemp", "tbilrate"]]

type Row = tuple[str, str, str, str, str, str]  # work, ours, peer, its figure, ratio, target


def row(work: str, ours: float, peer: str, theirs: float | None, target: float | None) -> Row:
    if theirs is None:
        return work, f"{ours:,.0f}", peer, "not run", "", ""
    goal = f"{target:g}×" + (", **missed**" if ours / theirs < target else "") if target else ""
    return work, figure(ours), peer, figure(theirs), f"{figure(ours / theirs)}×", goal


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def sample(model, y, X=None, draws: int = 2000, **options):
    """The posterior, and the seconds that it took to sample."""
    with warnings.catch_warnings(action="ignore"):
        lengths = {"draws": draws, "chains": 2, "cores": 1} | options
        fit = model.fit(y, X, random_seed=1, progressbar=False, **lengths)
    return fit.idata.posterior, fit.idata.sample_stats.attrs["sampling_time"]


def by_level(model, name: str, statistic, y, X=None, **options) -> dict[float, float]:
    posterior, seconds = sample(model, y, X, **options)
    each = seconds / len(model.quantiles)
    levels = [level for level in LEVELS if level in model.quantiles]
    return {p: statistic(az.ess(posterior[name].sel(level=p)).values) / each for p in levels}


@cache
def regression_data(reference: Path | None) -> tuple[pd.Series, pd.DataFrame]:
    if reference:
        table = pd.read_csv(reference / "qr_design.csv")
        return table["y"], table.loc[:, "y_lag1":]
    lags = {f"y_lag{lag}": INFLATION.shift(lag) for lag in (1, 2)}
    table = PREDICTORS.shift().assign(y=INFLATION, **lags).dropna()
    return table["y"], table.drop(columns="y")


@cache
def mcmcpack(
    sampler: str, level: float, reference: Path | None
) -> tuple[float | None, float | None]:
    """Its minimum ESS a second and its seconds a sweep, or None where R or MCMCpack is absent."""
    probe = ["Rscript", "-e", "library(MCMCpack)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None, None
    y, X = regression_data(reference)
    with tempfile.TemporaryDirectory() as folder:
        design, output = Path(folder, "design.csv"), Path(folder, "draws.csv")
        X.assign(y=y).to_csv(design, index=False)
        command = ["Rscript", Path(__file__).with_name("mcmcpack.R"), sampler, str(level)]
        sweep = float(subprocess.check_output([*command, design, output], text=True).split()[-1])
        draws = pd.read_csv(output).to_numpy()
    return min(az.ess(column[None]) for column in draws.T) / (sweep * len(draws)), sweep


def machine_speed(reference: Path) -> float | None:
    """How many times faster MCMCquantreg runs here than where the peers were recorded."""
    recorded = pd.read_csv(reference / "qr_timings.csv")
    recorded = recorded.query("sampler == 'MCMCquantreg' and data == 'design'")["us_per_sweep"]
    here = [mcmcpack("MCMCquantreg", level, reference)[1] for level in LEVELS]
    return None if None in here else 1e-6 * recorded.mean() / np.mean(here)


def regressions(reference: Path | None) -> Iterator[Row]:
    options = {"lags": 0, "scale": 1.0, "standardize": False}
    cases = (
        ("static regression", tc.QuantileRegression, {"prior": Normal(10)}, "MCMCquantreg", 30),
        ("QR-BMA", tc.QRBMA, {}, "SSVSquantreg", 10),
    )
    data = regression_data(reference)
    for work, kind, prior, peer, target in cases:
        together = by_level(kind(**options, **prior), "beta", min, *data, horizon=0)
        for p in LEVELS:
            theirs = mcmcpack(peer, p, reference)[0]
            alone = by_level(kind(quantiles=[p], **options, **prior), "beta", min, *data, horizon=0)
            yield row(f"{work}, minimum ESS, p = {p}", together[p], peer, theirs, target)
            yield row("  fitted alone", alone[p], peer, theirs, None)


def recorded_peers(reference: Path | None) -> Iterator[Row]:
    speed = reference and machine_speed(reference)
    if not speed:
        yield "UCQR, TVP and volatility", "", "need R and the reference folder", "not run", "", ""
        return
    yield from ucqr(reference, speed)

    y, X = regression_data(reference)
    X, draws = X[["y_lag1", "y_lag2", "UNRATE", "OILPRICEx"]], 500
    theirs = 1e6 * speed / pd.read_csv(reference / "shrinktvp_timings.csv")["us_per_sweep"][0]
    for prior in (InverseGamma(), DynamicHorseshoe()):
        model = tc.TVPQR(shrinkage=prior, scale="constant")
        sweeps = model.steps(model.build(y, X, horizon=0))[0].chain.sweeps
        _, seconds = sample(model, y, X, draws=draws, tune=0, chains=1, horizon=0)
        work = f"TVP regression, 5 coefficients, sweeps, {type(prior).__name__}"
        yield row(work, 19 * sweeps * draws / seconds, "shrinkTVP, scaled", theirs, 5)

    noise = StochasticVolatility("ar1", 100, (5, 1.5), "gamma", shape=0.5, scale=2)
    model = tc.AR(lags=0, intercept_sd=1e-8, noise=noise, standardize=False)
    posterior, seconds = sample(model, pd.read_csv(reference / "sv_input.csv")["y"], horizon=0)
    recorded = pd.read_csv(reference / "sv_posterior_params.csv", index_col="param")
    for name, theirs in (("persistence", "phi"), ("innovation", "sigma")):
        ours = az.ess(posterior[f"noise_{name}"]).item() / seconds
        peer = speed * recorded.loc[theirs, "ess_bulk_per_cpu_s"]
        yield row(f"stochastic volatility, ESS of its {name}", ours, "stochvol, scaled", peer, 1.5)


def ucqr(reference: Path, speed: float) -> Iterator[Row]:
    y = pd.read_csv(reference / "ucqr_input_us.csv")["y"]
    recorded = pd.read_csv(reference / "ucqr_timings.csv", index_col=list(range(4))).sort_index()
    cases = (
        (InverseGamma(3, 0.3), ("as_published", "iG", "TIS"), 150, 1500),
        (DynamicHorseshoe(), ("patched", "dhs", "TIS"), 100, 500),
    )
    for prior, key, target, draws in cases:
        options = {"shrinkage": prior, "scale_prior": InverseGamma(3, 2)}
        together = by_level(tc.UCQR.paper(**options), "state", np.median, y, draws=draws)
        for p in LEVELS:
            theirs, peer = speed * recorded.loc[(*key, p), "bulk_s_median"], "the author's, scaled"
            model = tc.UCQR.paper(quantiles=[p], **options)
            alone = by_level(model, "state", np.median, y, draws=draws)
            work = f"UCQR, {type(prior).__name__}, median ESS, p = {p}"
            yield row(work, together[p], peer, theirs, target)
            yield row("  fitted alone", alone[p], peer, theirs, None)


def nuts(reference: Path | None) -> Iterator[Row]:
    """The default models on the built-in data, at one level, where the Gibbs steps gain least."""
    cases = (
        (tc.QRBMA(quantiles=[0.05]), "beta"),
        (tc.UCQR(quantiles=[0.05]), "state"),
        (tc.BDQMA(quantiles=[0.05], lags=1), "state"),
    )
    for model, name in cases:
        with model.build(INFLATION, PREDICTORS) as declared:
            discrete = bool(declared.discrete_value_vars)
            gibbs = {"step": model.steps(declared), "draws": 1000, "tune": 100}
            ours, work = least_ess_a_second(name, **gibbs), f"{type(model).__name__}, minimum ESS"
            samplers = {"pymc": "PyMC's NUTS" + " and Metropolis" * discrete}
            if importlib.util.find_spec("nutpie") and not discrete:
                samplers["nutpie"] = "nutpie"
            for sampler, peer in samplers.items():
                theirs = least_ess_a_second(name, nuts_sampler=sampler, draws=500, tune=500)
                yield row(work, ours, peer, theirs, 10)


def least_ess_a_second(name: str, **options) -> float:
    with warnings.catch_warnings(action="ignore"):
        quietly = {"quiet": True, "compute_convergence_checks": False}
        idata = pm.sample(chains=2, cores=1, random_seed=1, **quietly, **options)
    return az.ess(idata.posterior[name]).min().item() / idata.posterior.attrs["sampling_time"]


def growth() -> Iterator[tuple[str, str, str]]:
    """Time a sweep and the size of a draw, at ten times the rows."""
    rng = np.random.default_rng(0)
    for model in (tc.QRBMA(), tc.UCQR(), tc.TVPQR(), tc.UCSV()):
        costs = []
        for rows in (250, 2500):
            y, X = rng.normal(size=rows), rng.normal(size=(rows, 3))
            chain = model.steps(model.build(y, X))[0].chain
            started = time.process_time()
            for _ in range(100):
                chain.sweep(rng, tuning=False)
            seconds = time.process_time() - started
            fit = sample(model, y, X, draws=8, tune=0, chains=1)[0].root
            costs.append([seconds, fit.nbytes])
        slower, larger = np.divide(*costs[::-1])
        work = f"{type(model).__name__}, ten times the rows: time a sweep, size of a fit"
        yield work, f"{slower:.1f}×, {larger:.1f}×", "about 10×"
