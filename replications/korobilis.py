"""Korobilis (2017): QR-BMA against five models of US inflation, in real time, 1975Q1–2015Q3.

    python replications/korobilis.py DATA [--models BMA QR-BMA] [--horizons 1 2 5]

DATA holds `realtime/korobilis_vintages.xlsx`. By default everything runs; each option chooses a
part. Horizons are tailcast's: the paper's h = 0 is 1. Forecasts are kept in the output folder as
they are made, so a run resumes where it stopped, and parts with the same horizons add up.
"""

import argparse
from pathlib import Path

import common
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import tailcast as tc

CODES = (5, 4, 5, 5, 5, 5, 5, 5, 5, 2, 5, 5, 1, 1, 1, 1)
BENCHMARK = {"AR(2)": tc.AR.paper()}
MODELS = {
    "BMA": tc.BMA.paper(),
    "QR-BMA": tc.QRBMA.paper(),
    "UCSV": tc.UCSV.paper("korobilis"),
    "CPS": tc.CPS.paper(),
    "TVP-DMA": tc.DMA.paper(),
}
# The same chain as QR-BMA's. Its quantiles are the fitted ones, which the kernel would blur.
INTERPOLATED = {"QR-BMA, default density": tc.QRBMA.paper(density="interpolate")}
SPACING = {"BMA": 3, "CPS": 3, "TVP-DMA": 9}  # of origins, with --quick
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
SELECTORS = {
    "paper()": tc.QRBMA.paper(quantiles=LEVELS),
    "estimated scale": tc.QRBMA.paper(quantiles=LEVELS, scale="constant"),
    "QRBMA()": tc.QRBMA(quantiles=LEVELS),
}
SELECTION_HORIZONS = (1, 5, 9)
PIT_TESTS = {
    "kolmogorov_smirnov": "Kolmogorov-Smirnov",
    "doornik_hansen": "Doornik-Hansen",
    "ljung_box_mean": "Ljung-Box, mean",
    "ljung_box_variance": "Ljung-Box, variance",
}
# The paper dates the fall of 9.2% to 2009Q1; in its data that is 2008Q4. Both are shown.
DEFLATIONS = pd.PeriodIndex(["2008Q4", "2009Q1", "2015Q1"], freq="Q")


def load(folder: Path) -> tuple[tc.Vintages, tc.Vintages]:
    levels = tc.read_vintages(folder / "realtime" / "korobilis_vintages.xlsx")
    prices, *others = levels.columns
    # The paper's code 5 is annualised, and its priors are in the data's units.
    units = [400 if code == 5 else 1 for code in CODES]
    X = tc.transform(levels[others], CODES).map(lambda vintage: vintage * units)
    return tc.inflation(levels[prices]), X


def selection(y: tc.Vintages, X: tc.Vintages, options: argparse.Namespace) -> None:
    """Table 1: inclusion probabilities in the last vintage, and how many exceed a half."""
    sampling = {
        "draws": 1000,
        "cores": options.jobs,
        "random_seed": common.SEED,
        "progressbar": False,
    }
    tables = {}
    for horizon in (horizon for horizon in options.horizons if horizon in SELECTION_HORIZONS):
        for name, model in SELECTORS.items():
            fit = model.fit(y.latest(), X.latest(), horizon=horizon, target="average", **sampling)
            tables[name, horizon] = fit.inclusion().drop(index="intercept", errors="ignore")
    table = pd.concat(tables, names=["model", "horizon", "term"])
    common.write(table, options.out / "inclusion.csv")
    counts = (table > 0.5).groupby(["model", "horizon"], sort=False).sum()
    theirs = common.published("korobilis_selected", "model", "horizon")
    counts = pd.concat([theirs, counts]).rename(columns="{:.0%}".format)
    common.write(counts, options.out / "selected.csv")


def densities(y: tc.Vintages, X: tc.Vintages, options: argparse.Namespace) -> None:
    """Figure 1: the densities for the quarters of deflation, each from the quarter before."""
    _, axes = plt.subplots(len(DEFLATIONS), figsize=(7, 8), sharex=True, layout="constrained")
    grid, rows = np.linspace(-15, 15, 301), {}
    for ax, quarter in zip(axes, DEFLATIONS, strict=True):
        known, actual = (y.known_at(quarter - 1), X.known_at(quarter - 1)), y.latest()[quarter]
        for name in ("BMA", "QR-BMA"):
            forecast = MODELS[name].forecast(*known, random_seed=common.SEED, progressbar=False)
            ax.plot(grid, np.exp([forecast.logpdf(x).item() for x in grid]), label=name)
            rows[quarter, name] = {
                "outcome": actual,
                "median": forecast.quantile(0.5).item(),
                "chance of deflation": forecast.probability(upper=0).item(),
                "log score": forecast.logpdf(actual).item(),
            }
        ax.axvline(actual, color="black", linestyle=":", label="Outcome")
        ax.set(title=f"Forecast for {quarter}", ylabel="Density", ylim=(0, None))
    axes[-1].set_xlabel("Annualised inflation, %")
    axes[0].legend(frameon=False)
    common.save(axes[0], options.out / "deflations.png")
    table = pd.DataFrame(rows).T.rename_axis(["quarter", "model"])
    common.write(table, options.out / "deflations.csv")


