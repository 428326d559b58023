"""Bernardi, Casarin, Maillet and Petrella: two simulations, US inflation and real estate.

    python replications/bernardi.py DATA [--only STEP ...]

docs/replication.md lists the files that DATA holds. Each fit's results are kept in the output
folder, so an interrupted run resumes.
"""

import argparse
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import common
import numpy as np
import pandas as pd
from scipy import stats

import tailcast as tc

LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9)
WARM_UP = 8  # these dates share their units, so their forecasts are not out of sample
SELECTED = ["MICH", "PPIACO", "GASPRICE"]  # at four levels or more, in the paper's Table 11
NOTABLE = [*SELECTED, "EC", "GDPC1", "TB3MS", "M1SL", "DJIA", "OILPRICE"]  # at any level
NOISE_COLUMNS = {
    "noise_passes": "noise passes 0.7",
    "mean": "mean inclusion",
    "noise_mean": "that of noise",
    "p_value": "p-value",
}
PERCENT = "{:.0%}".format
TURBULENT = "2000Q4"
SAVINGS = {"fixed_lag": 8, "state_forgetting": 0.99, "max_sweeps": 10}
SAME_ROW = {"lags": 0, "always": ["y1", "y2"], "max_models": 2**18, "quantiles": LEVELS}
TESTS = {
    "unconditional coverage": tc.evaluation.kupiec,
    "conditional coverage": tc.evaluation.christoffersen,
    "dynamic quantile": tc.evaluation.engle_manganelli,
}


