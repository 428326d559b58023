"""Work that this version and the last release can both do, timed in CPU seconds on one core.

`release.py` runs this file once with each. It reads a case a line, and answers with a line of JSON.
"""

import json
import pickle
import sys
import tempfile
import time
import warnings
from pathlib import Path

import arviz as az
import numpy as np
from threadpoolctl import threadpool_limits

import tailcast as tc

US = tc.datasets.us_macro()
Y, X = tc.inflation(US["cpi"]), US[["unemp", "tbilrate"]]
QUIETLY = {"progressbar": False}
HORIZONS, ORIGINS, SEEDS = [1, 4], 6, 8
# The release's default members, so that both versions do the same work.
GAP = {"lags": 1, "averages": (1,), "anchor": 5, "widen": False}
MEMBERS = (
    tc.UCSV(),
    tc.UCQR(),
    tc.QRBMA(**GAP),
    tc.BMA(**GAP, noise=tc.priors.StochasticVolatility(shape=10.0, scale=0.2)),
    tc.Historical(window=20, seasonal="auto"),
)


def timed(work, *arguments, **options):
    started = time.process_time()
    return work(*arguments, **options), time.process_time() - started


def fitted(model, y, X=None, **options):
    """A fit and its seconds, after a short one that compiles whatever it needs."""
    options = {"cores": 1, "random_seed": 1} | QUIETLY | options
    model.fit(y, X, **options | {"draws": 8, "tune": 0, "chains": 1})
    return timed(model.fit, y, X, **options)


def rates(draws, seconds: float) -> dict[str, float]:
    """Bulk ESS a second: the median over terms and every fifth date, then over levels or least."""
    ess = az.ess(draws.isel(time=slice(None, None, -5), missing_dims="ignore"))
    by_level = ess.median([dim for dim in ess.dims if dim != "level"])
    return {"median": by_level.median().item() / seconds, "least": by_level.min().item() / seconds}


def chain(name: str, variable: str, draws: int) -> dict[str, float]:
    model = getattr(tc, name)()
    if name != "BDQMA":
        fit, seconds = fitted(model, Y, X, draws=draws, chains=2)
        return rates(fit.idata.posterior[variable], seconds)
    import pymc as pm  # its `fit` is a filter, so the declaration's chain is run by hand

    with model.build(Y, X) as declared:
        options = {"step": model.steps(declared), "chains": 2, "cores": 1, "random_seed": 1}
        options |= {"quiet": True, "compute_convergence_checks": False, "var_names": [variable]}
        pm.sample(4, tune=0, **options)
        idata, seconds = timed(pm.sample, draws, tune=100, **options)
    return rates(idata.posterior[variable], seconds)


def default_fit() -> dict[str, float]:
    """A pickle shows the arrays that a fit holds, where `nbytes` counts those it would compute."""
    fit, seconds = fitted(tc.UCQR(), Y)
    state, figures = fit.idata.posterior["state"], {"seconds": seconds}
    figures |= {"diagnose": timed(fit.diagnose)[1], "size": len(pickle.dumps(fit.idata)) / 1e6}
    with tempfile.TemporaryDirectory() as folder:
        fit.save(path := Path(folder, "fit.nc"))
        figures["saved"] = path.stat().st_size / 1e6
    return figures | {"r_hat": az.rhat(state.isel(time=-1)).max().item()} | rates(state, seconds)


def ensemble() -> dict[str, float]:
    """The Monte Carlo errors are sds across seeds: of the quantiles, and of each origin's CRPS."""
    model, figures = tc.Ensemble(members=MEMBERS), {}
    options = {"horizons": HORIZONS} | QUIETLY

    def forecast(seed):
        return np.asarray(model.forecast(Y, X, random_seed=seed, **options).quantile())

    def backtest(seed, origins=ORIGINS):
        start, end = Y.index[[-max(HORIZONS) - origins, -max(HORIZONS) - 1]]
        dates = {"start": start, "end": end, "n_jobs": 1}
        return tc.backtest(model, Y, X, random_seed=seed, **dates, **options).scores["crps"]

    backtest(0, origins=1)
    for work in (forecast, backtest):
        results, seconds = zip(*(timed(work, seed) for seed in range(SEEDS)), strict=True)
        figures[work.__name__] = np.mean(seconds)
        figures[f"{work.__name__}_error"] = np.var(results, axis=0, ddof=1).mean() ** 0.5
    return figures


if __name__ == "__main__":
    answers, sys.stdout = sys.stdout, sys.stderr
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for line in sys.stdin:
            case, *arguments = json.loads(line)
            print(json.dumps(globals()[case](*arguments)), file=answers, flush=True)
