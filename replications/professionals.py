"""The default outlook beside the Bank of England, the IMF and a survey of US forecasters.

    python replications/professionals.py DATA [--only STEP ...]

DATA holds the folder contest/. Each outlook's prices end with the quarter before the report or the
survey or, for the IMF, with February or August. "Tilted" is that outlook, moved to the
professionals' centre at the date that is scored.
Each outlook's scores are kept in the output folder, so an interrupted run resumes.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import common
import numpy as np
import pandas as pd
from contest import pinball
from scipy import stats

import tailcast as tc

LEVELS = np.arange(1, 20) / 20
QUARTERS_AHEAD = [0, 2, 4, 8]
BANK_SCORES = {
    "fans: CRPS": ("fans", "crps"),
    "fans: coverage": ("fans", "coverage_90"),
    "central forecasts: absolute error": ("central", "absolute_error"),
}
IMF_ROUNDS = {"S": ("spring", 2), "F": ("autumn", 8)}  # with the last month of our prices
BIN_EDGES = np.arange(0, 4.5, 0.5)  # the survey's ten bins run from "below 0" to "4 or more"


def outlook(prices: pd.Series, quarter: pd.Period, months: int) -> tc.Outlook:
    known = prices[: (quarter - 1).asfreq("M", "end")]
    return tc.outlook(
        known, horizon=months, kind="index", random_seed=common.SEED, progressbar=False
    )


def tilted(ours: tc.Outlook, quarter: pd.Period, centre: float) -> tc.Outlook | None:
    """None where the centre lies so far out that too few paths support it."""
    try:
        return ours.tilted(median={str(quarter): centre})
    except tc.InputError:
        return None


def draws(ours: tc.Outlook, quarter: pd.Period) -> np.ndarray:
    return ours.rates("quarters").loc[quarter].to_numpy()


def quarterly_rates(prices: pd.Series) -> pd.Series:
    averages = prices.groupby(prices.index.asfreq("Q")).agg(lambda x: x.sum(min_count=3) / 3)
    return (100 * (averages / averages.shift(4) - 1)).dropna()


def kept[Key](folder: Path, key: Key, make: Callable[[Key], list[dict]]) -> pd.DataFrame:
    path = folder / tc.__version__ / f"{key}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(make(key)).to_json(partial := path.with_suffix(".partial"))
        partial.replace(path)
    return pd.read_json(path)


def fan_quantiles(mode: float, uncertainty: float, skew: float) -> np.ndarray:
    """Those of the Bank's split normal, whose two sds are uncertainty/√(1 ± skew)."""
    lower, upper = uncertainty / np.sqrt([1 + skew, 1 - skew])
    below = lower / (lower + upper)
    left = lower * stats.norm.ppf(np.minimum(LEVELS / (2 * below), 0.5))
    right = upper * stats.norm.isf(np.minimum((1 - LEVELS) / (2 * (1 - below)), 0.5))
    return mode + left + right


def judged(quantiles: np.ndarray, outcome: float) -> dict[str, float]:
    crps = 2 * pinball(np.array([outcome]), quantiles[None], LEVELS).mean()
    covered = float(quantiles[0] <= outcome <= quantiles[-1])
    return {"crps": crps, "absolute_error": abs(outcome - quantiles[9]), "coverage_90": covered}


def bank(options: argparse.Namespace) -> pd.DataFrame:
    folder, index = options.data / "contest", ["report", "quarter"]
    prices = tc.read(folder / "cpi_monthly.csv")["GB"]
    fans = pd.read_csv(folder / "boe_fans.csv", index_col=index)
    central = pd.read_csv(folder / "boe_forecasts.csv", index_col=index)["year_on_year"]
    outcomes = quarterly_rates(prices)

    def score(report: pd.Period) -> list[dict]:
        ours, rows = outlook(prices, report, 27), []
        for ahead in QUARTERS_AHEAD:
            quarter, views = report + ahead, {}
            key, outcome = (str(report), str(quarter)), outcomes.get(quarter)
            if key in fans.index:
                views["fans"] = fan_quantiles(*fans.loc[key])
            if key in central.index:
                views["central"] = np.full(len(LEVELS), central[key])
            for kind, theirs in views.items() if outcome is not None else ():
                moved = tilted(ours, quarter, theirs[9])
                own, near = (np.quantile(draws(x, quarter), LEVELS) for x in (ours, moved or ours))
                for name, quantiles in {"Bank": theirs, "outlook": own, "tilted": near}.items():
                    row = {"kind": kind, "forecaster": name, "ahead": ahead, "refused": not moved}
                    rows.append(row | judged(quantiles, outcome))
        return rows

    reports = pd.PeriodIndex(fans.index.union(central.index).unique("report"), freq="Q")
    table = pd.concat(kept(options.out / "bank", each, score) for each in reports[:: options.every])
    means = summary(table, ["kind", "forecaster", "ahead"]).unstack("ahead")
    parts = {title: means.loc[kind, score] for title, (kind, score) in BANK_SCORES.items()}
    # A tilted outlook's median is the Bank's own.
    return pd.concat(parts, names=["score"]).drop(("central forecasts: absolute error", "tilted"))


