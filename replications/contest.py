"""The contest: year-on-year inflation in 24 economies, from each one's own prices.

    python replications/contest.py DATA PEERS [--only STEP ...]

DATA holds contest/cpi_monthly.csv and contest/cpi_monthly_high.csv, and PEERS is the file of the
peers' scores. docs/contest.md defines the score. Finished forecasts are kept in the output folder,
so an interrupted run resumes.
"""

import argparse
from pathlib import Path
from typing import Any

import common
import numpy as np
import pandas as pd

import tailcast as tc

HORIZONS = [1, 3, 6, 12, 24]
FIRST, LAST, EVERY = "2010-01", "2025-01", 5
DEFAULT = {"AnchoredQR": tc.AnchoredQR()}
PAPERS = {name: getattr(tc, name)() for name in ("QRBMA", "UCQR", "BDQMA", "GPDPM")}
PEERS = ["random_walk", "chronos", "chronos_joint", "ucsv"]
KEY = ["economy", "origin", "horizon"]


def scores(
    models: dict[str, Any], prices: pd.DataFrame, options: argparse.Namespace, **more: Any
) -> pd.DataFrame:
    """The score of each forecast, in logs as the peers were scored, and whether its band held."""
    task = {"start": FIRST, "end": LAST, "every": EVERY, "horizons": HORIZONS} | more
    task["every"] *= options.every
    run = {"random_seed": common.SEED, "n_jobs": options.jobs or -1, "store": options.out / "store"}
    frames = []
    for economy, index in prices.items():
        result = tc.backtest(models, index, target="year-on-year", kind="index", **task, **run)
        levels = result.quantiles.to_series().unstack("level")
        table = levels.index.to_frame(index=False).assign(economy=economy)
        table["period"] = pd.PeriodIndex(table["origin"], freq="M") + table["horizon"].to_numpy()
        outcomes = (100 * np.log(index).diff(12)).reindex(table["period"]).to_numpy()
        quantiles = 100 * np.log1p(levels.to_numpy() / 100)
        table["score"] = 2 * pinball(outcomes, quantiles, levels.columns.to_numpy()).mean(axis=1)
        table["covered"] = (quantiles[:, 0] <= outcomes) & (outcomes <= quantiles[:, -1])
        if table["score"].isna().sum() > np.isnan(outcomes).sum():
            raise SystemExit(f"Some forecasts of {economy} failed:\n{result.failures}")
        frames.append(table.assign(origin=table["origin"].astype(str)).dropna())
    return pd.concat(frames)


def pinball(outcomes: np.ndarray, quantiles: np.ndarray, levels: np.ndarray) -> np.ndarray:
    misses = outcomes[:, None] - quantiles
    return misses * (levels - (misses < 0))


def relative(table: pd.DataFrame, benchmark: str) -> pd.DataFrame:
    """Mean scores over the benchmark's, as a geometric mean over economies: models by horizons."""
    means = table.groupby(["horizon", "economy"]).mean()
    logs = np.log(means.div(means[benchmark], axis=0)).groupby("horizon").mean()
    return np.exp(logs.T.assign(all=logs.mean())).drop(benchmark)


def side_by_side(table: pd.DataFrame) -> pd.DataFrame:
    return table.pivot(index=KEY, columns="model", values="score")


def coverage(table: pd.DataFrame) -> pd.DataFrame:
    return table.pivot_table("covered", "model", "horizon")


def with_peers(table: pd.DataFrame, options: argparse.Namespace) -> pd.DataFrame:
    peers = pd.read_csv(options.peers).rename(columns={"country": "economy"}).set_index(KEY)
    return side_by_side(table).join(peers[PEERS], how="inner").dropna()


def main_contest(prices: pd.DataFrame, options: argparse.Namespace) -> pd.DataFrame:
    ours = scores(DEFAULT, prices, options)
    table = with_peers(ours, options)
    economy, origin, horizon = map(table.index.get_level_values, KEY)
    surge = (pd.PeriodIndex(origin, freq="M") + horizon.to_numpy()).year.isin([2021, 2022, 2023])
    chosen_on = economy.isin(prices.columns[::2])
    parts = {"all": table, "2021-23": table[surge], "other years": table[~surge]}
    parts |= {"design half": table[chosen_on], "check half": table[~chosen_on]}
    tables = {name: relative(part, "ucsv") for name, part in parts.items() if len(part)}
    in_surge = ours["period"].dt.year.between(2021, 2023)
    tables |= {"coverage": coverage(ours), "coverage 2021-23": coverage(ours[in_surge])}
    by_economy = {
        name: relative(part, "ucsv").loc[[*DEFAULT]] for name, part in table.groupby("economy")
    }
    return pd.concat(tables | by_economy)


def high_inflation(prices: pd.DataFrame, options: argparse.Namespace) -> pd.DataFrame:
    high = tc.read(options.data / "contest" / "cpi_monthly_high.csv")
    table = scores(DEFAULT | {"UCSV": tc.UCSV()}, high, options)
    tables = {name: relative(side_by_side(part), "UCSV") for name, part in table.groupby("economy")}
    return pd.concat(tables | {"coverage": coverage(table)})


def eight_years(prices: pd.DataFrame, options: argparse.Namespace) -> pd.DataFrame:
    table = scores(DEFAULT | {"UCSV": tc.UCSV()}, prices, options, window=96, every=5 * EVERY)
    return pd.concat({"score": relative(side_by_side(table), "UCSV"), "coverage": coverage(table)})


def papers(prices: pd.DataFrame, options: argparse.Namespace) -> pd.DataFrame:
    """The papers' models on six economies, with the latest ten years of history."""
    table = scores(DEFAULT | PAPERS, prices.iloc[:, ::4], options, window=120, every=4 * EVERY)
    ratios = relative(with_peers(table, options), "ucsv").drop(PEERS, errors="ignore")
    return pd.concat({"score": ratios, "coverage": coverage(table)})


STEPS = {"contest": main_contest, "high": high_inflation, "short": eight_years, "papers": papers}


def main() -> None:
    parser = common.parser("contest", __doc__, only=list(STEPS))
    parser.add_argument("data", type=Path)
    parser.add_argument("peers", type=Path)
    parser.add_argument("--economies", nargs="+", help="by default all 24")
    options = parser.parse_args()
    prices = tc.read(options.data / "contest" / "cpi_monthly.csv")
    for name in options.only:
        table = STEPS[name](prices[options.economies or prices.columns], options)
        common.write(table.round(3), options.out / f"{name}.csv")


if __name__ == "__main__":
    main()
