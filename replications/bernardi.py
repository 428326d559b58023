"""Bernardi, Casarin, Maillet and Petrella: two simulations, US inflation and real estate.

    python replications/bernardi.py DATA [--out FOLDER] [--only STEP ...]

docs/replication/bernardi.md lists the files that DATA holds. Each step writes one table to the
output folder, and a step whose table is there is not run again.
"""

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import tailcast as tc

LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9)
WARM_UP = 8  # these dates share their units, so their forecasts are not out of sample
# Those that the paper's Table 11 ticks at some level.
NOTABLE = ["EC", "GDPC1", "TB3MS", "M1SL", "MICH", "PPIACO", "DJIA", "OILPRICE", "GASPRICE"]


def simulate(design, rng, dates=200):
    """Outcomes, three predictors of which the last is irrelevant, coefficients and error sds."""
    t, half, sd = np.arange(dates), dates // 2, np.full(dates, 0.5)
    shocks = rng.standard_normal(dates)
    if design == "smooth":
        transition = np.sin(np.pi * np.clip((t - half) / half, -0.5, 0.5))
        columns = [1.0, 1.5 - np.abs(t - half) / half, 0.5 * transition + 1, 0.0]
    else:
        columns = [np.where(t < half, -0.5, 0.5), np.where(t < half, 0.0, 1.0), 1.0, 0.0]
        for s in t[1:]:
            sd[s] = np.sqrt(0.025 + (0.1 * shocks[s - 1] ** 2 + 0.8) * sd[s - 1] ** 2)
    beta, X = np.column_stack(np.broadcast_arrays(*columns)), rng.uniform(-2, 2, (dates, 3))
    return beta[:, 0] + (beta[:, 1:] * X).sum(axis=1) + sd * shocks, X, beta, sd


def simulations(folder):
    levels, rows = (0.1, 0.5, 0.9), []
    models = {
        "SMCMC, Ω drawn": tc.BDQMA.paper(quantiles=levels, lags=0, state_forgetting=None),
        "SMCMC, λ = 0.9": tc.BDQMA.paper(quantiles=levels, lags=0, state_forgetting=0.9),
        "filter, λ = 0.95": tc.BDQMA(quantiles=levels, lags=0, state_forgetting=0.95),
        "filter, λ = 0.99": tc.BDQMA(quantiles=levels, lags=0),
    }
    for design, seed in ((design, seed) for design in ("smooth", "abrupt") for seed in range(3)):
        y, X, beta, sd = simulate(design, np.random.default_rng(seed))
        truth = np.repeat(beta[:, None], len(levels), axis=1)
        truth[..., 0] += np.outer(sd, stats.norm.ppf(levels))
        for name, model in models.items():
            found = model.fit(y, X, horizon=0, random_seed=seed).idata["averaging"]
            error, inclusion = (found["beta"] - truth)[20:], found["inclusion"].mean("level")
            figures = np.sqrt((error**2).mean(("time", "level"))).to_series().add_prefix("RMSE ")
            figures["last date's error"] = float(abs(error[-1]).mean())
            figures["x1 in at 100"], figures["x1 in at 200"] = inclusion.sel(term="x1")[
                [99, -1]
            ].data
            figures["x3 in at 200"] = float(inclusion.sel(term="x3")[-1])
            rows.append(figures.to_dict() | {"design": design, "model": name})
    return pd.DataFrame(rows).groupby(["design", "model"], sort=False).mean()


def assess(fit, y):
    """By level: Table 1's tests, the last expected size, and each term's inclusion."""
    results = fit.idata["averaging"].to_dataset().isel(time=slice(WARM_UP, None))
    results = results.sel(level=list(LEVELS))
    forecasts, table = fit.fitted_quantiles().iloc[WARM_UP:], {}
    actual = y[forecasts.index]
    for level in LEVELS:
        at, test = results.sel(level=level), (actual, forecasts[level], level)
        table[level] = {
            "share below": (actual < forecasts[level]).mean(),
            "UC": tc.evaluation.kupiec(*test).pvalue,
            "CC": tc.evaluation.christoffersen(*test).pvalue,
            "DQ": tc.evaluation.engle_manganelli(*test).pvalue,
            "check loss": ((actual - test[1]) * (level - (actual < test[1]))).mean(),
            "size": float(at["expected_size"].mean()),
            **at["inclusion"].max("time").to_series().add_prefix("peak "),
            **at["inclusion"].mean("time").to_series().add_prefix("mean "),
        }
    return pd.DataFrame(table)