def survey(options: argparse.Namespace) -> pd.DataFrame:
    """Core CPI, fourth quarter on fourth quarter, by the ten bins' ranked probability score."""
    path = options.data / "contest" / "spf_probabilities.xlsx"
    histograms = tc.read(path, sheet="PRCCPI").dropna() / 100
    prices = tc.datasets.us_cpi()["core"]["1995-01":]
    outcomes = quarterly_rates(prices)

    def score(quarter: pd.Period) -> list[dict]:
        ours, rows = outlook(prices, quarter, 24), []
        for years, bins in enumerate(histograms.loc[quarter].to_numpy().reshape(2, 10)):
            end = pd.Period(f"{quarter.year + years}Q4")
            if end not in outcomes:
                continue
            theirs = bins[::-1].cumsum()[:-1] / bins.sum()
            moved = tilted(ours, end, np.interp(0.5, theirs, BIN_EDGES))
            own, near = (
                (draws(x, end)[:, None] < BIN_EDGES).mean(0) for x in (ours, moved or ours)
            )
            for name, below in {"survey": theirs, "outlook": own, "tilted": near}.items():
                row = {"forecaster": name, "year": ("this", "next")[years], "refused": not moved}
                rows.append(row | {"score": ((below - (outcomes[end] < BIN_EDGES)) ** 2).sum()})
        return rows

    surveys = histograms.index[:: options.every]
    table = pd.concat(kept(options.out / "survey", each, score) for each in surveys)
    return summary(table, ["year", "forecaster"])


def imf(options: argparse.Namespace) -> pd.DataFrame:
    """Calendar-year inflation in 24 economies, by the absolute error of our median and theirs."""
    prices = tc.read(options.data / "contest" / "cpi_monthly.csv")
    theirs = pd.read_csv(options.data / "contest" / "imf_forecasts.csv")
    years = prices.groupby(prices.index.year).agg(lambda x: x.sum(min_count=12))
    outcomes = 100 * years.pct_change()

    def score(economy: str) -> list[dict]:
        rounds, rows = theirs[theirs["economy"] == economy].groupby(["forecast_year", "season"]), []
        for (year, season), stated in list(rounds)[:: options.every]:
            name, month = IMF_ROUNDS[season]
            known = prices.loc[: f"{year}-{month:02}", economy]
            asked = {"draws": 2000, "random_seed": common.SEED, "progressbar": False}
            ours = tc.outlook(known, horizon=24 - month, kind="index", **asked)
            medians = ours.rates("calendar-years").median(axis=1)
            for target, prediction in stated[["target_year", "prediction"]].itertuples(index=False):
                if target - year < 2:
                    own, outcome = medians[str(target)], outcomes.loc[target, economy]
                    views = {
                        "IMF": prediction,
                        "outlook": own,
                        "their mean": (prediction + own) / 2,
                    }
                    row = {"round": name, "year": ("this", "next")[target - year]}
                    rows.append(row | {who: abs(view - outcome) for who, view in views.items()})
        return rows

    table = pd.concat(kept(options.out / "imf", economy, score) for economy in prices).dropna()
    groups = table.groupby(["round", "year"])
    return groups.mean().assign(forecasts=groups.size()).sort_index(ascending=False)


def summary(table: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Means. Where a tilt was refused, the outlook stands as it was."""
    print(f"{table['refused'].sum() // 3} of {len(table) // 3} tilts were refused.")
    groups = table.drop(columns="refused").groupby(by, sort=False)
    return groups.mean().assign(forecasts=groups.size())


STEPS = {"bank": bank, "survey": survey, "imf": imf}


def main() -> None:
    parser = common.parser("professionals", __doc__, only=list(STEPS))
    parser.add_argument("data", type=Path)
    options = parser.parse_args()
    for name in options.only:
        common.write(STEPS[name](options), options.out / f"{name}.csv")


if __name__ == "__main__":
    main()
