"""The contest: year-on-year inflation in 24 economies, from each one's own prices.

    python replications/contest.py DATA [PEERS] [--only STEP ...]

DATA holds the folder contest/. The benchmark, UC-SV, is computed here. PEERS is an optional file of
other models' scores, such as chronos_peer.py writes. docs/contest.md defines the score. Finished
forecasts are kept in the output folder, so an interrupted run resumes.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import common
import numpy as np
import pandas as pd
from benchmark import SimulatedUCSV

import tailcast as tc

HORIZONS = [1, 3, 6, 12, 24]
FIRST, LAST, EVERY = "2010-01", "2025-01", 5
DEFAULT = {"AnchoredQR": tc.AnchoredQR()}
BENCHMARK = {"UC-SV": SimulatedUCSV()}
PAPERS = {name: getattr(tc, name)() for name in ("QRBMA", "UCQR", "BDQMA")}
PEERS = {
    "random_walk": "random walk",
    "chronos": "Chronos-2, one series",
    "chronos_joint": "Chronos-2, all 24",
    "ucsv": "UC-SV, written apart",
}
DESIGN_HALF = ["US", "DE", "SE", "MX", "ZA", "IT", "CH", "IL", "PT", "HU", "FI", "LT"]
ONCE_HIGH = ["BR", "PL", "IL", "MX", "CL", "LT"]
SURGE = [2021, 2022, 2023]
KEY = ["economy", "origin", "horizon"]

type Tables = dict[str, pd.DataFrame]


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


def relative(table: pd.DataFrame, benchmark: str = "UC-SV") -> pd.DataFrame:
    """Mean scores over the benchmark's, as a geometric mean over economies: models by horizons."""
    means = table.groupby(["horizon", "economy"]).mean()
    logs = np.log(means.div(means[benchmark], axis=0)).groupby("horizon").mean()
    return np.exp(logs.T.assign(all=logs.mean())).drop(benchmark).rename_axis("model")


def stacked(parts: Tables, summary: Callable, name: str) -> pd.DataFrame:
    return pd.concat({key: summary(part) for key, part in parts.items() if len(part)}, names=[name])


def side_by_side(table: pd.DataFrame) -> pd.DataFrame:
    return table.pivot(index=KEY, columns="model", values="score")


def coverage(table: pd.DataFrame) -> pd.DataFrame:
    return table.pivot_table("covered", "model", "horizon")


def with_peers(table: pd.DataFrame, options: argparse.Namespace) -> pd.DataFrame:
    if options.peers is None:
        return side_by_side(table).dropna()
    peers = pd.read_csv(options.peers).rename(columns={"country": "economy"}).set_index(KEY)
    peers = peers.filter(PEERS).rename(columns=PEERS)
    return side_by_side(table).join(peers, how="inner").dropna()


def main_contest(prices: pd.DataFrame, options: argparse.Namespace) -> Tables:
    both = scores(DEFAULT | BENCHMARK, prices, options)
    table, ours = with_peers(both, options), both[both["model"].isin(list(DEFAULT))]
    economy, origin, horizon = map(table.index.get_level_values, KEY)
    surge = (pd.PeriodIndex(origin, freq="M") + horizon.to_numpy()).year.isin(SURGE)
    chosen_on = economy.isin(DESIGN_HALF)
    periods = {"2021–23": table[surge], "other years": table[~surge]}
    halves = {"design half": table[chosen_on], "check half": table[~chosen_on]}
    in_surge = ours["period"].dt.year.isin(SURGE)
    bands = {"all": ours, "2021–23": ours[in_surge], "other years": ours[~in_surge]}
    economies = halves | dict(iter(table.groupby("economy")))
    return {
        "scores": relative(table),
        "periods": stacked(periods, relative, "outcomes"),
        "coverage": stacked(bands, coverage, "outcomes").droplevel("model"),
        "economies": stacked(economies, relative, "economy").xs(*DEFAULT, level="model"),
    }


def untouched(_: pd.DataFrame, options: argparse.Namespace) -> Tables:
    """Economies that played no part in any choice. Their prices end in March 2023."""
    prices = tc.read(options.data / "contest" / "cpi_monthly_untouched.csv")
    table = scores(DEFAULT | BENCHMARK, prices, options, end="2023-02")
    bands = coverage(table).assign(all=table.groupby("model")["covered"].mean())
    rows = {"score": relative(side_by_side(table)), "coverage": bands}
    return {"untouched": pd.concat(rows, names=["figure"])}


def whole_histories(_: pd.DataFrame, options: argparse.Namespace) -> Tables:
    """The score with a whole history over that with the years since inflation was last over 50%."""
    prices, rows = tc.read(options.data / "contest" / "cpi_monthly_long.csv"), {}
    for economy in ONCE_HIGH:
        whole = prices[[economy]].dropna()
        last = whole.index[whole[economy].pct_change(12) > 0.5][-1]
        task = {"start": last + 60, "end": min(last + 300, pd.Period(LAST)), "every": 11}
        means = [
            scores(DEFAULT, each, options, **task).groupby("horizon")["score"].mean()
            for each in (whole, whole[last + 1 :])
        ]
        rows[economy] = means[0] / means[1]
    return {"whole_histories": pd.DataFrame(rows).T.rename_axis("economy")}


def hard_cases(prices: pd.DataFrame, options: argparse.Namespace) -> Tables:
    """High inflation, and eight years of history, against our own UCSV on the same data."""
    models = DEFAULT | {"UCSV": tc.UCSV()}
    high = tc.read(options.data / "contest" / "cpi_monthly_high.csv")
    cases = dict(iter(scores(models, high, options).groupby("economy")))
    cases["eight years"] = scores(models, prices, options, window=96, every=5 * EVERY)
    ratios = stacked(cases, lambda part: relative(side_by_side(part), "UCSV"), "case")
    bands = stacked(cases, coverage, "case")
    return {"hard_cases": ratios.droplevel("model"), "hard_cases_coverage": bands}


def papers(prices: pd.DataFrame, options: argparse.Namespace) -> Tables:
    """The papers' models on six economies. A Gaussian process is slow on long histories."""
    six, process = prices.iloc[:, ::4], {"GPDPM": tc.GPDPM()}
    table = pd.concat(
        [
            scores(DEFAULT | PAPERS, six, options),
            scores(process, six, options, window=120, every=3 * EVERY),
        ]
    )
    rows, benchmark = {}, scores(BENCHMARK, six, options)
    for name, own in table.groupby("model", sort=False):
        rows[name] = coverage(own).loc[name].to_dict() | {
            "score": relative(side_by_side(pd.concat([own, benchmark])).dropna()).loc[name, "all"],
            "origins": len(own[["economy", "origin"]].drop_duplicates()),
        }
    return {"papers": pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")}


STEPS = {
    "contest": main_contest,
    "untouched": untouched,
    "whole-histories": whole_histories,
    "hard-cases": hard_cases,
    "papers": papers,
}


def main() -> None:
    parser = common.parser("contest", __doc__, only=list(STEPS))
    parser.add_argument("data", type=Path)
    parser.add_argument("peers", type=Path, nargs="?")
    parser.add_argument("--economies", nargs="+", help="by default all 24")
    options = parser.parse_args()
    prices = tc.read(options.data / "contest" / "cpi_monthly.csv")
    for name in options.only:
        tables = STEPS[name](prices[options.economies or prices.columns], options)
        for title, table in tables.items():
            common.write(table, options.out / f"{title}.csv")


if __name__ == "__main__":
    main()