def inflation(model, folder, predictors=None):
    data = pd.read_csv(folder / "bdqma/us_inflation.csv")
    # The file's dates are early: its trough is that of 2008Q4.
    data.index = pd.PeriodIndex(data["DATE"], freq="Q") + 3
    y = 100 * data["CPIAUCSL"]
    X = data.filter(regex="_l1$").rename(columns=lambda name: name.removesuffix("_l1"))
    # The predictors come lagged, so the regression is on the same row.
    X = X[predictors or list(X)].assign(y1=y.shift(1), y2=y.shift(2))
    return assess(model.fit(y, X, horizon=0, random_seed=1), y)


def real_estate(model, folder):
    path = folder / "bdqma/MonthlyHistoricalReturns.xls"
    reit = pd.read_excel(path, "Index Data", header=None, skiprows=10, engine="calamine")
    reit = reit.dropna(subset=22).set_index(0).to_period("M")[[22, 27]].astype(float) / 100
    market = pd.read_excel(folder / "bdqma/PredictorData2022.xlsx", engine="calamine")
    market.index = pd.PeriodIndex.from_fields(
        year=market["Dates"].astype(int) // 100, month=market["Dates"].astype(int) % 100, freq="M"
    )
    macro = tc.read(folder / "fred/fred_md_2026-02.csv")
    growth = {"MBASE": "BOGMBASE", "INFLAT": "CPIAUCSL", "INDPRD": "INDPRO", "CONST": "HOUST"}
    growth |= {"CONSUM": "DPCERA3M086SBEA"}
    X = pd.DataFrame(
        {
            "TERM": market["lty"] - market["tbl"],
            "PREM": market["BAA"] - market["lty"],
            "TBILL": market["tbl"],
            "MKTPE": market["Index"] / market["E12"],
            "MKTYLD": market["D12"] / market["Index"],
            "MKTMOM": np.log1p(market["CRSP_SPvw"]).rolling(6).sum(),
            "REITYLD": reit[27],
            "REITMOM": np.log1p(reit[22]).rolling(6).sum(),
            # These are published a month late.
            **{name: np.log(macro[series]).diff(6).shift(1) for name, series in growth.items()},
            "MICH": tc.read(folder / "bdqma/MICH.csv")["MICH"],
            "OILPRICE": np.log(macro["OILPRICEx"]).diff(),
        }
    )
    y = 100 * (reit[22] - market["CRSP_SPvw"]).dropna()["1990-12":]
    return assess(model.fit(y, X, random_seed=1), y)


SAME_ROW = {"lags": 0, "always": ["y1", "y2"], "max_models": 2**18, "quantiles": LEVELS}
STEPS = {
    "simulations": simulations,
    "inflation-default": partial(inflation, tc.BDQMA(**SAME_ROW)),
    "inflation-paper-filter": partial(inflation, tc.BDQMA.paper(method="filter", **SAME_ROW)),
    "inflation-paper-smcmc": partial(inflation, tc.BDQMA.paper(**SAME_ROW), predictors=NOTABLE),
    "inflation-dma": partial(inflation, tc.DMA.paper(**SAME_ROW)),
    "real-estate-default": partial(
        real_estate, tc.BDQMA(quantiles=LEVELS, lags=0, max_models=2**15)
    ),
    "real-estate-paper-filter": partial(real_estate, tc.BDQMA.paper(method="filter", lags=0)),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path, default=Path("tailcast-output/bernardi"))
    parser.add_argument("--only", nargs="+", choices=STEPS, default=list(STEPS))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    for step in arguments.only:
        path, started = arguments.out / f"{step}.csv", time.process_time()
        if not path.exists():
            STEPS[step](arguments.data).to_csv(path.with_suffix(".partial"))
            path.with_suffix(".partial").replace(path)
        print(f"\n{step} ({time.process_time() - started:.0f} CPU seconds)")
        print(pd.read_csv(path).round(2).to_string(index=False), flush=True)


if __name__ == "__main__":
    main()
