"""The slowest calls, beside release 0.3.0, in CPU seconds on one core and in one environment.

    python benchmarks/slow_models.py [--only CASE ...] [--release SRC]

Each version has a process of its own, and they take turns. A case's error is a Monte Carlo error:
of the forecast's quantiles, or 1/√ESS of a fit's median variable. The gain is at equal error.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import psutil
from cases import US, X, Y, fitted, timed
from environments import RELEASE, ROOT

import tailcast as tc

OPTIONS = {"random_seed": 1, "progressbar": False}
GROWING = ["realgdp", "realcons", "realinv", "realgovt", "realdpi", "m1", "pop"]
TEN = US[["unemp", "tbilrate", "realint"]].join(100 * np.log(US[GROWING]).diff())
PRICES = tc.datasets.us_cpi()["all_items"][-361:]


def bdqma_paper():
    """Three predictors and 120 quarters, at two levels. Both versions stop by one rule."""
    model, data = tc.BDQMA.paper(quantiles=[0.1, 0.5]), TEN[["unemp", "tbilrate", "m1"]]
    model.fit(Y[-30:], data, cores=1, **OPTIONS)
    return timed(model.fit, Y[-120:], data, cores=1, **OPTIONS)[1], 1.0


def _error(forecast):
    return float(np.sqrt(np.mean(np.square(forecast.mcse.to_numpy()))))


def gpdpm_outlook():
    """On 30 years of months. The error is that of the forecasts which the outlook joins."""
    errors = []

    class Watched(tc.GPDPM):
        def forecast(self, *data, **options):
            errors.append(_error(forecast := super().forecast(*data, **options)))
            return forecast

    fitted(tc.GPDPM(), Y[-30:], draws=8, chains=1)
    return timed(tc.outlook, PRICES, model=Watched(), **OPTIONS)[1], np.mean(errors)


def _fit(model, name, data, **options):
    fit, seconds = fitted(model, Y, data, **options)
    draws = fit.idata.posterior[name].isel(time=slice(None, None, -20), missing_dims="ignore")
    return seconds, az.ess(draws).median().item() ** -0.5


def gpdpm_fit():
    return _fit(tc.GPDPM(), "fitted", TEN, chains=2)


def tvpqr_fit():
    return _fit(tc.TVPQR(), "state", TEN, chains=1, draws=160, tune=30)


def tvpqr_forecast():
    fitted(tc.TVPQR(), Y[-30:], X, draws=8, tune=0, chains=1)
    forecast, seconds = timed(tc.TVPQR().forecast, Y, TEN, **OPTIONS)
    return seconds, _error(forecast)


def one_level_qrbma():
    return _fit(tc.QRBMA(quantiles=[0.05]), "beta", X, chains=1, draws=10_000)


def one_level_regression():
    return _fit(tc.QuantileRegression(quantiles=[0.05]), "beta", X, chains=1, draws=20_000)


def outlook_command():
    """A new process, after one that compiles."""
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(PRICES).to_csv(file := Path(folder, "cpi.csv"))
        command = [sys.executable, "-m", "tailcast", "outlook", file, "--out", folder]
        for _ in range(2):
            before = sum(psutil.Process().cpu_times()[2:4])
            subprocess.run(command, check=True, capture_output=True)
        return sum(psutil.Process().cpu_times()[2:4]) - before, 1.0


CASES = (
    *(bdqma_paper, gpdpm_outlook, gpdpm_fit, outlook_command),
    *(tvpqr_fit, tvpqr_forecast, one_level_qrbma, one_level_regression),
)


def released_source() -> Path:
    if not (folder := ROOT / ".venv" / "benchmarks" / RELEASE).exists():
        folder.mkdir(parents=True)
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE, "src"])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder / "src"


def main() -> None:
    names = [case.__name__ for case in CASES]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--release", type=Path, help="the release's src, if it is unpacked")
    options = parser.parse_args()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    workers = [
        subprocess.Popen(
            [sys.executable, __file__, "work"],
            env=os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"},
            **pipes,
        )
        for source in (ROOT / "src", options.release or released_source())
    ]
    print("| case | now | release | error, now | release | gain |\n|---|---|---|---|---|---|")
    with workers[0], workers[1]:
        for name in options.only:
            answers = []
            for worker in workers:
                print(name, file=worker.stdin, flush=True)
                answers.append(json.loads(worker.stdout.readline()))
            (ours, error), (theirs, old) = answers
            figures = " | ".join(f"{figure:.3g}" for figure in (ours, theirs, error, old))
            print(
                f"| {name} | {figures} | {theirs * old**2 / (ours * error**2):.1f}× |", flush=True
            )


if __name__ == "__main__":
    if sys.argv[1:] == ["work"]:
        warnings.simplefilter("ignore")
        for line in sys.stdin:
            print(json.dumps(globals()[line.strip()]()), flush=True)
    else:
        main()
