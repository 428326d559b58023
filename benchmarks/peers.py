"""Effective draws a CPU second beside other programs', all run here, on one core.

Ours is the whole call of `fit`, and theirs the call that samples. Both include the warm-up, and
neither the compilation. A quantile model is judged at the level 0.05, which a peer samples alone.
We fit it both alone and among the default 19 levels, each charged a nineteenth of the time.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import arviz as az
import pandas as pd
from cases import X, Y, fitted, timed
from environments import Environments
from release import HERE, Row, figure

import tailcast as tc
from tailcast.priors import Normal, StochasticVolatility

HEADER = ("work", "peer", "theirs", "ours, alone", "ours, among 19 levels")
LEVEL = 0.05


def row(work: str, peer: str, theirs: float, *ours: float) -> Row:
    cells = [f"{figure(each)} ({figure(each / theirs)}×)" for each in ours]
    return work, peer, figure(theirs), *cells, *[""] * (2 - len(cells))


def least_ess(idata, name: str) -> float:
    return az.ess(idata.posterior[name].sel(level=LEVEL)).min().item()


def alone_and_jointly(model, name: str, *data, **options) -> Iterator[float]:
    for each in (replace(model, quantiles=[LEVEL]), model):
        fit, seconds = fitted(each, *data, **options)
        yield least_ess(fit.idata, name) * len(each.quantiles) / seconds


def in_r(rscript: str | Path, script: str, table: pd.DataFrame, *arguments: object) -> list[float]:
    """The ESS a second of each column of a script's draws."""
    with tempfile.TemporaryDirectory() as folder:
        data, output = Path(folder, "data.csv"), Path(folder, "draws.csv")
        table.to_csv(data, index=False)
        command = [rscript, HERE / script, *map(str, arguments), data, output]
        seconds = float(subprocess.check_output(command, text=True).split()[-1])
        return [az.ess(column[None]) / seconds for column in pd.read_csv(output).to_numpy().T]


def mcmcpack(environments: Environments) -> Iterator[Row]:
    """The least ESS of any coefficient. SSVSquantreg's prior is only similar to ours."""
    rscript = environments.rscript("MCMCpack")
    table = X.shift().assign(y_lag1=Y.shift(), y_lag2=Y.shift(2), y=Y).dropna()
    data, options = (
        (table["y"], table.drop(columns="y")),
        {"lags": 0, "scale": 1.0, "standardize": False},
    )
    for model, peer in (
        (tc.QuantileRegression(prior=Normal(10), **options), "MCMCquantreg"),
        (tc.QRBMA(**options), "SSVSquantreg"),
    ):
        theirs = min(in_r(rscript, "mcmcpack.R", table, peer, LEVEL))
        ours = alone_and_jointly(model, "beta", *data, horizon=0, draws=20_000, chains=1)
        yield row(type(model).__name__, peer, theirs, *ours)


def stochvol(environments: Environments) -> Iterator[Row]:
    """The demeaned changes of inflation, under stochvol's default prior."""
    rscript, y = environments.rscript("stochvol"), Y.diff().dropna() - Y.diff().mean()
    noise = StochasticVolatility("ar1", 100, (5, 1.5), "gamma", shape=0.5, scale=2)
    model = tc.AR(lags=0, intercept_sd=1e-8, noise=noise, standardize=False)
    fit, seconds = fitted(model, y, horizon=0, draws=40_000, chains=1)
    names = {"persistence": "volatility's persistence", "innovation": "its steps' size"}
    for name, theirs in zip(names, in_r(rscript, "stochvol.R", y.to_frame("y")), strict=True):
        ours = az.ess(fit.idata.posterior[f"noise_{name}"]).item() / seconds
        yield row(names[name], "stochvol", theirs, ours)


def nutpie(environments: Environments) -> Iterator[Row]:
    """The least ESS of any coefficient or date, on our own declarations."""
    sys.path.append(str(environments.nutpie()))
    import nutpie

    for kind, name, draws in ((tc.QuantileRegression, "beta", 10_000), (tc.UCQR, "state", 400)):
        compiled = nutpie.compile_pymc_model(kind(quantiles=[LEVEL]).build(Y, X))
        options = {"chains": 2, "cores": 1, "seed": 1, "progress_bar": False, "save_warmup": False}
        idata, seconds = timed(nutpie.sample, compiled, draws=draws, **options)
        ours = alone_and_jointly(kind(), name, Y, X, draws=draws, chains=2)
        yield row(kind.__name__, "nutpie", least_ess(idata, name) / seconds, *ours)