def forecasts(y: tc.Vintages, X: tc.Vintages, options: argparse.Namespace) -> None:
    """Tables 2 and 3. A model on fewer origins is compared with the AR(2) on those."""
    task = {"horizons": options.horizons, "target": "average"}
    results = {"AR(2)": common.backtest(BENCHMARK, y, X, y.origins[:-1], options, **task)}
    for name in options.models:
        models = {name: MODELS[name]} | (INTERPOLATED if name == "QR-BMA" else {})
        every = options.every * (SPACING.get(name, 1) if options.quick else 1)
        results[name] = common.backtest(models, y, X, y.origins[:-1], options, every=every, **task)

    rows = pd.concat(result.scores for result in results.values())
    if "QR-BMA" in results:
        guarded = common.guarded_log_scores(results["QR-BMA"], ["QR-BMA"])
        for way in ("dropped", "moved"):
            variant = guarded.assign(model=f"QR-BMA, outliers {way}", log_score=guarded[way])
            rows = pd.concat([rows, variant])
    common.write(squared_errors(rows), options.out / "squared_errors.csv")
    common.write(log_scores(rows), options.out / "log_scores.csv")
    coverage = rows[rows["model"].isin(results)].pivot_table("coverage_90", "model", "horizon")
    common.write(coverage.loc[list(results)], options.out / "coverage.csv")

    for horizon in options.horizons[:2]:
        tests = {name: results[name].calibration().loc[horizon, name] for name in results}
        tests = pd.DataFrame(tests).T[[*PIT_TESTS, "origins"]].rename(columns=PIT_TESTS)
        tests = tests.astype({"origins": int}).rename_axis("model")
        common.write(tests, options.out / f"pit_tests_{horizon}.csv")
    common.write(significance(rows), options.out / "significance.csv")


def significance(rows: pd.DataFrame) -> pd.DataFrame:
    """The paper's stars: Diebold and Mariano's p-values, with one lag, for beating the AR(2)."""
    losses = rows.assign(MSE=rows["squared_error"], **{"log score": -rows["log_score"]})
    wide = losses.pivot(index=["horizon", "origin"], columns="model", values=["MSE", "log score"])
    cells = {}
    for score, model in wide.drop(columns="AR(2)", level="model"):
        for horizon, pair in wide[score][[model, "AR(2)"]].dropna().groupby("horizon"):
            test = tc.evaluation.diebold_mariano(*pair.to_numpy().T, lags=1, alternative="less")
            cells[model, f"{score}, {horizon}"] = test.pvalue
    table = pd.Series(cells).unstack().rename_axis("model")
    return table[~table.index.str.contains("outliers")]


def squared_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """As in the paper, QR-BMA's errors are those of its regression at the median."""
    rows = rows[rows["model"] != "QR-BMA"].replace({"model": dict.fromkeys(INTERPOLATED, "QR-BMA")})
    rows = rows[~rows["model"].str.contains(",")]
    own, shared, whole = beside_benchmark(rows, "squared_error")
    theirs = common.published("korobilis", "score", "model").loc["squared_error"]
    theirs.iloc[1:] *= theirs.iloc[0]
    return side_by_side(own / shared * whole, theirs)


def log_scores(rows: pd.DataFrame) -> pd.DataFrame:
    own, shared, whole = beside_benchmark(rows, "log_score")
    theirs = common.published("korobilis", "score", "model").loc["log_score"]
    theirs.iloc[1:] += theirs.iloc[0]
    return side_by_side(own - shared + whole, theirs)


def beside_benchmark(
    rows: pd.DataFrame, score: str
) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """Mean scores: each model's, the AR(2)'s on that model's origins, and the AR(2)'s on all."""
    benchmark = rows[rows["model"] == "AR(2)"].set_index(["origin", "horizon"])[score]
    rows = rows.join(benchmark.rename("benchmark"), on=["origin", "horizon"])
    own, shared = (rows.pivot_table(name, "model", "horizon") for name in (score, "benchmark"))
    return own, shared, own.loc["AR(2)"].copy()


def side_by_side(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """Each model's row and its variants', and then the published one."""
    table = pd.concat([ours, theirs[ours.columns].rename(index="{}, published".format)])
    order = [row for name in theirs.index for row in table.index if row.split(",")[0] == name]
    return table.loc[order].rename_axis("model")


STEPS = {"selection": selection, "densities": densities, "forecasts": forecasts}


def main() -> None:
    parser = common.parser("korobilis", __doc__, steps=list(STEPS), models=list(MODELS))
    parser.add_argument("data", type=Path)
    parser.add_argument("--horizons", nargs="+", type=common.count, default=list(range(1, 10)))
    parser.add_argument("--quick", action="store_true", help="fewer origins for the slow rivals")
    options = parser.parse_args()
    y, X = load(options.data)
    for step in options.steps:
        STEPS[step](y, X, options)


if __name__ == "__main__":
    main()
