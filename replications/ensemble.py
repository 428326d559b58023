"""`tailcast.Ensemble()`, with one setting throughout, on two papers' exercises and on 2021-2025.

    python replications/ensemble.py DATA [--output FOLDER] [--only STEP ...] [--jobs N]

docs/replication.md lists the files that DATA holds. Finished forecasts are kept in the output
folder, so an interrupted run resumes.
"""

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import tailcast as tc

# The CRPS of Pfarrhofer's UC-SV and the best of his 20 models, at horizons 1, 4 and 12.
HIS_UCSV = {"US": (0.48, 0.64, 0.81), "UK": (0.93, 0.97, 1.02), "EA": (0.30, 0.37, 0.43)}
HIS_BEST = {"US": (0.461, 0.627, 0.753), "UK": (0.921, 0.931, 0.979), "EA": (0.291, 0.352, 0.378)}
KOROBILIS_CODES = (5, 4, 5, 5, 5, 5, 5, 5, 5, 2, 5, 5, 1, 1, 1, 1)


def means(result, columns):
    return result.scores.groupby(["model", "horizon"], sort=False)[columns].mean()


def pfarrhofer(data, backtest):
    rates, tables = pd.read_csv(data / "inflation_us_uk_ea.csv"), {}
    rates.index = pd.PeriodIndex(rates["quarter"], freq="Q")
    for economy, his in HIS_UCSV.items():
        y = rates.loc[rates["region"] == economy, "inflation"]["1948Q1":]
        started = time.perf_counter()
        result = backtest(tc.Ensemble(), y, start=y.index[49], horizons=[1, 4, 12])
        print(f"{economy}: {len(result.origins)} origins in {time.perf_counter() - started:.0f} s")
        table = means(result, ["crps", "coverage_90"]).loc["Ensemble"]
        table["crps"] /= 2  # his convention
        table = table.assign(his_ucsv=his, his_best=HIS_BEST[economy])
        tables[economy] = table.assign(mean_ratio=np.exp(np.log(table["crps"] / his).mean()))
    return pd.concat(tables, names=["economy"])


def korobilis(data, backtest):
    levels = tc.read_vintages(data / "realtime" / "korobilis_vintages.xlsx")
    prices, *others = levels.columns
    y, X = tc.inflation(levels[prices]), tc.transform(levels[others], KOROBILIS_CODES)
    models = {"Ensemble": tc.Ensemble(), "AR(2)": tc.AR.paper()}
    options = {"start": y.origins[0], "horizons": range(1, 10), "target": "average"}
    return means(backtest(models, y, X, **options), ["squared_error", "log_score", "coverage_90"])


def recent(data, backtest):
    """The survey of a quarter knows the one before, so that is its origin."""
    y = tc.inflation(tc.read(data / "fred" / "fred_qd_2026-02.csv")["CPIAUCSL"])
    models = {"Ensemble": tc.Ensemble(), "UC-SV": tc.UCSV.paper()}
    result = backtest(models, y, start="2020Q1", horizons=[1, 4])
    survey = tc.read(data / "realtime" / "spf_mean_level.xlsx", sheet="CPI")
    forecasts = 100 * np.log1p(survey[["CPI2", "CPI5"]] / 100)
    forecasts = (
        forecasts.set_axis(survey.index - 1).set_axis([1, 4], axis=1).loc[result.origins[0] :]
    )
    forecasts = forecasts.loc[: result.origins[-1]].stack().rename_axis(["origin", "horizon"])
    scores = result.add("SPF", forecasts).scores
    scores = scores[scores["period"].between(pd.Period("2021Q1"), pd.Period("2025Q4"))]
    groups = scores.groupby(["horizon", "model"])
    table = groups[["crps", "coverage_90"]].mean()
    return table.assign(rmse=groups["squared_error"].mean() ** 0.5, outcomes=groups.size())


if __name__ == "__main__":
    steps = {step.__name__: step for step in (pfarrhofer, korobilis, recent)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--output", type=Path, default=Path("tailcast-output/ensemble"))
    parser.add_argument("--only", nargs="+", choices=steps, default=list(steps))
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    backtest = partial(
        tc.backtest, random_seed=1, n_jobs=options.jobs, store=options.output / "store"
    )
    for name in options.only:
        table = steps[name](options.data, backtest)
        table.to_csv(options.output / f"{name}.csv")
        print(table.round(3).to_string())