def kept(options: argparse.Namespace, name: str, make: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """A table with a column for each level, made unless the output folder has it."""
    path = options.out / "store" / tc.__version__ / f"{name}.csv"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        make().to_csv(unfinished := path.with_suffix(".partial"))
        unfinished.replace(path)
    return pd.read_csv(path, index_col=0).rename(columns=float)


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


def recovery(model, design, seed):
    """By level: the coefficients' errors, and the inclusion of a useful and a useless term."""
    y, X, beta, sd = simulate(design, np.random.default_rng(seed))
    truth = np.repeat(beta[:, None], len(model.quantiles), axis=1)
    truth[..., 0] += np.outer(sd, stats.norm.ppf(model.quantiles))
    found = model.fit(y, X, horizon=0, random_seed=seed).idata["averaging"]
    table = np.sqrt(((found["beta"] - truth)[20:] ** 2).mean("time")).to_pandas().T
    table = table.rename(index="error, {}".format)
    for term, date in (("x1", 100), ("x1", 200), ("x3", 200)):
        table.loc[f"{term} in, at {date}"] = found["inclusion"].sel(term=term)[date - 1].to_numpy()
    return table


def simulations(options):
    shape = {"quantiles": (0.1, 0.5, 0.9), "lags": 0}
    models = {
        "paper()": tc.BDQMA.paper(**shape),
        "paper(), with the savings": tc.BDQMA.paper(**shape, **SAVINGS),
        "BDQMA()": tc.BDQMA(**shape),
    }
    rows = {}
    for design, name in product(("smooth", "abrupt"), models):
        runs = [
            kept(options, f"{design} {name} {seed}", partial(recovery, models[name], design, seed))
            for seed in range(options.seeds)
        ]
        rows[design, name] = pd.concat(runs, axis=1).mean(axis=1)
    return {"simulations": pd.DataFrame(rows).T.rename_axis(["design", "model"])}


def assess(fit, y):
    """By level: Table 1's tests, the share of outcomes below, and each term's inclusion."""
    results = fit.idata["averaging"].to_dataset().isel(time=slice(WARM_UP, None))
    forecasts, table = fit.fitted_quantiles().iloc[WARM_UP:], {}
    actual = y[forecasts.index]
    for level in fit.model.quantiles:
        inclusion, below = results["inclusion"].sel(level=level), actual < forecasts[level]
        late = below.index >= pd.Period(TURBULENT).asfreq(below.index.freq, "start")
        table[level] = {
            **{name: test(actual, forecasts[level], level).pvalue for name, test in TESTS.items()},
            "share below": below.mean(),
            "before": below[~late].mean(),
            "after": below[late].mean(),
            **inclusion.max("time").to_series().add_prefix("peak "),
            **inclusion.mean("time").to_series().add_prefix("mean "),
        }
    return pd.DataFrame(table)


def inflation_data(folder, predictors=None):
    data = pd.read_csv(folder / "bdqma/us_inflation.csv")
    # The file's dates are early: its trough is that of 2008Q4.
    data.index = pd.PeriodIndex(data["DATE"], freq="Q") + 3
    y = 100 * data["CPIAUCSL"]
    X = data.filter(regex="_l1$").rename(columns=lambda name: name.removesuffix("_l1"))
    # The predictors come lagged, so the regression is on the same row.
    return y, X[list(X) if predictors is None else predictors].assign(y1=y.shift(1), y2=y.shift(2))


def on_inflation(options, name, model, predictors=None):
    y, X = inflation_data(options.data, predictors)
    fit = partial(model.fit, y, X, horizon=0, random_seed=common.SEED)
    return kept(options, f"inflation {name} {X.shape[1] - 2}", lambda: assess(fit(), y))


def drivers(tables):
    """The terms whose inclusion ever passes 0.7 at four levels or more."""
    rows = {}
    for name, table in tables.items():
        peaks = table.filter(like="peak ", axis=0).rename(index=lambda term: term[5:])
        counts = (peaks.drop(index=["intercept", "y1", "y2"], errors="ignore") > 0.7).sum(axis=1)
        rows[name] = ", ".join(counts.index[counts >= 4]) or "none"
    return pd.Series(rows, name="selected at four levels or more").rename_axis("model").to_frame()


def inflation(options):
    """Tables 1 and 11. Each predictor more than doubles the time of sequential MCMC."""
    ranked = list(dict.fromkeys([*NOTABLE, *inflation_data(options.data)[1].columns[:-2]]))
    models = {
        "paper()": (tc.BDQMA.paper(**SAME_ROW), ranked[: options.predictors]),
        "paper(), filtered": (tc.BDQMA.paper(method="filter", **SAME_ROW), None),
        "BDQMA()": (tc.BDQMA(**SAME_ROW), None),
    }
    tables = {name: on_inflation(options, name, *case) for name, case in models.items()}
    ours = pd.concat(tables).swaplevel()
    theirs = common.published("bernardi", "statistic", "model")
    tests = pd.concat([theirs, ours]).loc[["share below", *TESTS]]
    return {
        "inflation": tests.rename_axis(theirs.index.names).rename(columns=PERCENT),
        "drivers": drivers(tables),
    }


def rivals(options):
    """Headline and core inflation, beside the Gaussian DMA and a model in which nothing drifts."""
    headline, X = inflation_data(options.data, NOTABLE)
    core = tc.inflation(tc.read(options.data / "fred/fred_qd_2026-02.csv")["CPILFESL"])
    models = {
        "paper(), filtered": tc.BDQMA.paper(method="filter", **SAME_ROW),
        "BDQMA()": tc.BDQMA(**SAME_ROW),
        "BDQMA(), static": tc.BDQMA(**SAME_ROW, state_forgetting=1.0, model_forgetting=1.0),
        "DMA.paper()": tc.DMA.paper(lags=0, always=SAME_ROW["always"]),
    }
    rows = {}
    for (series, y), name in product({"headline": headline, "core": core[X.index]}.items(), models):
        fit = models[name].fit(y, X.assign(y1=y.shift(1), y2=y.shift(2)), horizon=0)
        forecasts = fit.fitted_quantiles().iloc[WARM_UP:][list(LEVELS)]
        errors = forecasts.rsub(y[forecasts.index], axis=0)
        losses = (errors * (np.array(LEVELS) - (errors < 0))).mean().rename(PERCENT)
        rows[series, name] = {**losses, "10–90% coverage": (errors[0.1] * errors[0.9] < 0).mean()}
    return {"rivals": pd.DataFrame(rows).T.rename_axis(["inflation", "model"])}


def noise(options):
    """Whether the selected predictors' inclusion is more than noise would get in their place."""
    y, X = inflation_data(options.data, NOTABLE)
    models = {
        "paper(), filtered": tc.BDQMA.paper(method="filter", **SAME_ROW),
        "BDQMA()": tc.BDQMA(**SAME_ROW),
    }
    tables = {}
    for name, model in models.items():
        fit = model.fit(y, X, horizon=0, random_seed=common.SEED)
        tables[name] = fit.inclusion_against_noise(terms=SELECTED, random_seed=common.SEED)
    table = pd.concat(tables, names=["model"])[list(NOISE_COLUMNS)]
    return {"noise": table.rename(columns=NOISE_COLUMNS)}


def causes(options):
    """The share of outcomes below the tails' forecasts, as one thing at a time is changed."""
    tails = partial(tc.BDQMA.paper, **SAME_ROW | {"quantiles": (0.1, 0.9)})
    models = {
        "paper()": (tc.BDQMA.paper(**SAME_ROW), SELECTED),
        "with the savings": (tails(**SAVINGS), SELECTED),
        "without predictors": (tails(), []),
        "with a calibrated scale": (tails(scale="calibrated"), SELECTED),
        "with widening": (tails(widen=True, quantiles=(0.1, 0.5, 0.9)), SELECTED),
    }
    spans = {"share below": "all", "before": f"before {TURBULENT}", "after": "since"}
    rows = {}
    for name, case in models.items():
        shares = on_inflation(options, name, *case)
        cells = product((0.1, 0.9), spans)
        rows[name] = {f"{p:.0%}: {spans[span]}": shares.loc[span, p] for p, span in cells}
    return {"causes": pd.DataFrame(rows).T.rename_axis("model")}


def real_estate_data(folder):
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
    return 100 * (reit[22] - market["CRSP_SPvw"]).dropna()["1990-12":], X


def real_estate(options):
    y, X = real_estate_data(options.data)
    models = {
        "paper(), filtered": tc.BDQMA.paper(method="filter", lags=0),
        "BDQMA()": tc.BDQMA(quantiles=LEVELS, lags=0, max_models=2**15),
    }
    tables = {}
    for name, model in models.items():
        fit = partial(model.fit, y, X, random_seed=common.SEED)
        tables[name] = kept(options, f"real estate {name}", lambda fit=fit: assess(fit(), y))
    shares = pd.DataFrame({name: table.loc["share below"] for name, table in tables.items()})
    return {"real_estate": shares.rename(PERCENT).T.rename_axis("model").join(drivers(tables))}


STEPS = {
    "simulations": simulations,
    "inflation": inflation,
    "rivals": rivals,
    "noise": noise,
    "causes": causes,
    "real-estate": real_estate,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path, default=Path("tailcast-output/bernardi"))
    parser.add_argument("--only", nargs="+", choices=STEPS, default=list(STEPS))
    parser.add_argument("--seeds", type=common.count, default=10, help="simulated data sets")
    parser.add_argument("--predictors", type=common.count, default=5, help="of paper(), up to 18")
    options = parser.parse_args()
    for step in options.only:
        for name, table in STEPS[step](options).items():
            common.write(table, options.out / f"{name}.csv")


if __name__ == "__main__":
    main()
