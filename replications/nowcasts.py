"""Early prices and parts: beside the Cleveland Fed, the consensus and Kalshi, and across economies.

    python replications/nowcasts.py DATA [--only STEP ...]

DATA holds the folders contest/, early/ and parts/. docs/nowcasts.md explains the tables. Finished
forecasts are kept in the output folder, so an interrupted run resumes.
"""

import argparse
from pathlib import Path

import common
import contest
import numpy as np
import pandas as pd
from professionals import kept

import tailcast as tc

PARTS = ["core", "food", "energy"]
DRAWS = 2000
CURRENCIES = dict.fromkeys(["DE", "IT", "NL", "PT", "FI", "LT", "GR"], "EUR") | {
    code[:2]: code
    for code in "GBP JPY SEK KRW MXN BRL ZAR PLN CHF THB ILS DKK HUF MYR PHP".split()  # noqa: SIM905
}


def early(options: argparse.Namespace, name: str) -> pd.DataFrame:
    return pd.read_csv(options.data / "early" / f"{name}.csv", index_col=0, parse_dates=True)


def outlook(prices: pd.Series, **more: object) -> tc.Outlook:
    quietly = {"kind": "index", "draws": DRAWS, "random_seed": common.SEED, "progressbar": False}
    return tc.outlook(prices, **quietly, **more)


def rmse(errors: pd.DataFrame) -> pd.Series:
    return (errors**2).mean() ** 0.5


def cleveland(options: argparse.Namespace) -> pd.DataFrame:
    """US year-on-year inflation, on the last day of each month in the Cleveland Fed's file."""
    cpi, petrol = tc.datasets.us_cpi(), early(options, "us_petrol_weekly").iloc[:, 0]
    theirs = pd.read_csv(options.data / "early" / "cleveland_daily_nowcast_yoy.csv")
    theirs = theirs.groupby("month").last()
    theirs = theirs[pd.to_datetime(theirs["asof"]).dt.day >= 26]
    outcomes = 100 * cpi["all_items"].pct_change(12)

    def score(month: str) -> list[dict]:
        prices, day = cpi.loc[: pd.Period(month) - 1, "all_items"], theirs.loc[month, "asof"]
        layers = {"early": petrol, "as_of": day}
        views = {
            "index alone": {},
            "petrol": layers,
            "parts and petrol": layers | {"parts": cpi[PARTS]},
        }
        rows = [
            {"forecaster": "Cleveland Fed", "error": theirs.loc[month, "cpi_yoy"] - outcomes[month]}
        ]
        for name, more in views.items():
            errors = outlook(prices, horizon=1, **more).rates().iloc[0] - outcomes[month]
            low, median, high = errors.quantile([0.05, 0.5, 0.95])
            rows.append({"forecaster": name, "error": median, "held": float(low <= 0 <= high)})
        return rows

    months = theirs.index[:: options.every]
    groups = pd.concat(kept(options.out / "cleveland", each, score) for each in months).groupby(
        "forecaster", sort=False
    )
    table = {"RMSE": groups["error"].agg(rmse), "90% band covers": groups["held"].mean()}
    return pd.DataFrame(table).assign(months=groups.size())


def markets(options: argparse.Namespace) -> pd.DataFrame:
    """The adjusted monthly change as first printed, with petrol to each rival's own date."""
    table = pd.read_csv(options.data / "early" / "us_cpi_mom_contest.csv", index_col="month")
    table = table[table["series"] == "cpi_headline"].dropna(subset="first_print")["2013-08":]
    cpi = tc.read(options.data / "parts" / "us_cpi_parts.csv").filter(like="_adjusted")
    parts, petrol = cpi[[f"{name}_adjusted" for name in PARTS]], early(options, "us_petrol_weekly")
    rivals = {
        "Cleveland Fed, a month before": ("cleveland_early", "early_asof"),
        "consensus, on the eve": ("consensus", "release_date"),
        "Kalshi, on the eve": ("kalshi_1d", "release_date"),
    }

    def score(month: str) -> list[dict]:
        row, prices = table.loc[month], cpi.loc[: pd.Period(month) - 1, "headline_adjusted"]
        ours = {}
        for when in ("early_asof", "release_date") if pd.notna(prices.iloc[-1]) else ():
            if pd.notna(row[when]):
                day = pd.Timestamp(row[when]) - pd.Timedelta(days=1)
                made = outlook(prices, horizon=1, parts=parts, early=petrol.iloc[:, 0], as_of=day)
                ours[when] = made.rates("month-on-month").iloc[0].median() - row["first_print"]
        return [
            {"rival": name, "theirs": row[column] - row["first_print"], "ours": ours.get(when)}
            for name, (column, when) in rivals.items()
        ]

    months = table.index[:: options.every]
    errors = pd.concat(kept(options.out / "markets", each, score) for each in months).dropna()
    groups = errors.groupby("rival")
    return groups.apply(rmse).add_suffix(", RMSE").assign(months=groups.size())


