"""`tailcast.Ensemble()`, with one setting throughout, on two papers' exercises and on 2021-2025.

    python replications/ensemble.py DATA [--only STEP ...]

docs/replication.md lists the files that DATA holds. Finished forecasts are kept in the output
folder, so an interrupted run resumes.
"""

import argparse
import time
from pathlib import Path

import common
import korobilis
import numpy as np
import pandas as pd
import pfarrhofer

import tailcast as tc

# The CRPS of Pfarrhofer's UC-SV and the best of his 20 models, at horizons 1, 4 and 12.
HIS_UCSV = {"US": (0.48, 0.64, 0.81), "UK": (0.93, 0.97, 1.02), "EA": (0.30, 0.37, 0.43)}
HIS_BEST = {"US": (0.461, 0.627, 0.753), "UK": (0.921, 0.931, 0.979), "EA": (0.291, 0.352, 0.378)}
ENSEMBLE = {"Ensemble": tc.Ensemble()}


def means(result: tc.BacktestResult, columns: list[str]) -> pd.DataFrame:
    return result.scores.groupby(["model", "horizon"], sort=False)[columns].mean()


def three_economies(options: argparse.Namespace) -> pd.DataFrame:
    tables = {}
    for economy, his in HIS_UCSV.items():
        y, started = pfarrhofer.load(options.data, economy), time.perf_counter()
        origins = pfarrhofer.origins(y)
        result = common.backtest(ENSEMBLE, y, None, origins, options, horizons=[1, 4, 12])
        print(f"{economy}: {len(origins)} origins in {time.perf_counter() - started:.0f} s")
        table = means(result, ["crps", "coverage_90"]).loc["Ensemble"]
        table["crps"] /= 2  # his convention
        ratio = np.exp(np.log(table["crps"].to_numpy() / his).mean())
        tables[economy] = table.assign(his_ucsv=his, his_best=HIS_BEST[economy], mean_ratio=ratio)
    return pd.concat(tables, names=["economy"])


def real_time(options: argparse.Namespace) -> pd.DataFrame:
    y, X = korobilis.load(options.data)
    task = {"horizons": list(range(1, 10)), "target": "average"}
    result = common.backtest(ENSEMBLE | korobilis.BENCHMARK, y, X, y.origins[:-1], options, **task)
    return means(result, ["squared_error", "log_score", "coverage_90"])


def recent(options: argparse.Namespace) -> pd.DataFrame:
    """The survey of a quarter knows the one before, so that is its origin."""
    y = tc.inflation(tc.read(options.data / "fred" / "fred_qd_2026-02.csv")["CPIAUCSL"])
    models, origins = ENSEMBLE | {"UC-SV": tc.UCSV.paper()}, y["2020Q1":].index[:-1]
    result = common.backtest(models, y, None, origins, options, horizons=[1, 4])
    survey = tc.read(options.data / "realtime" / "spf_mean_level.xlsx", sheet="CPI")
    forecasts = 100 * np.log1p(survey[["CPI2", "CPI5"]] / 100)
    forecasts = forecasts.set_axis(survey.index - 1).set_axis([1, 4], axis=1).loc[origins]
    scores = result.add("SPF", forecasts.stack().rename_axis(["origin", "horizon"])).scores
    scores = scores[scores["period"].between(pd.Period("2021Q1"), pd.Period("2025Q4"))]
    groups = scores.groupby(["horizon", "model"])
    table = groups[["crps", "coverage_90"]].mean().set_axis(["CRPS", "5–95% coverage"], axis=1)
    table = table.drop(index="SPF", level="model").reindex(table.index)  # it has no distribution
    return table.assign(RMSE=groups["squared_error"].mean() ** 0.5, outcomes=groups.size())


STEPS = {"pfarrhofer": three_economies, "korobilis": real_time, "recent": recent}


def main() -> None:
    parser = common.parser("ensemble", __doc__, only=list(STEPS))
    parser.add_argument("data", type=Path)
    parser.add_argument("--output", dest="out", type=Path, help="the same as --out")
    options = parser.parse_args()
    for name in options.only:
        common.write(STEPS[name](options), options.out / f"{name}.csv")


if __name__ == "__main__":
    main()