def economies(options: argparse.Namespace) -> pd.DataFrame:
    """The contest's score with prices to the 15th, over that with the index alone."""
    prices = tc.read(options.data / "contest" / "cpi_monthly.csv")
    pumps, rates = early(options, "eu_pump_prices_weekly"), early(options, "fx_daily_per_usd")
    brent = early(options, "brent_daily").iloc[:, 0]
    cases = {
        "US, petrol": {"US": early(options, "us_petrol_weekly").iloc[:, 0]},
        "pump prices": dict(pumps.items()),
        "Brent": {name: brent * rates.get(CURRENCIES.get(name), 1) for name in prices},
    }
    cases["US, petrol, every month"] = cases["US, petrol"]
    # The other origins are among the contest's, so its store serves for the index alone.
    tasks = {
        "pump prices": {"start": "2012-02", "end": "2023-12"},
        "US, petrol, every month": {"every": 1, "horizons": [1]},
    }
    rows = {}
    for case, known in cases.items():
        task, ratios, bands, alone = tasks.get(case, {}), {}, [], []
        for name, price in known.items():
            plain, ours = (
                contest.scores(contest.DEFAULT, prices[[name]], options, **task, **more).groupby(
                    "horizon"
                )
                for more in ({}, {"early": price, "as_of": 15})
            )
            ratios[name] = ours["score"].mean() / plain["score"].mean()
            bands.append(ours["covered"].mean())
            alone.append(plain["covered"].mean())
        rows[case, "score"] = pd.DataFrame(ratios).mean(axis=1)
        if len(known) > 1:
            rows[case, "worst economy"] = pd.DataFrame(ratios).max(axis=1)
        rows[case, "90% band covers"] = pd.concat(bands, axis=1).mean(axis=1)
        rows[case, "without it"] = pd.concat(alone, axis=1).mean(axis=1)
    return pd.DataFrame(rows).T.rename_axis(["early price", "figure"])


def parts(options: argparse.Namespace) -> pd.DataFrame:
    """How often each part's own 90% band held, in 18 economies."""
    every = pd.read_csv(options.data / "parts" / "world_bank_parts.csv", index_col="iso3")
    horizons = np.array([1, 3, 6, 12])

    def score(economy: str) -> list[dict]:
        own = every.loc[economy]
        own, rows = own.set_index(pd.PeriodIndex(own["date"], freq="M")), []
        outcomes = 100 * own[PARTS].pct_change(12)
        # Each economy starts in another month, so that together they visit all dates.
        first = 3 * every.index.unique().get_loc(economy) % 25
        for origin in own.loc["2010-12":"2022-12"].index[first :: 25 * options.every]:
            made = outlook(own.loc[:origin, "headline"], horizon=12, parts=own[PARTS])
            for part in PARTS:
                rates = made.part(part).rates().iloc[horizons - 1]
                below = rates.lt(outcomes[part].reindex(rates.index), axis=0).mean(axis=1)
                held = below.between(0.05, 0.95).to_numpy(float)
                rows.append({"part": part} | dict(zip(map(str, horizons), held, strict=True)))
        return rows

    table = pd.concat(kept(options.out / "parts", name, score) for name in every.index.unique())
    return table.groupby("part").mean().assign(forecasts=table.groupby("part").size())


STEPS = {"cleveland": cleveland, "markets": markets, "economies": economies, "parts": parts}


def main() -> None:
    parser = common.parser("nowcasts", __doc__, only=list(STEPS))
    parser.add_argument("data", type=Path)
    options = parser.parse_args()
    for name in options.only:
        common.write(STEPS[name](options), options.out / f"{name}.csv")


if __name__ == "__main__":
    main()
